//! `volsmith history`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use vol_report::Page;
use volsmith::{Format, HistoryOptions, Model, Output};
use volsmith::{core::Silent, param::CarrWuForm};

use crate::args::{self, ChainArgs, FittingArgs};
use crate::console::{self, Outcome, Result};

const EXAMPLES: &str = "\
Examples:
  volsmith history spx-2019/ --out spx --dynamics lnv
  volsmith history aapl_2016.csv --model ssvi --tenors 7,30,90
  volsmith history spx-2019/ --model heston --follow --set prior_weight=0.001

Run the same command again to resume: dates that are done are kept.";

/// Fit a surface to each of many dates
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("files", |files| files.help("Files and folders of option quotes, of any number of dates")))]
pub(crate) struct Args {
    /// The folder for history.csv, report.html and a folder per date
    #[arg(long, short, value_name = "DIR", default_value = "volsmith-out")]
    out: PathBuf,
    /// The model; `volsmith models` describes them
    #[arg(long, short, value_name = "NAME", value_parser = args::model(), default_value = "spline", ignore_case = true)]
    model: &'static Model,
    /// The constant maturities of history.csv, in days
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_values_t = HistoryOptions::default().tenors)]
    tenors: Vec<u32>,
    /// Also track Carr and Wu's six coefficients through the dates, with a Kalman filter
    #[arg(long, value_name = "FORM", value_parser = args::one_of::<CarrWuForm>(&["srv", "lnv"]), ignore_case = true)]
    dynamics: Option<CarrWuForm>,
    /// Make each date's prior the surface of the date before
    #[arg(long)]
    follow: bool,
    /// Fit every date again, even those that an earlier run finished
    #[arg(long)]
    refit: bool,
    /// Don't write report.html
    #[arg(long)]
    no_report: bool,
    /// Print the table of dates in this form, and the summary on standard error
    #[arg(long, value_parser = args::one_of::<Format>(&["csv", "json", "table"]))]
    format: Option<Format>,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    fitting: FittingArgs,
}

pub(crate) fn run(args: Args) -> Result<Outcome> {
    let mut options = HistoryOptions::default();
    options.fit = args.fitting.options(args.model, args.chain.prepare_options())?;
    options.read = args.chain.read_options()?;
    (options.tenors, options.out) = (args.tenors, Some(args.out.clone()));
    (options.follow, options.refit) = (args.follow, args.refit);
    args.chain.protect(&args.out.join("history.csv"))?;
    let bar = console::progress_bar(0, "dates");
    let progress = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        ControlFlow::Continue(())
    };
    let history = volsmith::history(&args.chain.files, &options, &progress);
    drop(bar);
    let mut history = history.map_err(|error| args.chain.explain(error))?;
    let filtered = args.dynamics.map_or(Ok(()), |form| history.filter(form, &Silent));
    if let Err(cause) = &filtered {
        console::message(format_args!("no dynamics: {cause}"));
    }
    let mut output = Output::new();
    history.add_files(&args.out, &mut output)?;
    if !args.no_report {
        Page::of_history(&history).add_file(args.out.join("report.html"), &mut output)?;
    }
    let report = if args.no_report { "" } else { ", report.html" };
    output.commit()?;
    let out = args.out.display();
    let summary = format!("{history}\nwrote      {out}: history.csv{report}, a folder per date");
    console::print_summary(&summary, || history.table(), args.format)?;
    let is_whole = filtered.is_ok() && history.rows().iter().all(|row| row.is_ok());
    Ok(if is_whole { Outcome::Done } else { Outcome::Incomplete })
}
