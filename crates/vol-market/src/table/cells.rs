//! How a table's text is stored.

use crate::limits;

/// How many rows at the top are searched for the header.
const HEADER_SEARCH_ROWS: usize = 60;

/// Rows of cells in one string. One separator byte follows each cell.
#[derive(Clone, Debug, Default)]
pub(super) struct Cells {
    pub(super) text: String,
    /// Where each cell starts, and then where one more would.
    pub(super) starts: Vec<u32>,
    /// The rows that are not empty.
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) first_cell: u32,
    pub(super) width: u32,
    pub(super) line: u32,
}

impl Cells {
    #[inline]
    pub(super) fn get(&self, row: usize, column: usize) -> &str {
        let Some(row) = self.rows.get(row).filter(|row| column < row.width as usize) else {
            return "";
        };
        let at = row.first_cell as usize + column;
        let cell = &self.text[self.starts[at] as usize..self.starts[at + 1] as usize - 1];
        let cell = cell.trim_ascii();
        match (cell.as_bytes().first(), cell.as_bytes().last()) {
            (Some(first), Some(last)) if !(first.is_ascii_graphic() && last.is_ascii_graphic()) => {
                trim(cell)
            }
            _ => cell,
        }
    }

    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.rows[row].width as usize).map(move |column| self.get(row, column))
    }

    /// The first row that is about as full as the fullest, unless a fuller row of words follows.
    pub(super) fn header_row(&self) -> usize {
        let filled: Vec<usize> = (0..self.rows.len().min(HEADER_SEARCH_ROWS))
            .map(|row| match self.get(row, 0) {
                first if first.starts_with("# ") => 0,
                _ => self.row(row).filter(|cell| !cell.is_empty()).count(),
            })
            .collect();
        let fullest = filled.iter().copied().max().unwrap_or(0);
        let first = filled.iter().position(|&count| 2 * count > fullest).unwrap_or(0);
        let is_words =
            |row| self.row(row).all(|cell| !cell.starts_with(|c: char| c.is_ascii_digit()));
        (first..filled.len())
            .take_while(|&row| row == first || filled[row] <= filled[first] || is_words(row))
            .take(4)
            .find(|&row| filled[row] > filled[first])
            .unwrap_or(first)
    }
}

/// Also trims the zero-width characters and the end-of-file mark of DOS that editors leave behind.
#[cold]
fn trim(cell: &str) -> &str {
    let is_invisible = |c| matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}');
    cell.trim_matches(|c: char| c.is_whitespace() || is_invisible(c))
}

/// Refuses a table that has grown past the limits.
pub(super) fn check_size(rows: usize, width: usize, cells: usize) -> Result<(), String> {
    let sizes = [
        (rows, limits::ROWS, "rows"),
        (width, limits::COLUMNS, "columns"),
        (cells, limits::CELLS, "cells"),
    ];
    match sizes.into_iter().find(|(size, limit, _)| size > limit) {
        Some((_, limit, what)) => Err(format!("has more than the limit of {limit} {what}")),
        None => Ok(()),
    }
}
