//! What is known before a model is fitted. Fits of several models share it.

use vol_core::{Market, QuoteStatus};
use vol_market::{Chain, PrepareOptions, Prepared};

use super::{SliceFit, rows::QuoteRow};
use crate::{FitOptions, Result, surface::Context};

/// The market to fit, and the input's rows with no fitted values yet.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(super) market: Market,
    pub(super) context: Context,
    pub(super) prepare: PrepareOptions,
    pub(super) slices: Vec<SliceFit>,
    pub(super) quotes: Vec<QuoteRow>,
    /// The name of each quote, if they are FX quotes by delta.
    pub(super) pillars: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Problem {
    pub(crate) fn of_chain(chain: &Chain, prepared: Prepared, options: &FitOptions) -> Self {
        let Prepared { market, curve, exercise, early_exercise, series, quotes, notes, .. } =
            prepared;
        let slices = chain.series.iter().zip(&series).map(|(series, outcome)| SliceFit {
            root: series.root.clone(),
            expiry: series.expiry.clone(),
            status: if outcome.slice.is_some() {
                crate::frame::OK
            } else {
                outcome.status.as_str()
            },
            reason: outcome.reason.into(),
            market_slice: outcome.slice,
            ..SliceFit::blank()
        });
        let quotes = chain.quotes.iter().zip(&quotes).map(|(quote, outcome)| {
            let slice = series.get(quote.series).and_then(|series| series.slice);
            let log_moneyness = slice.map(|at| (quote.strike / market.slices[at].forward).ln());
            QuoteRow {
                slice: quote.series,
                strike: quote.strike,
                option_type: quote.option_type,
                bid: quote.bid.unwrap_or(f64::NAN),
                ask: quote.ask.unwrap_or(f64::NAN),
                log_moneyness: log_moneyness.filter(|k| k.is_finite()).unwrap_or(f64::NAN),
                bid_vol: outcome.bid_vol.unwrap_or(f64::NAN),
                ask_vol: outcome.ask_vol.unwrap_or(f64::NAN),
                status: outcome.status,
                reason: outcome.reason,
            }
        });
        let context = Context {
            underlying: chain.underlying.clone(),
            clock: chain.clock.clone(),
            exercise,
            term_structure: market.term_structure,
            curve,
            early_exercise,
            fx: chain.fx,
        };
        Self {
            slices: slices.collect(),
            quotes: quotes.collect(),
            pillars: chain.pillars.clone(),
            notes: chain.notes.iter().cloned().chain(notes).collect(),
            prepare: options.prepare.clone(),
            market,
            context,
        }
    }

    pub(crate) fn of_market(market: &Market) -> Result<Self> {
        market.validate()?;
        let (mut slices, mut quotes) = (Vec::new(), Vec::new());
        for (at, slice) in market.slices.iter().enumerate() {
            let expiry = slice.label.clone();
            slices.push(SliceFit { expiry, market_slice: Some(at), ..SliceFit::blank() });
            quotes.extend(slice.quotes.iter().map(|quote| QuoteRow {
                slice: at,
                strike: quote.strike,
                option_type: Some(quote.option_type),
                bid: if quote.bid > 0.0 { quote.bid } else { f64::NAN },
                ask: if quote.ask.is_finite() { quote.ask } else { f64::NAN },
                log_moneyness: quote.log_moneyness,
                bid_vol: quote.bid_vol.unwrap_or(f64::NAN),
                ask_vol: quote.ask_vol.unwrap_or(f64::NAN),
                status: quote.status,
                reason: "",
            }));
        }
        let context = Context {
            underlying: None,
            clock: Default::default(),
            exercise: Default::default(),
            term_structure: market.term_structure,
            curve: market.curve()?,
            early_exercise: Default::default(),
            fx: None,
        };
        let (prepare, pillars, notes) = Default::default();
        Ok(Self { market: market.clone(), context, prepare, slices, quotes, pillars, notes })
    }

    /// How many of the input's quotes have each status, in the statuses' order.
    pub(super) fn status_counts(&self) -> Vec<(QuoteStatus, usize)> {
        let mut counts: Vec<(QuoteStatus, usize)> = Vec::new();
        for quote in &self.quotes {
            match counts.iter_mut().find(|count| count.0 == quote.status) {
                Some(count) => count.1 += 1,
                None => counts.push((quote.status, 1)),
            }
        }
        counts.sort();
        counts
    }
}
