//! The quadratic program of one group of prices.
//!
//! Each price has two variables, in its own half-spreads: its move from the mid, which costs its
//! square, and its distance outside the spread, which costs so much that it is a last resort.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

use super::nodes::{Node, Nodes};
use crate::hull::Cover;

/// The cost of a half-spread outside the quote, where a move from the mid to its edge costs 1.
const OUTSIDE_COST: f64 = 1e5;
/// The same for a quote that is not trusted.
const UNTRUSTED_OUTSIDE_COST: f64 = 1e-3;
/// The cost of a squared move where there is no mid to trust. It only makes the solution unique.
const TIE_BREAK: f64 = 1e-6;
/// The solver's tolerance, whether it takes care, and its longest step, tried in turn until one
/// converges. The tolerance is tight because the costs are far apart.
///
/// With care it rescales the program and refines each step, which more than doubles the work.
/// Without, a step is good only to the solver's regularisation, which is then as small as the tolerance.
const ATTEMPTS: [(f64, bool, f64); 3] =
    [(1e-11, false, 0.99), (1e-11, true, 0.9), (1e-8, true, 0.7)];

/// `Σ coefficient × price ≤ limit`.
pub(super) struct Condition {
    pub(super) terms: Vec<(usize, f64)>,
    limit: f64,
}

impl Condition {
    /// A call is worth no more than its cover.
    pub(super) fn covered(id: usize, cover: Cover) -> Self {
        let bought = cover.options().map(|(id, amount)| (id, -amount));
        let limit = cover.0.iter().filter(|leg| leg.0.id.is_none()).map(|leg| leg.1).sum();
        Self { terms: [(id, 1.0)].into_iter().chain(bought).collect(), limit }
    }

    pub(super) fn at_least(id: usize, floor: f64) -> Self {
        Self { terms: vec![(id, -1.0)], limit: -floor }
    }

    /// The node that the condition bounds.
    pub(super) fn subject(&self) -> usize {
        self.terms[0].0
    }

    /// By how much the condition holds.
    pub(super) fn room(&self, prices: &[f64]) -> f64 {
        self.limit - self.terms.iter().map(|&(id, factor)| factor * prices[id]).sum::<f64>()
    }
}

/// Linear inequalities, as triplets and right-hand sides.
#[derive(Default)]
struct Inequalities {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    limits: Vec<f64>,
}

impl Inequalities {
    fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        if limit.is_finite() {
            for (column, value) in terms {
                self.rows.push(self.limits.len());
                self.columns.push(column);
                self.values.push(value);
            }
            self.limits.push(limit);
        }
    }
}

/// The price of each node that the conditions name; `None` if the solver fails.
pub(super) fn solve(nodes: &Nodes, conditions: &[&Condition]) -> Option<Vec<(usize, f64)>> {
    let mut ids: Vec<_> = conditions.iter().flat_map(|c| &c.terms).map(|term| term.0).collect();
    ids.sort_unstable();
    ids.dedup();
    let count = ids.len();
    let (mut squares, mut costs) = (vec![0.0; 2 * count], vec![0.0; 2 * count]);
    let mut system = Inequalities::default();
    for (shift, &id) in ids.iter().enumerate() {
        let Node { target, has_mid, bid, ask, half_spread, is_trusted, .. } = nodes.all[id];
        let outside = count + shift;
        squares[shift] = 2.0 * if has_mid && is_trusted { 1.0 } else { TIE_BREAK };
        costs[outside] = if is_trusted { OUTSIDE_COST } else { UNTRUSTED_OUTSIDE_COST };
        system.push([(shift, 1.0), (outside, -1.0)], (ask - target) / half_spread);
        system.push([(shift, -1.0), (outside, -1.0)], (target - bid) / half_spread);
        system.push([(outside, -1.0)], 0.0);
    }
    for Condition { terms, limit } in conditions {
        let size = |&(id, factor): &(usize, f64)| factor * nodes.all[id].half_spread;
        let scale = terms.iter().map(|term| size(term).abs()).fold(0.0, f64::max);
        let at_targets: f64 = terms.iter().map(|&(id, factor)| factor * nodes.all[id].target).sum();
        let column = |id: usize| ids.partition_point(|&other| other < id);
        let scaled = terms.iter().map(|term| (column(term.0), size(term) / scale));
        system.push(scaled, (limit - at_targets) / scale);
    }
    let Inequalities { rows, columns, values, limits } = system;
    let matrix = CscMatrix::new_from_triplets(limits.len(), 2 * count, rows, columns, values);
    let mut hessian = CscMatrix::identity(2 * count);
    hessian.nzval = squares;
    let cones = [NonnegativeConeT(limits.len())];
    let attempt = |&(accuracy, takes_care, max_step_fraction): &(f64, bool, f64)| {
        let defaults = DefaultSettings::default();
        let regularisation =
            if takes_care { defaults.static_regularization_constant } else { accuracy };
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: accuracy,
            tol_gap_rel: accuracy,
            tol_feas: accuracy,
            equilibrate_enable: takes_care,
            iterative_refinement_enable: takes_care,
            static_regularization_constant: regularisation,
            max_step_fraction,
            ..defaults
        };
        let mut solver =
            DefaultSolver::new(&hessian, &costs, &matrix, &limits, &cones, settings).ok()?;
        solver.solve();
        let status = solver.solution.status;
        matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then_some(solver.solution.x)
    };
    let shifts = ATTEMPTS.iter().find_map(attempt)?;
    let price =
        |(id, shift): (usize, f64)| (id, nodes.all[id].target + nodes.all[id].half_spread * shift);
    Some(ids.into_iter().zip(shifts).map(price).collect())
}
