//! From quotes as the vendor gave them to a market that is ready to fit.

mod american;
mod dividends;
mod expiry;
mod forwards;
mod options;
mod outcome;
mod parity;
mod screen;
mod smooth;

use expiry::{Expiry, Source};
pub use options::PrepareOptions;
pub use outcome::{Prepared, QuoteOutcome, SeriesOutcome};
use rayon::prelude::*;
use vol_core::american::{Dividend, EarlyExercise};
use vol_core::{
    Error, ForwardCurve, Market, OptionType, Quote, QuoteStatus, Result, Slice, TermStructure,
    normalised,
};

use crate::{Chain, QuoteUnit};

/// Finds a chain's forwards and discounts, removes any early-exercise premium, and gives every
/// quote its implied vols and a status.
///
/// An expiry that can't be used is left out, with its reason in [`Prepared::series`].
///
/// # Errors
/// If an option is out of its domain, or no expiry is left to fit. The message says what is missing.
pub fn prepare(chain: &Chain, options: &PrepareOptions) -> Result<Prepared> {
    options.validate()?;
    let moves_forwards =
        !options.rates.is_empty() || options.spot.is_some_and(|spot| Some(spot) != chain.spot);
    if chain.fx.is_some() && moves_forwards {
        return Err(Error::Inconsistent(
            "the strikes of FX quotes depend on the spot and both rates, so those are given when \
             reading: pass --rate-dom and --rate-for"
                .into(),
        ));
    }
    chain.dividends.iter().try_for_each(Dividend::validate)?;
    let mut notes = Vec::new();
    let exercise = options.exercise.or(chain.exercise).unwrap_or_default();
    let expiry::Gathered { mut expiries, mut series, mut quotes } =
        expiry::gather(chain, options, &mut notes)?;

    let setting = forwards::Setting::new(chain, options, exercise);
    forwards::estimate(&mut expiries, &setting);
    let has_premium = setting.has_premium;
    let (spot, early_exercise) = match chain.term_structure {
        _ if has_premium => american::estimate(&mut expiries, &setting)?,
        TermStructure::OneUnderlying => {
            (setting.spot(&expiries), EarlyExercise::with_dividends(chain.dividends.clone())?)
        }
        _ => (None, EarlyExercise::on_futures()),
    };

    let premium = has_premium.then_some((spot, &early_exercise));
    let slices: Vec<_> = expiries
        .par_iter_mut()
        .map(|expiry| to_slice(expiry, chain, options, premium))
        .collect::<Result<_>>()?;
    let mut fitted = Vec::new();
    for (expiry, slice) in expiries.iter().zip(slices) {
        let outcome = record(expiry, slice, &mut quotes, &mut fitted);
        expiry.series.iter().for_each(|&index| series[index] = outcome);
    }
    if fitted.is_empty() {
        return Err(nothing_to_fit(&quotes));
    }

    let mut market = Market::new(fitted)?;
    (market.spot, market.term_structure) = (spot, chain.term_structure);
    let nodes: Vec<_> = expiries.iter().filter(|e| e.has_forward()).map(Expiry::node).collect();
    let curve = ForwardCurve::new(spot.unwrap_or(nodes[0].forward), nodes)?;
    notes.extend(setting.notes(&expiries, spot));
    if has_premium {
        notes.push(dividends::note(&early_exercise, chain));
    }
    Ok(Prepared { market, curve, exercise, early_exercise, series, quotes, notes })
}

/// The expiry's quotes as European prices and vols, screened. `None` if it has no forward, and
/// otherwise the quotes leave the expiry.
fn to_slice(
    expiry: &mut Expiry,
    chain: &Chain,
    options: &PrepareOptions,
    premium: Option<(Option<f64>, &EarlyExercise)>,
) -> Result<Option<Slice>> {
    if !expiry.has_forward() {
        return Ok(None);
    }
    let mut slice = Slice::from_prices(expiry.time, expiry.forward, expiry.discount, Vec::new())?;
    slice.label.clone_from(&expiry.label);
    slice.quotes = std::mem::take(&mut expiry.quotes);
    let scale = expiry.forward * expiry.discount;
    match (chain.unit, premium) {
        (QuoteUnit::Coin, _) => {
            slice.quotes.iter_mut().for_each(|q| (q.bid, q.ask) = (q.bid * scale, q.ask * scale));
        }
        (QuoteUnit::Vol, _) => slice.quotes.iter_mut().for_each(|q| price_vols(q, expiry, chain)),
        (_, Some((spot, model))) => american::remove_premium(&mut slice, spot, model)?,
        _ => {}
    }
    for quote in &mut slice.quotes {
        let distance = || (quote.strike / expiry.forward).ln().abs();
        if options.max_log_moneyness.is_some_and(|limit| distance() > limit) {
            quote.status = QuoteStatus::Filtered;
        }
    }
    slice.imply_vols();
    if !options.keep_stale {
        screen::mark_stale(&mut slice, chain);
    }
    Ok(Some(slice))
}

