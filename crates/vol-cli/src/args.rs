//! Groups of flags that several commands share.

mod chain;
mod fx;
mod reading;

use std::path::PathBuf;

pub(crate) use chain::ChainArgs;
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use volsmith::calib::{ErrorMeasure, Loss, Optimiser, Weights};
use volsmith::core::delta::DeltaConvention;
use volsmith::{FitOptions, FittedSurface, Format, Inputs, Model, PrepareOptions, Table};

use crate::console::Result;

/// A parser that offers `names` in help and completions, and reads them with `FromStr`.
pub(crate) fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr + Clone + Send + Sync + 'static,
    T::Err: std::error::Error + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// A parser of the names of the models that can be fitted.
pub(crate) fn model() -> impl TypedValueParser<Value = &'static Model> {
    let names = Model::all().iter().map(|model| PossibleValue::new(model.name()));
    PossibleValuesParser::new(names).try_map(|name| Model::named(&name))
}

/// A parser of the names of the delta conventions.
pub(crate) fn delta_convention() -> impl TypedValueParser<Value = DeltaConvention> {
    one_of(DeltaConvention::NAMES)
}

/// A count of at least one.
pub(crate) fn count<T: std::str::FromStr + Default + PartialOrd>(
    text: &str,
) -> std::result::Result<T, String> {
    let found = text.parse().ok().filter(|count| *count > T::default());
    found.ok_or_else(|| "expected a whole number from 1, and not a huge one".into())
}

/// Splits `NAME=VALUE`.
pub(crate) fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok((name.trim().into(), value.trim().into()))
        }
        _ => Err("expected NAME=VALUE"),
    }
}

/// `--format`.
#[derive(Args)]
pub(crate) struct FormatArgs {
    /// How to print the table [default: table on a terminal, otherwise csv]
    #[arg(long, value_parser = one_of::<Format>(&["csv", "json", "table"]), ignore_case = true)]
    pub(crate) format: Option<Format>,
}

/// How a model is fitted.
#[derive(Args)]
#[command(next_help_heading = "Fitting")]
pub(crate) struct FittingArgs {
    /// Lift the no-arbitrage constraints; the verdict says what that let in
    #[arg(long)]
    allow_arbitrage: bool,
    /// How quotes are weighted
    #[arg(long, value_name = "NAME", value_parser = one_of::<Weights>(Weights::NAMES), default_value_t)]
    weights: Weights,
    /// What errors are measured in
    #[arg(long, value_name = "NAME", value_parser = one_of::<ErrorMeasure>(ErrorMeasure::NAMES), default_value_t)]
    error: ErrorMeasure,
    /// What an error costs
    #[arg(long, value_name = "NAME", value_parser = one_of::<Loss>(Loss::NAMES), default_value_t)]
    loss: Loss,
    /// How the best parameters are sought
    #[arg(long, value_name = "NAME", value_parser = one_of::<Optimiser>(Optimiser::NAMES), default_value_t)]
    optimiser: Optimiser,
    /// Set one of the model's options; `volsmith models NAME` lists them
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Start from an earlier surface of the same model; `--set prior_weight=W` also pulls toward it
    #[arg(long, value_name = "SURFACE")]
    prior: Option<PathBuf>,
}

impl FittingArgs {
    pub(crate) fn options(
        self,
        model: &'static Model,
        prepare: PrepareOptions,
    ) -> Result<FitOptions> {
        let mut options = FitOptions::default();
        (options.model, options.prepare) = (model, prepare);
        options.settings.allow_arbitrage = self.allow_arbitrage;
        options.prior = self.prior.map(FittedSurface::load).transpose()?;
        (options.settings.weights, options.settings.error) = (self.weights, self.error);
        (options.settings.loss, options.settings.optimiser) = (self.loss, self.optimiser);
        options.overrides = self.set;
        Ok(options)
    }
}

/// Options to price or invert, one per row.
#[derive(Args)]
pub(crate) struct RowArgs {
    /// A table with a row per option: CSV, JSON or a workbook; `-` is standard input
    #[arg(required_unless_present = "set")]
    file: Option<PathBuf>,
    /// Give a column one value in every row; with no FILE, there is one row
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl RowArgs {
    pub(crate) fn read(&self) -> Result<Inputs> {
        let rows = self.file.as_ref().map(Table::read).transpose()?.map(Inputs::from);
        let mut constants = self.set.iter();
        Ok(constants
            .try_fold(rows.unwrap_or_default(), |rows, (name, value)| rows.set(name, value))?)
    }
}
