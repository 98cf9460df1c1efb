//! The `vanna-volga` fitter.

mod model;
mod pivots;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use vol_arb::{Evidence, Fault, Verdict, Violation, check_surface};
use vol_core::{Error, Market, Result, Smile, TermStructure, require};
use vol_param::{VannaVolga, VannaVolgaForm, VannaVolgaParams, VannaVolgaSurface};

use self::model::PivotModel;
use self::pivots::Pivots;
use crate::engine::{ExpiryQuotes, Problem};
use crate::{Calibration, Convergence, Fitter, ModelSurface, Parameter, Settings};

const VOLS: [&str; 3] = ["put_vol", "centre_vol", "call_vol"];
const PLACES: [&str; 3] = ["put_log_moneyness", "centre_log_moneyness", "call_log_moneyness"];

/// Where the pivots' vols come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PivotVols {
    /// Quoted where the quotes are by delta or are only three, and otherwise fitted.
    #[default]
    Auto,
    /// The three quotes' mids, which the smile then gives back exactly.
    Quoted,
    /// Those that fit all the expiry's quotes best.
    Fitted,
}

/// Builds a Vanna-Volga smile on three quotes of each expiry. Nothing keeps its wings free of
/// arbitrage; the verdict says whether they are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct VannaVolgaFitter {
    /// The exact price, or its vol to first or second order.
    pub form: VannaVolgaForm,
    /// The outer pivots are the put and the call nearest this delta; 0.25 by default.
    pub pivot_delta: f64,
    /// Where the pivots' vols come from.
    pub pivot_vols: PivotVols,
}

impl Default for VannaVolgaFitter {
    fn default() -> Self {
        Self { form: VannaVolgaForm::Price, pivot_delta: 0.25, pivot_vols: PivotVols::Auto }
    }
}

impl Fitter for VannaVolgaFitter {
    type Surface = VannaVolgaSurface;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&VannaVolgaSurface>,
    ) -> Result<Calibration<VannaVolgaSurface>> {
        let delta = self.pivot_delta;
        require::that("pivot_delta", delta, delta > 0.0 && delta < 0.5, "between 0 and 0.5")?;
        let (expiries, mut skipped) = ExpiryQuotes::all(market, settings, VOLS.len())?;
        let fits: Vec<_> =
            expiries.par_iter().map(|e| self.fit_expiry(e, market, settings, prior)).collect();
        if let Some(Err(error)) = fits.first().filter(|_| fits.iter().all(Result::is_err)) {
            return Err(error.clone());
        }
        let (mut smiles, mut estimates, mut quoted) = (Vec::new(), Vec::new(), Vec::new());
        let mut convergence = Convergence::Converged;
        for (expiry, fit) in expiries.iter().zip(fits) {
            match fit {
                Ok((fit, is_quoted)) => {
                    quoted.extend(is_quoted.then_some((expiry, fit.surface)));
                    smiles.push(fit.surface);
                    estimates.extend(fit.estimates);
                    convergence = convergence.max(fit.convergence);
                }
                Err(error) => skipped.push((expiry.index(), error.to_string())),
            }
        }
        skipped.sort();
        let mut warnings = Vec::from_iter(residuals(&quoted));
        if settings.tunes_engine() && !quoted.is_empty() {
            warnings.push("Smiles through their quoted pivots have nothing to fit, and ignore the fit's settings; set pivot_vols=fitted to use them.".into());
        }
        let calibration = Calibration::new(VannaVolgaSurface::new(smiles)?, convergence);
        Ok(Calibration { skipped, warnings, estimates, ..calibration })
    }
}

impl VannaVolgaFitter {
    /// One expiry's smile, and whether it passes through its pivots' quotes.
    fn fit_expiry(
        &self,
        expiry: &ExpiryQuotes,
        market: &Market,
        settings: &Settings,
        prior: Option<&VannaVolgaSurface>,
    ) -> Result<(Calibration<VannaVolga>, bool)> {
        let Pivots { places, are_pillars } = Pivots::choose(expiry, market, self.pivot_delta);
        let quoted = VannaVolgaParams {
            time: expiry.time(),
            log_moneyness: places.map(|at| expiry.log_moneyness()[at]),
            vols: places.map(|at| expiry.mid_vols()[at]),
            form: self.form,
        };
        let is_quoted = match self.pivot_vols {
            PivotVols::Auto => are_pillars || expiry.mid_vols().len() == VOLS.len(),
            choice => choice == PivotVols::Quoted,
        };
        let fit = if is_quoted {
            Calibration::new(VannaVolga::new(quoted)?, Convergence::Converged)
        } else {
            let earlier = prior.and_then(|prior| {
                let vol = |k| vol_core::Surface::vol(prior, quoted.time, k).ok();
                quoted.log_moneyness.into_iter().map(vol).collect::<Option<Vec<f64>>>()
            });
            // Convex smiles have a price at every strike, where a steep skew may not.
            let [put, centre, call] = quoted.vols;
            let solution =
                Problem::new(&PivotModel(quoted), std::slice::from_ref(expiry), settings)
                    .prior(earlier)
                    .start(quoted.vols)
                    .start([put.max(centre), centre, call.max(centre)])
                    .solve()?;
            let smile = PivotModel(quoted).smile(&solution.parameters)?;
            solution.into_calibration(smile, Vec::new())
        };
        // A surface needs every smile at the money.
        fit.surface.total_variance(0.0)?;
        Ok((fit, is_quoted))
    }
}

/// How far the smiles that are tied to three quotes miss the others.
fn residuals(smiles: &[(&ExpiryQuotes, VannaVolga)]) -> Option<String> {
    let misses = smiles.iter().flat_map(|(expiry, smile)| {
        let others = expiry.log_moneyness().iter().zip(expiry.mid_vols());
        others.filter(|(k, _)| !smile.params().log_moneyness.contains(k)).filter_map(|(&k, mid)| {
            let vol = (smile.total_variance(k).ok()? / expiry.time()).sqrt();
            Some(((vol - mid).abs(), expiry.label()))
        })
    });
    let (worst, label) = misses.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "Each smile passes through three quotes, and misses the others by up to {:.3} vol points (at {label}); quotes.csv has them all.",
        100.0 * worst
    ))
}

impl ModelSurface for VannaVolgaSurface {
    /// A grid's verdict, in which a price outside its bounds is arbitrage and not just a gap.
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        let check = check_surface(self.slices(), times, term_structure);
        let mut broken = check.failures.iter().filter_map(|range| match range.fault {
            Fault::NoAnswer(Error::Arbitrage { kind, time, log_moneyness }) => {
                Some((Violation::new(kind, time, log_moneyness), range.points))
            }
            _ => None,
        });
        match broken.next().filter(|_| !check.verdict.is_violated()) {
            Some((worst, points)) => {
                let count = points + broken.map(|(_, points)| points).sum::<usize>();
                Verdict::new(Evidence::Violated { worst, count }, term_structure)
            }
            None => check.verdict.clone(),
        }
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let Some(params) = self.slices().smile_at(time).map(VannaVolga::params) else {
            return Vec::new();
        };
        let named =
            VOLS.into_iter().zip(params.vols).chain(PLACES.into_iter().zip(params.log_moneyness));
        named.map(|(name, value)| Parameter::new(name, value)).collect()
    }
}
