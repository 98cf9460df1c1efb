//! Andersen's (2008) quadratic-exponential step of the variance.

use vol_core::{Result, require};
use vol_math::simd::{self, Kernel, Mask, Real};

use super::{Heston, HestonParams};
use crate::monte_carlo::Draws;

/// The ratio of variance to squared mean above which the exponential law is used.
const SWITCH: f64 = 1.5;
/// Keeps that ratio defined when `θ` and the variance are both zero.
const LEAST_MEAN: f64 = 1e-100;

/// One step of Heston's variance, drawn from a law with its exact mean and variance.
#[derive(Clone, Copy, Debug)]
pub struct QeStep {
    /// The next variance's mean is `mean[0] + mean[1] v`.
    mean: [f64; 2],
    /// Its variance is `spread[0] + spread[1] v`.
    spread: [f64; 2],
}

impl QeStep {
    /// The step of `length` years.
    ///
    /// # Errors
    /// If the length is not positive.
    pub fn new(model: &Heston, length: f64) -> Result<Self> {
        let HestonParams { kappa, theta, xi, .. } = model.params();
        let decayed = -(-kappa * require::positive("step length", length)?).exp_m1();
        let scale = xi * xi * decayed / kappa;
        Ok(Self {
            mean: [theta * decayed, 1.0 - decayed],
            spread: [0.5 * scale * theta * decayed, scale * (1.0 - decayed)],
        })
    }

    /// The expected variance at the end of the step, given that at its start.
    #[inline]
    pub fn mean(&self, variance: f64) -> f64 {
        self.mean[0] + self.mean[1] * variance
    }

    /// Fills `next` with each path's variance one step after `variance`, using one draw a path.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn advance(&self, variance: &[f64], next: &mut [f64], draws: &mut Draws) {
        assert_eq!(variance.len(), next.len(), "one next variance per path");
        draws.fill_uniform(next);
        simd::dispatch(Advance { step: self, variance, next });
    }

    /// The next variance for a uniform draw and its normal quantile; then the `shift` and `base` with
    /// `E exp(tilt × next) = exp(shift) / √base`, which is not finite if there is no such expectation.
    #[inline(always)]
    pub(super) fn draw<V: Real>(
        &self,
        variance: V,
        [uniform, normal]: [V; 2],
        tilt: f64,
    ) -> (V, V, V) {
        let mean = variance.mul_add(self.mean[1], self.mean[0]).max(LEAST_MEAN);
        let psi = variance.mul_add(self.spread[1], self.spread[0]) / (mean * mean);
        let is_quadratic = psi.at_most(SWITCH);
        let (mut next, mut shift, mut base) = (V::splat(0.0), V::splat(0.0), V::splat(1.0));
        if is_quadratic.any() {
            // (√central + √noise Z)²
            let half_psi = psi.min(SWITCH) * 0.5;
            let share = (V::splat(1.0) - half_psi).sqrt();
            let (central, noise) = (mean * share, mean * half_psi / (share + 1.0));
            let root = noise.sqrt().mul_add(normal, central.sqrt());
            (next, base) = (root * root, noise.mul_add(-2.0 * tilt, 1.0));
            shift = V::select(is_quadratic, central * tilt / base, 0.0);
        }
        if !is_quadratic.all() {
            // Zero, but for one chance in `odds` of an exponential with mean `size`.
            let odds = psi.mul_add(0.5, 0.5);
            let size = mean * odds;
            let exponential = size * (-(odds * (V::splat(1.0) - uniform)).ln()).max(0.0);
            let room = size.mul_add(-tilt, 1.0).max(0.0);
            let inverse = room / mean.mul_add(tilt, room);
            next = V::select(is_quadratic, next, exponential);
            base = V::select(is_quadratic, base, inverse * inverse);
        }
        (next, shift, base)
    }
}

/// Turns the uniform draws in `next` into variances.
struct Advance<'a> {
    step: &'a QeStep,
    variance: &'a [f64],
    next: &'a mut [f64],
}

impl Kernel for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        for (variance, next) in self.variance.chunks(V::LANES).zip(self.next.chunks_mut(V::LANES)) {
            let uniform = V::load(next);
            let draw = [uniform, uniform.inverse_normal_cdf()];
            self.step.draw(V::load(variance), draw, 0.0).0.store(next);
        }
    }
}
