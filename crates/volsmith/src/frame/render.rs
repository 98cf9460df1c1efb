//! A frame as CSV, JSON or aligned text.

use std::{borrow::Cow, io, ops::Range, str::FromStr};

use rayon::prelude::*;
use vol_market::spreadsheet_safe;

use super::{Frame, Values, push_rounded};
use crate::Error;

/// Rows that one thread formats at a time. Their text stays in its cache.
const BLOCK_ROWS: usize = 512;
/// Blocks formatted while as many are written, which bounds the memory that a large table takes.
const BLOCKS_AT_ONCE: usize = 4;
/// In aligned text, a single row of more columns than this is listed down the page.
const WIDEST_SINGLE_ROW: usize = 12;

/// How a [`Frame`] is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Comma-separated, at full precision. Text that a spreadsheet would run is made inert.
    Csv,
    /// An array with an object per row, at full precision. An empty cell is `null`.
    Json,
    /// Aligned for reading, at six significant digits. A single wide row is listed down the page.
    Table,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            "table" => Ok(Self::Table),
            _ => Err(Error::unknown("format", text, ["csv", "json", "table"])),
        }
    }
}

impl Format {
    fn escape(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Csv => {
                let text = spreadsheet_safe(text);
                // Looking at every byte, with no early exit, lets the compiler use vectors.
                let is_special = |byte| matches!(byte, b',' | b'"' | b'\n' | b'\r');
                if text.bytes().fold(false, |found, byte| found | is_special(byte)) {
                    format!("\"{}\"", text.replace('"', "\"\"")).into()
                } else {
                    text
                }
            }
            Self::Json if text.is_empty() => text.into(),
            Self::Json => serde_json::Value::from(text).to_string().into(),
            Self::Table => text.replace(char::is_control, " ").into(),
        }
    }
}

/// A column with its name and labels escaped once.
struct Escaped<'a> {
    name: String,
    values: &'a Values,
    labels: Vec<Cow<'a, str>>,
    format: Format,
}

impl<'a> Escaped<'a> {
    fn new(name: &str, values: &'a Values, format: Format) -> Self {
        let labels = match values {
            Values::Text(text) => text.labels.iter().map(|label| format.escape(label)).collect(),
            _ => Vec::new(),
        };
        let name = match format {
            Format::Json => serde_json::Value::from(name).to_string(),
            _ => format.escape(name).into_owned(),
        };
        Self { name, values, labels, format }
    }

    fn writer(&self) -> CellWriter<'_> {
        let Self { values, ref labels, format, .. } = *self;
        CellWriter { values, labels, format, previous: (f64::NAN.to_bits(), 0..0) }
    }
}

/// Appends one column's cells to one text.
struct CellWriter<'a> {
    values: &'a Values,
    labels: &'a [Cow<'a, str>],
    format: Format,
    /// The bits of the last number, and where the text has it. Neighbouring rows often share a
    /// strike or a forward, and copying is quicker than formatting.
    previous: (u64, Range<usize>),
}

impl CellWriter<'_> {
    #[inline(always)]
    fn push_cell(&mut self, row: usize, out: &mut String) {
        match self.values {
            Values::Numbers(cells) => match cells.get(row) {
                Some(&x) if x.is_finite() => self.push_number(x, out),
                _ => self.push_empty(out),
            },
            Values::Counts(cells) => match cells.get(row) {
                Some(count) => *out += &count.to_string(),
                None => self.push_empty(out),
            },
            Values::Flags(cells) => match cells.get(row) {
                Some(Some(true)) => *out += "true",
                Some(Some(false)) => *out += "false",
                _ => self.push_empty(out),
            },
            Values::Text(text) => match text.codes.get(row).map(|&code| &self.labels[code]) {
                Some(label) if !label.is_empty() => *out += label,
                _ => self.push_empty(out),
            },
        }
    }

    #[inline(always)]
    fn push_number(&mut self, x: f64, out: &mut String) {
        if self.format == Format::Table {
            push_rounded(x, out);
        } else if x.to_bits() == self.previous.0 {
            out.extend_from_within(self.previous.1.clone());
        } else {
            let (start, mut buffer) = (out.len(), zmij::Buffer::new());
            let digits = buffer.format_finite(x);
            *out += digits.strip_suffix(".0").unwrap_or(digits);
            self.previous = (x.to_bits(), start..out.len());
        }
    }

    #[inline(always)]
    fn push_empty(&self, out: &mut String) {
        if self.format == Format::Json {
            *out += "null";
        }
    }
}

