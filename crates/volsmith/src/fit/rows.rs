//! How a surface meets each quote and each expiry.

use vol_calib::Parameter;
use vol_core::{CurveNode, OptionType, QuoteStatus};

use crate::frame::OK;

/// One option of the input, and the surface's vol for it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct QuoteFit {
    /// Its position in [`Fit::slices`](crate::Fit::slices).
    pub slice: usize,
    /// The strike price.
    pub strike: f64,
    /// Call or put; `None` for a vol quoted with no type.
    pub option_type: Option<OptionType>,
    /// The bid as quoted.
    pub bid: Option<f64>,
    /// The ask as quoted.
    pub ask: Option<f64>,
    /// `ln(strike / forward)`, if its expiry was fitted.
    pub log_moneyness: Option<f64>,
    /// The Black vol of the bid, less any early-exercise premium.
    pub bid_vol: Option<f64>,
    /// The Black vol of the ask, likewise.
    pub ask_vol: Option<f64>,
    /// The surface's vol.
    pub fitted_vol: Option<f64>,
    /// How the quote was used.
    pub status: QuoteStatus,
    /// Why, in words. Empty for a quote that was fitted as it is.
    pub reason: &'static str,
}

impl QuoteFit {
    /// Whether the surface prices the option within its bid and ask. `None` if its expiry was not
    /// fitted, or it has no spread to be inside: a single price, or no quote.
    #[inline]
    pub fn inside(&self) -> Option<bool> {
        self.log_moneyness?;
        match (self.status, self.bid_vol, self.ask_vol) {
            _ if self.bid == self.ask => None,
            (QuoteStatus::Crossed | QuoteStatus::OutOfBounds, ..) => Some(false),
            (_, None, None) => None,
            (_, bid, ask) => {
                let spread = bid.unwrap_or(0.0)..=ask.unwrap_or(f64::INFINITY);
                Some(self.fitted_vol.is_some_and(|vol| spread.contains(&vol)))
            }
        }
    }

    /// Whether the quote counts in [`Accuracy::inside`]. Quotes that screening dropped do, so that
    /// dropping more can't raise the share.
    fn is_judged(&self) -> bool {
        use QuoteStatus::{Crossed, OutOfBounds, Stale, Used};
        let outside = self.log_moneyness.map(OptionType::out_of_the_money);
        let is_liquid = self.bid.is_some() && self.option_type.or(outside) == outside;
        self.status == Used || (is_liquid && matches!(self.status, Stale | Crossed | OutOfBounds))
    }
}

/// A [`QuoteFit`] without its fitted vol, in little more than half the memory. NaN stands for `None`.
#[derive(Clone, Copy, Debug)]
pub(super) struct QuoteRow {
    pub(super) slice: usize,
    pub(super) strike: f64,
    pub(super) option_type: Option<OptionType>,
    pub(super) bid: f64,
    pub(super) ask: f64,
    pub(super) log_moneyness: f64,
    pub(super) bid_vol: f64,
    pub(super) ask_vol: f64,
    pub(super) status: QuoteStatus,
    pub(super) reason: &'static str,
}

impl QuoteRow {
    #[inline]
    pub(super) fn with_vol(&self, fitted_vol: f64) -> QuoteFit {
        let known = |value: f64| (!value.is_nan()).then_some(value);
        QuoteFit {
            slice: self.slice,
            strike: self.strike,
            option_type: self.option_type,
            bid: known(self.bid),
            ask: known(self.ask),
            log_moneyness: known(self.log_moneyness),
            bid_vol: known(self.bid_vol),
            ask_vol: known(self.ask_vol),
            fitted_vol: known(fitted_vol),
            status: self.status,
            reason: self.reason,
        }
    }
}

/// How closely a surface meets a set of quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Accuracy {
    used: usize,
    answered: usize,
    judged: usize,
    inside: usize,
    vol_squares: f64,
    variance_squares: f64,
}

impl Accuracy {
    /// How many two-sided quotes were fitted.
    pub fn quotes(&self) -> usize {
        self.used
    }

    /// The fraction priced within bid and ask, of the fitted quotes together with the
    /// out-of-the-money ones that have a bid but were dropped as stale, crossed or impossible.
    /// `None` if none of them has a spread.
    pub fn inside(&self) -> Option<f64> {
        (self.judged > 0).then(|| self.inside as f64 / self.judged as f64)
    }

    /// The root-mean-square distance from the fitted quotes' mid vols.
    pub fn rmse_vol(&self) -> Option<f64> {
        (self.answered > 0).then(|| (self.vol_squares / self.answered as f64).sqrt())
    }

    /// The same distance in total variance.
    pub fn rmse_total_variance(&self) -> Option<f64> {
        (self.answered > 0).then(|| (self.variance_squares / self.answered as f64).sqrt())
    }

    /// How many quotes count in [`Accuracy::inside`], and how many of them are not inside.
    pub(super) fn judged_and_missed(&self) -> (usize, usize) {
        (self.judged, self.judged - self.inside)
    }

    /// How many fitted quotes the surface has no vol for.
    pub(super) fn unanswered(&self) -> usize {
        self.used - self.answered
    }

    #[inline]
    pub(super) fn add(&mut self, quote: &QuoteFit, time: f64) {
        if quote.is_judged()
            && let Some(inside) = quote.inside()
        {
            self.judged += 1;
            self.inside += usize::from(inside);
        }
        if let (QuoteStatus::Used, Some(bid), Some(ask)) =
            (quote.status, quote.bid_vol, quote.ask_vol)
        {
            self.used += 1;
            if let Some(vol) = quote.fitted_vol {
                let mid = 0.5 * (bid + ask);
                self.answered += 1;
                self.vol_squares += (vol - mid).powi(2);
                self.variance_squares += ((vol * vol - mid * mid) * time).powi(2);
            }
        }
    }
}

/// One root and expiry of the input, and how the surface meets it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SliceFit {
    /// The contract root; empty if the input has none.
    pub root: String,
    /// The expiry, as tables show it.
    pub expiry: String,
    /// `ok`; `skipped` if the model could not fit it; or the status of quotes that were never
    /// offered to the model, such as `expired` or `filtered`.
    pub status: &'static str,
    /// Where its forward came from, or why it was not fitted.
    pub reason: String,
    /// Its position among the slices of [`Fit::market`](crate::Fit::market), if it has one.
    pub market_slice: Option<usize>,
    /// Its time, forward and discount, if it is in the market.
    pub node: Option<CurveNode>,
    /// The surface's vol at the forward.
    pub atm_vol: Option<f64>,
    /// How closely its quotes are met.
    pub accuracy: Accuracy,
    /// The model's parameters at this expiry.
    pub parameters: Vec<Parameter>,
}

impl SliceFit {
    pub(super) fn blank() -> Self {
        Self {
            root: String::new(),
            expiry: String::new(),
            status: OK,
            reason: String::new(),
            market_slice: None,
            node: None,
            atm_vol: None,
            accuracy: Accuracy::default(),
            parameters: Vec::new(),
        }
    }

    /// The root and the expiry, for messages.
    pub fn label(&self) -> String {
        format!("{} {}", self.root, self.expiry).trim_start().into()
    }
}
