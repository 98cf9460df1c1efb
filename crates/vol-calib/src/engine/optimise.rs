//! Minimising an objective within bounds and constraints.

mod argmin;
mod evolution;
mod marquardt;

use vol_core::{Error, Result};
use vol_math::marquardt::{Inequalities, NormalEquations};

use crate::{Convergence, Optimiser, Settings};

/// How far below zero a constraint may end.
const FEASIBLE: f64 = 1e-9;
/// A cost, in squared vol, that is an exact fit.
const EXACT: f64 = 1e-24;
/// Two starts whose costs end within this share of each other have found the same minimum.
const AGREEMENT: f64 = 0.01;
/// A parameter within this share of a bound's size is held by it.
const AT_BOUND: f64 = 1e-7;

/// With more parameters than this, a global search has no hope of beating a model's own start.
const MAX_GLOBAL: usize = 25;

type Bounds = [(f64, f64)];

/// How much of the normal equations is worked out. The rest is left empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Derivatives {
    None,
    Gradient,
    /// The gradient too.
    Hessian,
}

/// A cost with the shape of a sum of squares.
pub(super) trait Objective: Sync {
    fn evaluate(&self, point: &[f64], wanted: Derivatives) -> Result<NormalEquations>;

    fn constraints(&self, point: &[f64]) -> Inequalities;

    /// A cost so low that another minimum could not be usefully better.
    fn negligible_cost(&self) -> f64;
}

/// Where a search ended: a point that meets the constraints.
pub(super) struct Minimum {
    pub point: Vec<f64>,
    pub normal: NormalEquations,
    pub convergence: Convergence,
}

impl Minimum {
    /// The feasible point nearest `point`.
    pub(super) fn near(
        objective: &dyn Objective,
        bounds: &Bounds,
        point: Vec<f64>,
        convergence: Convergence,
    ) -> Result<Self> {
        let (point, normal, _) = marquardt::feasible_start(objective, bounds, point)?;
        Ok(Self { point, normal, convergence })
    }

    pub(super) fn is_at_bound(&self, index: usize, bounds: &Bounds) -> bool {
        let (lower, upper) = bounds[index];
        [lower, upper].into_iter().any(|bound| {
            let size = if bound == 0.0 { AT_BOUND * (upper - lower) } else { bound.abs() };
            (self.point[index] - bound).abs() <= AT_BOUND * size
        })
    }
}

pub(super) fn minimise(
    objective: &dyn Objective,
    bounds: &Bounds,
    starts: &[Vec<f64>],
    settings: &Settings,
) -> Result<Minimum> {
    let limit = settings.max_iterations;
    let descend = |start| marquardt::descend(objective, bounds, start, limit);
    let evolve = |goal| evolution::evolve(objective, bounds, starts, settings, goal);
    let centre = [bounds.iter().map(|&range| evolution::position(range, 0.5)).collect()];
    let local_starts = if starts.is_empty() { &centre } else { starts };
    let from_starts = |search: &dyn Fn(Vec<f64>) -> Result<Minimum>| {
        best_of_starts(objective, local_starts, search)
    };
    let mut best = match settings.optimiser {
        _ if bounds.is_empty() => Minimum::near(objective, bounds, vec![], Convergence::Converged),
        Optimiser::LevenbergMarquardt => from_starts(&descend).0,
        Optimiser::NelderMead => {
            from_starts(&|x| argmin::nelder_mead(objective, bounds, x, limit)).0
        }
        Optimiser::Lbfgs => from_starts(&|x| argmin::lbfgs(objective, bounds, x, limit)).0,
        Optimiser::DifferentialEvolution => {
            let (point, convergence) = evolve(evolution::Goal::Minimum);
            Minimum::near(objective, bounds, point, convergence)
        }
        Optimiser::Auto | Optimiser::Global => {
            let (local, is_confirmed) = from_starts(&descend);
            let is_trusted = local.as_ref().is_ok_and(|best| {
                let is_inside = !(0..bounds.len()).any(|i| best.is_at_bound(i, bounds));
                is_confirmed
                    || bounds.len() > MAX_GLOBAL
                    || (best.convergence == Convergence::Converged && is_inside)
            });
            if settings.optimiser == Optimiser::Auto && is_trusted && !starts.is_empty() {
                local
            } else {
                better(local, descend(evolve(evolution::Goal::Basin).0))
            }
        }
    }?;
    if (0..bounds.len()).any(|i| best.is_at_bound(i, bounds)) {
        best.convergence = best.convergence.max(Convergence::AtBound);
    }
    Ok(best)
}

/// The best end of searches from the starts in turn, and whether it was confirmed: by a negligible
/// cost, or by two searches that agree.
fn best_of_starts(
    objective: &dyn Objective,
    starts: &[Vec<f64>],
    search: &dyn Fn(Vec<f64>) -> Result<Minimum>,
) -> (Result<Minimum>, bool) {
    let negligible = objective.negligible_cost().max(EXACT);
    let cost = |end: &Result<Minimum>| end.as_ref().map_or(f64::NAN, |end| end.normal.cost);
    let mut best = search(starts[0].clone());
    for start in &starts[1..] {
        if cost(&best) <= negligible {
            break;
        }
        let next = search(start.clone());
        let agrees = (cost(&next) - cost(&best)).abs() <= AGREEMENT * cost(&best);
        best = better(best, next);
        if agrees {
            return (best, true);
        }
    }
    let is_negligible = cost(&best) <= negligible;
    (best, is_negligible)
}

fn better(first: Result<Minimum>, second: Result<Minimum>) -> Result<Minimum> {
    match (&first, &second) {
        (Ok(a), Ok(b)) if b.normal.cost < a.normal.cost => second,
        (Err(_), Ok(_)) => second,
        _ => first,
    }
}

fn infeasible() -> Error {
    Error::NoSolution("no parameters were found that meet the model's constraints".into())
}
