//! The mixture as the engine sees it.
//!
//! Each term has seven parameters. Its weight and its strike factor `1 + shift` are taken relative
//! to the first term's, which removes the two equalities that they must meet.

use vol_core::Result;
use vol_core::american::Dividend;
use vol_math::dual::{Dual, Scalar};
use vol_param::{Mixture, MixtureParams, MixtureSection, MixtureTerm};

use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Values, Variable};

pub(super) const MAX_TERMS: usize = 5;
const PER_TERM: usize = 7;
/// Calendar order is imposed from this share of the first expiry to this multiple of the last.
const TIME_RANGE: (f64, f64) = (0.015, 2.2);
/// The ratio of each of those times to the one before.
const TIME_STEP: f64 = 1.4;
const FINE_TIME_STEP: f64 = 1.07;
/// The range of the rate at which a short vol fades.
const DECAYS: (f64, f64) = (1e-3, 300.0);
/// At each, strikes lie at the hyperbolic sines of these many steps of this size, in deviations.
const STRIKES: (i32, f64) = (16, 0.3);
/// A watched place compares its time with this share of it.
const JUST_BEFORE: f64 = 0.999;
/// The least growth of a price, as [`growth`] measures it. A flat surface has 0.1 or more.
const LEAST_GROWTH: f64 = 2e-3;
/// A place with more growth than this is left out of the constraints.
const AMPLE_GROWTH: f64 = 0.06;

pub(super) struct Terms {
    count: usize,
    dividends: Vec<Dividend>,
    /// The mean vol at the money.
    vol: f64,
    times: Vec<f64>,
    max_decay: f64,
    pub(super) is_ordered: bool,
    /// More times and log-moneynesses at which calendar order is imposed.
    pub(super) watched: Vec<(f64, f64)>,
}

impl Terms {
    pub(super) fn new(count: usize, dividends: Vec<Dividend>, expiries: &[ExpiryQuotes]) -> Self {
        let vol = expiries.iter().map(|e| e.mid_vol_at(0.0)).sum::<f64>() / expiries.len() as f64;
        let times = ladder(
            TIME_RANGE.0 * expiries[0].time(),
            TIME_RANGE.1 * expiries[expiries.len() - 1].time(),
            TIME_STEP,
        );
        Self {
            count,
            dividends,
            vol,
            times,
            max_decay: DECAYS.1,
            is_ordered: false,
            watched: Vec::new(),
        }
    }

    /// Imposes calendar order at many more times.
    pub(super) fn refine_times(&mut self) {
        self.times = ladder(self.times[0], self.times[self.times.len() - 1], FINE_TIME_STEP);
    }

    /// Lets the short vols fade only so slowly that each term's total variance rises at those times.
    pub(super) fn limit_decay(&mut self) {
        self.max_decay = (0.5 / self.times[self.times.len() - 1]).max(DECAYS.0);
    }

    /// Starts in calendar order, whose wilder terms lie lower, level and higher.
    pub(super) fn starts(&self) -> [Vec<f64>; 3] {
        [0.5, 0.0, -0.5].map(|lean| {
            let term = |i: usize| {
                let (rank, vol) = (i as f64, self.vol * 0.7 * 1.8_f64.powi(i as i32));
                [0.3_f64.powf(rank), (lean * rank * self.vol).exp(), 0.3, vol, 0.5, vol, 1.0]
            };
            (0..self.count).flat_map(term).collect()
        })
    }

    pub(super) fn mixture(&self, parameters: &[f64]) -> Result<Mixture> {
        Mixture::new(MixtureParams { terms: terms(parameters), dividends: self.dividends.clone() })
    }

    /// `None` if the mixture has another number of terms.
    pub(super) fn parameters_of(&self, mixture: &Mixture) -> Option<Vec<f64>> {
        let terms = &mixture.params().terms;
        let relative = |t: &MixtureTerm| {
            let (weight, factor) =
                (t.weight / terms[0].weight, (1.0 + t.shift) / (1.0 + terms[0].shift));
            [weight, factor, t.shift_time, t.short_vol, t.decay, t.long_vol, t.vol_time]
        };
        (terms.len() == self.count).then(|| terms.iter().flat_map(relative).collect())
    }

    fn prices<const N: usize>(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        values: &mut Values,
    ) {
        let terms = dual_terms::<N>(parameters);
        let section = MixtureSection::new(&terms, &self.dividends, expiry.time().into());
        for (i, &k) in expiry.log_moneyness().iter().enumerate() {
            let price = section.price(k).1.exp();
            values.set(i, price.value, &price.gradient);
        }
    }

    /// The places of least growth at each time, and the watched ones.
    fn tight_places(&self, parameters: &[f64]) -> Vec<([f64; 2], f64)> {
        let terms = terms(parameters);
        let watched = self.watched.iter().map(|&(time, k)| ([JUST_BEFORE * time, time], k));
        let mut places: Vec<_> = watched.collect();
        for &times in self.times.array_windows() {
            let (growth, deviation) =
                (growth(&terms, times), (self.vol * times[1].sqrt()).min(1.0));
            let at = |i: i32| deviation * (STRIKES.1 * f64::from(i)).sinh();
            let row: Vec<_> = (-STRIKES.0..=STRIKES.0).map(at).map(|k| (k, growth(k))).collect();
            for (i, &(k, value)) in row.iter().enumerate() {
                let near = &row[i.saturating_sub(1)..row.len().min(i + 2)];
                if value < 2.0 * LEAST_GROWTH
                    || value < AMPLE_GROWTH && near.iter().all(|p| p.1 >= value)
                {
                    places.push((times, k));
                }
            }
        }
        places
    }

