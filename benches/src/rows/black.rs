//! Black prices and implied vols.

use std::f64::consts::FRAC_1_SQRT_2;

use implied_vol::solver::{BlackSolver, Experimental, Hybrid, Jaeckel};
use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatility, PriceBlackScholes};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use vol_core::batch::{Batch, Underlying, VolConvention};
use vol_core::{Black, OptionType};
use vol_math::simd::Level;

use super::surface::in_turns;
use crate::measure::{Comparison, Score, largest_relative_error, on_threads, time};
use crate::{Result, quantlib};

/// The rows of an option chain: few enough for a run to fit in one time slice.
pub const ROWS: usize = 4_000;
const USUAL_TOP_VOL: f64 = 0.6;
const HIGH_TOP_VOL: f64 = 2.0;
const ERROR: &str = "largest relative";

/// Options out of the money by up to four deviations, from a week to three years, in random order.
/// Their prices come from the `implied-vol` crate, so the errors do not favour us.
#[derive(Default)]
pub struct Options {
    types: Vec<OptionType>,
    forwards: Vec<f64>,
    strikes: Vec<f64>,
    times: Vec<f64>,
    vols: Vec<f64>,
    prices: Vec<f64>,
}

impl Options {
    /// With vols from 10% to 60%.
    pub fn usual(rows: usize) -> Self {
        Self::new(rows, USUAL_TOP_VOL)
    }

    fn new(rows: usize, top_vol: f64) -> Self {
        let (mut random, mut options) = (StdRng::seed_from_u64(1), Self::default());
        for _ in 0..rows {
            let (forward, vol) =
                (random.random_range(50.0..5000.0), random.random_range(0.1..top_vol));
            let time: f64 = random.random_range(0.02..3.0);
            let log_moneyness = random.random_range(-4.0..4.0) * vol * time.sqrt();
            let (option_type, strike) =
                (OptionType::out_of_the_money(log_moneyness), forward * log_moneyness.exp());
            let option = PriceBlackScholes::builder().forward(forward).strike(strike).expiry(time);
            let option = option.volatility(vol).is_call(option_type == OptionType::Call);
            options.prices.push(option.build_unchecked().calculate::<DefaultSpecialFn>());
            options.types.push(option_type);
            options.forwards.push(forward);
            options.strikes.push(strike);
            options.times.push(time);
            options.vols.push(vol);
        }
        options
    }

    /// Our implied vols, as a batch.
    pub fn batch_vols(&self, out: &mut [f64]) {
        self.batch().implied_vols(&self.prices, out).expect("one output per row");
    }

    /// Our implied vols, one at a time.
    pub fn single_vols(&self, out: &mut [f64]) {
        for (row, vol) in out.iter_mut().enumerate() {
            *vol = self.option(row).implied_vol(self.prices[row]).unwrap_or(f64::NAN);
        }
    }

    /// The implied vols of one of the `implied-vol` crate's solvers, with its input checks left out.
    pub fn peer_vols<S: BlackSolver>(&self, out: &mut [f64]) {
        for (row, vol) in out.iter_mut().enumerate() {
            let Black { option_type, forward, strike, time, .. } = self.option(row);
            let option =
                ImpliedBlackVolatility::builder().forward(forward).strike(strike).expiry(time);
            let option =
                option.option_price(self.prices[row]).is_call(option_type == OptionType::Call);
            *vol = option.build_unchecked().calculate_with::<S>().unwrap_or(f64::NAN);
        }
    }

    fn batch_prices(&self, out: &mut [f64]) {
        self.batch().prices(&self.vols, out).expect("one output per row");
    }

    fn textbook_prices(&self, out: &mut [f64]) {
        let cdf = |x: f64| 0.5 * libm::erfc(-x * FRAC_1_SQRT_2);
        for (row, price) in out.iter_mut().enumerate() {
            let Black { option_type, forward, strike, time, .. } = self.option(row);
            let (sign, total_vol) = (option_type.sign(), self.vols[row] * time.sqrt());
            let d1 = (forward / strike).ln() / total_vol + 0.5 * total_vol;
            *price = sign * (forward * cdf(sign * d1) - strike * cdf(sign * (d1 - total_vol)));
        }
    }

    fn option(&self, row: usize) -> Black {
        let (forward, strike, time) = (self.forwards[row], self.strikes[row], self.times[row]);
        Black { option_type: self.types[row], forward, strike, time, discount: 1.0 }
    }

