//! `volsmith query`.

use std::path::PathBuf;

use clap::ArgGroup;
use volsmith::core::delta::DeltaConvention;
use volsmith::{
    Cube, Exercise, Expiry, FittedSurface, Inputs, QueryOptions, Scenario, Sticky, Table,
};

use crate::args::{FormatArgs, delta_convention, one_of};
use crate::console::{self, Outcome, Result};

const EXAMPLES: &str = "\
Examples:
  volsmith query volsmith-out --expiry 2025-06-20 --strike 4800
  volsmith query volsmith-out --expiry 3M --delta -0.25
  volsmith query volsmith-out/surface.json --points book.csv > values.csv
  volsmith query volsmith-out --grid --format json
  volsmith query volsmith-out --points book.csv --sticky local-vol --spot-shift -0.05
  volsmith query volsmith-cube --expiry 1Y --tenor 10Y --offset 0.005";

/// Get vols, prices, Greeks, density and local vol from a fitted surface
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("where").required(true).multiple(true).args(["points", "expiry", "grid"]))]
#[command(group = ArgGroup::new("axis").args(["strike", "log_moneyness", "delta", "offset"]))]
pub(crate) struct Args {
    /// A surface.json or a cube.json, or the folder that holds it
    surface: PathBuf,
    /// A table with the columns expiry, optional root, and strike, log_moneyness or delta; `-` is
    /// standard input
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// A date, a date and time, a tenor such as 3M, or years
    #[arg(long, allow_negative_numbers = true)]
    expiry: Option<Expiry>,
    /// The contract root, which decides the time of day at which a date settles
    #[arg(long)]
    root: Option<String>,
    /// The strike price
    #[arg(long, value_name = "PRICE", allow_negative_numbers = true)]
    strike: Option<f64>,
    /// ln(strike/forward)
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    log_moneyness: Option<f64>,
    /// The delta: positive for a call, negative for a put
    #[arg(long, allow_negative_numbers = true)]
    delta: Option<f64>,
    /// Every fitted expiry, at 41 strikes across its quotes
    #[arg(long, conflicts_with_all = ["points", "expiry", "root", "axis"])]
    grid: bool,
    /// The style of the call and put prices
    #[arg(long, value_parser = one_of::<Exercise>(&["european", "american"]), default_value = "european", ignore_case = true)]
    exercise: Exercise,
    /// What a delta in the input means [default: spot, or that of the FX quotes fitted]
    #[arg(long, value_name = "NAME", value_parser = delta_convention())]
    delta_convention: Option<DeltaConvention>,
    #[command(flatten)]
    output: FormatArgs,
    #[command(flatten)]
    scenario: Option<ScenarioArgs>,
    #[command(flatten)]
    swaption: SwaptionArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scenario (any of these also adds the smile-adjusted deltas)")]
struct ScenarioArgs {
    /// What stays the same when the spot moves or time passes [default: strike]
    #[arg(long, value_name = "RULE", value_parser = one_of::<Sticky>(Sticky::NAMES), ignore_case = true)]
    sticky: Option<Sticky>,
    /// The spot's relative change: -0.05 is a fall of 5%
    #[arg(long, value_name = "FRACTION", allow_negative_numbers = true)]
    spot_shift: Option<f64>,
    /// Added to every vol: 0.01 is one vol point
    #[arg(long, value_name = "VOL", allow_negative_numbers = true)]
    vol_shift: Option<f64>,
    /// Added to every vol per unit of ln(strike/forward)
    #[arg(long, value_name = "SLOPE", allow_negative_numbers = true)]
    skew_shift: Option<f64>,
    /// The time that passes: a tenor such as 1D, a date, or years
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    time_shift: Option<Expiry>,
}

impl ScenarioArgs {
    fn apply(&self, surface: &FittedSurface) -> Result<FittedSurface> {
        let mut scenario = Scenario::default();
        scenario.sticky = self.sticky.unwrap_or_default();
        [scenario.spot_shift, scenario.vol_shift, scenario.skew_shift] =
            [self.spot_shift, self.vol_shift, self.skew_shift].map(Option::unwrap_or_default);
        if let Some(until) = &self.time_shift {
            scenario.time_shift = surface.clock().time(until)?;
        }
        Ok(surface.scenario(&scenario)?)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "For a cube")]
#[group(conflicts_with = "grid")]
struct SwaptionArgs {
    /// The swap's tenor, such as 10Y, or years
    #[arg(long)]
    tenor: Option<Expiry>,
    /// The strike less the forward, as a decimal
    #[arg(long, allow_negative_numbers = true)]
    offset: Option<f64>,
    /// The forward swap rate, in place of the cube's own
    #[arg(long, allow_negative_numbers = true)]
    forward: Option<f64>,
    /// What prices are multiplied by [default: 1]
    #[arg(long)]
    annuity: Option<f64>,
}

pub(crate) fn run(args: Args) -> Result<Outcome> {
    let holds_surface = args.surface.join("surface.json").exists();
    if args.swaption.tenor.is_some() || (Cube::is_at(&args.surface) && !holds_surface) {
        let cube = Cube::load(&args.surface)?;
        if args.grid || args.scenario.is_some() || args.exercise != Exercise::European {
            return Err("a cube has no --grid, no scenarios and no American prices".into());
        }
        return console::print_answers(&cube.query(&args.points()?)?, args.output.format);
    }
    let mut surface = FittedSurface::load(&args.surface)?;
    if let Some(scenario) = &args.scenario {
        surface = scenario.apply(&surface)?;
    }
    let mut options = QueryOptions::default();
    (options.exercise, options.delta_convention) = (args.exercise, args.delta_convention);
    if args.grid && surface.times().is_empty() {
        return Err("--time-shift passes every fitted expiry, so there is no --grid".into());
    }
    let table = if args.grid {
        surface.grid(&options)
    } else {
        surface.query(&args.points()?, &options)?
    };
    console::print_answers(&table, args.output.format)
}

impl Args {
    /// The file's rows, or one row, with a column for each flag.
    fn points(&self) -> Result<Inputs> {
        let number = |value: Option<f64>| value.map(|value| value.to_string());
        let flags = [
            ("root", self.root.clone()),
            ("expiry", self.expiry.as_ref().map(Expiry::to_string)),
            ("strike", number(self.strike)),
            ("log_moneyness", number(self.log_moneyness)),
            ("delta", number(self.delta)),
            ("tenor", self.swaption.tenor.as_ref().map(Expiry::to_string)),
            ("offset", number(self.swaption.offset)),
            ("forward", number(self.swaption.forward)),
            ("annuity", number(self.swaption.annuity)),
        ];
        let mut points = match &self.points {
            Some(file) => Table::read(file)?.into(),
            None if self.strike.or(self.log_moneyness).or(self.delta).is_some() => Inputs::new(),
            None if self.swaption.offset.is_some() || self.swaption.tenor.is_some() => {
                Inputs::new()
            }
            None => return Err("--expiry needs --strike, --log-moneyness or --delta".into()),
        };
        for (name, value) in flags {
            if let Some(value) = value {
                points = points.set(name, value)?;
            }
        }
        Ok(points)
    }
}
