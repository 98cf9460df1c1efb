//! Sorts files and sheets into options, tables about the underlying, and the rest.

use std::{
    borrow::Cow,
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use jiff::civil::Date;

use super::{
    ReadOptions, assemble,
    carry::Carry,
    columns::{self, Role},
    context::{self, Context},
    draft::Draft,
    fx, grid, headings,
    source::{Origin, Source},
    valuation::{self, Selection},
};
use crate::{
    Chain, ReadError, Table,
    error::{Result, listed, quoted},
    limits,
    table::parts::{self, Part},
};

/// The files that are read from a folder.
const EXTENSIONS: [&str; 13] = [
    "csv", "tsv", "txt", "dat", "psv", "json", "jsonl", "gz", "xlsx", "xlsm", "xlsb", "xls", "ods",
];

#[derive(Clone, Debug)]
pub(super) struct InputFile {
    pub(super) path: PathBuf,
    /// Whether it was only found in a folder, and so may be something else than options.
    pub(super) is_found: bool,
    /// The rows to read, if the file is a large one of many dates.
    part: Option<Part>,
}

/// The files at `paths`, the large ones in parts if their rows are dated.
pub(super) fn files(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Vec<InputFile>> {
    const PART_BYTES: u64 = 4 << 20;
    let is_dated = |table: &Table| {
        let headings = headings::checked_headings(table, options).unwrap_or_default();
        // A Yahoo chain is valued by its latest trade, which takes all its rows.
        columns::find(&headings, Role::Date, None).is_some() && !headings::is_yahoo(table)
    };
    let mut files = Vec::new();
    for file in whole_files(paths)? {
        let parts = parts::cut(&file.path, PART_BYTES, is_dated)?;
        if parts.is_empty() {
            files.push(file);
        } else {
            files.extend(
                parts.into_iter().map(|part| InputFile { part: Some(part), ..file.clone() }),
            );
        }
    }
    Ok(files)
}

/// The files at `paths`; for a folder, those directly in it, in order of name.
pub(super) fn whole_files(paths: &[impl AsRef<Path>]) -> Result<Vec<InputFile>> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if !path.is_dir() {
            files.push(InputFile { path: path.to_owned(), is_found: false, part: None });
            continue;
        }
        let fail = |cause: String| ReadError::new(path.display().to_string(), cause);
        let entries =
            fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut found: Vec<PathBuf> = entries.map_err(|error| fail(error.to_string()))?;
        found.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_table = |extension: &&str| {
                path.extension().is_some_and(|e| e.eq_ignore_ascii_case(extension))
            };
            // Hidden files, and the lock file of a workbook that is open.
            !name.starts_with(['.', '~']) && EXTENSIONS.iter().any(is_table) && path.is_file()
        });
        if found.is_empty() {
            return Err(fail("is a folder with no CSV, JSON or workbook files in it".into()));
        }
        found.sort();
        files.extend(found.into_iter().map(|path| InputFile { path, is_found: true, part: None }));
    }
    Ok(files)
}

#[derive(Clone, Debug)]
pub(super) struct Inputs<'o, 'a> {
    options: &'o ReadOptions,
    pub(super) sources: Vec<Source<'a>>,
    pub(super) carry: Carry,
    names: Vec<String>,
    /// Why each table that was passed over holds no options.
    pub(super) passed_over: Vec<ReadError>,
    /// The days of sources that were dropped for not having the user's date.
    other_days: BTreeSet<Date>,
}

impl<'o, 'a> Inputs<'o, 'a> {
    pub(super) fn new(options: &'o ReadOptions) -> Self {
        let carry = Carry::new(options);
        Self {
            options,
            sources: Vec::new(),
            carry,
            names: Vec::new(),
            passed_over: Vec::new(),
            other_days: BTreeSet::new(),
        }
    }

