//! The rows of the speed table.

pub mod american;
pub mod black;
mod gradient;
pub mod heston;
mod history;
pub mod local;
pub mod quality;
mod sabr;
pub mod surface;
mod svi;

use crate::Result;
use crate::measure::Comparison;

/// A row's name on the command line, and what measures it.
pub type Row = (&'static str, fn() -> Result<Vec<Comparison>>);

/// Every row, in the order of the table.
#[rustfmt::skip]
pub const ROWS: &[Row] = &[
    ("implied-vol", black::implied_vol),
    ("implied-vol-quantlib", black::implied_vol_beside_quantlib),
    ("implied-vol-python", black::implied_vol_from_python),
    ("black-price", black::price),
    ("andreasen-huge", local::andreasen_huge),
    ("lsv", local::lsv),
    ("batch-threads", black::threads),
    ("fit", surface::process),
    ("surface-vols", surface::vols),
    ("refit", surface::refit),
    ("fit-quality", quality::chains),
    ("heston-prices", heston::prices),
    ("heston-calibration", heston::calibration),
    ("heston-paths", heston::paths),
    ("monte-carlo-threads", heston::threads),
    ("svi-slice", svi::slice),
    ("sabr-slice", sabr::slice),
    ("gradient", gradient::costs),
    ("american", american::implied_vol),
    ("kalman-filter", history::filter),
    ("history-threads", history::threads),
];
