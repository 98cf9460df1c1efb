//! Standard output and error, and how a command ends.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use volsmith::{Format, Frame};

/// An error here is one complete message, and means exit status 2.
pub(crate) type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// How a command that ran came out.
#[derive(Clone, Copy)]
pub(crate) enum Outcome {
    /// Exit status 0.
    Done,
    /// Exit status 1: some row had no answer, or arbitrage was found.
    Incomplete,
}

/// Writes a line to standard error. If that is closed there is nobody to tell.
pub(crate) fn message(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes to standard output. A reader that has gone away, like `head`, is no failure.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::stdout().lock();
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("standard output: can't write: {cause}").into())
        }
        _ => Ok(()),
    }
}

/// Prints a table: by default aligned on a terminal, and otherwise as CSV.
pub(crate) fn print_table(table: &Frame, format: Option<Format>) -> Result<()> {
    let usual = if io::stdout().is_terminal() { Format::Table } else { Format::Csv };
    print(|out| table.write(format.unwrap_or(usual), out))
}

/// Prints a summary. If a format is asked for, the table takes its place, and the summary goes to
/// standard error.
pub(crate) fn print_summary(
    summary: &str,
    table: impl FnOnce() -> Frame,
    format: Option<Format>,
) -> Result<()> {
    if format.is_none() {
        return print(|out| writeln!(out, "{summary}"));
    }
    message(summary);
    print_table(&table(), format)
}

/// Prints a table whose rows have a `status`, and says if any has no answer.
pub(crate) fn print_answers(table: &Frame, format: Option<Format>) -> Result<Outcome> {
    print_table(table, format)?;
    match table.unanswered() {
        0 => return Ok(Outcome::Done),
        1 if table.row_count() == 1 => {
            message(format_args!("no answer: {}", table.text("status").map_or("", |s| s.get(0))));
        }
        count => message(format_args!(
            "no answer for {count} of {} rows; the status column says why",
            table.row_count()
        )),
    }
    Ok(Outcome::Incomplete)
}

/// A bar on standard error, if that is a terminal. It disappears when dropped.
pub(crate) fn progress_bar(length: usize, unit: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {msg}, {elapsed}");
    ProgressBar::new(length as u64)
        .with_style(style.expect("the template is valid"))
        .with_message(unit)
        .with_finish(ProgressFinish::AndClear)
}
