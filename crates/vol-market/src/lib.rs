#![doc = include_str!("../README.md")]

mod chain;
mod error;
mod fx;
mod limits;
mod prepare;
mod read;
mod table;
mod time;

/// The crate of the dates and times in this one's types.
pub use jiff;

pub use chain::{Chain, ChainQuote, QuoteUnit, Series};
pub use error::ReadError;
pub use fx::{AtmConvention, CurrencyPair, FxConventions, FxOptions, Strangle};
pub use prepare::{PrepareOptions, Prepared, QuoteOutcome, SeriesOutcome, prepare};
pub use read::{ChainHistory, ReadOptions};
pub use table::{Column, Table, spreadsheet_safe};
pub use time::{Clock, DateOrder, Expiry, Moment};
