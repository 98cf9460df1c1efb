//! What a search needs to see of a market.

use vol_core::{Market, QuoteStatus, Result, TermStructure};

use crate::engine::{ExpiryQuotes, Model, Problem};
use crate::{Calibration, Convergence, Optimiser, Settings};

/// A market with more quotes than this is thinned for the search.
const MANY_QUOTES: usize = 400;
const KEPT_EXPIRIES: usize = 12;
const KEPT_STRIKES: usize = 16;

pub(crate) struct Sample {
    pub all: Vec<ExpiryQuotes>,
    pub skipped: Vec<(usize, String)>,
    /// A few strikes of a few expiries, if the market is large and the optimiser is the default.
    pub thinned: Option<Vec<ExpiryQuotes>>,
    pub term_structure: TermStructure,
}

impl Sample {
    pub(crate) fn new(market: &Market, settings: &Settings) -> Result<Self> {
        let (all, skipped) = ExpiryQuotes::all(market, settings, 1)?;
        let quotes: usize = all.iter().map(|expiry| expiry.mid_vols().len()).sum();
        let mut thinned = None;
        if quotes > MANY_QUOTES && settings.optimiser == Optimiser::Auto {
            let thin = |expiry: &ExpiryQuotes| {
                let mut slice = market.slices[expiry.index()].clone();
                slice
                    .quotes
                    .retain(|quote| quote.status == QuoteStatus::Used && quote.weight > 0.0);
                let share = (slice.quotes.len() as f64 / KEPT_STRIKES as f64).max(1.0);
                slice.quotes = evenly(&slice.quotes, KEPT_STRIKES).copied().collect();
                slice.quotes.iter_mut().for_each(|quote| quote.weight *= share);
                slice
            };
            let market = Market::new(evenly(&all, KEPT_EXPIRIES).map(thin).collect())?;
            thinned = Some(ExpiryQuotes::all(&market, settings, 1)?.0);
        }
        Ok(Self { all, skipped, thinned, term_structure: market.term_structure })
    }

    /// Searches a sample of a large market, and then descends on all of it.
    pub(crate) fn fit<S>(
        self,
        model: &impl Model,
        starts: Vec<Vec<f64>>,
        settings: &Settings,
        prior: Option<Vec<f64>>,
        surface: impl FnOnce(&[f64]) -> Result<S>,
    ) -> Result<Calibration<S>> {
        let search = Problem::new(model, self.searched(), settings).prior(prior.clone());
        let mut solution = starts.into_iter().fold(search, Problem::start).solve()?;
        let descend = |start: Vec<f64>| {
            let local = Settings { optimiser: Optimiser::LevenbergMarquardt, ..settings.clone() };
            let pull = prior.clone().filter(|_| settings.prior_weight > 0.0);
            Problem::new(model, &self.all, &local).prior(pull).start(start).solve()
        };
        if self.thinned.is_some() {
            solution = descend(solution.parameters)?;
        }
        // Large residuals keep the damping high to the end. A fresh start tells if that is a minimum.
        if solution.convergence == Convergence::Stalled && settings.optimiser == Optimiser::Auto {
            solution = descend(solution.parameters)?;
        }
        let surface = surface(&solution.parameters)?;
        let mut calibration = solution.into_calibration(surface, self.skipped);
        if self.term_structure == TermStructure::SeparateContracts {
            let warning =
                "the expiries are separate contracts, but the model gives them one process";
            calibration.warnings.push(warning.into());
        }
        Ok(calibration)
    }

    /// The expiries that the search sees.
    pub(crate) fn searched(&self) -> &[ExpiryQuotes] {
        self.thinned.as_deref().unwrap_or(&self.all)
    }
}

/// At most `count` evenly spaced items, with the first and the last.
pub(crate) fn evenly<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (0..count).map(move |i| &items[i * (items.len() - 1) / (count - 1).max(1)])
}

/// The level and the tilt of one expiry's smile.
#[derive(Clone, Copy)]
pub(crate) struct Sketch {
    pub time: f64,
    pub vol: f64,
    /// From −1 for a steep downward skew to 1 for a steep upward one.
    pub tilt: f64,
}

impl Sketch {
    /// Of the middle expiry.
    pub(crate) fn new(expiries: &[ExpiryQuotes]) -> Self {
        let expiry = &expiries[expiries.len() / 2];
        let (time, vol) = (expiry.time(), expiry.mid_vol_at(0.0));
        let deviation = vol * time.sqrt();
        let reversal = expiry.mid_vol_at(deviation) - expiry.mid_vol_at(-deviation);
        Self { time, vol, tilt: (3.0 * reversal / vol).tanh() }
    }
}
