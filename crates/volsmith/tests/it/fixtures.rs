//! Files that a release has saved must load, and give the same values, for ever.
//!
//! `tests/data/saved` has a file of each kind, and beside it the values that it gave when it was
//! written. They show that nothing changed, not that a model is right. Never rewrite one. To add
//! those of a new model, which touches no other:
//!
//! ```text
//! VOLSMITH_WRITE_FIXTURES=1 cargo test -p volsmith --test it fixtures
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;
use volsmith::core::Silent;
use volsmith::local::LsvOptions;
use volsmith::models::{Heston, HestonParams};
use volsmith::{FitOptions, FittedSurface, Leverage, Model, Result, Strike};

use crate::fitting::{fitted, market};

/// Processors and maths libraries round differently, and some surfaces are found by quadrature.
const RELATIVE_TOLERANCE: f64 = 1e-8;

fn folder() -> PathBuf {
    "tests/data/saved".into()
}

/// Checks the fixture `name`: its `values` are the recorded ones, and a newer format is refused.
fn check(name: &str, write: impl Fn(&Path) -> Result<()>, values: fn(&Path) -> Result<Vec<f64>>) {
    let [file, record] = ["json", "values"].map(|kind| folder().join(format!("{name}.{kind}")));
    let read = |path| fs::read_to_string(path).unwrap_or_else(|cause| panic!("{name}: {cause}"));
    let found = || values(&file).unwrap_or_else(|error| panic!("{name}: {error}"));
    if !file.exists() {
        let asked = std::env::var_os("VOLSMITH_WRITE_FIXTURES").is_some();
        assert!(asked, "{name} has no fixture: run this test with VOLSMITH_WRITE_FIXTURES=1");
        write(&file).unwrap_or_else(|error| panic!("{name}: {error}"));
        // One line for each file keeps the folder small.
        fs::write(&file, format!("{}\n", read(&file).parse::<Value>().unwrap())).unwrap();
        fs::write(&record, format!("{}\n", Value::from(found()))).unwrap();
    }
    let (found, expected) = (found(), serde_json::from_str::<Vec<f64>>(&read(&record)).unwrap());
    assert_eq!(found.len(), expected.len(), "{name}");
    for (found, expected) in found.into_iter().zip(expected) {
        let close = (found - expected).abs() <= RELATIVE_TOLERANCE * expected.abs();
        assert!(close, "{name} gives {found}, but gave {expected}");
    }

    let mut newer: Value = read(&file).parse().unwrap();
    newer["version"] = 1000.into();
    let scratch = tempfile::NamedTempFile::new().unwrap();
    fs::write(&scratch, newer.to_string()).unwrap();
    assert!(values(scratch.path()).unwrap_err().to_string().contains("upgrade"), "{name}");
}

/// Before, on, between and after the expiries, and within and beyond the strikes.
const POINTS: [(f64, f64); 5] = [(0.1, 0.02), (0.25, -0.1), (0.5, 0.3), (0.77, 0.13), (1.5, -0.3)];

fn surface_values(file: &Path) -> Result<Vec<f64>> {
    let (surface, mut values) = (FittedSurface::load(file)?, Vec::new());
    for (time, k) in POINTS {
        let at = surface.at(time, Strike::LogMoneyness(k))?;
        values.extend([at.forward, at.discount, at.vol]);
    }
    Ok(values)
}

#[test]
fn the_surface_of_every_model() {
    Model::all().par_iter().map(Model::name).for_each(|name| {
        let fit = || volsmith::fit_market(&market(), &FitOptions::for_model(name)?);
        check(name, |file| fit()?.surface().save(file), surface_values);
    });
}

/// The sample chain has what a ready market lacks: dates, a root and settlement times.
#[test]
fn a_surface_with_dates_and_early_exercise() {
    let write = |file: &Path| {
        let (mut read, mut options) = (volsmith::ReadOptions::default(), FitOptions::default());
        read.exercise = Some(volsmith::Exercise::American);
        options.prepare.max_days = Some(40.0);
        let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/chain.csv");
        volsmith::fit(&volsmith::Chain::read_with(&[sample], &read)?, &options)?
            .surface()
            .save(file)
    };
    check("dated-american", write, |file| {
        let expiry = "2025-04-01".parse::<volsmith::Expiry>()?;
        let at = FittedSurface::load(file)?.at(expiry, 5100.0)?;
        Ok(vec![at.time, at.forward, at.vol, at.put.price])
    });
}

#[test]
fn the_leverage_function() {
    let write = |file: &Path| {
        let params = HestonParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.3, rho: -0.5 };
        let mut options = LsvOptions::default();
        options.resolution = 0.25;
        let fit = fitted(&market());
        fit.surface().leverage(Heston::new(params)?, 0.25, &options, &Silent)?.save(file)
    };
    check("leverage", write, |file| {
        let leverage = Leverage::load(file)?;
        let model = leverage.model();
        let mut values = vec![model.horizon(), leverage.repricing().worst];
        for (time, k) in [(0.01, 0.0), (0.1, -0.08), (0.25, 0.1)] {
            values.extend(model.leverage().variances(time, &[k])?);
        }
        Ok(values)
    });
}

#[test]
fn no_file_is_believed_about_its_verdict() {
    Model::all().par_iter().map(Model::name).for_each(|name| {
        // A missing file is reported by the test of its values.
        let Ok(text) = fs::read_to_string(folder().join(format!("{name}.json"))) else { return };
        let Ok(mut saved) = text.parse::<Value>() else { return };
        let honest = saved["verdict"]["evidence"].clone();
        saved["verdict"]["evidence"] =
            if honest == "proved" { "violated" } else { "proved" }.into();
        let loaded = FittedSurface::from_json(&saved.to_string()).unwrap();
        assert_eq!(loaded.verdict().as_str(), honest, "{name}");
    });
}

#[test]
fn the_swaption_cube() {
    let write = |file: &Path| {
        let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/swaptions.csv");
        volsmith::cube(&volsmith::CubeQuotes::read(sample)?, &Default::default())?.cube().save(file)
    };
    check("cube", write, |file| {
        let cube = volsmith::Cube::load(file)?;
        let points = [(0.25, 2.0, 0.02), (1.7, 6.0, 0.035), (40.0, 40.0, 0.025)].into_iter();
        points
            .map(|(time, tenor, strike)| Ok(cube.smile(time, tenor, None)?.normal_vol(strike)?.0))
            .collect()
    });
}
