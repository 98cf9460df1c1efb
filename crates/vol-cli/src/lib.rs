//! The `volsmith` command, as a function.
//!
//! It parses arguments and prints. The work is done by the `volsmith` crate.

mod args;
mod commands;
mod console;
#[doc(hidden)]
pub mod flags;

use std::ffi::OsString;

use clap::Parser;
use commands::Command;
use console::{Outcome, Result};

const EXAMPLES: &str = "\
Examples:
  volsmith fit spx_quotedata.csv
  volsmith query volsmith-out --expiry 3M --strike 4800
  volsmith compare spx_quotedata.csv

`volsmith COMMAND --help` has more.
Exit status: 0 done; 1 some row had no answer, or arbitrage was found; 2 could not run.";

/// Option quotes in, an arbitrage-free implied-volatility surface out.
#[derive(Parser)]
#[command(name = "volsmith", bin_name = "volsmith", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use; results don't depend on it [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = args::count::<u16>, display_order = 900)]
    threads: Option<u16>,
}

/// Runs the command line `args`, whose first item is the program's name, and returns its exit
/// status: 0 if done, 1 if some row had no answer, and 2 if it could not run.
///
/// It prints to the process's standard output and error, never exits, and may be called again.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let result = match Cli::try_parse_from(args) {
        Ok(cli) => cli.run(),
        Err(usage) => {
            // With nowhere to print, the status is all that is left to say.
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    match result {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::Incomplete) => 1,
        Err(error) => {
            console::message(format_args!("error: {error}"));
            2
        }
    }
}

impl Cli {
    fn run(self) -> Result<Outcome> {
        let Some(threads) = self.threads else { return self.command.run() };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build();
        let pool = pool.map_err(|cause| format!("can't start {threads} threads: {cause}"))?;
        pool.install(|| self.command.run())
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_are_consistent_and_every_command_shows_examples() {
        let cli = super::Cli::command();
        for command in cli.get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(help.contains(&format!("volsmith {}", command.get_name())), "{command}");
        }
        cli.debug_assert();
    }
}
