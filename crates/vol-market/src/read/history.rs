//! Inputs of many dates, a chain at a time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use jiff::civil::Date;
use rayon::prelude::*;

use super::{
    ReadOptions,
    carry::Carry,
    inputs::{self, InputFile, Inputs},
    source::Source,
};
use crate::{Chain, ReadError, error::Result};

type Sources = Vec<Source<'static>>;
/// A file's tables, which the first date that needs them reads.
type Contents = Arc<OnceLock<Result<Sources>>>;

/// The chains in files of many dates, in order of date.
///
/// Opening reads each file once, for its dates. Iterating then holds only the files of the current
/// date in memory, or of a large text file only the parts with that date.
/// A date that can't be read yields its error, and the others go on.
#[derive(Debug)]
pub struct ChainHistory {
    options: ReadOptions,
    files: Vec<InputFile>,
    /// The dates still to come, and the files of each.
    dates: BTreeMap<Date, Vec<usize>>,
    carry: Carry,
    /// The files that are in memory.
    loaded: BTreeMap<usize, Contents>,
    unread: Vec<ReadError>,
}

impl ChainHistory {
    /// Finds the dates in files and folders. [`ReadOptions::date`] keeps only that one.
    ///
    /// # Errors
    /// If no file has a date. Files that fail while others don't are in [`ChainHistory::unread`].
    pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let mut history = Self {
            options: ReadOptions { date: None, ..options.clone() },
            files: inputs::files(paths, options)?,
            dates: BTreeMap::new(),
            carry: Carry::new(options),
            loaded: BTreeMap::new(),
            unread: Vec::new(),
        };
        history.index_all(options);
        if history.dates.is_empty() {
            let cause = options
                .date
                .map_or("holds no options".into(), |date| format!("has no quotes of {date}"));
            let name = paths
                .first()
                .map_or("the input".into(), |path| path.as_ref().display().to_string());
            return Err(history.unread.into_iter().next().unwrap_or(ReadError::new(name, cause)));
        }
        Ok(history)
    }

    /// The files that [`ChainHistory::open`] reads for these files and folders, for callers that share
    /// them out among machines.
    ///
    /// # Errors
    /// If a folder can't be listed or holds no table.
    pub fn files(paths: &[impl AsRef<Path>]) -> Result<Vec<PathBuf>> {
        Ok(inputs::whole_files(paths)?.into_iter().map(|file| file.path).collect())
    }

    /// The dates still to come.
    pub fn dates(&self) -> Vec<Date> {
        self.dates.keys().copied().collect()
    }

    /// Why each file that gave no date was left out.
    pub fn unread(&self) -> &[ReadError] {
        &self.unread
    }

    /// As [`Iterator::next`], but the chain is read only when the function is called. So threads
    /// can take dates in turn and read them at the same time.
    pub fn next_deferred(
        &mut self,
    ) -> Option<(Date, impl FnOnce() -> Result<Chain> + Send + use<>)> {
        let (date, files) = self.dates.pop_first()?;
        self.unload_except(&files);
        let contents = |&file: &usize| {
            (self.files[file].clone(), Arc::clone(self.loaded.entry(file).or_default()))
        };
        let files: Vec<_> = files.iter().map(contents).collect();
        let (carry, options) = (self.carry.clone(), self.options.clone());
        Some((date, move || read(date, &files, &carry, options)))
    }

    /// Tables about the underlying must reach the carry in order, so files are read side by side
    /// only while each turns out to be one table of options.
    fn index_all(&mut self, options: &ReadOptions) {
        let is_plain =
            |sources: &Sources| matches!(&sources[..], [only] if only.table.sheet().is_none());
        let (mut first, mut at_once) = (0, 1);
        while first < self.files.len() {
            self.unload_except(&[]);
            let batch = &self.files[first..(first + at_once).min(self.files.len())];
            let read_ahead = |file: &InputFile| {
                let may = batch.len() > 1 && file.path.is_file();
                may.then(|| load(file, &mut Carry::default(), &self.options))?.ok().filter(is_plain)
            };
            for ahead in batch.par_iter().map(read_ahead).collect::<Vec<_>>() {
                let in_order = || load(&self.files[first], &mut self.carry, &self.options);
                let sources = ahead.map_or_else(in_order, Ok);
                at_once = if sources.as_ref().is_ok_and(is_plain) {
                    rayon::current_num_threads()
                } else {
                    1
                };
                if let Err(error) = sources.and_then(|sources| self.index(first, sources, options))
                {
                    self.unread.push(error);
                }
                first += 1;
            }
        }
    }

    fn index(&mut self, file: usize, sources: Sources, options: &ReadOptions) -> Result<()> {
        for source in &sources {
            let days = source.days();
            if days.is_empty() {
                return Err(source.table.whole_error("doesn't say when its quotes were taken; put the date in its name, as YYYY-MM-DD"));
            }
            let wanted = options.date.map(|date| source.venue.local(date, &source.zone).date());
            for day in days.into_iter().filter(|&day| wanted.is_none_or(|wanted| wanted == day)) {
                let files = self.dates.entry(day).or_default();
                files.extend((files.last() != Some(&file)).then_some(file));
            }
        }
        self.loaded.insert(file, Arc::new(Ok(sources).into()));
        Ok(())
    }

    /// Standard input and pipes can't be read again, so they stay.
    fn unload_except(&mut self, needed: &[usize]) {
        self.loaded.retain(|file, _| needed.contains(file) || !self.files[*file].path.is_file());
    }
}

/// The file's tables of options. Those about the underlying go to `carry`.
fn load(file: &InputFile, carry: &mut Carry, options: &ReadOptions) -> Result<Sources> {
    let mut inputs = Inputs::new(options);
    inputs.carry = carry.clone();
    inputs.add_file(file)?;
    *carry = inputs.carry;
    match inputs.passed_over.into_iter().next() {
        Some(error) if inputs.sources.is_empty() => Err(error),
        _ => Ok(inputs.sources),
    }
}

fn read(
    date: Date,
    files: &[(InputFile, Contents)],
    carry: &Carry,
    options: ReadOptions,
) -> Result<Chain> {
    let mut sources = Vec::new();
    for (file, contents) in files {
        // The carry has had this file's tables already.
        let loaded = contents.get_or_init(|| load(file, &mut Carry::default(), &options));
        sources.extend(loaded.as_ref().map_err(Clone::clone)?);
        inputs::check_rows(sources.iter().copied())?;
    }
    let options = ReadOptions { date: Some(date.into()), ..options };
    let name = inputs::name_of(sources.iter().map(|source| source.table.name()));
    inputs::chain(&sources, carry, &options, &Default::default(), &name)
}

impl Iterator for ChainHistory {
    type Item = (Date, Result<Chain>);

    fn next(&mut self) -> Option<Self::Item> {
        self.next_deferred().map(|(date, read)| (date, read()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.dates.len(), Some(self.dates.len()))
    }
}

impl ExactSizeIterator for ChainHistory {}
