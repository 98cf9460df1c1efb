//! FX quotes by delta, as a chain of vols at strikes.

mod labels;
mod rates;
mod sheet;
mod smile;
mod values;

use std::{borrow::Cow, collections::BTreeSet};

use vol_core::Exercise;
use vol_core::delta::{AtTheMoney, DeltaConvention, DeltaMarket};

use self::labels::{Item, Pillar};
pub(super) use self::sheet::Sheet;
use self::sheet::Tenor;
use self::smile::{Point, Smile};
use self::values::{Units, Values};
use super::source::{Source, Stamp};
use super::valuation::{self, Selection};
use super::{ReadOptions, carry::Carry, context::Context, headings};
use crate::error::{Result, listed};
use crate::table::Builder;
use crate::time::{Term, Venue};
use crate::{
    AtmConvention, Chain, ChainQuote, Clock, CurrencyPair, FxConventions, FxOptions, QuoteUnit,
    ReadError, Series, Strangle, Table, limits,
};

/// The source of a table of FX quotes, or `None` if the table is something else.
///
/// Strikes depend on the valuation date, which is not known yet. So the source's own table has one
/// row per tenor and serves only to date them, by the same rules as any chain.
pub(super) fn source(
    table: &Table,
    context: &Context,
    options: &ReadOptions,
) -> Result<Option<Source<'static>>> {
    let Some(sheet) = sheet::find(table, context, options)? else { return Ok(None) };
    let is_dated = sheet.tenors.iter().any(|tenor| !tenor.date.is_empty());
    let mut builder = Builder::new(table.name());
    ["expiry", "moneyness", "vol", "date"][..3 + usize::from(is_dated)]
        .iter()
        .for_each(|h| builder.text(h));
    builder.end_row(0)?;
    for tenor in &sheet.tenors {
        [&tenor.expiry.to_string(), "1", "1", &tenor.date]
            .iter()
            .for_each(|cell| builder.text(cell));
        builder.end_row(table.line(tenor.row))?;
    }
    let dated = builder.finish()?;
    let date_order = options.date_order.or_else(|| table.date_order());
    let options = ReadOptions { date_order, ..ReadOptions::default() };
    let headings = headings::checked_headings(&dated, &options)?;
    let mut source = Source::new(Cow::Owned(dated), &headings, context.clone(), &options)?;
    source.fx = Some(sheet);
    Ok(Some(source))
}

/// A tenor of the day that is read.
struct Row<'a> {
    sheet: &'a Sheet,
    tenor: &'a Tenor,
    stamp: Option<Stamp>,
    values: Values,
    time: f64,
}

/// `name` is what errors about the whole input call it.
pub(super) fn chain(
    sources: &[&Source<'_>],
    selection: &Selection,
    carry: &Carry,
    options: &ReadOptions,
    name: &str,
) -> Result<Chain> {
    let fail = |cause: String| ReadError::new(name, cause);
    let mut chain =
        Chain { unit: QuoteUnit::Vol, exercise: Some(Exercise::European), ..Chain::default() };
    let mut rows = gather(sources, selection, &mut chain.notes)?;
    let pair = pick_pair(&mut rows, options, &mut chain.notes).map_err(fail)?;
    chain.underlying = pair.as_ref().map(CurrencyPair::to_string);
    let stamp = rows.iter().filter_map(|row| row.stamp).max();
    let valuation = valuation::instant(stamp, Venue::Unknown, None, options, &mut chain.notes);
    chain.clock = Clock::new(valuation, Venue::Unknown, "");
    list_series(&mut chain, &mut rows)?;
    if rows.is_empty() {
        return Err(fail("has no tenor after the valuation time".into()));
    }

    let in_titles =
        || sources.iter().find_map(|source| source.context.spot).filter(|&spot| spot > 0.0);
    let in_rows = || rows.iter().find_map(|row| row.values.get(Item::Spot));
    chain.spot = options.spot.or_else(in_rows).or_else(in_titles);
    carry.apply(&mut chain, &vec![None; rows.len()], options)?;
    let values: Vec<Values> = rows.iter().map(|row| row.values.clone()).collect();
    let has_rates = rates::apply(&mut chain, &values, pair.as_ref(), &options.fx).map_err(fail)?;

    let fx = with_headers(&options.fx, &rows).map_err(fail)?;
    let switch = fx.delta_switch.as_ref().map(|tenor| chain.clock.time(tenor)).transpose();
    let switch = switch.map_err(|error| fail(format!("--delta-switch: {error}")))?;
    let conventions = FxConventions::new(pair.as_ref(), &fx, switch);
    let conventions = if has_rates { conventions } else { conventions.in_forward_terms() };
    chain.fx = Some(conventions);
    chain.notes.push(describe(&chain, conventions, pair.as_ref(), &fx));
    add_quotes(&mut chain, &rows, conventions, fx.strangle).map_err(fail)?;
    let mut seen = BTreeSet::new();
    chain.notes.retain(|note| seen.insert(note.clone()));
    Ok(chain)
}

fn gather<'a>(
    sources: &[&'a Source<'_>],
    selection: &Selection,
    notes: &mut Vec<String>,
) -> Result<Vec<Row<'a>>> {
    let mut rows = Vec::new();
    for source in sources {
        let Some(sheet) = &source.fx else {
            let cause =
                "is quoted by strike, and other input by delta; give one kind, or pick a --sheet";
            return Err(source.table.whole_error(cause));
        };
        notes.extend_from_slice(&sheet.notes);
        let units = Units::of(&sheet.tenors, notes);
        for (at, tenor) in sheet.tenors.iter().enumerate() {
            let run = source.runs.get(source.runs.partition_point(|run| run.end <= at));
            let stamp = run.and_then(|run| run.stamp);
            if selection.admits(stamp) {
                let values =
                    units.values(tenor).map_err(|cause| sheet.table.error(tenor.row, cause))?;
                rows.push(Row { sheet, tenor, stamp, values, time: 0.0 });
            }
        }
    }
    Ok(rows)
}

