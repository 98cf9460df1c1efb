//! The Gauss-Newton equations of a run of neighbouring expiries.

use std::ops::Range;

use vol_math::banded::SymmetricBanded;

use super::basis::{KNOTS, Row};

/// Half a term's first and second derivatives in the value of its row.
#[derive(Clone, Copy)]
pub(super) struct Pull {
    pub(super) force: f64,
    pub(super) stiffness: f64,
}

impl Pull {
    /// That of `weight × residual²`.
    #[inline]
    pub(super) fn quadratic(weight: f64, residual: f64) -> Self {
        Self { force: weight * residual, stiffness: weight }
    }
}

/// Terms on expiries outside the run hold those expiries fixed.
#[derive(Default)]
pub(super) struct Equations {
    matrix: SymmetricBanded,
    /// Half the gradient, negated.
    pub(super) descent: Vec<f64>,
    run: Range<usize>,
    /// Whether the matrix leaves out the entries that join two expiries.
    is_apart: bool,
}

impl Equations {
    pub(super) fn reset(&mut self, run: Range<usize>, bandwidth: usize) {
        self.matrix.reset(run.len() * KNOTS, bandwidth);
        self.descent.clear();
        self.descent.resize(run.len() * KNOTS, 0.0);
        (self.run, self.is_apart) = (run, false);
    }

    /// As [`Self::reset`], for a step in which each expiry takes its neighbours as fixed.
    pub(super) fn reset_apart(&mut self, run: Range<usize>, bandwidth: usize) {
        self.reset(run, bandwidth);
        self.is_apart = true;
    }

    pub(super) fn run(&self) -> Range<usize> {
        self.run.clone()
    }

    #[inline]
    fn position(&self, expiry: usize, first: usize) -> Option<usize> {
        self.run.contains(&expiry).then(|| (expiry - self.run.start) * KNOTS + first)
    }

    /// Adds a term on one expiry.
    #[inline]
    pub(super) fn add<const N: usize>(&mut self, expiry: usize, row: &Row<N>, pull: Pull) {
        let Some(start) = self.position(expiry, row.first) else { return };
        let descent = &mut self.descent[start..][..N];
        for i in 0..N {
            descent[i] -= pull.force * row.factors[i];
            let (column, scaled) =
                (&mut self.matrix.column_mut(start + i)[..N - i], pull.stiffness * row.factors[i]);
            for j in i..N {
                column[j - i] += scaled * row.factors[j];
            }
        }
    }

    /// Adds a term on the sum of a row of an expiry and one of the expiry before it.
    #[inline]
    pub(super) fn add_pair(&mut self, expiry: usize, own: &Row, earlier: &Row, pull: Pull) {
        self.add(expiry, own, pull);
        self.add(expiry - 1, earlier, pull);
        if self.is_apart {
            return;
        }
        let (Some(from), Some(to)) =
            (self.position(expiry - 1, earlier.first), self.position(expiry, own.first))
        else {
            return;
        };
        for i in 0..4 {
            let column = &mut self.matrix.column_mut(from + i)[to - from - i..][..4];
            for j in 0..4 {
                column[j] += pull.stiffness * earlier.factors[i] * own.factors[j];
            }
        }
    }

    /// The Gauss-Newton step; `None` if rounding has made the matrix singular.
    pub(super) fn solve(&mut self) -> Option<Vec<f64>> {
        // Keeps the factorisation positive definite when the weights span many orders.
        for i in 0..self.descent.len() {
            self.matrix.column_mut(i)[0] *= 1.0 + 1e-13;
        }
        let mut step = self.descent.clone();
        self.matrix.solve(&mut step).then_some(step)
    }
}
