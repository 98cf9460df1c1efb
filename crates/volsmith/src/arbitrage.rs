//! Finding and repairing static arbitrage, with results as tables.

mod chain_check;
mod chain_repair;
mod surface_check;

use std::collections::BTreeMap;
use std::fmt::Write;

pub use chain_check::{ChainCheck, check};
pub use chain_repair::{ChainRepair, repair};
pub use surface_check::{SurfaceCheck, check_surface};
use vol_core::{Exercise, OptionType, Quote, QuoteStatus};
use vol_market::{Chain, PrepareOptions, Prepared, QuoteUnit, Series};

use crate::{Result, fit::summary::grouped};

/// A chain and the market that it gives.
#[derive(Clone, Debug)]
struct Subject {
    chain: Chain,
    prepared: Prepared,
}

impl Subject {
    fn new(chain: &Chain, options: &PrepareOptions) -> Result<Self> {
        // Which quote is to blame is for the repair to find, by what it costs to move.
        let mut options = options.clone();
        options.keep_stale = true;
        Ok(Self { prepared: vol_market::prepare(chain, &options)?, chain: chain.clone() })
    }

    /// Whether the market's prices are the quotes less a premium for early exercise.
    fn has_premium(&self) -> bool {
        self.prepared.exercise == Exercise::American && self.chain.unit == QuoteUnit::Price
    }

    /// The root and expiry of the chain's quote `index`.
    fn series(&self, index: usize) -> &Series {
        &self.chain.series[self.chain.quotes[index].series]
    }

    /// The quotes that are checked or repaired, each with its expiry and its position in that.
    fn quotes(&self) -> impl Iterator<Item = (usize, usize, &Quote)> {
        let slices = self.prepared.market.slices.iter().enumerate();
        slices.flat_map(|(at, slice)| {
            slice.quotes.iter().enumerate().map(move |(i, quote)| (at, i, quote))
        })
    }

    /// How many quotes were read, how many were `verb`, and why the others were not.
    fn coverage(&self, verb: &str) -> Vec<String> {
        let mut is_covered = vec![false; self.chain.quotes.len()];
        self.quotes().for_each(|(_, _, quote)| is_covered[quote.index] = true);
        let mut left_out: BTreeMap<QuoteStatus, usize> = BTreeMap::new();
        for (outcome, _) in self.prepared.quotes.iter().zip(is_covered).filter(|quote| !quote.1) {
            *left_out.entry(outcome.status).or_default() += 1;
        }
        let expiries = self.prepared.market.slices.len();
        let mut lines = vec![format!(
            "{} read; {} {verb}, in {expiries} {}",
            grouped(self.chain.quotes.len()),
            grouped(self.quotes().count()),
            if expiries == 1 { "expiry" } else { "expiries" },
        )];
        if !left_out.is_empty() {
            let counts =
                left_out.iter().map(|(status, &count)| format!("{} {status}", grouped(count)));
            lines.push(format!("left out: {}", counts.collect::<Vec<_>>().join(", ")));
        }
        lines
    }

    fn notes(&self) -> Vec<String> {
        self.chain.notes.iter().chain(&self.prepared.notes).cloned().collect()
    }
}

/// Appends an option as `SPXW 2025-03-21 4800 put`.
fn push_option_name(series: &Series, option_type: OptionType, strike: f64, out: &mut String) {
    for word in [&series.root, &series.expiry].into_iter().filter(|word| !word.is_empty()) {
        out.extend([word, " "]);
    }
    write!(out, "{strike} {option_type}").expect("writing to a string succeeds");
}
