//! The derivatives of an expiry's prices in the model's parameters.

use vol_core::Result;

use super::expiry::{Solution, rescue};
use super::trapezoid::Extras;
use super::{ExpiryPricer, Parametric};

/// The least size that the step of a difference refers to.
const LEAST_SIZE: f64 = 1e-2;
/// From this tolerance up, a difference of the first order is enough.
const LOOSE_TOLERANCE: f64 = 1e-8;
/// That of prices which are differenced across different contours.
const FINE_TOLERANCE: f64 = 1e-13;

/// A difference: each point's relative move of the parameter, and its weight.
type Rule = &'static [(f64, f64)];

const CENTRAL: Rule = &[(1e-5, 5e4), (-1e-5, -5e4)];
const UPWARD: Rule = &[(0.0, -1.5e5), (1e-5, 2e5), (2e-5, -5e4)];
const DOWNWARD: Rule = &[(0.0, 1.5e5), (-1e-5, -2e5), (-2e-5, 5e4)];
const ROUGH: [Rule; 2] = [&[(1e-7, 1e7)], &[(-1e-7, -1e7)]];

impl ExpiryPricer {
    /// The prices, and for each of the model's parameters a row of their derivatives in it.
    /// On the edge of its domain, a parameter gets one-sided differences.
    ///
    /// # Errors
    /// As [`ExpiryPricer::prices`].
    pub fn gradient<M: Parametric>(&self, model: &M) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let (mut prices, mut gradient) = self.log_price_gradient(model)?;
        prices.iter_mut().for_each(|price| *price = price.exp());
        for (index, row) in gradient.iter_mut().enumerate() {
            if stencil(model, index, CENTRAL).is_ok() {
                row.iter_mut().zip(&prices).for_each(|(slope, price)| *slope *= price);
                continue;
            }
            row.fill(0.0);
            let fine = self.clone().with_tolerance(FINE_TOLERANCE)?;
            let inward = stencil(model, index, UPWARD).or_else(|_| stencil(model, index, DOWNWARD));
            for (neighbour, weight) in inward? {
                let moved = fine.prices(&neighbour)?;
                row.iter_mut().zip(moved).for_each(|(slope, price)| *slope += weight * price);
            }
        }
        Ok((prices, gradient))
    }

    /// The same for the logarithms of the prices.
    ///
    /// The derivatives are integrals of the cumulant function's own, over the nodes of the price.
    /// Only a strike that no shared contour can price gets differences. The model should be inside
    /// its domain: the contour makes no room for jumps whose intensity is zero, so the derivative
    /// that would switch them on is wrong away from the money.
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
        let (first, others) = match self.tolerance < LOOSE_TOLERANCE {
            true => (CENTRAL, &[UPWARD, DOWNWARD][..]),
            false => (ROUGH[0], &ROUGH[1..]),
        };
        for (index, row) in gradient.iter_mut().enumerate() {
            let or_next = |found: Result<_>, &rule| found.or_else(|_| stencil(model, index, rule));
            for (neighbour, weight) in others.iter().fold(stencil(model, index, first), or_next)? {
                for (&i, point) in positions.iter().zip(rescue(&neighbour, self.time, &strikes)) {
                    row[i] += weight * (point?.price.log_price - log_prices[i]);
                }
            }
        }
        Ok((log_prices, gradient))
    }
}

/// The models along one parameter, each with the weight of its change in the derivative.
fn stencil<M: Parametric>(model: &M, index: usize, rule: Rule) -> Result<Vec<(M, f64)>> {
    let size = model.values()[index].abs().max(LEAST_SIZE);
    let moved = |&(share, weight): &(f64, f64)| {
        let mut values = model.values();
        values[index] += share * size;
        Ok((model.with_values(&values)?, weight / size))
    };
    rule.iter().map(moved).collect()
}
