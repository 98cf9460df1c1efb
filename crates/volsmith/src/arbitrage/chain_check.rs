//! The static arbitrage in a chain.

use std::collections::BTreeMap;
use std::fmt;

use vol_arb::{Finding, Instrument, Leg, Level, check_american_quotes, check_quotes};
use vol_core::{ArbitrageKind, Market, OptionType, TermStructure};
use vol_market::{Chain, PrepareOptions, Series};

use super::{Subject, push_option_name};
use crate::{
    Frame, Result, Values,
    fit::summary::{grouped, write_sections},
    frame::{push_rounded, rounded},
};

/// What [`check`] found. It prints as a summary by level and kind.
#[derive(Clone, Debug)]
pub struct ChainCheck {
    subject: Subject,
    findings: Vec<Finding>,
}

/// Lists the static arbitrage in a chain, stale quotes included, against the forwards that a fit
/// would use. Money is in the strike's currency, per unit of the underlying.
///
/// # Errors
/// If an option is out of range, or no expiry has a forward and a two-sided quote.
pub fn check(chain: &Chain, options: &PrepareOptions) -> Result<ChainCheck> {
    let subject = Subject::new(chain, options)?;
    let market = &subject.prepared.market;
    let findings = match subject.has_premium() {
        true => check_american_quotes(&as_quoted(chain, market), market)?,
        false => check_quotes(market)?,
    };
    Ok(ChainCheck { subject, findings })
}

/// The market with its premiums for early exercise put back.
fn as_quoted(chain: &Chain, market: &Market) -> Market {
    let mut quoted = market.clone();
    let has_bids = chain.quotes.iter().any(|quote| quote.bid.is_some());
    for quote in quoted.slices.iter_mut().flat_map(|slice| &mut slice.quotes) {
        let given = &chain.quotes[quote.index];
        quote.bid = if has_bids { given.bid } else { given.ask }.unwrap_or(0.0);
        quote.ask = given.ask.filter(|&ask| ask > 0.0).unwrap_or(f64::INFINITY);
    }
    quoted
}

impl ChainCheck {
    /// The findings by level, the tradable first, and largest first within a level. An option's
    /// `index` is its position in the chain.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The market whose slices the legs name.
    pub fn market(&self) -> &Market {
        &self.subject.prepared.market
    }

    /// Whether any arbitrage survives paying the spread.
    pub fn is_tradable(&self) -> bool {
        self.findings.iter().any(|finding| finding.level == Level::Tradable)
    }

    /// A row for each of the first `limit` findings, or for all: `finding` (its number), `level`,
    /// `kind`, `profit`, the first leg's `root`, `expiry`, `strike` and `type`, and `portfolio`.
    pub fn table(&self, limit: Option<usize>) -> Frame {
        let rows: Vec<_> = self.first(limit).map(|(number, f)| (number, f, &f.legs[0])).collect();
        let portfolios = rows.iter().map(|(_, finding, _)| self.portfolio(finding));
        self.rows(&rows).with("portfolio", Values::coded(portfolios.collect(), 0..rows.len()))
    }

    /// As [`ChainCheck::table`], but a row per leg, with its `side`, `quantity` and `price` in
    /// place of `portfolio`. `type` may also be `underlying` or `cash`.
    pub fn legs_table(&self, limit: Option<usize>) -> Frame {
        let findings = self.first(limit);
        let rows: Vec<_> = findings
            .flat_map(|(number, f)| f.legs.iter().map(move |leg| (number, f, leg)))
            .collect();
        self.rows(&rows)
            .with("side", Values::text(rows.iter().map(|row| side(row.2))))
            .with("quantity", Values::numbers(rows.iter().map(|row| row.2.quantity.abs())))
            .with("price", Values::numbers(rows.iter().map(|row| row.2.price)))
    }

    fn first(&self, limit: Option<usize>) -> impl Iterator<Item = (usize, &Finding)> {
        (1..).zip(&self.findings).take(limit.unwrap_or(usize::MAX))
    }

