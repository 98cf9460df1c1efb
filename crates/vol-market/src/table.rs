//! Files as tables of text cells, whatever their format, encoding or separator.

mod builder;
mod cells;
mod dates;
mod decode;
mod delimited;
mod formula;
mod json;
mod number;
pub(crate) mod parts;
mod workbook;

use std::{path::Path, sync::OnceLock};

pub(crate) use builder::Builder;
use cells::{Cells, Row, check_size};
pub use formula::spreadsheet_safe;
pub(crate) use number::is_missing;
use number::{DecimalMark, NumberProblem};

use crate::{
    DateOrder, ReadError,
    error::{Result, quoted},
};

/// One column of values held in memory, for [`Table::from_columns`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Numbers; NaN is a missing value.
    Numbers(Vec<f64>),
    /// Text, dates included; an empty string is a missing value.
    Text(Vec<String>),
}

/// A header and rows of cells, from delimited text, JSON, a workbook's sheet, or memory.
///
/// Reading undoes gzip, finds the encoding, the separator and the decimal mark, and skips title
/// rows and empty rows. Rows and columns are counted from 0.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    sheet: Option<String>,
    cells: Cells,
    headers: Vec<String>,
    first_row: usize,
    /// The lines left out below the header, when this is a part of a large file.
    lines_skipped: usize,
    mark: DecimalMark,
    /// Named values that a JSON document holds outside its rows, innermost first.
    facts: Vec<(String, String)>,
    date_order: OnceLock<Option<DateOrder>>,
}

/// Equality that never calls `memcmp`, which on some processors takes a hundred times as long
/// when it is given the dangling pointer of an empty string.
#[inline]
pub(crate) fn same_text(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}

