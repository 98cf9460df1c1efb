//! Bates's (1996) model.

use serde::{Deserialize, Serialize};
use vol_core::Result;
use vol_math::simd::Real;

use super::{Heston, HestonParams};
use crate::complex::Complex;
use crate::formula::{Formula, Rows, fourier_model};
use crate::fourier::FourierPoint;
use crate::normal_jumps::NormalJumps;

/// The parameters of [`Bates`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BatesParams {
    /// The variance now.
    pub v0: f64,
    /// The speed of mean reversion.
    pub kappa: f64,
    /// The long-run variance.
    pub theta: f64,
    /// The volatility of variance.
    pub xi: f64,
    /// The correlation between the price and its variance.
    pub rho: f64,
    /// The expected number of jumps in a year.
    pub jump_intensity: f64,
    /// The mean of a jump in the logarithm of the price.
    pub jump_mean: f64,
    /// Its standard deviation.
    pub jump_deviation: f64,
}

/// Heston's model with Merton's lognormal jumps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "BatesParams", into = "BatesParams")]
pub struct Bates {
    params: BatesParams,
    diffusion: Heston,
    jumps: NormalJumps,
}

impl Bates {
    /// The model with these parameters.
    ///
    /// # Errors
    /// As [`Heston::new`], or if the jumps' intensity or deviation is negative.
    pub fn new(params: BatesParams) -> Result<Self> {
        let BatesParams { v0, kappa, theta, xi, rho, .. } = params;
        let diffusion = Heston::new(HestonParams { v0, kappa, theta, xi, rho })?;
        let jumps =
            NormalJumps::new(params.jump_intensity, params.jump_mean, params.jump_deviation)?;
        Ok(Self { params, diffusion, jumps })
    }

    /// The parameters.
    pub fn params(&self) -> BatesParams {
        self.params
    }

    /// The model without its jumps.
    pub fn diffusion(&self) -> Heston {
        self.diffusion
    }
}

impl Formula for Bates {
    #[inline(always)]
    fn value<V: Real>(&self, time: f64, z: Complex<V>) -> Complex<V> {
        self.diffusion.value(time, z) + self.jumps.exponent(z).0 * time
    }

    #[inline(always)]
    fn gradient<V: Real>(&self, time: f64, z: Complex<V>, rows: &mut Rows) -> Complex<V> {
        let (jumps, slopes) = self.jumps.exponent(z);
        for i in 0..slopes.len() {
            rows.set(5 + i, slopes[i] * time);
        }
        self.diffusion.gradient(time, z, rows) + jumps * time
    }

    fn rate(&self, time: f64, z: Complex<f64>) -> Complex<f64> {
        self.diffusion.rate(time, z) + self.jumps.exponent(z).0
    }

    fn range(&self, time: f64) -> (f64, f64) {
        self.diffusion.range(time)
    }

    fn series(&self, time: f64, log_moneyness: &[f64]) -> Option<Vec<FourierPoint>> {
        self.jumps.series_points(&self.diffusion, time, log_moneyness)
    }
}

fourier_model!(
    Bates,
    BatesParams { v0, kappa, theta, xi, rho, jump_intensity, jump_mean, jump_deviation }
);
