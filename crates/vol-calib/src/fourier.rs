//! Fitters of the models that are priced from a characteristic function.
//!
//! A [`Family`] names a model's parameters and proposes starts; [`fit`] does the rest.

mod heston;
mod levy;
pub(crate) mod piecewise;
pub(crate) mod sample;

use vol_arb::{Evidence, Verdict};
use vol_core::{Market, Result, TermStructure, normalised};
use vol_math::special::LN_SQRT_2PI;
use vol_models::Parametric;
use vol_models::fourier::ExpiryPricer;

pub use heston::{BatesFitter, HestonFitter};
pub use levy::LevyFitter;
pub use piecewise::PiecewiseHestonFitter;
use sample::Sample;

use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Values, Variable};
use crate::{Calibration, Parameter, Settings};

/// The pricer's relative tolerance during a fit. Its usual error is far smaller.
const PRICE_TOLERANCE: f64 = 1e-7;

/// The models of one kind, as the engine searches them.
trait Family: Sync {
    type Member: Parametric;

    fn variables(&self) -> Vec<Variable>;

    fn member(&self, parameters: &[f64]) -> Result<Self::Member>;

    /// Where to search from, the most promising first.
    fn starts(&self, expiries: &[ExpiryQuotes], settings: &Settings) -> Vec<Vec<f64>>;

    /// How many of the leading parameters matter at this time, if not all. They alone make a member.
    fn width(&self, _time: f64) -> Option<usize> {
        None
    }

    /// The parameter that the member's value at this index is taken from.
    fn source(&self, index: usize) -> usize {
        index
    }

    /// As [`Model::constraints`].
    fn constraints(&self, _parameters: &[f64], _constraints: &mut Inequalities) {}
}

fn fit<F: Family>(
    family: &F,
    sample: Sample,
    settings: &Settings,
    prior: Option<Vec<f64>>,
) -> Result<Calibration<F::Member>> {
    let starts = family.starts(sample.searched(), settings);
    sample.fit(&ImpliedVols(family), starts, settings, prior, |x| family.member(x))
}

/// [`fit`] for a family that does not depend on the market.
fn fit_market<F: Family>(
    family: &F,
    market: &Market,
    settings: &Settings,
    prior: Option<&F::Member>,
) -> Result<Calibration<F::Member>> {
    fit(family, Sample::new(market, settings)?, settings, prior.map(Parametric::values))
}

struct ImpliedVols<'a, F>(&'a F);

impl<F: Family> Model for ImpliedVols<'_, F> {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        self.0.variables()
    }

    fn evaluate(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        values: &mut Values,
    ) -> Result<()> {
        let (time, strikes) = (expiry.time(), expiry.log_moneyness());
        let model = self.0.member(&parameters[..self.0.width(time).unwrap_or(parameters.len())])?;
        let pricer = ExpiryPricer::new(time, strikes)?.with_tolerance(PRICE_TOLERANCE)?;
        let (log_prices, gradient) = match values.wants_gradient() {
            true => pricer.log_price_gradient(&model)?,
            false => (pricer.log_prices(&model)?, Vec::new()),
        };
        let ((vols, jacobian), mut by_log_price) = (values.split(), vec![0.0; strikes.len()]);
        for (i, log_price) in log_prices.into_iter().enumerate() {
            (vols[i], by_log_price[i]) = implied_vol(time, strikes[i], log_price)?;
        }
        jacobian.fill(0.0);
        for (index, row) in gradient.iter().enumerate() {
            let column = &mut jacobian[self.0.source(index) * strikes.len()..];
            for ((entry, slope), factor) in column.iter_mut().zip(row).zip(&by_log_price) {
                *entry += factor * slope;
            }
        }
        Ok(())
    }

    fn columns(&self, expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        Some((0..self.0.width(expiry.time())?).collect())
    }

    fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
        self.0.constraints(parameters, constraints);
    }
}

/// The vol of a log price, and its derivative in that. Both exist where the price underflows.
pub(crate) fn implied_vol(time: f64, log_moneyness: f64, log_price: f64) -> Result<(f64, f64)> {
    let total_vol = normalised::implied_total_vol_from_log(log_moneyness, log_price)?;
    let log_vega = -0.5 * (0.5 * total_vol - log_moneyness / total_vol).powi(2) - LN_SQRT_2PI;
    Ok((total_vol / time.sqrt(), (log_price - log_vega).exp() / time.sqrt()))
}

pub(crate) fn martingale_verdict(term_structure: TermStructure) -> Verdict {
    let reason = "prices are expectations under a martingale".into();
    Verdict::new(Evidence::ByConstruction { reason }, term_structure)
}

fn parameters_of(model: &impl Parametric) -> Vec<Parameter> {
    let pairs = model.names().into_iter().zip(model.values());
    pairs.map(|(name, value)| Parameter::new(name, value)).collect()
}

#[cfg(test)]
mod tests {
    use vol_core::Slice;

    use super::*;
    use crate::engine::assert_jacobian;

    /// Checks the family's Jacobian at each of its starts.
    pub(super) fn check_jacobian(family: &impl Family) {
        let vols = [(60.0, 0.39, 0.4), (90.0, 0.24, 0.25), (100.0, 0.2, 0.21), (120.0, 0.17, 0.18)];
        let slices = [0.1, 1.0].map(|time| Slice::from_vols(time, 100.0, 1.0, vols).unwrap());
        let (market, settings) = (Market::new(slices.into()).unwrap(), Settings::default());
        let expiries = ExpiryQuotes::all(&market, &settings, 1).unwrap().0;
        for start in family.starts(&expiries, &settings) {
            for expiry in &expiries {
                assert_jacobian(&ImpliedVols(family), &start, expiry, 1e-5);
            }
        }
    }
}
