//! A Vanna-Volga smile as a function of its pivots' vols.
//!
//! Each form measures how high a strike's total vol stands above the flat one, and makes that height
//! a parabola in log-moneyness through the pivots. Differentiating that equation gives the Jacobian.

use vol_core::{Error, Result, Smile, normalised};
use vol_math::special::LN_SQRT_2PI;
use vol_param::{VannaVolga, VannaVolgaForm, VannaVolgaParams};

use super::VOLS;
use crate::engine::{ExpiryQuotes, Model, Output, Values, Variable};

/// A fitted pivot's vol stays within this factor of its quote's.
const VOL_RANGE: f64 = 4.0;

pub(super) struct PivotModel(pub VannaVolgaParams);

impl PivotModel {
    pub(super) fn smile(&self, vols: &[f64]) -> Result<VannaVolga> {
        VannaVolga::new(VannaVolgaParams { vols: [vols[0], vols[1], vols[2]], ..self.0 })
    }

    /// The height's derivatives in the strike's total vol, and in the flat one.
    fn height_slopes(&self, k: f64, total_vol: f64, flat: f64) -> Result<[f64; 2]> {
        let (excess, distance) = (total_vol - flat, (k / flat).powi(2));
        let d_product = distance - 0.25 * flat * flat;
        match self.0.form {
            // In logarithms, since far out both vegas underflow.
            VannaVolgaForm::Price => {
                let log_vega = |s: f64| -0.5 * (0.5 * s - k / s).powi(2) - LN_SQRT_2PI;
                let per_vega = |s: f64| (normalised::log_price(k, s) - log_vega(flat)).exp();
                let height = per_vega(total_vol) - per_vega(flat);
                Ok([(log_vega(total_vol) - log_vega(flat)).exp(), -1.0 - height * d_product / flat])
            }
            VannaVolgaForm::FirstOrder => Ok([1.0, -1.0]),
            VannaVolgaForm::SecondOrder => {
                let by_own = 2.0 * (flat + d_product * excess);
                Ok([
                    by_own,
                    excess * (2.0 - excess * (2.0 * distance / flat + 0.5 * flat)) - by_own,
                ])
            }
            form => Err(Error::Inconsistent(format!("the form {form:?} can't be fitted"))),
        }
    }
}

impl Model for PivotModel {
    const OUTPUT: Output = Output::TotalVariance;

    fn variables(&self) -> Vec<Variable> {
        let variable = |(name, vol): (&'static str, f64)| {
            Variable::new(name, vol / VOL_RANGE, vol * VOL_RANGE).scale(vol).at(self.0.time)
        };
        VOLS.into_iter().zip(self.0.vols).map(variable).collect()
    }

    fn evaluate(&self, vols: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let (smile, root_time) = (self.smile(vols)?, self.0.time.sqrt());
        let ([low, middle, high], flat) = (self.0.log_moneyness, vols[1] * root_time);
        let put = self.height_slopes(low, vols[0] * root_time, flat)?;
        let call = self.height_slopes(high, vols[2] * root_time, flat)?;
        for (index, &k) in expiry.log_moneyness().iter().enumerate() {
            let (variance, mut gradient) = (smile.total_variance(k)?, [0.0; VOLS.len()]);
            if values.wants_gradient() {
                let share =
                    |own: f64, far: f64| (k - middle) / (own - middle) * (k - far) / (own - far);
                let (of_put, of_call) = (share(low, high), share(high, low));
                let [by_own, by_flat] = self.height_slopes(k, variance.sqrt(), flat)?;
                let centre = of_put * put[1] + of_call * call[1] - by_flat;
                let factor = 2.0 * variance.sqrt() * root_time / by_own;
                gradient = [of_put * put[0], centre, of_call * call[0]].map(|rise| factor * rise);
            }
            values.set(index, variance, &gradient);
        }
        Ok(())
    }
}

#[test]
fn jacobians_match_differences() {
    use VannaVolgaForm::{FirstOrder, Price, SecondOrder};

    for expiry in &crate::engine::sample_expiries() {
        for form in [Price, FirstOrder, SecondOrder] {
            let (log_moneyness, vols) = ([-0.12, 0.01, 0.1], [0.24, 0.2, 0.21]);
            let model =
                PivotModel(VannaVolgaParams { time: expiry.time(), log_moneyness, vols, form });
            crate::engine::assert_jacobian(&model, &vols, expiry, 1e-7);
        }
    }
}
