//! The nearest chain that has no arbitrage.

use std::collections::HashMap;
use std::fmt;

use vol_arb::{Change, Repair, RepairMethod, RepairOptions};
use vol_core::{Exercise, Market, Quote, Slice, TermStructure};
use vol_market::{Chain, PrepareOptions, QuoteUnit};

use super::{Subject, push_option_name};
use crate::{
    Frame, Result, Values,
    fit::summary::{grouped, write_sections},
    frame::rounded,
};

/// How many of the quotes that left their spreads the summary names.
const OUTSIDE_SHOWN: usize = 5;

/// What [`repair`] made. It prints as a summary.
#[derive(Clone, Debug)]
pub struct ChainRepair {
    subject: Subject,
    repair: Repair,
    method: RepairMethod,
}

/// One quote before and after.
struct Row<'a> {
    slice: &'a Slice,
    old: &'a Quote,
    new: &'a Quote,
    change: Option<&'a Change>,
}

/// Moves a chain's quotes as little as it takes for [`check`](crate::check) to find nothing.
///
/// The result is in European prices, in the strike's currency, whatever the chain was quoted in.
///
/// # Errors
/// As [`check`](crate::check), and if the margin is out of range.
pub fn repair(
    chain: &Chain,
    prepare: &PrepareOptions,
    options: &RepairOptions,
) -> Result<ChainRepair> {
    let subject = Subject::new(chain, prepare)?;
    let repair = vol_arb::repair(&subject.prepared.market, options)?;
    Ok(ChainRepair { subject, repair, method: options.method })
}

impl ChainRepair {
    /// The repaired market, which [`fit_market`](crate::fit_market) takes.
    pub fn market(&self) -> &Market {
        &self.repair.market
    }

    /// The quotes of [`ChainRepair::market`] that were moved.
    pub fn changes(&self) -> &[Change] {
        &self.repair.changes
    }

    /// The repaired quotes in the plain layout and the chain's order, with all that it takes to read
    /// them back. `repair` is `unchanged`, `moved` or `outside`; `outside_by` is the new price's
    /// distance above `original_ask`, or, if negative, below `original_bid`.
    pub fn table(&self) -> Frame {
        let (rows, chain) = (self.rows(), &self.subject.chain);
        let numbers = |cell: &dyn Fn(&Row) -> Option<f64>| Values::numbers(rows.iter().map(cell));
        let constant = |text: &str| Values::text(rows.iter().map(|_| text));
        let series = || rows.iter().map(|row| self.subject.series(row.old.index));
        let ask = |quote: &Quote| quote.ask.is_finite().then_some(quote.ask);
        let outcome = |row: &Row| match row.change {
            None => "unchanged",
            Some(change) if change.outside == 0.0 => "moved",
            Some(_) => "outside",
        };
        let has_weights = rows.iter().any(|row| row.old.weight != 1.0);
        let is_separate = self.market().term_structure == TermStructure::SeparateContracts;
        let spot = self.market().spot.or(chain.spot);
        let columns = [
            ("date", chain.clock.valuation().map(|instant| constant(&instant.to_string()))),
            ("underlying", chain.underlying.as_deref().map(constant)),
            (
                "root",
                series()
                    .any(|s| !s.root.is_empty())
                    .then(|| Values::text(series().map(|s| &s.root))),
            ),
            ("expiry", Some(Values::text(series().map(|series| &series.expiry)))),
            ("time", Some(numbers(&|row| Some(row.slice.time)))),
            ("strike", Some(numbers(&|row| Some(row.new.strike)))),
            ("type", Some(Values::text(rows.iter().map(|row| row.new.option_type.to_string())))),
            ("bid", Some(numbers(&|row| Some(row.new.bid.max(0.0))))),
            ("ask", Some(numbers(&|row| ask(row.new)))),
            ("weight", has_weights.then(|| numbers(&|row| Some(row.new.weight)))),
            ("spot", spot.map(|_| numbers(&|_| spot))),
            ("forward", Some(numbers(&|row| Some(row.slice.forward)))),
            ("discount", Some(numbers(&|row| Some(row.slice.discount)))),
            ("exercise", Some(constant(&Exercise::European.to_string()))),
            ("term_structure", is_separate.then(|| constant("separate-contracts"))),
            ("repair", Some(Values::text(rows.iter().map(outcome)))),
            ("original_bid", Some(numbers(&|row| Some(row.old.bid)))),
            ("original_ask", Some(numbers(&|row| ask(row.old)))),
            ("outside_by", Some(numbers(&|row| Some(row.change?.outside).filter(|&by| by != 0.0)))),
        ];
        let present = columns.into_iter().filter_map(|(name, values)| Some((name, values?)));
        present.fold(Frame::new(), |frame, (name, values)| frame.with(name, values))
    }

    fn rows(&self) -> Vec<Row<'_>> {
        let changes: HashMap<_, _> =
            self.changes().iter().map(|c| ((c.slice, c.quote), c)).collect();
        let row = |(at, i, old)| {
            let slice: &Slice = &self.market().slices[at];
            Row { slice, old, new: &slice.quotes[i], change: changes.get(&(at, i)).copied() }
        };
        let mut rows: Vec<_> = self.subject.quotes().map(row).collect();
        rows.sort_by_key(|row| row.old.index);
        rows
    }

    fn outside(&self) -> Vec<String> {
        let mut outside: Vec<_> = self.changes().iter().filter(|c| c.outside != 0.0).collect();
        outside.sort_by(|a, b| b.outside.abs().total_cmp(&a.outside.abs()));
        let name = |change: &&Change| {
            let quote = &self.market().slices[change.slice].quotes[change.quote];
            let (series, mut option) = (self.subject.series(quote.index), String::new());
            push_option_name(series, quote.option_type, quote.strike, &mut option);
            let side = if change.outside > 0.0 { "above its ask" } else { "below its bid" };
            format!("{option}: {} {side}", rounded(change.outside.abs()))
        };
        let mut lines: Vec<_> = outside.iter().take(OUTSIDE_SHOWN).map(name).collect();
        if outside.len() > OUTSIDE_SHOWN {
            let more = grouped(outside.len() - OUTSIDE_SHOWN);
            lines.push(format!("and {more} more, whose `repair` column is `outside`"));
        }
        lines
    }
}

impl fmt::Display for ChainRepair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outside = self.changes().iter().filter(|change| change.outside != 0.0).count();
        let moved = match self.changes().len() {
            0 => "none".into(),
            all => format!(
                "{} within their spreads, {} outside",
                grouped(all - outside),
                grouped(outside)
            ),
        };
        let has_stalled = self.method == RepairMethod::Nearest && !self.repair.is_nearest;
        let notes = [
            (
                self.subject.has_premium(),
                "The options are American; the output holds their European equivalents.",
            ),
            (
                self.subject.chain.unit != QuoteUnit::Price,
                "The output holds prices in the strike's currency.",
            ),
            (
                has_stalled,
                "The solver stopped early: the output has no arbitrage, but a smaller change may exist.",
            ),
        ];
        let sections = [
            ("quotes", self.subject.coverage("kept")),
            ("moved", vec![moved]),
            ("outside", self.outside()),
            ("note", notes.into_iter().filter(|note| note.0).map(|note| note.1.into()).collect()),
            ("inferred", self.subject.notes()),
        ];
        write_sections(f, sections)
    }
}
