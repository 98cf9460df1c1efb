//! Tracks a [`CarrWu`] surface through time with the unscented Kalman filter.
//!
//! The state is `(ln κ, ln θ, ln w, ln η, atanh ρ, ln v)`, a random walk with independent steps.
//! What is seen is the logarithm of each implied vol, with independent errors of one size.

mod likelihood;
mod update;

use update::{Belief, Observations, Workspace};
use vol_core::{Error, Progress, Result, require};
use vol_param::{CarrWu, CarrWuForm, CarrWuParams};

use crate::{Convergence, carr_wu::rough_start};

/// The number of coefficients.
const STATES: usize = 6;
/// The position of the correlation among them.
const RHO: usize = 4;
/// The deviation of each state before the first date.
const FIRST_DEVIATION: f64 = 0.25;
/// The start is found by this many updates on one date, each from this deviation and quote noise.
const SETTLING: (usize, f64, f64) = (60, 0.05, 0.01);

/// One implied vol.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VolQuote {
    /// Years to expiry.
    pub time: f64,
    /// `ln(strike / forward)`.
    pub log_moneyness: f64,
    /// The vol; NaN if it is missing.
    pub vol: f64,
}

impl VolQuote {
    /// The vol at this point.
    pub fn new(time: f64, log_moneyness: f64, vol: f64) -> Self {
        Self { time, log_moneyness, vol }
    }
}

/// The quotes of one date: any number, at any points.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// When they held, in years from any origin.
    pub at: f64,
    /// The quotes, in any order.
    pub quotes: Vec<VolQuote>,
}

impl Snapshot {
    /// The quotes that held at this time.
    pub fn new(at: f64, quotes: Vec<VolQuote>) -> Self {
        Self { at, quotes }
    }
}

/// How much the state moves, and how far quotes stray from the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    /// The deviation of each state's change over a year, in the order of [`CarrWuParams::NAMES`].
    pub state: [f64; STATES],
    /// The deviation of the error in a log vol.
    pub quote: f64,
}

/// What is known on one date, from its quotes and earlier ones.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FilteredDate {
    /// The surface at the state's mean.
    pub surface: CarrWu,
    /// The state's mean.
    pub state: [f64; STATES],
    /// The deviation of each state.
    pub deviation: [f64; STATES],
    /// How many quotes were seen.
    pub quotes: usize,
    /// The surface's root mean square error in vol; `None` with no quotes.
    pub rmse_vol: Option<f64>,
    /// That of the surface of the date before, which has not seen these quotes.
    pub forecast_rmse_vol: Option<f64>,
    /// Whether a sigma point or the update was drawn in to stay within the model's domain.
    pub is_restrained: bool,
}

impl FilteredDate {
    /// Each coefficient with its state this many deviations from the mean, in the order of
    /// [`CarrWuParams::NAMES`].
    pub fn band(&self, deviations: f64) -> [f64; STATES] {
        let state = std::array::from_fn(|i| self.state[i] + deviations * self.deviation[i]);
        coefficients(&state).to_array()
    }
}

/// A run of the filter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Filtered {
    /// One for each snapshot.
    pub dates: Vec<FilteredDate>,
    /// The noise levels, as given or as estimated.
    pub noise: Noise,
    /// The log of the density of all the log vols.
    pub log_likelihood: f64,
    /// How the search for the noise levels ended, if there was one.
    pub convergence: Option<Convergence>,
}

/// The filter of one history.
#[derive(Clone, Debug)]
pub struct Filter {
    form: CarrWuForm,
    dates: Vec<Observations>,
    start: [f64; STATES],
    passes: usize,
}

