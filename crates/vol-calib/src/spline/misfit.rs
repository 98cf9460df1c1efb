//! The cost of missing one expiry's quotes.
//!
//! A weak term draws the smile to each mid, and a strong one pushes it in from the edge of each
//! spread. Both level off, so that a stale quote is let go.

use super::bands::Band;
use super::basis::{BASIS, Coefficients, Place, Row};
use super::equations::{Equations, Pull};

/// The edge terms start this share of a half-spread inside the bid and the ask.
const EDGE_MARGIN: f64 = 0.2;
/// The weight of the pull toward the mid.
const CENTRE_WEIGHT: f64 = 0.3;
/// The weight of the push from an edge.
const EDGE_WEIGHT: f64 = 20.0;
/// The pull toward the mid levels off at this many half-spreads.
const CENTRE_REACH: f64 = 2.0;
/// The push from an edge levels off at this many half-spreads.
const EDGE_REACH: f64 = 0.25;
/// The share of an edge's stiffness that lingers after each step inside it, which damps zigzags.
const DATA_MEMORY: f64 = 0.1;
/// The weight of a mid in the first sketch, over that of an edge.
const ROUGH_WEIGHT: f64 = 0.01;
/// The softness of sharpened edges.
const SHARPENING: f64 = 0.2;

/// One strike, with its row scaled so that the band's unit is 1.
struct Observation {
    row: Row,
    /// The mid, or the only side.
    centre: f64,
    /// Where the edge terms start, from the centre.
    low: f64,
    high: f64,
    /// How far inside the band that is.
    margin: f64,
    centre_weight: f64,
    edge_weight: f64,
    /// How much of the edge term's stiffness lingers from when it last acted; 1 while it acts.
    memory: f64,
}

impl Observation {
    /// The distance from the centre, and the part of it that lies past an edge.
    #[inline]
    fn miss(&self, coefficients: &Coefficients) -> (f64, f64) {
        let miss = self.row.apply(coefficients) - self.centre;
        let inside = if miss < self.low {
            self.low
        } else if miss > self.high {
            self.high
        } else {
            miss
        };
        (miss, miss - inside)
    }
}

pub(super) struct Misfit {
    observations: Vec<Observation>,
    /// Scales the distance from an edge at which its term starts, and that at which it levels off.
    softness: f64,
    may_sharpen: bool,
}

impl Misfit {
    pub(super) fn new(bands: &[Band], level: f64, mean_weight: f64) -> Self {
        let inverse_deviation = level.sqrt().recip();
        let (basis, mut place) = (&*BASIS, Place::default());
        let observation = |band: &Band| {
            let (scale, weight) = (band.unit.recip(), band.weight / mean_weight);
            place = basis.place_after(place, band.log_moneyness * inverse_deviation);
            let row = basis.row(place, [level * scale, 0.0, 0.0]);
            let margin = EDGE_MARGIN * (0.5 * (band.high - band.low)).min(band.unit);
            let centre = if band.is_two_sided() {
                band.mid()
            } else if band.low > 0.0 {
                band.low
            } else {
                band.high
            };
            Observation {
                row,
                centre: centre * scale,
                low: (band.low + margin - centre) * scale,
                high: (band.high - margin - centre) * scale,
                margin: margin * scale,
                centre_weight: if band.is_two_sided() { CENTRE_WEIGHT * weight } else { 0.0 },
                edge_weight: EDGE_WEIGHT * weight,
                memory: 0.0,
            }
        };
        Self {
            observations: bands.iter().map(observation).collect(),
            softness: 1.0,
            may_sharpen: true,
        }
    }

    /// If a quote is missed, makes the edge terms more like a count of misses, and returns true.
    /// Quotes that leave only a sliver between them can then all be met.
    pub(super) fn sharpen(&mut self, coefficients: &Coefficients) -> bool {
        let is_missed = |observation: &Observation| {
            observation.memory == 1.0 && observation.miss(coefficients).1.abs() > observation.margin
        };
        let is_due = self.may_sharpen && self.observations.iter().any(is_missed);
        if is_due {
            self.may_sharpen = false;
            self.set_softness(SHARPENING);
        }
        is_due
    }

