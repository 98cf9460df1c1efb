//! How far a model is from one expiry's quotes.

use vol_core::{Error, Result, normalised, require};
use vol_math::dense::dot;
use vol_math::marquardt::NormalEquations;

use super::optimise::Derivatives;
use super::{ExpiryQuotes, Model, Output, Values};
use crate::{ErrorMeasure, Loss, Settings};

/// Below this share of the quote's price, a model's price may be no more than its pricer's noise.
/// The implied vol is continued along its tangent there, so that the search is led back.
const LOW_PRICE: f64 = 1e-4;

/// The weighted sum of the losses, with its derivatives in the `size` parameters that the expiry
/// depends on.
pub(super) fn misfit<M: Model>(
    model: &M,
    parameters: &[f64],
    expiry: &ExpiryQuotes,
    settings: &Settings,
    (wanted, size): (Derivatives, usize),
) -> Result<NormalEquations> {
    let count = expiry.mids.len();
    let mut scratch = vec![1.0; 2 * count];
    let (curvatures, weighted) = scratch.split_at_mut(count);
    let mut normal = NormalEquations::new(if wanted == Derivatives::Hessian { size } else { 0 });
    let mut differentiate = |values: &mut [f64]| {
        convert(M::OUTPUT, expiry, values, curvatures)?;
        charge(expiry, settings, values, curvatures, weighted);
        normal.cost = dot(weighted, &expiry.weights);
        Ok(())
    };
    if wanted == Derivatives::Gradient {
        normal.gradient = model.adjoint(parameters, expiry, differentiate)?;
    } else {
        let mut values = Values::new(count, normal.gradient.len());
        model.evaluate(parameters, expiry, &mut values)?;
        let (values, jacobian) = values.split();
        differentiate(values)?;
        for (i, column) in jacobian.chunks_exact(count).enumerate() {
            normal.gradient[i] = dot(column, values);
            weighted.iter_mut().zip(column).zip(&*curvatures).for_each(|((x, j), c)| *x = j * c);
            for (j, other) in jacobian.chunks_exact(count).take(i + 1).enumerate() {
                let entry = dot(weighted, other);
                (normal.hessian[i * size + j], normal.hessian[j * size + i]) = (entry, entry);
            }
        }
    }
    if !(normal.cost + normal.gradient.iter().chain(&normal.hessian).sum::<f64>()).is_finite() {
        let place = expiry.label();
        return Err(Error::NoSolution(format!("the model has no finite value at expiry {place}")));
    }
    Ok(normal)
}

/// Sets each quote's loss. Each value becomes the factor of its row in the gradient, and each of
/// the conversion's slopes that in the Hessian.
fn charge(
    expiry: &ExpiryQuotes,
    settings: &Settings,
    values: &mut [f64],
    slopes: &mut [f64],
    losses: &mut [f64],
) {
    let count = values.len();
    let (mids, weights) = (&expiry.mids[..count], &expiry.weights[..count]);
    let (slopes, losses) = (&mut slopes[..count], &mut losses[..count]);
    if settings.loss == Loss::Squared {
        for i in 0..count {
            let (error, slope) = (values[i] - mids[i], slopes[i]);
            losses[i] = error * error;
            (values[i], slopes[i]) = (weights[i] * slope * error, weights[i] * slope * slope);
        }
    } else {
        for i in 0..count {
            let scale = settings.loss_scale * expiry.slopes[i];
            let charge = settings.loss.charge(values[i] - mids[i], scale, expiry.half_spreads[i]);
            losses[i] = charge.cost;
            values[i] = weights[i] * slopes[i] * charge.slope;
            slopes[i] *= weights[i] * slopes[i] * charge.curvature;
        }
    }
}