/// The pair, with the rows of any others taken out.
fn pick_pair(
    rows: &mut Vec<Row<'_>>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Option<CurrencyPair>, String> {
    let wanted = options.fx.pair.clone().or_else(|| options.underlying.as_ref()?.parse().ok());
    let stated: BTreeSet<CurrencyPair> =
        rows.iter().filter_map(|row| row.tenor.pair.clone()).collect();
    let list = listed(stated.iter().map(CurrencyPair::to_string));
    match wanted {
        Some(pair) if stated.contains(&pair) => {
            rows.retain(|row| row.tenor.pair.as_ref().is_none_or(|own| *own == pair));
            Ok(Some(pair))
        }
        _ if stated.len() > 1 => {
            Err(format!("holds quotes of several pairs ({list}); pick one of them with --pair"))
        }
        Some(pair) => {
            if !stated.is_empty() {
                notes.push(format!("Read as {pair} as asked, though the input names {list}."));
            }
            Ok(Some(pair))
        }
        None => Ok(stated.into_iter().next()),
    }
}

/// Leaves the latest row of each tenor that is still to come, in order, and gives each its series.
fn list_series(chain: &mut Chain, rows: &mut Vec<Row<'_>>) -> Result<()> {
    for row in rows.iter_mut() {
        let (expiry, fail) =
            (&row.tenor.expiry, |cause| row.sheet.table.error(row.tenor.row, cause));
        let undated = |_| {
            fail(format!(
                "expiry {expiry} is a date, but the quotes have none; pass --date YYYY-MM-DD"
            ))
        };
        row.time = chain.clock.time(expiry).map_err(undated)?;
        if row.time > limits::YEARS {
            return Err(fail(format!(
                "expiry {expiry} is more than the limit of {} years away",
                limits::YEARS
            )));
        }
    }
    let expired =
        listed(rows.extract_if(.., |row| row.time <= 0.0).map(|row| row.tenor.expiry.to_string()));
    if !expired.is_empty() {
        chain.notes.push(format!("Left out as expired: {expired}."));
    }
    rows.sort_by(|a, b| a.time.total_cmp(&b.time).then(b.stamp.cmp(&a.stamp)));
    if let Some([_, row]) =
        rows.windows(2).find(|two| (two[0].time, two[0].stamp) == (two[1].time, two[1].stamp))
    {
        let cause = format!("tenor {} is quoted twice", row.tenor.expiry);
        return Err(row.sheet.table.error(row.tenor.row, cause));
    }
    rows.dedup_by(|older, newer| older.time == newer.time);
    for Row { tenor, time, .. } in rows.iter() {
        if let Term::At(crate::Moment::Date(date)) = tenor.expiry.term {
            chain.clock.list("", date, *time);
        }
        chain.series.push(Series {
            expiry: tenor.expiry.to_string(),
            time: *time,
            ..Series::default()
        });
    }
    Ok(())
}

/// The user's choices, and what the headers add to them. A flag can't turn one strangle into the other.
fn with_headers(options: &FxOptions, rows: &[Row<'_>]) -> Result<FxOptions, String> {
    let labels = || rows.iter().flat_map(|row| &row.tenor.cells).map(|cell| cell.label);
    let kinds: BTreeSet<Option<Strangle>> = labels()
        .filter_map(|label| match label.item {
            Item::Quote(Pillar::Butterfly(_, kind)) => Some(kind),
            _ => None,
        })
        .collect();
    if let (Some(wanted), Some(&Some(stated)), 1) = (options.strangle, kinds.first(), kinds.len())
        && wanted != stated
    {
        let (stated, wanted) = (strangle_name(stated), strangle_name(wanted));
        return Err(format!(
            "has headers that say {stated} strangles, but --strangle says {wanted}"
        ));
    }
    let atm = options.atm.or_else(|| labels().find_map(|label| label.atm));
    Ok(FxOptions { atm, ..options.clone() })
}

fn strangle_name(kind: Strangle) -> &'static str {
    match kind {
        Strangle::Smile => "smile",
        Strangle::Market => "market",
    }
}

