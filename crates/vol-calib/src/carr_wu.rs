//! The fitters of Carr and Wu's surfaces to one day.

use serde::{Deserialize, Serialize};
use vol_arb::{Verdict, check_surface};
use vol_core::{Market, Result, TermStructure};
use vol_math::dual::{Dual, Scalar};
use vol_param::{CarrWu, CarrWuForm, CarrWuParams};

use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Problem, Values, Variable};
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// The least [`CarrWuParams::srv_margin`] of a fit. Nearer zero the smile has a cusp.
const SRV_MARGIN: f64 = 0.05;
/// The relative step of that margin's differences.
const STEP: f64 = 1e-6;

/// Fits Carr and Wu's square-root variance surface to all the expiries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SrvFitter {}

/// Fits Carr and Wu's lognormal variance surface to all the expiries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LnvFitter {}

impl Fitter for SrvFitter {
    type Surface = CarrWu;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&CarrWu>,
    ) -> Result<Calibration<CarrWu>> {
        Vols(CarrWuForm::Srv).fit(market, settings, prior)
    }
}

impl Fitter for LnvFitter {
    type Surface = CarrWu;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&CarrWu>,
    ) -> Result<Calibration<CarrWu>> {
        Vols(CarrWuForm::Lnv).fit(market, settings, prior)
    }
}

impl ModelSurface for CarrWu {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }

    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        let pairs = CarrWuParams::NAMES.into_iter().zip(self.params().to_array());
        pairs.map(|(name, value)| Parameter::new(name, value)).collect()
    }
}

/// Valid coefficients with no skew, for these short and long variances.
pub(crate) fn rough_start(form: CarrWuForm, v: f64, theta: f64, kappa: f64) -> CarrWuParams {
    let w = if form == CarrWuForm::Srv { 0.8 * (kappa * theta).sqrt() } else { 0.8 };
    CarrWuParams { kappa, theta, w, eta: 0.4, rho: 0.0, v }
}

fn params(x: &[f64]) -> CarrWuParams {
    CarrWuParams::from_array(std::array::from_fn(|i| x[i]))
}

/// LNV's variance `s` solves `a s² + b s = c + d k + e k²`. It is so cheap that only differentiating
/// these coefficients once for the expiry keeps the Jacobian in proportion.
fn fill_lnv_jacobian(
    params: CarrWuParams,
    expiry: &ExpiryQuotes,
    vols: &[f64],
    jacobian: &mut [f64],
) {
    let ([kappa, theta, w, eta, rho, v], t) = (Dual::variables(params.to_array()), expiry.time());
    let u = w * (-eta * t).exp();
    let (covariance, e) = (rho * v.sqrt() * u, u * u);
    let (a, b) = (e * (0.25 * t * t), (kappa + e - covariance) * t + 1.0);
    let (c, d) = (v + kappa * theta * t, covariance * 2.0);
    for (i, (&vol, &k)) in vols.iter().zip(expiry.log_moneyness()).enumerate() {
        let s = vol * vol;
        let gap = c + (d + e * k) * k - (b + a * s) * s;
        let slopes = (gap / (2.0 * vol * (2.0 * a.value * s + b.value))).gradient;
        slopes.into_iter().enumerate().for_each(|(j, slope)| jacobian[j * vols.len() + i] = slope);
    }
}

struct Vols(CarrWuForm);

impl Vols {
    fn fit(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&CarrWu>,
    ) -> Result<Calibration<CarrWu>> {
        let (expiries, skipped) = ExpiryQuotes::all(market, settings, 1)?;
        let [v, theta] = [0, expiries.len() - 1].map(|i| expiries[i].mid_vol_at(0.0).powi(2));
        let starts = [1.0, 5.0, 25.0].map(|kappa| rough_start(self.0, v, theta, kappa).to_array());
        let prior = prior.map(|prior| prior.params().to_array());
        let problem = Problem::new(self, &expiries, settings).prior(prior);
        let solution = starts.into_iter().fold(problem, Problem::start).solve()?;
        let surface = CarrWu::new(self.0, params(&solution.parameters))?;
        let mut calibration = solution.into_calibration(surface, skipped);
        if !settings.allow_arbitrage {
            let warning =
                "has no constraints against static arbitrage, and usually has some far out";
            calibration.warnings.push(format!("{} {warning}", self.0));
        }
        Ok(calibration)
    }
}

impl Model for Vols {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::new("kappa", 1e-3, 200.0).scale(2.0),
            Variable::new("theta", 1e-6, 25.0).scale(0.04),
            Variable::new("w", 1e-4, 50.0).scale(0.5),
            Variable::new("eta", 1e-3, 50.0).scale(0.5),
            Variable::new("rho", -0.995, 0.995).scale(0.5),
            Variable::new("v", 1e-6, 25.0).scale(0.04),
        ]
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let surface = CarrWu::new(self.0, params(x))?;
        if !values.wants_gradient() || self.0 == CarrWuForm::Lnv {
            let (vols, jacobian) = values.split();
            surface.fill_vols(expiry.time(), expiry.log_moneyness(), vols)?;
            if !jacobian.is_empty() {
                fill_lnv_jacobian(surface.params(), expiry, vols, jacobian);
            }
            return Ok(());
        }
        for (i, &k) in expiry.log_moneyness().iter().enumerate() {
            let (vol, gradient) = surface.vol_and_gradient(expiry.time(), k)?;
            values.set(i, vol, &gradient);
        }
        Ok(())
    }

    fn constraints(&self, x: &[f64], constraints: &mut Inequalities) {
        if self.0 == CarrWuForm::Srv {
            let slope = |i: usize| {
                let [down, up] = [-STEP, STEP].map(|step| {
                    let mut moved = params(x).to_array();
                    moved[i] *= 1.0 + step;
                    params(&moved).srv_margin()
                });
                (i, if up == down { 0.0 } else { (up - down) / (2.0 * STEP * x[i]) })
            };
            constraints
                .push_sparse(params(x).srv_margin() - SRV_MARGIN, [0, 1, 2, 3, 5].map(slope));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{assert_jacobian, sample_expiries};

    #[test]
    fn jacobians_match_differences() {
        for form in [CarrWuForm::Srv, CarrWuForm::Lnv] {
            for expiry in &sample_expiries() {
                assert_jacobian(&Vols(form), &[1.2, 0.06, 0.25, 0.3, -0.6, 0.04], expiry, 1e-7);
            }
        }
    }
}
