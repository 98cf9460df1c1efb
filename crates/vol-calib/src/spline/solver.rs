//! Minimises misfit, roughness and penalties over all expiries, by damped Gauss-Newton steps.
//!
//! Only neighbouring expiries couple, so the equations are banded, and expiries that have settled
//! are left alone until a neighbour moves.

use std::ops::Range;

use super::basis::{Coefficients, KNOTS};
use super::constraints::Constraints;
use super::equations::Equations;
use super::misfit::Misfit;
use super::smoothing::Smoothing;

/// Penalties stiffen once a step gains less than this many tolerances.
const STIFFEN_GAIN: f64 = 3.0;
/// A rejected step shrinks to no less than this share.
const BACKTRACK: f64 = 0.2;
/// An expiry has settled when a step would gain less than this.
const TOLERANCE: f64 = 0.08;
/// The first steps are taken whole even if the cost rises: the next one mends the conditions that they cross.
const BOLD_STEPS: usize = 8;
/// A start that is far from this share of the quotes is sketched anew.
const FAR_OFF_SHARE: f64 = 0.2;
/// A condition holds a nudge back if it has fewer margins than this to spare.
const NUDGE_SLACK: f64 = 2.0;
/// About the share of a nudge's gain that it leaves, because the objective is not quite quadratic.
const NUDGE_REMAINDER: f64 = 0.005;
const MAX_BACKTRACKS: usize = 8;
/// The widest term on one expiry spans five coefficients.
const OWN_BANDWIDTH: usize = 4;

/// The terms of the objective that belong to one expiry.
pub(super) struct Objective {
    pub(super) level: f64,
    pub(super) bandwidth: usize,
    pub(super) misfit: Misfit,
    pub(super) smoothing: Smoothing,
    pub(super) constraints: Constraints,
}

/// An objective's value.
#[derive(Clone, Copy)]
struct Cost {
    total: f64,
    /// The part from the edges of the spreads.
    edges: f64,
    /// The part from the conditions.
    penalties: f64,
}

pub(super) struct Solver {
    objectives: Vec<Objective>,
    pub(super) smiles: Vec<Coefficients>,
    /// Each objective's value, if it is up to date.
    costs: Vec<Option<Cost>>,
    is_moving: Vec<bool>,
    equations: Equations,
}

impl Solver {
    pub(super) fn new(objectives: Vec<Objective>, smiles: Vec<Coefficients>) -> Self {
        let (costs, is_moving) = (vec![None; smiles.len()], vec![true; smiles.len()]);
        Self { objectives, smiles, costs, is_moving, equations: Equations::default() }
    }

    /// One step toward the mids, with no regard for arbitrage.
    pub(super) fn sketch(&mut self, precision: f64, reach: f64) {
        self.reset_equations(0..self.smiles.len());
        for (j, objective) in self.objectives.iter().enumerate() {
            let (own, earlier) = (&self.smiles[j], &self.smiles[j.saturating_sub(1)]);
            objective.misfit.linearise_roughly(j, own, precision, reach, &mut self.equations);
            objective.smoothing.linearise(j, own, earlier, &mut self.equations);
        }
        for (x, step) in self
            .smiles
            .as_flattened_mut()
            .iter_mut()
            .zip(self.equations.solve().unwrap_or_default())
        {
            *x += step;
        }
    }

    /// Whether the start misses so many quotes that a sketch would be a better one.
    pub(super) fn is_far_off(&self) -> bool {
        let shares = self
            .objectives
            .iter()
            .zip(&self.smiles)
            .map(|(objective, smile)| objective.misfit.share_far_off(smile));
        shares.sum::<f64>() > FAR_OFF_SHARE * self.smiles.len() as f64
    }

    /// Moves the wings that each smile is pulled toward to where its quotes now end. Left where they
    /// were, they would bend the smile to the edge of the outermost spreads.
    pub(super) fn join_anchors(&mut self) {
        for (objective, smile) in self.objectives.iter_mut().zip(&self.smiles) {
            if let Some(ends) = objective.misfit.outermost_rows() {
                objective.smoothing.join_anchor(smile, ends);
            }
        }
    }

    /// One cheap step from a start that is near the quotes: each expiry moves as if its neighbours
    /// stood still, and the conditions that it nearly breaks hold it back.
    ///
    /// Between the edges of the spreads and conditions the objective is all but quadratic, so only
    /// an expiry that meets one of those, or has moved far, is left for the descent.
    pub(super) fn nudge(&mut self) {
        let count = self.smiles.len();
        let before: Vec<Cost> = (0..count).map(|j| self.cost(j, NUDGE_SLACK)).collect();
        self.costs = before.iter().copied().map(Some).collect();
        self.equations.reset_apart(0..count, OWN_BANDWIDTH);
        let (start, mut gains) = (self.smiles.clone(), vec![0.0; count]);
        self.step(true, &mut gains);
        if self.smiles == start {
            return;
        }
        for ((gain, before), after) in gains.iter_mut().zip(before).zip(self.costs.iter().flatten())
        {
            *gain =
                NUDGE_REMAINDER * *gain + after.edges + (after.penalties - before.penalties).abs();
        }
        let was_moving = std::mem::replace(&mut self.is_moving, vec![false; count]);
        self.review(&was_moving, &gains, false);
    }

    /// An expiry's constraints, which the next descent will look at again.
    pub(super) fn constraints_mut(&mut self, expiry: usize) -> &mut Constraints {
        self.wake(expiry);
        &mut self.objectives[expiry].constraints
    }

