//! The `ssvi` fitter.

pub(crate) mod term_structure;

use serde::{Deserialize, Serialize};
use vol_arb::{Evidence, Verdict, check_surface};
use vol_core::{Market, Result, Surface, TermStructure};
use vol_math::dual::{Dual, Scalar};
use vol_param::{Phi, Ssvi, SsviParams};

use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Problem, Values, Variable};
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// The lowest variance is `θ (1 − ρ²)`, so a larger `|ρ|` would empty one wing.
pub(crate) const MAX_RHO: f64 = 0.99;
/// How far inside a no-arbitrage condition a fit stays, as a share of the condition's terms.
pub(crate) const MARGIN: f64 = 1e-6;
/// `θ` is sought within this factor of the quotes' range of total variance at the money.
pub(crate) const THETA_RANGE: f64 = 20.0;

/// The form of SSVI's `φ`: see [`Phi`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PhiForm {
    /// The parameters `eta` and `gamma`.
    #[default]
    PowerLaw,
    /// The parameter `lambda`.
    HestonLike,
}

/// Fits an [`Ssvi`] surface under the no-arbitrage conditions of Gatheral and Jacquier (2014).
///
/// In two stages, the default, each expiry's `theta` is read from the quotes either side of the
/// money and made to rise with time, and then `rho` and `φ` are fitted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SsviFitter {
    /// The form of `φ`.
    pub phi: PhiForm,
    /// Fits every `theta` with the other parameters: closer overall, less so at the money.
    pub joint: bool,
}

impl Fitter for SsviFitter {
    type Surface = Ssvi;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Ssvi>,
    ) -> Result<Calibration<Ssvi>> {
        let (expiries, skipped) = ExpiryQuotes::all(market, settings, 1)?;
        let mut fit = self.fit_expiries(&expiries, market.term_structure, settings, prior)?;
        fit.warnings.extend(term_structure::warning(&expiries, market.term_structure, settings));
        Ok(Calibration { skipped, ..fit })
    }
}

impl SsviFitter {
    pub(crate) fn fit_expiries(
        &self,
        expiries: &[ExpiryQuotes],
        term_structure: TermStructure,
        settings: &Settings,
        prior: Option<&Ssvi>,
    ) -> Result<Calibration<Ssvi>> {
        let is_ordered = term_structure::is_ordered(term_structure, settings);
        let thetas = term_structure::atm_total_variances(expiries, is_ordered);
        let model = SsviModel { fitter: self, expiries, thetas, is_ordered, settings };
        let prior = prior.map(|prior| model.parameters_of(prior)).transpose()?.flatten();
        // The shared parameters would be decided by the first expiry alone.
        let settings = Settings { sequential: false, ..settings.clone() };
        let problem = Problem::new(&model, expiries, &settings).prior(prior);
        let solution = problem.start(model.start(-0.5)).start(model.start(0.3)).solve()?;
        let x = &solution.parameters;
        let thetas =
            expiries.iter().map(ExpiryQuotes::time).zip(x[model.shared()..].iter().copied());
        let params = SsviParams { rho: x[0], phi: model.phi(x), thetas: thetas.collect() };
        Ok(solution.into_calibration(Ssvi::new(params)?, Vec::new()))
    }
}

/// The parameters are `rho`, those of `φ`, and each expiry's `theta`.
struct SsviModel<'a> {
    fitter: &'a SsviFitter,
    expiries: &'a [ExpiryQuotes],
    thetas: Vec<f64>,
    is_ordered: bool,
    settings: &'a Settings,
}

impl SsviModel<'_> {
    fn shared(&self) -> usize {
        if self.fitter.phi == PhiForm::PowerLaw { 3 } else { 2 }
    }

    fn phi(&self, x: &[f64]) -> Phi {
        match self.fitter.phi {
            PhiForm::PowerLaw => Phi::PowerLaw { eta: x[1], gamma: x[2] },
            PhiForm::HestonLike => Phi::HestonLike { lambda: x[1] },
        }
    }

    fn start(&self, rho: f64) -> Vec<f64> {
        [&[rho, 1.0, 0.45][..self.shared()], &self.thetas].concat()
    }

    /// `None` for a surface with the other form of `φ`.
    fn parameters_of(&self, surface: &Ssvi) -> Result<Option<Vec<f64>>> {
        let SsviParams { rho, phi, .. } = *surface.params();
        let mut x = match (phi, self.fitter.phi) {
            (Phi::PowerLaw { eta, gamma }, PhiForm::PowerLaw) => vec![rho, eta, gamma],
            (Phi::HestonLike { lambda }, PhiForm::HestonLike) => vec![rho, lambda],
            _ => return Ok(None),
        };
        for expiry in self.expiries {
            x.push(surface.total_variance(expiry.time(), 0.0)?);
        }
        Ok(Some(x))
    }

    fn theta_column(&self, expiry: &ExpiryQuotes) -> usize {
        self.shared() + expiry.place_in(self.expiries)
    }
}

