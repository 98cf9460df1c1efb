//! The `mixture` fitter.

mod model;

use serde::{Deserialize, Serialize};
use vol_arb::{Verdict, check_surface};
use vol_core::american::Dividend;
use vol_core::{ArbitrageKind, Market, QuoteStatus, Result, Slice, TermStructure, require};
use vol_param::{Mixture, MixtureParams};

use self::model::{MAX_TERMS, Terms};
use crate::engine::{ExpiryQuotes, Problem};
use crate::fourier::sample::evenly;
use crate::{Calibration, Fitter, ModelSurface, Optimiser, Parameter, Settings};

/// The global search sees about this many expiries, and this many quotes of each.
const SAMPLE: (usize, usize) = (10, 16);
/// How often the calendar arbitrage that a grid finds sends the fit back to the solver.
const MAX_ROUNDS: usize = 8;
/// The rounds after which the constraints get a finer grid, and the short vols a slower decay.
const REFINING_ROUND: usize = 3;
const LIMITING_ROUND: usize = 5;
/// How many of its places join the constraints each time.
const PLACES_PER_ROUND: usize = 30;

/// Fits one [`Mixture`] to all expiries, in calendar order: differential evolution on a sample of
/// the quotes, then Levenberg-Marquardt on all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MixtureFitter {
    /// The number of lognormals, from 1 to 5. The default is 3.
    pub terms: usize,
    /// Cash dividends to subtract from the mixture. Without them, it describes the price itself.
    pub dividends: Vec<Dividend>,
}

impl Default for MixtureFitter {
    fn default() -> Self {
        Self { terms: 3, dividends: Vec::new() }
    }
}

impl Fitter for MixtureFitter {
    type Surface = Mixture;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Mixture>,
    ) -> Result<Calibration<Mixture>> {
        let is_valid = (1..=MAX_TERMS).contains(&self.terms);
        require::that("terms", self.terms as f64, is_valid, "from 1 to 5")?;
        let (expiries, skipped) = ExpiryQuotes::all(market, settings, 1)?;
        let mut model = Terms::new(self.terms, self.present_values(market)?, &expiries);
        let [start, ..] = model.starts();
        model.mixture(&start)?;

        let is_ordered =
            !settings.allow_arbitrage && market.term_structure == TermStructure::OneUnderlying;
        let known = prior.and_then(|prior| model.parameters_of(prior));
        let mut local = settings.clone();
        if matches!(local.optimiser, Optimiser::Auto | Optimiser::Global) {
            local.optimiser = Optimiser::LevenbergMarquardt;
        }
        let mut best = match &known {
            Some(known) => known.clone(),
            None => search(&mut model, market, settings, &local, is_ordered)?,
        };
        model.is_ordered = is_ordered;
        let times: Vec<f64> = expiries.iter().map(ExpiryQuotes::time).collect();
        let mut round = 0;
        let (solution, verdict) = loop {
            let problem = Problem::new(&model, &expiries, &local);
            let solution = (problem.prior(known.clone()).start(best).solve())
                .or_else(|_| Problem::new(&model, &expiries, &local).start(&start[..]).solve())?;
            // Calendar order holds at a fixed strike plus dividends, so it is tested without them.
            let terms = model.mixture(&solution.parameters)?.params().terms.clone();
            let plain = Mixture::new(MixtureParams { terms, dividends: Vec::new() })?;
            let check = check_surface(&plain, &times, market.term_structure);
            let crossings =
                check.failures.iter().filter(|f| f.fault.kind() == Some(ArbitrageKind::Calendar));
            let places: Vec<_> =
                crossings.map(|f| (f.time, f.worst)).take(PLACES_PER_ROUND).collect();
            round += 1;
            if !is_ordered || places.is_empty() || round == MAX_ROUNDS {
                break (solution, check.verdict);
            }
            model.watched.extend(places);
            best = solution.parameters;
            if round == REFINING_ROUND {
                model.refine_times();
            } else if round == LIMITING_ROUND {
                model.limit_decay();
                best.clone_from(&start);
            }
        };
        let mixture = model.mixture(&solution.parameters)?;
        let mut calibration = solution.into_calibration(mixture, skipped);
        calibration.verdict = self.dividends.is_empty().then_some(verdict);
        if round > LIMITING_ROUND {
            calibration
                .warnings
                .push("To keep calendar order, the short vols' decay was limited.".into());
        }
        if prior.is_some() && known.is_none() {
            calibration
                .warnings
                .push("The prior has another number of terms, and was not used.".into());
        }
        Ok(calibration)
    }
}

impl MixtureFitter {
    fn present_values(&self, market: &Market) -> Result<Vec<Dividend>> {
        let curve = market.curve()?;
        let over_spot = |dividend: &Dividend| {
            dividend.validate()?;
            let amount = dividend.amount * curve.at(dividend.time)?.discount / curve.spot();
            Ok(Dividend { amount, ..*dividend })
        };
        self.dividends.iter().map(over_spot).collect()
    }
}

/// The best parameters for a sample of the quotes: first free, then in calendar order.
fn search(
    model: &mut Terms,
    market: &Market,
    settings: &Settings,
    local: &Settings,
    is_ordered: bool,
) -> Result<Vec<f64>> {
    let (expiries, _) = ExpiryQuotes::all(&sample(market), settings, 1)?;
    let mut global = settings.clone();
    if global.optimiser == Optimiser::Auto {
        global.optimiser = Optimiser::Global;
    }
    let starts = model.starts();
    let from_starts =
        |problem| starts.iter().fold(problem, |problem, x| Problem::start(problem, &x[..]));
    let free = from_starts(Problem::new(&*model, &expiries, &global)).solve()?.parameters;
    if !is_ordered {
        return Ok(free);
    }
    model.is_ordered = true;
    let problem = Problem::new(&*model, &expiries, local).start(free);
    Ok(starts.into_iter().fold(problem, Problem::start).solve()?.parameters)
}

/// Evenly spaced quotes of evenly spaced expiries.
fn sample(market: &Market) -> Market {
    let mut sample = market.clone();
    for slice in &mut sample.slices {
        slice.quotes.retain(|quote| quote.status == QuoteStatus::Used && quote.weight > 0.0);
    }
    sample.slices.retain(|slice| !slice.quotes.is_empty());
    sample.slices = evenly(&sample.slices, SAMPLE.0).cloned().collect();
    let most = SAMPLE.0 * SAMPLE.1 / sample.slices.len().max(1);
    for Slice { quotes, .. } in &mut sample.slices {
        *quotes = evenly(quotes, most).copied().collect();
    }
    sample
}

impl ModelSurface for Mixture {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }

    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        let mut parameters = Vec::new();
        for (number, term) in (1..).zip(&self.params().terms) {
            let values = [
                ("weight", term.weight),
                ("shift", term.shift),
                ("shift_time", term.shift_time),
                ("short_vol", term.short_vol),
                ("decay", term.decay),
                ("long_vol", term.long_vol),
                ("vol_time", term.vol_time),
            ];
            parameters
                .extend(values.map(|(name, x)| Parameter::new(format!("{name}_{number}"), x)));
        }
        parameters
    }
}
