//! The prices at which one level of the check may trade, and the cost of a portfolio at them.

use std::ops::Range;

use vol_core::{
    ArbitrageKind, Exercise, Market, OptionType, Quote, QuoteStatus, Slice, TermStructure,
};

use super::{
    Finding, Instrument, Leg, Level, TOLERANCE, is_two_sided, leading, parity, takes_part,
};

/// A holding of the underlying or of cash below this is the rounding of amounts that cancel.
const CANCELLED: f64 = 1e-12;

/// One option. Its `bid` and `ask` are in money.
pub(super) struct Offer {
    pub(super) slice: usize,
    pub(super) option_type: OptionType,
    pub(super) moneyness: f64,
    strike: f64,
    index: usize,
    bid: f64,
    ask: f64,
    /// The bid as a call's, over the discounted forward; minus infinity if there is none.
    pub(super) call_bid: f64,
    /// The ask likewise; infinite if there is none.
    pub(super) call_ask: f64,
}

/// The units of one expiry. American expiries share theirs, so they compare at equal strikes.
pub(super) struct Expiry {
    pub(super) offers: Range<usize>,
    forward: f64,
    /// The money that a normalised price of 1 stands for.
    unit: f64,
    cash_price: f64,
    underlying_bid: f64,
    underlying_ask: f64,
}

/// A portfolio in normalised calls, underlying and cash. Puts stand in for calls by parity.
pub(super) struct Position<'a> {
    pub(super) calls: &'a [(usize, f64)],
    pub(super) underlying: f64,
    pub(super) cash: f64,
}

pub(super) struct Book {
    pub(super) offers: Vec<Offer>,
    pub(super) expiries: Vec<Expiry>,
    pub(super) is_american: bool,
    pub(super) has_calendar: bool,
    level: Level,
}

impl Book {
    pub(super) fn new(market: &Market, exercise: Exercise, level: Level) -> Self {
        let is_american = exercise == Exercise::American;
        let at_mids = matches!(level, Level::Mid | Level::ModelMid);
        let quotes = market.slices.iter().map(|slice| slice.quotes.len()).sum();
        let (mut offers, mut expiries) = (Vec::with_capacity(quotes), Vec::new());
        for (position, slice) in market.slices.iter().enumerate() {
            let (forward, discount, cash_price) = match is_american {
                true => (market.slices[0].forward, 1.0, slice.discount.max(1.0)),
                false => (slice.forward, slice.discount, slice.discount),
            };
            let (first, unit) = (offers.len(), discount * forward);
            for quotes in slice.quotes.chunk_by(|a, b| a.strike == b.strike) {
                // No two mids obey parity exactly, so European ones are taken one to a strike.
                let lead = leading(quotes, forward);
                for (i, quote) in quotes.iter().enumerate().filter(|(_, quote)| takes_part(quote)) {
                    let Quote { option_type, strike, index, mut bid, mut ask, .. } = *quote;
                    if at_mids {
                        if !is_two_sided(quote) || !(is_american || lead == Some(i)) {
                            continue;
                        }
                        [bid, ask] = [0.5 * (bid + ask); 2];
                    }
                    let moneyness = strike / forward;
                    let as_call = |price: f64| price / unit + parity(option_type, moneyness);
                    let call_bid = if bid > 0.0 { as_call(bid) } else { f64::NEG_INFINITY };
                    let (slice, call_ask) = (position, as_call(ask));
                    offers.push(Offer {
                        slice,
                        option_type,
                        moneyness,
                        strike,
                        index,
                        bid,
                        ask,
                        call_bid,
                        call_ask,
                    });
                }
            }
            let (underlying_bid, underlying_ask) =
                if at_mids || is_american { (unit, unit) } else { underlying_spread(slice) };
            let offers = first..offers.len();
            expiries.push(Expiry {
                offers,
                forward,
                unit,
                cash_price,
                underlying_bid,
                underlying_ask,
            });
        }
        let has_calendar = market.term_structure == TermStructure::OneUnderlying;
        Self { offers, expiries, is_american, has_calendar, level }
    }