/// A header without its case, spaces and punctuation.
pub(crate) fn header_key(header: &str) -> String {
    header.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Table {
    /// Why a surface, or another file that Volsmith saved, is not read.
    pub(crate) const SAVED_RESULT: &str = "is a result saved by Volsmith, not a table of options";

    /// Reads a file, or standard input if `path` is `-`. Of a workbook it gives the first sheet.
    ///
    /// # Errors
    /// If the file can't be opened, holds no table, or is past the size limits.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::read_sheets(path)?.swap_remove(0))
    }

    /// Reads every sheet that is not empty. Any other file gives one table.
    ///
    /// # Errors
    /// As [`Table::read`].
    pub fn read_sheets(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let (name, bytes) = decode::load(path.as_ref())?;
        Self::from_bytes(&name, bytes)
    }

    /// As [`Table::read_sheets`], from a file's content. Messages call the file `name`.
    ///
    /// # Errors
    /// As [`Table::read`].
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Vec<Self>> {
        let fail = |cause: String| ReadError::new(name, cause);
        let bytes = decode::decompress(bytes).map_err(fail)?;
        if workbook::is_workbook(&bytes) {
            return workbook::read(name, bytes);
        }
        let text = decode::to_text(bytes).map_err(fail)?;
        if json::is_json(&text) {
            return Ok(vec![json::read(name, &text)?]);
        }
        let (cells, separator, has_quotes) = delimited::split(name, text)?;
        let mark = if separator == b',' && !has_quotes {
            DecimalMark::Point
        } else {
            let rows = 0..cells.rows.len();
            DecimalMark::infer(rows.flat_map(|row| cells.row(row)), separator)
        };
        let header_row = cells.header_row();
        let table = Self::new(name, cells, header_row, mark)?;
        if separator == b',' {
            table.check_widths()?;
        }
        Ok(vec![table])
    }

    /// A table of named columns, such as a data frame's.
    ///
    /// # Errors
    /// If there are no columns, they differ in length, or they are past the size limits.
    pub fn from_columns(name: &str, columns: Vec<(String, Column)>) -> Result<Self> {
        let length = |column: &Column| match column {
            Column::Numbers(values) => values.len(),
            Column::Text(values) => values.len(),
        };
        let rows = columns.first().map_or(0, |(_, column)| length(column));
        if let Some((header, column)) = columns.iter().find(|(_, column)| length(column) != rows) {
            let (header, found) = (quoted(header), length(column));
            let cause = format!("column {header} has {found} values, but the first has {rows}");
            return Err(ReadError::new(name, cause));
        }
        let mut builder = Builder::new(name);
        columns.iter().for_each(|(header, _)| builder.text(header));
        builder.end_row(0)?;
        for row in 0..rows {
            for (_, column) in &columns {
                match column {
                    Column::Numbers(values) => builder.number(values[row]),
                    Column::Text(values) => builder.text(&values[row]),
                }
            }
            builder.end_row(row + 1)?;
        }
        builder.finish()
    }

    fn new(name: &str, cells: Cells, header_row: usize, mark: DecimalMark) -> Result<Self> {
        if cells.rows.is_empty() {
            return Err(ReadError::new(name, "is empty"));
        }
        Ok(Self {
            name: name.to_owned(),
            sheet: None,
            headers: cells.row(header_row).map(str::to_owned).collect(),
            cells,
            first_row: header_row + 1,
            lines_skipped: 0,
            mark,
            facts: Vec::new(),
            date_order: OnceLock::new(),
        })
    }

    /// A comma inside an unquoted number shifts every later cell, so it must not pass.
    fn check_widths(&self) -> Result<()> {
        let expected = self.headers.len();
        for (row, found) in self.cells.rows[self.first_row..].iter().enumerate() {
            let width = found.width as usize;
            let is_number = |column| matches!(self.number(row, column), Ok(Some(_)));
            if (expected..width).any(is_number) {
                return Err(self.error(
                    row,
                    format!(
                        "has {width} cells, but the header has {expected}; \
                         a value that holds a comma needs quotes around it"
                    ),
                ));
            }
        }
        Ok(())
    }

    /// The file's name, as messages give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The sheet's name, if the table is from a workbook.
    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_deref()
    }

    /// The column names, as written.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    /// The rows above the header.
    pub fn titles(&self) -> Vec<Vec<&str>> {
        (0..self.first_row - 1).map(|row| self.cells.row(row).collect()).collect()
    }

    pub(crate) fn facts(&self) -> &[(String, String)] {
        &self.facts
    }

    /// The number of rows below the header.
    pub fn len(&self) -> usize {
        self.cells.rows.len() - self.first_row
    }

    /// Whether there is only a header.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The row's line in the file, counted from 1; for JSON and for columns in memory, its
    /// position. Zero if there is no such row.
    pub fn line(&self, row: usize) -> usize {
        let row = self.cells.rows.get(row.saturating_add(self.first_row));
        row.map_or(0, |row| row.line as usize + self.lines_skipped)
    }

    /// The column of this name, or else the first that differs only in case, spaces or punctuation.
    pub fn column(&self, name: &str) -> Option<usize> {
        let key = header_key(name);
        let exact = self.headers.iter().position(|header| header == name);
        exact.or_else(|| self.headers.iter().position(|header| header_key(header) == key))
    }

    /// A cell without its padding and quotes. Empty if there is no such cell.
    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.cells.get(row.saturating_add(self.first_row), column)
    }

    /// A cell as a finite number; `None` if it is empty, a dash, `N/A`, `NaN` or the like.
    /// Thousands separators and currency signs are dropped, and `20%` is 0.2.
    ///
    /// # Errors
    /// If it is anything else, or uses another decimal mark than the rest of the table.
    #[inline]
    pub fn number(&self, row: usize, column: usize) -> Result<Option<f64>> {
        self.mark.parse(self.cell(row, column)).map_err(|problem| {
            let cause = match (problem, self.mark) {
                (NumberProblem::Invalid, _) => "is not a number",
                (_, DecimalMark::Point) => "uses a decimal comma, but other rows use a point",
                (_, DecimalMark::Comma) => "uses a decimal point, but other rows use a comma",
            };
            self.cell_error(row, column, cause)
        })
    }

    /// Text from a title or a header, as a number.
    pub(crate) fn number_in(&self, text: &str) -> Option<f64> {
        let other = || self.mark.other().parse(text).ok();
        self.mark.parse(text).ok().or_else(other).flatten()
    }

    /// Whether the row is labelled as a sum or an average of the others.
    pub(crate) fn is_summary(&self, row: usize) -> bool {
        const LABELS: [&str; 7] =
            ["total", "totals", "grandtotal", "subtotal", "tot", "sum", "average"];
        let first = self.cells.row(row + self.first_row).find(|cell| !cell.is_empty());
        first.is_some_and(|label| LABELS.contains(&header_key(label).as_str()))
    }

    /// An error that names the file, the sheet and the row's line.
    pub fn error(&self, row: usize, cause: impl Into<String>) -> ReadError {
        self.whole_error(cause).at_line(self.line(row))
    }

    pub(crate) fn whole_error(&self, cause: impl Into<String>) -> ReadError {
        match &self.sheet {
            Some(sheet) => ReadError::new(format!("{} sheet {}", self.name, quoted(sheet)), cause),
            None => ReadError::new(&self.name, cause),
        }
    }

    #[cold]
    pub(crate) fn cell_error(&self, row: usize, column: usize, cause: &str) -> ReadError {
        let header = self.headers.get(column).filter(|header| !header.is_empty());
        let header = header.map_or("cell".into(), |header| quoted(header).replace('"', ""));
        self.error(row, format!("{header} {} {cause}", quoted(self.cell(row, column))))
    }
}
