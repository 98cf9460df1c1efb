//! Kou's (2002) jump diffusion.

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::dual::Dual;
use vol_math::simd::Real;

use super::{LevyModel, levy_model};
use crate::complex::Complex;

/// The parameters of [`Kou`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct KouParams {
    /// The volatility of the diffusion.
    pub sigma: f64,
    /// The expected number of jumps in a year.
    pub jump_intensity: f64,
    /// The chance that a jump is upward.
    pub up_probability: f64,
    /// `η₁`, one over the mean upward jump.
    pub up_decay: f64,
    /// `η₂`, one over the mean downward jump.
    pub down_decay: f64,
}

/// A diffusion with exponential jumps, up and down, in the log price.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "KouParams", into = "KouParams")]
pub struct Kou {
    params: KouParams,
    compensator: Dual<5>,
    /// The intensities of upward and of downward jumps.
    up: f64,
    down: f64,
}

impl Kou {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `sigma` or `down_decay` is not positive, the intensity is negative, the probability is
    /// outside 0 to 1, or `up_decay` is not above 1.
    pub fn new(params: KouParams) -> Result<Self> {
        let KouParams { sigma, jump_intensity, up_probability, up_decay, down_decay } = params;
        require::positive("sigma", sigma)?;
        require::non_negative("jump_intensity", jump_intensity)?;
        let is_probability = (0.0..=1.0).contains(&up_probability);
        require::that("up_probability", up_probability, is_probability, "from 0 to 1")?;
        require::that("up_decay", up_decay, up_decay > 1.0, "above 1, for a finite forward")?;
        require::positive("down_decay", down_decay)?;
        Self {
            params,
            compensator: 0.0.into(),
            up: jump_intensity * up_probability,
            down: jump_intensity * (1.0 - up_probability),
        }
        .compensated()
    }

    #[inline(always)]
    fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 5]) {
        let KouParams { sigma, jump_intensity, up_probability, up_decay, down_decay } = self.params;
        let (above, below) = ((z - up_decay).recip(), (z + down_decay).recip());
        // A side with no jumps has no pole.
        let (mut per_z, zero) = (z * (0.5 * sigma * sigma), Complex::new(0.0, 0.0));
        let (mut by_up_decay, mut by_down_decay) = (zero, zero);
        if self.up > 0.0 {
            (per_z, by_up_decay) = (per_z - above * self.up, z * above * above * -self.up);
        }
        if self.down > 0.0 {
            (per_z, by_down_decay) = (per_z - below * self.down, z * below * below * self.down);
        }
        let by_intensity = -z * (above * up_probability + below * (1.0 - up_probability));
        let by_probability = z * (below - above) * jump_intensity;
        (z * per_z, [z * z * sigma, by_intensity, by_probability, by_up_decay, by_down_decay])
    }

    fn limits(&self) -> (f64, f64) {
        let limit =
            |intensity: f64, decay: f64| if intensity > 0.0 { decay } else { f64::INFINITY };
        (-limit(self.down, self.params.down_decay), limit(self.up, self.params.up_decay))
    }
}

impl LevyModel for Kou {
    fn variance(&self) -> f64 {
        let KouParams { sigma, up_decay, down_decay, .. } = self.params;
        sigma * sigma + 2.0 * (self.up / up_decay.powi(2) + self.down / down_decay.powi(2))
    }
}

levy_model!(Kou, KouParams { sigma, jump_intensity, up_probability, up_decay, down_decay });
