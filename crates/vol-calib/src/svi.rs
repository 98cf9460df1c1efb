//! The `svi` fitter.

mod joint;
mod scan;
mod shape;
mod slice;
mod stack;
mod start;

use serde::{Deserialize, Serialize};
use vol_arb::{Evidence, Verdict, Violation, check_surface};
use vol_core::{ArbitrageKind, Market, Result, TermStructure};
use vol_param::{Svi, SviParams, SviSurface};

use self::shape::Shape;
pub(crate) use self::stack::Stack;
use crate::engine::ExpiryQuotes;
use crate::ssvi::term_structure;
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// The raw parameters' names.
pub(crate) const NAMES: [&str; 5] = ["a", "b", "rho", "m", "sigma"];
/// A dip below zero by less than this is rounding.
const ROUNDING: f64 = 1e-12;

/// Fits a raw SVI smile to each expiry, with no butterfly or calendar arbitrage at any strike.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SviFitter {}

impl Fitter for SviFitter {
    type Surface = SviSurface;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&SviSurface>,
    ) -> Result<Calibration<SviSurface>> {
        let term_structure = market.term_structure;
        let (expiries, skipped) = ExpiryQuotes::all(market, settings, NAMES.len())?;
        let stack = Stack { expiries: &expiries, term_structure, settings, prior, ceiling: None };
        let mut fit = stack.fit()?.try_map(|(smiles, rule)| SviSurface::new(smiles, rule))?;
        fit.skipped.extend(skipped);
        fit.skipped.sort();
        fit.warnings.extend(term_structure::warning(&expiries, term_structure, settings));
        Ok(fit)
    }
}

impl ModelSurface for SviSurface {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        with_scan(check_surface(self, times, term_structure).verdict, self)
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        self.smile_at(time).map_or_else(Vec::new, raw_parameters)
    }
}

pub(crate) fn raw_parameters(smile: &Svi) -> Vec<Parameter> {
    let SviParams { a, b, rho, m, sigma } = smile.params();
    NAMES.into_iter().zip([a, b, rho, m, sigma]).map(|(name, x)| Parameter::new(name, x)).collect()
}

/// A grid's verdict, overruled if the smiles have arbitrage between its strikes or beyond them.
pub(crate) fn with_scan(verdict: Verdict, surface: &SviSurface) -> Verdict {
    if verdict.is_violated() {
        return verdict;
    }
    let (mut found, mut earlier) = (Vec::new(), None);
    for (time, smile) in surface.smiles() {
        let shape = Shape::new(smile);
        let mut note = |kind, dips: Vec<(f64, f64)>| {
            let failing = dips.into_iter().filter(|dip| dip.1 < -ROUNDING);
            found.extend(
                failing.map(|(log_moneyness, _)| Violation::new(kind, time, log_moneyness)),
            );
        };
        note(ArbitrageKind::Butterfly, scan::density_dips(&shape));
        if let (Some(earlier), TermStructure::OneUnderlying) = (earlier, verdict.term_structure) {
            note(ArbitrageKind::Calendar, scan::calendar_dips(&earlier, &shape));
        }
        earlier = Some(shape);
    }
    let nearest =
        found.iter().min_by(|a, b| a.log_moneyness.abs().total_cmp(&b.log_moneyness.abs()));
    let violated = nearest.map(|&worst| Evidence::Violated { worst, count: found.len() });
    Verdict::new(violated.unwrap_or(verdict.evidence), verdict.term_structure)
}
