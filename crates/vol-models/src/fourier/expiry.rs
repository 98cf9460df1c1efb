//! All the strikes of an expiry, from one set of evaluations of the characteristic function.

use vol_core::{PricePoint, Result, require};

use super::contour::{Ray, WIDEST_ANGLE};
use super::crossings::{Crossing, Crossings};
use super::trapezoid::{Extras, Integral};
use super::{FourierModel, FourierPoint, reference_point};

const DEFAULT_TOLERANCE: f64 = 1e-12;
/// How many sectors are tried, each half as wide as the last.
const SECTORS: i32 = 6;

/// Prices the out-of-the-money options of one expiry under any [`FourierModel`].
///
/// Neighbouring strikes share a contour through their saddle points, so prices keep their relative
/// accuracy in the wings and are never negative. Range and nodes come from the model, and every sum
/// is checked against one of twice the step. A strike that fails the check is passed to
/// the model's own series or to [`reference_point`].
///
/// ```
/// use vol_models::{Heston, HestonParams, fourier::ExpiryPricer};
///
/// let model = Heston::new(HestonParams { v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.6, rho: -0.7 })?;
/// let pricer = ExpiryPricer::new(0.5, &[-0.2, 0.0, 0.2])?;
/// let (prices, gradient) = pricer.gradient(&model)?;
/// assert!(prices[0] > prices[2], "the put wing is the dearer");
/// assert!(gradient[0].iter().all(|&by_v0| by_v0 > 0.0));
/// # Ok::<(), vol_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ExpiryPricer {
    pub(super) time: f64,
    /// The log-moneyness in increasing order, and where each stood in the input.
    sorted: Vec<f64>,
    positions: Vec<usize>,
    pub(super) tolerance: f64,
}

/// Log prices and a row for each extra, in the order of the input. A log price is NaN where no sum
/// has settled, and infinite where no contour through that crossing can give it.
pub(super) struct Solution {
    pub log_prices: Vec<f64>,
    pub extras: Vec<Vec<f64>>,
}

impl ExpiryPricer {
    /// The pricer of these strikes, which may come in any order.
    ///
    /// # Errors
    /// If the time is not positive or a log-moneyness is not finite.
    pub fn new(time: f64, log_moneyness: &[f64]) -> Result<Self> {
        require::positive("time", time)?;
        for &k in log_moneyness {
            require::finite("log_moneyness", k)?;
        }
        let mut positions: Vec<usize> = (0..log_moneyness.len()).collect();
        positions.sort_by(|&a, &b| log_moneyness[a].total_cmp(&log_moneyness[b]));
        let sorted = positions.iter().map(|&i| log_moneyness[i]).collect();
        Ok(Self { time, sorted, positions, tolerance: DEFAULT_TOLERANCE })
    }

