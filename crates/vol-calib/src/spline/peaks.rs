//! Tells a second peak of the density that noise made from one that the quotes insist on.
//!
//! Smoothing starts light. Around a second peak it is stiffened until the peak goes. A peak that
//! outlasts the stiffest smoothing is real, as before earnings, and gets the light smoothing back.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use vol_math::simd::{self, Kernel, MAX_LANES, Real};

use super::basis::{BASIS, Coefficients, KNOTS, Place};
use super::constraints::durrleman;

/// The stiffest smoothing, over the lightest.
const MAX_STIFFNESS: f64 = 36.0;
/// The factor of each stiffening.
const STIFFENING: f64 = 3.5;
/// Smoothing is stiffened this many knots to each side of a peak.
const STIFFENED_KNOTS: usize = 2;
/// A lesser peak counts once it rises by this share of the highest.
const LEAST_PROMINENCE: f64 = 0.003;
/// Points per knot interval at which the density is looked at.
const POINTS: usize = 6;
/// No peak is looked for beyond this many deviations.
const REACH: f64 = 12.0;

/// The factor on each knot's smoothing.
pub(super) struct Stiffness {
    pub(super) factors: [f64; KNOTS],
    is_settled: bool,
}

impl Default for Stiffness {
    fn default() -> Self {
        Self { factors: [1.0; KNOTS], is_settled: false }
    }
}

impl Stiffness {
    /// Reacts to the peaks of a fitted smile, and returns whether the smoothing has changed.
    /// Before it takes a peak as real it calls `soften`, which says if the quotes now pull less.
    pub(super) fn adapt(
        &mut self,
        smile: &Coefficients,
        level: f64,
        soften: impl FnOnce() -> bool,
    ) -> bool {
        if self.is_settled {
            return false;
        }
        let Some(knots) = second_peak(smile, level) else { return false };
        if self.factors[knots.clone()].iter().all(|&factor| factor >= MAX_STIFFNESS) {
            if !soften() {
                *self = Self { is_settled: true, ..Self::default() };
            }
            return true;
        }
        let reach = STIFFENED_KNOTS;
        let around = knots.start().saturating_sub(reach)..(knots.end() + reach + 1).min(KNOTS);
        for factor in &mut self.factors[around] {
            *factor = (*factor * STIFFENING).min(MAX_STIFFNESS);
        }
        true
    }
}

/// A point at which the density is looked at.
struct Point {
    z: f64,
    place: Place,
    nearest_knot: usize,
}

static GRID: LazyLock<Vec<Point>> = LazyLock::new(|| {
    let intervals = BASIS.knots.windows(2).enumerate().filter(|(_, ends)| ends[0].abs() < REACH);
    let points = intervals.flat_map(|(knot, ends)| {
        (0..POINTS).map(move |i| {
            let z = ends[0] + (ends[1] - ends[0]) * i as f64 / POINTS as f64;
            Point { z, place: BASIS.place(z), nearest_knot: knot + usize::from(2 * i > POINTS) }
        })
    });
    points.collect()
});

/// A multiple of the density at each point of the grid, and zero where it is negative.
struct Densities<'a> {
    smile: &'a Coefficients,
    level: f64,
}

impl Kernel for Densities<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<V: Real>(self) -> Vec<f64> {
        let pieces = BASIS.pieces(self.smile);
        let size = GRID.len().next_multiple_of(MAX_LANES);
        let mut columns = [[1.0; (KNOTS * POINTS).next_multiple_of(MAX_LANES)]; 4];
        for (i, point) in GRID.iter().enumerate() {
            columns[0][i] = point.z;
            [columns[1][i], columns[2][i], columns[3][i]] = pieces.at(point.place);
        }
        let mut densities = vec![0.0; size];
        for i in (0..size).step_by(V::LANES) {
            let (z, value) = (V::load(&columns[0][i..]), V::load(&columns[1][i..]));
            let smile = [value, V::load(&columns[2][i..]), V::load(&columns[3][i..])];
            let distance = z + value * (0.5 * self.level.sqrt());
            let normal = (distance * distance / value * -0.5).exp() / value.sqrt();
            let density = durrleman(z, self.level, 1.0, smile).0 * normal;
            V::select(density.greater_than(0.0), density, 0.0).store(&mut densities[i..]);
        }
        densities.truncate(GRID.len());
        densities
    }
}

/// The knots from the most prominent lesser peak to the trough that sets it apart.
fn second_peak(smile: &Coefficients, level: f64) -> Option<RangeInclusive<usize>> {
    let densities = simd::dispatch(Densities { smile, level });
    let highest = densities.iter().fold(0.0, |highest, &x| if x > highest { x } else { highest });
    let mode = densities.iter().rposition(|&density| density == highest)?;
    let (mut prominence, mut found) = (LEAST_PROMINENCE * highest, None);
    let mut visit = |trough: usize, point: usize| {
        let rise = densities[point] - densities[trough];
        if rise > prominence {
            (prominence, found) = (rise, Some([point.min(trough), point.max(trough)]));
        }
        if rise < 0.0 { point } else { trough }
    };
    (mode..densities.len()).fold(mode, &mut visit);
    (0..mode).rev().fold(mode, &mut visit);
    found.map(|[from, to]| GRID[from].nearest_knot..=GRID[to].nearest_knot)
}
