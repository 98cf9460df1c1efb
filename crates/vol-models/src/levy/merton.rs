//! Merton's (1976) jump diffusion.

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::dual::Dual;
use vol_math::simd::Real;

use super::{LevyModel, levy_model};
use crate::complex::Complex;
use crate::fourier::FourierPoint;
use crate::normal_jumps::NormalJumps;

/// The parameters of [`Merton`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MertonParams {
    /// The volatility of the diffusion.
    pub sigma: f64,
    /// The expected number of jumps in a year.
    pub jump_intensity: f64,
    /// The mean of a jump in the logarithm of the price.
    pub jump_mean: f64,
    /// Its standard deviation.
    pub jump_deviation: f64,
}

/// A diffusion with normal jumps in the log price.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "MertonParams", into = "MertonParams")]
pub struct Merton {
    params: MertonParams,
    compensator: Dual<4>,
    jumps: NormalJumps,
}

impl Merton {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `sigma` is not positive, or the jumps' intensity or deviation is negative.
    pub fn new(params: MertonParams) -> Result<Self> {
        let MertonParams { sigma, jump_intensity, jump_mean, jump_deviation } = params;
        require::positive("sigma", sigma)?;
        let jumps = NormalJumps::new(jump_intensity, jump_mean, jump_deviation)?;
        Self { params, compensator: 0.0.into(), jumps }.compensated()
    }

    #[inline(always)]
    fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 4]) {
        let (sigma, square) = (self.params.sigma, z * z);
        let (jumps, [by_intensity, by_mean, by_deviation]) = self.jumps.exponent(z);
        let slopes = [square * sigma, by_intensity, by_mean, by_deviation];
        (square * (0.5 * sigma * sigma) + jumps, slopes)
    }

    fn limits(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

impl LevyModel for Merton {
    fn variance(&self) -> f64 {
        let MertonParams { sigma, jump_intensity, jump_mean, jump_deviation } = self.params;
        sigma * sigma + jump_intensity * (jump_mean.powi(2) + jump_deviation.powi(2))
    }
}

levy_model!(
    Merton,
    MertonParams { sigma, jump_intensity, jump_mean, jump_deviation },
    fn series(&self, time: f64, log_moneyness: &[f64]) -> Option<Vec<FourierPoint>> {
        let diffusion = Self::new(MertonParams { jump_intensity: 0.0, ..self.params }).ok()?;
        self.jumps.series_points(&diffusion, time, log_moneyness)
    }
);