    /// The finding, if `position` brings in money. Its first call sets the scale.
    pub(super) fn finding(&self, kind: ArbitrageKind, position: Position) -> Option<Finding> {
        let Position { calls, mut underlying, mut cash } = position;
        let slice = self.offers[calls[0].0].slice;
        let home = &self.expiries[slice];
        let mut legs = Vec::with_capacity(calls.len() + 2);
        for &(id, amount) in calls {
            let Offer { slice, option_type, strike, index, moneyness, bid, ask, .. } =
                self.offers[id];
            if option_type == OptionType::Put {
                underlying += amount;
                cash -= amount * moneyness;
            }
            legs.push(Leg {
                instrument: Instrument::Option { option_type, strike, index },
                slice,
                quantity: amount * (home.unit / self.expiries[slice].unit),
                price: if amount > 0.0 { ask } else { bid },
            });
        }
        if underlying.abs() > CANCELLED {
            if self.is_american {
                return None;
            }
            let price = if underlying > 0.0 { home.underlying_ask } else { home.underlying_bid };
            legs.push(Leg {
                instrument: Instrument::Underlying,
                slice,
                quantity: underlying,
                price,
            });
        }
        if cash.abs() > CANCELLED {
            // Beside American options, cash that is owed is paid by exercising at once.
            let price = if self.is_american && cash < 0.0 { 1.0 } else { home.cash_price };
            let quantity = cash * home.forward;
            legs.push(Leg { instrument: Instrument::Cash, slice, quantity, price });
        }
        let profit = -legs.iter().map(|leg| leg.quantity * leg.price).sum::<f64>();
        let doubt = if kind == ArbitrageKind::Calendar { self.forward_doubt(&legs) } else { 0.0 };
        (profit > TOLERANCE * home.unit + doubt).then_some(Finding {
            kind,
            level: self.level,
            profit,
            legs,
        })
    }

    /// What a calendar could lose if the forwards, which set the carry between its expiries, lay
    /// elsewhere in their spreads. Options in the money bear that risk.
    fn forward_doubt(&self, legs: &[Leg]) -> f64 {
        let doubt = |leg: &Leg| {
            let (expiry, (option_type, strike)) =
                (&self.expiries[leg.slice], leg.instrument.option()?);
            let spread =
                (expiry.underlying_ask - expiry.unit).max(expiry.unit - expiry.underlying_bid);
            (option_type.payoff(expiry.forward, strike) > 0.0)
                .then_some(leg.quantity.abs() * spread)
        };
        legs.iter().filter_map(doubt).sum()
    }
}

/// The prices at which the underlying for this expiry is sold and bought.
///
/// The forward is an estimate, so it is traded through the best call and put of one strike, and
/// never at a better price than the estimate. Where such pairs contradict each other, only those
/// that agree with the estimate count. With no pair the estimate stands.
fn underlying_spread(slice: &Slice) -> (f64, f64) {
    let estimate = slice.discount * slice.forward;
    let pair = |quotes: &[Quote]| {
        let find = |option_type| {
            quotes.iter().find(|q| {
                q.option_type == option_type
                    && q.status != QuoteStatus::Stale
                    && takes_part(q)
                    && is_two_sided(q)
            })
        };
        let (call, put) = (find(OptionType::Call)?, find(OptionType::Put)?);
        let strike = slice.discount * call.strike;
        Some((call.bid - put.ask + strike, call.ask - put.bid + strike))
    };
    let pairs: Vec<_> =
        slice.quotes.chunk_by(|a, b| a.strike == b.strike).filter_map(pair).collect();
    let best = |a: (f64, f64), b: (f64, f64)| (a.0.max(b.0), a.1.min(b.1));
    let slack = TOLERANCE * estimate;
    let agrees = |&(bid, ask): &(f64, f64)| bid - slack <= estimate && estimate <= ask + slack;
    let (bid, ask) = (pairs.iter().copied().reduce(best).filter(|(bid, ask)| *bid <= ask + slack))
        .or_else(|| pairs.iter().copied().filter(agrees).reduce(best))
        .unwrap_or((estimate, estimate));
    (bid.min(estimate), ask.max(estimate))
}
