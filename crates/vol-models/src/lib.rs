//! Stochastic models of a forward price: Fourier pricing and path simulation.
//!
//! Each model is built from a struct of named parameters, which it checks once, and is a
//! [`Surface`](vol_core::Surface) of implied vols. Prices are undiscounted and per unit of forward,
//! at log-moneyness `ln(strike / forward)`.
//!
//! ```
//! use vol_core::{OptionType, Surface};
//! use vol_models::{FourierModel, Heston, HestonParams};
//!
//! let model = Heston::new(HestonParams { v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.6, rho: -0.7 })?;
//! let (time, forward, strike) = (0.5, 100.0, 90.0);
//! let log_moneyness = f64::ln(strike / forward);
//! let put = forward * model.price(OptionType::Put, time, log_moneyness)?;
//! assert!(put > 0.0 && model.vol(time, log_moneyness)? > model.vol(time, 0.0)?);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod complex;
mod digamma;
mod formula;
mod normal_jumps;

pub mod cev;
pub mod fourier;
pub mod heston;
pub mod levy;
pub mod monte_carlo;
pub mod sabr;

pub use cev::{Cev, CevParams};
pub use fourier::{FourierModel, Parametric};
pub use heston::{Heston, HestonParams};
pub use num_complex::Complex64;
pub use sabr::{Sabr, SabrParams};
