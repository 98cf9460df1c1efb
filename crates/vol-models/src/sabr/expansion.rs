//! The expansions of SABR's implied vol, generic over the derivatives that they carry.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use vol_core::{Error, Result, SmilePoint, SurfacePoint, require};
use vol_math::dual::{Dual, Scalar};
use vol_math::roots::brent;

use super::jet::Jet;

/// Below this size an argument is expanded in a series, which keeps two derivatives accurate.
pub(super) const SMALL: f64 = 0.01;
pub(super) const SERIES_TERMS: usize = 8;

/// An expansion of SABR's implied vol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Formula {
    /// Black's vol of the shifted forward, by Hagan et al. (2002).
    #[default]
    Lognormal,
    /// The same with the leading term of Obłój (2008), which is better far from the money.
    Obloj,
    /// Bachelier's vol, by Hagan et al. (2002).
    Normal,
    /// Bachelier's vol for `beta = 0` with no barrier at zero. It depends on `strike − forward`
    /// alone, so both may have any sign.
    NormalBeta0,
}

impl Formula {
    const NAMES: [(Self, &str); 4] = [
        (Self::Lognormal, "lognormal"),
        (Self::Obloj, "obloj"),
        (Self::Normal, "normal"),
        (Self::NormalBeta0, "normal-beta0"),
    ];

    /// Whether it gives Bachelier's vol rather than Black's.
    pub fn is_normal(self) -> bool {
        matches!(self, Self::Normal | Self::NormalBeta0)
    }

    /// The vol for `[alpha, beta, rho, nu]`, at a shifted forward and strike.
    #[inline]
    pub(super) fn vol<T: Scalar>(self, params: [T; 4], forward: T, strike: T, time: T) -> T {
        if self == Self::NormalBeta0 {
            let [alpha, _, rho, nu] = params;
            let z = nu * (forward - strike) / alpha;
            return alpha * z_over_x(z, rho) * (convexity(rho, nu) * time + 1.0);
        }
        self.vol_in_logs(params, forward.ln(), (strike / forward).ln(), time)
    }

    #[inline]
    pub(super) fn vol_in_logs<T: Scalar>(self, params: [T; 4], log_forward: T, k: T, time: T) -> T {
        let [alpha, beta, rho, nu] = params;
        let log_middle = log_forward + k * 0.5;
        let level = alpha * ((beta - 1.0) * log_middle).exp();
        let (z, bend) = (-nu * k / level, (beta - 1.0) * k);
        let (z, scale) = match self {
            Self::Lognormal => (z, level / truncated_sinh_ratio(bend)),
            Self::Obloj => {
                let ratio = sinh_ratio(bend);
                (z * ratio, level / ratio)
            }
            Self::Normal | Self::NormalBeta0 => {
                let ratio = truncated_sinh_ratio(k) / truncated_sinh_ratio(bend);
                (z, level * log_middle.exp() * ratio)
            }
        };
        let [square, linear, constant] = self.time_terms(beta, rho, nu);
        scale * z_over_x(z, rho) * (((square * level + linear) * level + constant) * time + 1.0)
    }

    /// The term in time, as the coefficients of a quadratic in `alpha × forward^(beta − 1)`.
    #[inline]
    pub(super) fn time_terms<T: Scalar>(self, beta: T, rho: T, nu: T) -> [T; 3] {
        let square = beta * (beta - 2.0) + if self.is_normal() { 0.0 } else { 1.0 };
        [square * (1.0 / 24.0), rho * beta * nu * 0.25, convexity(rho, nu)]
    }

    /// The least `alpha` that gives this vol at the money: a root of a cubic (West 2005).
    pub(super) fn alpha(self, params: [f64; 4], forward: f64, time: f64, vol: f64) -> Option<f64> {
        let [_, beta, rho, nu] = params;
        let [a, b, c] = self.time_terms(beta, rho, nu).map(|term| term * time);
        let c = c + 1.0;
        if self == Self::NormalBeta0 {
            return (c > 0.0).then_some(vol / c);
        }
        let target = if self.is_normal() { vol / forward } else { vol };
        let gap = |level: f64| ((a * level + b) * level + c) * level - target;
        // The cubic is negative at zero, so it has one root below its peak if that is high enough.
        let peak = c / ((b * b - 3.0 * a * c).sqrt() - b);
        let doublings = (0..64).map(|n| target * f64::from(n).exp2());
        let end = [peak]
            .into_iter()
            .chain(doublings)
            .find(|&x| x > 0.0 && gap(x) >= 0.0 && x.is_finite());
        Some(brent(gap, 0.0, end?, 0.0)? * forward.powf(1.0 - beta))
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize].1)
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wanted = text.trim().to_lowercase().replace('_', "-");
        let found = Self::NAMES.iter().find(|entry| entry.1 == wanted);
        found.map(|entry| entry.0).ok_or_else(|| {
            let names = Self::NAMES.map(|entry| entry.1).join(", ");
            Error::Inconsistent(format!("formula must be one of {names}, but is {text:?}"))
        })
    }
}