/// Replaces a quote's bid and ask vols by their prices.
fn price_vols(quote: &mut Quote, expiry: &Expiry, chain: &Chain) {
    let log_moneyness = (quote.strike / expiry.forward).ln();
    if chain.quotes[quote.index].option_type.is_none() {
        quote.option_type = OptionType::out_of_the_money(log_moneyness);
    }
    let intrinsic = quote.option_type.payoff(expiry.forward, quote.strike);
    for side in [&mut quote.bid, &mut quote.ask] {
        if *side > 0.0 && side.is_finite() {
            let time_value = normalised::price(log_moneyness, *side * expiry.time.sqrt());
            *side = expiry.discount * (intrinsic + expiry.forward * time_value);
        }
    }
}

/// Writes down what became of an expiry's quotes, and keeps its slice if that can be fitted.
fn record(
    expiry: &Expiry,
    slice: Option<Slice>,
    outcomes: &mut [QuoteOutcome],
    fitted: &mut Vec<Slice>,
) -> SeriesOutcome {
    let Some(mut slice) = slice else {
        let outcome = QuoteOutcome::of(QuoteStatus::NoForward);
        expiry.quotes.iter().for_each(|quote| outcomes[quote.index] = outcome);
        return SeriesOutcome { slice: None, status: outcome.status, reason: outcome.reason };
    };
    for quote in &slice.quotes {
        let outcome = match quote.status {
            QuoteStatus::Filtered => {
                QuoteOutcome::because(quote.status, "beyond max_log_moneyness")
            }
            status => QuoteOutcome::of(status),
        };
        outcomes[quote.index] =
            QuoteOutcome { bid_vol: quote.bid_vol, ask_vol: quote.ask_vol, ..outcome };
    }
    if slice.targets().next().is_none() {
        let reason = "no quote has both a bid vol and an ask vol";
        for quote in slice.quotes.iter().filter(|quote| quote.status.is_live()) {
            let outcome = &mut outcomes[quote.index];
            outcome.status = QuoteStatus::NoQuote;
            outcome.reason = "its expiry has no two-sided quote, and is not fitted";
        }
        return SeriesOutcome { slice: None, status: QuoteStatus::NoQuote, reason };
    }
    slice.quotes.retain(|quote| quote.status != QuoteStatus::Filtered);
    fitted.push(slice);
    let reason = match expiry.source {
        Source::Given => "forward as given",
        Source::Parity => "forward from put-call parity",
        Source::Spot => "forward from the spot, rates and dividends",
        Source::Neighbours | Source::Unknown => "forward from the other expiries",
    };
    SeriesOutcome { slice: Some(fitted.len() - 1), status: QuoteStatus::Used, reason }
}

/// The error for a chain with no usable expiry, which names the commonest cause.
fn nothing_to_fit(outcomes: &[QuoteOutcome]) -> Error {
    let mut counts = std::collections::BTreeMap::new();
    for outcome in outcomes {
        *counts.entry((outcome.status, outcome.reason)).or_insert(0usize) += 1;
    }
    let lacks_forward = counts.keys().any(|key| key.0 == QuoteStatus::NoForward);
    Error::InsufficientData(match counts.into_iter().max_by_key(|entry| entry.1) {
        None => "the chain has no quotes".into(),
        _ if lacks_forward => "no forward can be found, as no call and put share a strike: \
                               give the forwards, or the spot and the rate"
            .into(),
        Some(((status, reason), count)) => format!(
            "no expiry can be fitted: {count} of {} quotes have the status {status} ({reason})",
            outcomes.len()
        ),
    })
}
