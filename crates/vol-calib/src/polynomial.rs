//! The `polynomial` fitter.

use serde::{Deserialize, Serialize};
use vol_arb::{Tails, Verdict, WithTails, check_surface};
use vol_core::{Market, Result, TermStructure};
use vol_math::dense::dot;
use vol_param::{Envelope, Polynomial, PolynomialAxis, PolynomialParams, TimeInterpolation};

use crate::engine::{ExpiryQuotes, Model, Output, Problem, Solution, Values, Variable};
use crate::slicewise::Slicewise;
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// The coefficients are free; the engine needs some bound.
const BOUND: f64 = 1e4;

/// The formula for vol, in the time `T`, `M = ln(strike / forward) / √T` and `X = strike / spot`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PolynomialForm {
    /// `b1 + b2 M + b3 M²`, for each expiry alone.
    #[default]
    PerExpiry,
    /// `b1 + b2 M + b3 M² + b4 T + b5 M T`, after Dumas, Fleming and Whaley (1998).
    Surface,
    /// `a0 + a1 X + a2 X² + a3 T + a4 T² + a5 X T`: practitioner Black-Scholes (Christoffersen
    /// and Jacobs 2004).
    Practitioner,
}

/// Fits vol as a quadratic in the strike. Nothing keeps it from arbitrage within the quotes' range.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PolynomialFitter {
    /// The formula. It gives the smile of each quoted expiry.
    pub form: PolynomialForm,
    /// The wings beyond the quotes.
    pub tails: Tails,
    /// The rule between expiries.
    pub interpolation: TimeInterpolation,
}

impl Fitter for PolynomialFitter {
    type Surface = Envelope<WithTails<Polynomial>>;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        _prior: Option<&Self::Surface>,
    ) -> Result<Calibration<Self::Surface>> {
        let mut fit = Slicewise::new(market, settings, 3)?;
        let spot = market.curve()?.spot();
        let solve = |expiries: &[ExpiryQuotes]| -> Result<(Solution, Vec<Result<Polynomial>>)> {
            let formula = Formula { form: self.form, spot, expiries };
            let mut start = vec![0.0; formula.variables().len()];
            start[0] = expiries[0].mid_vol_at(0.0);
            let solution = Problem::new(&formula, expiries, settings).start(start).solve()?;
            let smile = |expiry| formula.smile(&solution.parameters, expiry);
            let smiles = expiries.iter().map(smile).collect();
            Ok((solution, smiles))
        };
        let solved = if self.form == PolynomialForm::PerExpiry {
            fit.keep(fit.each(|quotes| solve(std::slice::from_ref(&quotes.expiry))))?
        } else {
            vec![solve(&fit.each(|quotes| quotes.expiry.clone()))?]
        };
        let mut smiles = Vec::new();
        for (solution, own) in solved {
            fit.report.convergence = fit.report.convergence.max(solution.convergence);
            fit.report.estimates.extend(solution.estimates);
            smiles.extend(own);
        }
        if settings.prior_weight > 0.0 {
            fit.report.warnings.push("This model ignores the prior weight.".into());
        }
        let smiles = fit.keep(smiles)?;
        fit.join_with_tails(smiles, self.tails, self.interpolation)
    }
}

impl ModelSurface for Envelope<WithTails<Polynomial>> {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let smile = self.smiles().filter(|smile| smile.0 == time);
        let values = smile.flat_map(|(_, smile)| smile.core().params().coefficients);
        let names = ["constant", "linear", "quadratic"];
        names.into_iter().zip(values).map(|(name, value)| Parameter::new(name, value)).collect()
    }
}

struct Formula<'a> {
    form: PolynomialForm,
    spot: f64,
    expiries: &'a [ExpiryQuotes],
}

impl Formula<'_> {
    /// The expiry's axis, and what each parameter adds to the three coefficients along it.
    fn terms(&self, expiry: &ExpiryQuotes) -> (PolynomialAxis, [[f64; 6]; 3]) {
        let (t, f) = (expiry.time(), expiry.forward() / self.spot);
        if self.form == PolynomialForm::Practitioner {
            let constant = [1.0, f, f * f, t, t * t, f * t];
            let linear = [0.0, f, 2.0 * f * f, 0.0, 0.0, f * t];
            (PolynomialAxis::Moneyness, [constant, linear, [0.0, 0.0, f * f, 0.0, 0.0, 0.0]])
        } else {
            let constant = [1.0, 0.0, 0.0, t, 0.0, 0.0];
            let linear = [0.0, 1.0 / t.sqrt(), 0.0, 0.0, t.sqrt(), 0.0];
            (PolynomialAxis::LogMoneyness, [constant, linear, [0.0, 0.0, 1.0 / t, 0.0, 0.0, 0.0]])
        }
    }

    fn smile(&self, parameters: &[f64], expiry: &ExpiryQuotes) -> Result<Polynomial> {
        let (axis, terms) = self.terms(expiry);
        let coefficients = terms.map(|row| dot(&row, parameters));
        Polynomial::new(PolynomialParams { time: expiry.time(), axis, coefficients })
    }
}

impl Model for Formula<'_> {
    const OUTPUT: Output = Output::Vol;

    /// A term in a power of time stays at zero unless there are more expiries than that power.
    fn variables(&self) -> Vec<Variable> {
        let powers: &[(&'static str, usize)] = match self.form {
            PolynomialForm::PerExpiry => &[("b1", 0), ("b2", 0), ("b3", 0)],
            PolynomialForm::Surface => &[("b1", 0), ("b2", 0), ("b3", 0), ("b4", 1), ("b5", 1)],
            PolynomialForm::Practitioner => {
                &[("a0", 0), ("a1", 0), ("a2", 0), ("a3", 1), ("a4", 2), ("a5", 1)]
            }
        };
        let variable = |&(name, power): &(&'static str, usize)| {
            let bound = if power < self.expiries.len() { BOUND } else { 0.0 };
            let variable = Variable::new(name, -bound, bound).scale(1.0);
            match self.form {
                PolynomialForm::PerExpiry => variable.at(self.expiries[0].time()),
                _ => variable,
            }
        };
        powers.iter().map(variable).collect()
    }

    fn evaluate(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        values: &mut Values,
    ) -> Result<()> {
        let (axis, [a, b, c]) = self.terms(expiry);
        for (i, &k) in expiry.log_moneyness().iter().enumerate() {
            let y = if axis == PolynomialAxis::Moneyness { k.exp_m1() } else { k };
            let gradient: [f64; 6] = std::array::from_fn(|j| a[j] + y * (b[j] + y * c[j]));
            values.set(i, dot(&gradient, parameters), &gradient);
        }
        Ok(())
    }
}
