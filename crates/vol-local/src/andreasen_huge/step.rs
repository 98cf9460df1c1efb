//! The implicit step, and its derivatives in the vols.
//!
//! The unknown is the rise in each price, and the right-hand side is the probability at each node.
//! Both are positive and nothing cancels, so the far wings keep their relative accuracy.

use vol_core::{Error, OptionType, PricePoint, Result, normalised, require};
use vol_math::tridiagonal::Tridiagonal;

use super::grid::{GHOSTS, Grid, Weights};

/// The payoff is given this much time value, as a power law, so that no price underflows.
const SEED: f64 = 1e-200;

/// The grid at one time.
#[derive(Clone, Debug)]
pub(super) struct Layer {
    time_values: Vec<f64>,
    masses: Vec<f64>,
    /// The derivatives of the prices in time.
    growth: Vec<f64>,
}

impl Layer {
    pub(super) fn payoff(grid: &Grid) -> Self {
        let seed = |&k: &f64| SEED * (k * grid.exponents[usize::from(k > 0.0)]).exp();
        let time_values: Vec<f64> = grid.logs.iter().map(seed).collect();
        let mut masses = vec![0.0; time_values.len()];
        for i in 1..masses.len() - 1 {
            masses[i] = grid.slope(&time_values, i) - grid.slope(&time_values, i - 1);
        }
        masses[grid.origin] = 1.0;
        Self { growth: vec![0.0; masses.len()], time_values, masses }
    }

    /// The step's matrix and the rise in each price.
    fn rises(
        &self,
        grid: &Grid,
        stiffness: &[f64],
        length: f64,
    ) -> Result<(Tridiagonal, Vec<f64>)> {
        let (matrix, mut rises) = (grid.implicit(stiffness, length)?, self.masses.clone());
        matrix.solve(&mut rises[grid.inner()]);
        grid.fill_ghosts(&mut rises, 1);
        Ok((matrix, rises))
    }

    pub(super) fn advance(&self, grid: &Grid, stiffness: &[f64], length: f64) -> Result<Self> {
        let (matrix, rises) = self.rises(grid, stiffness, length)?;
        let time_values: Vec<f64> =
            self.time_values.iter().zip(&rises).map(|(a, b)| a + b).collect();
        let mut masses: Vec<f64> =
            stiffness.iter().zip(&rises).map(|(a, b)| a * b / length).collect();
        let mut growth: Vec<f64> = masses.iter().map(|mass| mass / length).collect();
        matrix.solve(&mut growth[grid.inner()]);
        grid.fill_ghosts(&mut growth, 1);
        for ghost in [GHOSTS - 1, masses.len() - GHOSTS] {
            masses[ghost] = grid.slope(&time_values, ghost) - grid.slope(&time_values, ghost - 1);
        }
        Ok(Self { time_values, masses, growth })
    }

    /// The prices `elapsed` of the way along a straight line of this `length` to a later layer.
    pub(super) fn blend(&self, later: &Self, elapsed: f64, length: f64) -> Self {
        let mix = |a: &[f64], b: &[f64], of_a: f64, of_b: f64| {
            a.iter().zip(b).map(|(a, b)| of_a * a + of_b * b).collect()
        };
        let share = elapsed / length;
        Self {
            time_values: mix(&self.time_values, &later.time_values, 1.0 - share, share),
            masses: mix(&self.masses, &later.masses, 1.0 - share, share),
            growth: mix(&self.time_values, &later.time_values, -1.0 / length, 1.0 / length),
        }
    }

    /// The out-of-the-money price at the weights' strike.
    fn price(&self, grid: &Grid, weights: &Weights, option_type: OptionType) -> f64 {
        let intrinsic = |r: usize| option_type.payoff(1.0, grid.nodes[weights.first + r]);
        let intrinsic: f64 = (0..4).map(|r| weights.of_values[r] * intrinsic(r)).sum();
        weights.value(&self.time_values) + intrinsic
    }

    /// The price, and the derivative of its logarithm in time.
    pub(super) fn price_point(&self, grid: &Grid, log_moneyness: f64) -> Result<(PricePoint, f64)> {
        let weights = grid.weights(require::finite("log_moneyness", log_moneyness)?);
        let option_type = OptionType::out_of_the_money(log_moneyness);
        let price = self.price(grid, &weights, option_type);
        let slope = |r: usize| {
            let cell = weights.first + r;
            let is_in_the_money = (cell < grid.origin) == (option_type == OptionType::Call);
            grid.slope(&self.time_values, cell) - option_type.sign() * f64::from(is_in_the_money)
        };
        let slope: f64 = (0..3).map(|r| weights.of_slopes[r] * slope(r)).sum();
        let density: f64 =
            (0..2).map(|r| weights.of_masses[r] * self.masses[weights.first + 1 + r]).sum();
        let relative_slope = weights.strike * slope / price;
        let point = PricePoint {
            log_moneyness,
            log_price: price.ln() + relative_slope * weights.excess,
            relative_slope,
            relative_convexity: match weights.excess {
                0.0 => weights.strike * weights.strike * density / price,
                _ => relative_slope * (relative_slope - 1.0),
            },
        };
        Ok((point, weights.value(&self.growth) / price))
    }

    pub(super) fn total_variance(&self, grid: &Grid, log_moneyness: f64) -> Result<f64> {
        let log_price = self.price_point(grid, log_moneyness)?.0.log_price;
        Ok(normalised::implied_total_vol_from_log(log_moneyness, log_price)?.powi(2))
    }
}

