//! From tables to a chain.
//!
//! Each table becomes a [`Source`](source::Source): its columns are given meanings, and its titles
//! and name are searched for facts. The rows of one day are then gathered and finished as a chain.

mod assemble;
mod carry;
mod columns;
mod context;
mod draft;
mod fx;
mod grid;
mod headings;
mod history;
mod inputs;
mod layout;
mod options;
mod roots;
mod sample;
mod source;
mod symbol;
mod valuation;

use std::{borrow::Cow, path::Path};

pub use history::ChainHistory;
use inputs::Inputs;
pub use options::ReadOptions;

use crate::{Chain, Table, error::Result};

impl Chain {
    /// Reads a vendor's file, a folder of them, or standard input if `path` is `-`.
    ///
    /// # Errors
    /// If the input can't be read, or lacks a fact that can't be inferred. The message names the
    /// place, and the flag that would settle it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(&[path], &ReadOptions::default())
    }

    /// Reads several files and folders as one chain.
    ///
    /// # Errors
    /// As [`Chain::read`].
    pub fn read_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let mut inputs = Inputs::new(options);
        for file in inputs::files(paths, options)? {
            inputs.add_file(&file)?;
            inputs.drop_other_days()?;
        }
        inputs.into_chain()
    }

    /// The chain in a table that is already in memory.
    ///
    /// # Errors
    /// As [`Chain::read`].
    pub fn from_table(table: &Table, options: &ReadOptions) -> Result<Self> {
        Self::from_tables(std::slice::from_ref(table), options)
    }

    /// One chain from several tables, such as a table of calls and one of puts.
    ///
    /// # Errors
    /// As [`Chain::read`].
    pub fn from_tables(tables: &[Table], options: &ReadOptions) -> Result<Self> {
        let mut inputs = Inputs::new(options);
        for table in tables {
            inputs.add_table(Cow::Borrowed(table), table.sheet().is_some())?;
        }
        inputs.into_chain()
    }
}

/// `1 row` or `2 rows`.
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
