//! What the engine asks of a model.

use std::borrow::Cow;

use vol_core::Result;
use vol_math::dense::dot;
use vol_math::marquardt::NormalEquations;

use super::{ExpiryQuotes, Inequalities};

/// A model that a [`Problem`](super::Problem) can fit.
pub trait Model: Sync {
    /// What [`Model::evaluate`] gives. The engine converts it to the error that was asked for.
    const OUTPUT: Output;

    /// The parameters, in the order that the other methods take them.
    fn variables(&self) -> Vec<Variable>;

    /// Sets the model's value at each of the expiry's quotes.
    ///
    /// # Errors
    /// If the model is undefined at these parameters. The search then avoids them.
    fn evaluate(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        values: &mut Values,
    ) -> Result<()>;

    /// The gradient of a function of the values, in the parameters that the expiry depends on.
    /// `differentiate` gets the values, and replaces each by the function's derivative in it.
    ///
    /// The default goes through the Jacobian. A model of many parameters can save that work by a
    /// sweep backward.
    ///
    /// # Errors
    /// As [`Model::evaluate`], or if `differentiate` fails.
    fn adjoint(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        differentiate: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let size = self.columns(expiry).map_or(parameters.len(), |columns| columns.len());
        let mut values = Values::new(expiry.mids.len(), size);
        self.evaluate(parameters, expiry, &mut values)?;
        let (values, jacobian) = values.split();
        differentiate(values)?;
        Ok(jacobian.chunks_exact(values.len()).map(|column| dot(column, values)).collect())
    }

    /// The indices of the parameters that this expiry depends on, if not all. Gradients in
    /// [`Model::evaluate`] are then in these alone, in this order.
    fn columns(&self, _expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        None
    }

    /// Adds the values, and gradients in all the parameters, of what must not be negative. Their
    /// number may vary. A solution meets them to within 1e-9, so scale them to about one and
    /// include a margin.
    fn constraints(&self, _parameters: &[f64], _constraints: &mut Inequalities) {}

    /// A sum of squares to add to the objective, in squared vol and in all the parameters.
    fn penalty(&self, _parameters: &[f64]) -> Option<NormalEquations> {
        None
    }
}

/// What a model's values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// Black's implied vol.
    Vol,
    /// `vol² × time`.
    TotalVariance,
    /// The out-of-the-money price, undiscounted and per unit of forward.
    Price,
}

/// A parameter, and the range in which it is sought.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub(super) name: Cow<'static, str>,
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) scale: f64,
    pub(super) time: Option<f64>,
}

impl Variable {
    /// A parameter between finite bounds; equal bounds hold it still. Several may share a name.
    /// A global search spreads a positive range of several decades evenly in the logarithm.
    pub fn new(name: impl Into<Cow<'static, str>>, lower: f64, upper: f64) -> Self {
        Self { name: name.into(), lower, upper, scale: upper - lower, time: None }
    }

    /// Sets its typical size, the unit of the pull toward a prior. The default is its range's width.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Marks it as belonging to the expiry at `time`.
    pub fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }
}

/// Where a model writes its values at one expiry's quotes.
#[derive(Debug)]
pub struct Values {
    count: usize,
    /// The values, and then their derivatives in each parameter in turn.
    columns: Vec<f64>,
}

impl Values {
    pub(super) fn new(count: usize, parameters: usize) -> Self {
        Self { count, columns: vec![f64::NAN; count * (parameters + 1)] }
    }

    /// Whether gradients are read. If not, a model may save the work and pass empty ones.
    pub fn wants_gradient(&self) -> bool {
        self.columns.len() > self.count
    }

    /// Sets the value at the quote `index`, and its derivative in each parameter.
    ///
    /// # Panics
    /// If there is no such quote.
    #[inline]
    pub fn set(&mut self, index: usize, value: f64, gradient: &[f64]) {
        let (values, jacobian) = self.split();
        values[index] = value;
        for (column, &derivative) in jacobian.chunks_exact_mut(values.len()).zip(gradient) {
            column[index] = derivative;
        }
    }

    /// The values, and the Jacobian with one parameter's derivatives after another's.
    #[inline]
    pub(crate) fn split(&mut self) -> (&mut [f64], &mut [f64]) {
        self.columns.split_at_mut(self.count)
    }
}

/// Asserts that a model's gradients match central differences, to `tolerance` of each column's
/// largest entry, and that its adjoint gives the same.
#[cfg(test)]
pub(crate) fn assert_jacobian<M: Model>(
    model: &M,
    at: &[f64],
    expiry: &ExpiryQuotes,
    tolerance: f64,
) {
    let count = expiry.log_moneyness().len();
    let columns = model.columns(expiry).unwrap_or_else(|| (0..at.len()).collect());
    let mut exact = Values::new(count, columns.len());
    model.evaluate(at, expiry, &mut exact).unwrap();
    let (values, jacobian) = exact.split();
    for quote in 0..count {
        let select = |found: &mut [f64]| {
            assert_eq!(found, values);
            found.iter_mut().enumerate().for_each(|(i, x)| *x = f64::from(i == quote));
            Ok(())
        };
        let row = model.adjoint(at, expiry, select).unwrap();
        assert_eq!(row.len(), columns.len());
        for (found, column) in row.iter().zip(jacobian.chunks(count)) {
            assert!((found - column[quote]).abs() <= 1e-12 * (1.0 + found.abs()), "quote {quote}");
        }
    }
    for (&column, exact) in columns.iter().zip(jacobian.chunks(count)) {
        let step = 1e-5 * at[column].abs().max(1e-2);
        let [down, up] = [-step, step].map(|shift| {
            let (mut moved, mut values) = (at.to_vec(), Values::new(count, 0));
            moved[column] += shift;
            model.evaluate(&moved, expiry, &mut values).unwrap();
            values.columns
        });
        let largest = exact.iter().fold(1e-9, |largest, x| x.abs().max(largest));
        for i in 0..count {
            let difference = (up[i] - down[i]) / (2.0 * step);
            let is_close = (difference - exact[i]).abs() <= tolerance * largest;
            assert!(is_close, "parameter {column}, quote {i}: {} against {difference}", exact[i]);
        }
    }
}
