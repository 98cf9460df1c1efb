//! Write a numerical kernel once, and run it on the widest vectors that the processor has.
//!
//! A [`Kernel`] is generic over [`Real`], which is a few `f64` lanes with arithmetic and the usual
//! functions. [`dispatch`] picks AVX-512, AVX2, NEON or plain `f64` at run time.
//!
//! ```
//! use vol_math::simd::{self, Kernel, Level, Real};
//!
//! struct Softplus<'a> {
//!     input: &'a [f64],
//!     output: &'a mut [f64],
//! }
//!
//! impl Kernel for Softplus<'_> {
//!     type Output = ();
//!
//!     #[inline(always)]
//!     fn run<V: Real>(self) {
//!         for (input, output) in self.input.chunks(V::LANES).zip(self.output.chunks_mut(V::LANES)) {
//!             let x = V::load(input);
//!             V::select(x.greater_than(40.0), x, x.exp().ln_1p()).store(output);
//!         }
//!     }
//! }
//!
//! let (input, mut output) = ([0.0, 1.0, 800.0], [0.0; 3]);
//! simd::dispatch(Softplus { input: &input, output: &mut output });
//! assert!((output[0] - 2f64.ln()).abs() < 1e-15 && output[2] == 800.0);
//!
//! // Tests and benchmarks choose the path.
//! for level in Level::available() {
//!     level.force(|| simd::dispatch(Softplus { input: &input, output: &mut output }));
//! }
//! ```
//!
//! **Mark `run`, and every function that takes a `V`, `#[inline(always)]`, and keep `V` out of
//! closures.** Code that is not inlined into [`dispatch`] is compiled without the wide
//! instructions: it is still right, but many times slower. Numbers go on the right of an operator
//! (`x * 2.0`); on the left they need [`Real::splat`].
//!
//! A lane's result never depends on its neighbours. The paths with fused multiply-add agree to the
//! bit, apart from [`Real::sum`]; plain `f64` on x86 rounds twice and differs in the last places.

mod coefficients;
mod elementary;
mod gaussian;
mod level;
mod real;
mod scalar;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

#[doc(hidden)]
pub use gaussian::{MILLS_PAIR_FLOOR, mills_difference};
pub use level::{Kernel, Level, dispatch, dispatch_one};
pub use real::{MAX_LANES, Mask, Real};
