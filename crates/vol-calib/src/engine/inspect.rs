//! A look at the objective that a fit has minimised.

use std::cell::RefCell;
use std::fmt;
use std::sync::mpsc;

use vol_core::{Error, Result};
use vol_math::marquardt::NormalEquations;

use super::optimise::{Derivatives, Objective};

type Inspector = Box<dyn Fn(&SolvedObjective)>;

thread_local! {
    static INSPECTOR: RefCell<Option<Inspector>> = const { RefCell::new(None) };
}

/// Runs `work` on a thread of its own, and shows `visit` the objective of each problem that the
/// engine solves there, to profile it or check its gradient. One fit may solve many. Returns what
/// `work` did, and what `visit` did for each.
///
/// ```
/// use vol_calib::{Fitter, SabrFitter, Settings, engine};
/// use vol_core::{Market, Slice};
///
/// let vols = [(80.0, 0.25, 0.27), (90.0, 0.21, 0.23), (100.0, 0.19, 0.21), (120.0, 0.18, 0.2)];
/// let market = Market::new(vec![Slice::from_vols(1.0, 100.0, 1.0, vols)?])?;
/// let (fit, gradients) = engine::inspect(
///     || SabrFitter::default().fit(&market, &Settings::default()),
///     |objective| objective.gradient(objective.solution()),
/// )?;
/// assert!(fit.is_ok() && gradients[0].clone()?.iter().all(|slope| slope.abs() < 1e-6));
/// # Ok::<(), vol_core::Error>(())
/// ```
///
/// # Errors
/// If the thread can't be started.
pub fn inspect<R: Send, T: Send + 'static>(
    work: impl FnOnce() -> R + Send,
    visit: impl Fn(&SolvedObjective) -> T + Send + 'static,
) -> Result<(R, Vec<T>)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let pool = pool.map_err(|cause| Error::NoSolution(format!("can't start a thread: {cause}")))?;
    let (sender, findings) = mpsc::channel();
    let output = pool.install(|| {
        INSPECTOR.set(Some(Box::new(move |objective| drop(sender.send(visit(objective))))));
        work()
    });
    Ok((output, findings.try_iter().collect()))
}

/// Shows a solved problem to this thread's inspector, if it has one.
pub(super) fn show(objective: &dyn Objective, solution: &[f64]) {
    INSPECTOR.with_borrow(|inspector| {
        inspector.iter().for_each(|visit| visit(&SolvedObjective { objective, solution }));
    });
}

/// The objective of a problem that the engine has just solved, as a function of its free parameters.
pub struct SolvedObjective<'a> {
    objective: &'a dyn Objective,
    solution: &'a [f64],
}

impl SolvedObjective<'_> {
    /// The free parameters where the search ended.
    pub fn solution(&self) -> &[f64] {
        self.solution
    }

    /// The objective at `point`, whether or not that meets the bounds and constraints.
    ///
    /// # Errors
    /// If the point has the wrong length, or the model is undefined there.
    pub fn cost(&self, point: &[f64]) -> Result<f64> {
        Ok(self.evaluate(point, Derivatives::None)?.cost)
    }

    /// The objective's gradient at `point`.
    ///
    /// # Errors
    /// As [`SolvedObjective::cost`].
    pub fn gradient(&self, point: &[f64]) -> Result<Vec<f64>> {
        let halves = self.evaluate(point, Derivatives::Gradient)?.gradient;
        Ok(halves.into_iter().map(|half| 2.0 * half).collect())
    }

    fn evaluate(&self, point: &[f64], wanted: Derivatives) -> Result<NormalEquations> {
        let (size, given) = (self.solution.len(), point.len());
        if given != size {
            return Err(Error::Inconsistent(format!("{size} parameters are free, not {given}")));
        }
        self.objective.evaluate(point, wanted)
    }
}

impl fmt::Debug for SolvedObjective<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SolvedObjective").field("solution", &self.solution).finish_non_exhaustive()
    }
}
