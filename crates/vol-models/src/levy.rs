//! Exponential Lévy models.
//!
//! Each has an exponent `ψ`, and `ln E exp(z X) = time × (ψ(z) − z ψ(1))`: the drift makes the
//! forward a martingale. Constructors check that `ψ(1)` is finite.

mod cgmy;
mod implied;
mod kou;
mod meixner;
mod merton;
mod nig;
mod variance_gamma;

pub use cgmy::{Cgmy, CgmyParams};
pub use implied::{implied_space_vol, implied_time_vol};
pub use kou::{Kou, KouParams};
pub use meixner::{Meixner, MeixnerParams};
pub use merton::{Merton, MertonParams};
pub use nig::{Nig, NigParams};
pub use variance_gamma::{VarianceGamma, VarianceGammaParams};

use crate::FourierModel;

/// A model whose cumulant function is proportional to time.
pub trait LevyModel: FourierModel {
    /// The variance of the log price over one year.
    fn variance(&self) -> f64;
}

/// Makes a model of a type with the fields `params` and `compensator`, which is `ψ(1)`, and the
/// methods `exponent` and `limits`. The exponent comes with its derivatives in the parameters; where
/// they are not used, inlining removes them. Further methods of its `Formula` may follow.
macro_rules! levy_model {
    ($model:ident, $params:ident $fields:tt $(, $method:item)*) => {
        impl $model {
            /// The parameters.
            pub fn params(&self) -> $params {
                self.params
            }

            fn compensated(self) -> vol_core::Result<Self> {
                let (value, slopes) = self.exponent::<f64>(Complex::new(1.0, 0.0));
                let value = vol_core::require::finite("the martingale drift", value.re)?;
                let compensator = Dual { value, gradient: slopes.map(|slope| slope.re) };
                Ok(Self { compensator, ..self })
            }
        }

        impl $crate::formula::Formula for $model {
            #[inline(always)]
            fn value<V: Real>(&self, time: f64, z: Complex<V>) -> Complex<V> {
                (self.exponent(z).0 - z * self.compensator.value) * time
            }

            #[inline(always)]
            fn gradient<V: Real>(
                &self,
                time: f64,
                z: Complex<V>,
                rows: &mut $crate::formula::Rows,
            ) -> Complex<V> {
                let (value, slopes) = self.exponent(z);
                for i in 0..slopes.len() {
                    rows.set(i, (slopes[i] - z * self.compensator.gradient[i]) * time);
                }
                (value - z * self.compensator.value) * time
            }

            fn rate(&self, _time: f64, z: Complex<f64>) -> Complex<f64> {
                self.value(1.0, z)
            }

            fn range(&self, _time: f64) -> (f64, f64) {
                self.limits()
            }

            $($method)*
        }

        $crate::formula::fourier_model!($model, $params $fields);
    };
}
use levy_model;