    fn rows(&self, rows: &[(usize, &Finding, &Leg)]) -> Frame {
        let series = || rows.iter().map(|&(_, finding, leg)| self.series(finding, leg));
        Frame::new()
            .with("finding", Values::Counts(rows.iter().map(|row| row.0).collect()))
            .with("level", Values::named(rows.iter().map(|row| row.1.level)))
            .with("kind", Values::named(rows.iter().map(|row| row.1.kind)))
            .with("profit", Values::numbers(rows.iter().map(|row| row.1.profit)))
            .with("root", Values::text(series().map(|series| series.map_or("", |s| &s.root))))
            .with("expiry", Values::text(series().map(|series| series.map_or("", |s| &s.expiry))))
            .with(
                "strike",
                Values::numbers(rows.iter().map(|row| Some(row.2.instrument.option()?.1))),
            )
            .with("type", Values::text(rows.iter().map(|row| instrument_name(row.2))))
    }

    /// The leg's root and expiry. The underlying and cash settle with the first leg.
    fn series(&self, finding: &Finding, leg: &Leg) -> Option<&Series> {
        [leg, &finding.legs[0]].into_iter().find_map(|leg| match leg.instrument {
            Instrument::Option { index, .. } => Some(self.subject.series(index)),
            _ => None,
        })
    }

    fn portfolio(&self, finding: &Finding) -> String {
        /// Room for most legs.
        const LEG_BYTES: usize = 64;
        let mut text = String::with_capacity(LEG_BYTES * finding.legs.len());
        for leg in &finding.legs {
            text.extend([if text.is_empty() { "" } else { "; " }, side(leg), " "]);
            push_rounded(leg.quantity.abs(), &mut text);
            text += " x ";
            match leg.instrument.option().zip(self.series(finding, leg)) {
                Some(((option_type, strike), series)) => {
                    push_option_name(series, option_type, strike, &mut text);
                }
                None => text += instrument_name(leg),
            }
            text += " at ";
            push_rounded(leg.price, &mut text);
        }
        text
    }

    /// A line for each kind found at this level.
    fn summary(&self, level: Level) -> Vec<String> {
        let mut kinds: BTreeMap<ArbitrageKind, (usize, f64)> = BTreeMap::new();
        for finding in self.findings.iter().filter(|finding| finding.level == level) {
            kinds.entry(finding.kind).or_insert((0, finding.profit)).0 += 1;
        }
        let line = |(kind, (count, largest))| {
            format!("{} {kind}, the largest {}", grouped(count), rounded(largest))
        };
        if kinds.is_empty() { vec!["none".into()] } else { kinds.into_iter().map(line).collect() }
    }
}

fn instrument_name(leg: &Leg) -> &'static str {
    match leg.instrument {
        Instrument::Option { option_type: OptionType::Call, .. } => "call",
        Instrument::Option { .. } => "put",
        Instrument::Cash => "cash",
        _ => "underlying",
    }
}

fn side(leg: &Leg) -> &'static str {
    if leg.quantity > 0.0 { "buy" } else { "sell" }
}

impl fmt::Display for ChainCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut levels, mut notes) = (vec![Level::Tradable, Level::Mid], Vec::new());
        if self.subject.has_premium() {
            levels.extend([Level::Model, Level::ModelMid]);
            notes.push("The options are American. `model` findings are in their European equivalents, so they depend on the model of early exercise.".into());
        }
        if self.market().term_structure == TermStructure::SeparateContracts {
            notes.push("Expiries are separate contracts, so no calendar condition applies.".into());
        }
        let sections = [("quotes".to_owned(), self.subject.coverage("checked"))]
            .into_iter()
            .chain(levels.into_iter().map(|level| (level.to_string(), self.summary(level))))
            .chain([("note".into(), notes), ("inferred".into(), self.subject.notes())]);
        write_sections(f, sections)
    }
}
