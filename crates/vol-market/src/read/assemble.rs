//! From gathered quotes to a finished chain.

use std::collections::BTreeSet;

use jiff::civil::Date;
use vol_core::{Exercise, QuoteStatus, TermStructure};
use vol_math::median;

use super::{
    ReadOptions,
    carry::Carry,
    columns::Role,
    counted,
    draft::{Draft, Entry, Group, StrikeScale},
    roots,
    source::Source,
    valuation,
};
use crate::{
    Chain, ChainQuote, Clock, Expiry, Moment, QuoteUnit, ReadError, Series,
    error::{Result, listed},
    limits,
    time::{Product, Term, Venue, years_between},
};

/// A `time` column refines a dated expiry by at most this many years; further off, it is in
/// another unit or counts trading days.
const TIME_COLUMN_TOLERANCE: f64 = 1.0 / 365.0;
/// With fewer than this share of options offered, the market was closed.
const CLOSED_MARKET_SHARE: f64 = 0.1;

/// `name` is what errors about the whole input call it.
pub(super) fn chain(
    mut draft: Draft,
    sources: &[&Source<'_>],
    carry: &Carry,
    options: &ReadOptions,
    name: &str,
) -> Result<Chain> {
    let fail = |cause: String| ReadError::new(name, cause);
    if draft.quotes.is_empty() {
        let of = options.underlying.as_ref().map(|name| format!(" on {name}")).unwrap_or_default();
        return Err(fail(format!("holds no options{of}")));
    }
    let mut chain = Chain { unit: sources[0].layout.unit, ..Chain::default() };
    if let Some(other) = sources.iter().find(|source| source.layout.unit != chain.unit) {
        let first = &sources[0].context.label;
        return Err(other.table.whole_error(format!(
            "is quoted in another unit than {first}; pick one with --sheet, or pass --unit"
        )));
    }
    let venue = sources
        .iter()
        .map(|source| source.venue)
        .find(|&venue| venue != Venue::Unknown)
        .unwrap_or_default();
    let non_standard =
        name_underlying(&mut chain, &draft.groups, sources, options).map_err(fail)?;
    let names = chain.underlying.iter().chain(draft.groups.iter().map(|group| &group.root));
    let product = names
        .into_iter()
        .find_map(|name| Product::find(name))
        .filter(|product| product.venue == venue);

    let stamp = draft.entries.iter().filter_map(|entry| entry.stamp).max().or(carry.stamp(venue));
    let valuation = valuation::instant(stamp, venue, product, options, &mut chain.notes);
    if valuation.is_none() && draft.groups.iter().any(|group| matches!(group.term, Term::At(_))) {
        let problem = sources.iter().find_map(|source| source.context.stamp_problem.as_ref());
        let why = problem.map(|problem| format!(" ({problem})")).unwrap_or_default();
        return Err(fail(format!(
            "doesn't say when its quotes were taken{why}; pass --date YYYY-MM-DD"
        )));
    }
    // The underlying's name stands in for a missing root only where all its options settle alike.
    let rule_root = match product {
        Some(product) if product.separate_contracts || venue != Venue::UnitedStates => {
            product.roots[0]
        }
        _ => "",
    };
    chain.clock = Clock::new(valuation, venue, rule_root);
    let (places, contracts) = list_series(&mut chain, &draft, venue).map_err(fail)?;

    let in_rows =
        draft.groups.iter().filter_map(|group| group.spot).max_by_key(|&(stamp, _)| stamp);
    let in_titles = || sources.iter().rev().find_map(|source| source.context.spot);
    chain.spot = options
        .spot
        .or(in_rows.map(|(_, spot)| spot))
        .or_else(in_titles)
        .filter(|&spot| spot > 0.0);
    chain.exercise = options.exercise.or_else(|| exercise(&draft.groups, sources, product));
    if product.is_some_and(|product| product.separate_contracts)
        || draft.groups.iter().any(|group| group.is_separate_contract)
    {
        chain.term_structure = TermStructure::SeparateContracts;
    }
    carry.apply(&mut chain, &contracts, options)?;
    chain.term_structure = options.term_structure.unwrap_or(chain.term_structure);

    for (quote, entry) in draft.quotes.iter_mut().zip(&draft.entries) {
        if non_standard[quote.series] {
            quote.rejected = Some(QuoteStatus::NonStandard);
        }
        quote.series = places[quote.series];
        if chain.series[quote.series].time <= 0.0 {
            quote.rejected.get_or_insert(QuoteStatus::Expired);
        }
        let since = entry.traded.zip(valuation).map(|(traded, now)| years_between(traded, now));
        quote.days_since_trade = since.map(|years| (365.0 * years).max(0.0));
    }
    chain.quotes = draft.quotes;
    scale_strikes(&mut chain, &draft.entries).map_err(fail)?;
    mark_duplicates(&mut chain.quotes, &draft.entries, chain.series.len());
    if sources.iter().all(|source| source.layout.quoted_as == Role::Last) {
        mark_old_trades(&mut chain, &draft.entries, venue);
    }
    check_quoted(&mut chain, draft.last_prices).map_err(fail)?;
    for note in sources.iter().flat_map(|source| &source.layout.notes).chain(&draft.notes) {
        if !chain.notes.contains(note) {
            chain.notes.push(note.clone());
        }
    }
    Ok(chain)
}

/// Names the chain's one underlying, and says which groups are non-standard contracts on it.
fn name_underlying(
    chain: &mut Chain,
    groups: &[Group],
    sources: &[&Source<'_>],
    options: &ReadOptions,
) -> Result<Vec<bool>, String> {
    let all: BTreeSet<&str> = groups.iter().map(|group| group.root.as_str()).collect();
    let are_us_listed = sources.iter().any(|source| source.layout.venue == Venue::UnitedStates);
    let non_standard: Vec<bool> = groups
        .iter()
        .map(|group| roots::is_non_standard(&group.root, &all, are_us_listed))
        .collect();
    let standard =
        || groups.iter().zip(&non_standard).filter(|(_, other)| !**other).map(|(group, _)| group);
    let titled: Vec<String> =
        sources.iter().filter_map(|s| s.context.underlying.as_deref()).map(roots::ticker).collect();
    let families = |names: Vec<&str>| -> BTreeSet<String> {
        let named = names.into_iter().filter(|name| !name.is_empty());
        named.map(|name| roots::family(name, &all).to_owned()).collect()
    };
    let by_root = families(standard().map(|group| group.root.as_str()).collect());
    let stated = families(
        standard().map(|group| &group.underlying).chain(&titled).map(String::as_str).collect(),
    );
    // One stated underlying vouches for roots that look unrelated.
    let names =
        if by_root.len() == 1 && stated.len() <= 1 || stated.is_empty() { by_root } else { stated };
    if names.len() > 1 && options.underlying.is_none() {
        let names = listed(names);
        return Err(format!(
            "holds options on several underlyings ({names}); pick one with --underlying, or pass --column root= if they are one"
        ));
    }
    chain.underlying =
        options.underlying.as_deref().map(roots::ticker).or(names.into_iter().next());
    let others: BTreeSet<_> = groups
        .iter()
        .zip(&non_standard)
        .filter(|(_, other)| **other)
        .map(|(g, _)| g.root.clone())
        .collect();
    if !others.is_empty() {
        chain
            .notes
            .push(format!("Set aside as mini, adjusted or binary contracts: {}.", listed(others)));
    }
    Ok(non_standard)
}

fn exercise(
    groups: &[Group],
    sources: &[&Source<'_>],
    product: Option<&Product>,
) -> Option<Exercise> {
    let stated = groups.iter().find_map(|group| group.exercise);
    stated.or(product.map(|product| product.exercise)).or_else(|| match sources[0].layout.venue {
        Venue::UnitedStates => Some(Exercise::American),
        Venue::India | Venue::Crypto => Some(Exercise::European),
        _ => None,
    })
}

/// Fills in the series in order of time. Returns each group's series, and each series' contract.
fn list_series(
    chain: &mut Chain,
    draft: &Draft,
    venue: Venue,
) -> Result<(Vec<usize>, Vec<Option<Date>>), String> {
    let zone = venue.zone();
    let mut timed = Vec::new();
    for (index, group) in draft.groups.iter().enumerate() {
        let expiry = Expiry::of(group.term).with_root(&group.root);
        let time = chain.clock.time(&expiry).map_err(|error| error.to_string())?;
        if time > limits::YEARS {
            return Err(format!(
                "expiry {expiry} is more than the limit of {} years away",
                limits::YEARS
            ));
        }
        let date = match group.term {
            Term::At(moment) => Some(venue.local(moment, &zone).date()),
            _ => None,
        };
        let time = group
            .time
            .filter(|stated| (stated - time).abs() < TIME_COLUMN_TOLERANCE)
            .unwrap_or(time);
        timed.push((time, &group.root, index, date));
    }
    timed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(b.1)));
    // With both types quoted, parity gives better discounts than a rate typed beside them.
    let first_type = draft.quotes[0].option_type;
    let needs_rate = chain.unit == QuoteUnit::Vol
        || draft.quotes.iter().all(|quote| quote.option_type == first_type);
    let (mut places, mut contracts) = (vec![0; timed.len()], Vec::new());
    for same in timed.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        same.iter().for_each(|&(_, _, group, _)| places[group] = chain.series.len());
        let (time, root, group, date) = same[0];
        let group = &draft.groups[group];
        let shares_date =
            || timed.iter().any(|other| (other.1, other.3) == (root, date) && other.0 != time);
        let expiry = match date {
            Some(date) if !shares_date() => date.to_string(),
            _ => Expiry::of(group.term).to_string(),
        };
        let rate = group
            .rate
            .filter(|_| needs_rate)
            .map(|rate| if rate.abs() >= 1.0 { rate / 100.0 } else { rate });
        let discount = group.discount.or(rate.map(|rate| (-rate * time).exp()));
        let forward = median(group.forwards.iter().copied());
        chain.series.push(Series { root: root.clone(), expiry, time, forward, discount });
        contracts.push(group.contract.or(date));
        date.inspect(|&date| chain.clock.list(root, date, time));
    }
    Ok((places, contracts))
}