    pub(super) fn add_file(&mut self, file: &InputFile) -> Result<()> {
        let read = match &file.part {
            Some(part) => part.read(&file.path),
            None => Table::read_sheets(&file.path),
        };
        let tables = match read {
            // Downloaders leave an empty file for an expiry with no quotes, and a surface may
            // be saved beside its quotes.
            Err(error)
                if file.is_found && ["is empty", Table::SAVED_RESULT].contains(&error.cause()) =>
            {
                self.passed_over.push(error);
                return Ok(());
            }
            tables => pick_sheet(tables?, self.options)?,
        };
        let (before, passed_before) = (self.sources.len(), self.passed_over.len());
        let count = tables.len();
        for table in tables {
            self.add_table(Cow::Owned(table), file.is_found || count > 1)?;
        }
        if !file.is_found
            && self.sources.len() == before
            && self.passed_over.len() == passed_before + count
        {
            return Err(self.passed_over.swap_remove(passed_before));
        }
        Ok(())
    }

    /// A table with no options in it is an error, unless it `may_be_other`.
    pub(super) fn add_table(&mut self, table: Cow<'a, Table>, may_be_other: bool) -> Result<()> {
        if self.names.last().is_none_or(|name| name != table.name()) {
            self.names.push(table.name().to_owned());
        }
        let context = Context::new(&table, self.options);
        let headings = headings::checked_headings(&table, self.options);
        if headings.as_ref().is_ok_and(|headings| headings::is_swaptions(&table, headings)) {
            let cause = "has several tenors to an expiry, as swaptions do; use `volsmith cube`";
            if !may_be_other {
                return Err(table.whole_error(cause));
            }
            self.passed_over.push(table.whole_error(cause));
            return Ok(());
        }
        if !headings.as_ref().is_ok_and(|headings| headings::has_strikes(headings))
            && let Some(source) = fx::source(&table, &context, self.options)?
        {
            self.sources.push(source);
            return Ok(());
        }
        if let Some(unfolded) = grid::unfold(&table, &context, self.options)? {
            let options = ReadOptions { columns: Vec::new(), unit: None, ..self.options.clone() };
            let headings = headings::checked_headings(&unfolded, &options)?;
            self.sources.push(Source::new(Cow::Owned(unfolded), &headings, context, &options)?);
            return Ok(());
        }
        let cause = match headings {
            Ok(headings) if headings::has_strikes(&headings) && !table.is_empty() => {
                self.sources.push(Source::new(table, &headings, context, self.options)?);
                return Ok(());
            }
            Ok(_) if table.is_empty() => table.whole_error("has no rows below its header"),
            Ok(_) => table.whole_error(format!(
                "has no column of strikes or contract symbols among {}; pass --column strike=HEADER",
                columns::header_list(&table)
            )),
            Err(error) => error,
        };
        if self.carry.adopt(&table, &context.label) {
            return Ok(());
        }
        if !may_be_other {
            return Err(cause);
        }
        self.passed_over.push(cause);
        Ok(())
    }

    /// Keeps one day of a long history in memory, not all of them.
    pub(super) fn drop_other_days(&mut self) -> Result<()> {
        let is_sure = |source: &Source<'_>| {
            source.runs.iter().all(|run| run.stamp.is_some_and(|s| s.origin != Origin::LatestTrade))
        };
        let mut days = self.other_days.clone();
        days.extend(self.sources.iter().filter(|source| is_sure(source)).flat_map(Source::days));
        if days.len() > 1 {
            self.sources.retain(|source| {
                let date =
                    self.options.date.map(|date| source.venue.local(date, &source.zone).date());
                !is_sure(source)
                    || source
                        .stamps()
                        .any(|stamp| [Some(stamp.day), Some(stamp.saved.date())].contains(&date))
            });
            self.other_days = days;
        }
        check_rows(self.sources.iter())
    }

    pub(super) fn into_chain(mut self) -> Result<Chain> {
        let is_read = |given: &str| self.names.iter().any(|name| context::names_file(given, name));
        if let Some((given, _)) = self.options.expiries.iter().find(|(given, _)| !is_read(given)) {
            return Err(ReadError::new(
                given,
                "is named by --expiry, but is not among the files read",
            ));
        }
        valuation::share_latest_trade(&mut self.sources);
        let sources: Vec<&Source<'_>> = self.sources.iter().collect();
        let name = name_of(self.names.iter().map(String::as_str));
        if sources.is_empty() && self.other_days.is_empty() {
            let nothing = ReadError::new(name, "holds no options");
            return Err(self.passed_over.into_iter().next().unwrap_or(nothing));
        }
        let mut chain = chain(&sources, &self.carry, self.options, &self.other_days, &name)?;
        if !self.passed_over.is_empty() {
            let files = listed(self.passed_over.iter().map(|error| error.file().to_owned()));
            chain.notes.push(format!("Passed over, as holding no options: {files}."));
        }
        Ok(chain)
    }
}

