//! A SABR smile for every option expiry and swap tenor.

mod fit;
mod grid;
mod options;
mod query;
mod quotes;
mod read;
mod smile;
mod tables;

use std::io::Read;
use std::{fs::File, path::Path};

use serde::{Deserialize, Serialize};
use vol_core::require;
use vol_models::sabr::Formula;
use vol_models::{Sabr, SabrParams};

pub use fit::{CubeFit, CubeNode, cube};
pub use options::{CubeOptions, QuotedUnit, VolConvention};
pub use read::CubeQuotes;
pub use smile::CubeSmile;

use crate::saved::{self, Kind};
use crate::{Error, Result};

const CUBE: Kind = Kind { format: "volsmith-cube", version: 1, description: "a saved cube" };
const FILE: &str = "cube.json";
/// A saved file names its format within this many bytes.
const HEADER_BYTES: u64 = 4096;

/// A fitted swaption cube.
///
/// Between nodes, the forward, the at-the-money vol, `beta`, `rho`, `nu √time` and the shift are
/// bilinear in expiry and tenor. Beyond the nodes they are flat.
#[derive(Clone, Debug, PartialEq)]
pub struct Cube {
    saved: Saved,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Saved {
    formula: Formula,
    arbitrage_free: bool,
    expiries: Vec<f64>,
    tenors: Vec<f64>,
    /// Every tenor of one expiry, and then of the next.
    nodes: Vec<State>,
}

/// What is interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct State {
    forward: Option<f64>,
    shift: f64,
    /// The formula's vol at the money.
    atm_vol: f64,
    beta: f64,
    rho: f64,
    /// `nu √time`, which changes far less with expiry than `nu`.
    total_nu: f64,
}

impl State {
    fn smile(&self, formula: Formula, time: f64, arbitrage_free: bool) -> Result<CubeSmile> {
        let Self { forward, shift, atm_vol, beta, rho, total_nu } = *self;
        let nu = total_nu / require::positive("expiry", time)?.sqrt();
        let model = Sabr::new(SabrParams { alpha: 1.0, beta, rho, nu, shift })?;
        let smile = model.smile(formula, forward.unwrap_or(0.0), time)?.with_atm_vol(atm_vol)?;
        CubeSmile::new(smile, forward.is_some(), arbitrage_free)
    }
}

impl Cube {
    /// The smile for an expiry and a tenor, in years. A `forward` replaces the cube's own; the
    /// smile then keeps its vol at the money.
    ///
    /// # Errors
    /// If a time is not positive, or the formula does not take the forward.
    pub fn smile(&self, expiry: f64, tenor: f64, forward: Option<f64>) -> Result<CubeSmile> {
        let Saved { formula, arbitrage_free, expiries, tenors, nodes } = &self.saved;
        let rows = grid::weights(expiries, require::positive("expiry", expiry)?);
        let columns = grid::weights(tenors, require::positive("tenor", tenor)?);
        let mean = |part: fn(&State) -> f64| {
            let along =
                |row: usize| columns.mix(|column| part(&nodes[row * tenors.len() + column]));
            rows.mix(along)
        };
        let own_forward = nodes[0].forward.map(|_| mean(|node| node.forward.unwrap_or(f64::NAN)));
        let state = State {
            forward: forward.or(own_forward),
            shift: mean(|node| node.shift),
            atm_vol: mean(|node| node.atm_vol),
            beta: mean(|node| node.beta),
            rho: mean(|node| node.rho),
            total_nu: mean(|node| node.total_nu),
        };
        state.smile(*formula, expiry, *arbitrage_free)
    }

    /// The option expiries of the nodes, in years.
    pub fn expiries(&self) -> &[f64] {
        &self.saved.expiries
    }

    /// The swap tenors of the nodes, in years.
    pub fn tenors(&self) -> &[f64] {
        &self.saved.tenors
    }

    /// The convention of the quotes, which is that of [`CubeSmile::vol`].
    pub fn convention(&self) -> VolConvention {
        if self.saved.formula.is_normal() {
            VolConvention::Normal
        } else {
            VolConvention::Lognormal
        }
    }

    /// Whether `path` is a file that says it is a cube, or a folder with a `cube.json`.
    pub fn is_at(path: impl AsRef<Path>) -> bool {
        let (path, mut start) = (path.as_ref(), Vec::new());
        if !path.is_file() {
            return path.join(FILE).is_file();
        }
        let read =
            File::open(path).and_then(|file| file.take(HEADER_BYTES).read_to_end(&mut start));
        read.is_ok() && String::from_utf8_lossy(&start).contains(&format!("{:?}", CUBE.format))
    }

    /// Reads a cube that [`Cube::save`] or `volsmith cube` wrote, given the file or its folder.
    ///
    /// # Errors
    /// If the file can't be read, is damaged or of another kind, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = if path.is_dir() { &path.join(FILE) } else { path };
        saved::load(file, Self::from_json)
    }

    /// Writes the cube to a file, which is replaced whole or not at all.
    ///
    /// # Errors
    /// If the file can't be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        saved::save(path.as_ref(), &self.to_json()?)
    }

    /// The cube that [`Cube::to_json`] gave.
    ///
    /// # Errors
    /// As [`Cube::load`].
    pub fn from_json(text: &str) -> Result<Self> {
        let saved: Saved = CUBE.read(text)?;
        saved.check().map_err(|cause| CUBE.damaged(cause))?;
        Ok(Self { saved })
    }

    /// The content of `cube.json`.
    ///
    /// # Errors
    /// If it can't be written as JSON.
    pub fn to_json(&self) -> Result<String> {
        CUBE.write(&self.saved)
    }
}

impl Saved {
    fn check(&self) -> Result<()> {
        let Self { formula, expiries, tenors, nodes, .. } = self;
        if nodes.is_empty() || nodes.len() != expiries.len() * tenors.len() {
            return Err(Error::Saved("it needs one node for each expiry and tenor".into()));
        }
        require::increasing("the expiries", expiries.iter().copied())?;
        require::increasing("the tenors", tenors.iter().copied())?;
        require::positive("a tenor", tenors[0])?;
        let needs_forwards = nodes[0].forward.is_some() || *formula != Formula::NormalBeta0;
        for (at, node) in nodes.iter().enumerate() {
            if node.forward.is_some() != needs_forwards {
                return Err(Error::Saved("some nodes have no forward".into()));
            }
            node.smile(*formula, expiries[at / tenors.len()], false)?;
        }
        Ok(())
    }
}
