//! What the models that draw one smile per expiry share: their quotes, their tails and their verdict.

mod quotes;

use rayon::prelude::*;
use vol_arb::{Core, Tails, Verdict, WithTails, attach_tails, check_surface};
use vol_core::{Error, Market, Result, Smile, Surface, Target, TermStructure, require};
use vol_param::{CubicSmile, Envelope, TimeInterpolation};

pub(crate) use self::quotes::{PriceQuote, Quotes};
use crate::engine::ExpiryQuotes;
use crate::{Calibration, Convergence, ModelSurface, Settings};

/// A fit in progress.
pub(crate) struct Slicewise {
    pub(crate) expiries: Vec<Quotes>,
    /// That of the market, unless arbitrage is allowed.
    pub(crate) term_structure: TermStructure,
    /// All that the result will say, apart from the surface.
    pub(crate) report: Calibration<()>,
}

impl Slicewise {
    /// Takes the expiries that have enough quotes, on both sides of the forward.
    pub(crate) fn new(market: &Market, settings: &Settings, min_quotes: usize) -> Result<Self> {
        let (all, skipped) = ExpiryQuotes::all(market, settings, min_quotes)?;
        let mut report = Calibration { skipped, ..Calibration::new((), Convergence::Converged) };
        let (expiries, one_sided): (Vec<_>, Vec<_>) =
            all.into_iter().map(|expiry| Quotes::new(market, expiry)).partition(Quotes::straddles);
        let reason = "the model needs two-sided quotes both below and above the forward";
        if expiries.is_empty() {
            return Err(Error::InsufficientData(format!("{reason}, and no expiry has them")));
        }
        report
            .skipped
            .extend(one_sided.iter().map(|quotes| (quotes.expiry.index(), reason.into())));
        let term_structure = match settings.allow_arbitrage {
            true => TermStructure::SeparateContracts,
            false => market.term_structure,
        };
        Ok(Self { expiries, term_structure, report })
    }

    /// Warns if the settings choose what a fitter with its own objective can't heed.
    pub(crate) fn ignore(&mut self, settings: &Settings, heeds_weights: bool) {
        let mut rest = settings.clone();
        if heeds_weights {
            Settings {
                error: rest.error,
                weights: rest.weights,
                weight_cap: rest.weight_cap,
                ..
            } = Settings::default();
        }
        if rest.tunes_engine() {
            let weights = if heeds_weights { "" } else { "error, weights, " };
            self.report.warnings.push(format!(
                "This model ignores the choice of {weights}loss, optimiser, fixed parameters and prior weight."
            ));
        }
    }

    /// The work of each expiry, in parallel.
    pub(crate) fn each<T: Send>(&self, work: impl Fn(&Quotes) -> T + Sync + Send) -> Vec<T> {
        self.expiries.par_iter().map(work).collect()
    }

    /// Skips the expiries that failed, and returns the others' results.
    pub(crate) fn keep<T>(&mut self, results: Vec<Result<T>>) -> Result<Vec<T>> {
        let (mut kept, mut failure) = (Vec::new(), String::new());
        for (quotes, result) in std::mem::take(&mut self.expiries).into_iter().zip(results) {
            match result {
                Ok(value) => {
                    kept.push(value);
                    self.expiries.push(quotes);
                }
                Err(error) => {
                    failure = format!("{}: {error}", quotes.expiry.label());
                    self.report.skipped.push((quotes.expiry.index(), error.to_string()));
                }
            }
        }
        if kept.is_empty() {
            return Err(Error::NoSolution(format!(
                "no expiry could be fitted; the last, {failure}"
            )));
        }
        Ok(kept)
    }

