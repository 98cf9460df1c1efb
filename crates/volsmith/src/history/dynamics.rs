//! Carr and Wu's filter over a history.

use std::fmt;

use vol_calib::kalman::{Filter, Filtered, FilteredDate, Snapshot, VolQuote};
use vol_core::Progress;
use vol_param::{CarrWuForm, CarrWuParams};

use super::{FittedHistory, HistoryRow, measures::DAYS_PER_YEAR};
use crate::{Frame, Result, Values};

/// An index's variance can double in a day, which is too far for one linearisation.
const REFINEMENTS: u8 = 3;

impl FittedHistory {
    /// Runs the unscented Kalman filter over the dates, with the noise levels of greatest
    /// likelihood, and adds its columns to the table.
    ///
    /// The filter sees each date's fitted vols at five deltas and eight maturities from a month to
    /// two years. A point outside that date's quotes is missing, as are all those of a failed date.
    ///
    /// # Errors
    /// If fewer than two dates have such points, a date comes twice, or `progress` stops the work.
    /// The history is then as it was.
    pub fn filter(&mut self, form: CarrWuForm, progress: &dyn Progress) -> Result<()> {
        let snapshot = |row: &HistoryRow| {
            let days = row.date?.duration_since(jiff::civil::Date::ZERO).as_hours() / 24;
            let quote =
                |&[time, log_moneyness, vol]: &[f64; 3]| VolQuote::new(time, log_moneyness, vol);
            Some(Snapshot::new(days as f64 / DAYS_PER_YEAR, row.grid.iter().map(quote).collect()))
        };
        let snapshots: Vec<_> = self.rows.iter().filter_map(snapshot).collect();
        self.dynamics =
            Some(Filter::new(form, &snapshots)?.with_refinements(REFINEMENTS).estimate(progress)?);
        Ok(())
    }

    /// What [`FittedHistory::filter`] found, with an entry for each row that has a date.
    pub fn dynamics(&self) -> Option<&Filtered> {
        self.dynamics.as_ref()
    }
}

/// The table with the filter's columns on its right.
pub(super) fn with_columns(mut table: Frame, filtered: &Filtered) -> Frame {
    let dates = || filtered.dates.iter();
    let numbers = |cell: &dyn Fn(&FilteredDate) -> f64| Values::numbers(dates().map(cell));
    for (i, name) in CarrWuParams::NAMES.into_iter().enumerate() {
        for (suffix, deviations) in [("", 0.0), ("_lower", -1.0), ("_upper", 1.0)] {
            let values = numbers(&|date| date.band(deviations)[i]);
            table = table.with(format!("filtered_{name}{suffix}"), values);
        }
    }
    table = table
        .with("filtered_quotes", numbers(&|date| date.quotes as f64))
        .with("filtered_rmse_vol", Values::numbers(dates().map(|date| date.rmse_vol)))
        .with("forecast_rmse_vol", Values::numbers(dates().map(|date| date.forecast_rmse_vol)))
        .with("restrained", Values::Flags(dates().map(|date| Some(date.is_restrained)).collect()));
    for (name, level) in levels(filtered) {
        table = table.with(format!("noise_{name}"), numbers(&|_| level));
    }
    table
}

fn levels(filtered: &Filtered) -> impl Iterator<Item = (&'static str, f64)> {
    let states = CarrWuParams::NAMES.into_iter().zip(filtered.noise.state);
    states.chain([("quote", filtered.noise.quote)])
}

pub(super) fn summarise(filtered: &Filtered, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let Some(first) = filtered.dates.first() else { return Ok(()) };
    let points = |error: fn(&FilteredDate) -> Option<f64>| {
        let squares: Vec<_> = filtered.dates.iter().filter_map(error).map(|e| e * e).collect();
        100.0 * (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    };
    let (form, fitted) = (first.surface.form(), points(|date| date.rmse_vol));
    let forecast = points(|date| date.forecast_rmse_vol);
    write!(f, "\ndynamics   {form}: {fitted:.2} vol points rms, {forecast:.2} a date ahead")?;
    if let count @ 1.. = filtered.dates.iter().filter(|date| date.is_restrained).count() {
        write!(f, "; restrained by the model's domain on {count} dates")?;
    }
    let levels: Vec<_> = levels(filtered).map(|(name, x)| format!("{name} {x:.3}")).collect();
    write!(f, "\nnoise      {}", levels.join(", "))?;
    write!(f, "\nlikelihood {:.1} in logarithm", filtered.log_likelihood)?;
    filtered.convergence.map_or(Ok(()), |convergence| write!(f, ", {convergence}"))
}
