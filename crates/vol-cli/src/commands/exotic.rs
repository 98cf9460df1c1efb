//! `volsmith exotic`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use volsmith::local::{FiniteDifference, LeverageMethod, Simulation};
use volsmith::models::monte_carlo::MonteCarlo;
use volsmith::models::{Heston, HestonParams};
use volsmith::{ExoticMethod, ExoticModel, ExoticOptions, FittedSurface, Leverage};

use crate::args::{FormatArgs, RowArgs, count};
use crate::console::{self, Outcome, Result};

const EXAMPLES: &str = "\
Columns: kind and expiry; and, as the kind needs, type, strike, lower, upper and rebate.
Kinds: vanilla, cash_digital, asset_digital, down_out, down_in, up_out, up_in, double_out, double_in,
one_touch_at_hit, one_touch_at_expiry, no_touch, double_no_touch.

Examples:
  volsmith exotic volsmith-out book.csv
  volsmith exotic volsmith-out --set kind=no_touch --set lower=4000 --set expiry=6M
  volsmith exotic volsmith-out book.csv --model lsv --mixing 0.6 --save-leverage leverage.json
  volsmith exotic volsmith-out book.csv --model lsv --leverage leverage.json --method monte-carlo";

/// Price barriers, digitals and touches on a fitted surface, with Greeks
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A surface.json, or the folder that holds it
    surface: PathBuf,
    #[command(flatten)]
    rows: RowArgs,
    /// The model
    #[arg(long, short, value_name = "NAME", value_parser = model(), default_value = "local-vol", ignore_case = true)]
    model: &'static ExoticModel,
    /// How to price [default: the closed form if there is one, otherwise finite-difference]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    method: Option<Method>,
    /// A factor on the number of nodes on every axis of the grids, from 0.25 to 16
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    resolution: f64,
    /// Paths or particles [default: 100000]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    paths: Option<usize>,
    /// Time steps of each Monte Carlo path [default: 400]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// The seed of the paths or particles [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Heston's parameters, for heston and lsv [default: fitted to the surface]
    #[arg(long, value_name = "V0,KAPPA,THETA,XI,RHO", value_parser = heston)]
    heston: Option<Heston>,
    /// For lsv, the factor on the vol of variance, from 0 (local vol) to 1 [default: 1]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    mixing: Option<f64>,
    /// For lsv, how the leverage is found [default: kolmogorov]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    calibration: Option<Calibration>,
    /// For lsv, write the leverage function, which reaches the latest expiry priced
    #[arg(long, value_name = "FILE")]
    pub(crate) save_leverage: Option<PathBuf>,
    /// For lsv, use a saved leverage function in place of calibrating
    #[arg(long, value_name = "FILE", conflicts_with_all = ["heston", "mixing", "calibration"])]
    leverage: Option<PathBuf>,
    #[command(flatten)]
    output: FormatArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    FiniteDifference,
    MonteCarlo,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Calibration {
    /// The forward equation on a grid
    Kolmogorov,
    /// Simulated paths
    Particles,
    /// The ratio of local vols: a first guess
    Ratio,
}

fn model() -> impl TypedValueParser<Value = &'static ExoticModel> {
    let described =
        |model: &ExoticModel| PossibleValue::new(model.name()).help(model.description());
    PossibleValuesParser::new(ExoticModel::all().iter().map(described))
        .try_map(|name| ExoticModel::named(&name))
}

fn heston(text: &str) -> Result<Heston> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    let Some(&[v0, kappa, theta, xi, rho]) = numbers.as_deref() else {
        return Err("expected five numbers separated by commas".into());
    };
    Ok(Heston::new(HestonParams { v0, kappa, theta, xi, rho })?)
}

pub(crate) fn run(args: Args) -> Result<Outcome> {
    let options = args.options()?;
    let (surface, contracts) = (FittedSurface::load(&args.surface)?, args.rows.read()?);
    let bar = console::progress_bar(0, "steps");
    let progress = |done: usize, total: usize| {
        if done == 0 {
            bar.set_message("contracts");
        }
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        ControlFlow::Continue(())
    };
    let prices = surface.exotic(&contracts, &options, &progress)?;
    drop(bar);
    prices.notes.iter().for_each(console::message);
    match (&args.save_leverage, &prices.leverage) {
        (Some(path), Some(leverage)) => leverage.save(path)?,
        (Some(_), None) => console::message("no leverage is saved, since no row holds a contract"),
        (None, _) => {}
    }
    console::print_answers(&prices.table, args.output.format)
}

impl Args {
    pub(crate) fn options(&self) -> Result<ExoticOptions> {
        self.refuse_idle_flags()?;
        let mut monte_carlo = MonteCarlo::default().with_seed(self.seed.unwrap_or_default());
        monte_carlo.paths = self.paths.unwrap_or(monte_carlo.paths);
        let (grid, simulation) =
            (FiniteDifference::new(self.resolution)?, Simulation::new(monte_carlo));
        let mut options = ExoticOptions::default();
        (options.model, options.heston) = (self.model, self.heston);
        options.method = match self.method {
            None if grid == FiniteDifference::default() => None,
            None | Some(Method::FiniteDifference) => Some(ExoticMethod::FiniteDifference(grid)),
            Some(Method::MonteCarlo) => Some(ExoticMethod::MonteCarlo(
                self.steps.map_or(Ok(simulation), |steps| simulation.with_steps(steps))?,
            )),
        };
        options.calibration.resolution = self.resolution;
        options.calibration.mixing = self.mixing.unwrap_or(options.calibration.mixing);
        options.calibration.method = match self.calibration {
            None | Some(Calibration::Kolmogorov) => LeverageMethod::Kolmogorov,
            Some(Calibration::Particles) => LeverageMethod::Particles(monte_carlo),
            Some(Calibration::Ratio) => LeverageMethod::Ratio,
        };
        options.leverage = self.leverage.as_ref().map(Leverage::load).transpose()?;
        Ok(options)
    }

    /// A flag that would change nothing is more likely a mistake than a wish.
    fn refuse_idle_flags(&self) -> Result<()> {
        let lsv = (self.model.name() == "lsv", "--model lsv");
        let variance = (lsv.0 || self.model.name() == "heston", "--model heston or --model lsv");
        let simulated = (self.method == Some(Method::MonteCarlo), "--method monte-carlo");
        let random = (
            simulated.0 || self.calibration == Some(Calibration::Particles),
            "--method monte-carlo or --calibration particles",
        );
        for (flag, is_given, (applies, needed)) in [
            ("heston", self.heston.is_some(), variance),
            ("mixing", self.mixing.is_some(), lsv),
            ("calibration", self.calibration.is_some(), lsv),
            ("leverage", self.leverage.is_some(), lsv),
            ("save-leverage", self.save_leverage.is_some(), lsv),
            ("steps", self.steps.is_some(), simulated),
            ("paths", self.paths.is_some(), random),
            ("seed", self.seed.is_some(), random),
        ] {
            if is_given && !applies {
                return Err(format!("--{flag} needs {needed}").into());
            }
        }
        Ok(())
    }
}
