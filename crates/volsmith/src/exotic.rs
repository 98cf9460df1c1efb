//! Barriers, digitals and touches on a fitted surface.

mod leverage;
mod models;
mod vanna_volga;

use std::sync::atomic::{AtomicUsize, Ordering};

pub use leverage::Leverage;
use rayon::prelude::*;
use vol_core::exotic::{Exotic, Terms};
use vol_core::{Progress, TermStructure};
use vol_local::{FiniteDifference, LsvOptions, Simulation};
use vol_models::Heston;

use crate::inputs::{self, Columns};
use crate::{Error, FittedSurface, Frame, Inputs, Result};

const RESULTS: [&str; 5] = ["price", "error", "delta", "gamma", "vega"];

/// One contract's [`RESULTS`]. NaN is an empty cell.
type Pricer<'a> = Box<dyn Fn(&Exotic) -> Result<[f64; RESULTS.len()]> + Sync + 'a>;

/// Does the work that all rows share, and notes in the job what it found.
type Prepare = for<'a> fn(&mut Job<'a>) -> Result<Pricer<'a>>;

/// The list of models: one line each. The first is the default.
#[rustfmt::skip]
static EXOTIC_MODELS: &[ExoticModel] = &[
    ExoticModel::new("local-vol", "Dupire's local vol", models::local_vol),
    ExoticModel::new("lsv", "Heston's variance, with the leverage that reprices the surface", models::lsv),
    ExoticModel::new("heston", "Heston's model, fitted to the surface", models::heston),
    ExoticModel::new("vanna-volga", "one vol, plus the smile's cost of the vega, vanna and volga that survive", vanna_volga::prepare),
    ExoticModel::new("black", "one vol: the surface's at the strike, or at the money for a touch", models::black),
];

/// A model under which [`FittedSurface::exotic`] prices.
#[derive(Debug)]
pub struct ExoticModel {
    name: &'static str,
    description: &'static str,
    prepare: Prepare,
}

impl ExoticModel {
    const fn new(name: &'static str, description: &'static str, prepare: Prepare) -> Self {
        Self { name, description, prepare }
    }

    /// Every model, the default first.
    pub fn all() -> &'static [Self] {
        EXOTIC_MODELS
    }

    /// The model with this name.
    ///
    /// # Errors
    /// If there is none; the message lists the names.
    pub fn named(name: &str) -> Result<&'static Self> {
        let found = Self::all().iter().find(|model| model.name.eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| Error::unknown("model", name, Self::all().iter().map(Self::name)))
    }

    /// The name that `--model` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the model is, in a phrase.
    pub fn description(&self) -> &'static str {
        self.description
    }
}

impl Default for &'static ExoticModel {
    fn default() -> Self {
        &EXOTIC_MODELS[0]
    }
}

/// How a model's prices are worked out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ExoticMethod {
    /// By finite differences.
    FiniteDifference(FiniteDifference),
    /// By Monte Carlo.
    MonteCarlo(Simulation),
}

/// The choices of [`FittedSurface::exotic`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExoticOptions {
    /// The model; local vol by default.
    pub model: &'static ExoticModel,
    /// The default is the closed form where there is one, and otherwise finite differences.
    pub method: Option<ExoticMethod>,
    /// The parameters for `heston` and `lsv`. The default is [`FittedSurface::heston`].
    pub heston: Option<Heston>,
    /// How `lsv` is calibrated.
    pub calibration: LsvOptions,
    /// An earlier calibration to this surface, which `lsv` then uses as it is.
    pub leverage: Option<Leverage>,
}

/// What [`FittedSurface::exotic`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExoticPrices {
    /// The input, followed by `price`, `error`, `delta`, `gamma`, `vega` and `status`.
    pub table: Frame,
    /// What was fitted on the way and how well, a sentence each.
    pub notes: Vec<String>,
    /// The leverage that `lsv` used, to save or reuse.
    pub leverage: Option<Leverage>,
}

/// What a model is given, and what it reports.
struct Job<'a> {
    surface: &'a FittedSurface,
    options: &'a ExoticOptions,
    /// The latest expiry of any row.
    horizon: f64,
    progress: &'a dyn Progress,
    notes: Vec<String>,
    leverage: Option<Leverage>,
}

