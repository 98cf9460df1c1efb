//! The cost of roughness, in strike and from one expiry to the next.

use std::sync::LazyLock;

use vol_math::simd::Real;

use super::basis::{BASIS, Coefficients, KNOTS, Row};
use super::equations::{Equations, Pull};
use super::peaks::Stiffness;

/// Expiries closer than this share of their time are tied no more tightly.
const LEAST_GAP: f64 = 0.001;
/// The weight of the pull toward a prior's shape.
const PRIOR_WEIGHT: f64 = 10.0;
/// The weight of the pull toward a gentle shape, which settles what nothing else does.
const ANCHOR_WEIGHT: f64 = 0.0001;
/// The weight of second differences of the curvature.
const RIPPLE: f64 = 1.0;
/// The weight of curvature in the wings.
const BEND: f64 = 0.08;
/// The weight of changes in curvature at equal log-moneyness, which smooths the local vol.
const TIME_CURVATURE: f64 = 0.09;
/// The weight of changes in shape at equal `z`, which lends a thin expiry its neighbours' shape.
const TIME_SHAPE: f64 = 0.04;

/// The rows that every expiry shares, one of each per knot.
struct KnotRows {
    /// The value, over its typical size.
    value: [Row; KNOTS],
    curvature: [Row; KNOTS],
    /// The curvature, weighted to straighten the wings.
    bend: [Row; KNOTS],
    /// The second difference of the curvature, at the inner knots.
    ripple: [Row<5>; KNOTS - 2],
}

static ROWS: LazyLock<KnotRows> = LazyLock::new(|| {
    let at_knots =
        |mix: fn(f64) -> [f64; 3]| BASIS.knots.map(|z| BASIS.row(BASIS.place(z), mix(z)));
    let curvature = at_knots(|_| [0.0, 0.0, 1.0]);
    let ripple = std::array::from_fn(|i| {
        let first = i.saturating_sub(1).min(KNOTS - 5);
        let factors = std::array::from_fn(|local| {
            let unit = std::array::from_fn(|j| f64::from(j == first + local));
            let [before, here, after] = [i, i + 1, i + 2].map(|knot| curvature[knot].apply(&unit));
            before - 2.0 * here + after
        });
        Row { first, factors }
    });
    KnotRows {
        value: at_knots(|z| [typical_size(z).recip(), 0.0, 0.0]),
        curvature,
        bend: at_knots(|z| [0.0, 0.0, (0.25 * z.abs()).min(4.0).powi(2)]),
        ripple,
    }
});

/// About how `w / θ` grows away from the money.
#[inline(always)]
pub(super) fn typical_size<V: Real>(z: V) -> V {
    z.abs() * 0.5 + 1.0
}

/// Ties an expiry to the one before it.
struct Tie {
    /// The earlier curvature at the log-moneyness of each knot, negated.
    curvature: [Row; KNOTS],
    /// Grows as the two expiries come closer.
    closeness: f64,
}

pub(super) struct Smoothing {
    tie: Option<Tie>,
    /// The shape taken where nothing else decides.
    anchor: Coefficients,
    anchor_weight: f64,
    pub(super) stiffness: Stiffness,
}

/// Receives each term's weight and residual.
trait Terms {
    fn own<const N: usize>(&mut self, row: &Row<N>, weight: f64, residual: f64);
    fn pair(&mut self, own: &Row, earlier: &Row, weight: f64, residual: f64);
}

impl Terms for f64 {
    #[inline]
    fn own<const N: usize>(&mut self, _: &Row<N>, weight: f64, residual: f64) {
        *self += weight * residual * residual;
    }

    #[inline]
    fn pair(&mut self, _: &Row, _: &Row, weight: f64, residual: f64) {
        *self += weight * residual * residual;
    }
}

impl Terms for (usize, &mut Equations) {
    #[inline]
    fn own<const N: usize>(&mut self, row: &Row<N>, weight: f64, residual: f64) {
        self.1.add(self.0, row, Pull::quadratic(weight, residual));
    }

    #[inline]
    fn pair(&mut self, own: &Row, earlier: &Row, weight: f64, residual: f64) {
        self.1.add_pair(self.0, own, earlier, Pull::quadratic(weight, residual));
    }
}

impl Smoothing {
    /// `earlier` holds the ratio of this expiry's deviation to the previous one's, and the share of
    /// this expiry's time that lies between them.
    pub(super) fn new(earlier: Option<(f64, f64)>, anchor: Coefficients, is_prior: bool) -> Self {
        let tie = earlier.map(|(stretch, gap)| Tie {
            curvature: BASIS.knots.map(|z| BASIS.row(BASIS.place(z * stretch), [0.0, 0.0, -1.0])),
            closeness: gap.max(LEAST_GAP).recip(),
        });
        Self {
            stiffness: Stiffness::default(),
            tie,
            anchor,
            anchor_weight: if is_prior { PRIOR_WEIGHT } else { ANCHOR_WEIGHT },
        }
    }

    /// Scales the anchor beyond each of two rows by the smile's ratio to it at that row.
    pub(super) fn join_anchor(&mut self, smile: &Coefficients, [low, high]: [&Row; 2]) {
        // A row's point lies between its second and third knots.
        let wings = [(low, 0..low.first + 2), (high, high.first + 2..KNOTS)];
        let wings = wings.map(|(row, knots)| (row.apply(smile) / row.apply(&self.anchor), knots));
        for (ratio, knots) in wings.into_iter().filter(|wing| wing.0 > 0.0 && wing.0.is_finite()) {
            self.anchor[knots].iter_mut().for_each(|value| *value *= ratio);
        }
    }

    pub(super) fn cost(&self, own: &Coefficients, earlier: &Coefficients) -> f64 {
        let mut cost = 0.0;
        self.visit(own, earlier, &mut cost);
        cost
    }

    pub(super) fn linearise(
        &self,
        expiry: usize,
        own: &Coefficients,
        earlier: &Coefficients,
        equations: &mut Equations,
    ) {
        self.visit(own, earlier, &mut (expiry, equations));
    }

    #[inline]
    fn visit(&self, own: &Coefficients, earlier: &Coefficients, terms: &mut impl Terms) {
        let rows = &*ROWS;
        for (row, factor) in rows.ripple.iter().zip(&self.stiffness.factors[1..]) {
            terms.own(row, RIPPLE * factor, row.apply(own));
        }
        for row in &rows.bend {
            terms.own(row, BEND, row.apply(own));
        }
        for (first, z) in BASIS.knots.into_iter().enumerate() {
            let scale = typical_size(z).recip();
            terms.own(
                &Row { first, factors: [scale] },
                self.anchor_weight,
                scale * (own[first] - self.anchor[first]),
            );
        }
        let Some(tie) = &self.tie else { return };
        let curvature = TIME_CURVATURE * tie.closeness;
        for (row, before) in rows.curvature.iter().zip(&tie.curvature) {
            terms.pair(row, before, curvature, row.apply(own) + before.apply(earlier));
        }
        let shape = TIME_SHAPE * tie.closeness;
        for row in &rows.value {
            terms.pair(row, &row.scaled(-1.0), shape, row.apply(own) - row.apply(earlier));
        }
    }
}
