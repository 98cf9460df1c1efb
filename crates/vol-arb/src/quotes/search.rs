//! The search for options that sell for more than a cover of them costs.
//!
//! Prices free of arbitrage fit inside the spreads exactly when no ask is below intrinsic value and
//! no bid is above the hull of the asks of its own and later expiries. One pass from the last
//! expiry to the first therefore stands for every spread and butterfly across strikes and expiries.

use vol_core::ArbitrageKind::{self, Butterfly, Calendar, Parity, PriceBound, Vertical};
use vol_core::OptionType::{self, Call, Put};

use super::book::{Book, Position};
use super::{Finding, TOLERANCE};
use crate::hull::{Cover, Hull, UNDERLYING, Vertex};

/// The options that a cover may draw on. One type alone needs no forward, so it is searched apart.
const POOLS: [Option<OptionType>; 3] = [Some(Call), Some(Put), None];

pub(super) fn findings(book: &Book) -> Vec<Finding> {
    let pools = &POOLS[..if book.is_american { 2 } else { 3 }];
    let empty = |pool| {
        if book.is_american && pool == Some(Call) { Hull::default() } else { Hull::of_underlying() }
    };
    let mut later: Vec<_> = pools.iter().map(|&pool| empty(pool)).collect();
    let mut findings = Vec::new();
    for expiry in book.expiries.iter().rev() {
        // An option that is an arbitrage alone would make one of every portfolio that held it.
        let mut sound = Vec::new();
        for id in expiry.offers.clone() {
            match alone(book, id) {
                Some(finding) => findings.push(finding),
                None => sound.push(id),
            }
        }
        if book.is_american {
            findings.extend(exercised_at_once(book, &sound));
        }
        let mut best: Vec<Best> = sound.iter().map(|_| Best::default()).collect();
        for (&pool, later) in pools.iter().zip(&mut later) {
            let is_member =
                |&i: &usize| pool.is_none_or(|only| book.offers[sound[i]].option_type == only);
            let members: Vec<_> = (0..sound.len()).filter(is_member).collect();
            let asks: Vec<_> = members.iter().map(|&i| ask(book, sound[i])).collect();
            let (own, spreads) = (empty(pool).with(asks.iter().copied()), Spreads::new(&asks));
            *later = later.with(asks.iter().copied());
            for (at, &i) in members.iter().enumerate() {
                let (id, offer) = (sound[i], &book.offers[sound[i]]);
                for (kind, cover, cash) in spreads.covers(at) {
                    best[i].consider(sale(book, kind, id, cover, cash));
                }
                let sell = |kind, cover| sale(book, kind, id, cover, 0.0);
                best[i]
                    .consider(own.cover(offer.moneyness).and_then(|cover| sell(Butterfly, cover)));
                let is_calendar = |cover: &Cover| {
                    book.has_calendar
                        && cover.options().any(|(id, _)| book.offers[id].slice != offer.slice)
                };
                let cover = later.cover(offer.moneyness).filter(is_calendar);
                best[i].consider(cover.and_then(|cover| sell(Calendar, cover)));
            }
        }
        findings.extend(best.into_iter().flat_map(Best::into_findings));
    }
    findings
}

/// The findings kept for one option that is sold.
#[derive(Default)]
struct Best {
    in_strike: Option<Finding>,
    calendar: Option<Finding>,
}

impl Best {
    /// Prefers the simpler kind, and then the larger profit.
    fn consider(&mut self, finding: Option<Finding>) {
        let Some(finding) = finding else { return };
        let rank = |f: &Finding| (f.kind == Butterfly, f.kind == Parity, -f.profit);
        let kept = if finding.kind == Calendar { &mut self.calendar } else { &mut self.in_strike };
        if kept.as_ref().is_none_or(|kept| rank(&finding) < rank(kept)) {
            *kept = Some(finding);
        }
    }

