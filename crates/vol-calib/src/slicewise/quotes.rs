//! One expiry's quotes, as vols and as prices.

use vol_core::{Market, Target, normalised};

use crate::engine::ExpiryQuotes;

/// The half-spread, in vol, of an expiry that has only single prices.
const NOMINAL_HALF_SPREAD: f64 = 1e-3;
/// No half-spread counts as less than this share of its expiry's median, in vol.
const LEAST_SHARE_OF_MEDIAN: f64 = 0.1;
/// Nor as less than this share of the forward, which is well above a call's rounding.
const LEAST_HALF_SPREAD: f64 = 1e-11;

/// One expiry's two-sided quotes of positive weight, in order of strike.
pub(crate) struct Quotes {
    pub(crate) expiry: ExpiryQuotes,
    pub(crate) targets: Vec<Target>,
}

/// A quote as the out-of-the-money option's prices, undiscounted and over the forward.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PriceQuote {
    pub(crate) moneyness: f64,
    pub(crate) bid: f64,
    pub(crate) ask: f64,
    /// The half-spread, or a stand-in where that is too narrow to weigh by.
    pub(crate) precision: f64,
}

impl PriceQuote {
    pub(crate) fn mid(&self) -> f64 {
        0.5 * (self.bid + self.ask)
    }
}

impl Quotes {
    pub(super) fn new(market: &Market, expiry: ExpiryQuotes) -> Self {
        let targets = market.slices[expiry.index()].targets();
        Self { targets: targets.filter(|t| t.weight > 0.0 && t.mid_vol() > 0.0).collect(), expiry }
    }

    /// The first and last log-moneyness.
    pub(crate) fn range(&self) -> [f64; 2] {
        [0, self.targets.len() - 1].map(|i| self.targets[i].log_moneyness)
    }

    pub(super) fn straddles(&self) -> bool {
        let [from, to] = self.range();
        from.exp() < 1.0 && to.exp() > 1.0
    }

    /// The mid's total vol at this log-moneyness, linear between quotes.
    pub(crate) fn total_vol_at(&self, log_moneyness: f64) -> f64 {
        self.expiry.mid_vol_at(log_moneyness) * self.expiry.time().sqrt()
    }

    /// `count` log-moneynesses over the range, evenly spaced in [`Quotes::distance`].
    pub(crate) fn grid(&self, count: usize) -> Vec<f64> {
        let (range, total_vol) = (self.range(), self.total_vol_at(0.0));
        let [from, to] = range.map(|k| self.distance(k));
        let inner =
            |i: usize| total_vol * (from + (to - from) * i as f64 / (count - 1) as f64).sinh();
        [range[0]].into_iter().chain((1..count - 1).map(inner)).chain([range[1]]).collect()
    }

    /// Deviations from the money near it, and their logarithm far out.
    pub(crate) fn distance(&self, log_moneyness: f64) -> f64 {
        (log_moneyness / self.total_vol_at(0.0)).asinh()
    }

    pub(crate) fn prices(&self) -> Vec<PriceQuote> {
        let root_time = self.expiry.time().sqrt();
        let halves = self.targets.iter().map(|target| target.ask_vol - target.mid_vol());
        let median = vol_math::median(halves).unwrap_or(0.0);
        let least = if median > 0.0 { LEAST_SHARE_OF_MEDIAN * median } else { NOMINAL_HALF_SPREAD };
        let quote = |target: &Target| {
            let k = target.log_moneyness;
            let [bid, ask] =
                [target.bid_vol, target.ask_vol].map(|vol| normalised::price(k, vol * root_time));
            let least = least * root_time * normalised::vega(k, target.mid_vol() * root_time);
            let precision = (0.5 * (ask - bid)).max(least).max(LEAST_HALF_SPREAD);
            PriceQuote { moneyness: k.exp(), bid, ask, precision }
        };
        self.targets.iter().map(quote).collect()
    }
}