    /// The surface of one smile per expiry, each lifted where an earlier one is higher.
    pub(crate) fn join<S: Smile>(
        self,
        smiles: Vec<S>,
        interpolation: TimeInterpolation,
    ) -> Result<Calibration<Envelope<S>>> {
        let surface = self.envelope(smiles, interpolation)?;
        let lifted = |((time, smile), quotes): ((f64, &S), &Quotes)| {
            let is_lifted = |&&k: &&f64| {
                surface.total_variance(time, k).ok() > smile.point(k).ok().map(|p| p.total_variance)
            };
            quotes.expiry.log_moneyness().iter().filter(is_lifted).count()
        };
        let lifted: usize = surface.smiles().zip(&self.expiries).map(lifted).sum();
        let Calibration { convergence, mut skipped, mut warnings, estimates, .. } = self.report;
        if lifted > 0 {
            warnings.push(format!(
                "To keep calendar order, the fit was lifted to an earlier expiry's price at {lifted} quote(s)."
            ));
        }
        skipped.sort();
        Ok(Calibration { skipped, warnings, estimates, ..Calibration::new(surface, convergence) })
    }

    /// The same for smiles that are trusted over their quotes, with wings beyond.
    pub(crate) fn join_with_tails<S: Smile + Clone>(
        mut self,
        smiles: Vec<S>,
        tails: Tails,
        interpolation: TimeInterpolation,
    ) -> Result<Calibration<Envelope<WithTails<S>>>> {
        if let Tails::Power { critical_moment: Some(moment) } = tails {
            require::positive("critical_moment", moment)?;
        }
        let alone = |(smile, quotes): (S, &Quotes)| {
            let [from, to] = quotes.range();
            let core = Core { smile, from, to };
            Ok((attach_tails(vec![core.clone()], tails, self.term_structure)?, core))
        };
        let results = smiles.into_par_iter().zip(&self.expiries).map(alone).collect();
        let (mut smiles, mut notes, mut cores) = (Vec::new(), Vec::new(), Vec::new());
        for (position, (tailed, core)) in self.keep(results)?.into_iter().enumerate() {
            smiles.extend(tailed.smiles);
            notes.extend(tailed.notes.into_iter().map(|note| (position, note.1)));
            cores.push(core);
        }
        // Wings that are chosen in order keep local vol positive, but each must be steeper than
        // the last, which can cost later expiries their outer quotes.
        let ordered = attach_tails(cores, tails, self.term_structure)?;
        if ordered.notes.is_empty() || self.inside(&ordered.smiles)? >= self.inside(&smiles)? {
            (smiles, notes) = (ordered.smiles, ordered.notes);
        }
        if let Some((position, note)) = notes.first() {
            let beyond = |(smile, quotes): (&WithTails<S>, &Quotes)| {
                let [from, to] = smile.wings().map(|wing| wing.cutoff);
                quotes.expiry.log_moneyness().iter().filter(|&&k| k < from || k > to).count()
            };
            self.report.warnings.push(format!(
                "Wings needed {} adjustment(s), and replace the model at {} quote(s). The first, at {}: {note}.",
                notes.len(),
                smiles.iter().zip(&self.expiries).map(beyond).sum::<usize>(),
                self.expiries[*position].expiry.label(),
            ));
        }
        self.join(smiles, interpolation)
    }

    fn envelope<S: Smile>(&self, smiles: Vec<S>, rule: TimeInterpolation) -> Result<Envelope<S>> {
        let times = self.expiries.iter().map(|quotes| quotes.expiry.time());
        Envelope::new(times.zip(smiles), rule, self.term_structure)
    }

    /// How many quotes the surface of these smiles puts inside their spreads.
    fn inside<S: Smile + Clone>(&self, smiles: &[S]) -> Result<usize> {
        let surface = self.envelope(smiles.to_vec(), TimeInterpolation::default())?;
        let counts = self.each(|quotes| {
            let is_inside = |target: &&Target| {
                let vol = surface.vol(quotes.expiry.time(), target.log_moneyness);
                vol.is_ok_and(|vol| (target.bid_vol..=target.ask_vol).contains(&vol))
            };
            quotes.targets.iter().filter(is_inside).count()
        });
        Ok(counts.into_iter().sum())
    }
}

impl ModelSurface for Envelope<WithTails<CubicSmile>> {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }
}
