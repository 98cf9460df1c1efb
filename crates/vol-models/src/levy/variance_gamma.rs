//! The variance gamma model (Madan, Carr and Chang 1998).

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::dual::Dual;
use vol_math::simd::Real;

use super::{LevyModel, levy_model};
use crate::complex::Complex;

/// The parameters of [`VarianceGamma`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VarianceGammaParams {
    /// `σ`, the volatility of the Brownian motion.
    pub sigma: f64,
    /// `ν`, the variance of the clock over one year.
    pub variance_rate: f64,
    /// `θ`, the drift of the Brownian motion. Negative for a downward skew.
    pub drift: f64,
}

/// A Brownian motion with drift, run on a gamma clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "VarianceGammaParams", into = "VarianceGammaParams")]
pub struct VarianceGamma {
    params: VarianceGammaParams,
    compensator: Dual<3>,
}

impl VarianceGamma {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `sigma` or `variance_rate` is not positive, or `ν (θ + σ²/2)` is not below 1.
    pub fn new(params: VarianceGammaParams) -> Result<Self> {
        let VarianceGammaParams { sigma, variance_rate, drift } = params;
        require::positive("sigma", sigma)?;
        require::positive("variance_rate", variance_rate)?;
        let has_forward = variance_rate * (drift + 0.5 * sigma * sigma) < 1.0;
        let requirement = "below 1 / variance_rate - sigma² / 2, for a finite forward";
        require::that("drift", drift, has_forward, requirement)?;
        Self { params, compensator: 0.0.into() }.compensated()
    }

    #[inline(always)]
    fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 3]) {
        let VarianceGammaParams { sigma, variance_rate, drift } = self.params;
        let brownian = z * (z * (0.5 * sigma * sigma) + drift);
        let shortfall = brownian * -variance_rate;
        let (value, slope) =
            (shortfall.ln_1p() * -variance_rate.recip(), (shortfall + 1.0).recip());
        let by_rate = (brownian * slope - value) * variance_rate.recip();
        (value, [z * z * slope * sigma, by_rate, z * slope])
    }

    fn limits(&self) -> (f64, f64) {
        let VarianceGammaParams { sigma, variance_rate, drift } = self.params;
        let sum = drift.abs() + (drift * drift + 2.0 * sigma * sigma / variance_rate).sqrt();
        let (near, far) = (2.0 / (variance_rate * sum), sum / (sigma * sigma));
        if drift < 0.0 { (-near, far) } else { (-far, near) }
    }
}

impl LevyModel for VarianceGamma {
    fn variance(&self) -> f64 {
        let VarianceGammaParams { sigma, variance_rate, drift } = self.params;
        sigma * sigma + variance_rate * drift * drift
    }
}

levy_model!(VarianceGamma, VarianceGammaParams { sigma, variance_rate, drift });
