//! The normal inverse Gaussian model (Barndorff-Nielsen 1997).

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::dual::Dual;
use vol_math::simd::Real;

use super::{LevyModel, levy_model};
use crate::complex::Complex;

/// The parameters of [`Nig`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct NigParams {
    /// `α`. The larger, the lighter both tails.
    pub steepness: f64,
    /// `β`. Negative for a downward skew.
    pub asymmetry: f64,
    /// `δ`, per year.
    pub scale: f64,
}

/// The normal inverse Gaussian model: `ψ(z) = δ (√(α² − β²) − √(α² − (β + z)²))`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "NigParams", into = "NigParams")]
pub struct Nig {
    params: NigParams,
    compensator: Dual<3>,
}

impl Nig {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `steepness` or `scale` is not positive, or `β` is not between `−α` and `α − 1`.
    pub fn new(params: NigParams) -> Result<Self> {
        let NigParams { steepness, asymmetry, scale } = params;
        require::positive("steepness", steepness)?;
        require::positive("scale", scale)?;
        let has_forward = -steepness < asymmetry && asymmetry < steepness - 1.0;
        let requirement = "between -steepness and steepness - 1, for a finite forward";
        require::that("asymmetry", asymmetry, has_forward, requirement)?;
        Self { params, compensator: 0.0.into() }.compensated()
    }

    #[inline(always)]
    fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 3]) {
        let NigParams { steepness, asymmetry, scale } = self.params;
        let (lowest, highest) = self.limits();
        let (root, at_zero) = (((z - lowest) * (-z + highest)).sqrt(), (-lowest * highest).sqrt());
        let fall = z * (z + 2.0 * asymmetry) / (root + at_zero);
        let per_root = root.recip() * scale;
        let by_steepness = fall * per_root * (-steepness / at_zero);
        (fall * scale, [by_steepness, (z + fall * (asymmetry / at_zero)) * per_root, fall])
    }

    fn limits(&self) -> (f64, f64) {
        let NigParams { steepness, asymmetry, .. } = self.params;
        (-steepness - asymmetry, steepness - asymmetry)
    }
}

impl LevyModel for Nig {
    fn variance(&self) -> f64 {
        let (lowest, highest) = self.limits();
        self.params.scale * self.params.steepness.powi(2) / (-lowest * highest).powf(1.5)
    }
}

levy_model!(Nig, NigParams { steepness, asymmetry, scale });
