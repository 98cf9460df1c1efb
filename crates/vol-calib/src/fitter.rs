//! What every fitter takes and returns.

use std::fmt::{self, Debug};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use vol_arb::Verdict;
use vol_core::{Market, Result, Surface, TermStructure};

use crate::Settings;

/// Fits one model to a market. The value holds the model's own options, and its default needs no
/// tuning.
pub trait Fitter: Clone + Debug + Default + Serialize + DeserializeOwned + Send + Sync {
    /// The fitted model.
    type Surface: ModelSurface + Clone + Serialize + DeserializeOwned + 'static;

    /// Fits the market, starting from `prior`, and pulled toward it, when there is one.
    ///
    /// # Errors
    /// If no expiry can be fitted. One that fails alone is listed in [`Calibration::skipped`].
    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Self::Surface>,
    ) -> Result<Calibration<Self::Surface>>;

    /// Fits the market from the model's own start.
    ///
    /// # Errors
    /// As [`Fitter::fit_from`].
    fn fit(&self, market: &Market, settings: &Settings) -> Result<Calibration<Self::Surface>> {
        self.fit_from(market, settings, None)
    }
}

/// A surface that can describe itself.
pub trait ModelSurface: Surface + Debug {
    /// Works out from the parameters alone whether the surface has arbitrage. A verdict that rests
    /// on a grid lays it out around `times`, the quoted expiries.
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict;

    /// The parameters in force at the expiry `time`; empty for a model that has none worth a table.
    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        Vec::new()
    }
}

/// A named value of a fitted model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, as a column of a table.
    pub name: String,
    /// Its value.
    pub value: f64,
}

impl Parameter {
    /// The parameter with this name and value.
    pub fn new(name: impl Into<String>, value: f64) -> Self {
        Self { name: name.into(), value }
    }
}

/// How an optimiser ended, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Convergence {
    /// It met its tolerance.
    Converged,
    /// It met its tolerance with a parameter held by a bound.
    AtBound,
    /// It could make no more progress, short of its tolerance.
    Stalled,
    /// It ran out of iterations.
    IterationLimit,
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::AtBound => "at-bound",
            Self::Stalled => "stalled",
            Self::IterationLimit => "iteration-limit",
        })
    }
}

/// A parameter that a fit was free to choose, and how well the quotes determine it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParameterEstimate {
    /// Its name.
    pub name: String,
    /// The expiry that it belongs to, in years; `None` if it belongs to the whole surface.
    pub time: Option<f64>,
    /// Its value.
    pub value: f64,
    /// Its standard error, taking the weighted errors as independent noise and ignoring the
    /// constraints. `None` at a bound, or if the quotes don't determine it.
    pub standard_error: Option<f64>,
    /// Whether a bound of its range holds it.
    pub at_bound: bool,
}

/// A fitted surface, and how the fit went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration<S> {
    /// The fitted model.
    pub surface: S,
    /// How the optimiser ended; the worst, if there was one per expiry.
    pub convergence: Convergence,
    /// The expiries left out, as an index into the market's slices and the reason. The surface
    /// answers for them by interpolation.
    pub skipped: Vec<(usize, String)>,
    /// What the user should know, a sentence each.
    pub warnings: Vec<String>,
    /// The free parameters with their standard errors; empty for a model that has none.
    pub estimates: Vec<ParameterEstimate>,
    /// What [`ModelSurface::verdict`] gives for the surface, if the fitter has worked it out already.
    pub verdict: Option<Verdict>,
}

impl<S> Calibration<S> {
    /// The same result with its surface converted.
    pub(crate) fn try_map<T>(self, convert: impl FnOnce(S) -> Result<T>) -> Result<Calibration<T>> {
        let Self { surface, convergence, skipped, warnings, estimates, verdict } = self;
        Ok(Calibration {
            surface: convert(surface)?,
            convergence,
            skipped,
            warnings,
            estimates,
            verdict,
        })
    }

    /// A result with no skipped expiry and no warning.
    pub fn new(surface: S, convergence: Convergence) -> Self {
        Self {
            surface,
            convergence,
            skipped: Vec::new(),
            warnings: Vec::new(),
            estimates: Vec::new(),
            verdict: None,
        }
    }
}