    fn into_findings(self) -> impl Iterator<Item = Finding> {
        let least = self.in_strike.as_ref().map_or(0.0, |finding| finding.profit);
        self.in_strike.into_iter().chain(self.calendar.filter(|finding| finding.profit > least))
    }
}

/// For each option of a pool, the best one to buy against it at a lower strike and at a higher.
struct Spreads<'a> {
    asks: &'a [Vertex],
    lower: Vec<Vertex>,
    higher: Vec<Vertex>,
}

impl<'a> Spreads<'a> {
    fn new(asks: &'a [Vertex]) -> Self {
        let (mut lower, mut higher) = (asks.to_vec(), asks.to_vec());
        for i in 1..asks.len() {
            if lower[i - 1].price < lower[i].price {
                lower[i] = lower[i - 1];
            }
        }
        let as_put = |vertex: Vertex| vertex.price + vertex.moneyness;
        for i in (1..asks.len()).rev() {
            if as_put(higher[i]) < as_put(higher[i - 1]) {
                higher[i - 1] = higher[i];
            }
        }
        Self { asks, lower, higher }
    }

    /// The covers by one option, each with its kind and the cash that it needs.
    fn covers(&self, at: usize) -> [(ArbitrageKind, Cover, f64); 2] {
        let moneyness = self.asks[at].moneyness;
        [self.lower[at], self.higher[at]].map(|bought| {
            let kind = if bought.moneyness == moneyness { Parity } else { Vertical };
            (kind, Cover::single(bought), (bought.moneyness - moneyness).max(0.0))
        })
    }
}

fn ask(book: &Book, id: usize) -> Vertex {
    Vertex { moneyness: book.offers[id].moneyness, price: book.offers[id].call_ask, id: Some(id) }
}

/// Selling one option, and buying `cover` and `cash`.
fn sale(book: &Book, kind: ArbitrageKind, id: usize, cover: Cover, cash: f64) -> Option<Finding> {
    if !(book.offers[id].call_bid - cover.price() - cash > TOLERANCE) {
        return None;
    }
    let (mut calls, mut count) = ([(id, -1.0); 3], 1);
    for bought in cover.options() {
        (calls[count], count) = (bought, count + 1);
    }
    let underlying = cover.0.iter().filter(|leg| leg.0.id.is_none()).map(|leg| leg.1).sum();
    book.finding(kind, Position { calls: &calls[..count], underlying, cash })
}

/// A crossed quote, a bid above the most that the option can pay, or an ask below the least.
fn alone(book: &Book, id: usize) -> Option<Finding> {
    let offer = &book.offers[id];
    let below_intrinsic = || {
        let (underlying, cash) =
            if offer.moneyness < 1.0 { (-1.0, offer.moneyness) } else { (0.0, 0.0) };
        (offer.call_ask + underlying + cash < 0.0)
            .then(|| book.finding(PriceBound, Position { calls: &[(id, 1.0)], underlying, cash }))?
    };
    let sell = |vertex| sale(book, PriceBound, id, Cover::single(vertex), 0.0);
    sell(ask(book, id)).or_else(|| sell(UNDERLYING)).or_else(below_intrinsic)
}

/// An American call and put that cost less than exercising both brings in: the test of intrinsic
/// value that needs no spot, which in a file is often from another instant than the quotes.
fn exercised_at_once(book: &Book, ids: &[usize]) -> Option<Finding> {
    let cheapest = |option_type, cost: fn(Vertex) -> f64| {
        let of_type = ids.iter().copied().filter(|&id| book.offers[id].option_type == option_type);
        of_type.min_by(|&a, &b| cost(ask(book, a)).total_cmp(&cost(ask(book, b))))
    };
    let call = cheapest(Call, |call| call.price + call.moneyness)?;
    let put = cheapest(Put, |put| put.price)?;
    let (calls, cash) = ([(call, 1.0), (put, 1.0)], book.offers[call].moneyness);
    book.finding(PriceBound, Position { calls: &calls, underlying: -1.0, cash })
}
