//! Heston's (1993) model of stochastic variance, its extensions, and its paths.

mod bates;
mod exact;
mod expansion;
mod limits;
mod paths;
mod piecewise;
mod quadratic_exponential;
mod riccati;

use std::iter::once;

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::simd::Real;

pub use bates::{Bates, BatesParams};
pub use expansion::Expansion;
pub use paths::{PathStep, Scheme};
pub use piecewise::{HestonPiece, PiecewiseHeston, PiecewiseHestonParams};
#[doc(hidden)]
pub use quadratic_exponential::QeStep;
use riccati::Stretch;

use crate::complex::Complex;
use crate::formula::{Formula, Rows, fourier_model};

/// The parameters of [`Heston`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HestonParams {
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
}

/// Heston's model: `dF/F = √v dW`, `dv = κ (θ − v) dt + ξ √v dZ`, `dW dZ = ρ dt`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "HestonParams", into = "HestonParams")]
pub struct Heston {
    params: HestonParams,
}

impl Heston {
    /// The model with these parameters. The Feller condition need not hold.
    ///
    /// # Errors
    /// If `kappa` is not positive, `v0`, `theta` or `xi` is negative, both `v0` and `theta` are
    /// zero, or `rho` is not strictly between −1 and 1.
    pub fn new(params: HestonParams) -> Result<Self> {
        let HestonParams { v0, kappa, theta, xi, rho } = params;
        require::non_negative("v0", v0)?;
        require::positive("kappa", kappa)?;
        require::non_negative("theta", theta)?;
        require::that("v0", v0, v0 + theta > 0.0, "positive when theta is zero")?;
        require::non_negative("xi", xi)?;
        require::correlation("rho", rho)?;
        Ok(Self { params })
    }

    /// The parameters.
    pub fn params(&self) -> HestonParams {
        self.params
    }

    /// `2κθ / ξ²`. Variance never reaches zero when this is at least one: the Feller condition.
    pub fn feller_ratio(&self) -> f64 {
        2.0 * self.params.kappa * self.params.theta / self.params.xi.powi(2)
    }

    /// The expected variance at `time`.
    pub fn mean_variance(&self, time: f64) -> f64 {
        let HestonParams { v0, kappa, theta, .. } = self.params;
        theta + (v0 - theta) * (-kappa * time).exp()
    }

    /// The model under the pricing measure, when this one is the real-world model and the market
    /// price of variance risk is `premium × v`: `κ` becomes `κ + premium`, and `κθ` is kept.
    ///
    /// # Errors
    /// If `κ + premium` is not positive.
    pub fn with_risk_premium(&self, premium: f64) -> Result<Self> {
        let HestonParams { kappa, theta, .. } = self.params;
        require::that("premium", premium, kappa + premium > 0.0, "above -kappa")?;
        let theta = theta * kappa / (kappa + premium);
        Self::new(HestonParams { kappa: kappa + premium, theta, ..self.params })
    }

    /// The time from which `E F^power` is infinite; infinity if it never is.
    pub fn explosion_time(&self, power: f64) -> f64 {
        self.stretch(0.0).explosion_rate(power, 0.0).recip()
    }

    #[inline(always)]
    fn stretch(&self, length: f64) -> Stretch {
        let HestonParams { kappa, theta, xi, rho, .. } = self.params;
        Stretch { length, kappa, theta, xi, rho }
    }
}

impl Formula for Heston {
    #[inline(always)]
    fn value<V: Real>(&self, time: f64, z: Complex<V>) -> Complex<V> {
        riccati::cumulant(self.params.v0, once(self.stretch(time)), z)
    }

    #[inline(always)]
    fn gradient<V: Real>(&self, time: f64, z: Complex<V>, rows: &mut Rows) -> Complex<V> {
        let (v0, stretch) = (self.params.v0, self.stretch(time));
        let solution = stretch.solve(z, Complex::new(0.0, 0.0));
        rows.set(0, solution.loading);
        stretch.pull_back(z, &solution, Complex::new(v0, 0.0), (rows, 1));
        solution.level + solution.loading * v0
    }

    fn rate(&self, time: f64, z: Complex<f64>) -> Complex<f64> {
        riccati::rate(self.params.v0, once(self.stretch(time)), z)
    }

    fn range(&self, time: f64) -> (f64, f64) {
        riccati::moment_range(once(self.stretch(time)))
    }
}

fourier_model!(Heston, HestonParams { v0, kappa, theta, xi, rho });
