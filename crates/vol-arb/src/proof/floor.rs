//! A quick lower bound on Durrleman's `g`, which settles most cells without their polynomial.
//!
//! `4g = (2 − k w′/w)² + [2w″ − w′² (1/w + 1/4)]`. Across a cell, and in a blend of two smiles,
//! `(w, w′, w″, k w′)` is a weighted mean of Bernstein control points. While their `w` is positive,
//! the ratio in the square lies between those of the points, and the bracket is concave. So neither
//! part is less than its least value at a control point.

use vol_math::ball::Ball;

/// A relative bound on the rounding of a formula below: no term is rounded more than 16 times.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// With no input larger than this, nothing overflows or is NaN, and underflow costs less than
/// [`NEGLIGIBLE`].
const LARGEST: f64 = 1e20;
const NEGLIGIBLE: f64 = 1e-60;

/// Bounds on the two parts of `4g`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    /// No less than `k w′/w`, nor than zero.
    tilt: f64,
    /// No more than the bracket.
    bend: f64,
}

impl Floor {
    /// The bound that proves nothing.
    pub(super) const UNKNOWN: Self = Self { tilt: f64::INFINITY, bend: f64::NEG_INFINITY };

    /// That of the cubic with these Taylor coefficients at `left`, up to `right`.
    #[inline]
    pub(super) fn new([a, b, c, d]: [Ball; 4], left: f64, right: f64) -> Self {
        let size = |x: Ball| x.centre.abs() + x.radius;
        if !(size(a) + size(b) + size(c) + size(d) + left.abs() + right.abs() < LARGEST) {
            return Self::UNKNOWN;
        }
        let [value, slope, curvature, tilt] =
            control_points([a.centre, b.centre, c.centre, d.centre], left, right - left);
        // Each control point is a sum of products, so the same sum of their errors bounds its
        // error. Of such sums the last point's is the largest.
        let doubt = |x: Ball| 2.0 * x.radius + ROUNDING * x.centre.abs() + NEGLIGIBLE;
        let [[.., value_error], [.., slope_error], [.., curvature_error], [.., tilt_error]] =
            control_points([doubt(a), doubt(b), doubt(c), doubt(d)], left.abs(), right - left);
        let mut floor = Self { tilt: 0.0, bend: f64::INFINITY };
        for i in 0..4 {
            let least_value = value[i] - value_error;
            if !(least_value > NEGLIGIBLE) {
                return Self::UNKNOWN;
            }
            let (inverse, steepest) = (least_value.recip(), slope[i].abs() + slope_error);
            let loss = steepest * steepest * (inverse + 0.25) * (1.0 + ROUNDING) + NEGLIGIBLE;
            floor = floor.blend(Self {
                tilt: (tilt[i] + tilt_error + NEGLIGIBLE) * inverse * (1.0 + ROUNDING),
                bend: 2.0 * (curvature[i] - curvature_error) - loss,
            });
        }
        floor
    }

    /// The bound for every blend of two smiles.
    #[inline]
    pub(super) fn blend(self, other: Self) -> Self {
        Self {
            tilt: if other.tilt > self.tilt { other.tilt } else { self.tilt },
            bend: if other.bend < self.bend { other.bend } else { self.bend },
        }
    }

    /// Whether `g` is certainly positive.
    #[inline]
    pub(super) fn is_positive(self) -> bool {
        let lean = if self.tilt < 2.0 { 2.0 - self.tilt } else { 0.0 };
        lean * lean * (1.0 - ROUNDING) + self.bend > ROUNDING
    }
}

/// The cubic Bernstein coefficients of `w`, `w′`, `w″` and `k w′` over a cell.
#[inline(always)]
fn control_points([a, b, c, d]: [f64; 4], left: f64, width: f64) -> [[f64; 4]; 4] {
    const THIRD: f64 = 1.0 / 3.0;
    let of_powers = |p0: f64, p1: f64, p2: f64, p3: f64| {
        [p0, p0 + THIRD * p1, p0 + THIRD * (2.0 * p1 + p2), p0 + p1 + p2 + p3]
    };
    let (s1, s2) = (2.0 * c * width, 3.0 * d * width * width);
    [
        of_powers(a, b * width, c * width * width, d * width * width * width),
        of_powers(b, s1, s2, 0.0),
        of_powers(2.0 * c, 6.0 * d * width, 0.0, 0.0),
        of_powers(left * b, left * s1 + width * b, left * s2 + width * s1, width * s2),
    ]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use vol_core::SmilePoint;
    use vol_math::bspline::evaluate_cubic;

    use super::*;

    fn cubic() -> impl Strategy<Value = [f64; 4]> {
        [0.02..0.2, -0.3..0.3, -0.5..0.5, -1.0..1.0]
    }

    proptest! {
        #[test]
        fn lies_below_g_in_every_blend(
            cubics in [cubic(), cubic()], left in -1.0..1.0, width in 0.001..0.2,
        ) {
            let [a, b] = cubics.map(|cubic| Floor::new(cubic.map(Ball::from), left, left + width));
            let floor = a.blend(b);
            let bound = (2.0 - floor.tilt).max(0.0).powi(2) + floor.bend;
            for (u, v) in (0..=12).flat_map(|u| (0..=6).map(move |v| (u, v))) {
                let (offset, share) = (width * f64::from(u) / 12.0, f64::from(v) / 6.0);
                let [from, to] = cubics.map(|cubic| evaluate_cubic(&cubic, offset));
                let [total_variance, slope, curvature] =
                    [0, 1, 2].map(|i| from[i] + share * (to[i] - from[i]));
                let log_moneyness = left + offset;
                let g = SmilePoint { log_moneyness, total_variance, slope, curvature }.durrleman_g();
                prop_assert!(bound <= 4.0 * g + 1e-12, "{bound} is above {}", 4.0 * g);
            }
        }
    }

    #[test]
    fn claims_nothing_within_the_doubt_of_its_input() {
        // At the top of a hump g is 1 + w″/2, which is zero when c is −1.
        let proves = |centre: f64, radius: f64| {
            let hump = [1.0.into(), 0.0.into(), Ball { centre, radius }, 0.0.into()];
            Floor::new(hump, 0.0, 1e-9).is_positive()
        };
        assert!(proves(-0.999_999, 0.0));
        assert!(!proves(-1.0, 0.0) && !proves(-0.999_999, 2e-6) && !proves(f64::NAN, 0.0));
    }
}
