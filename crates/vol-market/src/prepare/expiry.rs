//! Sorting a chain's quotes by settlement instant.

use vol_core::{CurveNode, Error, OptionType, Quote, QuoteStatus, Result};

use super::{PrepareOptions, QuoteOutcome, SeriesOutcome};
use crate::{Chain, ChainQuote, QuoteUnit};

pub(super) const DAYS_PER_YEAR: f64 = 365.0;
/// Series that settle within a second of each other are one expiry.
const SAME_INSTANT: f64 = 1.0 / (DAYS_PER_YEAR * 86_400.0);

/// Where a forward came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Unknown,
    Given,
    Parity,
    Neighbours,
    Spot,
}

/// One settlement instant, and the current estimate of its forward and discount.
#[derive(Clone, Debug)]
pub(super) struct Expiry {
    pub(super) label: String,
    pub(super) time: f64,
    /// Positions in the chain's series.
    pub(super) series: Vec<usize>,
    /// In the chain's unit and in order of strike, calls first; at most one of each type a strike.
    pub(super) quotes: Vec<Quote>,
    pub(super) forward: f64,
    pub(super) source: Source,
    /// The standard error of the logarithm of the discounted forward.
    pub(super) forward_error: f64,
    /// Whether the forward is given, or enough pairs agree on it.
    pub(super) is_firm: bool,
    pub(super) discount: f64,
    pub(super) is_discount_given: bool,
    /// The standard error of the rate that this expiry's own quotes give.
    pub(super) rate_error: f64,
}

impl Expiry {
    pub(super) fn has_forward(&self) -> bool {
        self.source != Source::Unknown
    }

    /// Today's price of the underlying delivered at expiry.
    pub(super) fn prepaid(&self) -> f64 {
        self.forward * self.discount
    }

    pub(super) fn rate(&self) -> f64 {
        -self.discount.ln() / self.time
    }

    pub(super) fn node(&self) -> CurveNode {
        CurveNode { time: self.time, forward: self.forward, discount: self.discount }
    }
}

/// The live expiries, and the outcomes of everything that is not in one.
pub(super) struct Gathered {
    pub(super) expiries: Vec<Expiry>,
    pub(super) series: Vec<SeriesOutcome>,
    pub(super) quotes: Vec<QuoteOutcome>,
}

pub(super) fn gather(
    chain: &Chain,
    options: &PrepareOptions,
    notes: &mut Vec<String>,
) -> Result<Gathered> {
    let series: Vec<_> = chain.series.iter().map(|s| admit_series(s.time, options)).collect();
    let (mut expiries, homes) = group(chain, &series, options);
    let has_bids = chain.quotes.iter().any(|quote| quote.bid.is_some());
    let mut sizes = vec![0; expiries.len()];
    for home in chain.quotes.iter().filter_map(|quote| *homes.get(quote.series)?) {
        sizes[home] += 1;
    }
    expiries.iter_mut().zip(sizes).for_each(|(expiry, size)| expiry.quotes.reserve_exact(size));
    let mut quotes = Vec::with_capacity(chain.quotes.len());
    for (index, quoted) in chain.quotes.iter().enumerate() {
        let Some(outcome) = series.get(quoted.series) else {
            return Err(Error::Inconsistent(format!("quote {index} names no series of the chain")));
        };
        let admitted = match (quoted.rejected, homes[quoted.series]) {
            (Some(status), _) => Err(QuoteOutcome::of(status)),
            (None, None) => Err(QuoteOutcome::because(outcome.status, outcome.reason)),
            (None, Some(home)) => {
                admit_quote(quoted, chain.unit, has_bids, options).map(|mut q| {
                    q.index = index;
                    expiries[home].quotes.push(q);
                })
            }
        };
        quotes.push(admitted.err().unwrap_or(QuoteOutcome::of(QuoteStatus::Used)));
    }
    for expiry in &mut expiries {
        drop_duplicates(&mut expiry.quotes, &mut quotes);
    }
    expiries.retain(|expiry| !expiry.quotes.is_empty());
    if !has_bids {
        notes.push("No quote has a bid, so each ask is taken as the option's price.".into());
    }
    Ok(Gathered { expiries, series, quotes })
}

/// The outcome of a series that ends with no quotes. Only that of a live one is `NoQuote`.
fn admit_series(time: f64, options: &PrepareOptions) -> SeriesOutcome {
    // Whole days, as people count them from any hour to a morning or evening settlement.
    let days = (time * DAYS_PER_YEAR).round();
    let QuoteOutcome { status, reason, .. } = if !time.is_finite() {
        QuoteOutcome::because(QuoteStatus::Unreadable, "its time to expiry is not a number")
    } else if time <= 0.0 {
        QuoteOutcome::of(QuoteStatus::Expired)
    } else if options.min_days.is_some_and(|min| days < min) {
        QuoteOutcome::because(QuoteStatus::Filtered, "nearer than min_days")
    } else if options.max_days.is_some_and(|max| days > max) {
        QuoteOutcome::because(QuoteStatus::Filtered, "further than max_days")
    } else {
        QuoteOutcome::because(QuoteStatus::NoQuote, "none of its quotes can be used")
    };
    SeriesOutcome { slice: None, status, reason }
}

