//! The default fitter: splines in total variance, fitted to all expiries together and then proved
//! free of arbitrage.

mod bands;
mod basis;
mod constraints;
mod equations;
mod misfit;
mod peaks;
mod problem;
mod smoothing;
mod solver;

use basis::Coefficients;
use constraints::Conditions;
use problem::Problem;
use serde::{Deserialize, Serialize};
use solver::Solver;
use vol_arb::{Verdict, prove};
use vol_core::{Error, Market, Result, TermStructure};
use vol_param::SplineSurface;

use crate::{Calibration, Convergence, Fitter, ModelSurface, Settings};

/// The first sketch trusts no quote to better than this share of its variance.
const FIRST_PRECISION: f64 = 0.02;
/// The same for the second sketch.
const SECOND_PRECISION: f64 = 0.003;
/// The second sketch counts a quote less once the first misses it by this many half-spreads.
const SECOND_REACH: f64 = 3.0;
const MAX_ITERATIONS: usize = 150;
/// How often a failed proof sends the fit back to the solver.
const MAX_PROOFS: i32 = 12;
/// The shares of a safe surface that are tried in turn when the fit can't be proved.
const FALLBACK_SHARES: [f64; 7] = [0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 1.0];

/// Fits a [`SplineSurface`] inside the bid-ask spreads, and proves it free of static arbitrage.
///
/// It weighs each quote by its spread and the user's weight, and lets stale quotes go.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SplineFitter {}

impl Fitter for SplineFitter {
    type Surface = SplineSurface;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&SplineSurface>,
    ) -> Result<Calibration<SplineSurface>> {
        let butterfly = !settings.allow_arbitrage;
        let calendar = butterfly && market.term_structure == TermStructure::OneUnderlying;
        let problem = Problem::new(market, Conditions { butterfly, calendar })?;
        let mut solver = problem.solver(prior)?;
        if prior.is_some() && !solver.is_far_off() {
            solver.nudge();
        } else {
            let sketches = [(FIRST_PRECISION, f64::INFINITY), (SECOND_PRECISION, SECOND_REACH)];
            for (precision, reach) in sketches {
                solver.sketch(precision, reach);
                if prior.is_some() {
                    solver.join_anchors();
                }
            }
        }
        let mut calibration = if settings.allow_arbitrage {
            settle(&problem, &mut solver)?
        } else {
            settle_and_prove(&problem, &mut solver, market.term_structure)?
        };
        calibration.skipped = problem.skipped;
        if settings.tunes_engine() {
            calibration.warnings.push("The spline model weighs quotes by their spreads; it ignores the choice of error, weights, loss and optimiser.".into());
        }
        Ok(calibration)
    }
}

fn settle(problem: &Problem, solver: &mut Solver) -> Result<Calibration<SplineSurface>> {
    let has_settled = solver.descend(MAX_ITERATIONS);
    let convergence =
        if has_settled { Convergence::Converged } else { Convergence::IterationLimit };
    Ok(Calibration::new(problem.surface(&solver.smiles)?, convergence))
}

/// Adds each point at which the proof fails to the constraints, and solves again.
fn settle_and_prove(
    problem: &Problem,
    solver: &mut Solver,
    term_structure: TermStructure,
) -> Result<Calibration<SplineSurface>> {
    for round in 0..MAX_PROOFS {
        let mut calibration = settle(problem, solver)?;
        let proof = prove(&calibration.surface, term_structure);
        if proof.holds() {
            calibration.verdict = Some(proof.verdict());
            return Ok(calibration);
        }
        for failure in proof.violations.iter().chain(&proof.undecided) {
            let (expiry, moment) = problem.locate(&calibration.surface, failure);
            solver.constraints_mut(expiry).add(failure.log_moneyness, moment, 3.0_f64.powi(round));
        }
    }
    fall_back(problem, &solver.smiles, term_structure)
}

/// Blends the fit with a gentle surface, and last with a flat one, until the proof holds.
fn fall_back(
    problem: &Problem,
    fitted: &[Coefficients],
    term_structure: TermStructure,
) -> Result<Calibration<SplineSurface>> {
    let gentle = FALLBACK_SHARES.map(|share| (share, "gentle, symmetric", problem.gentle_shape()));
    for (share, name, safe) in gentle.into_iter().chain([(1.0, "flat", [1.0; _])]) {
        let blend = |smile: &Coefficients| {
            std::array::from_fn(|i| (1.0 - share) * smile[i] + share * safe[i])
        };
        let surface = problem.surface(&fitted.iter().map(blend).collect::<Vec<_>>())?;
        if prove(&surface, term_structure).holds() {
            let mut calibration = Calibration::new(surface, Convergence::Stalled);
            calibration.warnings.push(format!(
                "The best fit could not be proved free of arbitrage, so it was moved {}% of the way to {name} smiles.",
                100.0 * share
            ));
            return Ok(calibration);
        }
    }
    Err(Error::NoSolution(
        "no spline surface at these quotes' levels can be proved free of arbitrage".into(),
    ))
}

impl ModelSurface for SplineSurface {
    fn verdict(&self, _times: &[f64], term_structure: TermStructure) -> Verdict {
        prove(self, term_structure).verdict()
    }
}
