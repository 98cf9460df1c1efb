//! The range of total variance that the quotes allow at each strike.

use vol_core::{Quote, QuoteStatus, Slice};
use vol_math::{median, weighted_median};

/// An in-the-money quote narrows the other type's range to no less than this share.
const LEAST_OVERLAP: f64 = 0.25;
/// A single price is taken as good to this share of its total variance, at best.
const SINGLE_PRICE_PRECISION: f64 = 2e-4;
/// The noise of single prices is estimated from this many strikes on each side.
const NOISE_REACH: usize = 4;
/// The at-the-money level is the median of this many quotes.
const LEVEL_QUOTES: usize = 5;

/// What one strike says of total variance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    pub(super) log_moneyness: f64,
    /// Minus infinity if there is no bid.
    pub(super) low: f64,
    /// Infinity if there is no ask.
    pub(super) high: f64,
    /// The unit in which a miss is measured: the half-spread, where there is one.
    pub(super) unit: f64,
    pub(super) weight: f64,
}

impl Band {
    pub(super) fn is_two_sided(&self) -> bool {
        (self.high - self.low).is_finite()
    }

    pub(super) fn mid(&self) -> f64 {
        0.5 * (self.low + self.high)
    }

    #[inline(always)]
    fn of(quote: &Quote, time: f64) -> Option<Self> {
        let is_usable = |variance: &f64| (f64::MIN_POSITIVE..=f64::MAX).contains(variance);
        let variance = |vol: Option<f64>| vol.map(|vol| vol * vol * time).filter(is_usable);
        let (low, high) = (variance(quote.bid_vol), variance(quote.ask_vol));
        let log_moneyness = quote.log_moneyness;
        let unit = match (low, high) {
            (Some(low), Some(high)) => 0.5 * (high - low),
            // About the change that halves the price.
            (Some(edge), None) | (None, Some(edge)) => {
                0.7 * edge / (2.0 + 0.5 * log_moneyness * log_moneyness / edge)
            }
            (None, None) => return None,
        };
        let (low, high) = (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY));
        (unit >= 0.0 && quote.weight > 0.0).then_some(Self {
            log_moneyness,
            low,
            high,
            unit,
            weight: quote.weight,
        })
    }

    /// Narrows the band to what the other option of the strike allows too, if the two overlap.
    fn narrow(&mut self, other: &Self) {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        if low < high {
            let least = 2.0 * LEAST_OVERLAP * self.unit;
            let shortfall = (least - (high - low)).max(0.0);
            (self.low, self.high) =
                (self.low.max(low - shortfall), self.high.min(high + shortfall));
        }
    }
}

/// The slice's bands, in order of strike.
pub(super) fn bands(slice: &Slice) -> Vec<Band> {
    // Most strikes have a call and a put.
    let mut bands = Vec::with_capacity(slice.quotes.len().div_ceil(2));
    for quotes in slice.quotes.chunk_by(|a, b| a.strike == b.strike) {
        for quote in quotes {
            if quote.status.is_live()
                && quote.status != QuoteStatus::InTheMoney
                && let Some(mut band) = Band::of(quote, slice.time)
            {
                for other in quotes.iter().filter(|other| other.status == QuoteStatus::InTheMoney) {
                    Band::of(other, slice.time).inspect(|other| band.narrow(other));
                }
                bands.push(band);
            }
        }
    }
    widen_single_prices(&mut bands);
    bands
}

/// Gives a quote with no spread one the size of the noise around it, such as that of rounding.
fn widen_single_prices(bands: &mut [Band]) {
    let is_single =
        |band: &Band| band.is_two_sided() && band.unit < 1e-3 * SINGLE_PRICE_PRECISION * band.high;
    if !bands.iter().any(is_single) {
        return;
    }
    let mut quoted: Vec<&mut Band> = bands.iter_mut().filter(|band| band.is_two_sided()).collect();
    let points: Vec<(f64, f64)> =
        quoted.iter().map(|band| (band.log_moneyness, band.mid())).collect();
    let noise: Vec<f64> = points.windows(5).map(noise_in).collect();
    for (i, band) in quoted.iter_mut().enumerate().filter(|(_, band)| is_single(band)) {
        let mid = band.mid();
        let last = (i + NOISE_REACH).saturating_sub(1).max(NOISE_REACH).min(noise.len());
        let nearby = noise[last.saturating_sub(2 * NOISE_REACH + 1)..last].iter().copied();
        // A few strikes can't tell noise from shape.
        let noise = if noise.len() > 2 * NOISE_REACH { median(nearby).unwrap_or(0.0) } else { 0.0 };
        band.unit = (SINGLE_PRICE_PRECISION * mid).max(2.0 * noise).min(0.25 * mid);
        (band.low, band.high) = (mid - band.unit, mid + band.unit);
    }
}

/// The fourth divided difference of five points, scaled to the size of independent errors in them.
fn noise_in(points: &[(f64, f64)]) -> f64 {
    let (mut sum, mut norm) = (0.0, 0.0);
    for (i, &(x, y)) in points.iter().enumerate() {
        let others = points.iter().enumerate().filter(|&(j, _)| j != i);
        let factor = 1.0 / others.map(|(_, other)| x - other.0).product::<f64>();
        sum += factor * y;
        norm += factor * factor;
    }
    sum.abs() / f64::sqrt(norm)
}

/// The few two-sided bands nearest the money.
pub(super) fn central(bands: &[Band]) -> Vec<Band> {
    let (below, above) = bands.split_at(bands.partition_point(|band| band.log_moneyness < 0.0));
    let below = below.iter().rev().filter(|band| band.is_two_sided()).take(LEVEL_QUOTES);
    let above = above.iter().filter(|band| band.is_two_sided()).take(LEVEL_QUOTES);
    let mut nearest: Vec<Band> = below.chain(above).copied().collect();
    nearest.sort_by(|a, b| a.log_moneyness.abs().total_cmp(&b.log_moneyness.abs()));
    nearest.truncate(LEVEL_QUOTES);
    nearest
}

/// A robust estimate of at-the-money total variance; `None` if there is no central band.
pub(super) fn level(central: &[Band]) -> Option<f64> {
    median(central.iter().map(Band::mid))
}

/// Replaces levels that fall with time by weighted medians, so that a thin, stale expiry takes its
/// neighbours' level (the pool-adjacent-violators algorithm).
pub(super) fn order_levels(levels: &mut [f64], weights: &[f64]) {
    let mut pools: Vec<(usize, f64)> = Vec::new();
    for end in 0..levels.len() {
        let (mut start, mut level) = (end, levels[end]);
        while let Some((earlier, _)) = pools.pop_if(|pool| pool.1 > level) {
            start = earlier;
            level =
                weighted_median((start..=end).map(|i| (levels[i], weights[i]))).unwrap_or(level);
        }
        pools.push((start, level));
    }
    let mut end = levels.len();
    for (start, level) in pools.into_iter().rev() {
        levels[start..end].fill(level);
        end = start;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thin_expiry_out_of_order_takes_a_neighbours_level() {
        let mut levels = [1.0, 9.0, 3.0, 4.0, 0.1, 6.0];
        order_levels(&mut levels, &[50.0, 2.0, 50.0, 50.0, 2.0, 50.0]);
        assert_eq!(levels, [1.0, 3.0, 3.0, 4.0, 4.0, 6.0]);
    }
}
