//! The tempered stable model of Carr, Geman, Madan and Yor (2002).

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::dual::Dual;
use vol_math::simd::Real;

use super::{LevyModel, levy_model};
use crate::complex::Complex;
use crate::digamma::digamma;

/// Within this of 0 or 1, the derivative in `Y` comes from a series.
const NEAR_POLE: f64 = 1e-5;

/// The parameters of [`Cgmy`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CgmyParams {
    /// `C`, the overall rate of jumps.
    pub activity: f64,
    /// `G`, the decay of the rate of downward jumps.
    pub down_decay: f64,
    /// `M`, the same for upward jumps.
    pub up_decay: f64,
    /// `Y`: 0 is variance gamma, and toward 2 the small jumps become a diffusion.
    pub fine_structure: f64,
}

/// Jumps `x` at the rate `C exp(−G |x|) / |x|^(1+Y)` downward, and with `M` for `G` upward.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "CgmyParams", into = "CgmyParams")]
pub struct Cgmy {
    params: CgmyParams,
    compensator: Dual<4>,
    /// `C Γ(2 − Y) G^Y`, and the same with `M`.
    weights: [f64; 2],
    /// The derivatives of their logarithms in `Y`.
    weight_rates: [f64; 2],
}

impl Cgmy {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `activity` or `down_decay` is not positive, `up_decay` is not above 1, or
    /// `fine_structure` is not at least 0 and below 2.
    pub fn new(params: CgmyParams) -> Result<Self> {
        let CgmyParams { activity, down_decay, up_decay, fine_structure } = params;
        require::positive("activity", activity)?;
        require::that("up_decay", up_decay, up_decay > 1.0, "above 1, for a finite forward")?;
        require::positive("down_decay", down_decay)?;
        let y = fine_structure;
        require::that("fine_structure", y, (0.0..2.0).contains(&y), "at least 0 and below 2")?;
        let weights =
            [down_decay, up_decay].map(|decay| activity * libm::tgamma(2.0 - y) * decay.powf(y));
        let weight_rates = [down_decay, up_decay].map(|decay| decay.ln() - digamma(2.0 - y));
        Self { params, compensator: 0.0.into(), weights, weight_rates }.compensated()
    }

    #[inline(always)]
    fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 4]) {
        let CgmyParams { activity, down_decay, up_decay, fine_structure: y } = self.params;
        let ([low, high], [low_rate, high_rate]) = (self.weights, self.weight_rates);
        let [down, down_by_decay, down_by_y] = tempered(z * down_decay.recip(), y);
        let [up, up_by_decay, up_by_y] = tempered(z * -up_decay.recip(), y);
        let value = down * low + up * high;
        let slopes = [
            value * activity.recip(),
            down_by_decay * (low / down_decay),
            up_by_decay * (high / up_decay),
            (down * low_rate + down_by_y) * low + (up * high_rate + up_by_y) * high,
        ];
        (value, slopes)
    }

    fn limits(&self) -> (f64, f64) {
        (-self.params.down_decay, self.params.up_decay)
    }
}

impl LevyModel for Cgmy {
    fn variance(&self) -> f64 {
        self.weights[0] / self.params.down_decay.powi(2)
            + self.weights[1] / self.params.up_decay.powi(2)
    }
}

levy_model!(Cgmy, CgmyParams { activity, down_decay, up_decay, fine_structure });

/// `f = ((1 + w)^y − 1 − y w) / (y (y − 1))`, in forms that are smooth through `y = 0` and `y = 1`;
/// then `y f − w ∂f/∂w`, which is what the decay changes, and `∂f/∂y`.
#[inline(always)]
fn tempered<V: Real>(w: Complex<V>, y: f64) -> [Complex<V>; 3] {
    let is_low = y < 0.5;
    let power = if is_low { y } else { y - 1.0 };
    let log = w.ln_1p();
    let exponent = log * power;
    let grown = if power.abs() < 1e-100 { log } else { exponent.exp_m1() * power.recip() };
    let grown_by_y = if power.abs() < NEAR_POLE {
        log * log * (exponent * (exponent * 0.125 + 1.0 / 3.0) + 0.5)
    } else {
        (log + (exponent - 1.0) * grown) * power.recip()
    };
    let (top, top_by_y, factor) = if is_low {
        (grown, grown_by_y, (y - 1.0).recip())
    } else {
        ((w + 1.0) * grown, (w + 1.0) * grown_by_y, y.recip())
    };
    let value = (top - w) * factor;
    [value, (value * y - w * w) / (w + 1.0), (top_by_y - value) * factor]
}