/// The empty expiries in order of time, and each series' position among them.
fn group(
    chain: &Chain,
    outcomes: &[SeriesOutcome],
    options: &PrepareOptions,
) -> (Vec<Expiry>, Vec<Option<usize>>) {
    let mut live: Vec<_> =
        (0..outcomes.len()).filter(|&i| outcomes[i].status == QuoteStatus::NoQuote).collect();
    live.sort_by(|&a, &b| chain.series[a].time.total_cmp(&chain.series[b].time));
    let (mut expiries, mut homes) = (Vec::new(), vec![None; outcomes.len()]);
    for members in
        live.chunk_by(|&a, &b| chain.series[b].time - chain.series[a].time < SAME_INSTANT)
    {
        members.iter().for_each(|&i| homes[i] = Some(expiries.len()));
        let all = || members.iter().map(|&i| &chain.series[i]);
        let first = &chain.series[members[0]];
        let is_usable = |value: &f64| *value > 0.0 && value.is_finite();
        let forward = all().filter_map(|series| series.forward).find(is_usable);
        let discount = options
            .discount(first.time)
            .or_else(|| all().filter_map(|series| series.discount).find(is_usable));
        expiries.push(Expiry {
            label: format!("{} {}", first.root, first.expiry).trim().to_owned(),
            time: first.time,
            series: members.to_vec(),
            quotes: Vec::new(),
            forward: forward.unwrap_or(1.0),
            source: if forward.is_some() { Source::Given } else { Source::Unknown },
            forward_error: if forward.is_some() { 0.0 } else { f64::INFINITY },
            is_firm: forward.is_some(),
            discount: discount.unwrap_or(1.0),
            is_discount_given: discount.is_some(),
            rate_error: f64::INFINITY,
        });
    }
    (expiries, homes)
}

fn admit_quote(
    quoted: &ChainQuote,
    unit: QuoteUnit,
    has_bids: bool,
    options: &PrepareOptions,
) -> Result<Quote, QuoteOutcome> {
    let is_sane = |value: Option<f64>| value.is_none_or(|v| v >= 0.0 && v.is_finite());
    let option_type = quoted.option_type.or((unit == QuoteUnit::Vol).then_some(OptionType::Call));
    let is_readable = quoted.strike > 0.0
        && [Some(quoted.strike), quoted.bid, quoted.ask, quoted.weight].into_iter().all(is_sane);
    let Some(option_type) = option_type.filter(|_| is_readable) else {
        return Err(QuoteOutcome::of(QuoteStatus::Unreadable));
    };
    let bid = if has_bids { quoted.bid } else { quoted.ask }.unwrap_or(0.0);
    let ask = quoted.ask.filter(|&ask| ask > 0.0).unwrap_or(f64::INFINITY);
    let filtered = |reason| Err(QuoteOutcome::because(QuoteStatus::Filtered, reason));
    if bid == 0.0 && ask.is_infinite() {
        return Err(QuoteOutcome::because(QuoteStatus::NoQuote, "it has no bid and no ask"));
    }
    if options.max_spread.is_some_and(|max| !(2.0 * (ask - bid) / (ask + bid) <= max)) {
        return filtered("wider than max_spread");
    }
    if options.min_open_interest.zip(quoted.open_interest).is_some_and(|(min, open)| open < min) {
        return filtered("below min_open_interest");
    }
    let mut quote = Quote::new(option_type, quoted.strike, bid, ask);
    quote.weight = quoted.weight.unwrap_or(1.0);
    if bid > ask {
        quote.status = QuoteStatus::Crossed;
    }
    Ok(quote)
}

/// Sorts the quotes, and of those on one contract keeps the tightest that is not crossed.
fn drop_duplicates(quotes: &mut Vec<Quote>, outcomes: &mut [QuoteOutcome]) {
    let width = |q: &Quote| if q.bid > q.ask { f64::INFINITY } else { q.ask - q.bid };
    quotes.sort_by(|a, b| {
        let by_contract = a.strike.total_cmp(&b.strike).then(a.option_type.cmp(&b.option_type));
        by_contract.then_with(|| width(a).total_cmp(&width(b)))
    });
    quotes.dedup_by(|later, kept| {
        let is_repeat = later.strike == kept.strike && later.option_type == kept.option_type;
        if is_repeat {
            outcomes[later.index] = QuoteOutcome::of(QuoteStatus::Duplicate);
        }
        is_repeat
    });
}
