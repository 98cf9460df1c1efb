//! The default surface: fitting it, refitting it and reading vols from it.

use std::process::{Command, Stdio};

use vol_core::{Market, Surface};
use volsmith::calib::{Fitter, Settings, SplineFitter};
use volsmith::{Chain, FitOptions};
use volsurf::smile::{SmileSection, SviSmile};
use volsurf::surface::{PiecewiseSurface, VolSurface};
use volsurf::types::{Strike, Tenor};

use crate::Result;
use crate::chains::{mid_vols, paths, share_outside};
use crate::measure::{Comparison, Score, time};

const OUTSIDE: &str = "share outside the spread";

/// `volsurf`'s SVI smile of each expiry, where it finds one.
pub(super) fn svi_smiles(market: &Market) -> Vec<Option<SviSmile>> {
    let fit = |slice: &vol_core::Slice| {
        SviSmile::calibrate(slice.forward, slice.time, &mid_vols(slice)).ok()
    };
    market.slices.iter().map(fit).collect()
}

pub(super) fn svi_vol(
    market: &Market,
    smiles: &[Option<SviSmile>],
    expiry: usize,
    log_moneyness: f64,
) -> Option<f64> {
    let strike = Strike(market.slices[expiry].forward * log_moneyness.exp());
    Some(smiles[expiry].as_ref()?.vol(strike).ok()?.0)
}

fn outside(market: &Market, surface: &dyn Surface) -> f64 {
    share_outside(market, |expiry, k| surface.vol(market.slices[expiry].time, k).ok())
}

fn first_fit() -> Result<volsmith::Fit> {
    Ok(volsmith::fit(&Chain::read(&paths()[0])?, &FitOptions::default())?)
}

/// The whole `volsmith fit` process, files included, beside `volsurf` fitting our vols in memory.
pub fn process() -> Result<Vec<Comparison>> {
    let folder = std::env::current_exe()?.with_file_name("");
    let program = folder.join(format!("volsmith{}", std::env::consts::EXE_SUFFIX));
    if !program.exists() {
        return Err("this row runs the program: `cargo build --release` first".into());
    }
    let fit = first_fit()?;
    let market = fit.market();
    let mut command = Command::new(program);
    command.arg("fit").arg(&paths()[0]).args(["--no-report", "--threads", "1", "--out"]);
    command.arg(folder.join("bench-out")).stdout(Stdio::null());
    let (seconds, status) = time(1, || command.status());
    if !status?.success() {
        return Err("`volsmith fit` failed".into());
    }
    let (their_seconds, smiles) = time(1, || svi_smiles(market));
    Ok(vec![Comparison {
        work: format!("The whole `fit` process, {} expiries", market.slices.len()),
        peer: "volsurf, SVI per expiry".into(),
        ours: Score { seconds, error: outside(market, fit.surface().model_surface()) },
        theirs: Score {
            seconds: their_seconds,
            error: share_outside(market, |j, k| svi_vol(market, &smiles, j, k)),
        },
        error: OUTSIDE,
        target: Some(8.0),
    }])
}

/// Vols at 200 strikes of 50 times between the expiries. Each side starts from strikes.
pub fn vols() -> Result<Vec<Comparison>> {
    let fit = first_fit()?;
    let (market, surface) = (fit.market(), fit.surface().model_surface());
    let smiles = svi_smiles(market);
    let their_error = share_outside(market, |j, k| svi_vol(market, &smiles, j, k));
    let fitted = market.slices.iter().zip(smiles);
    let (tenors, smiles): (Vec<f64>, _) = fitted
        .filter_map(|(slice, smile)| Some((slice.time, Box::new(smile?) as Box<dyn SmileSection>)))
        .unzip();
    let (first, last) = (tenors[0], tenors[tenors.len() - 1]);
    let theirs = PiecewiseSurface::new(tenors, smiles)?;
    let times: Vec<f64> =
        (0..50).map(|i| first * (last / first).powf((f64::from(i) + 0.5) / 50.0)).collect();
    let strikes: Vec<f64> =
        (0..200).map(|i| market.slices[0].forward * (0.7 + 0.003 * f64::from(i))).collect();
    let count = times.len() * strikes.len();

    let (seconds, answers) = time(count, || -> Result<Vec<f64>> {
        let mut vols = Vec::with_capacity(count);
        for &time in &times {
            let forward = fit.surface().curve().at(time)?.forward;
            let log_moneyness: Vec<f64> =
                strikes.iter().map(|strike| (strike / forward).ln()).collect();
            vols.extend(
                surface
                    .total_variances(time, &log_moneyness)?
                    .into_iter()
                    .map(|w| (w / time).sqrt()),
            );
        }
        Ok(vols)
    });
    answers?;
    let (their_seconds, _) = time(count, || {
        let points = times
            .iter()
            .flat_map(|&time| strikes.iter().map(move |&strike| (Tenor(time), Strike(strike))));
        points
            .map(|(time, strike)| theirs.black_vol(time, strike).map_or(f64::NAN, |vol| vol.0))
            .collect::<Vec<_>>()
    });
    Ok(vec![Comparison {
        work: "Vol from a fitted surface, batch".into(),
        peer: "volsurf, piecewise SVI".into(),
        ours: Score { seconds, error: outside(market, surface) },
        theirs: Score { seconds: their_seconds, error: their_error },
        error: OUTSIDE,
        target: Some(2.0),
    }])
}

/// The fastest score of each of two sides, which take turns: a shared machine's speed drifts from
/// one second to the next.
pub(super) fn in_turns<T: Copy>(
    sides: [T; 2],
    score: impl Fn(T) -> Result<Score>,
) -> Result<[Score; 2]> {
    const TURNS: usize = 5;
    let mut fastest = [score(sides[0])?, score(sides[1])?];
    for side in (2..2 * TURNS).map(|turn| turn % 2) {
        let latest = score(sides[side])?;
        if latest.seconds < fastest[side].seconds {
            fastest[side] = latest;
        }
    }
    Ok(fastest)
}

/// The spline fitter alone, from a prior and from nothing, after every vol has risen by 0.2% of itself.
pub fn refit() -> Result<Vec<Comparison>> {
    let (fitter, settings, mut market) =
        (SplineFitter::default(), Settings::default(), first_fit()?.market().clone());
    let prior = fitter.fit(&market, &settings)?.surface;
    for quote in market.slices.iter_mut().flat_map(|slice| &mut slice.quotes) {
        for vol in [&mut quote.bid_vol, &mut quote.ask_vol].into_iter().flatten() {
            *vol *= 1.002;
        }
    }
    let score = |prior| -> Result<Score> {
        let (seconds, fit) = time(1, || fitter.fit_from(&market, &settings, prior));
        Ok(Score { seconds, error: outside(&market, &fit?.surface) })
    };
    let [ours, theirs] = in_turns([Some(&prior), None], score)?;
    Ok(vec![Comparison {
        work: "Spline refit from a prior".into(),
        peer: "our own cold fit".into(),
        ours,
        theirs,
        error: OUTSIDE,
        target: Some(2.0),
    }])
}
