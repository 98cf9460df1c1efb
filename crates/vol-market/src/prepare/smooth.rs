//! Smoothing noisy values along the expiries.

use super::parity::Estimate;

/// An observation this many standard errors from the path counts a quarter.
const OUTLIER_ERRORS: f64 = 3.0;
const ROUNDS: usize = 6;

/// One point of a random walk.
#[derive(Clone, Copy, Debug)]
pub(super) struct Station {
    /// The variance of the walk's step from the point before.
    pub(super) step_variance: f64,
    pub(super) seen: Estimate,
    /// Whether it may be an outlier.
    pub(super) is_doubtful: bool,
}

/// The most likely path of a random walk from `start`, discounting doubtful points that disagree
/// with all the others.
pub(super) fn random_walk(start: Estimate, stations: &[Station]) -> Vec<f64> {
    let mut seen: Vec<_> = stations.iter().map(|station| station.seen).collect();
    for _ in 0..ROUNDS {
        let others = from_others(start, stations, &seen);
        for ((seen, station), others) in seen.iter_mut().zip(stations).zip(others) {
            if station.is_doubtful && seen.precision > 0.0 {
                let variance = station.seen.precision.recip() + others.precision.recip();
                let excess = (seen.value - others.value).powi(2) / OUTLIER_ERRORS.powi(2);
                // Beyond the limit, the error grows with the disagreement.
                let added = (excess - variance).max(0.0) * excess / variance;
                seen.precision = (station.seen.precision.recip() + added).recip();
            }
        }
    }
    let others = from_others(start, stations, &seen);
    others.into_iter().zip(seen).map(|(others, seen)| combine(others, seen).value).collect()
}

/// What the other points say about each one: a Kalman filter from each end.
fn from_others(start: Estimate, stations: &[Station], seen: &[Estimate]) -> Vec<Estimate> {
    let step = |from: Estimate, station: &Station| Estimate {
        precision: from.precision / (1.0 + from.precision * station.step_variance),
        ..from
    };
    let (mut belief, mut beliefs) = (start, Vec::with_capacity(seen.len()));
    for (station, &seen) in stations.iter().zip(seen) {
        beliefs.push(step(belief, station));
        belief = combine(step(belief, station), seen);
    }
    belief = Estimate::UNKNOWN;
    for ((earlier, station), &seen) in beliefs.iter_mut().zip(stations).zip(seen).rev() {
        *earlier = combine(*earlier, belief);
        belief = step(combine(belief, seen), station);
    }
    beliefs
}

/// Two independent beliefs as one.
pub(super) fn combine(a: Estimate, b: Estimate) -> Estimate {
    let precision = a.precision + b.precision;
    if precision == 0.0 {
        return a;
    }
    Estimate { value: (a.value * a.precision + b.value * b.precision) / precision, precision }
}
