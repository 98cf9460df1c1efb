//! SABR with mean reversion, or with parameters that change in time.

use serde::{Deserialize, Serialize};
use vol_core::{Error, Result, Surface, SurfacePoint, require};

use super::effective::{self, Coefficients, Dynamics};
use super::{Sabr, SabrParams, expansion, paths};
use crate::monte_carlo::{Estimate, MonteCarlo};

/// The parameters of [`LambdaSabr`]. The first four are as in [`SabrParams`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LambdaSabrParams {
    /// The volatility now.
    pub alpha: f64,
    /// The exponent of the forward.
    pub beta: f64,
    /// The correlation.
    pub rho: f64,
    /// The volatility of volatility.
    pub nu: f64,
    /// The speed of mean reversion; not negative.
    pub lambda: f64,
    /// The long-run volatility, in the units of `alpha`; not negative.
    pub theta: f64,
}

/// λ-SABR (Henry-Labordère 2005): SABR with `dA = λ (θ − A) dt + ν A dZ`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "LambdaSabrParams", into = "LambdaSabrParams")]
pub struct LambdaSabr {
    params: LambdaSabrParams,
}

impl LambdaSabrParams {
    fn check(&self) -> Result<()> {
        let Self { alpha, beta, rho, nu, lambda, theta } = *self;
        require::non_negative("lambda", lambda)?;
        require::non_negative("theta", theta)?;
        Sabr::new(SabrParams { alpha, beta, rho, nu, shift: 0.0 }).map(drop)
    }
}

impl Dynamics for LambdaSabr {
    fn start(&self) -> (f64, f64) {
        (self.params.alpha, self.params.beta)
    }

    fn at(&self, _time: f64) -> Coefficients {
        Coefficients { scale: 1.0, rho: self.params.rho, nu: self.params.nu }
    }

    fn reversion(&self) -> (f64, f64) {
        (self.params.lambda, self.params.theta)
    }
}

/// The parameters of [`DynamicSabr`]. The first four are as in [`SabrParams`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DynamicSabrParams {
    /// The volatility now.
    pub alpha: f64,
    /// The exponent of the forward.
    pub beta: f64,
    /// The correlation now.
    pub rho: f64,
    /// The volatility of volatility now.
    pub nu: f64,
    /// The rate at which the correlation decays; not negative.
    pub rho_decay: f64,
    /// The rate at which the volatility of volatility decays; not negative.
    pub nu_decay: f64,
}

/// Dynamic SABR (Hagan et al. 2002), with `ρ` and `ν` that decay exponentially in time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "DynamicSabrParams", into = "DynamicSabrParams")]
pub struct DynamicSabr {
    params: DynamicSabrParams,
}

impl DynamicSabrParams {
    fn check(&self) -> Result<()> {
        let Self { alpha, beta, rho, nu, rho_decay, nu_decay } = *self;
        require::non_negative("rho_decay", rho_decay)?;
        require::non_negative("nu_decay", nu_decay)?;
        Sabr::new(SabrParams { alpha, beta, rho, nu, shift: 0.0 }).map(drop)
    }
}

impl Dynamics for DynamicSabr {
    fn start(&self) -> (f64, f64) {
        (self.params.alpha, self.params.beta)
    }

    fn at(&self, time: f64) -> Coefficients {
        let DynamicSabrParams { rho, nu, rho_decay, nu_decay, .. } = self.params;
        let (rho, nu) = (rho * (-rho_decay * time).exp(), nu * (-nu_decay * time).exp());
        Coefficients { scale: 1.0, rho, nu }
    }

    fn decay(&self) -> f64 {
        self.params.nu_decay + self.params.nu_decay.max(self.params.rho_decay)
    }
}

/// The parameters of [`PiecewiseSabr`] over one stretch of time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SabrPiece {
    /// When the piece ends, in years. The last piece goes on for ever.
    pub end: f64,
    /// The level of volatility.
    pub alpha: f64,
    /// The correlation.
    pub rho: f64,
    /// The volatility of volatility.
    pub nu: f64,
}

