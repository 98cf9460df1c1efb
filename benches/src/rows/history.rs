//! The Kalman filter, and histories on two threads.

use std::fmt::Write;

use rand::{RngExt, SeedableRng, rngs::StdRng};
use vol_core::{Silent, Surface};
use volsmith::HistoryOptions;
use volsmith::calib::kalman::{Filter, Noise, Snapshot, VolQuote};
use volsmith::param::{CarrWu, CarrWuForm, CarrWuParams};

use crate::measure::{Comparison, Score, largest_error, on_threads, time};
use crate::{Result, quantlib};

/// The size of Carr and Wu's weekly sample.
const WEEKS: u32 = 573;
const TIMES: [f64; 8] = [0.08, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0];
const NOISE: Noise = Noise { state: [0.1, 0.1, 0.1, 0.1, 0.2, 0.4], quote: 0.01 };
const DAYS: u32 = 28;

/// Each week's `ln v`, and its 40 quotes. Shocks are uniform, with unit variance.
fn simulate(form: CarrWuForm) -> Result<(Vec<f64>, Vec<Snapshot>)> {
    let mut random = StdRng::seed_from_u64(1);
    let mut shock = || f64::sqrt(12.0) * (random.random::<f64>() - 0.5);
    let w = if form == CarrWuForm::Srv { 0.1 } else { 0.7 };
    let mut state = [1.2, 0.06, w, 0.3, 0.5, 0.04].map(f64::ln);
    let (mut truths, mut snapshots) = (Vec::new(), Vec::new());
    for week in 0..WEEKS {
        (0..6).for_each(|i| state[i] += NOISE.state[i] * shock() / f64::sqrt(52.0));
        let params = CarrWuParams::from_array(state.map(f64::exp));
        let surface = CarrWu::new(form, CarrWuParams { rho: state[4].tanh(), ..params })?;
        let mut quotes = Vec::new();
        for time in TIMES {
            for log_moneyness in [-0.3, -0.15, 0.0, 0.15, 0.3].map(|k| k * time.sqrt()) {
                let vol = surface.vol(time, log_moneyness)? * (NOISE.quote * shock()).exp();
                quotes.push(VolQuote::new(time, log_moneyness, vol));
            }
        }
        truths.push(state[5]);
        snapshots.push(Snapshot::new(f64::from(week) / 52.0, quotes));
    }
    Ok((truths, snapshots))
}

pub(super) fn filter() -> Result<Vec<Comparison>> {
    let line = |form: CarrWuForm| {
        let (truths, snapshots) = simulate(form)?;
        let (seconds, filtered) = time(1, || Filter::new(form, &snapshots)?.run(&NOISE));
        let dates = filtered?.dates;
        let found: Vec<_> = dates.iter().map(|date| date.state[5]).collect();
        let points: Vec<_> =
            snapshots[0].quotes.iter().map(|q| [q.time, q.log_moneyness]).collect();
        let vols = |week: &Snapshot| week.quotes.iter().map(|quote| quote.vol).collect::<Vec<_>>();
        let vols: Vec<_> = snapshots.iter().map(vols).collect();
        let input =
            serde_json::json!([form, dates[0].state, NOISE.state, NOISE.quote, points, vols]);
        let answer = quantlib::run("kalman", &input)?;
        Ok(Comparison {
            work: format!("{form} Kalman filter, {WEEKS} dates of 40 vols"),
            peer: "the plain filter in NumPy".into(),
            ours: Score { seconds, error: largest_error(&found, &truths) },
            theirs: Score {
                seconds: answer.seconds,
                error: largest_error(&answer.values, &truths),
            },
            error: "largest in ln v",
            target: None,
        })
    };
    [CarrWuForm::Srv, CarrWuForm::Lnv].into_iter().map(line).collect()
}

/// The sample chain on each day of February, from reading to the files of each date.
pub(super) fn threads() -> Result<Vec<Comparison>> {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/data/chain.csv");
    let (sample, folder) = (std::fs::read_to_string(sample)?, tempfile::tempdir()?);
    let (header, rows) = sample.split_once('\n').ok_or("the sample is empty")?;
    let mut text = format!("{header}\n");
    for day in 1..=DAYS {
        write!(text, "{}", rows.replace("2025-03-14", &format!("2025-02-{day:02}")))?;
    }
    let files = [folder.path().join("days.csv")];
    std::fs::write(&files[0], text)?;
    let mut options = HistoryOptions::default();
    (options.out, options.refit) = (Some(folder.path().join("out")), true);
    let score = || -> Result<Score> {
        let (seconds, history) =
            time(DAYS as usize, || volsmith::history(&files, &options, &Silent));
        let inside: Vec<_> =
            history?.rows().iter().map(|row| row.value("inside").unwrap_or(f64::NAN)).collect();
        Ok(Score { seconds, error: largest_error(&inside, &[1.0; DAYS as usize]) })
    };
    Ok(vec![Comparison {
        work: "A date of a history, two threads".into(),
        peer: "ourselves on one".into(),
        ours: on_threads(2, score)??,
        theirs: score()?,
        error: "worst share outside",
        target: Some(1.8),
    }])
}
