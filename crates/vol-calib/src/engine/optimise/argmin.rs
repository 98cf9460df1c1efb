//! Nelder-Mead and L-BFGS, from the argmin crate.
//!
//! Both are unconstrained. So each parameter is the sine of an angle, stretched over its range, and
//! the constraints are a penalty, after which the answer is moved to the nearest feasible point.

use std::cell::{Cell, RefCell};

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::neldermead::NelderMead;
use argmin::solver::quasinewton::LBFGS;
use vol_core::Result;

use super::evolution::{position, share, stretch};
use super::{Bounds, Derivatives, EXACT, Minimum, Objective, marquardt};
use crate::Convergence;

/// Either method can stop early, so it is restarted until a run gains less than this share.
const TOLERANCE: f64 = 1e-6;
const MAX_RUNS: usize = 12;
/// The cost of a unit violation, and of an undefined point, in costs at the start of the run.
const PENALTY: f64 = 1e4;
/// The side of the first simplex, in radians.
const SIMPLEX_SIDE: f64 = 0.05;
/// Keeps a start off the bounds, where the sine has no slope.
const MAX_SINE: f64 = 1.0 - 1e-9;
const EVALUATIONS_PER_ITERATION: usize = 30;
const HISTORY: usize = 20;

/// The objective in angles, over its value at the start. It remembers the best point that it sees,
/// which a failed line search would lose.
struct Unbounded<'a> {
    objective: &'a dyn Objective,
    bounds: &'a Bounds,
    unit: f64,
    /// The evaluations left: argmin's line search has no limit of its own.
    budget: Cell<usize>,
    best: RefCell<(f64, Vec<f64>)>,
}

impl Unbounded<'_> {
    fn spend(&self) -> Result<&Self, Error> {
        self.budget
            .set(self.budget.get().checked_sub(1).ok_or_else(|| Error::msg("out of evaluations"))?);
        Ok(self)
    }

    fn evaluate(&self, angles: &[f64], wanted: Derivatives) -> (f64, Vec<f64>) {
        let at = |(&range, angle): (_, &f64)| position(range, 0.5 + 0.5 * angle.sin());
        let point: Vec<f64> = self.bounds.iter().zip(angles).map(at).collect();
        let undefined = (PENALTY, vec![0.0; angles.len()]);
        let Ok(normal) = self.objective.evaluate(&point, wanted) else { return undefined };
        let mut cost = normal.cost / self.unit;
        let mut gradient: Vec<f64> = normal.gradient.iter().map(|g| 2.0 * g / self.unit).collect();
        for (value, slopes) in self.objective.constraints(&point).iter().filter(|c| !(c.0 >= 0.0)) {
            cost += PENALTY * value * value;
            gradient.iter_mut().zip(slopes).for_each(|(g, s)| *g += 2.0 * PENALTY * value * s);
        }
        for (i, g) in gradient.iter_mut().enumerate() {
            *g *= 0.5 * angles[i].cos() * stretch(self.bounds[i], point[i]);
        }
        if cost < self.best.borrow().0 {
            self.best.replace((cost, point));
        }
        if cost.is_finite() { (cost, gradient) } else { undefined }
    }
}

impl CostFunction for &Unbounded<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, angles: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.spend()?.evaluate(angles, Derivatives::None).0)
    }
}

impl Gradient for &Unbounded<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, angles: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.spend()?.evaluate(angles, Derivatives::Gradient).1)
    }
}

pub(super) fn nelder_mead(
    objective: &dyn Objective,
    bounds: &Bounds,
    start: Vec<f64>,
    max_iterations: usize,
) -> Result<Minimum> {
    restarted(objective, bounds, start, max_iterations, |problem, angles| {
        let mut simplex = vec![angles.clone(); angles.len() + 1];
        (0..angles.len()).for_each(|i| simplex[i][i] += SIMPLEX_SIDE);
        let solver = NelderMead::new(simplex).with_sd_tolerance(0.01 * TOLERANCE)?;
        let limit = (max_iterations as u64).saturating_mul(5);
        Executor::new(problem, solver).configure(|state| state.max_iters(limit)).run().map(drop)
    })
}

pub(super) fn lbfgs(
    objective: &dyn Objective,
    bounds: &Bounds,
    start: Vec<f64>,
    max_iterations: usize,
) -> Result<Minimum> {
    restarted(objective, bounds, start, max_iterations, |problem, angles| {
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), HISTORY)
            .with_tolerance_cost(1e-6 * TOLERANCE)?;
        let executor = Executor::new(problem, solver);
        executor
            .configure(|state| state.param(angles).max_iters(max_iterations as u64))
            .run()
            .map(drop)
    })
}

fn restarted(
    objective: &dyn Objective,
    bounds: &Bounds,
    start: Vec<f64>,
    max_iterations: usize,
    run: impl Fn(&Unbounded, Vec<f64>) -> Result<(), Error>,
) -> Result<Minimum> {
    let (mut point, normal, _) = marquardt::feasible_start(objective, bounds, start)?;
    let (mut unit, mut convergence) = (normal.cost + EXACT, Convergence::IterationLimit);
    for _ in 0..MAX_RUNS {
        let angle = |(&range, &x)| (2.0 * share(range, x) - 1.0).clamp(-MAX_SINE, MAX_SINE).asin();
        let angles = bounds.iter().zip(&point).map(angle).collect();
        let budget = Cell::new(max_iterations.saturating_mul(EVALUATIONS_PER_ITERATION));
        let problem =
            Unbounded { objective, bounds, unit, budget, best: RefCell::new((1.0, point)) };
        let outcome = run(&problem, angles);
        let remaining;
        (remaining, point) = problem.best.into_inner();
        unit *= remaining;
        if remaining > 1.0 - TOLERANCE || unit < EXACT / TOLERANCE {
            convergence = outcome.map_or(Convergence::Stalled, |()| Convergence::Converged);
            break;
        }
    }
    Minimum::near(objective, bounds, point, convergence)
}