impl Frame {
    /// Writes the table.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write(&self, format: Format, out: &mut dyn io::Write) -> io::Result<()> {
        let columns: Vec<_> =
            self.columns().map(|(name, values)| Escaped::new(name, values, format)).collect();
        let rows = self.row_count();
        match format {
            Format::Csv => {
                let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
                out.write_all((names.join(",") + "\n").as_bytes())?;
                write_blocks(rows, out, &|block, text| csv_rows(&columns, block, text))
            }
            Format::Json => {
                out.write_all(b"[")?;
                write_blocks(rows, out, &|block, text| json_rows(&columns, block, text))?;
                out.write_all(b"\n]\n")
            }
            Format::Table if rows == 1 && columns.len() > WIDEST_SINGLE_ROW => {
                out.write_all(listed(&columns).as_bytes())
            }
            Format::Table => out.write_all(aligned(&columns, rows).as_bytes()),
        }
    }

    /// The table as a string.
    pub fn render(&self, format: Format) -> String {
        let mut bytes = Vec::new();
        self.write(format, &mut bytes).expect("writing to memory succeeds");
        String::from_utf8(bytes).expect("every piece is a string")
    }
}

fn write_blocks(
    rows: usize,
    out: &mut dyn io::Write,
    format_rows: &(dyn Fn(Range<usize>, &mut String) + Sync),
) -> io::Result<()> {
    let format_from = |first: usize, texts: &mut [String]| {
        texts.par_iter_mut().enumerate().for_each(|(block, text)| {
            let start = first + block * BLOCK_ROWS;
            text.clear();
            format_rows(start..rows.min(start + BLOCK_ROWS), text);
        });
    };
    let mut ready = vec![String::new(); rows.div_ceil(BLOCK_ROWS).min(BLOCKS_AT_ONCE)];
    let (mut next, step) = (ready.clone(), BLOCK_ROWS * BLOCKS_AT_ONCE);
    let mut write = |texts: &[String]| texts.iter().try_for_each(|t| out.write_all(t.as_bytes()));
    format_from(0, &mut ready);
    for first in (step..rows).step_by(step) {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| format_from(first, &mut next));
            write(&ready)
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    write(&ready)
}

fn csv_rows(columns: &[Escaped], rows: Range<usize>, text: &mut String) {
    let mut writers: Vec<_> = columns.iter().map(Escaped::writer).collect();
    for row in rows {
        for writer in &mut writers {
            writer.push_cell(row, text);
            text.push(',');
        }
        text.pop();
        text.push('\n');
    }
}

fn json_rows(columns: &[Escaped], rows: Range<usize>, text: &mut String) {
    let mut writers: Vec<_> = columns.iter().map(Escaped::writer).collect();
    for row in rows {
        *text += if row == 0 { "\n{" } else { ",\n{" };
        for (column, writer) in columns.iter().zip(&mut writers) {
            *text += &column.name;
            text.push(':');
            writer.push_cell(row, text);
            text.push(',');
        }
        text.pop();
        text.push('}');
    }
}

/// One row, with a line per column.
fn listed(columns: &[Escaped]) -> String {
    let width = columns.iter().map(|column| column.name.chars().count()).max().unwrap_or(0);
    let line = |column: &Escaped| {
        let mut line = format!("{:<width$}  ", column.name);
        column.writer().push_cell(0, &mut line);
        format!("{}\n", line.trim_end())
    };
    columns.iter().map(line).collect()
}

fn aligned(columns: &[Escaped], rows: usize) -> String {
    let mut lines = vec![String::new(); rows + 1];
    for column in columns {
        let mut cells = vec![String::new(); rows + 1];
        cells[0].clone_from(&column.name);
        (0..rows).for_each(|row| column.writer().push_cell(row, &mut cells[row + 1]));
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            let padding = " ".repeat(width - cell.chars().count());
            match column.values {
                Values::Text(_) => line.extend([&cell, &padding, "  "]),
                _ => line.extend([&padding, &cell, "  "]),
            }
        }
    }
    lines.iter().flat_map(|line| [line.trim_end(), "\n"]).collect()
}
