//! Finding stale quotes.
//!
//! An expiry's quotes are free of arbitrage when no bid lies above the lower convex hull of the
//! asks, all as calls. Where one does, that bid or an end of the hull's edge is wrong. Each quote
//! has a credit that falls with its distance from its neighbours' smile, and the local-ratio rule
//! (Bar-Yehuda and Even 1985) drops a set with little credit. A quote in no arbitrage always stays.

use vol_core::{OptionType, Quote, QuoteStatus, Slice};
use vol_math::median;

use super::parity::trust;
use crate::{Chain, QuoteUnit};

/// The neighbours on each side that give the local smile.
const NEIGHBOURS: usize = 4;
/// A quote loses a factor of e in credit by missing the smile by this share of the vol.
const MISS_SCALE: f64 = 0.15;
/// The credit of an in-the-money quote, which ages faster.
const IN_THE_MONEY_CREDIT: f64 = 0.4;
/// The credit of a quote with one side.
const ONE_SIDED_CREDIT: f64 = 0.7;
/// The share of its credit that a quote loses by not trading for a long time.
const AGE_DISCOUNT: f64 = 0.3;
/// A dropped quote with more credit than this comes back if its rivals have gone too.
const APPEAL_CREDIT: f64 = 0.1;
/// A single price is taken as good to this share of its time value.
const PRICE_DOUBT: f64 = 0.03;
/// A single price is taken as rounded to this share of the forward.
const ROUNDING: f64 = 2e-4;
/// Bounds the work on an expiry whose quotes are mostly noise.
const MAX_ROUNDS: usize = 200;

/// A live quote as bounds on the undiscounted call price.
#[derive(Clone, Copy)]
struct Band {
    /// The quote's position in the slice; `None` for the forward itself, a call struck at zero.
    position: Option<usize>,
    strike: f64,
    low: f64,
    high: f64,
}

/// Marks stale quotes, and lets the other type take the place of a stale out-of-the-money one.
pub(super) fn mark_stale(slice: &mut Slice, chain: &Chain) {
    let forward = slice.forward;
    let mut bands = vec![Band { position: None, strike: 0.0, low: forward, high: forward }];
    let live = slice.quotes.iter().enumerate().filter(|(_, quote)| quote.status.is_live());
    bands.extend(live.map(|(position, quote)| band(position, quote, slice, chain.unit)));
    if conflicts(&bands, forward).is_empty() {
        return;
    }
    let smile = Neighbours::new(slice);
    // Each suspect's first and remaining credit.
    let mut credits: Vec<Option<(f64, f64)>> = vec![None; slice.quotes.len()];
    let (mut dropped, mut suspects) = (Vec::new(), Vec::new());
    for _ in 0..MAX_ROUNDS {
        let conflicts = conflicts(&bands, forward);
        if conflicts.is_empty() {
            break;
        }
        for conflict in conflicts {
            suspects.clear();
            for band in conflict.into_iter().flatten().map(|at| bands[at]) {
                let Some(position) = band.position else { continue };
                let (_, left) = *credits[position].get_or_insert_with(|| {
                    let credit = smile.credit(&slice.quotes[position], chain);
                    (credit, credit)
                });
                suspects.push((position, left, band));
            }
            let weakest = suspects.iter().min_by(|a, b| a.1.total_cmp(&b.1));
            let Some(&(position, cost, band)) = weakest else { continue };
            if slice.quotes[position].status.is_live() {
                for suspect in &suspects {
                    credits[suspect.0] =
                        credits[suspect.0].map(|(first, left)| (first, left - cost));
                }
                dropped.push((position, band, slice.quotes[position].status));
                slice.quotes[position].status = QuoteStatus::Stale;
            }
        }
        bands.retain(|band| band.position.is_none_or(|at| slice.quotes[at].status.is_live()));
    }
    for (position, band, status) in dropped.into_iter().rev() {
        if credits[position].is_some_and(|(first, _)| first > APPEAL_CREDIT) {
            let at = bands.partition_point(|other| other.position < band.position);
            bands.insert(at, band);
            if conflicts(&bands, forward).is_empty() {
                slice.quotes[position].status = status;
            } else {
                bands.remove(at);
            }
        }
    }
    for pair in slice.quotes.chunk_by_mut(|a, b| a.strike == b.strike) {
        if pair.iter().any(|quote| quote.status == QuoteStatus::Stale) {
            for quote in pair.iter_mut().filter(|quote| quote.status == QuoteStatus::InTheMoney) {
                quote.status = match (quote.bid_vol, quote.ask_vol) {
                    (Some(_), Some(_)) => QuoteStatus::Used,
                    (Some(_), None) => QuoteStatus::BidOnly,
                    (None, _) => QuoteStatus::AskOnly,
                };
            }
        }
    }
}

