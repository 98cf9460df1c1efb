//! Levenberg-Marquardt through feasible points.
//!
//! Each step minimises the damped quadratic model within the bounds and the linearised constraints.
//! Newton corrections then bring it back inside the true constraints, so whatever ends the search,
//! its answer meets them. The damping follows Nielsen (1999), on the scales of Moré (1978).

use vol_core::Result;
use vol_math::marquardt::{Damped, Inequalities, NormalEquations};

use super::{Bounds, Derivatives, EXACT, FEASIBLE, Minimum, Objective, infeasible};
use crate::Convergence;

/// The search has converged when a step promises less than this share of the cost.
const TOLERANCE: f64 = 1e-7;
/// Where no step succeeds, as at a pricer's noise, a promise below this share is convergence too.
const LOOSE_TOLERANCE: f64 = 1e-4;
const FIRST_DAMPING: f64 = 1e-4;
const MIN_DAMPING: f64 = 1e-13;
const LIGHT_DAMPING: f64 = 1e-2;
/// Up to this damping, which stands in for the curvature of the constraints, a step that promises
/// nothing shows that the projected gradient is small.
const HEAVY_DAMPING: f64 = 100.0;
const MAX_DAMPING: f64 = 1e8;
/// A parameter's scale remembers this share of its last value, so one that fades stays damped.
const SCALE_MEMORY: f64 = 0.5;
/// Crossing its whole range costs a parameter at least this squared vol, at unit damping.
const MIN_SCALE: f64 = 1e-10;
const CORRECTIONS_PER_STEP: usize = 6;
const CORRECTIONS_AT_START: usize = 25;

pub(super) fn descend(
    objective: &dyn Objective,
    bounds: &Bounds,
    start: Vec<f64>,
    max_iterations: usize,
) -> Result<Minimum> {
    let (mut point, mut normal, mut constraints) = feasible_start(objective, bounds, start)?;
    let mut scales = vec![0.0; point.len()];
    rescale(&mut scales, &normal, bounds);
    let (mut damping, mut growth) = (FIRST_DAMPING, 2.0);
    let mut convergence = Convergence::IterationLimit;
    // What the latest lightly damped step promised, as a share of the cost.
    let mut promise = f64::INFINITY;
    for _ in 0..max_iterations {
        let diagonal: Vec<f64> = scales.iter().map(|scale| damping * scale).collect();
        let damped = normal.damped(&diagonal);
        let step = damped.as_ref().and_then(|d| d.step(&ranges(&point, bounds), &constraints));
        let predicted = step.as_ref().map_or(f64::INFINITY, |step| normal.predicted_fall(step));
        if damping <= LIGHT_DAMPING {
            promise = predicted / normal.cost;
        }
        let is_spent = predicted <= TOLERANCE * normal.cost + EXACT;
        if is_spent || damping > MAX_DAMPING {
            let is_met = damping <= HEAVY_DAMPING || promise <= LOOSE_TOLERANCE;
            let is_exact = normal.cost <= EXACT / TOLERANCE;
            convergence =
                if is_met || is_exact { Convergence::Converged } else { Convergence::Stalled };
            break;
        }
        let trial = damped.zip(step).and_then(|(damped, step)| {
            let moved = advance(&point, &step, bounds);
            let (moved, constraints) =
                restore(objective, bounds, &damped, moved, CORRECTIONS_PER_STEP)?;
            Some((objective.evaluate(&moved, Derivatives::Hessian).ok()?, moved, constraints))
        });
        match trial.filter(|trial| trial.0.cost < normal.cost) {
            Some(trial) => {
                let gain = (normal.cost - trial.0.cost) / predicted;
                damping = (damping * (1.0 - (2.0 * gain - 1.0).powi(3)).max(0.1)).max(MIN_DAMPING);
                ((normal, point, constraints), growth) = (trial, 2.0);
                rescale(&mut scales, &normal, bounds);
            }
            None => (damping, growth) = (damping * 2.0 * growth, 2.0 * growth),
        }
    }
    Ok(Minimum { point, normal, convergence })
}

/// The feasible point that fits most nearly as `start` does, with its equations and constraints.
pub(super) fn feasible_start(
    objective: &dyn Objective,
    bounds: &Bounds,
    start: Vec<f64>,
) -> Result<(Vec<f64>, NormalEquations, Inequalities)> {
    let (normal, constraints) =
        (objective.evaluate(&start, Derivatives::Hessian)?, objective.constraints(&start));
    if constraints.violation() <= FEASIBLE {
        return Ok((start, normal, constraints));
    }
    let mut scales = vec![0.0; start.len()];
    rescale(&mut scales, &normal, bounds);
    let attempt = |damping: f64| {
        let damped = normal.damped(&scales.iter().map(|s| damping * s).collect::<Vec<_>>())?;
        let (point, constraints) =
            restore(objective, bounds, &damped, start.clone(), CORRECTIONS_AT_START)?;
        let normal = objective.evaluate(&point, Derivatives::Hessian).ok()?;
        Some((point, normal, constraints))
    };
    [LIGHT_DAMPING, 1.0 / LIGHT_DAMPING].into_iter().find_map(attempt).ok_or_else(infeasible)
}

fn restore(
    objective: &dyn Objective,
    bounds: &Bounds,
    metric: &Damped,
    mut point: Vec<f64>,
    corrections: usize,
) -> Option<(Vec<f64>, Inequalities)> {
    for _ in 0..=corrections {
        let constraints = objective.constraints(&point);
        match constraints.violation() {
            violation if violation <= FEASIBLE => return Some((point, constraints)),
            f64::INFINITY => return None,
            _ => {}
        }
        point = advance(&point, &metric.correction(&ranges(&point, bounds), &constraints)?, bounds);
    }
    None
}

fn rescale(scales: &mut [f64], normal: &NormalEquations, bounds: &Bounds) {
    let diagonal = normal.hessian.iter().step_by(scales.len() + 1);
    for ((scale, entry), (lower, upper)) in scales.iter_mut().zip(diagonal).zip(bounds) {
        *scale = entry.max(SCALE_MEMORY * *scale).max(MIN_SCALE / (upper - lower).powi(2));
    }
}

fn ranges(point: &[f64], bounds: &Bounds) -> Vec<(f64, f64)> {
    point.iter().zip(bounds).map(|(x, (lower, upper))| (lower - x, upper - x)).collect()
}

/// `point + step`, landing exactly on a bound that the step reaches.
fn advance(point: &[f64], step: &[f64], bounds: &Bounds) -> Vec<f64> {
    let moved = |((&x, &d), &(lower, upper)): ((&f64, &f64), &(f64, f64))| match d {
        _ if d <= lower - x => lower,
        _ if d >= upper - x => upper,
        _ => (x + d).clamp(lower, upper),
    };
    point.iter().zip(step).zip(bounds).map(moved).collect()
}