    /// The same, aiming at another relative error than 1e-12.
    ///
    /// # Errors
    /// If it is not between 1e-14 and 1e-3.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self> {
        let is_usable = (1e-14..=1e-3).contains(&tolerance);
        require::that("tolerance", tolerance, is_usable, "between 1e-14 and 1e-3")?;
        Ok(Self { tolerance, ..self })
    }

    /// The prices.
    ///
    /// # Errors
    /// If an integral does not converge.
    pub fn prices(&self, model: &dyn FourierModel) -> Result<Vec<f64>> {
        Ok(self.log_prices(model)?.into_iter().map(f64::exp).collect())
    }

    /// The logarithms of the prices, which stay finite where those underflow.
    ///
    /// # Errors
    /// As [`ExpiryPricer::prices`].
    pub fn log_prices(&self, model: &dyn FourierModel) -> Result<Vec<f64>> {
        let mut log_prices = self.solve(model, Extras::NONE).log_prices;
        let (positions, strikes) = self.unsolved(&log_prices);
        for (i, point) in positions.into_iter().zip(rescue(model, self.time, &strikes)) {
            log_prices[i] = point?.price.log_price;
        }
        Ok(log_prices)
    }

    /// Each price with its derivatives in strike and time.
    pub fn points(&self, model: &dyn FourierModel) -> Vec<Result<FourierPoint>> {
        let Solution { log_prices, extras } = self.solve(model, Extras::Derivatives);
        let mut rescued = rescue(model, self.time, &self.unsolved(&log_prices).1).into_iter();
        let mut points = vec![None; self.sorted.len()];
        for (&i, &log_moneyness) in self.positions.iter().zip(&self.sorted) {
            let price = PricePoint {
                log_moneyness,
                log_price: log_prices[i],
                relative_slope: extras[0][i],
                relative_convexity: extras[1][i],
            };
            let point = FourierPoint { price, relative_time_slope: extras[2][i] };
            points[i] = if log_prices[i].is_finite() { Some(Ok(point)) } else { rescued.next() };
        }
        points.into_iter().flatten().collect()
    }

    /// The positions and log-moneyness of the strikes that the shared contours left, in strike order.
    pub(super) fn unsolved(&self, log_prices: &[f64]) -> (Vec<usize>, Vec<f64>) {
        self.positions
            .iter()
            .zip(&self.sorted)
            .filter(|pair| !log_prices[*pair.0].is_finite())
            .unzip()
    }

    pub(super) fn solve(&self, model: &dyn FourierModel, extras: Extras) -> Solution {
        let count = self.sorted.len();
        let mut solution = Solution {
            log_prices: vec![f64::NAN; count],
            extras: vec![vec![0.0; count]; extras.count()],
        };
        let crossings = Crossings::new(model, self.time);
        let mut first = 0;
        while first < count {
            let (size, crossing) = crossings.next_group(&self.sorted[first..]);
            let group = (first..first + size).collect();
            self.solve_group(model, extras, crossing, group, &mut solution);
            first += size;
        }
        solution
    }

    /// Low strikes lean left and high strikes right. Those that can do neither try a narrower angle.
    fn solve_group(
        &self,
        model: &dyn FourierModel,
        extras: Extras,
        crossing: Crossing,
        mut open: Vec<usize>,
        solution: &mut Solution,
    ) {
        let Self { time, tolerance, ref sorted, ref positions } = *self;
        for angle in (0..SECTORS).map(|i| WIDEST_ANGLE * 0.5f64.powi(i)) {
            let [left, right] = [-angle, angle].map(|angle| Ray::new(model, time, crossing, angle));
            let left_end = open.partition_point(|&i| left.is_tame(sorted[i]));
            let right_start = open.partition_point(|&i| !right.is_tame(sorted[i]));
            let mut integrate = |members: &[usize], sector| {
                if members.is_empty() {
                    return;
                }
                let strikes: Vec<f64> = members.iter().map(|&i| sorted[i]).collect();
                let integral = Integral { model, time, extras, tolerance, crossing, sector };
                integral.solve(&strikes, &mut |member, log_price, extras| {
                    let position = positions[members[member]];
                    solution.log_prices[position] = log_price;
                    solution.extras.iter_mut().zip(extras).for_each(|(row, &x)| row[position] = x);
                });
            };
            match (left_end == open.len(), right_start == 0) {
                (true, true) => integrate(&open, (-angle, angle)),
                (false, true) => integrate(&open, (0.0, angle)),
                _ => {
                    integrate(&open[..left_end], (-angle, 0.0));
                    integrate(&open[left_end.max(right_start)..], (0.0, angle));
                }
            }
            open.retain(|&i| solution.log_prices[positions[i]].is_nan());
            if open.is_empty() {
                break;
            }
        }
    }
}

pub(super) fn rescue(
    model: &dyn FourierModel,
    time: f64,
    strikes: &[f64],
) -> Vec<Result<FourierPoint>> {
    if strikes.is_empty() {
        return Vec::new();
    }
    match model.series_points(time, strikes) {
        Some(points) if points.len() == strikes.len() => points.into_iter().map(Ok).collect(),
        _ => strikes.iter().map(|&k| reference_point(model, time, k)).collect(),
    }
}
