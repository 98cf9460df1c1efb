//! The rows of every source, gathered as quotes.

mod row;

use std::collections::HashMap;

use jiff::{Timestamp, civil::Date};
use row::Reader;
use vol_core::Exercise;

use super::source::{Source, Stamp};
use super::{ReadOptions, counted, valuation::Selection};
use crate::{ChainQuote, ReadError, error::Result, limits, time::Term};

/// A table is refused if more than this share of its quotes can't be read, or of its rows can't be
/// placed: that is a misunderstood layout and no stray cell.
const UNREADABLE_SHARE: f64 = 0.25;
const UNPLACED_SHARE: f64 = 0.01;

/// The options of one underlying, root and expiry.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub(super) underlying: String,
    pub(super) root: String,
    pub(super) term: Term,
    /// The date that a table of futures knows its contract by.
    pub(super) contract: Option<Date>,
    /// The years to expiry that the plain layout's `time` column states.
    pub(super) time: Option<f64>,
    pub(super) forwards: Vec<f64>,
    pub(super) discount: Option<f64>,
    pub(super) rate: Option<f64>,
    pub(super) exercise: Option<Exercise>,
    pub(super) is_separate_contract: bool,
    /// The underlying's price in the latest row that gives it.
    pub(super) spot: Option<(Option<Stamp>, f64)>,
}

/// A quote whose `series` is its group, and what is needed to finish it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) traded: Option<Timestamp>,
    pub(super) stamp: Option<Stamp>,
    pub(super) strike_scale: StrikeScale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StrikeScale {
    Price,
    Spot,
    Forward,
}

#[derive(Debug, Default)]
pub(super) struct Draft {
    pub(super) groups: Vec<Group>,
    pub(super) quotes: Vec<ChainQuote>,
    pub(super) entries: Vec<Entry>,
    pub(super) notes: Vec<String>,
    /// How many options have a last price.
    pub(super) last_prices: usize,
    /// By underlying, root and expiry.
    index: HashMap<(String, String, String), usize>,
}

/// How many rows had one kind of fault, and the first.
#[derive(Default)]
struct Faults {
    count: usize,
    first: Option<ReadError>,
}

impl Faults {
    fn add(&mut self, error: ReadError) {
        self.count += 1;
        self.first.get_or_insert(error);
    }
}

impl Draft {
    pub(super) fn add(
        &mut self,
        source: &Source<'_>,
        selection: &Selection,
        options: &ReadOptions,
    ) -> Result<()> {
        let before = self.quotes.len();
        let mut reader = Reader::new(self, source, options);
        let mut unplaced = Faults::default();
        let mut start = 0;
        for run in &source.runs {
            let rows = std::mem::replace(&mut start, run.end)..run.end;
            if !selection.admits(run.stamp) {
                continue;
            }
            let expected = (rows.len() * source.layout.legs.len()).min(limits::QUOTES);
            reader.draft.quotes.reserve(expected);
            reader.draft.entries.reserve(expected);
            for row in rows {
                for leg in &source.layout.legs {
                    match reader.read(row, leg, run.stamp) {
                        Ok(()) => {}
                        Err(_) if !source.has_quote(row) => reader.not_options += 1,
                        Err(error) => unplaced.add(error),
                    }
                }
                reader.draft.check_limits().map_err(|cause| source.table.error(row, cause))?;
            }
        }
        let Reader { unreadable, not_options, .. } = reader;
        let read = (self.quotes.len() - before) as f64;
        let kinds = [
            (unplaced, UNPLACED_SHARE, "left out"),
            (unreadable, UNREADABLE_SHARE, "marked unreadable"),
        ];
        for (Faults { count, first }, share, fate) in kinds {
            let Some(error) = first else { continue };
            // Mixed decimal marks put in doubt the numbers that did read, such as 4.100.
            if count as f64 > share * read || error.cause().contains("uses a decimal") {
                return Err(error);
            }
            self.notes.push(format!("{} {fate}, the first at {error}.", counted(count, "option")));
        }
        if not_options > 0 {
            let rows = counted(not_options.div_ceil(source.layout.legs.len()), "row");
            self.notes
                .push(format!("Passed over {rows} with no option in {}.", source.context.label));
        }
        Ok(())
    }

    fn check_limits(&self) -> Result<(), String> {
        let (limit, what) = match (self.quotes.len(), self.groups.len()) {
            (quotes, _) if quotes > limits::QUOTES => (limits::QUOTES, "options"),
            (_, groups) if groups > limits::SERIES => (limits::SERIES, "expiries"),
            _ => return Ok(()),
        };
        Err(format!(
            "the chain has more than the limit of {limit} {what}; pick one underlying with --underlying"
        ))
    }
}
