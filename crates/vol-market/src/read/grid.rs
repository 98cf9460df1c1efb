//! Grids of vols, with strikes along one side and expiries along the other.

use super::{
    ReadOptions,
    columns::{self, Role, role_of},
    context::Context,
};
use crate::{
    Table,
    error::Result,
    table::{Builder, is_missing},
    time::parse::DateProblem,
};

/// No listed option runs for this many years, so such labels are strikes or days.
const LONGEST_YEARS: f64 = 50.0;

/// The labels along one side of a grid, each with its row or column.
struct Axis<'t> {
    labels: Vec<(usize, &'t str)>,
    /// The labels as numbers, if they all are and none is a date.
    numbers: Option<Vec<f64>>,
    role: Option<Role>,
}

impl<'t> Axis<'t> {
    fn new(table: &Table, labels: Vec<(usize, &'t str)>, role: Option<Role>) -> Self {
        let is_compact_date = |number: f64| (19e6..23e6).contains(&number);
        let number =
            |(_, label): &(usize, &str)| table.number_in(label).filter(|&n| !is_compact_date(n));
        Self { numbers: labels.iter().map(number).collect(), labels, role }
    }

    fn largest(&self) -> f64 {
        self.numbers.iter().flatten().copied().fold(0.0, f64::max)
    }

    fn is_time(&self) -> Option<bool> {
        match self.role {
            _ if self.numbers.is_none() => Some(true),
            Some(Role::Expiry | Role::Years | Role::Days) => Some(true),
            Some(_) => Some(false),
            None => self.labels.iter().any(|(_, label)| label.ends_with('%')).then_some(false),
        }
    }
}

/// The grid as a table with a row for each vol, or `None` if the table is not a grid.
pub(super) fn unfold(
    table: &Table,
    context: &Context,
    options: &ReadOptions,
) -> Result<Option<Table>> {
    let is_label =
        |text: &str| table.expiry_in(text, options.date_order) != Err(DateProblem::Invalid);
    let headers = table.headers().iter().map(String::as_str).enumerate();
    let has_values = |column| (0..table.len()).any(|row| !table.cell(row, column).is_empty());
    let Some(side) = (0..table.headers().len()).find(|&column| has_values(column)) else {
        return Ok(None);
    };
    let (across, others): (Vec<_>, Vec<_>) = headers
        .skip(side + 1)
        .filter(|(_, header)| !header.is_empty())
        .partition(|(_, header)| is_label(header));
    let is_per_row =
        |header| matches!(role_of(header), Some((Role::Forward | Role::Discount | Role::Spot, _)));
    if across.is_empty() || !others.iter().all(|(_, header)| is_per_row(header)) {
        return Ok(None);
    }
    let down = (0..table.len()).map(|row| (row, table.cell(row, side)));
    let (down, named): (Vec<_>, Vec<_>) = down.partition(|(_, label)| is_label(label));
    if down.is_empty() {
        return Ok(None);
    }
    let has_numbers =
        |row| across.iter().any(|&(column, _)| table.number_in(table.cell(row, column)).is_some());
    if let Some(&(row, _)) = named
        .iter()
        .find(|&&(row, label)| has_numbers(row) && !is_per_row(label) && !table.is_summary(row))
    {
        return Err(table.cell_error(row, side, "is neither a strike nor an expiry"));
    }
    // The corner may name both sides, rows first: `K\T`.
    let corner = table.headers()[side].as_str();
    let chosen = options
        .columns
        .iter()
        .find(|(_, header)| header == corner || *header == (side + 1).to_string());
    let axis_role = |name: &str| {
        let roles = [
            Role::Expiry,
            Role::Years,
            Role::Days,
            Role::Strike,
            Role::Moneyness,
            Role::LogMoneyness,
        ];
        let by_word = || columns::words(name).iter().rev().find_map(|word| role_of(word));
        role_of(name).or_else(by_word).map(|(role, _)| role).filter(|role| roles.contains(role))
    };
    let (rows_name, columns_name) = corner.split_once(['\\', '/']).unwrap_or((corner, ""));
    let down = Axis::new(table, down, axis_role(chosen.map_or(rows_name, |(name, _)| name)));
    let across = Axis::new(table, across, axis_role(columns_name));
    let by_size = || match (down.largest() > LONGEST_YEARS, across.largest() > LONGEST_YEARS) {
        (rows, columns) if rows != columns => Some(columns),
        _ => None,
    };
    let Some(rows_are_times) =
        down.is_time().or(across.is_time().map(|is_time| !is_time)).or_else(by_size)
    else {
        return Err(table.whole_error("is a grid that doesn't say whether its rows are strikes or expiries; pass --column strike=1 or --column expiry=1"));
    };
    let (times, strikes) = if rows_are_times { (&down, &across) } else { (&across, &down) };
    let Some(levels) = &strikes.numbers else { return Ok(None) };
    let has_level = options.spot.or(context.spot);

    let mut builder = Builder::new(table.name());
    let time_header = if times.role == Some(Role::Days) { "days" } else { "expiry" };
    let extras: Vec<(usize, &str)> = if rows_are_times {
        others
    } else {
        named.into_iter().filter(|(_, l)| is_per_row(l)).collect()
    };
    let extra_headers = extras.iter().map(|(_, header)| *header);
    [time_header, strike_header(strikes, levels, has_level, !extras.is_empty()), "vol"]
        .into_iter()
        .chain(extra_headers)
        .for_each(|header| builder.text(header));
    builder.end_row(0)?;
    for &(time_at, time) in &times.labels {
        let place = |at| if rows_are_times { (time_at, at) } else { (at, time_at) };
        for (&(strike_at, _), &strike) in strikes.labels.iter().zip(levels) {
            let (row, column) = place(strike_at);
            if is_missing(table.cell(row, column)) || table.number(row, column)? == Some(0.0) {
                continue;
            }
            match table.number_in(time) {
                Some(number) => builder.number(number),
                None => builder.text(time),
            }
            builder.number(strike);
            for (row, column) in
                [(row, column)].into_iter().chain(extras.iter().map(|&(at, _)| place(at)))
            {
                builder.number(table.number(row, column)?.unwrap_or(f64::NAN));
            }
            builder.end_row(table.line(row))?;
        }
    }
    builder.finish().map(Some)
}

/// Levels around 1, or around 100 when the spot is far from that, are moneyness.
fn strike_header(
    axis: &Axis<'_>,
    levels: &[f64],
    spot: Option<f64>,
    has_forwards: bool,
) -> &'static str {
    let surround =
        |level: f64| levels.iter().any(|&l| l <= level) && levels.iter().any(|&l| l >= level);
    let typical = vol_math::median(levels.iter().copied()).unwrap_or(0.0);
    let is_near = |level: f64| (0.5..2.0).contains(&(typical / level));
    match axis.role {
        Some(Role::LogMoneyness) => "log_moneyness",
        Some(Role::Moneyness) => "moneyness",
        _ if axis.labels.iter().any(|(_, label)| label.ends_with('%')) => "moneyness",
        _ if levels.iter().any(|&level| level < 0.0) && typical.abs() < 1.0 => "log_moneyness",
        _ if has_forwards || spot.is_some_and(is_near) => "strike",
        _ if surround(1.0) && is_near(1.0) => "moneyness",
        _ if surround(100.0) && is_near(100.0) && spot.is_some() => "moneyness",
        _ => "strike",
    }
}
