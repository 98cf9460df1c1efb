//! `volsmith fit`.

use std::path::PathBuf;

use vol_report::Page;
use volsmith::{Format, Model, Output};

use crate::args::{self, ChainArgs, FittingArgs};
use crate::console::{self, Outcome, Result};

const EXAMPLES: &str = "\
Examples:
  volsmith fit spx_quotedata.csv
  volsmith fit calls.csv puts.csv --date 2025-03-14 --exercise american --out aapl
  volsmith fit chain.csv --max-days 365 --max-spread 0.5 --prior yesterday/surface.json";

const FILES: [&str; 3] = ["surface.json", "slices.csv", "quotes.csv"];
const REPORT: &str = "report.html";

/// Fit a surface to option quotes
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The folder for surface.json, slices.csv, quotes.csv and report.html
    #[arg(long, short, value_name = "DIR", default_value = "volsmith-out")]
    out: PathBuf,
    /// The model; `volsmith models` describes them
    #[arg(long, short, value_name = "NAME", value_parser = args::model(), default_value = "spline", ignore_case = true)]
    model: &'static Model,
    /// Don't write report.html
    #[arg(long)]
    no_report: bool,
    /// Print the table of expiries in this form, and the summary on standard error
    #[arg(long, value_parser = args::one_of::<Format>(&["csv", "json", "table"]))]
    format: Option<Format>,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    fitting: FittingArgs,
}

pub(crate) fn run(args: Args) -> Result<Outcome> {
    let options = args.fitting.options(args.model, args.chain.prepare_options())?;
    let chain = args.chain.read()?;
    let files: Vec<_> = FILES.into_iter().chain((!args.no_report).then_some(REPORT)).collect();
    files.iter().try_for_each(|name| args.chain.protect(&args.out.join(name)))?;
    let fit = volsmith::fit(&chain, &options).map_err(|error| args.chain.explain(error))?;
    drop(chain);
    let mut output = Output::new();
    fit.add_files(&args.out, &mut output)?;
    if !args.no_report {
        let page = Page::of_fit(&fit).subtitle(args.chain.name());
        page.add_file(args.out.join(REPORT), &mut output)?;
    }
    output.commit()?;
    let summary = format!("{fit}\nwrote      {}: {}", args.out.display(), files.join(", "));
    console::print_summary(&summary, || fit.slices_table(), args.format)?;
    Ok(Outcome::Done)
}