fn band(position: usize, quote: &Quote, slice: &Slice, unit: QuoteUnit) -> Band {
    let intrinsic = quote.option_type.payoff(slice.forward, quote.strike);
    let [mut low, mut high] =
        [quote.bid, quote.ask].map(|price| price / slice.discount - intrinsic);
    if low == high {
        let rounding = if unit == QuoteUnit::Vol { 0.0 } else { ROUNDING * slice.forward };
        let doubt = PRICE_DOUBT * low + rounding;
        (low, high) = (low - doubt, high + doubt);
    }
    let call = OptionType::Call.payoff(slice.forward, quote.strike);
    Band { position: Some(position), strike: quote.strike, low: call + low, high: call + high }
}

/// Each bid that is above what one or two asks allow, with those asks, as positions among the bands.
fn conflicts(bands: &[Band], forward: f64) -> Vec<[Option<usize>; 3]> {
    let chord = |a: &Band, b: &Band, strike: f64| {
        a.high + (b.high - a.high) * (strike - a.strike) / (b.strike - a.strike)
    };
    let mut hull: Vec<usize> = vec![0];
    for (index, band) in bands.iter().enumerate().skip(1) {
        // Calls can't rise with the strike, so a higher ask bounds nothing.
        if band.high >= bands[hull[hull.len() - 1]].high {
            continue;
        }
        while let [.., before, last] = hull[..]
            && (bands[last].strike == band.strike
                || bands[last].high >= chord(&bands[before], band, bands[last].strike))
        {
            hull.pop();
        }
        hull.push(index);
    }
    let mut edge = 0;
    let conflict = |(bid, band): (usize, &Band)| {
        while hull.get(edge + 1).is_some_and(|&next| bands[next].strike <= band.strike) {
            edge += 1;
        }
        let left = &bands[hull[edge]];
        let right = hull.get(edge + 1).copied().filter(|_| left.strike < band.strike);
        let ceiling = right.map_or(left.high, |right| chord(left, &bands[right], band.strike));
        (band.low > ceiling + 1e-10 * forward).then_some([Some(bid), Some(hull[edge]), right])
    };
    bands.iter().enumerate().filter_map(conflict).collect()
}

/// The two-sided quotes as `(log-moneyness, log of mid vol)`.
struct Neighbours(Vec<(f64, f64)>);

impl Neighbours {
    fn new(slice: &Slice) -> Self {
        Self(slice.targets().map(|target| (target.log_moneyness, target.mid_vol().ln())).collect())
    }

    /// How much a quote is believed: one at most.
    fn credit(&self, quote: &Quote, chain: &Chain) -> f64 {
        let miss = self.log_vol(quote.log_moneyness).map_or(0.0, |smile| {
            let above = quote.bid_vol.map_or(0.0, |vol| vol.ln() - smile);
            above.max(quote.ask_vol.map_or(0.0, |vol| smile - vol.ln())).max(0.0)
        });
        let kind = if quote.option_type != OptionType::out_of_the_money(quote.log_moneyness) {
            IN_THE_MONEY_CREDIT
        } else if quote.status == QuoteStatus::Used {
            1.0
        } else {
            ONE_SIDED_CREDIT
        };
        kind * (1.0 - AGE_DISCOUNT * (1.0 - trust(quote, chain))) * (-miss / MISS_SCALE).exp()
    }

    /// The Theil-Sen line through the nearest other quotes.
    fn log_vol(&self, log_moneyness: f64) -> Option<f64> {
        let next = self.0.partition_point(|point| point.0 < log_moneyness);
        let end = (next.saturating_sub(NEIGHBOURS) + 2 * NEIGHBOURS + 1).min(self.0.len());
        let window = &self.0[end.saturating_sub(2 * NEIGHBOURS + 1)..end];
        let near: Vec<_> = window.iter().filter(|point| point.0 != log_moneyness).collect();
        let mut slopes = Vec::with_capacity(near.len() * near.len() / 2);
        for (i, a) in near.iter().enumerate() {
            slopes.extend(near[..i].iter().map(|b| (a.1 - b.1) / (a.0 - b.0)));
        }
        let slope = median(slopes).unwrap_or(0.0);
        median(near.iter().map(|point| point.1 + slope * (log_moneyness - point.0)))
    }
}