    fn reset_equations(&mut self, run: Range<usize>) {
        let coupled =
            self.objectives[run.start + 1..run.end].iter().map(|objective| objective.bandwidth);
        self.equations.reset(run, coupled.fold(OWN_BANDWIDTH, usize::max));
    }

    fn wake(&mut self, expiry: usize) {
        self.costs[expiry] = None;
        let end = (expiry + 2).min(self.smiles.len());
        self.is_moving[expiry.saturating_sub(2)..end].fill(true);
    }

    /// Descends until every expiry has settled, and returns whether they did in time.
    pub(super) fn descend(&mut self, max_iterations: usize) -> bool {
        let count = self.smiles.len();
        for iteration in 0..max_iterations {
            let was_moving = std::mem::replace(&mut self.is_moving, vec![false; count]);
            let mut gains = vec![0.0; count];
            let mut start = 0;
            for run in was_moving.chunk_by(|a, b| a == b) {
                if run[0] {
                    self.reset_equations(start..start + run.len());
                    self.step(iteration < BOLD_STEPS, &mut gains);
                }
                start += run.len();
            }
            self.review(&was_moving, &gains, iteration % 4 == 3);
            if !self.is_moving.contains(&true) {
                return true;
            }
        }
        false
    }

    /// Decides which expiries move next, and tightens the objectives of those that have come to rest.
    fn review(&mut self, was_moving: &[bool], gains: &[f64], stiffens_all: bool) {
        let count = self.smiles.len();
        for j in 0..count {
            if gains[j] > TOLERANCE {
                self.is_moving[j.saturating_sub(1)..(j + 2).min(count)].fill(true);
            }
            let (own, earlier) = (&self.smiles[j], &self.smiles[j.saturating_sub(1)]);
            let is_due = gains[j] < STIFFEN_GAIN * TOLERANCE || stiffens_all;
            let Objective { level, misfit, smoothing, constraints, .. } = &mut self.objectives[j];
            let has_settled = was_moving[j] && gains[j] <= TOLERANCE;
            if (is_due && constraints.stiffen(own, earlier))
                || (has_settled
                    && (smoothing.stiffness.adapt(own, *level, || misfit.soften())
                        || misfit.sharpen(own)))
            {
                self.wake(j);
            }
        }
    }

    /// Conditions with less than `slack` margins to spare are watched from now on.
    fn cost(&mut self, expiry: usize, slack: f64) -> Cost {
        let (own, earlier) = (&self.smiles[expiry], &self.smiles[expiry.saturating_sub(1)]);
        let Objective { misfit, smoothing, constraints, .. } = &mut self.objectives[expiry];
        let ((misfit, edges), penalties) =
            (misfit.cost(own), constraints.cost(own, earlier, slack));
        Cost { total: misfit + smoothing.cost(own, earlier) + penalties, edges, penalties }
    }

    /// Moves the equations' run of expiries, downhill unless bold, and notes how much each still had
    /// to gain.
    fn step(&mut self, is_bold: bool, gains: &mut [f64]) {
        let run = self.equations.run();
        // The next expiry's terms hold the last of the run too.
        let affected = run.start..(run.end + 1).min(self.smiles.len());
        let mut before = Vec::with_capacity(affected.len());
        for j in affected.clone() {
            let cost = self.costs[j].unwrap_or_else(|| self.cost(j, 0.0));
            self.costs[j] = Some(cost);
            before.push(cost);
            let (own, earlier) = (&self.smiles[j], &self.smiles[j.saturating_sub(1)]);
            let Objective { misfit, smoothing, constraints, .. } = &mut self.objectives[j];
            if j < run.end {
                misfit.linearise(j, own, &mut self.equations);
            }
            smoothing.linearise(j, own, earlier, &mut self.equations);
            constraints.linearise(j, own, earlier, &mut self.equations);
        }
        let Some(step) = self.equations.solve() else { return };
        let mut expected = 0.0;
        for (j, (step, descent)) in
            run.clone().zip(step.chunks(KNOTS).zip(self.equations.descent.chunks(KNOTS)))
        {
            let gain: f64 = step.iter().zip(descent).map(|(a, b)| a * b).sum();
            gains[j] = gain.abs();
            expected += gain;
        }
        let (origin, start) = (self.smiles[run.clone()].to_vec(), total(&before));
        let mut length = 1.0;
        for _ in 0..MAX_BACKTRACKS {
            let moved = self.smiles[run.clone()].as_flattened_mut();
            for ((x, from), step) in moved.iter_mut().zip(origin.as_flattened()).zip(&step) {
                *x = from + length * step;
            }
            let after: Vec<Cost> = affected.clone().map(|j| self.cost(j, 0.0)).collect();
            let change = total(&after) - start;
            if change <= 0.0 || (is_bold && change.is_finite()) {
                for (j, (after, before)) in affected.zip(after.into_iter().zip(before)) {
                    self.costs[j] = Some(after);
                    if change > 0.0 {
                        gains[j] = gains[j].max(after.total - before.total);
                    }
                }
                return;
            }
            // The lowest point of the parabola with this slope at the start and this change.
            let lowest = expected * length / (change + 2.0 * expected * length);
            length *= if lowest > BACKTRACK { lowest.min(0.5) } else { BACKTRACK };
        }
        self.smiles[run.clone()].copy_from_slice(&origin);
        gains[run].fill(0.0);
    }
}

fn total(costs: &[Cost]) -> f64 {
    costs.iter().map(|cost| cost.total).sum()
}
