//! The derivatives of the effective parameters, by one sweep back through the steps that gave them.

use std::array::from_fn;

use vol_core::{Result, require};
use vol_math::dual::Dual;

use super::effective::{self, Coefficients, Dynamics, State, Step};
use super::{LambdaSabr, PiecewiseSabr, Sabr};

/// The derivatives of the effective `[alpha, beta, rho, nu]` in one number.
type Slopes = [f64; 4];

const BY_BETA: Slopes = [0.0, 1.0, 0.0, 0.0];
/// Each Runge-Kutta stage's weight in the step, and how far the next stage goes along its slope.
const STAGES: [(f64, f64); 4] =
    [(1.0 / 6.0, 0.5), (1.0 / 3.0, 0.5), (1.0 / 3.0, 1.0), (1.0 / 6.0, 0.0)];

impl LambdaSabr {
    /// [`LambdaSabr::effective`], and for each parameter in the order of their struct, the
    /// derivatives in it of that model's `alpha`, `beta`, `rho` and `nu`. With no vol of vol the
    /// last two have none, and get zeros.
    ///
    /// # Errors
    /// As [`LambdaSabr::effective`].
    #[doc(hidden)]
    pub fn effective_with_gradient(&self, time: f64) -> Result<(Sabr, Vec<[f64; 4]>)> {
        let mut gradient = vec![Slopes::default(); 6];
        let (model, by_start) = sweep(self, time, |_, [_, own @ ..]| add(&mut gradient[2..], own))?;
        (gradient[0], gradient[1]) = (by_start, BY_BETA);
        Ok((model, gradient))
    }
}

impl PiecewiseSabr {
    /// As [`LambdaSabr::effective_with_gradient`], for `beta` and then each piece's `alpha`, `rho`
    /// and `nu`. It costs the same few evaluations however many pieces there are.
    ///
    /// # Errors
    /// As [`PiecewiseSabr::effective`].
    #[doc(hidden)]
    pub fn effective_with_gradient(&self, time: f64) -> Result<(Sabr, Vec<[f64; 4]>)> {
        let mut gradient = vec![Slopes::default(); 1 + 3 * self.params().pieces.len()];
        gradient[0] = BY_BETA;
        let (model, _) = sweep(self, time, |time, [own @ .., _, _]| {
            add(&mut gradient[1 + 3 * self.index_at(time)..], own);
        })?;
        Ok((model, gradient))
    }
}

fn add<const N: usize>(sums: &mut [Slopes], terms: [Slopes; N]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = from_fn(|i| sum[i] + term[i]));
}

/// The effective model and its slopes in `A(0)`. `credit` gets each time at which the coefficients
/// were read, with the slopes in that reading of the scale, `ρ`, `ν`, `λ` and `θ`.
fn sweep(
    model: &impl Dynamics,
    time: f64,
    mut credit: impl FnMut(f64, [Slopes; 5]),
) -> Result<(Sabr, Slopes)> {
    let mut steps = Vec::with_capacity(16);
    let state = effective::integrate(model, require::positive("time", time)?, |s| steps.push(s));
    let integrals = Dual::<4>::variables(from_fn(|i| state[4 + i]));
    let parameters = effective::matched(integrals, model.start().1, time.into())?;
    // No rate reads an integral, so the slopes in those stay as they are at the end.
    let by_integrals: [Slopes; 4] = from_fn(|i| parameters.map(|output| output.gradient[i]));
    let mut by_moments = [Slopes::default(); 4];
    for Step { length, is_settled, stages } in steps.iter().rev() {
        let (after, mut by_next_stage) = (by_moments, [Slopes::default(); 4]);
        let moving = if *is_settled { 0.0 } else { *length };
        for ((time, state), (weight, reach)) in stages.iter().zip(STAGES).rev() {
            let by_rates = from_fn(|i| match i {
                0..4 => mix([(moving * weight, after[i]), (moving * reach, by_next_stage[i])]),
                _ => mix([(length * weight, by_integrals[i - 4])]),
            });
            let by_coefficients;
            (by_next_stage, by_coefficients) = pull_back(model, *time, state, by_rates);
            add(&mut by_moments, by_next_stage);
            credit(*time, by_coefficients);
        }
    }
    Ok((effective::constant(parameters)?, by_moments[0]))
}

/// The adjoint of the equations: from slopes in the rates to those in the moments and coefficients.
#[inline(always)]
fn pull_back(
    model: &impl Dynamics,
    time: f64,
    state: &State,
    by: [Slopes; 8],
) -> ([Slopes; 4], [Slopes; 5]) {
    let (Coefficients { scale, rho, nu }, (lambda, theta)) = (model.at(time), model.reversion());
    let [mean, covariance, variance, third, ..] = *state;
    let (square, link) = (scale * scale, rho * nu * scale);
    let by_mean = mix([
        (-lambda, by[0]),
        (2.0 * link * mean, by[1]),
        (2.0 * nu * nu * mean, by[2]),
        (2.0 * (square * variance + 2.0 * link * covariance), by[3]),
        (2.0 * square * mean, by[4]),
        (2.0 * square * covariance, by[5]),
        (square * third, by[7]),
    ]);
    let by_covariance = mix([
        (-lambda, by[1]),
        (4.0 * mean * link, by[3]),
        (2.0 * square * mean, by[5]),
        (2.0 * square * covariance, by[7]),
    ]);
    let by_variance = mix([(-2.0 * lambda, by[2]), (2.0 * mean * square, by[3]), (square, by[6])]);
    let by_third = mix([(-lambda, by[3]), (square * mean, by[7])]);
    let by_square = mix([
        (2.0 * mean * variance, by[3]),
        (mean * mean, by[4]),
        (2.0 * mean * covariance, by[5]),
        (variance, by[6]),
        (mean * third + covariance * covariance, by[7]),
    ]);
    let by_link = mix([(mean * mean, by[1]), (4.0 * mean * covariance, by[3])]);
    let by_coefficients = [
        mix([(2.0 * scale, by_square), (rho * nu, by_link)]),
        mix([(nu * scale, by_link)]),
        mix([(rho * scale, by_link), (2.0 * nu * mean * mean, by[2])]),
        mix([
            (theta - mean, by[0]),
            (-covariance, by[1]),
            (-2.0 * variance, by[2]),
            (-third, by[3]),
        ]),
        mix([(lambda, by[0])]),
    ];
    ([by_mean, by_covariance, by_variance, by_third], by_coefficients)
}

/// A linear combination.
#[inline(always)]
fn mix<const N: usize>(terms: [(f64, Slopes); N]) -> Slopes {
    let mut sum = [-0.0; 4];
    for (factor, slopes) in terms {
        for i in 0..4 {
            sum[i] += factor * slopes[i];
        }
    }
    sum
}
