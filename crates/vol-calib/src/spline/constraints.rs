//! The no-arbitrage conditions at sample points, as penalties that stiffen until they hold.

use std::sync::LazyLock;

use vol_math::simd::Real;

use super::basis::{BASIS, Coefficients, KNOTS, Pieces, Place};
use super::equations::{Equations, Pull};
use super::smoothing::typical_size;

/// Samples per knot interval.
const SAMPLES_PER_PIECE: usize = 3;
/// Total variance must grow at this share of its average rate, at least.
const GROWTH_SHARE: f64 = 0.03;
/// The first weight of a growth penalty.
const GROWTH_WEIGHT: f32 = 0.1;
/// The first weight of a butterfly penalty.
const BUTTERFLY_WEIGHT: f32 = 0.02;
/// The reciprocal of the least `g` that is wanted at a sample. It leaves room for wings whose
/// prices barely fall, as where far options trade at a floor.
const INVERSE_MARGIN: f64 = 200.0;
/// The share of a penalty's stiffness that lingers after each step in which it doesn't act.
const CONSTRAINT_MEMORY: f32 = 0.6;
/// A penalty with less memory than this is forgotten.
const FORGET: f64 = 0.005;
/// How fast a lingering stiffness falls with the distance to its condition.
const SLACK: f64 = 1.0;
/// A weight grows by this factor per margin of shortfall.
const STIFFEN: f64 = 5.0;
/// The most that a weight grows at once.
const MAX_STIFFEN: f64 = 20.0;
/// A penalty is stiffened once it has given up this share of its margin.
const TOLERATED_SHORTFALL: f64 = 0.6;
const MAX_WEIGHT: f64 = 1e7;
/// Below this share of its typical size, variance is too near zero for `g` to guide the fit.
const LEAST_VARIANCE: f64 = 0.002;
/// A butterfly penalty levels off at this many margins, where `g` is far from linear.
const BUTTERFLY_REACH: f64 = 50.0;
/// Multiples of the end knots at which the straight wings are sampled.
const WING_SAMPLES: [f64; 4] = [1.3, 2.0, 5.0, 1e4];

static SAMPLES: LazyLock<Vec<(f64, Place)>> = LazyLock::new(|| {
    let (knots, count) = (&BASIS.knots, SAMPLES_PER_PIECE);
    let inner = knots.windows(2).flat_map(|ends| {
        (0..count).map(move |i| ends[0] + (ends[1] - ends[0]) * i as f64 / count as f64)
    });
    let wings =
        WING_SAMPLES.into_iter().flat_map(|reach| [reach * knots[0], reach * knots[KNOTS - 1]]);
    inner.chain([knots[KNOTS - 1]]).chain(wings).map(|z| (z, BASIS.place(z))).collect()
});

/// The least growth of `w / θ` at the money, over a gap that is this share of the later time.
pub(super) fn least_growth(gap: f64) -> f64 {
    GROWTH_SHARE * gap + 1e-4
}

/// Which conditions the surface must meet. Total variance is always kept positive.
#[derive(Clone, Copy)]
pub(super) struct Conditions {
    pub(super) butterfly: bool,
    pub(super) calendar: bool,
}

/// A time at which the butterfly condition is sampled.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// The earlier expiry's share in the smile.
    pub(super) earlier_share: f64,
    /// After the last expiry, its variance over that at this time. Otherwise 1.
    pub(super) dilution: f64,
}

const AT_EXPIRY: Moment = Moment { earlier_share: 0.0, dilution: 1.0 };

/// The three conditions at a sample, as indices.
const GROWTH: usize = 0;
const BUTTERFLY: usize = 1;
const BUTTERFLY_NEARBY: usize = 2;

struct Sample {
    z: f64,
    own: Place,
    earlier: Place,
    nearby: Moment,
    weights: [f32; 3],
    /// How much of each penalty's stiffness lingers from when it last acted; 1 while it acts.
    memory: [f32; 3],
}

/// The conditions on one expiry, and between it and the one before.
pub(super) struct Constraints {
    samples: Vec<Sample>,
    /// The samples and conditions with some memory.
    watched: Vec<(usize, usize)>,
    conditions: Conditions,
    level: f64,
    /// The ratio of this expiry's deviation to the earlier one's.
    stretch: f64,
    /// What turns the earlier smile's value and derivatives into this expiry's units; zero if
    /// there is none.
    conversion: [f64; 3],
    growth_margin: f64,
}