impl Model for SsviModel<'_> {
    const OUTPUT: Output = Output::TotalVariance;

    fn variables(&self) -> Vec<Variable> {
        let mut variables = vec![Variable::new("rho", -MAX_RHO, MAX_RHO).scale(1.0)];
        match self.fitter.phi {
            PhiForm::PowerLaw => variables.extend([
                Variable::new("eta", 1e-6, 50.0).scale(1.0),
                Variable::new("gamma", 0.0, 1.0),
            ]),
            PhiForm::HestonLike => variables.push(Variable::new("lambda", 1e-3, 1e4).scale(1.0)),
        }
        for (expiry, &theta) in self.expiries.iter().zip(&self.thetas) {
            let is_read = !self.fitter.joint && term_structure::spans_the_money(expiry);
            let range = if is_read { 1.0 } else { THETA_RANGE };
            let variable = Variable::new("theta", theta / range, theta * range);
            variables.push(variable.scale(theta).at(expiry.time()));
        }
        variables
    }

    fn columns(&self, expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        Some([self.theta_column(expiry)].into_iter().chain(0..self.shared()).collect())
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let [theta, rho, first, second] =
            Dual::variables([x[self.theta_column(expiry)], x[0], x[1], x[2]]);
        let phi = match self.fitter.phi {
            PhiForm::PowerLaw => power_law(theta, first, second),
            PhiForm::HestonLike => {
                let (phi, slope) = Phi::HestonLike { lambda: 1.0 }.at(theta.value * first.value);
                (theta * first).chain(phi, slope)
            }
        };
        set_smile([theta, rho, theta * phi], expiry, values);
        Ok(())
    }

    fn constraints(&self, x: &[f64], constraints: &mut Inequalities) {
        if self.settings.allow_arbitrage {
            return;
        }
        let thetas = self.shared()..x.len();
        for i in thetas.clone().skip(1).filter(|_| self.is_ordered) {
            let unit = 1.0 / self.thetas[i - self.shared()];
            constraints.push_sparse((x[i] - x[i - 1]) * unit - MARGIN, [(i, unit), (i - 1, -unit)]);
        }
        let least = thetas.min_by(|&i, &j| x[i].total_cmp(&x[j])).unwrap_or_default();
        let [rho, first, gamma, theta] = Dual::variables([x[0], x[1], x[2], x[least]]);
        let mut keep_below_one = |ratio: Dual<4>| {
            let gradient = [0, 1, 2, least].into_iter().zip((-ratio).gradient);
            constraints.push_sparse(1.0 - MARGIN - ratio.value, gradient);
        };
        for tilt in [rho + 1.0, -rho + 1.0] {
            if self.fitter.phi == PhiForm::HestonLike {
                keep_below_one(tilt / (first * 4.0));
                continue;
            }
            // As in `Ssvi::meets_no_arbitrage_conditions`. Up to γ = ½ the peak is stationary in θ.
            let peak =
                if x[2] > 0.5 { theta } else { (1.0 - 2.0 * x[2]).max(MARGIN * MARGIN).into() };
            keep_below_one(first * tilt / 4.0);
            keep_below_one((peak * tilt).sqrt() * power_law(peak, first, gamma) / 2.0);
        }
    }
}

fn power_law<T: Scalar>(theta: T, eta: T, gamma: T) -> T {
    eta * (theta.recip() + 1.0).pow(gamma) / (theta + 1.0)
}

/// Sets the values of the SSVI smile with this `θ`, `ρ` and `ψ`.
pub(crate) fn set_smile<const N: usize>(
    smile: [Dual<N>; 3],
    expiry: &ExpiryQuotes,
    values: &mut Values,
) {
    let [theta, rho, psi] = smile;
    let (skew, bend) = (rho * psi, psi * psi * (-rho * rho + 1.0));
    for (i, &k) in expiry.log_moneyness().iter().enumerate() {
        let line = theta + skew * k;
        let variance = (line + (line * line + bend * (k * k)).sqrt()) * 0.5;
        values.set(i, variance.value, &variance.gradient);
    }
}

impl ModelSurface for Ssvi {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        if !self.meets_no_arbitrage_conditions() {
            return check_surface(self, times, term_structure).verdict;
        }
        let reason = "the Gatheral-Jacquier conditions hold at every time".into();
        Verdict::new(Evidence::ByConstruction { reason }, term_structure)
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let Ok(slice) = self.slice(time) else { return Vec::new() };
        let mut named = vec![("theta", slice.theta), ("rho", slice.rho)];
        match self.params().phi {
            Phi::PowerLaw { eta, gamma } => named.extend([("eta", eta), ("gamma", gamma)]),
            Phi::HestonLike { lambda } => named.push(("lambda", lambda)),
            _ => {}
        }
        named.into_iter().map(|(name, value)| Parameter::new(name, value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{assert_jacobian, sample_expiries};

    #[test]
    fn jacobians_match_differences() {
        let (expiries, settings) = (&sample_expiries(), &Settings::default());
        for phi in [PhiForm::PowerLaw, PhiForm::HestonLike] {
            let (fitter, thetas) = (&SsviFitter { phi, joint: true }, vec![0.005, 0.04]);
            let model = SsviModel { fitter, expiries, thetas, is_ordered: true, settings };
            expiries.iter().for_each(|e| assert_jacobian(&model, &model.start(-0.6), e, 1e-5));
        }
    }
}
