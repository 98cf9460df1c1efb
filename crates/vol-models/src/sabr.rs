//! The SABR model (Hagan, Kumar, Lesniewski and Woodward 2002), and its extensions.
//!
//! ```
//! use vol_models::sabr::{Formula, Sabr, SabrParams};
//!
//! let model = Sabr::new(SabrParams { alpha: 0.035, beta: 0.5, rho: -0.3, nu: 0.4, shift: 0.0 })?;
//! let (forward, time) = (0.03, 1.0);
//! let smile = model.smile(Formula::Lognormal, forward, time)?;
//! assert!((smile.vol(forward)? - 0.2038766).abs() < 1e-7);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod adjoint;
mod arbitrage_free;
mod batch;
mod effective;
mod expansion;
mod jet;
mod paths;
mod smile;
mod variants;

use serde::{Deserialize, Serialize};
use vol_core::{Result, Surface, SurfacePoint, require};
use vol_math::dual::Scalar;

pub use arbitrage_free::ArbitrageFreeSabr;
pub use expansion::Formula;
pub use smile::{SabrGreeks, SabrSmile};
pub use variants::{
    DynamicSabr, DynamicSabrParams, LambdaSabr, LambdaSabrParams, PiecewiseSabr,
    PiecewiseSabrParams, SabrPiece,
};

use crate::monte_carlo::{Estimate, MonteCarlo};

/// The parameters of [`Sabr`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SabrParams {
    /// The volatility now, in units of the forward to the power `1 − beta`.
    pub alpha: f64,
    /// The exponent of the forward, from 0 to 1.
    pub beta: f64,
    /// The correlation between the forward and its volatility.
    pub rho: f64,
    /// The volatility of volatility.
    pub nu: f64,
    /// What is added to the forward and to every strike; zero for the plain model.
    pub shift: f64,
}

/// SABR: `dF = A (F + shift)^β dW`, `dA = ν A dZ`, `A(0) = α`, `dW dZ = ρ dt`.
///
/// As a [`Surface`] it is Hagan's lognormal formula for a shifted forward of one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "SabrParams", into = "SabrParams")]
pub struct Sabr {
    params: SabrParams,
}

impl Sabr {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `alpha` is not positive, `beta` is not from 0 to 1, `rho` is not strictly between −1 and
    /// 1, or `nu` is negative.
    pub fn new(params: SabrParams) -> Result<Self> {
        let SabrParams { alpha, beta, rho, nu, shift } = params;
        require::positive("alpha", alpha)?;
        require::that("beta", beta, (0.0..=1.0).contains(&beta), "from 0 to 1")?;
        require::correlation("rho", rho)?;
        require::non_negative("nu", nu)?;
        require::finite("shift", shift)?;
        Ok(Self { params })
    }

    /// The parameters.
    pub fn params(&self) -> SabrParams {
        self.params
    }

    /// The smile that `formula` gives for this forward, `time` years ahead.
    ///
    /// # Errors
    /// If the time is not positive, or the formula does not take this forward or `beta`.
    pub fn smile(&self, formula: Formula, forward: f64, time: f64) -> Result<SabrSmile> {
        SabrSmile::new(*self, formula, forward, time)
    }

    /// Simulated prices of the out-of-the-money options of one expiry, undiscounted, for a shifted
    /// forward of one that is absorbed at zero. The bias is of first order in the `steps`.
    ///
    /// # Errors
    /// If an input is out of its domain.
    pub fn simulated_prices(
        &self,
        time: f64,
        log_moneyness: &[f64],
        steps: usize,
        monte_carlo: &MonteCarlo,
    ) -> Result<Vec<Estimate>> {
        paths::simulated_prices(self, time, log_moneyness, steps, monte_carlo)
    }

    fn values<T: Scalar>(&self) -> [T; 4] {
        let SabrParams { alpha, beta, rho, nu, .. } = self.params;
        [alpha, beta, rho, nu].map(T::from)
    }
}

impl TryFrom<SabrParams> for Sabr {
    type Error = vol_core::Error;

    fn try_from(params: SabrParams) -> Result<Self> {
        Self::new(params)
    }
}

impl From<Sabr> for SabrParams {
    fn from(model: Sabr) -> Self {
        model.params
    }
}

impl Surface for Sabr {
    fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
        expansion::surface_point(self.values(), require::positive("time", time)?, log_moneyness)
    }
}
