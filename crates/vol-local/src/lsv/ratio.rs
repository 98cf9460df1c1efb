//! Leverage as the ratio of the market's local vol to Heston's, at equal quantiles.

use vol_core::{Result, Surface};
use vol_math::special::inverse_normal_cdf;

use super::{Period, Task};
use crate::dupire::deviation_range;
use crate::local_vol::interpolate;

/// Heston's local vol is read within this many deviations, and held flat beyond.
const MATCHED_DEVIATIONS: f64 = 3.5;
const POINTS_PER_SIDE: i32 = 12;

pub(super) fn calibrate(task: &Task) -> Result<Vec<Period>> {
    task.run(|_, from, to, squares| {
        let time = 0.5 * (from + to);
        let market = Quantiles::of(task.surface, time)?;
        let heston = Quantiles::of(&task.heston, time)?;
        let overall = task.heston.mean_variance(time);
        for (square, &k) in squares.iter_mut().zip(&task.axis.nodes) {
            let score = interpolate(&market.log_moneyness, &market.scores, k);
            *square *= overall / interpolate(&heston.scores, &heston.local_variances, score);
        }
        Ok(())
    })
}

/// Points of one smile.
struct Quantiles {
    log_moneyness: Vec<f64>,
    /// `N⁻¹` of the distribution function.
    scores: Vec<f64>,
    local_variances: Vec<f64>,
}

impl Quantiles {
    fn of(surface: &dyn Surface, time: f64) -> Result<Self> {
        let (lowest, highest) = deviation_range(surface, time, MATCHED_DEVIATIONS)?;
        let node = |i: i32| {
            let share = f64::from(i.abs()) / f64::from(POINTS_PER_SIDE);
            share * (0.2 + 0.8 * share) * if i < 0 { lowest } else { highest }
        };
        let log_moneyness: Vec<f64> = (-POINTS_PER_SIDE..=POINTS_PER_SIDE).map(node).collect();
        let (mut scores, mut local_variances) = (Vec::new(), Vec::new());
        for point in surface.points(time, &log_moneyness) {
            let point = point?;
            local_variances.push(point.local_vol()?.powi(2));
            scores.push(inverse_normal_cdf(point.smile.cdf()));
        }
        Ok(Self { log_moneyness, scores, local_variances })
    }
}
