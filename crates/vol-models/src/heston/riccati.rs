//! The solution of Heston's Riccati equations, `ln E exp(z X) = A + B v0`.
//!
//! The form is that of Albrecher, Mayer, Schoutens and Tistaert (2007), whose logarithm stays off
//! its cut, rearranged so that nothing cancels as `ξ` or `κ` goes to zero.

use vol_math::roots::brent;
use vol_math::simd::Real;

use crate::complex::Complex;
use crate::formula::Rows;

/// Stands in for zero where a ratio has a finite limit.
const TINY: f64 = 1e-100;
/// Below this size the slope of `ln(1 + x) / x` comes from its series.
const SMALL: f64 = 1e-4;

/// A stretch of time with constant parameters.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub length: f64,
    pub kappa: f64,
    pub theta: f64,
    pub xi: f64,
    pub rho: f64,
}

/// What a stretch adds to `A` and makes of `B`, and the derivatives of both in the `B` at its end.
pub(super) struct Solution<V> {
    pub level: Complex<V>,
    pub loading: Complex<V>,
    pub level_slope: Complex<V>,
    pub loading_slope: Complex<V>,
    working: Working<V>,
}

/// The steps of [`Stretch::solve`] that its adjoint needs.
struct Working<V> {
    d: Complex<V>,
    /// The `B` that the stretch tends to, and how far above it `B` starts.
    root: Complex<V>,
    gap: Complex<V>,
    /// `exp(−d × length) − 1`, and the integral of that exponential.
    change: Complex<V>,
    span: Complex<V>,
    x: Complex<V>,
    /// `1 / (1 + x)` and `ln(1 + x) / x`.
    damping: Complex<V>,
    log_ratio: Complex<V>,
    /// The integral of `B`.
    area: Complex<V>,
}

impl Stretch {
    /// Goes back through the stretch from `B = later`.
    #[inline(always)]
    pub(super) fn solve<V: Real>(&self, z: Complex<V>, later: Complex<V>) -> Solution<V> {
        let Self { length, kappa, theta, xi, rho } = *self;
        let xi_squared = xi * xi;
        let (q, b) = (z * (z - 1.0), z * (-rho * xi) + kappa);
        let d = (b * b - q * xi_squared).sqrt() + TINY;
        let root = Complex::select(
            b.dot(d).at_least(0.0),
            q / (b + d),
            (b - d) * xi_squared.max(TINY).recip(),
        );
        let change = (d * -length).exp_m1();
        let (decay, span) = (change + 1.0, -change / d);
        let x = (root - later) * span * (0.5 * xi_squared) + TINY;
        let damping = (x + 1.0).recip();
        let carried = later * (decay - root * span * (0.5 * xi_squared));
        let (gap, log_ratio) = (later - root, x.ln_1p() / x);
        let area = root * length + gap * span * log_ratio;
        Solution {
            level: area * (kappa * theta),
            loading: (q * span * 0.5 + carried) * damping,
            level_slope: span * damping * (kappa * theta),
            loading_slope: decay * damping * damping,
            working: Working { d, root, gap, change, span, x, damping, log_ratio, area },
        }
    }