pub(super) fn check_rows<'s>(sources: impl Iterator<Item = &'s Source<'s>>) -> Result<()> {
    let mut rows = 0;
    for source in sources {
        rows += source.table.len();
        if rows > limits::ROWS {
            let cause = format!(
                "one date is spread over more than the limit of {} rows; sort or split the input by date",
                limits::ROWS
            );
            return Err(source.table.whole_error(cause));
        }
    }
    Ok(())
}

/// What errors about the whole input call it.
pub(super) fn name_of<'a>(files: impl Iterator<Item = &'a str>) -> String {
    let mut files: Vec<&str> = files.collect();
    files.dedup();
    match (files.first().copied(), files.len().saturating_sub(1)) {
        (None, _) => "the input".to_owned(),
        (Some(only), 0) => only.to_owned(),
        (Some(first), others) => format!("{first} (with {others} more)"),
    }
}

/// The chain of the day that `options` picks.
pub(super) fn chain(
    sources: &[&Source<'_>],
    carry: &Carry,
    options: &ReadOptions,
    other_days: &BTreeSet<Date>,
    name: &str,
) -> Result<Chain> {
    let fail = |cause| ReadError::new(name, cause);
    if let Some(spot) = options.spot.filter(|spot| !(spot.is_finite() && *spot > 0.0)) {
        return Err(fail(format!("spot must be above zero, but is {spot}")));
    }
    let selection = Selection::new(sources, other_days, options).map_err(fail)?;
    let is_read = |source: &&Source<'_>| source.runs.iter().any(|run| selection.admits(run.stamp));
    let sources: Vec<&Source<'_>> = sources.iter().copied().filter(is_read).collect();
    if sources.iter().any(|source| source.fx.is_some()) {
        return fx::chain(&sources, &selection, carry, options, name);
    }
    if options.fx != Default::default() {
        let cause = "is quoted by strike, so the flags for FX quotes by delta don't apply";
        return Err(fail(cause.into()));
    }
    let mut draft = Draft::default();
    for source in &sources {
        draft.add(source, &selection, options)?;
    }
    assemble::chain(draft, &sources, carry, options, name)
}

fn pick_sheet(mut tables: Vec<Table>, options: &ReadOptions) -> Result<Vec<Table>> {
    let Some(wanted) = options.sheet.as_deref().filter(|_| tables[0].sheet().is_some()) else {
        return Ok(tables);
    };
    let named = tables
        .iter()
        .position(|table| table.sheet().is_some_and(|s| s.eq_ignore_ascii_case(wanted)));
    let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < tables.len());
    match named.or_else(numbered) {
        Some(at) => Ok(vec![tables.swap_remove(at)]),
        None => {
            let sheets = listed(tables.iter().filter_map(Table::sheet).map(quoted));
            Err(ReadError::new(
                tables[0].name(),
                format!("has no sheet {}, only {sheets}", quoted(wanted)),
            ))
        }
    }
}
