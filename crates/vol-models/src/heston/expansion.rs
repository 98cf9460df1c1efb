//! The expansion of Benhamou, Gobet and Miri (2010).

use vol_core::{Error, OptionType, Result, normalised, require};

use super::riccati::Stretch;
use crate::fourier::intrinsic;

/// Below this `κ × length` the closed forms cancel, and the equations are stepped instead.
const SHORT: f64 = 0.1;
const RUNGE_KUTTA_STEPS: usize = 32;

/// One expiry's prices to second order in the volatility of variance: Black's price and four of its
/// derivatives. The error is of third order, and reaches tens of basis points of vol at the `ξ` of an
/// equity index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expansion {
    total_variance: f64,
    a1: f64,
    a2: f64,
    b0: f64,
}

/// The paper's nested integrals solve a linear system. `m` is the mean variance, `y` its integral,
/// and `p`, `q`, `r`, `f` the inner integrals: `[m, y, p, a1, q, a2, r, f, b0]`.
type State = [f64; 9];

impl Expansion {
    /// The expansion over these stretches, the earliest first.
    pub(super) fn new(v0: f64, stretches: impl Iterator<Item = Stretch>) -> Self {
        let mut state = State::default();
        state[0] = v0;
        for stretch in stretches {
            let is_short = stretch.kappa * stretch.length < SHORT;
            state = if is_short { stepped(state, stretch) } else { exact(state, stretch) };
        }
        let [_, total_variance, _, a1, _, a2, _, _, b0] = state;
        Self { total_variance, a1, a2, b0 }
    }

    /// The option's price, undiscounted and per unit of forward.
    ///
    /// # Errors
    /// If the log-moneyness is not finite, or so far out that the expansion falls below intrinsic
    /// value.
    pub fn price(&self, option_type: OptionType, log_moneyness: f64) -> Result<f64> {
        let k = require::finite("log_moneyness", log_moneyness)?;
        let total_vol = self.total_variance.sqrt();
        let by_variance = 0.5 * normalised::vega(k, total_vol) / total_vol;
        let outside = normalised::price(k, total_vol) + by_variance * self.variance_shift(k);
        if !(outside >= 0.0) {
            let message = format!("the expansion gives a negative price at log-moneyness {k}");
            return Err(Error::NoSolution(message));
        }
        Ok(intrinsic(k, option_type) + outside)
    }

    /// The implied total variance, expanded to the same order. It is a parabola in log-moneyness,
    /// and far from the money it may be negative.
    pub fn total_variance(&self, log_moneyness: f64) -> f64 {
        let [g1, g2, ..] = self.hermite(log_moneyness);
        let second_order = 0.25 * (self.a1 * g1).powi(2) * (g2 - g1);
        self.total_variance + self.variance_shift(log_moneyness) - second_order
    }

    /// The correction to Black's price, over that price's derivative in total variance.
    fn variance_shift(&self, log_moneyness: f64) -> f64 {
        let [g1, g2, g3, g4] = self.hermite(log_moneyness);
        let Self { a1, a2, b0, .. } = *self;
        a1 * g1 + a2 * g2 + 0.5 * b0 * (g2 - g1) + 0.25 * a1 * a1 * (g4 - g3)
    }

    /// The first four derivatives in `ln F` of that derivative, each over it.
    fn hermite(&self, log_moneyness: f64) -> [f64; 4] {
        let precision = self.total_variance.recip();
        let g1 = log_moneyness * precision + 0.5;
        let g2 = g1 * g1 - precision;
        let g3 = g1 * (g2 - 2.0 * precision);
        [g1, g2, g3, g1 * g3 - 3.0 * precision * g2]
    }
}

fn exact([m, y, p, a1, q, a2, r, f, b0]: State, stretch: Stretch) -> State {
    let Stretch { length: h, kappa, theta, xi, rho } = stretch;
    let (c, xi_squared, excess, decay) = (rho * xi, xi * xi, m - theta, (-kappa * h).exp());
    let span = (1.0 - decay) / kappa;
    let dy = theta * h + excess * span;
    let p1 = p * decay + c * (theta * span + excess * h * decay);
    let q1 = (q + c * p * h) * decay
        + c * c * (theta * (span - h * decay) / kappa + 0.5 * excess * h * h * decay);
    let r1 = r * decay * decay + xi_squared * span * (0.5 * theta * (1.0 + decay) + excess * decay);
    let f1 = (f + r * span) * decay
        + xi_squared * (0.5 * theta * span * span + excess * decay * (h - span) / kappa);
    let da1 = (c * dy - (p1 - p)) / kappa;
    let da2 = (c * da1 - (q1 - q)) / kappa;
    let db0 = ((xi_squared * dy - (r1 - r)) / (2.0 * kappa) - (f1 - f)) / kappa;
    [theta + excess * decay, y + dy, p1, a1 + da1, q1, a2 + da2, r1, f1, b0 + db0]
}

fn stepped(mut state: State, stretch: Stretch) -> State {
    let Stretch { length, kappa, theta, xi, rho } = stretch;
    let (c, step) = (rho * xi, length / RUNGE_KUTTA_STEPS as f64);
    let slope = |[m, _, p, _, q, _, r, f, _]: State| {
        let (dp, dq, dr) = (c * m - kappa * p, c * p - kappa * q, xi * xi * m - 2.0 * kappa * r);
        [kappa * (theta - m), m, dp, p, dq, q, dr, r - kappa * f, f]
    };
    for _ in 0..RUNGE_KUTTA_STEPS {
        // On a linear system the classical rule is this nested Taylor polynomial.
        state = [4.0, 3.0, 2.0, 1.0].iter().fold(state, |inner, order| {
            let slope = slope(inner);
            std::array::from_fn(|i| state[i] + step / order * slope[i])
        });
    }
    state
}