impl FittedSurface {
    /// Prices each row's `kind`, `type`, `strike`, `lower`, `upper`, `rebate`, `expiry` and optional
    /// `root`. [`Terms`] lists the kinds. A row with no answer has a `status` that says why.
    ///
    /// `progress` hears of a calibration's steps, and then of the rows.
    ///
    /// ```
    /// use volsmith::{Chain, ExoticOptions, FitOptions, Inputs, core::Silent};
    ///
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/chain.csv");
    /// let fit = volsmith::fit(&Chain::read(path)?, &FitOptions::default())?;
    /// let touch = Inputs::new().set("kind", "no_touch")?.set("lower", 4000)?.set("expiry", "6M")?;
    /// let prices = fit.surface().exotic(&touch, &ExoticOptions::default(), &Silent)?;
    /// assert_eq!(prices.table.unanswered(), 0);
    /// # Ok::<(), volsmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `kind` or `expiry` is missing, the model can't be calibrated to the surface, or `progress`
    /// stops the run.
    pub fn exotic(
        &self,
        contracts: &Inputs,
        options: &ExoticOptions,
        progress: &dyn Progress,
    ) -> Result<ExoticPrices> {
        let (notes, leverage) = (Vec::new(), None);
        let mut job = Job { surface: self, options, horizon: 0.0, progress, notes, leverage };
        let table = contracts.answer(&[], |columns| {
            let contracts = self.contracts(columns)?;
            job.horizon = contracts.iter().flatten().map(Exotic::time).fold(0.0, f64::max);
            let pricer =
                (job.horizon > 0.0).then(|| (options.model.prepare)(&mut job)).transpose()?;
            let (done, total) = (AtomicUsize::new(0), contracts.len());
            progress.report(0, total)?;
            let row = |contract: Result<Exotic>| {
                let answer = contract.and_then(|contract| {
                    let pricer = pricer.as_ref().expect("a sound row has set the horizon");
                    pricer(&contract).map_err(|error| self.naming_strike(error))
                });
                progress.report(done.fetch_add(1, Ordering::Relaxed) + 1, total)?;
                Ok(answer)
            };
            let rows: Vec<_> = contracts.into_par_iter().map(row).collect::<Result<_>>()?;
            Ok(inputs::results(RESULTS, &rows).with("status", inputs::statuses(&rows)))
        })?;
        Ok(ExoticPrices { table, notes: job.notes, leverage: job.leverage })
    }

    fn contracts(&self, columns: &mut Columns) -> Result<Vec<Result<Exotic>>> {
        let (kind, expiry) = (columns.required("kind")?, columns.expiry()?);
        let [direction, root] = ["type", "root"].map(|name| columns.optional(name));
        let numbers = ["strike", "lower", "upper", "rebate"].map(|name| columns.optional(name));
        let contract = |row: usize| {
            let time = self
                .node(&expiry.expiry(row)?.with_root(root.map_or("", |root| root.text(row))))?
                .time;
            let [strike, lower, upper, rebate] =
                numbers.map(|field| inputs::optional_number(field, row));
            let mut terms = Terms::new(kind.text(row), time);
            terms.direction =
                direction.map(|field| field.text(row)).filter(|text| !text.is_empty());
            (terms.strike, terms.lower, terms.upper, terms.rebate) =
                (strike?, lower?, upper?, rebate?);
            Ok(terms.contract()?)
        };
        Ok((0..columns.row_count()).map(contract).collect())
    }

    /// Requires that one asset runs through all the expiries, as any model of its path does.
    fn require_one_underlying(&self) -> Result<()> {
        if self.term_structure() == TermStructure::OneUnderlying {
            return Ok(());
        }
        Err(Error::Usage(
            "each expiry of this surface has its own future, so no one process runs through them; \
             use the model black"
                .into(),
        ))
    }

    /// Puts the strike in a report of arbitrage.
    fn naming_strike(&self, error: Error) -> Error {
        let Error::Calculation(vol_core::Error::Arbitrage { kind, time, log_moneyness }) = error
        else {
            return error;
        };
        let Ok(node) = self.curve().at(time) else { return error };
        let strike = node.forward * log_moneyness.exp();
        let cause = format!(
            "no local vol: the surface has {kind} arbitrage at strike {strike:.6} and time {time:.6}"
        );
        vol_core::Error::NoSolution(cause).into()
    }
}
