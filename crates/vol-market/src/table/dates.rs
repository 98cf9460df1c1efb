//! Cells as dates and expiries.

use super::{Table, is_missing};
use crate::time::parse::{self, DateProblem};
use crate::{DateOrder, Expiry, Moment, error::Result};

impl Table {
    /// A cell as a date, a date and time, a tenor or years; `None` if it is missing.
    ///
    /// # Errors
    /// If it is none of these, or is like 03/04/2025 and no other date in the table shows whether
    /// the day or the month comes first.
    pub fn expiry(&self, row: usize, column: usize) -> Result<Option<Expiry>> {
        self.expiry_in_order(row, column, None)
    }

    pub(crate) fn expiry_in_order(
        &self,
        row: usize,
        column: usize,
        order: Option<DateOrder>,
    ) -> Result<Option<Expiry>> {
        let text = self.cell(row, column);
        if is_missing(text) {
            return Ok(None);
        }
        let found = self.expiry_in(text, order);
        found.map(Some).map_err(|problem| self.cell_error(row, column, problem.as_expiry()))
    }

    pub(crate) fn expiry_in(
        &self,
        text: &str,
        order: Option<DateOrder>,
    ) -> Result<Expiry, DateProblem> {
        match self.number_in(text) {
            Some(number) => Expiry::from_number(number),
            None => self.in_order(order, |order| Expiry::from_words(text, order)),
        }
    }

    pub(crate) fn moment_in(
        &self,
        text: &str,
        order: Option<DateOrder>,
    ) -> Result<Moment, DateProblem> {
        if let Some(moment) = parse::iso(text.as_bytes()) {
            return Ok(moment);
        }
        match self.number_in(text) {
            Some(number) => parse::from_number(number).ok_or(DateProblem::Invalid),
            None => self.in_order(order, |order| parse::moment(text, order)),
        }
    }

    /// Tries `parse` in the user's order, and only when that leaves doubt in the table's own.
    fn in_order<T>(
        &self,
        order: Option<DateOrder>,
        parse: impl Fn(Option<DateOrder>) -> Result<T, DateProblem>,
    ) -> Result<T, DateProblem> {
        match parse(order) {
            Err(DateProblem::Ambiguous) => parse(self.date_order()),
            answer => answer,
        }
    }

    /// The order of day and month, if some dates show it and none contradicts them.
    pub(crate) fn date_order(&self) -> Option<DateOrder> {
        *self.date_order.get_or_init(|| {
            let cells = (0..self.cells.rows.len()).flat_map(|row| self.cells.row(row));
            let mut shown = cells.filter_map(parse::order_shown);
            shown.next().filter(|&first| shown.all(|order| order == first))
        })
    }
}
