//! The `cev` fitter.

use serde::{Deserialize, Serialize};
use vol_arb::{Verdict, check_surface};
use vol_core::{Market, Result, Smile, TermStructure};
use vol_models::{Cev, CevParams};

use crate::engine::{ExpiryQuotes, Model, Output, Values, Variable};
use crate::fourier::sample::{Sample, Sketch};
use crate::fourier::{implied_vol, martingale_verdict};
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings};

/// Fits one [`Cev`] model to every expiry, by its exact prices. `sigma` is for a forward of one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CevFitter {}

impl Fitter for CevFitter {
    type Surface = Cev;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Cev>,
    ) -> Result<Calibration<Cev>> {
        let sample = Sample::new(market, settings)?;
        let Sketch { vol, tilt, .. } = Sketch::new(sample.searched());
        let starts = vec![vec![vol, 1.0 + 2.0 * tilt], vec![vol, 1.0]];
        let prior = prior.map(|prior| vec![prior.params().sigma, prior.params().beta]);
        let mut fit = sample.fit(&ExactVols, starts, settings, prior, member)?;
        if fit.surface.params().beta > 1.0 {
            let warning = "beta is above 1, so the forward is a strict local martingale: the vols \
                           are those of puts, and calls don't fall to zero at high strikes";
            fit.warnings.push(warning.into());
        }
        Ok(fit)
    }
}

impl ModelSurface for Cev {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        if self.params().beta <= 1.0 {
            martingale_verdict(term_structure)
        } else {
            check_surface(self, times, term_structure).verdict
        }
    }

    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        let CevParams { sigma, beta } = self.params();
        vec![Parameter::new("sigma", sigma), Parameter::new("beta", beta)]
    }
}

fn member(x: &[f64]) -> Result<Cev> {
    Cev::new(CevParams { sigma: x[0], beta: x[1] })
}

struct ExactVols;

impl Model for ExactVols {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::new("sigma", 1e-3, 10.0).scale(0.2), Variable::new("beta", -15.0, 6.0)]
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let (time, strikes) = (expiry.time(), expiry.log_moneyness());
        let smile = member(x)?.smile(1.0, time)?;
        let value = |&k: &f64| Ok((smile.price_point(k)?.log_price, [0.0; 2]));
        let prices = match values.wants_gradient() {
            true => smile.log_price_gradients(strikes)?,
            false => strikes.iter().map(value).collect::<Result<_>>()?,
        };
        for (i, (log_price, gradient)) in prices.into_iter().enumerate() {
            let (vol, by_log_price) = implied_vol(time, strikes[i], log_price)?;
            values.set(i, vol, &gradient.map(|slope| by_log_price * slope));
        }
        Ok(())
    }
}

#[test]
fn the_jacobian_matches_differences() {
    for (beta, expiry) in [-2.0, 1.5].into_iter().zip(crate::engine::sample_expiries()) {
        crate::engine::assert_jacobian(&ExactVols, &[0.2, beta], &expiry, 1e-7);
    }
}