impl Constraints {
    /// `earlier` is as for the smoothing.
    pub(super) fn new(
        level: f64,
        earlier: Option<(f64, f64)>,
        is_last: bool,
        conditions: Conditions,
    ) -> Self {
        let conditions =
            Conditions { calendar: conditions.calendar && earlier.is_some(), ..conditions };
        let (stretch, gap) = earlier.unwrap_or((1.0, 1.0));
        let mut constraints = Self {
            samples: Vec::with_capacity(SAMPLES.len()),
            watched: Vec::new(),
            conditions,
            level,
            stretch,
            conversion: earlier.map_or([0.0; 3], |_| [stretch.powi(-2), stretch.recip(), 1.0]),
            growth_margin: least_growth(if conditions.calendar { gap } else { 1.0 }),
        };
        let midway =
            Moment { earlier_share: if earlier.is_some() { 0.5 } else { 0.0 }, ..AT_EXPIRY };
        let later = [0.0, 0.5].map(|dilution| Moment { dilution, ..AT_EXPIRY });
        for nearby in [midway].into_iter().chain(later.into_iter().filter(|_| is_last)) {
            for &(z, own) in SAMPLES.iter() {
                constraints.push(
                    z,
                    own,
                    nearby,
                    [GROWTH_WEIGHT, BUTTERFLY_WEIGHT, BUTTERFLY_WEIGHT],
                );
            }
        }
        constraints
    }

    fn push(&mut self, z: f64, own: Place, nearby: Moment, weights: [f32; 3]) {
        let previous = self.samples.last().map_or(own, |sample| sample.earlier);
        let earlier = BASIS.place_after(previous, z * self.stretch);
        self.samples.push(Sample { z, own, earlier, nearby, weights, memory: [0.0; 3] });
    }

    /// Samples a point at which the proof failed.
    pub(super) fn add(&mut self, log_moneyness: f64, moment: Moment, weight: f64) {
        let z = log_moneyness / self.level.sqrt();
        self.push(z, BASIS.place(z), moment, [weight as f32; 3]);
    }

    #[inline]
    fn smiles(&self, sample: &Sample, own: &Pieces, earlier: &Pieces) -> [[f64; 3]; 2] {
        let before = earlier.at(sample.earlier);
        [own.at(sample.own), std::array::from_fn(|i| before[i] * self.conversion[i])]
    }

    /// How many margins the condition falls short by, and the derivatives of that in the value,
    /// slope and curvature of this smile and of the earlier one.
    #[inline(always)]
    fn shortfall(
        &self,
        sample: &Sample,
        condition: usize,
        [own, earlier]: [[f64; 3]; 2],
    ) -> (f64, [[f64; 3]; 2]) {
        if condition == GROWTH {
            let scale = (self.growth_margin * typical_size(sample.z)).recip();
            let floor = f64::from(self.conditions.calendar);
            return (
                1.0 - scale * (own[0] - floor * earlier[0]),
                [[-scale, 0.0, 0.0], [floor * scale, 0.0, 0.0]],
            );
        }
        let Moment { earlier_share, dilution } =
            if condition == BUTTERFLY { AT_EXPIRY } else { sample.nearby };
        let smile = if condition == BUTTERFLY {
            own
        } else {
            std::array::from_fn(|i| own[i] + earlier_share * (earlier[i] - own[i]))
        };
        let (g, gradient) = durrleman(sample.z, self.level, dilution, smile);
        let scale = INVERSE_MARGIN;
        (
            1.0 - scale * g,
            [1.0 - earlier_share, earlier_share].map(|share| gradient.map(|d| -scale * share * d)),
        )
    }

    /// The penalties. It watches each condition that has less than `slack` margins to spare.
    pub(super) fn cost(&mut self, own: &Coefficients, earlier: &Coefficients, slack: f64) -> f64 {
        let (own, earlier) = (BASIS.pieces(own), BASIS.pieces(earlier));
        let mut cost = 0.0;
        for index in 0..self.samples.len() {
            let sample = &self.samples[index];
            let smiles = self.smiles(sample, &own, &earlier);
            let shortfalls = [
                self.shortfall(sample, GROWTH, smiles).0,
                self.shortfall(sample, BUTTERFLY, smiles).0,
                self.shortfall(sample, BUTTERFLY_NEARBY, smiles).0,
            ];
            for (condition, shortfall) in shortfalls.into_iter().enumerate() {
                if shortfall > -slack && (condition == GROWTH || self.conditions.butterfly) {
                    let (sample, shortfall) = (&mut self.samples[index], shortfall.max(0.0));
                    let squared = if condition == GROWTH {
                        shortfall * shortfall
                    } else {
                        BUTTERFLY_REACH.powi(2) * (shortfall / BUTTERFLY_REACH).powi(2).ln_1p()
                    };
                    cost += f64::from(sample.weights[condition]) * squared;
                    if std::mem::replace(&mut sample.memory[condition], 1.0) == 0.0 {
                        self.watched.push((index, condition));
                    }
                }
            }
        }
        cost
    }

