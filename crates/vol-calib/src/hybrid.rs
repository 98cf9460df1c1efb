//! The `hybrid` fitter.

use serde::{Deserialize, Serialize};
use vol_arb::{Verdict, check_surface};
use vol_core::{Error, Market, Result, TermStructure, require};
use vol_param::{HybridSurface, TimeInterpolation};

use crate::engine::ExpiryQuotes;
use crate::ssvi::term_structure;
use crate::svi::{self, Stack};
use crate::{Calibration, Convergence, Fitter, ModelSurface, Parameter, Settings, SsviFitter};

const DAYS_PER_YEAR: f64 = 365.0;
const SSVI_NAMES: [&str; 5] = ["theta", "rho", "eta", "gamma", "lambda"];

/// Fits SSVI to the expiries from a cut-off on, and an SVI smile to each earlier one, under the
/// first SSVI smile so that the seam has no arbitrage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HybridFitter {
    /// Expiries fewer than this many days away get SVI smiles. The default is 30.
    pub cut_off_days: f64,
    /// The options of the SSVI part.
    #[serde(flatten)]
    pub ssvi: SsviFitter,
}

impl Default for HybridFitter {
    fn default() -> Self {
        Self { cut_off_days: 30.0, ssvi: SsviFitter::default() }
    }
}

impl Fitter for HybridFitter {
    type Surface = HybridSurface;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&HybridSurface>,
    ) -> Result<Calibration<HybridSurface>> {
        let cut_off = require::non_negative("cut_off_days", self.cut_off_days)? / DAYS_PER_YEAR;
        let term_structure = market.term_structure;
        let needed = |time| if time < cut_off { svi::NAMES.len() } else { 1 };
        let (expiries, skipped) = ExpiryQuotes::all_with(market, settings, needed)?;
        let (short, long) = expiries.split_at(expiries.partition_point(|e| e.time() < cut_off));
        let (short_settings, long_settings) = split(settings)?;

        let ssvi_prior = prior.and_then(HybridSurface::ssvi);
        let fit_long = || self.ssvi.fit_expiries(long, term_structure, &long_settings, ssvi_prior);
        let long_fit = (!long.is_empty()).then(fit_long).transpose()?;
        let ceiling = match (&long_fit, long.first().map(ExpiryQuotes::time)) {
            (Some(fit), Some(seam)) => Some((seam, fit.surface.slice(seam)?.to_svi()?)),
            _ => None,
        };
        let prior = prior.map(HybridSurface::svi);
        let stack =
            Stack { expiries: short, term_structure, settings: &short_settings, prior, ceiling };
        let mut fit = stack.fit().or_else(|error| {
            if long_fit.is_none() {
                return Err(error);
            }
            let nothing = (Vec::new(), TimeInterpolation::default());
            let skipped = short.iter().map(|expiry| (expiry.index(), error.to_string())).collect();
            Ok(Calibration { skipped, ..Calibration::new(nothing, Convergence::Converged) })
        })?;
        let ssvi = long_fit.map(|long_fit| {
            fit.convergence = fit.convergence.max(long_fit.convergence);
            fit.estimates.extend(long_fit.estimates);
            long_fit.surface
        });
        fit.skipped.extend(skipped);
        fit.skipped.sort();
        fit.warnings.extend(term_structure::warning(&expiries, term_structure, settings));
        fit.try_map(|(smiles, rule)| HybridSurface::new(smiles, rule, ssvi))
    }
}

/// The settings of the SVI and SSVI parts, each with the fixed parameters that it has.
fn split(settings: &Settings) -> Result<(Settings, Settings)> {
    let is_known = |name: &str| svi::NAMES.contains(&name) || SSVI_NAMES.contains(&name);
    if let Some(name) = settings.fixed.keys().find(|name| !is_known(name)) {
        let (short, long) = (svi::NAMES.join(", "), SSVI_NAMES.join(", "));
        return Err(Error::Inconsistent(format!(
            "can't fix {name:?}: SVI has {short}; SSVI has {long}"
        )));
    }
    let keeping = |names: [&str; 5]| {
        let mut part = settings.clone();
        part.fixed.retain(|name, _| names.contains(&name.as_str()));
        part
    };
    Ok((keeping(svi::NAMES), keeping(SSVI_NAMES)))
}

impl ModelSurface for HybridSurface {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        svi::with_scan(check_surface(self, times, term_structure).verdict, self.svi())
    }

    /// Every expiry's raw SVI parameters, and from the seam on those of SSVI too.
    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let Some(ssvi) = self.ssvi().filter(|ssvi| time >= ssvi.params().thetas[0].0) else {
            return self.svi().parameters(time);
        };
        let smile = ssvi.slice(time).and_then(|slice| slice.to_svi());
        let own = ssvi.parameters(time).into_iter().filter(|parameter| parameter.name != "rho");
        smile.iter().flat_map(svi::raw_parameters).chain(own).collect()
    }
}