/// The parameters of [`PiecewiseSabr`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PiecewiseSabrParams {
    /// The exponent of the forward.
    pub beta: f64,
    /// At least one piece, in order of time.
    pub pieces: Vec<SabrPiece>,
}

/// SABR with piecewise-constant parameters: `dF = α(t) A F^β dW`, `dA = ν(t) A dZ`, `A(0) = 1`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "PiecewiseSabrParams", into = "PiecewiseSabrParams")]
pub struct PiecewiseSabr {
    params: PiecewiseSabrParams,
}

impl PiecewiseSabrParams {
    fn check(&self) -> Result<()> {
        if self.pieces.is_empty() {
            return Err(Error::Inconsistent("the model needs at least one piece".into()));
        }
        for &SabrPiece { end, alpha, rho, nu } in &self.pieces {
            require::positive("a piece's end", end)?;
            Sabr::new(SabrParams { alpha, beta: self.beta, rho, nu, shift: 0.0 })?;
        }
        require::increasing("the pieces' ends", self.pieces.iter().map(|piece| piece.end))
    }
}

impl PiecewiseSabr {
    /// The piece in force just before `time`.
    pub fn piece_at(&self, time: f64) -> SabrPiece {
        self.params.pieces[self.index_at(time)]
    }

    pub(super) fn index_at(&self, time: f64) -> usize {
        let pieces = &self.params.pieces;
        pieces[..pieces.len() - 1].partition_point(|piece| piece.end < time)
    }
}

impl Dynamics for PiecewiseSabr {
    fn start(&self) -> (f64, f64) {
        (1.0, self.params.beta)
    }

    fn at(&self, time: f64) -> Coefficients {
        let SabrPiece { alpha, rho, nu, .. } = self.piece_at(time);
        Coefficients { scale: alpha, rho, nu }
    }

    fn breaks(&self) -> Vec<f64> {
        let pieces = &self.params.pieces;
        pieces[..pieces.len() - 1].iter().map(|piece| piece.end).collect()
    }
}

macro_rules! variant {
    ($($model:ident: $params:ident),+) => {$(
        impl $model {
            /// The model with these parameters.
            ///
            /// # Errors
            /// If one is out of its domain.
            pub fn new(params: $params) -> Result<Self> {
                params.check().map(|()| Self { params })
            }

            /// The parameters.
            pub fn params(&self) -> &$params {
                &self.params
            }

            /// The constant SABR with the same variance, skew and kurtosis at `time`, to second
            /// order in `nu`. As a [`Surface`], this model is that one's at each time.
            ///
            /// # Errors
            /// If the time is not positive, or there is no such model.
            pub fn effective(&self, time: f64) -> Result<Sabr> {
                effective::model(self, time)
            }

            /// As [`Sabr::simulated_prices`].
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
        }

        impl TryFrom<$params> for $model {
            type Error = Error;

            fn try_from(params: $params) -> Result<Self> {
                Self::new(params)
            }
        }

        impl From<$model> for $params {
            fn from(model: $model) -> Self {
                model.params
            }
        }

        impl Surface for $model {
            fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
                expansion::surface_point(effective::parameters(self, time)?, time, log_moneyness)
            }

            fn points(&self, time: f64, log_moneyness: &[f64]) -> Vec<Result<SurfacePoint>> {
                let params = effective::parameters(self, time);
                let point = |&k| expansion::surface_point(params.clone()?, time, k);
                log_moneyness.iter().map(point).collect()
            }

            fn kink_times(&self) -> Vec<f64> {
                self.breaks()
            }
        }
    )+};
}

variant!(LambdaSabr: LambdaSabrParams, DynamicSabr: DynamicSabrParams, PiecewiseSabr: PiecewiseSabrParams);