/// Turns moneyness into strikes. With no level to go by, the spot is 1.
fn scale_strikes(chain: &mut Chain, entries: &[Entry]) -> Result<(), String> {
    /// Moneyness that is typically above this is in percent.
    const LARGEST_RATIO: f64 = 20.0;
    let relative = || {
        chain
            .quotes
            .iter()
            .zip(entries)
            .filter(|(_, entry)| entry.strike_scale != StrikeScale::Price)
    };
    let Some(typical) = median(relative().map(|(quote, _)| quote.strike)) else {
        return Ok(());
    };
    let divisor = if typical > LARGEST_RATIO { 100.0 } else { 1.0 };
    let has_forwards = chain.series.iter().all(|series| series.forward.is_some());
    if chain.spot.is_none() && !has_forwards {
        if chain.unit != QuoteUnit::Vol {
            return Err(
                "gives prices by moneyness, with no spot to turn it into strikes; pass --spot"
                    .into(),
            );
        }
        chain.spot = Some(1.0);
        chain.notes.push(
            "Strikes are fractions of a spot that isn't given, so it is 1; --spot sets it.".into(),
        );
    }
    for (quote, entry) in chain.quotes.iter_mut().zip(entries) {
        let series = &mut chain.series[quote.series];
        let level = match entry.strike_scale {
            StrikeScale::Price => continue,
            StrikeScale::Spot => chain.spot.or(series.forward),
            StrikeScale::Forward => {
                series.forward = series.forward.or(chain.spot);
                series.forward
            }
        };
        quote.strike = quote.strike / divisor * level.unwrap_or(1.0);
        if !quote.strike.is_normal() {
            return Err("has a moneyness too far from 1 to give a strike".into());
        }
    }
    Ok(())
}