impl Filter {
    /// The filter of these snapshots. It starts from a fit to the first that has six quotes.
    ///
    /// # Errors
    /// If they are not in order, a quote is out of its domain, or none has six quotes.
    pub fn new(form: CarrWuForm, snapshots: &[Snapshot]) -> Result<Self> {
        snapshots.iter().try_for_each(|one| require::finite("at", one.at).map(drop))?;
        require::increasing("the snapshots' times", snapshots.iter().map(|one| one.at))?;
        let observe = |(i, snapshot): (usize, &Snapshot)| {
            Observations::new(snapshot, snapshot.at - snapshots[i.saturating_sub(1)].at)
                .map_err(|cause| Error::Inconsistent(format!("snapshot {i}: {cause}")))
        };
        let dates: Vec<_> = snapshots.iter().enumerate().map(observe).collect::<Result<_>>()?;
        let first = dates.iter().find(|date| date.len() >= STATES).ok_or_else(|| {
            Error::InsufficientData("the filter needs a date with at least six quotes".into())
        })?;
        let [v, theta] = first.end_variances();
        let mut start = state(&rough_start(form, v, theta, 1.0));
        let ((passes, deviation, noise), mut workspace) = (SETTLING, Workspace::default());
        for _ in 0..passes {
            let mut belief = Belief::new(form, start, deviation)?;
            belief.update(first, noise, 1, &mut workspace)?;
            start = belief.mean;
        }
        Ok(Self { form, dates, start, passes: 1 })
    }

    /// Redoes each update this many times, with sigma points around its last result. That costs as
    /// much again each time, and pays when the state can move far between dates. The default is none.
    #[must_use]
    pub fn with_refinements(self, refinements: u8) -> Self {
        Self { passes: 1 + usize::from(refinements), ..self }
    }

    /// Filters with known noise levels.
    ///
    /// # Errors
    /// If a level is out of its domain, or the model has no vol at a quote.
    pub fn run(&self, noise: &Noise) -> Result<Filtered> {
        let (mut dates, mut log_likelihood) = (Vec::with_capacity(self.dates.len()), 0.0);
        let (mut before, mut vols) = (Belief::new(self.form, self.start, 0.0)?.surface, Vec::new());
        self.pass(noise, |date, belief, (gain, is_restrained)| {
            log_likelihood += gain;
            dates.push(FilteredDate {
                surface: belief.surface,
                state: belief.mean,
                deviation: belief.deviation(),
                quotes: date.len(),
                rmse_vol: date.rmse_vol(&belief.surface, &mut vols),
                forecast_rmse_vol: date.rmse_vol(&before, &mut vols).filter(|_| !dates.is_empty()),
                is_restrained,
            });
            before = belief.surface;
        })?;
        Ok(Filtered { dates, noise: *noise, log_likelihood, convergence: None })
    }

    /// Filters with the noise levels of greatest likelihood. `progress` hears of each step of the
    /// search, out of the most that it may take.
    ///
    /// # Errors
    /// If fewer than two dates have quotes, or `progress` stops the work; and as [`Filter::run`].
    pub fn estimate(&self, progress: &dyn Progress) -> Result<Filtered> {
        if self.dates.iter().filter(|date| date.len() > 0).count() < 2 {
            let cause = "noise levels can't be estimated from one date with quotes";
            return Err(Error::InsufficientData(cause.into()));
        }
        let terms = |noise: &Noise| {
            let mut terms = Vec::with_capacity(self.dates.len());
            self.pass(noise, |_, _, (gain, _)| terms.push(gain)).map(|()| terms)
        };
        let (noise, convergence) = likelihood::maximise(&terms, progress)?;
        Ok(Filtered { convergence: Some(convergence), ..self.run(&noise)? })
    }

    fn pass(
        &self,
        noise: &Noise,
        mut visit: impl FnMut(&Observations, &Belief, (f64, bool)),
    ) -> Result<()> {
        require::positive("the quote noise", noise.quote)?;
        noise
            .state
            .iter()
            .try_for_each(|&x| require::non_negative("a state noise", x).map(drop))?;
        let mut belief = Belief::new(self.form, self.start, FIRST_DEVIATION)?;
        let mut workspace = Workspace::default();
        for date in &self.dates {
            belief.drift(&noise.state, date.elapsed);
            let outcome = belief.update(date, noise.quote, self.passes, &mut workspace)?;
            visit(date, &belief, outcome);
        }
        Ok(())
    }
}

fn state(params: &CarrWuParams) -> [f64; STATES] {
    let values = params.to_array();
    std::array::from_fn(|i| if i == RHO { values[i].atanh() } else { values[i].ln() })
}

fn coefficients(state: &[f64; STATES]) -> CarrWuParams {
    let value = |i: usize| if i == RHO { state[i].tanh() } else { state[i].exp() };
    CarrWuParams::from_array(std::array::from_fn(value))
}
