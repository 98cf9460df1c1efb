//! A fit as tables and files.

use std::path::Path;

use vol_core::{CurveNode, OptionType};

use super::{Fit, QuoteRow, SliceFit};
use crate::{Frame, Output, Result, Values};

impl Fit {
    /// A row per root and expiry: what `slices.csv` holds.
    pub fn slices_table(&self) -> Frame {
        let rows = || self.slices.iter();
        let numbers = |cell: &dyn Fn(&SliceFit) -> Option<f64>| Values::numbers(rows().map(cell));
        let node = |cell: fn(CurveNode) -> f64| numbers(&|row| row.node.map(cell));
        let mut table = Frame::new()
            .with("root", Values::text(rows().map(|row| &row.root)))
            .with("expiry", Values::text(rows().map(|row| &row.expiry)))
            .with("status", Values::text(rows().map(|row| row.status)))
            .with("time", node(|node| node.time))
            .with("forward", node(|node| node.forward))
            .with("discount", node(|node| node.discount))
            .with("quotes", Values::Counts(rows().map(|row| row.accuracy.quotes()).collect()))
            .with("inside", numbers(&|row| row.accuracy.inside()))
            .with("atm_vol", numbers(&|row| row.atm_vol))
            .with("rmse_vol", numbers(&|row| row.accuracy.rmse_vol()))
            .with("rmse_total_variance", numbers(&|row| row.accuracy.rmse_total_variance()));
        let mut names = Vec::new();
        for parameter in rows().flat_map(|row| &row.parameters) {
            if !names.contains(&&parameter.name) {
                names.push(&parameter.name);
            }
        }
        for name in names {
            let value =
                |row: &SliceFit| Some(row.parameters.iter().find(|p| p.name == *name)?.value);
            let prefix = if table.column(name).is_some() { "model_" } else { "" };
            table = table.with(format!("{prefix}{name}"), numbers(&value));
        }
        for estimate in &self.estimates {
            let column = format!("{}_standard_error", estimate.name);
            if table.column(&column).is_none() {
                table =
                    table.with(column, numbers(&|row| self.standard_error(&estimate.name, row)));
            }
        }
        table.with("reason", Values::text(rows().map(|row| &row.reason)))
    }

    /// That of the parameter of this expiry, or of the whole surface.
    fn standard_error(&self, name: &str, slice: &SliceFit) -> Option<f64> {
        let time = slice.node?.time;
        let mut named = self.estimates.iter().filter(|estimate| estimate.name == name);
        named.find(|estimate| estimate.time.is_none_or(|own| own == time))?.standard_error
    }

    /// A row per option of the input, in its order: what `quotes.csv` holds.
    pub fn quotes_table(&self) -> Frame {
        let quotes = || self.problem.quotes.iter();
        let of_slice = |cell: fn(&SliceFit) -> &String| {
            let labels = self.slices.iter().map(cell).cloned().collect();
            Values::coded(labels, quotes().map(|quote| quote.slice))
        };
        let option_type = |quote: &QuoteRow| match quote.option_type {
            Some(OptionType::Call) => 0,
            Some(OptionType::Put) => 1,
            None => 2,
        };
        let types = vec![OptionType::Call.to_string(), OptionType::Put.to_string()];
        let table = Frame::new()
            .with("root", of_slice(|slice| &slice.root))
            .with("expiry", of_slice(|slice| &slice.expiry))
            .with("strike", Values::numbers(quotes().map(|quote| quote.strike)))
            .with("type", Values::coded(types, quotes().map(option_type)))
            .with("bid", Values::numbers(quotes().map(|quote| quote.bid)))
            .with("ask", Values::numbers(quotes().map(|quote| quote.ask)))
            .with("log_moneyness", Values::numbers(quotes().map(|quote| quote.log_moneyness)))
            .with("bid_vol", Values::numbers(quotes().map(|quote| quote.bid_vol)))
            .with("ask_vol", Values::numbers(quotes().map(|quote| quote.ask_vol)))
            .with("fitted_vol", Values::numbers(self.fitted_vols.iter().copied()))
            .with("inside", Values::Flags(self.quotes().map(|quote| quote.inside()).collect()))
            .with("status", Values::named(quotes().map(|quote| quote.status)))
            .with("reason", Values::text(quotes().map(|quote| quote.reason)));
        match &self.problem.pillars {
            pillars if pillars.is_empty() || pillars.len() != quotes().count() => table,
            pillars => table.with("pillar", Values::text(pillars.iter().map(String::as_str))),
        }
    }

    /// Writes `surface.json`, `slices.csv` and `quotes.csv` into `folder`, which is made if need be.
    ///
    /// # Errors
    /// If a file can't be written. Earlier files of these names are then left as they were.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::new();
        self.add_files(folder.as_ref(), &mut output)?;
        output.commit()
    }

    /// Adds the files of [`Fit::save`] to a set, so that others can be written together with them.
    ///
    /// # Errors
    /// If a file can't be written.
    pub fn add_files(&self, folder: impl AsRef<Path>, output: &mut Output) -> Result<()> {
        let folder = folder.as_ref();
        let quotes = || output.add_table(folder.join("quotes.csv"), &self.quotes_table());
        let (quotes, surface) = rayon::join(quotes, || self.surface.to_json());
        let surface = quotes.and(surface)?;
        output.add_table(folder.join("slices.csv"), &self.slices_table())?;
        output.add(folder.join("surface.json"), |file| file.write_all(surface.as_bytes()))
    }
}
