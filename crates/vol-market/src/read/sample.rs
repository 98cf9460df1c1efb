//! A look at what a column holds, from some of its rows.

use crate::{Table, table::is_missing};

/// How many rows, spread over the table, are looked at to see what a column holds.
const SAMPLED_ROWS: usize = 64;
/// How many are looked at to see what unit it is in.
pub(super) const MEASURED_ROWS: usize = 1000;

pub(super) fn spread_rows(table: &Table, count: usize) -> impl Iterator<Item = usize> {
    // An odd step, so that rows which alternate between call and put show both.
    (0..table.len()).step_by((table.len() / count) | 1)
}

pub(super) fn sample(table: &Table, column: usize) -> impl Iterator<Item = &str> {
    let cells = spread_rows(table, SAMPLED_ROWS).map(move |row| table.cell(row, column));
    cells.filter(|cell| !is_missing(cell))
}

pub(super) fn positive_numbers(table: &Table, column: usize) -> Vec<f64> {
    let values =
        spread_rows(table, MEASURED_ROWS).filter_map(|row| table.number(row, column).ok()?);
    values.filter(|&value| value > 0.0).collect()
}

pub(super) fn largest(table: &Table, column: usize) -> f64 {
    positive_numbers(table, column).into_iter().fold(0.0, f64::max)
}
