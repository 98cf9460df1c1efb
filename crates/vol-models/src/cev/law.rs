//! The law of `k = ln(forward at expiry / forward)` under CEV.
//!
//! Prices are integrals of the density away from the strike. Unlike a difference of noncentral
//! chi-square series, that has no cancellation in the wings and costs no more as `beta` nears one.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

use rand_distr::{Distribution, Gamma};
use vol_core::{Error, Result};
use vol_math::dual::Scalar;
use vol_math::quadrature::GaussLegendre;
use vol_math::special::LN_SQRT_2PI;

use super::special::{
    DEBYE_RADIUS, bessel_sum, debye_sum, log_gamma, log_gamma_kernel, log_sum, log_upper_gamma,
};
use crate::monte_carlo::{BLOCK_PATHS, Block, Draws};

static RULE: LazyLock<GaussLegendre> = LazyLock::new(|| GaussLegendre::new(16));

/// One panel spans at most this many local deviations, and this many factors of e in the density.
const PANEL_DEVIATIONS: f64 = 5.0;
const PANEL_DECAY: f64 = 28.0;
/// And this many factors of e in the local vol, as it falls and as it rises.
const PANEL_VOL_FALL: f64 = 1.0;
const PANEL_VOL_RISE: f64 = 3.0;
const MAX_PANELS: usize = 1000;
/// The integral ends where the integrand is this share of its peak.
const NEGLIGIBLE: f64 = 1e-16;
/// Beyond this many deviations the density is an exponential, to the accuracy of its logarithm.
const FAR: f64 = 1e4;
/// Below this size a ratio that tends to one comes from its series, which keeps its slope accurate.
const SMALL: f64 = 1e-4;

/// The law, in numbers that may carry derivatives in its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Law<T = f64> {
    /// `1 − beta`.
    pub power: T,
    /// The local vol at today's forward, times the root of the time.
    pub total_vol: T,
    /// The order of the Bessel function, `1 / (2 |power|)`.
    order: T,
    /// The noncentrality, `1 / (power × total_vol)²`.
    centre: T,
    /// The logarithm of what is absorbed, or of the mean that is lost.
    log_escape: T,
    /// The part of the log density that does not depend on `k`, when it is summed as a series.
    log_series_scale: T,
}

/// What lies beyond a strike, on the side away from the forward.
pub(super) struct Tail<T> {
    pub log_probability: T,
    /// Of the expected payoff, per unit of forward.
    pub log_price: T,
}

impl<T: Scalar> Law<T> {
    pub(super) fn new(power: T, total_vol: T) -> Self {
        let (order, centre) = (power.abs().recip() * 0.5, (power * total_vol).powi(-2));
        let log_escape = if centre.value().is_finite() {
            log_upper_gamma(order, centre * 0.5)
        } else {
            f64::NEG_INFINITY.into()
        };
        let log_series_scale =
            (centre * power.abs()).ln() + order * (centre.ln() - LN_2) - log_gamma(order + 1.0);
        Self { power, total_vol, order, centre, log_escape, log_series_scale }
    }

    pub(super) fn log_absorbed(&self) -> T {
        if self.power.value() > 0.0 { self.log_escape } else { f64::NEG_INFINITY.into() }
    }

    pub(super) fn log_lost_mean(&self) -> T {
        if self.power.value() < 0.0 { self.log_escape } else { f64::NEG_INFINITY.into() }
    }

    /// How many deviations `k` is from the forward, and the local vol there over today's, inverted.
    fn distance(&self, k: f64) -> (T, T) {
        let x = self.power * k;
        if x.value().abs() < SMALL {
            let growth = ((x * (1.0 / 24.0) + 1.0 / 6.0) * x + 0.5) * x + 1.0;
            return (growth * k / self.total_vol, growth * x + 1.0);
        }
        let change = x.value().exp_m1();
        let ratio = if change > -0.5 { 1.0 + change } else { x.value().exp() };
        (x.chain(change, ratio) / self.power / self.total_vol, x.chain(ratio, ratio))
    }

    /// The density as `exp(exponent) × factor`, with a factor of moderate size.
    fn density(&self, k: f64) -> (T, T) {
        let Self { power, total_vol, order, .. } = *self;
        let (distance, ratio) = self.distance(k);
        let (z, exponent) = (self.centre * ratio, (distance * distance + k) * -0.5);
        if (order * order + z * z).value() < DEBYE_RADIUS * DEBYE_RADIUS {
            let rest = (order + 2.0) * power * k - z + self.log_series_scale;
            return (exponent + rest, bessel_sum(order, z));
        }
        // Debye's expansion, in terms that stay finite at `power = 0`; `slant` is `order / z`.
        let quarter = total_vol * total_vol * 0.25 / ratio;
        let slant = power.abs() * quarter * 2.0;
        let stretch = (slant * slant + 1.0).sqrt();
        let angle = if slant.value() < SMALL {
            slant * slant * (-1.0 / 6.0) + 1.0
        } else {
            slant.chain(slant.value().asinh(), stretch.value().recip()) / slant
        };
        let rest = power * (1.5 * k) + quarter * ((stretch + 1.0).recip() - angle) - LN_SQRT_2PI;
        let share = slant / stretch;
        let sum = debye_sum(power.abs() * share * 2.0, share * share);
        (exponent + rest, sum / (total_vol * stretch.sqrt()))
    }