    fn calendar<const N: usize>(&self, parameters: &[f64], constraints: &mut Inequalities) {
        let terms = dual_terms::<N>(parameters);
        for run in self.tight_places(parameters).chunk_by(|a, b| a.0 == b.0) {
            let growth = growth(&terms, run[0].0);
            for value in run.iter().map(|place| growth(place.1)) {
                constraints.push(value.value - LEAST_GROWTH, &value.gradient[..parameters.len()]);
            }
        }
    }
}

impl Model for Terms {
    const OUTPUT: Output = Output::Price;

    fn variables(&self) -> Vec<Variable> {
        let term = |i: usize| {
            let [weights, factors] = if i == 0 { [1.0, 1.0] } else { [1e4, 20.0] };
            let ranges = [
                ("relative_weight", 1.0 / weights, weights, 1.0),
                ("relative_factor", 1.0 / factors, factors, 1.0),
                ("shift_time", 1e-3, 100.0, 1.0),
                ("short_vol", 0.02 * self.vol, 30.0 * self.vol, self.vol),
                ("decay", DECAYS.0, self.max_decay, 1.0),
                ("long_vol", 0.02 * self.vol, 30.0 * self.vol, self.vol),
                ("vol_time", 1e-3, 100.0, 1.0),
            ];
            ranges.map(|(name, lower, upper, scale)| {
                Variable::new(format!("{name}_{}", i + 1), lower, upper).scale(scale)
            })
        };
        (0..self.count).flat_map(term).collect()
    }

    fn evaluate(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        values: &mut Values,
    ) -> Result<()> {
        match self.count {
            _ if !values.wants_gradient() => self.prices::<0>(parameters, expiry, values),
            ..=3 => self.prices::<{ 3 * PER_TERM }>(parameters, expiry, values),
            _ => self.prices::<{ MAX_TERMS * PER_TERM }>(parameters, expiry, values),
        }
        Ok(())
    }

    fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
        match self.count {
            _ if !self.is_ordered => {}
            ..=3 => self.calendar::<{ 3 * PER_TERM }>(parameters, constraints),
            _ => self.calendar::<{ MAX_TERMS * PER_TERM }>(parameters, constraints),
        }
    }
}

/// Times in a constant ratio, from `start` to the first that reaches `end`.
fn ladder(start: f64, end: f64, ratio: f64) -> Vec<f64> {
    std::iter::successors(Some(start), |&time| (time < end).then_some(ratio * time)).collect()
}

fn terms<T: Scalar>(parameters: &[T]) -> Vec<MixtureTerm<T>> {
    let (rows, zero) = (parameters.as_chunks::<PER_TERM>().0, T::from(0.0));
    let total = rows.iter().fold(zero, |sum, row| sum + row[0]);
    let mean_factor = rows.iter().fold(zero, |sum, row| sum + row[0] * row[1]) / total;
    let term =
        |&[weight, factor, shift_time, short_vol, decay, long_vol, vol_time]: &[T; PER_TERM]| {
            let (weight, shift) = (weight / total, factor / mean_factor - 1.0);
            MixtureTerm { weight, shift, shift_time, short_vol, decay, long_vol, vol_time }
        };
    rows.iter().map(term).collect()
}

/// The terms, with derivatives in the first `N` parameters.
fn dual_terms<const N: usize>(parameters: &[f64]) -> Vec<MixtureTerm<Dual<N>>> {
    let variable = |(i, &value): (usize, &f64)| Dual {
        value,
        gradient: std::array::from_fn(|j| if i == j { 1.0 } else { 0.0 }),
    };
    terms(&parameters.iter().enumerate().map(variable).collect::<Vec<_>>())
}

/// The rise of the log price per unit of log time, scaled to stay near one far from the money.
fn growth<T: Scalar>(terms: &[MixtureTerm<T>], times: [f64; 2]) -> impl Fn(f64) -> T + use<T> {
    let sections = times.map(|time| MixtureSection::new(terms, &[], time.into()));
    let span = (times[1] / times[0]).ln();
    move |k| {
        let [early, late] = sections.each_ref().map(|section| section.price(k).1 - k.min(0.0));
        (late - early) / (((early + late) * -0.5 + 1.0) * span)
    }
}

#[cfg(test)]
mod tests {
    use vol_core::{Market, Slice};

    use super::*;
    use crate::Settings;
    use crate::engine::assert_jacobian;

    #[test]
    fn gradients_match_differences() {
        let vols = [60.0, 90.0, 99.0, 101.0, 130.0].map(|strike| (strike, 0.2, 0.21));
        let market = Market::new(vec![Slice::from_vols(0.7, 100.0, 1.0, vols).unwrap()]).unwrap();
        let (expiries, _) = ExpiryQuotes::all(&market, &Settings::default(), 1).unwrap();
        for count in [2, 4] {
            let model = Terms::new(count, vec![Dividend { time: 0.3, amount: 0.02 }], &expiries);
            assert_jacobian(&model, &model.starts()[0], &expiries[0], 1e-5);
        }
    }
}
