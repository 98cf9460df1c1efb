//! The strikes of the finite differences, and the curve between and beyond them.
//!
//! Prices at the nodes are the coefficients of a cubic B-spline in strike whose Greville points are
//! the nodes (Schoenberg 1967). That keeps convexity, order in time and put-call parity, and gives a
//! continuous density. Beyond the nodes prices follow a power law with the same exponent at all
//! times, which the steps use as their boundary condition.

use serde::{Deserialize, Serialize};
use vol_core::{Result, require};
use vol_math::tridiagonal::Tridiagonal;

/// Nodes at each end whose values follow from the power law.
pub(super) const GHOSTS: usize = 2;
const MAX_NODES: f64 = 20_000.0;
const MAX_LOG_MONEYNESS: f64 = 60.0;
/// A power law falls by at most `e` to this over one side of the grid, which keeps it in range.
const MAX_LOG_FALL: f64 = 150.0;

/// A grid with nodes at the log-moneyness values `scale × sinh(n × spacing)`, for whole `n`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GridShape {
    /// The least log-moneyness to cover, from −60 to below zero.
    pub lowest: f64,
    /// The greatest, from above zero to 60.
    pub highest: f64,
    /// The log-moneyness within which the nodes are evenly spaced.
    pub scale: f64,
    /// The distance between nodes over their distance from the money, in the wings; at most 0.2.
    pub spacing: f64,
    /// The tails beyond the grid are those of a single step with this total variance.
    pub tail_variance: f64,
}

impl GridShape {
    /// How many cells lie between the money and this log-moneyness, with its sign.
    pub fn position(&self, log_moneyness: f64) -> f64 {
        (log_moneyness / self.scale).asinh() / self.spacing
    }
}

#[derive(Clone, Debug)]
pub(super) struct Grid {
    pub shape: GridShape,
    /// The spline's knots: node `i` is the mean of the knots `i`, `i + 1` and `i + 2`.
    knots: Vec<f64>,
    /// Strikes over the forward. One is exactly 1.
    pub nodes: Vec<f64>,
    pub logs: Vec<f64>,
    pub origin: usize,
    /// The power law's exponents below and above the money.
    pub exponents: [f64; 2],
    /// One over the distance from each node to the next.
    conductances: Vec<f64>,
    /// For the lowest and highest nodes, a ghost's value over that of its inner neighbour.
    ghost_ratios: [[f64; GHOSTS]; 2],
}

/// How the values at four nodes make a value between them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weights {
    pub first: usize,
    pub of_values: [f64; 4],
    /// The weights of the slopes of the three cells, in the slope.
    pub of_slopes: [f64; 3],
    /// The weights of the two middle nodes' masses, in the density.
    pub of_masses: [f64; 2],
    /// The strike, which stops at the edge of the grid.
    pub strike: f64,
    /// The log-moneyness beyond that edge; zero inside.
    pub excess: f64,
}

impl Grid {
    pub(super) fn new(shape: GridShape) -> Result<Self> {
        let GridShape { lowest, highest, scale, spacing, tail_variance } = shape;
        let is_near = |k: f64| k > 0.0 && k <= MAX_LOG_MONEYNESS;
        require::that("lowest", lowest, is_near(-lowest), "from -60 to below zero")?;
        require::that("highest", highest, is_near(highest), "above zero and at most 60")?;
        require::that("scale", scale, (1e-6..=10.0).contains(&scale), "from 1e-6 to 10")?;
        require::positive("tail_variance", tail_variance)?;
        let [below, above] = [-lowest, highest].map(|k| shape.position(k).ceil() + GHOSTS as f64);
        let is_usable = spacing > 0.0 && spacing <= 0.2 && below + above <= MAX_NODES;
        require::that("spacing", spacing, is_usable, "at most 0.2, and give at most 20000 nodes")?;

        let (origin, count) = (below as usize, (below + above) as usize + 1);
        let knot = |i: usize| (scale * (spacing * (i as f64 - below - 1.0)).sinh()).exp();
        let mut knots: Vec<f64> = (0..count + 2).map(knot).collect();
        let mean = |three: &[f64]| three.iter().sum::<f64>() / 3.0;
        let centre = mean(&knots[origin..origin + 3]);
        knots.iter_mut().for_each(|knot| *knot /= centre);
        let mut nodes: Vec<f64> = knots.windows(3).map(mean).collect();
        nodes[origin] = 1.0;
        let logs: Vec<f64> = nodes.iter().map(|node| node.ln()).collect();

        let last = count - 1;
        let power = ((0.25 + 2.0 / tail_variance).sqrt() - 0.5)
            .min(MAX_LOG_FALL / logs[last].max(-logs[0]));
        let exponents = [1.0 + power, -power];
        let ratio = |side: usize, ghost: usize, inner: usize| {
            (exponents[side] * (logs[ghost] - logs[inner])).exp()
        };
        let ghost_ratios = [
            [ratio(0, 1, 2), ratio(0, 0, 1)],
            [ratio(1, last - 1, last - 2), ratio(1, last, last - 1)],
        ];
        let conductances = nodes.windows(2).map(|pair| 1.0 / (pair[1] - pair[0])).collect();
        Ok(Self { shape, knots, nodes, logs, origin, exponents, conductances, ghost_ratios })
    }