    pub(super) fn log_density(&self, k: f64) -> T {
        let (exponent, factor) = self.density(k);
        exponent + factor.ln()
    }

    pub(super) fn tail(&self, k: f64) -> Result<Tail<T>> {
        let (side, log_density) = (if k >= 0.0 { 1.0 } else { -1.0 }, self.log_density(k));
        let sums = self.integrals(k, side, log_density);
        let logs = sums.map(|sums| sums.map(|sum| sum.ln() + log_density));
        let Some(logs) = logs.filter(|logs| logs.iter().all(|log| log.value().is_finite())) else {
            let cause =
                format!("the CEV price at log-moneyness {k} is beyond the range of numbers");
            return Err(Error::NoSolution(cause));
        };
        let [log_probability, log_share] =
            logs.map(|log| if side < 0.0 { log_sum(log, self.log_absorbed()) } else { log });
        Ok(Tail { log_probability, log_price: log_share + k })
    }

    /// The log price from which a vol is implied: a call's has the mean that is lost added.
    pub(super) fn log_parity_price(&self, k: f64, tail: &Tail<T>) -> T {
        if k >= 0.0 { log_sum(tail.log_price, self.log_lost_mean()) } else { tail.log_price }
    }

    /// The integrals from `start` outward of the density, and of that times the payoff per unit of
    /// strike, both over the density at `start`.
    fn integrals(&self, start: f64, side: f64, log_density: T) -> Option<[T; 2]> {
        let bend = self.power.value().abs();
        let vol_span =
            if side * self.power.value() > 0.0 { PANEL_VOL_FALL } else { PANEL_VOL_RISE };
        let (mut sums, mut reached, mut peak) = ([T::from(0.0); 2], 0.0, 1.0_f64);
        for _ in 0..MAX_PANELS {
            let (distance, ratio) = self.distance(start + side * reached);
            let sharpness = ratio / self.total_vol;
            let decay = distance.abs() * sharpness;
            if reached == 0.0 && distance.value().abs() > FAR && decay.value() > FAR * (1.0 + bend)
            {
                return Some([decay.recip(), decay.powi(-2)]);
            }
            let panels_per_unit = sharpness.value() / PANEL_DEVIATIONS
                + (decay.value() + 2.0) / PANEL_DECAY
                + bend / vol_span;
            let (end, mut size) = (reached + 1.0 / panels_per_unit, 0.0);
            for (offset, weight) in RULE.nodes(reached, end) {
                let (exponent, factor) = self.density(start + side * offset);
                let density = (exponent - log_density).exp() * factor;
                let payoff = side * (side * offset).exp_m1();
                sums = [sums[0] + density * weight, sums[1] + density * weight * payoff];
                size = density.value() * (1.0 + payoff);
                peak = peak.max(size);
            }
            if !(size > NEGLIGIBLE * peak) {
                return Some(sums);
            }
            reached = end;
        }
        None
    }
}

impl Law {
    pub(super) fn lost_mean_by_log_vol(&self) -> f64 {
        let is_lost = self.log_lost_mean().is_finite();
        if is_lost { 2.0 * log_gamma_kernel(self.order, 0.5 * self.centre).exp() } else { 0.0 }
    }

    /// Exact draws of `eᵏ` (Makarov and Glew 2010). `e^(2 power k)` is a noncentral chi-square over
    /// its noncentrality: the square of a shifted normal, plus a central chi-square.
    pub(super) fn draw(&self, draws: &mut Draws) -> Result<Block> {
        let Self { power, total_vol, order, centre, .. } = *self;
        let (mut shocks, mut others) = ([0.0; BLOCK_PATHS], [0.0; BLOCK_PATHS]);
        draws.fill_normal(&mut shocks);
        if !centre.is_finite() {
            return Ok(shocks.map(|shock| (total_vol * (shock - 0.5 * total_vol)).exp()));
        }
        draws.fill_normal(&mut others);
        let chi_square = Gamma::new(order, 2.0).map_err(|e| Error::NoSolution(e.to_string()))?;
        let mut generator = draws.generator();
        Ok(std::array::from_fn(|i| {
            let central: f64 = chi_square.sample(&mut generator);
            let left = if power > 0.0 { centre - central } else { centre };
            if left <= 0.0 {
                return 0.0;
            }
            let squares = shocks[i] * (shocks[i] + 2.0 * left.sqrt()) + others[i] * others[i];
            let excess = (squares - power.signum() * central) / centre;
            (0.5 * excess.ln_1p() / power).exp()
        }))
    }
}
