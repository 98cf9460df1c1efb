//! Strikes from deltas and back, under the conventions of the FX market (Reiswich and Wystup 2010).
//!
//! A delta is signed: `0.25` is a call's and `-0.25` a put's. The plain forward delta is `±N(±d₁)`,
//! and the premium-adjusted one `±(K/F) N(±d₂)`. Spot deltas are those times the foreign discount factor.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use vol_math::roots::brent;
use vol_math::special::{inverse_normal_cdf, log_normal_cdf, mills_ratio};

use crate::{Error, OptionType, Result, Smile, require};

/// No search for a strike takes more steps.
const MAX_STEPS: usize = 100;
/// The search on a smile starts with steps of this many deviations, each longer by [`STEP_GROWTH`].
const FIRST_STEP: f64 = 0.25;
const STEP_GROWTH: f64 = 1.2;

/// Which derivative a delta is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DeltaConvention {
    /// The hedge in the spot market.
    Spot,
    /// The hedge in forward contracts.
    Forward,
    /// The spot hedge, less a premium paid in the foreign currency.
    SpotPremiumAdjusted,
    /// The forward hedge, less a premium paid in the foreign currency.
    ForwardPremiumAdjusted,
}

impl DeltaConvention {
    /// The names that [`FromStr`] takes and [`Display`](fmt::Display) gives.
    pub const NAMES: &[&str] =
        &["spot", "forward", "spot-premium-adjusted", "forward-premium-adjusted"];
    const ALL: [Self; 4] =
        [Self::Spot, Self::Forward, Self::SpotPremiumAdjusted, Self::ForwardPremiumAdjusted];

    /// Whether the premium is taken off the hedge.
    pub fn is_premium_adjusted(self) -> bool {
        matches!(self, Self::SpotPremiumAdjusted | Self::ForwardPremiumAdjusted)
    }
}

impl fmt::Display for DeltaConvention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize])
    }
}

impl FromStr for DeltaConvention {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::NAMES.iter().position(|name| name.eq_ignore_ascii_case(text.trim()));
        found.map(|at| Self::ALL[at]).ok_or_else(|| {
            let names = Self::NAMES.join(", ");
            Error::Inconsistent(format!(
                "unknown delta convention {text:?}; the choices are {names}"
            ))
        })
    }
}

/// Which strike is at the money.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AtTheMoney {
    /// The spot, which is this.
    Spot(f64),
    /// The forward.
    Forward,
    /// Where a straddle has no delta.
    DeltaNeutral,
}

/// What links strikes to deltas at one expiry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DeltaMarket {
    /// The forward price.
    pub forward: f64,
    /// Years to expiry.
    pub time: f64,
    /// `exp(−foreign rate × time)`, or `discount × forward / spot`. Only spot deltas depend on it.
    pub foreign_discount: f64,
    /// Which delta is meant.
    pub convention: DeltaConvention,
}

impl DeltaMarket {
    /// The signed delta of an option.
    ///
    /// # Errors
    /// If an input is not positive.
    pub fn delta(&self, option_type: OptionType, strike: f64, vol: f64) -> Result<f64> {
        let (total_vol, sign) = (self.total_vol(vol)?, option_type.sign());
        let log_moneyness = (require::positive("strike", strike)? / self.forward).ln();
        let log_size =
            log_size(self.convention.is_premium_adjusted(), sign, log_moneyness, total_vol);
        Ok(sign * self.scale() * log_size.exp())
    }