    /// Undoes [`Self::sharpen`] for good, and returns whether there was anything to undo.
    pub(super) fn soften(&mut self) -> bool {
        let is_sharp = self.softness < 1.0;
        self.set_softness(1.0);
        is_sharp
    }

    fn set_softness(&mut self, softness: f64) {
        let factor = softness / std::mem::replace(&mut self.softness, softness);
        for observation in &mut self.observations {
            let freed = (1.0 - factor) * observation.margin;
            (observation.low, observation.high) =
                (observation.low - freed, observation.high + freed);
            observation.margin -= freed;
            observation.edge_weight /= factor * factor;
        }
    }

    /// The share of the quotes that the smile misses by more than a spread.
    pub(super) fn share_far_off(&self, coefficients: &Coefficients) -> f64 {
        let far_off = self
            .observations
            .iter()
            .filter(|observation| observation.miss(coefficients).1.abs() > 2.0);
        far_off.count() as f64 / self.observations.len() as f64
    }

    /// The rows of the lowest and the highest two-sided strike.
    pub(super) fn outermost_rows(&self) -> Option<[&Row; 2]> {
        let two_sided = || self.observations.iter().filter(|quote| quote.centre_weight > 0.0);
        Some([&two_sided().next()?.row, &two_sided().next_back()?.row])
    }

    /// The whole cost, and the edges' part of it.
    pub(super) fn cost(&mut self, coefficients: &Coefficients) -> (f64, f64) {
        let (centre_reach, edge_reach) =
            (CENTRE_REACH.powi(2), (EDGE_REACH * self.softness).powi(2));
        let (mut cost, mut edges) = (0.0, 0.0);
        for observation in &mut self.observations {
            let (miss, excess) = observation.miss(coefficients);
            // Geman and McClure's loss, then Cauchy's.
            cost += observation.centre_weight * centre_reach * miss * miss
                / (centre_reach + miss * miss);
            if excess != 0.0 {
                let edge = observation.edge_weight
                    * edge_reach
                    * (1.0 + excess * excess / edge_reach).ln();
                (cost, edges) = (cost + edge, edges + edge);
                observation.memory = 1.0;
            }
        }
        (cost, edges)
    }

    pub(super) fn linearise(
        &mut self,
        expiry: usize,
        coefficients: &Coefficients,
        equations: &mut Equations,
    ) {
        let (centre_reach, edge_reach) =
            (CENTRE_REACH.powi(2), (EDGE_REACH * self.softness).powi(2));
        for observation in &mut self.observations {
            let (miss, excess) = observation.miss(coefficients);
            let centre =
                observation.centre_weight * (centre_reach / (centre_reach + miss * miss)).powi(2);
            let edge = if excess == 0.0 {
                observation.memory *= DATA_MEMORY;
                observation.edge_weight * observation.memory
            } else {
                observation.edge_weight * edge_reach / (edge_reach + excess * excess)
            };
            equations.add(
                expiry,
                &observation.row,
                Pull { force: centre * miss + edge * excess, stiffness: centre + edge },
            );
        }
    }

    /// Least squares on the mids, none trusted to better than a share `precision` of itself, and
    /// with those far from the smile counted less.
    pub(super) fn linearise_roughly(
        &self,
        expiry: usize,
        coefficients: &Coefficients,
        precision: f64,
        reach: f64,
        equations: &mut Equations,
    ) {
        for observation in
            self.observations.iter().filter(|observation| observation.centre_weight > 0.0)
        {
            let miss = observation.miss(coefficients).0;
            let variance = 1.0 + (precision * observation.centre).powi(2) + (miss / reach).powi(2);
            let weight = ROUGH_WEIGHT * observation.edge_weight / variance;
            equations.add(expiry, &observation.row, Pull::quadratic(weight, miss));
        }
    }
}
