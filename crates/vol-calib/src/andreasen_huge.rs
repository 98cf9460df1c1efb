//! The bootstrap of Andreasen and Huge (2011).

use serde::{Deserialize, Serialize};
use vol_arb::{Evidence, Verdict};
use vol_core::{Error, Market, Result, Slice, SmilePoint, TermStructure, normalised, require};
use vol_local::andreasen_huge::{AndreasenHuge, Bootstrap, GridShape, StepVols, Trial};
use vol_math::marquardt::NormalEquations;

use crate::engine::{ExpiryQuotes, Model, Output, Problem, Values, Variable};
use crate::fourier::sample::evenly;
use crate::{Calibration, Convergence, Fitter, ModelSurface, Optimiser, Settings};

/// The grid reaches this many of the widest deviations beyond the quotes.
const MARGIN_DEVIATIONS: f64 = 4.0;
/// Knots are at least this many cells apart; nearer ones could not be told from each other.
const KNOT_GAP: f64 = 1.5;
/// A step's vols lie within this factor of the vol at the money.
const VOL_RANGE: f64 = 100.0;
/// The uncertainty, in vol, that smoothing assumes of a single price.
const LEAST_NOISE: f64 = 1e-5;

/// Fits an [`AndreasenHuge`] surface, one expiry after another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AndreasenHugeFitter {
    /// The penalty on each step's roughness in strike, 1 by default and 0 for none. It scales with
    /// the squared bid-ask spread, so single prices are all but interpolated.
    pub smoothing: f64,
    /// The most vols that one step has; 32 by default. With fewer quotes, each strike has its own.
    pub max_knots: usize,
    /// The distance between grid nodes over their distance from the money; 0.03 by default.
    pub spacing: f64,
}

impl Default for AndreasenHugeFitter {
    fn default() -> Self {
        Self { smoothing: 1.0, max_knots: 32, spacing: 0.03 }
    }
}

impl Fitter for AndreasenHugeFitter {
    type Surface = AndreasenHuge;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&AndreasenHuge>,
    ) -> Result<Calibration<AndreasenHuge>> {
        require::non_negative("smoothing", self.smoothing)?;
        require::that("max_knots", self.max_knots as f64, self.max_knots >= 2, "at least 2")?;
        if let Some(name) = settings.fixed.keys().next() {
            return Err(Error::Inconsistent(format!(
                "can't fix {name:?}: the model has no named parameters"
            )));
        }
        let (expiries, mut skipped) = ExpiryQuotes::all(market, settings, 1)?;
        let mut settings = settings.clone();
        if settings.optimiser == Optimiser::Auto {
            // Prices rise with every vol, so a global search would find nothing new.
            settings.optimiser = Optimiser::LevenbergMarquardt;
        }
        let shape = self.grid_shape(&expiries);
        let mut bootstrap = Bootstrap::new(shape, market.term_structure)?;
        let (mut convergence, mut failure) = (Convergence::Converged, None);
        for expiry in &expiries {
            let (time, knots) = (expiry.time(), self.knots(&shape, expiry));
            let solution =
                bootstrap.trial(time, &knots, expiry.log_moneyness()).and_then(|trial| {
                    let roughness_weight =
                        self.roughness_weight(&market.slices[expiry.index()], expiry);
                    let step = Step { trial, knots: &knots, expiry, roughness_weight };
                    Problem::new(&step, std::slice::from_ref(expiry), &settings)
                        .prior(prior.and_then(|prior| prior_log_vols(prior, time, &knots)))
                        .start(step.first_guess())
                        .solve()
                });
            match solution {
                Ok(solution) => {
                    convergence = convergence.max(solution.convergence);
                    let vols = solution.parameters.iter().map(|log| log.exp()).collect();
                    bootstrap.push(StepVols { time, log_moneyness: knots, vols })?;
                }
                Err(error) => {
                    skipped.push((expiry.index(), error.to_string()));
                    failure = Some(error);
                }
            }
        }
        skipped.sort();
        let surface = bootstrap.finish().map_err(|error| failure.unwrap_or(error))?;
        Ok(Calibration { skipped, ..Calibration::new(surface, convergence) })
    }
}

impl AndreasenHugeFitter {
    fn grid_shape(&self, expiries: &[ExpiryQuotes]) -> GridShape {
        let deviations = || expiries.iter().map(deviation);
        let widest = deviations().fold(0.0, f64::max);
        let strikes = || expiries.iter().flat_map(ExpiryQuotes::log_moneyness).copied();
        GridShape {
            lowest: strikes().fold(0.0, f64::min) - MARGIN_DEVIATIONS * widest,
            highest: strikes().fold(0.0, f64::max) + MARGIN_DEVIATIONS * widest,
            scale: 2.0 * deviations().fold(f64::INFINITY, f64::min),
            spacing: self.spacing,
            tail_variance: widest * widest,
        }
    }

    /// The quoted strikes, thinned where they are too close or too many.
    fn knots(&self, shape: &GridShape, expiry: &ExpiryQuotes) -> Vec<f64> {
        let mut knots = expiry.log_moneyness().to_vec();
        knots.dedup_by(|next, kept| shape.position(*next) - shape.position(*kept) < KNOT_GAP);
        evenly(&knots, self.max_knots).copied().collect()
    }