    /// The strike that has this signed delta at a flat vol. Two strikes have each premium-adjusted
    /// call delta; the market means the larger, and so does this.
    ///
    /// # Errors
    /// If an input is outside its domain, or no strike has the delta.
    pub fn strike(&self, delta: f64, vol: f64) -> Result<f64> {
        let total_vol = self.total_vol(vol)?;
        let (sign, size) = (delta.signum(), self.forward_size(delta)?);
        let half_variance = 0.5 * total_vol * total_vol;
        if !self.convention.is_premium_adjusted() {
            return self.strike_at(half_variance - sign * total_vol * inverse_normal_cdf(size));
        }
        // In d = ±d₂ the logarithm of the delta is concave, so Newton's method closes in from below,
        // and a call's starts there: at the strike of the plain delta.
        let mut d = if sign > 0.0 { inverse_normal_cdf(size) - total_vol } else { 0.0 };
        for step in 0..MAX_STEPS {
            let log_moneyness = -sign * total_vol * d - half_variance;
            let shortfall = size.ln() - log_moneyness - log_normal_cdf(d);
            let slope = mills_ratio(-d).recip() - sign * total_vol;
            if step > 0 && (shortfall <= 0.0 || d + shortfall / slope == d) {
                return self.strike_at(log_moneyness);
            }
            if slope <= 0.0 {
                let peak =
                    brent(|d| mills_ratio(-d).ln() + total_vol.ln(), -total_vol - 1.0, 37.0, 0.0);
                let most = peak.map(|d| log_normal_cdf(d) - total_vol * d - half_variance);
                return Err(self.no_strike(delta, most.map(f64::exp)));
            }
            d += shortfall / slope;
        }
        Err(self.no_strike(delta, None))
    }

    /// [`DeltaMarket::strike`] where each strike has its own vol from `smile`. The delta is Black's at
    /// that vol, as the market quotes it: the smile's slope does not enter.
    ///
    /// # Errors
    /// As [`DeltaMarket::strike`], and if the smile has no vol on the way to the strike.
    pub fn strike_on(&self, delta: f64, smile: &dyn Smile) -> Result<f64> {
        self.validate()?;
        let (sign, goal) = (delta.signum(), self.forward_size(delta)?.ln());
        let adjusted = self.convention.is_premium_adjusted();
        let humped = adjusted && sign > 0.0;
        let excess = |adjusted, k| Ok(log_size(adjusted, sign, k, total_vol_on(smile, k)?) - goal);
        let first_step = sign * FIRST_STEP * total_vol_on(smile, 0.0)?;

        // Past the plain delta's strike, a premium-adjusted call delta is past its own.
        let (_, mut outer) = walk(first_step, |k| Ok(excess(adjusted && !humped, k)? < 0.0))?
            .ok_or_else(|| self.no_strike(delta, None))?;
        let (mut before, mut outer_excess, mut step) =
            (outer, excess(adjusted, outer)?, first_step);
        for _ in 0..MAX_STEPS {
            let mut inner = outer - step;
            let inner_excess = excess(adjusted, inner)?;
            if humped && inner_excess < outer_excess {
                (inner, outer) = (peak(|k| excess(true, k), inner, before)?, before);
                let most = excess(true, inner)?;
                if most < 0.0 {
                    return Err(self.no_strike(delta, Some((most + goal).exp())));
                }
            } else if inner_excess < 0.0 {
                (before, outer, outer_excess, step) =
                    (outer, inner, inner_excess, step * STEP_GROWTH);
                continue;
            }
            return self.strike_at(root(|k| excess(adjusted, k), inner, outer)?);
        }
        Err(self.no_strike(delta, None))
    }

    /// The at-the-money strike at a flat vol.
    ///
    /// # Errors
    /// If an input is not positive.
    pub fn atm_strike(&self, atm: AtTheMoney, vol: f64) -> Result<f64> {
        let total_vol = self.total_vol(vol)?;
        match atm {
            AtTheMoney::Spot(spot) => require::positive("spot", spot),
            AtTheMoney::Forward => Ok(self.forward),
            AtTheMoney::DeltaNeutral => {
                self.strike_at(0.5 * self.neutral_side() * total_vol * total_vol)
            }
        }
    }

    /// [`DeltaMarket::atm_strike`] where each strike has its own vol from `smile`.
    ///
    /// # Errors
    /// If an input is not positive, or the smile has no such strike.
    pub fn atm_strike_on(&self, atm: AtTheMoney, smile: &dyn Smile) -> Result<f64> {
        let variance = total_vol_on(smile, 0.0)?.powi(2);
        if atm != AtTheMoney::DeltaNeutral {
            return self.atm_strike(atm, variance.sqrt());
        }
        self.validate()?;
        let excess = |k: f64| Ok(k.abs() - 0.5 * smile.total_variance(k)?);
        let (inner, outer) = walk(0.5 * self.neutral_side() * variance, |k| Ok(excess(k)? >= 0.0))?
            .ok_or_else(|| {
                Error::NoSolution("no strike makes the straddle delta-neutral".into())
            })?;
        self.strike_at(root(excess, inner, outer)?)
    }

