//! The penalised least squares of one expiry, before any constraint.

use vol_core::{Error, Result, SmilePoint};
use vol_math::banded::SymmetricBanded;

use super::basis::{Basis, Row, WIDTH};
use crate::slicewise::{PriceQuote, Quotes};

/// The smoothing is sought this many half decades to each side of that which balances the two terms.
const REACH: i32 = 14;
/// Smoothing may add at most this to the mean squared error, in half-spreads.
const MAX_ADDED_ERROR: f64 = 0.25;
/// The penalty on bends treats a lower density as this.
const LEAST_DENSITY: f64 = 1e-9;

/// What is penalised.
#[derive(Clone, Copy)]
pub(super) enum Penalty {
    /// The integral of the squared density.
    Density,
    /// The squared second differences of the density at the knots, relative to a lognormal density.
    Bends,
}

impl Penalty {
    /// The dimension of the splines that cost nothing.
    pub(super) fn free_dimensions(self) -> usize {
        match self {
            Self::Density => 2,
            Self::Bends => 4,
        }
    }

    /// The rows whose squares add up to the penalty.
    fn rows(self, basis: &Basis, quotes: &Quotes) -> Vec<Row> {
        let density = |x: f64| basis.rows(x)[2];
        match self {
            // Gauss's two-point rule is exact for the square of a linear density.
            Self::Density => (basis.knots().array_windows())
                .flat_map(|&[from, to]| {
                    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
                    [-half, half]
                        .map(|side| density(middle + side / 3_f64.sqrt()).times(half.sqrt()))
                })
                .collect(),
            Self::Bends => (basis.knots().array_windows())
                .map(|&[from, x, to]| {
                    // The density's rise over half of a piece, taken within the piece.
                    let rise = |a: f64, b: f64| density(0.5 * (a + b)).plus(density(a).times(-1.0));
                    let bend = rise(from, x).times((from - to) / (x - from));
                    let bend = bend.plus(rise(x, to).times((to - from) / (to - x)));
                    bend.times(1.0 / lognormal_density(quotes, x).max(LEAST_DENSITY))
                })
                .collect(),
        }
    }
}

/// The flat smile through the mid at this moneyness.
pub(super) fn flat_point(quotes: &Quotes, moneyness: f64) -> SmilePoint {
    let log_moneyness = moneyness.ln();
    let total_variance = quotes.total_vol_at(log_moneyness).powi(2);
    SmilePoint { log_moneyness, total_variance, slope: 0.0, curvature: 0.0 }
}

pub(super) fn lognormal_density(quotes: &Quotes, moneyness: f64) -> f64 {
    flat_point(quotes, moneyness).density() / moneyness
}

/// The objective of one expiry, as its minimum and its Hessian.
pub(super) struct Smoother {
    pub(super) basis: Basis,
    pub(super) prices: Vec<PriceQuote>,
    pub(super) minimum: Vec<f64>,
    /// Each column from the diagonal down.
    pub(super) hessian: Vec<[f64; WIDTH]>,
}

impl Smoother {
    /// With no smoothing given, takes that of greatest marginal likelihood (Wahba 1985).
    pub(super) fn new(
        quotes: &Quotes,
        max_knots: usize,
        penalty: Penalty,
        smoothing: Option<f64>,
    ) -> Result<Self> {
        let singular = || Error::NoSolution("the spline's equations are singular".into());
        let prices = quotes.prices();
        let basis = Basis::new(&knots(quotes, max_knots)).ok_or_else(singular)?;
        let residual = |(quote, target): (&PriceQuote, &vol_core::Target)| {
            let scale = target.weight.sqrt() / quote.precision;
            let call = quote.mid() + (1.0 - quote.moneyness).max(0.0);
            (basis.rows(quote.moneyness)[0].times(scale), scale * call)
        };
        let errors = Squares::new(&basis, prices.iter().zip(&quotes.targets).map(residual));
        let rough =
            Squares::new(&basis, penalty.rows(&basis, quotes).into_iter().map(|row| (row, 0.0)));

        let balance = errors.typical_diagonal() / rough.typical_diagonal();
        let ladder =
            || (-REACH..=REACH).map(|i| balance * 10_f64.powf(0.5 * f64::from(i))).collect();
        let candidates: Vec<f64> = smoothing.map_or_else(ladder, |smoothing| vec![smoothing]);
        let trials: Vec<_> =
            candidates.iter().filter_map(|&x| Trial::new(&errors, &rough, x)).collect();
        let weight: f64 = quotes.targets.iter().map(|target| target.weight).sum();
        let limit = trials.first().ok_or_else(singular)?.error + MAX_ADDED_ERROR * weight;
        let [spare, rank] =
            [prices.len(), basis.size()].map(|n| (n - penalty.free_dimensions()) as f64);
        let score = |trial: &Trial| {
            spare * trial.cost.ln() + trial.log_determinant - rank * trial.smoothing.ln()
        };
        let allowed = trials.into_iter().filter(|trial| trial.error <= limit);
        let best = allowed.min_by(|a, b| score(a).total_cmp(&score(b))).ok_or_else(singular)?;
        Ok(Self { basis, prices, minimum: best.minimum, hessian: best.hessian })
    }
}

