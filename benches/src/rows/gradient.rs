//! What the gradient of a fit's objective costs, in evaluations of the objective alone.

use std::hint::black_box;
use std::time::Instant;

use volsmith::calib::engine::{SolvedObjective, inspect};
use volsmith::{Chain, FitOptions, Model};

use crate::Result;
use crate::chains::paths;
use crate::measure::{Comparison, Score};

/// The most evaluations that a gradient should cost.
const AIM: f64 = 5.0;
/// A fit may solve hundreds of problems, so each gets few runs.
const RUNS: usize = 9;
/// Beside the defaults, these options give a model many more parameters.
const LARGER: [(&str, &str, &str); 5] = [
    ("ssvi", "joint", "true"),
    ("heston-td", "max_pieces", "12"),
    ("sabr-td", "max_pieces", "12"),
    ("andreasen-huge", "max_knots", "128"),
    ("mixture", "terms", "5"),
];

/// One problem of a fit.
struct Timing {
    parameters: usize,
    gradient: f64,
    cost: f64,
    error: f64,
}

fn measure(objective: &SolvedObjective) -> vol_core::Result<Timing> {
    let point = objective.solution();
    let (mut gradient, mut cost) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..RUNS {
        let start = Instant::now();
        black_box(objective.gradient(point)?);
        let middle = Instant::now();
        black_box(objective.cost(point)?);
        cost = cost.min(middle.elapsed().as_secs_f64());
        gradient = gradient.min((middle - start).as_secs_f64());
    }
    Ok(Timing {
        parameters: point.len(),
        gradient,
        cost,
        error: error(objective).unwrap_or(f64::NAN),
    })
}

/// How far the slope along the line to the origin is from a difference, a little off the minimum.
fn error(objective: &SolvedObjective) -> vol_core::Result<f64> {
    let (share, step) = (0.99, 1e-6);
    let at = |share: f64| objective.solution().iter().map(|x| share * x).collect::<Vec<_>>();
    let slope = vol_math::dense::dot(&objective.gradient(&at(share))?, objective.solution());
    let rise = objective.cost(&at(share + step))? - objective.cost(&at(share - step))?;
    Ok((2.0 * step * slope / rise - 1.0).abs())
}

/// Each model on the engine, at the last of the largest problems that its fit solves.
pub(super) fn costs() -> Result<Vec<Comparison>> {
    let (chain, mut lines) = (Chain::read(&paths()[0])?, Vec::new());
    for name in Model::all().iter().map(Model::name) {
        let default = FitOptions::for_model(name)?;
        let larger = LARGER.iter().filter(|row| row.0 == name);
        let larger = larger.map(|row| default.clone().set(row.1, row.2));
        for options in [default.clone()].into_iter().chain(larger) {
            let (fit, timings) = inspect(|| volsmith::fit(&chain, &options), measure)?;
            fit?;
            let timings = timings.into_iter().collect::<vol_core::Result<Vec<_>>>()?;
            lines.extend(timings.iter().max_by_key(|timing| timing.parameters).map(|timing| {
                Comparison {
                    work: format!("Gradient of {name}, {} parameters", timing.parameters),
                    peer: "the objective alone".into(),
                    ours: Score { seconds: timing.gradient, error: timing.error },
                    theirs: Score { seconds: timing.cost, error: 0.0 },
                    error: "relative, from a difference",
                    target: Some(1.0 / AIM),
                }
            }));
        }
    }
    Ok(lines)
}