    fn validate(&self) -> Result<()> {
        require::positive("forward", self.forward)?;
        require::positive("time", self.time)?;
        require::positive("foreign_discount", self.foreign_discount).map(drop)
    }

    fn total_vol(&self, vol: f64) -> Result<f64> {
        self.validate()?;
        require::positive("total vol", require::positive("vol", vol)? * self.time.sqrt())
    }

    /// This convention's delta over the forward delta.
    fn scale(&self) -> f64 {
        match self.convention {
            DeltaConvention::Spot | DeltaConvention::SpotPremiumAdjusted => self.foreign_discount,
            DeltaConvention::Forward | DeltaConvention::ForwardPremiumAdjusted => 1.0,
        }
    }

    /// The size of `delta` as a forward delta.
    fn forward_size(&self, delta: f64) -> Result<f64> {
        let needed = "positive for a call or negative for a put";
        let size = require::that("delta", delta, delta != 0.0, needed)?.abs() / self.scale();
        let unbounded = self.convention.is_premium_adjusted() && delta < 0.0;
        if size < 1.0 || unbounded { Ok(size) } else { Err(self.no_strike(delta, Some(1.0))) }
    }

    /// The side of the forward that the delta-neutral strike is on.
    fn neutral_side(&self) -> f64 {
        if self.convention.is_premium_adjusted() { -1.0 } else { 1.0 }
    }

    fn strike_at(&self, log_moneyness: f64) -> Result<f64> {
        require::positive("the strike for this delta", self.forward * log_moneyness.exp())
    }

    fn no_strike(&self, delta: f64, most: Option<f64>) -> Error {
        let limit = most.map(|most| format!(": its size cannot pass {:.6}", most * self.scale()));
        Error::NoSolution(format!("no strike has the delta {delta}{}", limit.unwrap_or_default()))
    }
}

/// The logarithm of the size of a forward delta.
fn log_size(premium_adjusted: bool, sign: f64, log_moneyness: f64, total_vol: f64) -> f64 {
    let centre = -log_moneyness / total_vol;
    if premium_adjusted {
        log_moneyness + log_normal_cdf(sign * (centre - 0.5 * total_vol))
    } else {
        log_normal_cdf(sign * (centre + 0.5 * total_vol))
    }
}

fn total_vol_on(smile: &dyn Smile, log_moneyness: f64) -> Result<f64> {
    Ok(require::positive("total variance", smile.total_variance(log_moneyness)?)?.sqrt())
}

/// Walks from zero in growing steps to the first point that has `arrived`, and gives it with the one before.
fn walk(mut step: f64, arrived: impl Fn(f64) -> Result<bool>) -> Result<Option<(f64, f64)>> {
    let (mut before, mut here) = (0.0, 0.0);
    for _ in 0..MAX_STEPS {
        if arrived(here)? {
            return Ok(Some((before, here)));
        }
        (before, here, step) = (here, here + step, step * STEP_GROWTH);
    }
    Ok(None)
}

fn root(function: impl Fn(f64) -> Result<f64>, a: f64, b: f64) -> Result<f64> {
    let mut failure = None;
    // A zero ends the search at once.
    let stop_on_error = |k| {
        function(k).unwrap_or_else(|error| {
            failure = Some(error);
            0.0
        })
    };
    let found = brent(stop_on_error, a.min(b), a.max(b), 0.25 * f64::EPSILON);
    let lost = || Error::NoSolution("the search for the strike did not converge".into());
    failure.map_or_else(|| found.ok_or_else(lost), Err)
}

/// Where a function with one hump is highest, by ternary search.
fn peak(function: impl Fn(f64) -> Result<f64>, mut low: f64, mut high: f64) -> Result<f64> {
    for _ in 0..MAX_STEPS / 2 {
        let third = (high - low) / 3.0;
        if function(low + third)? < function(high - third)? { low += third } else { high -= third }
    }
    Ok(0.5 * (low + high))
}
