//! Fits any model that has a few parameters.
//!
//! A [`Model`] gives its values at an expiry's quotes, with derivatives. A [`Problem`] adds the
//! errors, weights, loss, prior, fixed parameters and optimiser that the [`Settings`](crate::Settings)
//! ask for.
//!
//! ```
//! use vol_calib::Settings;
//! use vol_calib::engine::{ExpiryQuotes, Model, Output, Problem, Values, Variable};
//! use vol_core::{Market, Result, Slice};
//!
//! struct Line;
//!
//! impl Model for Line {
//!     const OUTPUT: Output = Output::Vol;
//!
//!     fn variables(&self) -> Vec<Variable> {
//!         vec![Variable::new("level", 0.01, 2.0), Variable::new("skew", -1.0, 1.0)]
//!     }
//!
//!     fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
//!         for (i, &k) in expiry.log_moneyness().iter().enumerate() {
//!             values.set(i, x[0] + x[1] * k, &[1.0, k]);
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let vols = [(90.0, 0.21, 0.23), (100.0, 0.19, 0.21), (111.1, 0.17, 0.19)];
//! let market = Market::new(vec![Slice::from_vols(1.0, 100.0, 1.0, vols)?])?;
//! let settings = Settings::default();
//! let (expiries, _skipped) = ExpiryQuotes::all(&market, &settings, 1)?;
//! let solution = Problem::new(&Line, &expiries, &settings).start([0.5, 0.0]).solve()?;
//! assert!((solution.parameters[0] - 0.2).abs() < 1e-4);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod expiry;
mod inspect;
mod loss;
mod misfit;
mod model;
mod optimise;
mod problem;

pub use expiry::ExpiryQuotes;
pub(crate) use expiry::interpolate;
#[cfg(test)]
pub(crate) use expiry::sample_expiries;
#[doc(hidden)]
pub use inspect::{SolvedObjective, inspect};
#[cfg(test)]
pub(crate) use model::assert_jacobian;
pub use model::{Model, Output, Values, Variable};
pub use problem::{Problem, Solution};
pub use vol_math::marquardt::Inequalities;