    fn batch(&self) -> Batch<'_> {
        Batch {
            option_type: (&self.types).into(),
            underlying: Underlying::Forward {
                forward: (&self.forwards).into(),
                discount: 1.0.into(),
            },
            strike: (&self.strikes).into(),
            time: (&self.times).into(),
            convention: VolConvention::Lognormal,
        }
    }

    fn score(&self, work: fn(&Self, &mut [f64]), exact: &[f64]) -> Score {
        let mut out = vec![0.0; exact.len()];
        let (seconds, ()) = time(exact.len(), || work(self, &mut out));
        Score { seconds, error: largest_relative_error(&out, exact) }
    }

    /// The fastest solver of the `implied-vol` crate on these options.
    fn best_peer(&self) -> (String, Score) {
        let scores = [
            ("Hybrid", self.score(Self::peer_vols::<Hybrid>, &self.vols)),
            ("Jaeckel", self.score(Self::peer_vols::<Jaeckel>, &self.vols)),
            ("Experimental", self.score(Self::peer_vols::<Experimental>, &self.vols)),
        ];
        let best = scores.into_iter().min_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
        best.map(|(name, score)| (format!("implied-vol, {name}"), score)).expect("three solvers")
    }
}

fn line(
    work: String,
    ours: Score,
    (peer, theirs): (String, Score),
    target: Option<f64>,
) -> Comparison {
    Comparison { work, peer, ours, theirs, error: ERROR, target }
}

/// A line for each vector width, widest first. The target is for the one that users get.
fn on_each_level(
    work: &str,
    ours: impl Fn() -> Score,
    peer: &(String, Score),
    target: f64,
) -> Vec<Comparison> {
    let measure = |level: Level| {
        let target = (level == Level::current()).then_some(target);
        line(format!("{work}, {level}"), level.force(&ours), peer.clone(), target)
    };
    Level::available().rev().map(measure).collect()
}

pub(super) fn implied_vol() -> Result<Vec<Comparison>> {
    let (usual, high) = (Options::usual(ROWS), Options::new(ROWS, HIGH_TOP_VOL));
    let peer = usual.best_peer();
    let mut lines = on_each_level(
        "Implied vol, batch",
        || usual.score(Options::batch_vols, &usual.vols),
        &peer,
        8.0,
    );
    let single = usual.score(Options::single_vols, &usual.vols);
    lines.push(line("Implied vol, one at a time".into(), single, peer, Some(1.2)));
    let ours = high.score(Options::batch_vols, &high.vols);
    lines.push(line("Implied vol, batch, vols up to 200%".into(), ours, high.best_peer(), None));
    Ok(lines)
}

pub(super) fn implied_vol_beside_quantlib() -> Result<Vec<Comparison>> {
    let options = Options::usual(ROWS);
    let rows = (0..ROWS).map(|row| {
        let Black { option_type, forward, strike, time, .. } = options.option(row);
        serde_json::json!([
            option_type == OptionType::Call,
            forward,
            strike,
            time,
            options.prices[row]
        ])
    });
    let answer = quantlib::run("implied_vol", &rows.collect())?;
    let theirs = Score {
        seconds: answer.seconds,
        error: largest_relative_error(&answer.values, &options.vols),
    };
    let ours = options.score(Options::batch_vols, &options.vols);
    Ok(vec![line(
        "Implied vol, batch".into(),
        ours,
        ("QuantLib, from Python".into(), theirs),
        None,
    )])
}

pub(super) fn implied_vol_from_python() -> Result<Vec<Comparison>> {
    /// Python may take a fifth longer.
    const TARGET: f64 = 0.84;
    let options = Options::usual(1_000_000);
    let calls: Vec<_> = options.types.iter().map(|&kind| kind == OptionType::Call).collect();
    let Options { forwards, strikes, times, prices, vols, .. } = &options;
    let columns = serde_json::json!([calls, forwards, strikes, times, prices]);
    let answer = quantlib::run("python_package", &columns)
        .map_err(|_| "the Python side failed; it needs `pip install .`")?;
    let ours =
        Score { seconds: answer.seconds, error: largest_relative_error(&answer.values, vols) };
    let rust = ("our Rust batch".into(), options.score(Options::batch_vols, vols));
    Ok(vec![line("Implied vol, a million from Python".into(), ours, rust, Some(TARGET))])
}

pub(super) fn price() -> Result<Vec<Comparison>> {
    let options = Options::usual(ROWS);
    let peer =
        ("textbook formula, libm".into(), options.score(Options::textbook_prices, &options.prices));
    Ok(on_each_level(
        "Black price, batch",
        || options.score(Options::batch_prices, &options.prices),
        &peer,
        6.0,
    ))
}

pub(super) fn threads() -> Result<Vec<Comparison>> {
    let options = Options::usual(64 * ROWS);
    let compare = |name: &str, work: fn(&Options, &mut [f64]), exact: &[f64]| {
        let score = |threads| on_threads(threads, || options.score(work, exact));
        let [one, two] = in_turns([1, 2], score)?;
        Ok(line(
            format!("{name}, batch, two threads"),
            two,
            ("ours on one thread".into(), one),
            Some(1.8),
        ))
    };
    [
        compare("Implied vol", Options::batch_vols, &options.vols),
        compare("Black price", Options::batch_prices, &options.prices),
    ]
    .into_iter()
    .collect()
}
