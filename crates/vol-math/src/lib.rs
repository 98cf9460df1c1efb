//! Numerics for Volsmith, with no finance in them.
//!
//! [`simd`] runs one kernel on whatever vectors the processor has, and [`special`] holds the normal
//! distribution to full precision. The rest are solvers and the arithmetic of proofs.
//!
//! ```
//! let root = vol_math::roots::brent(|x| x * x - 2.0, 0.0, 2.0, 1e-15).unwrap();
//! assert!((root - 2f64.sqrt()).abs() < 1e-15);
//! ```

mod median;

pub mod ball;
pub mod banded;
pub mod bernstein;
pub mod bspline;
pub mod dense;
pub mod dual;
pub mod marquardt;
pub mod quadrature;
pub mod roots;
pub mod simd;
pub mod special;
pub mod tridiagonal;

pub use median::{median, weighted_median};
