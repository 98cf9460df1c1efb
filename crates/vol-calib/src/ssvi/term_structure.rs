//! Total variance at the money, read from the quotes.

use vol_core::TermStructure;

use super::MARGIN;
use crate::Settings;
use crate::engine::ExpiryQuotes;

/// Whether a fit must keep total variance rising with time.
pub(crate) fn is_ordered(term_structure: TermStructure, settings: &Settings) -> bool {
    term_structure == TermStructure::OneUnderlying && !settings.allow_arbitrage
}

/// Whether there are quotes on both sides of the forward, or at it.
pub(crate) fn spans_the_money(expiry: &ExpiryQuotes) -> bool {
    let strikes = expiry.log_moneyness();
    strikes[0] <= 0.0 && strikes[strikes.len() - 1] >= 0.0
}

pub(crate) fn atm_total_variance(expiry: &ExpiryQuotes) -> f64 {
    expiry.mid_vol_at(0.0).powi(2) * expiry.time()
}

/// Each expiry's total variance at the money. If `is_ordered`, the rising sequence that is nearest
/// in vol, by pooling adjacent violators.
pub(crate) fn atm_total_variances(expiries: &[ExpiryQuotes], is_ordered: bool) -> Vec<f64> {
    /// The weight of an expiry whose value is only extrapolated.
    const GUESS: f64 = 1e-6;
    if !is_ordered {
        return expiries.iter().map(atm_total_variance).collect();
    }
    // Each pool has a mean total vol, a weight and a length.
    let mut pools: Vec<(f64, f64, usize)> = Vec::new();
    for expiry in expiries {
        let weight = if spans_the_money(expiry) { 1.0 } else { GUESS } / expiry.time();
        let mut pool = (atm_total_variance(expiry).sqrt(), weight, 1);
        while let Some(last) = pools.pop_if(|last| last.0 > pool.0) {
            let weight = last.1 + pool.1;
            pool = ((last.0 * last.1 + pool.0 * pool.1) / weight, weight, last.2 + pool.2);
        }
        pools.push(pool);
    }
    let mut previous = 0.0;
    let rising = |variance: f64| {
        previous = variance.max(previous * (1.0 + 10.0 * MARGIN));
        previous
    };
    pools.iter().flat_map(|pool| std::iter::repeat_n(pool.0 * pool.0, pool.2)).map(rising).collect()
}

/// Says where the quotes' total variance at the money falls with time, if it does.
pub(crate) fn warning(
    expiries: &[ExpiryQuotes],
    term_structure: TermStructure,
    settings: &Settings,
) -> Option<String> {
    let spanning: Vec<&ExpiryQuotes> = expiries.iter().filter(|e| spans_the_money(e)).collect();
    let ratio = |pair: &[&ExpiryQuotes]| atm_total_variance(pair[1]) / atm_total_variance(pair[0]);
    let falls: Vec<_> = spanning.windows(2).filter(|pair| ratio(pair) < 1.0 - MARGIN).collect();
    let worst = falls.iter().min_by(|a, b| ratio(a).total_cmp(&ratio(b)))?;
    let [from, to] = [worst[0], worst[1]]
        .map(|expiry| format!("{} (vol {:.2}%)", expiry.label(), 100.0 * expiry.mid_vol_at(0.0)));
    let others = match falls.len() {
        1 => String::new(),
        count => format!(", the worst of {count} falls"),
    };
    let outcome =
        if settings.allow_arbitrage { "" } else { "; the fit comes as near as it can without it" };
    (term_structure == TermStructure::OneUnderlying).then(|| {
        format!(
            "Total variance at the money falls from {from} to {to}{others}. That is calendar \
             arbitrage in the mid quotes{outcome}."
        )
    })
}