/// At most `most` of the strikes, spread half by rank and half by distance, so that both a dense
/// middle and a sparse wing get their share.
fn knots(quotes: &Quotes, most: usize) -> Vec<f64> {
    let strikes = quotes.expiry.log_moneyness();
    let (last, [from, to]) = (strikes.len() - 1, quotes.range().map(|k| quotes.distance(k)));
    let cell = |i: usize| {
        let share = i as f64 / last as f64 + (quotes.distance(strikes[i]) - from) / (to - from);
        (0.5 * share * (most - 1) as f64) as usize
    };
    let is_knot = |&i: &usize| last < most || i == 0 || cell(i) > cell(i - 1);
    (0..=last).filter(is_knot).map(|i| strikes[i].exp()).collect()
}

/// A sum of squares of rows less their targets.
struct Squares {
    residuals: Vec<(Row, f64)>,
    hessian: Vec<[f64; WIDTH]>,
}

impl Squares {
    fn new(basis: &Basis, residuals: impl Iterator<Item = (Row, f64)>) -> Self {
        let (residuals, mut hessian): (Vec<_>, _) =
            (residuals.collect(), vec![[0.0; WIDTH]; basis.size()]);
        for (row, _) in &residuals {
            for (i, a) in row.entries() {
                row.entries()
                    .filter(|entry| entry.0 >= i)
                    .for_each(|(j, b)| hessian[i][j - i] += a * b);
            }
        }
        Self { residuals, hessian }
    }

    fn typical_diagonal(&self) -> f64 {
        vol_math::median(self.hessian.iter().map(|column| column[0])).unwrap_or(0.0)
    }

    fn at(&self, x: &[f64]) -> f64 {
        self.residuals.iter().map(|(row, target)| (row.apply(x) - target).powi(2)).sum()
    }

    fn add_descent(&self, x: &[f64], factor: f64, descent: &mut [f64]) {
        for (row, target) in &self.residuals {
            let pull = factor * (target - row.apply(x));
            row.entries().for_each(|(i, weight)| descent[i] += pull * weight);
        }
    }
}

/// The minimum at one smoothing.
struct Trial {
    smoothing: f64,
    minimum: Vec<f64>,
    hessian: Vec<[f64; WIDTH]>,
    error: f64,
    cost: f64,
    log_determinant: f64,
}

impl Trial {
    fn new(errors: &Squares, rough: &Squares, smoothing: f64) -> Option<Self> {
        let sum = |(a, b): (&[f64; WIDTH], &[f64; WIDTH])| {
            std::array::from_fn(|i| a[i] + smoothing * b[i])
        };
        let hessian: Vec<[f64; WIDTH]> =
            errors.hessian.iter().zip(&rough.hessian).map(sum).collect();
        let (size, mut matrix) = (hessian.len(), SymmetricBanded::default());
        let mut minimum = vec![0.0; size];
        // A second step recovers the time value of calls deep in the money from rounding.
        for _ in 0..2 {
            matrix.reset(size, WIDTH - 1);
            (0..size).for_each(|i| matrix.column_mut(i).copy_from_slice(&hessian[i]));
            let mut step = vec![0.0; size];
            errors.add_descent(&minimum, 1.0, &mut step);
            rough.add_descent(&minimum, smoothing, &mut step);
            matrix.solve(&mut step).then_some(())?;
            minimum.iter_mut().zip(step).for_each(|(x, step)| *x += step);
        }
        let log_determinant = (0..size).map(|i| matrix.column_mut(i)[0].ln()).sum();
        let error = errors.at(&minimum);
        let cost = error + smoothing * rough.at(&minimum);
        Some(Self { smoothing, minimum, hessian, error, cost, log_determinant })
    }
}