    /// The penalty's weight if quotes err by their median half-spread and the log vol wanders by one
    /// over a deviation.
    fn roughness_weight(&self, slice: &Slice, expiry: &ExpiryQuotes) -> f64 {
        let mut half_spreads: Vec<f64> = slice.targets().map(|t| t.mid_vol() - t.bid_vol).collect();
        half_spreads.sort_by(f64::total_cmp);
        let noise = half_spreads[half_spreads.len() / 2].max(LEAST_NOISE);
        self.smoothing * noise * noise * deviation(expiry) / expiry.mid_vols().len() as f64
    }
}

fn deviation(expiry: &ExpiryQuotes) -> f64 {
    expiry.mid_vol_at(0.0) * expiry.time().sqrt()
}

/// The prior's log vols at the nearest expiry and knots.
fn prior_log_vols(prior: &AndreasenHuge, time: f64, knots: &[f64]) -> Option<Vec<f64>> {
    let step =
        prior.steps().min_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()))?;
    let nearest = |knot: &f64| {
        let pairs = step.log_moneyness.iter().zip(&step.vols);
        Some(pairs.min_by(|a, b| (a.0 - knot).abs().total_cmp(&(b.0 - knot).abs()))?.1.ln())
    };
    knots.iter().map(nearest).collect()
}

/// One expiry's problem, in the logarithms of the vols at the knots.
struct Step<'a> {
    trial: Trial<'a>,
    knots: &'a [f64],
    expiry: &'a ExpiryQuotes,
    roughness_weight: f64,
}

impl Step<'_> {
    /// The step's equation solved for the vol at each knot, with Black's density for the true one.
    fn first_guess(&self) -> Vec<f64> {
        let (time, length) = (self.expiry.time(), self.trial.length());
        let guess = |&k: &f64| {
            let quote = self.expiry.log_moneyness().partition_point(|&quoted| quoted < k);
            let vol = self.expiry.mid_vols()[quote];
            let total_variance = vol * vol * time;
            let flat = SmilePoint { log_moneyness: k, total_variance, slope: 0.0, curvature: 0.0 };
            let rise =
                normalised::price(k, total_variance.sqrt()) - self.trial.start_prices()[quote];
            let variance = 2.0 * rise / (length * k.exp() * flat.density());
            0.5 * variance.max(0.1 * vol * vol).min(10.0 * vol * vol).ln()
        };
        self.knots.iter().map(guess).collect()
    }
}

impl Model for Step<'_> {
    const OUTPUT: Output = Output::Price;

    fn variables(&self) -> Vec<Variable> {
        let (centre, reach) = (self.expiry.mid_vol_at(0.0).ln(), VOL_RANGE.ln());
        vec![Variable::new("log_vol", centre - reach, centre + reach).scale(1.0); self.knots.len()]
    }

    fn evaluate(&self, log_vols: &[f64], _: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let with_derivatives = values.wants_gradient();
        self.trial
            .prices(log_vols, with_derivatives, |i, price, slopes| values.set(i, price, slopes))
    }

    fn adjoint(
        &self,
        log_vols: &[f64],
        _: &ExpiryQuotes,
        differentiate: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Vec<f64>> {
        self.trial.adjoint(log_vols, differentiate)
    }

    fn penalty(&self, log_vols: &[f64]) -> Option<NormalEquations> {
        let size = log_vols.len();
        let mut penalty = NormalEquations::new(size);
        for (left, right) in (1..size).map(|i| (i - 1, i)) {
            let weight = self.roughness_weight / (self.knots[right] - self.knots[left]);
            let rise = log_vols[right] - log_vols[left];
            penalty.cost += weight * rise * rise;
            for (row, other, sign) in [(left, right, -1.0), (right, left, 1.0)] {
                penalty.gradient[row] += sign * weight * rise;
                penalty.hessian[row * size + row] += weight;
                penalty.hessian[row * size + other] -= weight;
            }
        }
        Some(penalty)
    }
}

impl ModelSurface for AndreasenHuge {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        if term_structure == TermStructure::OneUnderlying && self.term_structure() != term_structure
        {
            return vol_arb::check_surface(self, times, term_structure).verdict;
        }
        let reason = "implicit steps keep prices convex and rising".into();
        Verdict::new(Evidence::ByConstruction { reason }, term_structure)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::assert_jacobian;

    #[test]
    fn the_jacobian_matches_differences() {
        let vols = [(70.0, 0.3, 0.31), (90.0, 0.24, 0.25), (101.0, 0.2, 0.21), (125.0, 0.19, 0.2)];
        let market = Market::new(vec![Slice::from_vols(0.5, 100.0, 1.0, vols).unwrap()]).unwrap();
        let (expiries, _) = ExpiryQuotes::all(&market, &Settings::default(), 1).unwrap();
        let (expiry, knots) = (&expiries[0], &[-0.3, 0.0, 0.1][..]);
        let shape = AndreasenHugeFitter::default().grid_shape(&expiries);
        let mut bootstrap = Bootstrap::new(shape, market.term_structure).unwrap();
        bootstrap.push(StepVols { time: 0.2, log_moneyness: vec![0.0], vols: vec![0.2] }).unwrap();
        let trial = bootstrap.trial(0.5, knots, expiry.log_moneyness()).unwrap();
        let step = Step { trial, knots, expiry, roughness_weight: 0.0 };
        assert_jacobian(&step, &[-1.0, -1.6, -1.4], expiry, 1e-6);
    }
}
