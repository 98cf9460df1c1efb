//! The derivatives of an expiry's prices in the model's parameters.

use vol_core::Result;

use super::expiry::{Solution, rescue};
use super::trapezoid::Extras;
use super::{ExpiryPricer, Parametric};

/// The least size that the step of a difference refers to.
const LEAST_SIZE: f64 = 1e-2;
/// Relative steps of differences of the first and of the second order.
const STEPS: [f64; 2] = [1e-7, 1e-5];
/// From this tolerance up, a difference of the first order is enough.
const LOOSE_TOLERANCE: f64 = 1e-8;

impl ExpiryPricer {
    /// The prices, and for each of the model's parameters a row of their derivatives in it.
    ///
    /// # Errors
    /// As [`ExpiryPricer::prices`].
    pub fn gradient<M: Parametric>(&self, model: &M) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let (mut prices, mut gradient) = self.log_price_gradient(model)?;
        prices.iter_mut().for_each(|price| *price = price.exp());
        for row in &mut gradient {
            row.iter_mut().zip(&prices).for_each(|(slope, price)| *slope *= price);
        }
        Ok((prices, gradient))
    }

    /// The same for the logarithms of the prices.
    ///
    /// The derivatives are integrals of the cumulant function's own, over the nodes of the price.
    /// Only a strike that no shared contour can price gets differences.
    ///
    /// # Errors
    /// As [`ExpiryPricer::prices`].
    pub fn log_price_gradient<M: Parametric>(
        &self,
        model: &M,
    ) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let values = model.values();
        let extras = Extras::Parameters(values.len(), &|points, gradient| {
            model.cumulant_gradients(self.time, points, gradient);
        });
        let Solution { mut log_prices, extras: mut gradient } = self.solve(model, extras);
        let (positions, strikes) = self.unsolved(&log_prices);
        if positions.is_empty() {
            return Ok((log_prices, gradient));
        }
        for (&i, point) in positions.iter().zip(rescue(model, self.time, &strikes)) {
            log_prices[i] = point?.price.log_price;
        }
        for (index, row) in gradient.iter_mut().enumerate() {
            for (neighbour, weight) in self.stencil(model, index)? {
                for (&i, point) in positions.iter().zip(rescue(&neighbour, self.time, &strikes)) {
                    row[i] += weight * (point?.price.log_price - log_prices[i]);
                }
            }
        }
        Ok((log_prices, gradient))
    }

    /// The models near `model` whose weighted changes add up to a derivative in one parameter. At
    /// the edge of its domain a parameter moves one way only.
    fn stencil<M: Parametric>(&self, model: &M, index: usize) -> Result<Vec<(M, f64)>> {
        let (values, is_fine) = (model.values(), self.tolerance < LOOSE_TOLERANCE);
        let step = STEPS[usize::from(is_fine)] * values[index].abs().max(LEAST_SIZE);
        let moved = |&(steps, weight): &(f64, f64)| {
            let mut values = values.clone();
            values[index] += steps * step;
            Ok((model.with_values(&values)?, weight / step))
        };
        let rule = |points: &[(f64, f64)]| points.iter().map(moved).collect::<Result<Vec<_>>>();
        if !is_fine {
            return rule(&[(1.0, 1.0)]).or_else(|_| rule(&[(-1.0, -1.0)]));
        }
        rule(&[(1.0, 0.5), (-1.0, -0.5)])
            .or_else(|_| rule(&[(1.0, 2.0), (2.0, -0.5)]))
            .or_else(|_| rule(&[(-1.0, -2.0), (-2.0, 0.5)]))
    }
}
