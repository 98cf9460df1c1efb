//! Natural cubic splines in standardised log-moneyness `z = k / √θ`, shared by every expiry.

use std::sync::LazyLock;

use vol_math::bspline::{CubicBSpline, evaluate_cubic};

/// The number of knots, and of unknowns per expiry.
pub(super) const KNOTS: usize = 30;
/// The knots reach this many deviations below and above the forward.
const REACH: (f64, f64) = (-30.0, 14.0);
/// The knots are densest here, where equity smiles bend most.
const CENTRE: f64 = 0.5;

/// One expiry's unknowns: the B-spline coefficients of `w / θ`, without the two that the natural
/// end conditions fix.
pub(super) type Coefficients = [f64; KNOTS];

pub(super) static BASIS: LazyLock<Basis> = LazyLock::new(Basis::new);

/// A point of the `z` axis, as a piece of the spline and the distance from its origin.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    piece: usize,
    offset: f64,
}

/// A linear function of `N` consecutive coefficients.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row<const N: usize = 4> {
    pub(super) first: usize,
    pub(super) factors: [f64; N],
}

impl<const N: usize> Row<N> {
    #[inline]
    pub(super) fn apply(&self, coefficients: &Coefficients) -> f64 {
        let used = &coefficients[self.first..][..N];
        (1..N).fold(self.factors[0] * used[0], |sum, i| sum + self.factors[i] * used[i])
    }

    #[inline]
    pub(super) fn scaled(self, scale: f64) -> Self {
        Self { factors: self.factors.map(|factor| factor * scale), ..self }
    }
}

/// A spline as one cubic per piece, which is quicker to evaluate with its derivatives.
pub(super) struct Pieces([[f64; 4]; KNOTS + 1]);

impl Pieces {
    /// The value and first two derivatives.
    #[inline]
    pub(super) fn at(&self, place: Place) -> [f64; 3] {
        evaluate_cubic(&self.0[place.piece], place.offset)
    }
}

pub(super) struct Basis {
    pub(super) knots: [f64; KNOTS],
    /// The Taylor coefficients of the four basis functions on a piece: `[piece][power][function]`.
    taylor: [[[f64; 4]; 4]; KNOTS + 1],
}

/// The first of the four basis functions on a piece.
#[inline]
fn first_function(piece: usize) -> usize {
    piece.saturating_sub(2).min(KNOTS - 4)
}

impl Basis {
    fn new() -> Self {
        let (low, high) = ((REACH.0 - CENTRE).asinh(), (REACH.1 - CENTRE).asinh());
        let step = (high - low) / (KNOTS - 1) as f64;
        let knots = std::array::from_fn(|i| CENTRE + (low + step * i as f64).sinh());
        let mut basis = Self { knots, taylor: [[[0.0; 4]; 4]; KNOTS + 1] };
        for function in 0..KNOTS {
            let unit = std::array::from_fn(|i| f64::from(i == function));
            let spline = CubicBSpline::new(knots.to_vec(), basis.clamped(&unit))
                .expect("the knots are constants that increase");
            for (piece, terms) in spline.pieces().iter().enumerate() {
                if let Some(local @ 0..4) = function.checked_sub(first_function(piece)) {
                    (0..4).for_each(|power| basis.taylor[piece][power][local] = terms[power]);
                }
            }
        }
        basis
    }

    /// All the coefficients of the clamped B-spline, with no curvature at either end.
    pub(super) fn clamped(&self, free: &Coefficients) -> Vec<f64> {
        let z = &self.knots;
        let end = |a: usize, b: usize, c: usize| {
            free[a] - (free[b] - free[a]) * (z[b] - z[a]) / (z[c] - z[a])
        };
        [&[end(0, 1, 2)], &free[..], &[end(KNOTS - 1, KNOTS - 2, KNOTS - 3)]].concat()
    }

    /// Coefficients whose spline is close to a smooth function (Schoenberg's approximation).
    pub(super) fn approximate(&self, function: impl Fn(f64) -> f64) -> Coefficients {
        let z = &self.knots;
        std::array::from_fn(|i| {
            function((z[i.saturating_sub(1)] + z[i] + z[(i + 1).min(KNOTS - 1)]) / 3.0)
        })
    }

    #[inline]
    pub(super) fn place(&self, z: f64) -> Place {
        let piece = self.knots.partition_point(|&knot| knot <= z);
        Place { piece, offset: z - self.knots[piece.saturating_sub(1)] }
    }

    /// As [`Self::place`], but quicker when `z` is at or just beyond the place `after`.
    #[inline]
    pub(super) fn place_after(&self, after: Place, z: f64) -> Place {
        let mut piece = after.piece;
        if piece > 0 && !(self.knots[piece - 1] <= z) {
            return self.place(z);
        }
        while piece < KNOTS && self.knots[piece] <= z {
            piece += 1;
        }
        Place { piece, offset: z - self.knots[piece.saturating_sub(1)] }
    }

    /// The row of `value × s + slope × s′ + curvature × s″` at a place.
    #[inline]
    pub(super) fn row(&self, place: Place, [value, slope, curvature]: [f64; 3]) -> Row {
        let x = place.offset;
        let powers = [
            value,
            value * x + slope,
            (value * x + 2.0 * slope) * x + 2.0 * curvature,
            ((value * x + 3.0 * slope) * x + 6.0 * curvature) * x,
        ];
        let taylor = &self.taylor[place.piece];
        let factors = std::array::from_fn(|i| (0..4).map(|p| powers[p] * taylor[p][i]).sum());
        Row { first: first_function(place.piece), factors }
    }

    /// How far apart two coupled unknowns can lie, when `z` of one expiry is `z × stretch` of the
    /// expiry before it.
    pub(super) fn bandwidth(&self, stretch: f64) -> usize {
        let shift = |piece: usize| {
            first_function(piece)
                .saturating_sub(first_function(self.place(self.knots[piece - 1] * stretch).piece))
        };
        KNOTS + 3 + (1..=KNOTS).map(shift).max().unwrap_or(0)
    }

    pub(super) fn pieces(&self, coefficients: &Coefficients) -> Pieces {
        Pieces(std::array::from_fn(|piece| {
            let first = first_function(piece);
            self.taylor[piece].map(|factors| Row { first, factors }.apply(coefficients))
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_pieces_agree_with_the_saved_spline_which_is_natural() {
        let free = BASIS.approximate(|z| (0.7 * z).sin() + 0.1 * z * z);
        let spline = CubicBSpline::new(BASIS.knots.to_vec(), BASIS.clamped(&free)).unwrap();
        for z in [-80.0, -29.0, -20.0, -3.0, 0.0, 0.6, 9.0, 13.5, 40.0] {
            let (place, expected) = (BASIS.place(z), spline.evaluate(z));
            for order in 0..3 {
                let row = BASIS.row(place, std::array::from_fn(|i| f64::from(i == order)));
                assert!((row.apply(&free) - expected[order]).abs() < 1e-11);
                assert!((BASIS.pieces(&free).at(place)[order] - expected[order]).abs() < 1e-11);
            }
        }
        for end in [BASIS.knots[0] + 1e-9, BASIS.knots[KNOTS - 1] - 1e-9] {
            assert!(spline.evaluate(end)[2].abs() < 1e-9);
        }
    }
}
