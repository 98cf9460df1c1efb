//! One SVI smile as a model for the engine.

use vol_core::Result;
use vol_math::dual::{Dual, Scalar};
use vol_math::marquardt::NormalEquations;

use super::scan::{calendar_dips, density_dips, gap};
use super::shape::{Coordinates, Shape};
use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Values, Variable};
use crate::ssvi::term_structure::atm_total_variance;
use crate::ssvi::{MARGIN, THETA_RANGE};

const MAX_RHO: f64 = 0.999;
/// The least value of Durrleman's `g` that a fit may have.
pub(super) const DENSITY_MARGIN: f64 = 1e-3;
/// The lowest total variance, as a share of that at the money.
const MIN_VARIANCE: f64 = 0.01;
/// The narrowest bend, in total vols at the money. A narrower one is a spike in the density.
const MIN_SIGMA: f64 = 0.02;
/// A bend e times too sharp costs this share of one quote's missing its mid by half its spread.
const ODDNESS: f64 = 0.1;
/// Lee's (2004) bound on a wing's slope.
const LEE_SLOPE: f64 = 2.0;

/// The ranges in which one expiry's parameters are sought.
#[derive(Clone, Copy, Debug)]
pub(super) struct Domain {
    /// The quotes' total variance at the money: the unit of the rest.
    pub theta: f64,
    pub slope: (f64, f64),
    pub m: (f64, f64),
    pub sigma: (f64, f64),
    /// The error in vol that is as bad as an oddly shaped smile.
    oddness: f64,
}

impl Domain {
    pub(super) fn new(expiry: &ExpiryQuotes, allow_arbitrage: bool) -> Self {
        let (theta, strikes) = (atm_total_variance(expiry), expiry.log_moneyness());
        let (low, high) = (strikes[0].min(0.0), strikes[strikes.len() - 1].max(0.0));
        let reach = (high - low).max(2.0 * theta.sqrt().max(theta));
        let noise = if allow_arbitrage { 0.0 } else { expiry.squared_half_spread() };
        Self {
            theta,
            oddness: (ODDNESS * noise / strikes.len() as f64).sqrt(),
            slope: (1e-9 * theta.sqrt(), if allow_arbitrage { 2.0 * LEE_SLOPE } else { LEE_SLOPE }),
            m: (low - reach, high + reach),
            sigma: (MIN_SIGMA * theta.sqrt(), 2.0 * reach),
        }
    }

    /// The domain widened to hold a smile with this bend.
    pub(super) fn including(self, Shape { m, sigma, .. }: &Shape) -> Self {
        let widen = |(lower, upper): (f64, f64), x: f64| (lower.min(x), upper.max(x));
        Self { m: widen(self.m, *m), sigma: widen(self.sigma, *sigma), ..self }
    }

    pub(super) fn variables(&self, coordinates: Coordinates) -> [Variable; 5] {
        let Self { theta, slope, m, sigma, .. } = *self;
        let within = |name, (lower, upper): (f64, f64)| {
            Variable::new(name, lower, upper).scale(theta.sqrt())
        };
        let (highest, lowest_a) = (THETA_RANGE * theta, -slope.1 * sigma.1);
        let (m, sigma) = (within("m", m), within("sigma", sigma));
        match coordinates {
            Coordinates::Raw => {
                let rho = Variable::new("rho", -MAX_RHO, MAX_RHO).scale(1.0);
                [within("a", (lowest_a, highest)).scale(theta), within("b", slope), rho, m, sigma]
            }
            Coordinates::Wings => {
                let level = within("theta", (1e-4 * theta, highest));
                [level, within("put", slope), within("call", slope), m, sigma]
            }
        }
    }

    /// What keeps a smile valid whether or not it has arbitrage; none may be negative.
    pub(super) fn validity(&self, shape: &Shape<Dual<5>>) -> [Dual<5>; 5] {
        let (Shape { put, call, .. }, unit) = (*shape, self.theta.sqrt());
        let least = (put + call) * (0.5 * (1.0 - MAX_RHO));
        [
            (shape.min_variance() - shape.variance(0.0.into()) * MIN_VARIANCE) / self.theta,
            (put - least) / unit,
            (call - least) / unit,
            -put + self.slope.1,
            -call + self.slope.1,
        ]
    }
}

/// One expiry's smile, which may have to lie between its neighbours'.
#[derive(Clone, Copy, Debug)]
pub(super) struct SliceModel {
    pub coordinates: Coordinates,
    pub domain: Domain,
    pub allow_arbitrage: bool,
    pub earlier: Option<Shape>,
    pub later: Option<Shape>,
}

impl Model for SliceModel {
    const OUTPUT: Output = Output::TotalVariance;

