//! Dividends as the forwards show them.

use vol_core::american::{Dividend, EarlyExercise};
use vol_math::weighted_median;

use super::expiry::{DAYS_PER_YEAR, Expiry};
use crate::Chain;

/// Between expiries further apart than this, a dividend can't be told from a yield.
const MAX_GAP_DAYS: f64 = 100.0;
/// Later dividends are left as a yield: options that are exercised before one say little about it.
const HORIZON_DAYS: f64 = 100.0;
/// The borrow cost is read from gaps shorter than this, most of which hold no dividend.
const BORROW_GAP_DAYS: f64 = 40.0;
/// The least drop that counts, as a fraction of the spot.
const MIN_DROP: f64 = 5e-4;
/// More than this is a bad forward.
const MAX_DROP: f64 = 0.25;
/// The least drop that counts, per year of the gap.
const MIN_DROP_RATE: f64 = 0.008;
/// The least drop that counts, in standard errors.
const MIN_DROP_ERRORS: f64 = 3.0;

/// A fall in the prepaid forward from one expiry to a later one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drop {
    /// The position of the later expiry.
    pub(super) expiry: usize,
    from: f64,
    to: f64,
    amount: f64,
}

impl Drop {
    /// The dividend, paid this share of the way through the gap.
    pub(super) fn dividend(&self, share: f64) -> Dividend {
        Dividend { time: self.from + share * (self.to - self.from), amount: self.amount }
    }
}

/// The cumulative yield to an expiry.
#[derive(Clone, Copy)]
struct Level {
    expiry: usize,
    time: f64,
    value: f64,
    error: f64,
}

/// The drops that stand out from the borrow cost and the noise, and that last; and the drops before
/// the expiries in `known`, however noisy.
pub(super) fn drops(expiries: &[Expiry], spot: f64, known: &[Option<f64>]) -> Vec<Drop> {
    let mut levels = vec![Level { expiry: 0, time: 0.0, value: 0.0, error: 1e-5 }];
    for (index, expiry) in expiries.iter().enumerate() {
        if expiry.is_firm && expiry.forward_error.is_finite() {
            let (value, error) = ((spot / expiry.prepaid()).ln(), expiry.forward_error.max(1e-5));
            levels.push(Level { expiry: index, time: expiry.time, value, error });
        }
    }
    let days = |gap: &[Level]| (gap[1].time - gap[0].time) * DAYS_PER_YEAR;
    let yields: Vec<_> = levels
        .windows(2)
        .filter(|gap| days(gap) < BORROW_GAP_DAYS)
        .map(|gap| ((gap[1].value - gap[0].value) / (gap[1].time - gap[0].time), days(gap).sqrt()))
        .collect();
    let borrow = if yields.len() < 3 { None } else { weighted_median(yields) };
    let borrow = borrow.unwrap_or(0.0);
    levels.iter_mut().for_each(|level| level.value -= borrow * level.time);
    let mut lasting = levels.clone();
    make_increasing(&mut lasting);

    let drop = |(gap, lasting): (&[Level], &[Level])| {
        let (from, to, size) = (gap[0], gap[1], gap[1].value - gap[0].value);
        let least = (MIN_DROP_ERRORS * from.error.hypot(to.error))
            .max(MIN_DROP_RATE * (to.time - from.time))
            .max(MIN_DROP);
        let stands_out = days(gap) < MAX_GAP_DAYS
            && from.time * DAYS_PER_YEAR < HORIZON_DAYS
            && lasting[1].value - lasting[0].value > least;
        let amount = expiries[to.expiry].forward * size.exp_m1();
        let drop = Drop { expiry: to.expiry, from: from.time, to: to.time, amount };
        ((stands_out || known[to.expiry].is_some()) && (MIN_DROP..MAX_DROP).contains(&size))
            .then_some(drop)
    };
    levels.windows(2).zip(lasting.windows(2)).filter_map(drop).collect()
}

/// Weighted isotonic regression, by pooling adjacent violators.
fn make_increasing(levels: &mut [Level]) {
    // Each pool's mean, weight and length.
    let mut pools: Vec<(f64, f64, usize)> = Vec::new();
    for level in levels.iter() {
        let mut pool = (level.value, level.error.powi(-2), 1);
        while let Some(last) = pools.pop_if(|last| last.0 > pool.0) {
            let weight = last.1 + pool.1;
            pool = ((last.0 * last.1 + pool.0 * pool.1) / weight, weight, last.2 + pool.2);
        }
        pools.push(pool);
    }
    let means = pools.into_iter().flat_map(|pool| std::iter::repeat_n(pool.0, pool.2));
    levels.iter_mut().zip(means).for_each(|(level, mean)| level.value = mean);
}

/// Says how early exercise was treated.
pub(super) fn note(model: &EarlyExercise, chain: &Chain) -> String {
    let removed = "The early-exercise premium is removed";
    match model.dividends() {
        [first, ..] if chain.dividends.is_empty() => format!(
            "{removed}. The forwards show a dividend of about {:.2} in about {:.0} days.",
            first.amount,
            first.time * DAYS_PER_YEAR
        ),
        _ => format!("{removed}."),
    }
}
