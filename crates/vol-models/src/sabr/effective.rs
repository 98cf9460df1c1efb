//! The constant SABR that matches a time-dependent or mean-reverting one at one expiry.
//!
//! The idea is that of Hagan, Lesniewski and Woodward (2018). The equations match the variance,
//! skew and kurtosis of the forward to second order in the vol of vol.

use std::array::from_fn;

use vol_core::{Error, Result, require};
use vol_math::dual::{Dual, Scalar};

use super::{Sabr, SabrParams};

/// The fewest steps when something decays.
const MIN_STEPS: f64 = 16.0;
/// The longest step, in units of the fastest decay time: at first, and what each unit adds later.
const FIRST_STEP: f64 = 0.05;
const STEP_GROWTH: f64 = 0.1;
/// The longest step that the mean reversion allows, in units of its own time.
const STABLE_STEP: f64 = 0.5;
/// After this many of its own times, the mean reversion has settled to rounding.
const SETTLED: f64 = 36.0;

/// `dF = scale A F^β dW`, `dA = λ (θ − A) dt + ν A dZ`, `dW dZ = ρ dt`.
pub(super) trait Dynamics: Sync {
    /// `A(0)` and `β`.
    fn start(&self) -> (f64, f64);

    /// The coefficients at `time`; at a break, those just before it.
    fn at(&self, time: f64) -> Coefficients;

    /// `λ` and `θ`.
    fn reversion(&self) -> (f64, f64) {
        (0.0, 0.0)
    }

    /// The fastest rate at which a coefficient decays between breaks.
    fn decay(&self) -> f64 {
        0.0
    }

    /// The increasing times at which the coefficients jump.
    fn breaks(&self) -> Vec<f64> {
        Vec::new()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Coefficients {
    pub scale: f64,
    pub rho: f64,
    pub nu: f64,
}

impl Dynamics for Sabr {
    fn start(&self) -> (f64, f64) {
        (self.params.alpha, self.params.beta)
    }

    fn at(&self, _time: f64) -> Coefficients {
        Coefficients { scale: 1.0, rho: self.params.rho, nu: self.params.nu }
    }
}

/// The stretches from zero to `time` between the breaks.
pub(super) fn stretches(model: &dyn Dynamics, time: f64) -> impl Iterator<Item = (f64, f64)> {
    let ends = model.breaks().into_iter().filter(move |&end| end < time).chain([time]);
    ends.scan(0.0, |start, end| Some((std::mem::replace(start, end), end)))
}

/// Four moments of the vol and the forward, and then the four integrals that they drive.
pub(super) type State = [f64; 8];

/// One Runge-Kutta step: the times and states at which it took its four slopes.
pub(super) struct Step {
    pub length: f64,
    pub is_settled: bool,
    pub stages: [(f64, State); 4],
}

fn rates(model: &dyn Dynamics, time: f64, state: &State, is_settled: bool) -> State {
    let (Coefficients { scale, rho, nu }, (lambda, theta)) = (model.at(time), model.reversion());
    let [mean, covariance, variance, third, ..] = *state;
    let (square, link) = (scale * scale, rho * nu * scale);
    let moving = f64::from(!is_settled);
    [
        moving * lambda * (theta - mean),
        moving * (link * mean * mean - lambda * covariance),
        moving * (nu * nu * mean * mean - 2.0 * lambda * variance),
        moving * (2.0 * mean * (square * variance + 2.0 * link * covariance) - lambda * third),
        square * mean * mean,
        2.0 * square * mean * covariance,
        square * variance,
        square * (mean * third + covariance * covariance),
    ]
}

/// The classical Runge-Kutta method, whose one step is exact for constant coefficients.
pub(super) fn integrate(model: &dyn Dynamics, time: f64, mut record: impl FnMut(Step)) -> State {
    let lambda = model.reversion().0;
    let fastest = lambda.max(model.decay());
    let mut state = [0.0; 8];
    state[0] = model.start().0;
    for (mut now, end) in stretches(model, time) {
        while now < end {
            let is_settled = lambda * now > SETTLED;
            let mut next = end;
            if fastest > 0.0 && !is_settled {
                let gentle = FIRST_STEP / fastest + STEP_GROWTH * now;
                let stable = if lambda > 0.0 { STABLE_STEP / lambda } else { gentle };
                next = end.min((now + gentle.min(stable).min(time / MIN_STEPS)).max(now.next_up()));
            }
            let step = next - now;
            let stage = |time: f64, share: f64, slope: &State| {
                let moved = from_fn(|i| state[i] + share * step * slope[i]);
                ((time, moved), rates(model, time, &moved, is_settled))
            };
            let (start, first) = stage(now.next_up(), 0.0, &State::default());
            let middle = (now + 0.5 * step).max(now.next_up());
            let (early, second) = stage(middle, 0.5, &first);
            let (late, third) = stage(middle, 0.5, &second);
            let (finish, fourth) = stage(next, 1.0, &third);
            record(Step { length: step, is_settled, stages: [start, early, late, finish] });
            let slope = |i: usize| (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]) / 6.0;
            (state, now) = (from_fn(|i| state[i] + step * slope(i)), next);
        }
    }
    state
}

/// The effective `[alpha, beta, rho, nu]`, from the state's four integrals up to `time`.
pub(super) fn matched<T: Scalar>(integrals: [T; 4], beta: f64, time: T) -> Result<[T; 4]> {
    let [variance, skew, spread, kurtosis] = integrals;
    let tilt = skew / (variance * variance);
    let bend = (kurtosis / variance.powi(3) - tilt * tilt) * 3.0;
    let alpha = (variance / time * (spread / variance - bend * variance * 0.5).exp()).sqrt();
    let (rho, nu) = if kurtosis.value() == 0.0 {
        (0.0.into(), 0.0.into())
    } else {
        (tilt / bend.sqrt(), (bend * variance / time).sqrt())
    };
    if alpha.value() > 0.0 && alpha.value().is_finite() && rho.value().abs() < 1.0 {
        return Ok([alpha, beta.into(), rho, nu]);
    }
    Err(Error::NoSolution(format!(
        "no constant SABR has this model's variance, skew and kurtosis at time {}",
        time.value()
    )))
}

/// The effective parameters, with their slopes in time.
pub(super) fn parameters(model: &dyn Dynamics, time: f64) -> Result<[Dual<1>; 4]> {
    let state = integrate(model, require::positive("time", time)?, drop);
    let slopes = rates(model, time, &state, false);
    let integrals = from_fn(|i| Dual { value: state[4 + i], gradient: [slopes[4 + i]] });
    matched(integrals, model.start().1, Dual::variables([time])[0])
}

pub(super) fn model(model: &dyn Dynamics, time: f64) -> Result<Sabr> {
    constant(parameters(model, time)?)
}

pub(super) fn constant<T: Scalar>(parameters: [T; 4]) -> Result<Sabr> {
    let [alpha, beta, rho, nu] = parameters.map(T::value);
    Sabr::new(SabrParams { alpha, beta, rho, nu, shift: 0.0 })
}
