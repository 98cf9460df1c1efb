//! The trapezoid rule along one contour, for many strikes and several integrands at once.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use vol_math::simd::{self, Kernel, MAX_LANES, Mask, Real};

use super::FourierModel;
use super::contour::FURTHEST;
use super::crossings::Crossing;
use crate::complex::{Complex, VANISHING};

/// Nodes that are evaluated together.
const BATCH: usize = MAX_LANES;
const MAX_HALVINGS: usize = 4;
/// The rounding error of a sum, over the size of its terms.
const ROUNDING: f64 = 2e-16;
/// A strike may keep this much relative rounding error, whatever the tolerance.
const TOLERATED_ROUNDING: f64 = 1e-10;
/// The logarithm of the margin by which the first step aims to meet the tolerance.
const STEP_MARGIN: f64 = 4.0;
/// Terms that add up to this have blown up: the contour is the wrong one.
const HOPELESS: f64 = 1e40;

type Batch = [Complex64; BATCH];
/// [`Parametric::cumulant_gradients`](super::Parametric::cumulant_gradients) at one time.
type CumulantGradients<'a> = dyn Fn(&mut [Complex64], &mut [Complex64]) + 'a;

/// What is integrated beside the price. Each is reported over the price.
#[derive(Clone, Copy)]
pub(super) enum Extras<'a> {
    /// `x V′(x)`, `x² V″(x)` and `∂V/∂t`.
    Derivatives,
    /// The derivatives in this many parameters, given the cumulant function's.
    Parameters(usize, &'a CumulantGradients<'a>),
}

impl Extras<'_> {
    pub(super) const NONE: Self = Self::Parameters(0, &|_, _| ());

    pub(super) fn count(self) -> usize {
        match self {
            Self::Derivatives => 3,
            Self::Parameters(count, _) => count,
        }
    }
}

/// Lewis's integral along a [`Hyperbola`](super::contour::Hyperbola).
pub(super) struct Integral<'a> {
    pub model: &'a dyn FourierModel,
    pub time: f64,
    pub extras: Extras<'a>,
    pub tolerance: f64,
    pub crossing: Crossing,
    /// The angles from the vertical between which the integrand is tame.
    pub sector: (f64, f64),
}

impl Integral<'_> {
    /// Calls `accept` with the index, log price and extras of each of these increasing strikes whose
    /// sum settles. A price that is lost to rounding is given as infinite.
    pub(super) fn solve(&self, strikes: &[f64], accept: &mut dyn FnMut(usize, f64, &[f64])) {
        // Halving the step squares the error. Asking for more covers what is not yet in that regime.
        let settled = self.tolerance.powf(2.0 / 3.0);
        let mut step = 0.5 * TAU * (self.sector.1 - self.sector.0) / (STEP_MARGIN - settled.ln());
        let (count, Crossing { power, peak, .. }) = (strikes.len(), self.crossing);
        // A row of term sizes, one of prices, and one for each extra.
        let stride = count.next_multiple_of(MAX_LANES);
        let mut sums = vec![0.0; stride * (2 + self.extras.count())];
        let mut extras = vec![0.0; self.extras.count()];
        let mut open: Vec<usize> = (0..count).collect();
        self.add_nodes(strikes, 0.0, step, &mut sums);
        for _ in 0..MAX_HALVINGS {
            let coarse = sums[stride..2 * stride].to_vec();
            self.add_nodes(strikes, 0.5 * step, step, &mut sums);
            step *= 0.5;
            let weight = step / PI;
            open.retain(|&i| {
                let k = strikes[i];
                let log_unit = peak + k * (1.0 - power);
                let (residue, residue_slope) = residues(power, k, log_unit);
                let price = residue + weight * sums[stride + i];
                let change = weight * (sums[stride + i] - 2.0 * coarse[i]).abs();
                let noise = ROUNDING * (1.0 + peak.abs()) * weight * sums[i];
                if !(sums[i] < HOPELESS) {
                    return false;
                }
                if !(change <= settled * price.abs() + noise) {
                    return true;
                }
                if noise < self.tolerance.max(TOLERATED_ROUNDING) * price && price.is_finite() {
                    for (row, extra) in extras.iter_mut().enumerate() {
                        *extra = weight / price * sums[(2 + row) * stride + i];
                    }
                    if let Extras::Derivatives = self.extras {
                        extras[0] += residue_slope / price;
                    }
                    accept(i, log_unit + price.ln(), &extras);
                } else {
                    accept(i, f64::INFINITY, &[]);
                }
                false
            });
            if open.is_empty() {
                break;
            }
        }
    }

    /// Adds the nodes `start`, `start + step`, … until the integrand has died out.
    fn add_nodes(&self, strikes: &[f64], mut start: f64, step: f64, sums: &mut [f64]) {
        let mut factors = vec![Batch::default(); 1 + self.extras.count()];
        while start < FURTHEST {
            let (points, mut weights) = simd::dispatch(Nodes { integral: self, start, step });
            if start == 0.0 {
                weights[0] *= 0.5;
            }
            let cumulants = self.evaluate(&points, &weights, &mut factors);
            let (points, cumulants, factors) = (&points, &cumulants, &factors[..]);
            let terms = Terms { integral: self, strikes, points, cumulants, factors, sums };
            if simd::dispatch(terms) < BATCH
                || !sums[..strikes.len()].iter().any(|&size| size < HOPELESS)
            {
                break;
            }
            start += BATCH as f64 * step;
        }
    }

    /// The cumulant function at each node. `factors` get what multiplies `exp(cumulant − k z)`, for
    /// the price and each extra.
    fn evaluate(&self, z: &Batch, weights: &Batch, factors: &mut [Batch]) -> Batch {
        let mut cumulants = *z;
        factors[0] = *weights;
        match self.extras {
            Extras::Derivatives => {
                self.model.cumulants(self.time, &mut cumulants);
                for i in 0..BATCH {
                    factors[1][i] = weights[i] * (1.0 - z[i]);
                    factors[2][i] = weights[i] * z[i] * (z[i] - 1.0);
                    factors[3][i] = weights[i] * self.model.cumulant_rate(self.time, z[i]);
                }
            }
            Extras::Parameters(0, _) => self.model.cumulants(self.time, &mut cumulants),
            Extras::Parameters(_, gradients) => {
                gradients(&mut cumulants, factors[1..].as_flattened_mut());
                for row in &mut factors[1..] {
                    row.iter_mut().zip(weights).for_each(|(slope, weight)| *slope *= weight);
                }
            }
        }
        cumulants
    }
}

