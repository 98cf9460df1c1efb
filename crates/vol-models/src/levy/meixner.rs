//! The Meixner model (Schoutens 2002).

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::dual::Dual;
use vol_math::simd::Real;

use super::{LevyModel, levy_model};
use crate::complex::Complex;

/// The parameters of [`Meixner`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeixnerParams {
    /// `a`, the size of the jumps.
    pub scale: f64,
    /// `b`. Negative for a downward skew.
    pub asymmetry: f64,
    /// `d`, per year. The larger, the nearer to normal.
    pub shape: f64,
}

/// The Meixner model: `ψ(z) = 2d ln(cos(b/2) / cos((a z + b)/2))`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "MeixnerParams", into = "MeixnerParams")]
pub struct Meixner {
    params: MeixnerParams,
    compensator: Dual<3>,
    /// `tan(b/2)`.
    tangent: f64,
}

impl Meixner {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `scale` or `shape` is not positive, or `b` is not between `−π` and `π − a`.
    pub fn new(params: MeixnerParams) -> Result<Self> {
        let MeixnerParams { scale, asymmetry, shape } = params;
        require::positive("scale", scale)?;
        require::positive("shape", shape)?;
        let has_forward = -PI < asymmetry && asymmetry < PI - scale;
        let requirement = "between -π and π - scale, for a finite forward";
        require::that("asymmetry", asymmetry, has_forward, requirement)?;
        Self { params, compensator: 0.0.into(), tangent: (0.5 * asymmetry).tan() }.compensated()
    }

    #[inline(always)]
    fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 3]) {
        let (MeixnerParams { scale, shape, .. }, tangent) = (self.params, self.tangent);
        // Above the real axis exp(i a z) is small, so the logarithm neither overflows nor jumps.
        let turn = Complex::<V>::new(-z.im.abs(), z.re) * scale;
        let change = turn.exp_m1();
        let mixed = change * Complex::new(0.5, 0.5 * tangent);
        let by_shape = mirrored(turn - mixed.ln_1p() * 2.0, z);
        let rate = Complex::new(0.0, -0.5 * shape * (1.0 + tangent * tangent));
        let by_asymmetry = mirrored(change / (mixed + 1.0) * rate, z);
        (by_shape * shape, [z * (by_asymmetry + shape * tangent), by_asymmetry, by_shape])
    }

    fn limits(&self) -> (f64, f64) {
        let MeixnerParams { scale, asymmetry, .. } = self.params;
        ((-PI - asymmetry) / scale, (PI - asymmetry) / scale)
    }
}

impl LevyModel for Meixner {
    fn variance(&self) -> f64 {
        0.5 * self.params.shape * self.params.scale.powi(2) * (1.0 + self.tangent.powi(2))
    }
}

levy_model!(Meixner, MeixnerParams { scale, asymmetry, shape });

/// A real function's value at `z`, from that at whichever of `z` and its conjugate is above the axis.
#[inline(always)]
fn mirrored<V: Real>(above: Complex<V>, z: Complex<V>) -> Complex<V> {
    Complex::new(above.re, V::select(z.im.less_than(0.0), -above.im, above.im))
}
