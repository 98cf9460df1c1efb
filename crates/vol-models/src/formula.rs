//! What a model with a characteristic function writes once, and all that follows from it.

use num_complex::Complex64;
use vol_math::simd::{Kernel, Real};

use crate::complex::Complex;
use crate::fourier::FourierPoint;

/// The methods of [`FourierModel`](crate::FourierModel), with the cumulant function on SIMD lanes.
pub(crate) trait Formula {
    fn value<V: Real>(&self, time: f64, z: Complex<V>) -> Complex<V>;

    /// [`Formula::value`], which also sets its derivative in each parameter.
    fn gradient<V: Real>(&self, time: f64, z: Complex<V>, rows: &mut Rows) -> Complex<V>;

    fn rate(&self, time: f64, z: Complex<f64>) -> Complex<f64>;

    fn range(&self, time: f64) -> (f64, f64);

    fn series(&self, _time: f64, _log_moneyness: &[f64]) -> Option<Vec<FourierPoint>> {
        None
    }

    fn kinks(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// Replaces each point by the cumulant function there.
pub(crate) struct Cumulants<'a, F> {
    pub formula: &'a F,
    pub time: f64,
    pub points: &'a mut [Complex64],
}

impl<F: Formula> Kernel for Cumulants<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        for points in self.points.chunks_mut(V::LANES) {
            self.formula.value(self.time, Complex::<V>::load(points)).store(points);
        }
    }
}

/// Where the derivatives at some neighbouring points go: a row for each parameter.
pub(crate) struct Rows<'a> {
    gradient: &'a mut [Complex64],
    length: usize,
    first: usize,
}

impl Rows<'_> {
    #[inline(always)]
    pub(crate) fn set<V: Real>(&mut self, parameter: usize, slope: Complex<V>) {
        let start = parameter * self.length;
        if let Some(row) = self.gradient.get_mut(start + self.first..start + self.length) {
            slope.store(row);
        }
    }
}

/// [`Parametric::cumulant_gradients`](crate::Parametric::cumulant_gradients).
pub(crate) struct Gradients<'a, F> {
    pub formula: &'a F,
    pub time: f64,
    pub points: &'a mut [Complex64],
    pub gradient: &'a mut [Complex64],
}

impl<F: Formula> Kernel for Gradients<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let mut rows = Rows { gradient: self.gradient, length: self.points.len(), first: 0 };
        for points in self.points.chunks_mut(V::LANES) {
            self.formula.gradient(self.time, Complex::<V>::load(points), &mut rows).store(points);
            rows.first += V::LANES;
        }
    }
}

/// Makes a [`Formula`] a `FourierModel` and a `Surface`, saved as its `params()` and checked by its
/// `new` on loading. Listing the fields of flat parameters makes it `Parametric` too.
macro_rules! fourier_model {
    ($model:ident, $params:ident { $($field:ident),+ }) => {
        $crate::formula::fourier_model!($model, $params);

        impl $crate::Parametric for $model {
            fn names(&self) -> Vec<String> {
                vec![$(stringify!($field).into()),+]
            }

            fn values(&self) -> Vec<f64> {
                let $params { $($field),+ } = self.params();
                vec![$($field),+]
            }

            fn with_values(&self, values: &[f64]) -> vol_core::Result<Self> {
                let &[$($field),+] = values else {
                    return Err($crate::formula::wrong_count(self, values));
                };
                Self::new($params { $($field),+ })
            }

            fn cumulant_gradients(
                &self,
                time: f64,
                points: &mut [num_complex::Complex64],
                gradient: &mut [num_complex::Complex64],
            ) {
                let kernel = $crate::formula::Gradients { formula: self, time, points, gradient };
                vol_math::simd::dispatch(kernel);
            }
        }
    };
    ($model:ident, $params:ident) => {
        const _: () = {
            use num_complex::Complex64;
            use vol_core::{Result, SurfacePoint};
            use $crate::formula::{Cumulants, Formula};
            use $crate::fourier::{FourierPoint, surface};

            impl TryFrom<$params> for $model {
                type Error = vol_core::Error;

                fn try_from(params: $params) -> Result<Self> {
                    Self::new(params)
                }
            }

            impl From<$model> for $params {
                fn from(model: $model) -> Self {
                    model.params().to_owned()
                }
            }

            impl $crate::FourierModel for $model {
                fn cumulant(&self, time: f64, z: Complex64) -> Complex64 {
                    let points = &mut [z];
                    vol_math::simd::dispatch_one(Cumulants { formula: self, time, points });
                    points[0]
                }

                fn cumulants(&self, time: f64, points: &mut [Complex64]) {
                    vol_math::simd::dispatch(Cumulants { formula: self, time, points });
                }

                fn cumulant_rate(&self, time: f64, z: Complex64) -> Complex64 {
                    self.rate(time, z.into()).into()
                }

                fn moment_range(&self, time: f64) -> (f64, f64) {
                    self.range(time)
                }

                fn series_points(&self, time: f64, strikes: &[f64]) -> Option<Vec<FourierPoint>> {
                    self.series(time, strikes)
                }
            }

            impl vol_core::Surface for $model {
                fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
                    self.points(time, &[log_moneyness]).remove(0)
                }

                fn points(&self, time: f64, log_moneyness: &[f64]) -> Vec<Result<SurfacePoint>> {
                    surface::points(self, time, log_moneyness)
                }

                fn total_variance(&self, time: f64, log_moneyness: f64) -> Result<f64> {
                    Ok(self.total_variances(time, &[log_moneyness])?[0])
                }

                fn total_variances(&self, time: f64, log_moneyness: &[f64]) -> Result<Vec<f64>> {
                    surface::total_variances(self, time, log_moneyness)
                }

                fn kink_times(&self) -> Vec<f64> {
                    self.kinks()
                }
            }
        };
    };
}
pub(crate) use fourier_model;

pub(crate) fn wrong_count(model: &impl crate::Parametric, values: &[f64]) -> vol_core::Error {
    let (names, given) = (model.names().join(", "), values.len());
    vol_core::Error::Inconsistent(format!("the model takes {names}, but got {given} values"))
}
