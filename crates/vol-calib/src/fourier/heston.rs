//! The fitters of Heston's and Bates's models.

use serde::{Deserialize, Serialize};
use vol_arb::Verdict;
use vol_core::{Market, Result, TermStructure};
use vol_models::heston::{Bates, BatesParams};
use vol_models::{Heston, HestonParams};

use super::levy::normal_jump_variables;
use super::sample::Sketch;
use super::{Family, fit_market, martingale_verdict, parameters_of};
use crate::engine::{ExpiryQuotes, Inequalities, Variable};
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// An imposed Feller ratio stays this far above one, in its logarithm.
const FELLER_MARGIN: f64 = 1e-8;

/// Fits one [`Heston`] model to all the expiries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct HestonFitter {
    /// Imposes the Feller condition, `2κθ ≥ ξ²`. Off by default: most markets fit far worse with it.
    pub feller: bool,
}

/// Fits one [`Bates`] model to all the expiries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BatesFitter {
    /// As [`HestonFitter::feller`].
    pub feller: bool,
}

/// `v0`, `kappa`, `theta`, `xi` and `rho`.
pub(super) fn variables() -> [Variable; 5] {
    [
        Variable::new("v0", 1e-6, 25.0).scale(0.04),
        Variable::new("kappa", 1e-3, 200.0).scale(2.0),
        Variable::new("theta", 1e-6, 25.0).scale(0.04),
        Variable::new("xi", 1e-3, 50.0).scale(0.5),
        Variable::new("rho", -0.995, 0.995).scale(0.5),
    ]
}

/// The Feller condition on the parameters at these indices.
pub(super) fn impose_feller(x: &[f64], [kappa, theta, xi]: [usize; 3], into: &mut Inequalities) {
    let log_ratio = (2.0 * x[kappa] * x[theta] / x[xi].powi(2)).ln();
    let gradient = [(kappa, 1.0 / x[kappa]), (theta, 1.0 / x[theta]), (xi, -2.0 / x[xi])];
    into.push_sparse(log_ratio - FELLER_MARGIN, gradient);
}

pub(super) fn feller_warning(ratio: f64) -> Option<String> {
    (ratio < 1.0).then(|| {
        format!("the Feller condition fails (2κθ/ξ² is {ratio:.3}), so variance can touch zero")
    })
}

impl Family for HestonFitter {
    type Member = Heston;

    fn variables(&self) -> Vec<Variable> {
        variables().into()
    }

    fn member(&self, x: &[f64]) -> Result<Heston> {
        Heston::new(HestonParams { v0: x[0], kappa: x[1], theta: x[2], xi: x[3], rho: x[4] })
    }

    fn starts(&self, expiries: &[ExpiryQuotes], _: &Settings) -> Vec<Vec<f64>> {
        let Sketch { time, vol, tilt } = Sketch::new(expiries);
        let [v0, theta] = [0, expiries.len() - 1].map(|i| expiries[i].mid_vol_at(0.0).powi(2));
        let kappa = time.recip().clamp(0.5, 10.0);
        let xi = if self.feller { (kappa * theta).sqrt() } else { 2.0 * vol * kappa.sqrt() };
        vec![vec![v0, kappa, theta, xi, 0.7 * tilt]]
    }

    fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
        if self.feller {
            impose_feller(parameters, [1, 2, 3], constraints);
        }
    }
}

impl Family for BatesFitter {
    type Member = Bates;

    fn variables(&self) -> Vec<Variable> {
        variables().into_iter().chain(normal_jump_variables()).collect()
    }

    fn member(&self, x: &[f64]) -> Result<Bates> {
        let [v0, kappa, theta, xi, rho, jump_intensity, jump_mean, jump_deviation] =
            std::array::from_fn(|i| x[i]);
        Bates::new(BatesParams {
            v0,
            kappa,
            theta,
            xi,
            rho,
            jump_intensity,
            jump_mean,
            jump_deviation,
        })
    }

    /// Rare large jumps, and frequent small ones: a market often has a minimum of each kind.
    fn starts(&self, expiries: &[ExpiryQuotes], settings: &Settings) -> Vec<Vec<f64>> {
        let Sketch { vol, tilt, .. } = Sketch::new(expiries);
        let diffusion = HestonFitter { feller: self.feller }.starts(expiries, settings).remove(0);
        let start = |intensity: f64| {
            let size = (0.3 * vol / intensity.sqrt()).min(0.5);
            [&diffusion[..], &[intensity, tilt * size, size]].concat()
        };
        [0.2, 5.0].map(start).into()
    }

    fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
        HestonFitter { feller: self.feller }.constraints(parameters, constraints);
    }
}

impl Fitter for HestonFitter {
    type Surface = Heston;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Heston>,
    ) -> Result<Calibration<Heston>> {
        let mut fit = fit_market(self, market, settings, prior)?;
        fit.warnings.extend(feller_warning(fit.surface.feller_ratio()));
        Ok(fit)
    }
}

impl Fitter for BatesFitter {
    type Surface = Bates;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Bates>,
    ) -> Result<Calibration<Bates>> {
        let mut fit = fit_market(self, market, settings, prior)?;
        fit.warnings.extend(feller_warning(fit.surface.diffusion().feller_ratio()));
        Ok(fit)
    }
}

impl ModelSurface for Heston {
    fn verdict(&self, _times: &[f64], term_structure: TermStructure) -> Verdict {
        martingale_verdict(term_structure)
    }

    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        [parameters_of(self), vec![Parameter::new("feller_ratio", self.feller_ratio())]].concat()
    }
}

impl ModelSurface for Bates {
    fn verdict(&self, _times: &[f64], term_structure: TermStructure) -> Verdict {
        martingale_verdict(term_structure)
    }

    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        let feller_ratio = Parameter::new("feller_ratio", self.diffusion().feller_ratio());
        [parameters_of(self), vec![feller_ratio]].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::check_jacobian;
    use super::*;

    #[test]
    fn jacobians_match_differences() {
        check_jacobian(&HestonFitter::default());
        check_jacobian(&BatesFitter::default());
    }
}