/// What the poles at 0 and 1 add to the out-of-the-money price and to its derivative in `k`, when
/// the contour is not on the option's own side of them; in units of `exp(log_unit)`.
fn residues(power: f64, k: f64, log_unit: f64) -> (f64, f64) {
    let (value, slope) = match (k >= 0.0, power < 0.0, power > 1.0) {
        (true, _, true) | (false, true, _) => return (0.0, 0.0),
        (true, true, _) => (-k.exp_m1(), -k.exp()),
        (true, ..) => (1.0, 0.0),
        (false, _, true) => (k.exp_m1(), k.exp()),
        (false, ..) => return ((k - log_unit).exp(), (k - log_unit).exp()),
    };
    let scale = (-log_unit).exp();
    (value * scale, slope * scale)
}

/// A batch of points `z`, and of weights `z′ / (i z (z − 1))`.
struct Nodes<'a> {
    integral: &'a Integral<'a>,
    start: f64,
    step: f64,
}

impl Kernel for Nodes<'_> {
    type Output = (Batch, Batch);

    #[inline(always)]
    fn run<V: Real>(self) -> Self::Output {
        let Integral { crossing: Crossing { power, width, .. }, sector, .. } = *self.integral;
        let (sin, cos) = (0.5 * (sector.0 + sector.1)).sin_cos();
        let (sin, cos) = (width * sin, width * cos);
        let heights: [f64; BATCH] = std::array::from_fn(|i| self.start + i as f64 * self.step);
        let (mut points, mut weights) = (Batch::default(), Batch::default());
        for i in (0..BATCH).step_by(V::LANES) {
            let growth = V::load(&heights[i..]).exp_m1();
            let cosh_m1 = growth * growth / growth.mul_add(2.0, 2.0);
            let sinh = growth - cosh_m1;
            let z = Complex::<V>::new(cosh_m1.mul_add(sin, power), sinh * cos);
            let tangent = Complex::<V>::new(cosh_m1.mul_add(cos, cos), sinh * -sin);
            z.store(&mut points[i..]);
            (tangent / (z * (z - 1.0))).store(&mut weights[i..]);
        }
        (points, weights)
    }
}

/// Adds a batch of nodes to every strike's sums, and returns how many of them mattered.
struct Terms<'a> {
    integral: &'a Integral<'a>,
    strikes: &'a [f64],
    points: &'a Batch,
    cumulants: &'a Batch,
    factors: &'a [Batch],
    sums: &'a mut [f64],
}

impl Kernel for Terms<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Real>(self) -> usize {
        let Self { integral, strikes, points, cumulants, factors, sums } = self;
        let Crossing { power, peak, width } = integral.crossing;
        // The density's integrand dies out last.
        let (slowest, at_crossing) = match integral.extras {
            Extras::Derivatives => (&factors[2], width),
            Extras::Parameters(..) => (&factors[0], width / (power * (power - 1.0)).abs()),
        };
        let negligible = 1e-5 * integral.tolerance * at_crossing;
        let (lowest, highest) = (strikes[0], strikes[strikes.len() - 1]);
        let mut alive = 0;
        for i in (0..BATCH).step_by(V::LANES) {
            let run = Complex::<V>::load(&points[i..]).re - power;
            let rise = Complex::<V>::load(&cumulants[i..]).re - peak;
            let exponent = (rise - (run * lowest).min(run * highest)).max(VANISHING);
            let size = exponent.exp() * Complex::<V>::load(&slowest[i..]).l1_norm();
            alive |= (!size.less_than(negligible)).bits() << i;
        }
        let nodes = (u32::BITS - alive.leading_zeros()) as usize;

        let stride = sums.len() / (1 + factors.len());
        let mut terms = [Complex::<V>::new(0.0, 0.0); BATCH];
        for first in (0..strikes.len()).step_by(V::LANES) {
            let k = V::load(&strikes[first..]);
            let mut size = V::load(&sums[first..]);
            for i in 0..nodes {
                let exponent = Complex::<V>::new(
                    k.mul_add(power - points[i].re, cumulants[i].re - peak),
                    k.mul_add(-points[i].im, cumulants[i].im),
                );
                terms[i] = exponent.exp();
                size = terms[i].l1_norm().mul_add(factors[0][i].l1_norm(), size);
            }
            size.store(&mut sums[first..]);
            for (row, factors) in factors.iter().enumerate() {
                let sums = &mut sums[(1 + row) * stride + first..];
                let (mut re, mut im) = (V::splat(0.0), V::splat(0.0));
                for i in 0..nodes {
                    re = terms[i].re.mul_add(factors[i].re, re);
                    im = terms[i].im.mul_add(factors[i].im, im);
                }
                (V::load(sums) + (re - im)).store(sums);
            }
        }
        nodes
    }
}