/// A step whose vols are yet to be chosen.
#[derive(Debug)]
pub struct Trial<'a> {
    grid: &'a Grid,
    start: &'a Layer,
    length: f64,
    knots: usize,
    /// For each node, the knots on either side and the weight of the second.
    shares: Vec<(usize, usize, f64)>,
    options: Vec<Weights>,
    start_prices: Vec<f64>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        grid: &'a Grid,
        start: &'a Layer,
        length: f64,
        knots: &[f64],
        log_moneyness: &[f64],
    ) -> Result<Self> {
        require::positive("the number of knots", knots.len() as f64)?;
        require::increasing("knot", knots.iter().copied())?;
        let share = |&k: &f64| match knots.partition_point(|&knot| knot <= k) {
            0 => (0, 0, 0.0),
            next if next == knots.len() => (next - 1, next - 1, 0.0),
            next => (next - 1, next, (k - knots[next - 1]) / (knots[next] - knots[next - 1])),
        };
        let (mut options, mut start_prices) = (Vec::new(), Vec::new());
        for &k in log_moneyness {
            let is_covered = (grid.shape.lowest..=grid.shape.highest).contains(&k);
            let weights =
                grid.weights(require::that("log_moneyness", k, is_covered, "within the grid")?);
            start_prices.push(start.price(grid, &weights, OptionType::out_of_the_money(k)));
            options.push(weights);
        }
        let shares = grid.logs.iter().map(share).collect();
        Ok(Self { grid, start, length, knots: knots.len(), shares, options, start_prices })
    }

    /// The step's length in years.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// The options' prices before the step.
    pub fn start_prices(&self) -> &[f64] {
        &self.start_prices
    }

    /// Calls `visit` with each option's index, its price after the step, and that price's exact
    /// derivatives in `log_vols`, which are empty unless asked for. Prices are out of the money,
    /// undiscounted and per unit of forward.
    ///
    /// # Errors
    /// If there is not one log vol for each knot, or the step overflows.
    pub fn prices(
        &self,
        log_vols: &[f64],
        with_derivatives: bool,
        mut visit: impl FnMut(usize, f64, &[f64]),
    ) -> Result<()> {
        let (grid, stiffness) = (self.grid, self.stiffness(log_vols)?);
        let (matrix, rises) = self.start.rises(grid, &stiffness, self.length)?;
        let columns = if with_derivatives { self.knots } else { 0 };
        let mut derivatives = vec![0.0; rises.len() * columns];
        if with_derivatives {
            let inner = grid.inner();
            for i in inner.clone() {
                let (left, right, share) = self.shares[i];
                let source = 2.0 * stiffness[i] * rises[i] / self.length;
                derivatives[i * columns + left] += (1.0 - share) * source;
                derivatives[i * columns + right] += share * source;
            }
            matrix.solve_columns(
                &mut derivatives[inner.start * columns..inner.end * columns],
                columns,
            );
            grid.fill_ghosts(&mut derivatives, columns);
        }
        let mut gradient = vec![0.0; columns];
        for (index, weights) in self.options.iter().enumerate() {
            gradient.fill(0.0);
            for (node, weight) in (weights.first..).zip(weights.of_values) {
                let row = &derivatives[node * columns..][..columns];
                gradient.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
            }
            visit(index, self.start_prices[index] + weights.value(&rises), &gradient);
        }
        Ok(())
    }

    /// The gradient in `log_vols` of a function of the prices, for one more solve however many knots
    /// there are. `differentiate` gets the prices, and replaces each by the function's derivative in it.
    ///
    /// # Errors
    /// As [`Trial::prices`], or if `differentiate` fails.
    #[doc(hidden)]
    pub fn adjoint(
        &self,
        log_vols: &[f64],
        differentiate: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let (grid, stiffness) = (self.grid, self.stiffness(log_vols)?);
        let (matrix, rises) = self.start.rises(grid, &stiffness, self.length)?;
        let pairs = self.options.iter().zip(&self.start_prices);
        let mut by_price: Vec<f64> = pairs.map(|(w, start)| start + w.value(&rises)).collect();
        differentiate(&mut by_price)?;
        let mut by_node = vec![0.0; rises.len()];
        for (weights, slope) in self.options.iter().zip(by_price) {
            let nodes = by_node[weights.first..].iter_mut().zip(weights.of_values);
            nodes.for_each(|(sum, weight)| *sum += weight * slope);
        }
        grid.fold_ghosts(&mut by_node);
        // The matrix is its own transpose.
        matrix.solve(&mut by_node[grid.inner()]);
        let mut gradient = vec![0.0; self.knots];
        for i in grid.inner() {
            let (left, right, share) = self.shares[i];
            let by_log_vol = 2.0 * stiffness[i] * rises[i] / self.length * by_node[i];
            gradient[left] += (1.0 - share) * by_log_vol;
            gradient[right] += share * by_log_vol;
        }
        Ok(gradient)
    }

    pub(super) fn stiffness(&self, log_vols: &[f64]) -> Result<Vec<f64>> {
        if log_vols.len() != self.knots {
            return Err(Error::Inconsistent("a step needs one vol for each knot".into()));
        }
        let variance = |&log_vol: &f64| require::positive("variance", (2.0 * log_vol).exp());
        let variances: Vec<f64> = log_vols.iter().map(variance).collect::<Result<_>>()?;
        Ok(self.grid.stiffness(|node| match self.shares[node] {
            (left, right, _) if left == right => variances[left],
            (left, right, share) => {
                (2.0 * (log_vols[left] + share * (log_vols[right] - log_vols[left]))).exp()
            }
        }))
    }
}
