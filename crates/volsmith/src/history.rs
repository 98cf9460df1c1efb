//! A surface for each of many dates.

mod dynamics;
mod folder;
mod measures;
mod row;
mod run;

use std::fmt;
use std::path::{Path, PathBuf};

pub use row::{HistoryRow, history_row};
pub use run::history;
use vol_calib::kalman::Filtered;
use vol_market::ReadOptions;

use crate::{Error, FitOptions, Frame, Output, Result, Values};

/// The choices of a history.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HistoryOptions {
    /// How the files are read.
    pub read: ReadOptions,
    /// How each date is fitted.
    pub fit: FitOptions,
    /// The constant maturities of the table, in calendar days. The default is 30, 60, 90, 180 and 365.
    pub tenors: Vec<u32>,
    /// Where each date's files go, in a folder named `YYYY-MM-DD`. A date that is there already,
    /// from the same quotes and options, is not fitted again. With `None` nothing is written.
    pub out: Option<PathBuf>,
    /// Fits every date, even those that `out` holds.
    pub refit: bool,
    /// Makes each date's prior the last surface before it. Dates then run one after another.
    pub follow: bool,
}

impl Default for HistoryOptions {
    fn default() -> Self {
        let (read, fit) = Default::default();
        let tenors = vec![30, 60, 90, 180, 365];
        Self { read, fit, tenors, out: None, refit: false, follow: false }
    }
}

impl HistoryOptions {
    fn validate(&self) -> Result<()> {
        for (at, days) in self.tenors.iter().enumerate() {
            if *days == 0 {
                return Err(Error::Usage("a tenor must be at least one day".into()));
            }
            if self.tenors[..at].contains(days) {
                return Err(Error::Usage(format!("the tenor of {days} days is given twice")));
            }
        }
        self.fit.resolve().map(drop)
    }
}

/// A row for each date of a history. It holds no surface, and prints as a summary.
#[derive(Clone, Debug)]
pub struct FittedHistory {
    rows: Vec<HistoryRow>,
    dynamics: Option<Filtered>,
}

impl FittedHistory {
    /// The history of rows that [`history_row`] gave, in any order.
    pub fn new(mut rows: Vec<HistoryRow>) -> Self {
        rows.sort_by_key(|row| (row.date().is_none(), row.date()));
        Self { rows, dynamics: None }
    }

    /// The dates in order, and then the files that gave none.
    pub fn rows(&self) -> &[HistoryRow] {
        &self.rows
    }

    /// What `history.csv` holds: `date`, `status`, the quality of the fit, the constant-maturity
    /// measures, the model's parameters, and the states that [`FittedHistory::filter`] found.
    pub fn table(&self) -> Frame {
        let rows = || self.rows.iter();
        let text = |cell: fn(&HistoryRow) -> &str| Values::text(rows().map(cell));
        let dates = rows().map(|row| row.date.map(|date| date.to_string()).unwrap_or_default());
        let mut table = Frame::new()
            .with("date", Values::text(dates))
            .with("status", text(|row| &row.status))
            .with("arbitrage", text(|row| &row.arbitrage))
            .with("convergence", text(|row| &row.convergence));
        for (name, _) in rows().flat_map(|row| &row.values) {
            if table.column(name).is_none() {
                table = table.with(name, Values::numbers(rows().map(|row| row.value(name))));
            }
        }
        self.dynamics
            .iter()
            .fold(table, dynamics::with_columns)
            .with("warnings", Values::text(rows().map(|row| row.warnings.join("; "))))
    }

    /// Writes `history.csv` into `folder`, which is made if need be.
    ///
    /// # Errors
    /// If it can't be written. An earlier one is then left as it was.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::new();
        self.add_files(folder.as_ref(), &mut output)?;
        output.commit()
    }

    /// Adds the file of [`FittedHistory::save`] to a set, so that others can be written with it.
    ///
    /// # Errors
    /// If it can't be written.
    pub fn add_files(&self, folder: impl AsRef<Path>, output: &mut Output) -> Result<()> {
        let folder = folder.as_ref();
        output.add_table(folder.join("history.csv"), &self.table())
    }
}

impl fmt::Display for FittedHistory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const FAILURES_SHOWN: usize = 10;
        let (good, bad): (Vec<_>, Vec<_>) = self.rows.iter().partition(|row| row.is_ok());
        write!(f, "dates      {} of {} fitted", good.len(), self.rows.len())?;
        let dates = || good.iter().filter_map(|row| row.date);
        if let (Some(first), Some(last)) = (dates().next(), dates().next_back()) {
            write!(f, ", {first} to {last}")?;
        }
        if let reused @ 1.. = good.iter().filter(|row| row.is_reused()).count() {
            write!(f, "; {reused} kept from an earlier run")?;
        }
        let inside = good.iter().filter_map(|row| Some((row.value("inside")?, row.date?)));
        if let Some((worst, date)) = inside.min_by(|a, b| a.0.total_cmp(&b.0)) {
            write!(f, "\ninside     {:.2}% on the worst date, {date}", 100.0 * worst)?;
        }
        let mut verdicts: Vec<_> = good.iter().map(|row| row.arbitrage.as_str()).collect();
        verdicts.sort_unstable();
        for (at, same) in verdicts.chunk_by(|a, b| a == b).enumerate() {
            let lead = if at == 0 { "\narbitrage  " } else { ", " };
            write!(f, "{lead}{} {}", same.len(), same[0])?;
        }
        self.dynamics.iter().try_for_each(|filtered| dynamics::summarise(filtered, f))?;
        for row in bad.iter().take(FAILURES_SHOWN) {
            let date = row.date.map(|date| format!("{date}: ")).unwrap_or_default();
            write!(f, "\nfailed     {date}{}", row.status)?;
        }
        if bad.len() > FAILURES_SHOWN {
            write!(f, "\nfailed     and {} more", bad.len() - FAILURES_SHOWN)?;
        }
        Ok(())
    }
}