    /// The adjoint of [`Stretch::solve`]: the derivatives of `level + weight × loading` in `kappa`,
    /// `theta`, `xi` and `rho`, which go to the four rows from `first_row`, and in `later`.
    #[inline(always)]
    pub(super) fn pull_back<V: Real>(
        &self,
        z: Complex<V>,
        solution: &Solution<V>,
        weight: Complex<V>,
        (rows, first_row): (&mut Rows, usize),
    ) -> Complex<V> {
        let Self { length, kappa, theta, xi, rho } = *self;
        let Working { d, root, gap, change, span, x, damping, log_ratio, area } = solution.working;
        let (q, b) = (z * (z - 1.0), z * (-rho * xi) + kappa);
        let (pull, s, per_d) = (kappa * theta, 0.5 * xi * xi, d.recip());
        let carried = weight * solution.loading_slope;
        let log_ratio_slope = Complex::select(
            x.l1_norm().less_than(SMALL),
            x * (x * -0.75 + 2.0 / 3.0) - 0.5,
            (damping - log_ratio) / x,
        );
        // The loading is `root + gap × decay × damping`, and `x` is `−gap × span × s`.
        let by_root = weight * (x * (x + 2.0) - change) * damping * damping - solution.level_slope
            + pull * length;
        let by_span = gap * (damping * pull + carried * gap * s);
        let timed = (change + 1.0) * length;
        let by_d = by_span * (timed - span) * per_d - weight * gap * damping * timed;
        let by_b = (by_d * b - by_root * root) * per_d;
        let by_s = gap * gap * span * (carried - span * log_ratio_slope * pull)
            + (by_root * root * root - by_d * q) * per_d;
        let by_link = -(by_b * z);
        rows.set(first_row, area * theta + by_b);
        rows.set(first_row + 1, area * kappa);
        rows.set(first_row + 2, by_link * rho + by_s * xi);
        rows.set(first_row + 3, by_link * xi);
        solution.level_slope + carried
    }

    /// One over the time in which `B` would blow up from `later`, at a real power; zero if it never
    /// does (Andersen and Piterbarg 2007).
    pub(super) fn explosion_rate(&self, power: f64, later: f64) -> f64 {
        let b = self.kappa - self.rho * self.xi * power;
        let square = b * b - self.xi.powi(2) * power * (power - 1.0);
        let (d, push) = (square.abs().sqrt() + TINY, self.xi.powi(2) * later - b);
        match (square < 0.0, push > d) {
            (true, _) => 0.5 * d / d.atan2(push),
            (false, true) => 0.5 * d / (d / push).atanh(),
            (false, false) => 0.0,
        }
    }
}

/// The cumulant function over these stretches, the latest first.
#[inline(always)]
pub(super) fn cumulant<V: Real>(
    v0: f64,
    stretches: impl Iterator<Item = Stretch>,
    z: Complex<V>,
) -> Complex<V> {
    let (mut level, mut loading) = (Complex::new(0.0, 0.0), Complex::new(0.0, 0.0));
    for stretch in stretches {
        let solution = stretch.solve(z, loading);
        (level, loading) = (level + solution.level, solution.loading);
    }
    level + loading * v0
}

/// Its derivative in time: a later expiry starts `B` at `z (z − 1) dt / 2`.
pub(super) fn rate(
    v0: f64,
    stretches: impl Iterator<Item = Stretch>,
    z: Complex<f64>,
) -> Complex<f64> {
    let (mut rate, mut loading) = (Complex::new(0.0, 0.0), Complex::new(0.0, 0.0));
    let mut shift = z * (z - 1.0) * 0.5;
    for stretch in stretches {
        let solution = stretch.solve(z, loading);
        rate = rate + shift * solution.level_slope;
        (shift, loading) = (shift * solution.loading_slope, solution.loading);
    }
    rate + shift * v0
}

/// The powers whose moments explode just at the start of the earliest stretch.
pub(super) fn moment_range(stretches: impl Iterator<Item = Stretch> + Clone) -> (f64, f64) {
    let excess = |power: f64| {
        let (mut stretches, mut loading) = (stretches.clone().peekable(), 0.0);
        while let Some(stretch) = stretches.next() {
            let excess = stretch.explosion_rate(power, loading) * stretch.length - 1.0;
            if stretches.peek().is_none() {
                return excess;
            } else if excess >= 0.0 {
                break;
            }
            let later = Complex::new(loading, 0.0);
            loading = stretch.solve::<f64>(Complex::new(power, 0.0), later).loading.re;
        }
        1.0
    };
    let edge = |start: f64, mut reach: f64| {
        let mut inside = start;
        while reach.abs() < 1e30 && !(excess(start + reach) > 0.0) {
            (inside, reach) = (start + reach, 8.0 * reach);
        }
        brent(excess, inside, start + reach, 0.0).unwrap_or(reach * f64::INFINITY)
    };
    (edge(0.0, -4.0), edge(1.0, 4.0))
}