/// Turns a model's values into the units of the error. `slopes`, which come as ones, get the
/// derivatives of that change.
fn convert(
    output: Output,
    expiry: &ExpiryQuotes,
    values: &mut [f64],
    slopes: &mut [f64],
) -> Result<()> {
    let (time, root_time) = (expiry.time(), expiry.time().sqrt());
    let is_price = matches!(expiry.measure, ErrorMeasure::Price | ErrorMeasure::RelativePrice);
    match (output, expiry.measure) {
        (Output::Vol, ErrorMeasure::Vol) => return Ok(()),
        (Output::TotalVariance, ErrorMeasure::TotalVariance) => return Ok(()),
        (Output::Price, _) if is_price => return Ok(()),
        (Output::Vol, _) => {}
        (Output::TotalVariance, _) => {
            for (value, slope) in values.iter_mut().zip(&mut *slopes) {
                *value = (*value * (1.0 / time)).sqrt();
                *slope = 0.5 / (*value * time);
            }
        }
        (Output::Price, _) => {
            for (i, &k) in expiry.log_moneyness().iter().enumerate() {
                let quoted = normalised::price(k, expiry.mid_vols()[i] * root_time);
                let price = require::finite("the model's price", values[i])?;
                let anchor = price.max(LOW_PRICE * quoted).max(f64::MIN_POSITIVE);
                let total_vol = normalised::implied_total_vol(k, anchor)?;
                slopes[i] = 1.0 / (root_time * normalised::vega(k, total_vol));
                values[i] = total_vol / root_time + (price - anchor) * slopes[i];
            }
        }
    }
    if expiry.measure != ErrorMeasure::Vol {
        for ((value, slope), &k) in values.iter_mut().zip(slopes).zip(expiry.log_moneyness()) {
            let total_vol = require::positive("the model's vol", *value)? * root_time;
            let (converted, rate) = if is_price {
                (normalised::price(k, total_vol), normalised::vega(k, total_vol))
            } else {
                (total_vol * total_vol, 2.0 * total_vol)
            };
            (*value, *slope) = (converted, *slope * rate * root_time);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use vol_core::{Market, Slice};
    use vol_math::dual::{Dual, Scalar};

    use super::*;
    use crate::engine::{Variable, assert_jacobian};

    /// Black's prices at a vol that is linear in log-moneyness.
    struct Prices;

    impl Model for Prices {
        const OUTPUT: Output = Output::Price;

        fn variables(&self) -> Vec<Variable> {
            vec![Variable::new("level", 0.0, 1.0), Variable::new("skew", -1.0, 1.0)]
        }

        fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
            let [level, skew] = Dual::variables([x[0], x[1]]);
            for (i, &k) in expiry.log_moneyness().iter().enumerate() {
                let total_vol = (level + skew * k) * expiry.time().sqrt();
                let at = total_vol.value;
                let price = total_vol.chain(normalised::price(k, at), normalised::vega(k, at));
                values.set(i, price.value, &price.gradient);
            }
            Ok(())
        }
    }

    #[test]
    fn gradients_match_differences_under_every_error_and_loss() {
        let vols = [(50.0, 0.5, 0.52), (90.0, 0.2, 0.24), (100.0, 0.2, 0.21), (120.0, 0.17, 0.18)];
        let market = Market::new(vec![Slice::from_vols(0.5, 100.0, 1.0, vols).unwrap()]).unwrap();
        for (error, loss) in
            ErrorMeasure::NAMES.iter().flat_map(|e| Loss::NAMES.iter().map(move |l| (e, l)))
        {
            let (error, loss) = (error.parse().unwrap(), loss.parse().unwrap());
            let settings = Settings { error, loss, ..Settings::default() };
            let expiry = &ExpiryQuotes::all(&market, &settings, 1).unwrap().0[0];
            assert_jacobian(&Prices, &[0.2, -0.02], expiry, 1e-6);
            let wanted = (Derivatives::Hessian, 2);
            let at = |level| misfit(&Prices, &[level, -0.02], expiry, &settings, wanted).unwrap();
            let difference = (at(0.203 + 1e-6).cost - at(0.203 - 1e-6).cost) / 2e-6;
            assert!(
                (2.0 * at(0.203).gradient[0] / difference - 1.0).abs() < 1e-5,
                "{error} {loss}"
            );
        }
    }
}