    fn variables(&self) -> Vec<Variable> {
        self.domain.variables(self.coordinates).into()
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        set_smile(self.coordinates, x.as_chunks().0[0], expiry, values);
        Ok(())
    }

    /// Where the quotes don't reach the bend, a kink with one flat wing fits as well as a smile.
    /// This breaks the tie toward a bend about one total vol wide, and wings of like slope.
    fn penalty(&self, x: &[f64]) -> Option<NormalEquations> {
        let Domain { theta, oddness, .. } = self.domain;
        (oddness > 0.0).then(|| {
            let shape = self.coordinates.shape(Dual::variables(x.as_chunks().0[0]));
            let mut penalty = NormalEquations::new(x.len());
            for log in [(shape.sigma / theta.sqrt()).ln(), (shape.put / shape.call).ln() * 0.5] {
                let residual = log * oddness;
                penalty.add_residual(residual.value, &residual.gradient);
            }
            penalty
        })
    }

    /// At a minimum over strikes, the gradient in the parameters is that at a fixed strike.
    fn constraints(&self, x: &[f64], constraints: &mut Inequalities) {
        let dual = self.coordinates.shape(Dual::variables(x.as_chunks().0[0]));
        let mut require = |room: Dual<5>| constraints.push(room.value, &room.gradient);
        self.domain.validity(&dual).into_iter().for_each(&mut require);
        let shape = dual.map(|number| number.value);
        if self.allow_arbitrage || !(shape.min_variance() > 0.0) {
            return;
        }
        for (k, _) in density_dips(&shape) {
            require(dual.durrleman_g(k.into()) - DENSITY_MARGIN);
        }
        let constant = |shape: Shape| shape.map(Dual::from);
        let below = self.earlier.map(|earlier| (constant(earlier), dual));
        for (earlier, later) in
            below.into_iter().chain(self.later.map(|later| (dual, constant(later))))
        {
            require(gap(earlier.put, later.put) - MARGIN);
            require(gap(earlier.call, later.call) - MARGIN);
            for (k, _) in calendar_dips(&earlier.map(|x| x.value), &later.map(|x| x.value)) {
                require(gap(earlier.variance(k.into()), later.variance(k.into())) - MARGIN);
            }
        }
    }
}

/// Sets a smile's total variances and their Jacobian.
pub(super) fn set_smile(
    coordinates: Coordinates,
    x: [f64; 5],
    expiry: &ExpiryQuotes,
    values: &mut Values,
) {
    let (shape, strikes) = (coordinates.shape(x), expiry.log_moneyness());
    let (b, tilt) = (0.5 * (shape.call + shape.put), 0.5 * (shape.call - shape.put));
    let (variances, jacobian) = values.split();
    let count = strikes.len();
    let mut columns = jacobian.chunks_exact_mut(count);
    let [Some(level), Some(first), Some(second), Some(in_m), Some(in_sigma)] =
        std::array::from_fn(|_| columns.next())
    else {
        variances.iter_mut().zip(strikes).for_each(|(variance, &k)| *variance = shape.variance(k));
        return;
    };
    // The second and third columns are sums of r and x. In wing coordinates `a` moves too, by minus
    // each column's value at the money.
    let (mix, is_wings) = match coordinates {
        Coordinates::Raw => ([1.0, x[2], 0.0, b], 0.0),
        Coordinates::Wings => ([0.5, -0.5, 0.5, 0.5], 1.0),
    };
    let row = |k: f64| {
        let x = k - shape.m;
        let root = (x * x + shape.sigma * shape.sigma).sqrt();
        let (wings, steepness) =
            ([mix[0] * root + mix[1] * x, mix[2] * root + mix[3] * x], b / root);
        (
            shape.a + tilt * x + b * root,
            [wings[0], wings[1], -tilt - steepness * x, steepness * shape.sigma],
        )
    };
    let atm = row(0.0).1.map(|derivative| is_wings * derivative);
    level.fill(1.0);
    let variances = &mut variances[..count];
    for i in 0..count {
        let (variance, derivatives) = row(strikes[i]);
        variances[i] = variance;
        [first[i], second[i], in_m[i], in_sigma[i]] =
            std::array::from_fn(|j| derivatives[j] - atm[j]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{assert_jacobian, sample_expiries};

    #[test]
    fn jacobians_match_differences() {
        let expiry = &sample_expiries()[1];
        let shape = Shape { a: 0.01, put: 0.2, call: 0.05, m: 0.03, sigma: 0.15 };
        for coordinates in [Coordinates::Raw, Coordinates::Wings] {
            let domain = Domain::new(expiry, false);
            let model = SliceModel {
                coordinates,
                domain,
                allow_arbitrage: false,
                earlier: None,
                later: None,
            };
            assert_jacobian(&model, &coordinates.of(&shape), expiry, 1e-7);
        }
    }
}