    /// Adds the penalties that [`Self::cost`] has found acting, here or lately.
    pub(super) fn linearise(
        &mut self,
        expiry: usize,
        own: &Coefficients,
        earlier: &Coefficients,
        equations: &mut Equations,
    ) {
        let (own, earlier) = (BASIS.pieces(own), BASIS.pieces(earlier));
        let mut watched = std::mem::take(&mut self.watched);
        watched.retain(|&(index, condition)| {
            let sample = &self.samples[index];
            let (shortfall, gradient) =
                self.shortfall(sample, condition, self.smiles(sample, &own, &earlier));
            let sample = &mut self.samples[index];
            let (weight, memory) =
                (f64::from(sample.weights[condition]), &mut sample.memory[condition]);
            let pull = if shortfall > 0.0 {
                let excess = if condition == GROWTH { 0.0 } else { shortfall / BUTTERFLY_REACH };
                Pull::quadratic(weight / (1.0 + excess * excess), shortfall)
            } else {
                *memory *= CONSTRAINT_MEMORY;
                if f64::from(*memory) < FORGET {
                    *memory = 0.0;
                    return false;
                }
                // Damps the step toward a condition that acted lately, the more the nearer it is.
                Pull {
                    force: 0.0,
                    stiffness: f64::from(*memory) * weight / (1.0 + SLACK * shortfall * shortfall),
                }
            };
            let row = BASIS.row(sample.own, gradient[0]);
            if expiry == 0 || condition == BUTTERFLY {
                equations.add(expiry, &row, pull);
            } else {
                let before = BASIS.row(
                    sample.earlier,
                    std::array::from_fn(|i| gradient[1][i] * self.conversion[i]),
                );
                equations.add_pair(expiry, &row, &before, pull);
            }
            true
        });
        self.watched = watched;
    }

    /// Stiffens the penalties that give way too far, and returns whether there was one.
    pub(super) fn stiffen(&mut self, own: &Coefficients, earlier: &Coefficients) -> bool {
        if self.watched.is_empty() {
            return false;
        }
        let (own, earlier) = (BASIS.pieces(own), BASIS.pieces(earlier));
        let mut has_changed = false;
        for &(index, condition) in &self.watched {
            let sample = &self.samples[index];
            if sample.memory[condition] < 1.0 {
                continue;
            }
            let shortfall =
                self.shortfall(sample, condition, self.smiles(sample, &own, &earlier)).0;
            let weight = &mut self.samples[index].weights[condition];
            if shortfall > TOLERATED_SHORTFALL && f64::from(*weight) < MAX_WEIGHT {
                *weight *= (STIFFEN * shortfall).min(MAX_STIFFEN) as f32;
                has_changed = true;
            }
        }
        has_changed
    }
}

/// Durrleman's `g` of `w = level × s(z)`, and its derivatives in `s`, `s′` and `s″`. The square in
/// it keeps its sign, which shuts out the branch on which a call rises with strike.
#[inline(always)]
pub(super) fn durrleman<V: Real>(
    z: V,
    level: f64,
    dilution: f64,
    [value, slope, curvature]: [V; 3],
) -> (V, [V; 3]) {
    let least = typical_size(z) * LEAST_VARIANCE;
    let is_clear = value.greater_than(least);
    let inverse_value = V::select(is_clear, value, least).recip();
    let inverse = inverse_value * dilution;
    let lean = V::splat(1.0) - z * 0.5 * slope * inverse;
    let spread = inverse + 0.25 * level;
    let g = lean * lean.abs() - slope * 0.25 * slope * spread + curvature * 0.5;
    let by_value = (lean.abs() * z + slope * 0.25) * slope * inverse * inverse_value;
    let by_slope = -lean.abs() * z * inverse - slope * 0.5 * spread;
    (g, [V::select(is_clear, by_value, 0.0), by_slope, V::splat(0.5)])
}

#[cfg(test)]
mod tests {
    use vol_core::SmilePoint;

    use super::*;

    #[test]
    fn durrleman_is_that_of_the_unscaled_smile_with_exact_derivatives() {
        let (z, level, smile) = (-1.7, 0.09_f64, [1.6, -0.45, 0.2]);
        for dilution in [1.0, 0.4] {
            let (g, gradient) = durrleman(z, level, dilution, smile);
            let point = SmilePoint {
                log_moneyness: z * level.sqrt(),
                total_variance: level * smile[0] / dilution,
                slope: level.sqrt() * smile[1],
                curvature: smile[2],
            };
            assert!((g - point.durrleman_g()).abs() < 1e-15);
            for i in 0..3 {
                let moved = |by: f64| {
                    durrleman(
                        z,
                        level,
                        dilution,
                        std::array::from_fn(|j| smile[j] + by * f64::from(i == j)),
                    )
                    .0
                };
                assert!((gradient[i] - (moved(1e-6) - moved(-1e-6)) / 2e-6).abs() < 1e-8);
            }
        }
    }
}
