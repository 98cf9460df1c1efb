//! Heston's model with parameters that are step functions of time (Mikhailov and Nögel 2003).

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use vol_core::{Error, Result, require};
use vol_math::simd::{self, Real};

use super::riccati::{self, Stretch};
use super::{Expansion, Heston, HestonParams};
use crate::Parametric;
use crate::complex::Complex;
use crate::formula::{Formula, Gradients, Rows, fourier_model, wrong_count};

/// The parameters in force from the previous piece's end, or from now, to this one's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HestonPiece {
    /// Years from now to the end of the piece.
    pub end: f64,
    /// The speed of mean reversion.
    pub kappa: f64,
    /// The variance reverted to.
    pub theta: f64,
    /// The volatility of variance.
    pub xi: f64,
    /// The correlation between the price and its variance.
    pub rho: f64,
}

/// The parameters of [`PiecewiseHeston`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PiecewiseHestonParams {
    /// The variance now.
    pub v0: f64,
    /// The pieces, in order. The last also holds beyond its end.
    pub pieces: Vec<HestonPiece>,
}

/// Heston's model with piecewise-constant parameters, priced exactly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "PiecewiseHestonParams", into = "PiecewiseHestonParams")]
pub struct PiecewiseHeston {
    params: PiecewiseHestonParams,
}

impl PiecewiseHeston {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If there is no piece, the ends are not positive and increasing, or [`Heston::new`] refuses a
    /// piece.
    pub fn new(params: PiecewiseHestonParams) -> Result<Self> {
        let first = params.pieces.first();
        let first = first.ok_or_else(|| Error::Inconsistent("the model has no piece".into()))?;
        require::positive("piece_ends", first.end)?;
        require::increasing("piece_ends", params.pieces.iter().map(|piece| piece.end))?;
        for &HestonPiece { kappa, theta, xi, rho, .. } in &params.pieces {
            Heston::new(HestonParams { v0: params.v0, kappa, theta, xi, rho })?;
        }
        Ok(Self { params })
    }

    /// The parameters.
    pub fn params(&self) -> &PiecewiseHestonParams {
        &self.params
    }

    /// The piece in force just before `time`.
    pub fn piece_at(&self, time: f64) -> HestonPiece {
        self.params.pieces[self.index_at(time)]
    }

    /// The expansion of this expiry's prices to second order in the volatility of variance.
    ///
    /// # Errors
    /// If the time is not positive.
    pub fn expansion(&self, time: f64) -> Result<Expansion> {
        Ok(Expansion::new(self.params.v0, self.stretches(require::positive("time", time)?).rev()))
    }

    fn index_at(&self, time: f64) -> usize {
        let pieces = &self.params.pieces;
        pieces[..pieces.len() - 1].partition_point(|piece| piece.end < time)
    }

    /// The stretches up to `time`, the latest first.
    fn stretches(&self, time: f64) -> impl DoubleEndedIterator<Item = Stretch> + Clone {
        let (pieces, last) = (&self.params.pieces, self.index_at(time));
        (0..last + 1).rev().map(move |i| {
            let HestonPiece { end, kappa, theta, xi, rho } = pieces[i];
            let start = if i == 0 { 0.0 } else { pieces[i - 1].end };
            Stretch { length: if i == last { time } else { end } - start, kappa, theta, xi, rho }
        })
    }
}

impl Formula for PiecewiseHeston {
    #[inline(always)]
    fn value<V: Real>(&self, time: f64, z: Complex<V>) -> Complex<V> {
        riccati::cumulant(self.params.v0, self.stretches(time), z)
    }

    /// One sweep back in time and its adjoint forward, however many pieces there are.
    #[inline(always)]
    fn gradient<V: Real>(&self, time: f64, z: Complex<V>, rows: &mut Rows) -> Complex<V> {
        let (v0, count, zero) = (self.params.v0, self.index_at(time) + 1, Complex::new(0.0, 0.0));
        let (mut level, mut loading, mut solutions) = (zero, zero, Vec::with_capacity(count));
        for stretch in self.stretches(time) {
            let solution = stretch.solve(z, loading);
            (level, loading) = (level + solution.level, solution.loading);
            solutions.push((stretch, solution));
        }
        rows.set(0, loading);
        let mut weight = Complex::new(v0, 0.0);
        for (piece, (stretch, solution)) in solutions.iter().rev().enumerate() {
            weight = stretch.pull_back(z, solution, weight, (rows, 1 + 4 * piece));
        }
        for row in 1 + 4 * count..1 + 4 * self.params.pieces.len() {
            rows.set(row, zero);
        }
        level + loading * v0
    }

    fn rate(&self, time: f64, z: Complex<f64>) -> Complex<f64> {
        riccati::rate(self.params.v0, self.stretches(time), z)
    }

    fn range(&self, time: f64) -> (f64, f64) {
        riccati::moment_range(self.stretches(time))
    }

    fn kinks(&self) -> Vec<f64> {
        let pieces = &self.params.pieces;
        pieces[..pieces.len() - 1].iter().map(|piece| piece.end).collect()
    }
}

fourier_model!(PiecewiseHeston, PiecewiseHestonParams);

/// `v0`, then `kappa_1`, `theta_1`, `xi_1`, `rho_1`, `kappa_2` and so on. The ends are held.
impl Parametric for PiecewiseHeston {
    fn names(&self) -> Vec<String> {
        let piece = |i| ["kappa", "theta", "xi", "rho"].map(|name| format!("{name}_{i}"));
        ["v0".into()].into_iter().chain((1..=self.params.pieces.len()).flat_map(piece)).collect()
    }

    fn values(&self) -> Vec<f64> {
        let pieces = self.params.pieces.iter().flat_map(|p| [p.kappa, p.theta, p.xi, p.rho]);
        [self.params.v0].into_iter().chain(pieces).collect()
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        if values.len() != 1 + 4 * self.params.pieces.len() {
            return Err(wrong_count(self, values));
        }
        let pieces = (self.params.pieces.iter().zip(values[1..].as_chunks().0))
            .map(|(old, &[kappa, theta, xi, rho])| HestonPiece { kappa, theta, xi, rho, ..*old });
        Self::new(PiecewiseHestonParams { v0: values[0], pieces: pieces.collect() })
    }

    fn cumulant_gradients(&self, time: f64, points: &mut [Complex64], gradient: &mut [Complex64]) {
        simd::dispatch(Gradients { formula: self, time, points, gradient });
    }
}