/// The conventions in a sentence, with the last tenor of each that changes.
fn describe(
    chain: &Chain,
    conventions: FxConventions,
    pair: Option<&CurrencyPair>,
    options: &FxOptions,
) -> String {
    let by_tenor = |name: &dyn Fn(f64) -> &'static str| {
        let first = name(chain.series[0].time);
        match chain.series.windows(2).find(|two| name(two[1].time) != first) {
            Some(two) => format!("{first} to {}, then {}", two[0].expiry, name(two[1].time)),
            None => first.to_owned(),
        }
    };
    let deltas = by_tenor(&|time| match conventions.delta(time) {
        DeltaConvention::Spot | DeltaConvention::SpotPremiumAdjusted => "spot",
        _ => "forward",
    });
    let atm = by_tenor(&|time| match conventions.atm(time) {
        AtmConvention::Spot => "the spot",
        AtmConvention::Forward => "the forward",
        AtmConvention::DeltaNeutral => "delta-neutral",
    });
    let not = if conventions.delta(1.0).is_premium_adjusted() { "" } else { "not " };
    let whose = match pair {
        Some(pair) => format!("{pair} conventions"),
        None if options.delta_convention.is_some() => "Conventions".into(),
        None => "Conventions, assumed for want of a --pair".into(),
    };
    format!("{whose}: deltas are {deltas}, {not}premium-adjusted; at the money is {atm}.")
}

fn add_quotes(
    chain: &mut Chain,
    rows: &[Row<'_>],
    conventions: FxConventions,
    strangle: Option<Strangle>,
) -> Result<(), String> {
    let spot = chain.spot.unwrap_or(1.0);
    let (mut lost, mut kinds, mut is_assumed) = (Vec::new(), BTreeSet::new(), false);
    for (index, (row, series)) in rows.iter().zip(&chain.series).enumerate() {
        let (time, forward) = (series.time, series.forward.unwrap_or(spot));
        let foreign_discount = series.discount.unwrap_or(1.0) * forward / spot;
        let smile = Smile {
            values: &row.values,
            market: DeltaMarket {
                forward,
                time,
                foreign_discount,
                convention: conventions.delta(time),
            },
            atm: match conventions.atm(time) {
                AtmConvention::Spot => AtTheMoney::Spot(spot),
                AtmConvention::Forward => AtTheMoney::Forward,
                AtmConvention::DeltaNeutral => AtTheMoney::DeltaNeutral,
            },
            strangle: strangle.unwrap_or(Strangle::Smile),
        };
        for (pillar, _) in row.values.quotes() {
            if let Pillar::Butterfly(delta, stated) = pillar {
                kinds.extend(smile.butterfly(delta).map(|(_, kind)| (kind, delta)));
                is_assumed |= stated.is_none() && strangle.is_none();
            }
        }
        let (points, failures) = smile.points();
        lost.extend(
            failures.iter().map(|(pillar, why)| format!("{} {pillar} ({why})", series.expiry)),
        );
        for Point { pillar, strike, vol } in points {
            chain.pillars.push(pillar.to_string());
            chain.quotes.push(ChainQuote {
                series: index,
                strike,
                option_type: None,
                bid: Some(vol.mid - 0.5 * vol.spread).filter(|&bid| bid > 0.0),
                ask: Some(vol.mid + 0.5 * vol.spread),
                open_interest: None,
                days_since_trade: None,
                weight: None,
                rejected: None,
            });
        }
    }
    if chain.quotes.is_empty() {
        return Err(format!("has no quote that gives a vol: {}", listed(lost.into_iter().take(2))));
    }
    for kind in [Strangle::Smile, Strangle::Market] {
        let deltas =
            listed(kinds.iter().filter(|used| used.0 == kind).map(|used| used.1.to_string()));
        let advice = if is_assumed && kind == Strangle::Smile {
            "; pass --strangle market if they are brokers' quotes"
        } else {
            ""
        };
        if !deltas.is_empty() {
            let kind = strangle_name(kind);
            chain.notes.push(format!(
                "Butterflies at {deltas} delta are read as {kind} strangles{advice}."
            ));
        }
    }
    if !lost.is_empty() {
        chain.notes.push(format!("Left out: {}.", listed(lost)));
    }
    Ok(())
}