    /// The nodes that the steps solve for.
    pub(super) fn inner(&self) -> std::ops::Range<usize> {
        GHOSTS..self.nodes.len() - GHOSTS
    }

    /// Each node's mass per unit rise of its price in a year, given its local variance.
    pub(super) fn stiffness(&self, variance: impl Fn(usize) -> f64) -> Vec<f64> {
        let (x, mut stiffness) = (&self.nodes, vec![0.0; self.nodes.len()]);
        for i in self.inner() {
            stiffness[i] = (x[i + 1] - x[i - 1]) / (variance(i) * x[i] * x[i]);
        }
        stiffness
    }

    /// The matrix that turns a step's rises in price at the inner nodes into the masses before it.
    pub(super) fn implicit(&self, stiffness: &[f64], length: f64) -> Result<Tridiagonal> {
        let (inner, links) = (self.inner(), &self.conductances);
        let lower: Vec<f64> = inner.clone().map(|i| -links[i - 1]).collect();
        let upper: Vec<f64> = inner.clone().map(|i| -links[i]).collect();
        let mut diagonal: Vec<f64> =
            inner.map(|i| stiffness[i] / length + links[i - 1] + links[i]).collect();
        let last = diagonal.len() - 1;
        diagonal[0] += lower[0] * self.ghost_ratios[0][0];
        diagonal[last] += upper[last] * self.ghost_ratios[1][0];
        Tridiagonal::factor(&lower, &diagonal, &upper).ok_or_else(|| {
            vol_core::Error::NoSolution(format!("a step of {length} years overflows"))
        })
    }

    /// Sets the ghost rows of a matrix with a row per node.
    pub(super) fn fill_ghosts(&self, values: &mut [f64], columns: usize) {
        let last = self.nodes.len() - 1;
        for (ghost, column) in (0..GHOSTS).flat_map(|g| (0..columns).map(move |c| (g, c))) {
            let at = |node: usize| node * columns + column;
            let (low, high) = (GHOSTS - 1 - ghost, last - GHOSTS + 1 + ghost);
            values[at(low)] = self.ghost_ratios[0][ghost] * values[at(low + 1)];
            values[at(high)] = self.ghost_ratios[1][ghost] * values[at(high - 1)];
        }
    }

    /// The transpose of [`Grid::fill_ghosts`], for one column: passes the ghosts' weights inward.
    pub(super) fn fold_ghosts(&self, weights: &mut [f64]) {
        let last = self.nodes.len() - 1;
        for ghost in (0..GHOSTS).rev() {
            let (low, high) = (GHOSTS - 1 - ghost, last - GHOSTS + 1 + ghost);
            weights[low + 1] += self.ghost_ratios[0][ghost] * weights[low];
            weights[high - 1] += self.ghost_ratios[1][ghost] * weights[high];
        }
    }

    /// The slope of `values` from a node to the next.
    pub(super) fn slope(&self, values: &[f64], cell: usize) -> f64 {
        (values[cell + 1] - values[cell]) * self.conductances[cell]
    }

    /// The B-splines at this log-moneyness, by de Boor's recurrence.
    pub(super) fn weights(&self, log_moneyness: f64) -> Weights {
        let (t, wanted) = (&self.knots, log_moneyness.exp());
        let last = t.len() - 4;
        let strike = wanted.clamp(t[2], t[last + 1]);
        let excess = if strike == wanted { 0.0 } else { log_moneyness - strike.ln() };
        let j = (t.partition_point(|&knot| knot <= strike) - 1).min(last);
        let (mut basis, mut lower_degrees) = ([1.0, 0.0, 0.0, 0.0], [[0.0; 4]; 3]);
        for degree in 1..=3 {
            lower_degrees[degree - 1] = basis;
            let mut carried = 0.0;
            for r in 0..degree {
                let (left, right) = (t[j + 1 + r - degree], t[j + 1 + r]);
                let share = basis[r] / (right - left);
                basis[r] = carried + (right - strike) * share;
                carried = (strike - left) * share;
            }
            basis[degree] = carried;
        }
        let [_, linear, quadratic] = lower_degrees;
        Weights {
            first: j - 2,
            of_values: basis,
            of_slopes: [quadratic[0], quadratic[1], quadratic[2]],
            of_masses: [0, 1].map(|r| 2.0 * linear[r] / (t[j + 1 + r] - t[j - 1 + r])),
            strike,
            excess,
        }
    }
}

impl Weights {
    pub(super) fn value(&self, values: &[f64]) -> f64 {
        self.of_values.iter().zip(&values[self.first..]).map(|(weight, value)| weight * value).sum()
    }
}