#[inline]
fn convexity<T: Scalar>(rho: T, nu: T) -> T {
    (rho * rho * -3.0 + 2.0) * nu * nu * (1.0 / 24.0)
}

/// The three terms of `sinh(x/2) / (x/2)` that Hagan's formulas keep.
#[inline]
fn truncated_sinh_ratio<T: Scalar>(x: T) -> T {
    let square = x * x;
    (square * (1.0 / 1920.0) + 1.0 / 24.0) * square + 1.0
}

fn sinh_ratio<T: Scalar>(x: T) -> T {
    if x.value().abs() < SMALL {
        return truncated_sinh_ratio(x);
    }
    let half = (x * 0.5).exp();
    (half - half.recip()) / x
}

/// `z / x(z)`, where `x = ln((√(1 − 2ρz + z²) + z − ρ) / (1 − ρ))`, with no cancellation.
#[inline]
pub(super) fn z_over_x<T: Scalar>(z: T, rho: T) -> T {
    if z.value().abs() < SMALL {
        // x′ is the generating function of the Legendre polynomials; these terms are Pₙ(ρ) zⁿ.
        let (linear, square) = (rho * z, z * z);
        let (mut earlier, mut term, mut sum) = (T::from(1.0), linear, linear * 0.5);
        for n in (2..SERIES_TERMS).map(|n| n as f64) {
            let next = linear * term * (2.0 - 1.0 / n) - square * earlier * (1.0 - 1.0 / n);
            (earlier, term, sum) = (term, next, sum + next * (1.0 / (n + 1.0)));
        }
        return (sum + 1.0).recip();
    }
    let (z, rho) = if z.value() < 0.0 { (-z, -rho) } else { (z, rho) };
    let (gap, below, above) = (z - rho, -rho + 1.0, rho + 1.0);
    let root = (gap * gap + below * above).sqrt();
    let ratio = if gap.value() < 0.0 { above / (root - gap) } else { (root + gap) / below };
    z / (z * (ratio + 1.0) / (root + 1.0)).ln_1p()
}

/// `vol`, or an error that says where the expansion fails.
#[inline]
pub(super) fn positive(vol: f64, time: f64, axis: &str, place: f64) -> Result<f64> {
    if vol > 0.0 && vol.is_finite() {
        return Ok(vol);
    }
    Err(Error::NoSolution(format!(
        "the SABR expansion fails at {axis} {place} and time {time}: it gives the vol {vol:.4e}"
    )))
}

pub(super) fn smile_point(
    formula: Formula,
    params: [f64; 4],
    log_forward: f64,
    time: f64,
    log_moneyness: f64,
) -> Result<SmilePoint> {
    let k = Jet::variable(require::finite("log_moneyness", log_moneyness)?);
    let vol = formula.vol_in_logs(params.map(Jet::from), log_forward.into(), k, time.into());
    positive(vol.value, time, "log-moneyness", log_moneyness)?;
    let Jet { value, slope, curvature } = vol * vol * time;
    Ok(SmilePoint { log_moneyness, total_variance: value, slope, curvature })
}

/// Hagan's lognormal formula for a forward of one, from parameters with their slopes in time.
pub(super) fn surface_point(params: [Dual<1>; 4], time: f64, k: f64) -> Result<SurfacePoint> {
    let smile = smile_point(Formula::Lognormal, params.map(|x| x.value), 0.0, time, k)?;
    let [clock] = Dual::variables([time]);
    let vol = Formula::Lognormal.vol_in_logs(params, 0.0.into(), k.into(), clock);
    Ok(SurfacePoint { time, smile, time_slope: (vol * vol * clock).gradient[0] })
}
