//! `volsmith cube`.

use std::path::PathBuf;

use vol_report::Page;
use volsmith::{CubeOptions, CubeQuotes, Format, Output, QuotedUnit, Table, VolConvention};

use crate::args::one_of;
use crate::console::{self, Outcome, Result};

const EXAMPLES: &str = "\
Examples:
  volsmith cube swaptions.csv --match-atm
  volsmith cube sofr.json --forwards forwards.csv --beta 0.5 --shift 0.03 --arbitrage-free
  volsmith query volsmith-cube --expiry 18M --tenor 7Y --offset 0.005 --annuity 6.1";

const FILES: [&str; 3] = ["cube.json", "slices.csv", "quotes.csv"];
const REPORT: &str = "report.html";
const UNITS: &[&str] = &["decimal", "percent", "bp"];

/// Fit a SABR cube to swaption vols
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A table of expiry, tenor, strike or offset, and vol; or JSON keyed by offset
    file: PathBuf,
    /// The folder for cube.json, slices.csv, quotes.csv and report.html
    #[arg(long, short, value_name = "DIR", default_value = "volsmith-cube")]
    out: PathBuf,
    /// A table of expiry, tenor and forward
    #[arg(long, value_name = "FILE")]
    forwards: Option<PathBuf>,
    /// SABR's exponent [default: 0 for normal vols, 0.5 for lognormal]
    #[arg(long, allow_negative_numbers = true)]
    beta: Option<f64>,
    /// Fit each node's exponent
    #[arg(long, conflicts_with = "beta")]
    fit_beta: bool,
    /// What is added to forwards and strikes, as a decimal
    #[arg(long, allow_negative_numbers = true)]
    shift: Option<f64>,
    /// Pass exactly through each at-the-money quote
    #[arg(long)]
    match_atm: bool,
    /// Use SABR's density equation, whose density is never negative; slower
    #[arg(long)]
    arbitrage_free: bool,
    /// Bridge a node whose error exceeds this share of its vol
    #[arg(long, value_name = "SHARE", default_value_t = CubeOptions::default().max_error)]
    max_error: f64,
    /// What the vols mean [default: inferred]
    #[arg(long, value_parser = one_of::<VolConvention>(&["normal", "lognormal"]), ignore_case = true)]
    convention: Option<VolConvention>,
    /// The unit of the vols [default: inferred]
    #[arg(long, value_name = "UNIT", value_parser = one_of::<QuotedUnit>(UNITS), ignore_case = true)]
    vol_unit: Option<QuotedUnit>,
    /// The unit of strikes, forwards and shifts in the files [default: inferred]
    #[arg(long, value_name = "UNIT", value_parser = one_of::<QuotedUnit>(UNITS), ignore_case = true)]
    rate_unit: Option<QuotedUnit>,
    /// The unit of offsets from the forward [default: inferred]
    #[arg(long, value_name = "UNIT", value_parser = one_of::<QuotedUnit>(UNITS), ignore_case = true)]
    offset_unit: Option<QuotedUnit>,
    /// Don't write report.html
    #[arg(long)]
    no_report: bool,
    /// Print the table of nodes in this form, and the summary on standard error
    #[arg(long, value_parser = one_of::<Format>(&["csv", "json", "table"]))]
    format: Option<Format>,
}

pub(crate) fn run(args: Args) -> Result<Outcome> {
    let files: Vec<_> = FILES.into_iter().chain((!args.no_report).then_some(REPORT)).collect();
    for input in args.forwards.iter().chain([&args.file]) {
        let Ok(place) = input.canonicalize() else { continue };
        if files.iter().any(|name| args.out.join(name).canonicalize().is_ok_and(|to| to == place)) {
            let name = input.display();
            return Err(format!(
                "{name} is an input and would be overwritten; choose another --out"
            )
            .into());
        }
    }
    let mut options = CubeOptions::default();
    options.forwards = args.forwards.map(Table::read).transpose()?;
    (options.beta, options.fit_beta, options.shift) = (args.beta, args.fit_beta, args.shift);
    (options.match_atm, options.arbitrage_free) = (args.match_atm, args.arbitrage_free);
    (options.convention, options.vol_unit) = (args.convention, args.vol_unit);
    (options.rate_unit, options.offset_unit) = (args.rate_unit, args.offset_unit);
    options.max_error = args.max_error;

    let quotes = CubeQuotes::read(&args.file)?;
    let fit = volsmith::cube(&quotes, &options)?;
    let mut output = Output::new();
    fit.add_files(&args.out, &mut output)?;
    if !args.no_report {
        let name = args.file.file_name().unwrap_or_default().to_string_lossy();
        Page::of_cube(&fit).subtitle(name).add_file(args.out.join(REPORT), &mut output)?;
    }
    output.commit()?;
    let summary = format!("{fit}\nwrote      {}: {}", args.out.display(), files.join(", "));
    console::print_summary(&summary, || fit.slices_table(), args.format)?;
    Ok(Outcome::Done)
}
