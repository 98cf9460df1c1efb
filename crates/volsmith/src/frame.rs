//! Tables of results, held by column.

mod render;
mod rounded;

use std::collections::HashMap;

pub use render::Format;
pub(crate) use rounded::{push_rounded, rounded};

/// The `status` of a row that has its answer.
pub(crate) const OK: &str = "ok";

/// A table of results, held by column.
///
/// ```
/// use volsmith::{Format, Frame, Values};
///
/// let frame = Frame::new()
///     .with("type", Values::text(["call", "put"]))
///     .with("price", Values::numbers([Some(1.25), None]));
/// assert_eq!(frame.render(Format::Csv), "type,price\ncall,1.25\nput,\n");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    columns: Vec<(String, Values)>,
}

/// The cells of one column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Numbers. NaN stands for an empty cell.
    Numbers(Vec<f64>),
    /// Whole numbers.
    Counts(Vec<usize>),
    /// True, false or empty.
    Flags(Vec<Option<bool>>),
    /// Text.
    Text(Labels),
}

/// A column of text, whose rows share repeated labels.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    labels: Vec<String>,
    codes: Vec<usize>,
}

impl PartialEq for Labels {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Labels {
    /// The text of a row; empty past the last.
    pub fn get(&self, row: usize) -> &str {
        self.codes.get(row).map_or("", |&code| &self.labels[code])
    }

    /// The label's code, if one of the last few rows has it. Most columns alternate among a few
    /// labels, which are quicker to scan than to hash.
    fn recent(&self, label: &str) -> Option<usize> {
        const RECENT: usize = 4;
        self.codes.iter().rev().take(RECENT).copied().find(|&code| {
            let other = &self.labels[code];
            // Vectorised `memcmp` is very slow on the dangling pointer of an empty string.
            if label.is_empty() { other.is_empty() } else { other == label }
        })
    }

    /// The text of every row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.codes.iter().map(|&code| self.labels[code].as_str())
    }
}

impl Values {
    /// A column of numbers, given as `f64` or as `Option<f64>`.
    pub fn numbers(cells: impl IntoIterator<Item = impl Into<Option<f64>>>) -> Self {
        Self::Numbers(cells.into_iter().map(|cell| cell.into().unwrap_or(f64::NAN)).collect())
    }

    /// A column of text.
    pub fn text(cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let (mut column, mut known) = (Labels::default(), HashMap::new());
        for cell in cells {
            let cell = cell.as_ref();
            let found = column.recent(cell).or_else(|| known.get(cell).copied());
            let code = found.unwrap_or_else(|| {
                known.insert(cell.to_owned(), column.labels.len());
                column.labels.push(cell.to_owned());
                column.labels.len() - 1
            });
            column.codes.push(code);
        }
        Self::Text(column)
    }

    /// A column of the names of a few distinct values.
    pub(crate) fn named<T: PartialEq + ToString>(cells: impl Iterator<Item = T>) -> Self {
        let mut distinct = Vec::new();
        let code = |cell: T| {
            distinct.iter().position(|known| *known == cell).unwrap_or_else(|| {
                distinct.push(cell);
                distinct.len() - 1
            })
        };
        let codes = cells.map(code).collect();
        Self::Text(Labels { labels: distinct.iter().map(T::to_string).collect(), codes })
    }

    /// A column of text given as positions in `labels`. A position past them is an empty cell.
    pub(crate) fn coded(mut labels: Vec<String>, codes: impl Iterator<Item = usize>) -> Self {
        let empty = labels.len();
        labels.push(String::new());
        Self::Text(Labels { labels, codes: codes.map(|code| code.min(empty)).collect() })
    }

    fn len(&self) -> usize {
        match self {
            Self::Numbers(cells) => cells.len(),
            Self::Counts(cells) => cells.len(),
            Self::Flags(cells) => cells.len(),
            Self::Text(cells) => cells.codes.len(),
        }
    }
}

impl Frame {
    /// The table with no column.
    pub fn new() -> Self {
        Self::default()
    }

    /// The table with one more column, on the right. A column that is shorter than the others is
    /// empty in the rows that it lacks.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, values: Values) -> Self {
        self.columns.push((name.into(), values));
        self
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0)
    }

    /// Each column's name and cells, from left to right.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, &Values)> {
        self.columns.iter().map(|(name, values)| (name.as_str(), values))
    }

    /// The column with this name.
    pub fn column(&self, name: &str) -> Option<&Values> {
        self.columns().find(|column| column.0 == name).map(|column| column.1)
    }

    /// The column with this name, if it holds numbers.
    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        match self.column(name)? {
            Values::Numbers(cells) => Some(cells),
            _ => None,
        }
    }

    /// The column with this name, if it holds text.
    pub fn text(&self, name: &str) -> Option<&Labels> {
        match self.column(name)? {
            Values::Text(cells) => Some(cells),
            _ => None,
        }
    }

    /// How many rows have a `status` other than `ok`.
    pub fn unanswered(&self) -> usize {
        self.text("status").map_or(0, |cells| cells.iter().filter(|&status| status != OK).count())
    }

    /// Fills the empty cells of a column of numbers, where `value` has one for the row.
    pub(crate) fn fill_gaps(&mut self, name: &str, value: impl Fn(usize) -> Option<f64>) {
        if let Some((_, Values::Numbers(cells))) = self.columns.iter_mut().find(|c| c.0 == name) {
            for (row, cell) in cells.iter_mut().enumerate().filter(|(_, cell)| cell.is_nan()) {
                *cell = value(row).unwrap_or(f64::NAN);
            }
        }
    }

    /// This table of inputs followed by its `results`. An input that has the name of a result
    /// takes the prefix `input_`.
    pub(crate) fn followed_by(mut self, results: Self) -> Self {
        for at in 0..self.columns.len() {
            let mut name = self.columns[at].0.clone();
            let is_taken = |name: &str| {
                results.column(name).is_some()
                    || self.columns().enumerate().any(|(i, other)| i != at && other.0 == name)
            };
            while is_taken(&name) {
                name.insert_str(0, "input_");
            }
            self.columns[at].0 = name;
        }
        self.columns.extend(results.columns);
        self
    }
}
