//! The butterfly condition on one cell, as a polynomial with bounded rounding.

use vol_math::ball::Ball;
use vol_math::bernstein::{Patch, Sign};
use vol_param::SplineSmile;

use super::floor::Floor;

/// A smile's pieces, each with a bound on its rounding.
pub(super) struct Enclosure<'a> {
    smile: &'a SplineSmile,
    pieces: Vec<[Ball; 4]>,
    /// One for each piece; unknown for the two wings.
    pub(super) floors: Vec<Floor>,
}

/// Total variance and its derivatives at one end of a cell.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) log_moneyness: f64,
    pub(super) value: Ball,
    pub(super) slope: Ball,
    pub(super) curvature: Ball,
}

/// One smile across a cell, in Bernstein coefficients.
pub(super) struct Span {
    pub(super) value: [Ball; 4],
    slope: [Ball; 3],
    curvature: [Ball; 2],
    /// `k w′`.
    tilt: [Ball; 4],
}

impl<'a> Enclosure<'a> {
    pub(super) fn new(smile: &'a SplineSmile) -> Self {
        let pieces = smile.spline().enclosures();
        let mut floors = vec![Floor::UNKNOWN; pieces.len()];
        for (i, ends) in smile.spline().knots().windows(2).enumerate() {
            floors[i + 1] = Floor::new(pieces[i + 1], ends[0], ends[1]);
        }
        Self { smile, pieces, floors }
    }

    pub(super) fn time(&self) -> f64 {
        self.smile.time()
    }

    pub(super) fn knots(&self) -> &[f64] {
        self.smile.spline().knots()
    }

    pub(super) fn total_variance(&self, log_moneyness: f64) -> f64 {
        self.smile.spline().evaluate(log_moneyness)[0]
    }

    /// The straight wing at `start`, which is at or beyond an end knot.
    pub(super) fn wing(&self, start: f64) -> Edge {
        self.edge(if start < 0.0 { 0 } else { self.pieces.len() - 1 }, start)
    }

    #[inline(always)]
    pub(super) fn edge(&self, piece: usize, log_moneyness: f64) -> Edge {
        let ([a, b, c, d], origin) = (self.pieces[piece], self.smile.spline().origin(piece));
        if log_moneyness == origin {
            return Edge { log_moneyness, value: a, slope: b, curvature: c + c };
        }
        let offset = Ball::from(log_moneyness) - origin;
        // Horner's rule, repeated for the derivatives.
        let top = d * offset;
        let (first, second) = (c + top, c + top + top);
        let (mean_slope, half_curvature) = (b + first * offset, second + top);
        let (value, slope) = (a + mean_slope * offset, mean_slope + second * offset);
        Edge { log_moneyness, value, slope, curvature: half_curvature + half_curvature }
    }

    /// The floor of a piece from `left` to `right`.
    pub(super) fn floor(&self, piece: usize, left: f64, right: f64) -> Floor {
        let Edge { value, slope, curvature, .. } = self.edge(piece, left);
        Floor::new([value, slope, curvature * 0.5, self.pieces[piece][3]], left, right)
    }

    /// The part of a piece from `left` to `right`.
    pub(super) fn cell(&self, piece: usize, left: f64, right: f64) -> Span {
        let (from, to) = (self.edge(piece, left), self.edge(piece, right));
        let width = Ball::from(right) - left;
        let third = width * one_third();
        let slope = [from.slope, from.slope + from.curvature * width * 0.5, to.slope];
        let (tilt_from, tilt_to) = (from.slope * left, to.slope * right);
        Span {
            value: from.cubic_to(to),
            slope,
            curvature: [from.curvature, to.curvature],
            tilt: [
                tilt_from,
                tilt_from + (from.slope + from.curvature * left) * third,
                tilt_to - (to.slope + to.curvature * right) * third,
                tilt_to,
            ],
        }
    }
}

#[inline(always)]
fn one_third() -> Ball {
    Ball::from(1.0) / 3.0
}

impl Edge {
    /// This smile less an earlier one.
    #[inline(always)]
    pub(super) fn above(self, earlier: Self) -> Self {
        Self {
            value: self.value - earlier.value,
            slope: self.slope - earlier.slope,
            curvature: self.curvature - earlier.curvature,
            ..self
        }
    }

    /// The Bernstein coefficients of the cubic from here to `to`.
    #[inline(always)]
    pub(super) fn cubic_to(self, to: Self) -> [Ball; 4] {
        let third = (Ball::from(to.log_moneyness) - self.log_moneyness) * one_third();
        [self.value, self.value + self.slope * third, to.value - to.slope * third, to.value]
    }
}

/// The terms of `4w²g = (2w − tilt)² − w′² (level + w²/4) + 2w² w″` on the unit square.
pub(super) struct Cell {
    value: Patch<4, 2>,
    slope: Patch<3, 2>,
    curvature: Patch<2, 2>,
    tilt: Patch<4, 2>,
    level: Patch<4, 2>,
}

impl Cell {
    /// `u` runs across the cell and `v` from the earlier expiry to the later.
    pub(super) fn between(earlier: &Span, later: &Span) -> Self {
        let value = Patch::new([earlier.value, later.value]);
        Self {
            value,
            slope: Patch::new([earlier.slope, later.slope]),
            curvature: Patch::new([earlier.curvature, later.curvature]),
            tilt: Patch::new([earlier.tilt, later.tilt]),
            level: value,
        }
    }

    /// `v` is the last smile's variance over that at a later time: 1 at the expiry, 0 at infinity.
    pub(super) fn after(last: &Span) -> Self {
        let zero = [Ball::default(); 4];
        Self {
            tilt: Patch::new([zero, last.tilt]),
            level: Patch::new([zero, last.value]),
            ..Self::between(last, last)
        }
    }

    /// `u` is the variance at the wing's start over that further out, and `v` runs in time.
    pub(super) fn wing(earlier: Edge, later: Edge) -> Self {
        let edges = [earlier, later];
        let line = |far: Ball, near: Ball| {
            [far, (far + far + near) / 3.0, (far + near + near) / 3.0, near]
        };
        Self {
            value: Patch::new(edges.map(|edge| [edge.value; 4])),
            slope: Patch::new(edges.map(|edge| [edge.slope; 3])),
            curvature: Patch::new([[Ball::default(); 2]; 2]),
            tilt: Patch::new(edges.map(|edge| line(edge.value, edge.slope * edge.log_moneyness))),
            level: Patch::new(edges.map(|edge| line(Ball::default(), edge.value))),
        }
    }

    pub(super) fn sign(&self) -> Sign {
        let lean = self.value.plus(1.0, &self.value).plus(-1.0, &self.tilt);
        let (lean_squared, value_squared): (Patch<7, 3>, Patch<7, 3>) =
            (lean.times(&lean), self.value.times(&self.value));
        let lean_squared: Patch<8, 4> = lean_squared.times(&Patch::<2, 2>::one());
        let gain: Patch<11, 5> = lean_squared
            .plus(2.0, &value_squared.times(&self.curvature))
            .times(&Patch::<4, 2>::one());
        let level: Patch<7, 3> = self.level.times(&Patch::<4, 2>::one());
        let slope_squared: Patch<5, 3> = self.slope.times(&self.slope);
        gain.plus(-1.0, &level.plus(0.25, &value_squared).times(&slope_squared)).sign()
    }
}