/// Of a contract's several quotes, keeps the latest, then the most complete, then the first.
fn mark_duplicates(quotes: &mut [ChainQuote], entries: &[Entry], series: usize) {
    let lane = |quote: &ChainQuote| 3 * quote.series + quote.option_type.map_or(2, |t| t as usize);
    // Strikes nearly always rise within a series and type, and then none can repeat.
    let mut highest = vec![0.0; 3 * series];
    let mut is_unordered = vec![false; 3 * series];
    for quote in quotes.iter().filter(|quote| quote.rejected.is_none()) {
        is_unordered[lane(quote)] |= quote.strike <= highest[lane(quote)];
        highest[lane(quote)] = quote.strike;
    }
    let is_suspect = |&at: &usize| quotes[at].rejected.is_none() && is_unordered[lane(&quotes[at])];
    let mut suspects: Vec<usize> = (0..quotes.len()).filter(is_suspect).collect();
    let contract = |quote: &ChainQuote| (lane(quote), quote.strike.to_bits());
    suspects.sort_by_cached_key(|&at| {
        let quote = &quotes[at];
        let merit =
            (entries[at].stamp, quote.ask.is_some(), quote.bid.is_some(), entries[at].traded);
        (contract(quote), std::cmp::Reverse(merit))
    });
    for pair in suspects.windows(2) {
        if contract(&quotes[pair[0]]) == contract(&quotes[pair[1]]) {
            quotes[pair[1]].rejected = Some(QuoteStatus::Duplicate);
        }
    }
}

/// A last price from an earlier day was struck at another level of the underlying.
fn mark_old_trades(chain: &mut Chain, entries: &[Entry], venue: Venue) {
    let zone = venue.zone();
    let Some(latest) = entries.iter().filter_map(|entry| entry.traded).max() else { return };
    let day = |instant| venue.local(Moment::Instant(instant), &zone).date();
    let (last_day, mut count) = (day(latest), 0);
    for (quote, entry) in chain.quotes.iter_mut().zip(entries) {
        if quote.rejected.is_none() && entry.traded.is_some_and(|traded| day(traded) < last_day) {
            quote.rejected = Some(QuoteStatus::Stale);
            count += 1;
        }
    }
    if count > 0 {
        chain
            .notes
            .push(format!("{} from before {last_day} marked stale.", counted(count, "last price")));
    }
}

fn check_quoted(chain: &mut Chain, last_prices: usize) -> Result<(), String> {
    let quoted =
        chain.quotes.iter().filter(|quote| quote.bid.is_some() || quote.ask.is_some()).count();
    let remedy = "as on Yahoo outside trading hours; --last-prices uses last prices instead";
    match (quoted, last_prices) {
        (0, 0) => return Err("every bid and ask is zero or missing".into()),
        (0, _) => return Err(format!("every bid and ask is zero, {remedy}")),
        _ if last_prices > quoted
            && (quoted as f64) < CLOSED_MARKET_SHARE * chain.quotes.len() as f64 =>
        {
            chain.notes.push(format!("Nearly every bid and ask is zero, {remedy}."));
        }
        _ => {}
    }
    Ok(())
}
