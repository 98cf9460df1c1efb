//! Option quotes in, an arbitrage-free implied-volatility surface out.
//!
//! ```
//! use volsmith::{Chain, Expiry, FitOptions, Strike};
//!
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/chain.csv");
//! let chain = Chain::read(path)?;
//! let fit = volsmith::fit(&chain, &FitOptions::default())?;
//! assert_eq!(fit.verdict().as_str(), "proved");
//!
//! let vol = fit.surface().vol(Expiry::years(0.5), Strike::Price(4800.0))?;
//! let put = fit.surface().at("3M".parse::<Expiry>()?, Strike::Delta(-0.25))?;
//! println!("{fit}\n{vol:.4} {:.2} {:.2}", put.strike, put.put.price);
//! # Ok::<(), volsmith::Error>(())
//! ```
//!
//! Data flows one way: a file gives a [`Chain`], as quoted; [`fit()`] finds its forwards, screens its
//! quotes and fits a [`Model`]; the [`Fit`] says how well that went and holds a [`FittedSurface`],
//! which answers queries and is saved and loaded.
//!
//! | To | Use |
//! |---|---|
//! | Fit a chain, or vols that you already have | [`fit()`], [`fit_market`], [`FitOptions`] |
//! | Try every model | [`compare()`], [`Model::all`] |
//! | Get vols, prices, Greeks, density and local vol | [`FittedSurface::at`], [`FittedSurface::query`] |
//! | Find and repair arbitrage | [`check`], [`check_surface`], [`repair`] |
//! | Price barriers, digitals and touches | [`FittedSurface::exotic`] |
//! | Move the spot, the vols or the date | [`FittedSurface::scenario`] |
//! | Fit many dates | [`history()`], [`history_row`] |
//! | Fit and query a swaption cube | [`cube()`], [`Cube::query`] |
//! | Save and load | [`Fit::save`], [`FittedSurface::load`] |
//! | Price or invert a table of options | [`price`], [`implied_vol`] |
//!
//! Vols and rates are decimals, times are years (Actual/365), and log-moneyness is
//! `ln(strike / forward)`. The crates below this one are re-exported whole, as [`core`], [`models`],
//! [`param`], [`local`], [`arb`], [`calib`], [`market`] and [`math`].

mod arbitrage;
mod compare;
mod cube;
mod error;
mod exotic;
mod fit;
mod frame;
mod history;
mod inputs;
mod model;
mod model_list;
mod options;
mod output;
mod overrides;
mod pipeline;
mod pricing;
mod saved;
mod surface;

pub use arbitrage::{ChainCheck, ChainRepair, SurfaceCheck, check, check_surface, repair};
pub use compare::{Compared, Comparison, compare};
pub use cube::{
    Cube, CubeFit, CubeNode, CubeOptions, CubeQuotes, CubeSmile, QuotedUnit, VolConvention, cube,
};
pub use error::{Error, Result};
pub use exotic::{ExoticMethod, ExoticModel, ExoticOptions, ExoticPrices, Leverage};
pub use fit::{Accuracy, Fit, QuoteFit, SliceFit};
pub use frame::{Format, Frame, Labels, Values};
pub use history::{FittedHistory, HistoryOptions, HistoryRow, history, history_row};
pub use inputs::Inputs;
pub use model::Model;
pub use options::FitOptions;
pub use output::Output;
pub use pipeline::{fit, fit_market};
pub use pricing::{PricingModel, implied_vol, price};
pub use surface::{FittedSurface, QueryOptions, Scenario, Sticky, Strike, Valuation};
pub use vol_arb as arb;
pub use vol_arb::{RepairOptions, Verdict};
pub use vol_calib as calib;
pub use vol_calib::Settings;
pub use vol_core as core;
pub use vol_core::{Exercise, Greeks, Market, OptionType, Progress, Silent, Slice};
pub use vol_local as local;
pub use vol_market as market;
pub use vol_market::{Chain, Expiry, PrepareOptions, ReadOptions, Table};
pub use vol_math as math;
pub use vol_models as models;
pub use vol_param as param;
