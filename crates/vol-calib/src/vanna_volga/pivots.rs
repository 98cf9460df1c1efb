//! Which three quotes of an expiry are the pivots.

use vol_core::delta::{AtTheMoney, DeltaConvention, DeltaMarket};
use vol_core::{Market, OptionType};

use crate::engine::ExpiryQuotes;

/// A strike was set from a delta if it gives that delta back this closely.
const EXACT: f64 = 1e-9;

pub(super) struct Pivots {
    /// Their positions among the expiry's quotes, increasing.
    pub(super) places: [usize; 3],
    /// Whether the quotes are by delta.
    pub(super) are_pillars: bool,
}

impl Pivots {
    /// The quotes nearest the put of this delta, the money, and the call, among three or more.
    ///
    /// A market doesn't say how it was quoted. But if it was by delta, then under one convention its
    /// strikes have whole deltas, and that convention is used. Otherwise deltas are forward deltas.
    pub(super) fn choose(expiry: &ExpiryQuotes, market: &Market, delta: f64) -> Self {
        let (time, forward, vols) = (expiry.time(), expiry.forward(), expiry.mid_vols());
        let spot = market.spot.unwrap_or(forward);
        let foreign_discount = market.slices[expiry.index()].discount * forward / spot;
        let under = |convention| DeltaMarket { forward, time, foreign_discount, convention };
        let strike = |at: usize| forward * expiry.log_moneyness()[at].exp();
        let size = |market: &DeltaMarket, option_type, at: usize| {
            market.delta(option_type, strike(at), vols[at]).map_or(f64::INFINITY, f64::abs)
        };
        let last = vols.len() - 1;
        let conventions = [
            DeltaConvention::Forward,
            DeltaConvention::Spot,
            DeltaConvention::ForwardPremiumAdjusted,
            DeltaConvention::SpotPremiumAdjusted,
        ];
        let quoted_in = conventions.map(under).into_iter().find(|market| {
            let is_whole = |size: f64| {
                size >= 0.005 && (size - (200.0 * size).round() / 200.0).abs() < EXACT && size < 0.5
            };
            is_whole(size(market, OptionType::Put, 0))
                && is_whole(size(market, OptionType::Call, last))
        });
        let market = quoted_in.unwrap_or(under(DeltaConvention::Forward));
        let nearest = |range: std::ops::Range<usize>, distance: &dyn Fn(usize) -> f64| {
            range
                .clone()
                .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                .unwrap_or(range.start)
        };
        let from = |atm, at: usize| {
            market
                .atm_strike(atm, vols[at])
                .map_or(f64::INFINITY, |atm| (strike(at) / atm).ln().abs())
        };
        let stated = [AtTheMoney::DeltaNeutral, AtTheMoney::Forward, AtTheMoney::Spot(spot)]
            .into_iter()
            .find_map(|atm| (1..last).find(|&at| from(atm, at) < EXACT))
            .filter(|_| quoted_in.is_some());
        let centre =
            stated.unwrap_or_else(|| nearest(1..last, &|at| from(AtTheMoney::DeltaNeutral, at)));
        let put = nearest(0..centre, &|at| (size(&market, OptionType::Put, at) - delta).abs());
        let call = nearest(centre + 1..last + 1, &|at| {
            (size(&market, OptionType::Call, at) - delta).abs()
        });
        Self { places: [put, centre, call], are_pillars: quoted_in.is_some() }
    }
}
