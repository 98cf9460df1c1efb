//! What holds for every model with a characteristic function.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_core::{OptionType, Surface};
use vol_models::fourier::{ExpiryPricer, reference_point};
use vol_models::heston::{Bates, HestonPiece, PiecewiseHeston, PiecewiseHestonParams};
use vol_models::levy::{Cgmy, Kou, Meixner, Merton, Nig, VarianceGamma};
use vol_models::{FourierModel, Heston, Parametric};

use crate::reference_prices::{Model, build};

/// The model of this kind at a point of the unit cube, which maps to wide ranges of its parameters.
fn anywhere(kind: usize, u: [f64; 13]) -> Box<dyn Model> {
    let line = |i: usize, low: f64, high: f64| low + u[i] * (high - low);
    let log = |i: usize, low: f64, high: f64| line(i, low.ln(), high.ln()).exp();
    let piece = |i: usize, end: f64| HestonPiece {
        end,
        kappa: log(i, 0.01, 30.0),
        theta: log(i + 1, 0.002, 1.0),
        xi: log(i + 2, 0.01, 5.0),
        rho: line(i + 3, -0.98, 0.9),
    };
    let (v0, HestonPiece { kappa, theta, xi, rho, .. }) = (log(0, 0.001, 1.0), piece(1, 0.0));
    let (sigma, intensity) = (log(0, 0.03, 1.0), log(5, 0.01, 10.0));
    let (mean, deviation) = (line(6, -0.5, 0.2), log(7, 0.03, 0.6));
    let (up, down) = (log(1, 2.0, 100.0), log(2, 0.5, 100.0));
    match kind {
        0 => Box::new(build::<Heston>(&[v0, kappa, theta, xi, rho])),
        1 => Box::new(build::<Bates>(&[v0, kappa, theta, xi, rho, intensity, mean, deviation])),
        2 => Box::new(build::<Merton>(&[sigma, intensity, mean, deviation])),
        3 => Box::new(build::<Kou>(&[sigma, intensity, u[3], up, down])),
        4 => Box::new(build::<VarianceGamma>(&[0.5 * sigma, log(1, 0.01, 2.0), mean])),
        5 => Box::new(build::<Nig>(&[0.5 * (up + down), 0.5 * (down - up), log(3, 0.02, 3.0)])),
        6 => Box::new(build::<Cgmy>(&[log(0, 0.01, 2.0), down, up, line(3, 0.0, 1.8)])),
        7 => {
            Box::new(build::<Meixner>(&[log(0, 0.02, 1.5), line(1, -3.0, 1.0), log(2, 0.05, 10.0)]))
        }
        _ => {
            let pieces = vec![piece(1, 0.05), piece(5, 1.0), piece(9, 3.0)];
            Box::new(PiecewiseHeston::new(PiecewiseHestonParams { v0, pieces }).unwrap())
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn shared_contours_agree_with_the_reference_from_a_day_to_thirty_years(
        kind in 0..9usize,
        u in prop::array::uniform13(0.0..1.0),
        log_time in -5.9..3.4f64,
    ) {
        let (model, time) = (anywhere(kind, u), log_time.exp());
        let strikes: Vec<f64> = (-12..=12).map(|i| 0.05 * f64::from(i) * (0.5 + time.sqrt())).collect();
        let pricer = ExpiryPricer::new(time, &strikes).unwrap();
        let log_prices = pricer.log_prices(&*model).unwrap_or_else(|e| panic!("{e} {model:?}"));
        for (i, point) in pricer.points(&*model).into_iter().enumerate() {
            let (k, point) = (strikes[i], point.unwrap_or_else(|e| panic!("{e} {model:?}")));
            let expected = reference_point(&*model, time, k);
            let expected = expected.unwrap_or_else(|e| panic!("{e} {model:?}")).price.log_price;
            let error = (log_prices[i] - expected).abs();
            prop_assert!(error < 1e-8 && error * expected.exp() < 1e-10 * k.exp().max(1.0),
                "{error:e} at {time} and {k}, log price {expected}, in {model:?}");
            // A density far below the price is lost in rounding.
            prop_assert!(point.price.relative_convexity > -1e-6 && point.relative_time_slope > -1e-6,
                "{point:?} at {time} in {model:?}");
        }
    }
}

#[test]
fn surfaces_have_the_derivatives_that_they_report() {
    for kind in 0..9 {
        let model = anywhere(kind, [0.55; 13]);
        for (time, k) in [(0.3, -0.3), (0.7, 0.0), (2.0, 0.4)] {
            let (point, h) = (model.point(time, k).unwrap(), 1e-4);
            let w = |dt: f64, dk: f64| model.total_variance(time + dt, k + dk).unwrap();
            let curvature = (w(0.0, h) - 2.0 * w(0.0, 0.0) + w(0.0, -h)) / (h * h);
            assert!((point.smile.slope - (w(0.0, h) - w(0.0, -h)) / (2.0 * h)).abs() < 1e-7);
            assert!((point.smile.curvature - curvature).abs() < 1e-4, "{model:?}");
            assert!((point.time_slope - (w(h, 0.0) - w(-h, 0.0)) / (2.0 * h)).abs() < 1e-7);
        }
    }
}

#[test]
fn the_series_over_jumps_has_the_derivatives_of_the_integral() {
    let model: Bates = build(&[0.04, 1.5, 0.05, 0.6, -0.7, 0.8, -0.1, 0.15]);
    let strikes = [0.3, -0.05, 0.0, 0.02, -0.6];
    let integrals = ExpiryPricer::new(0.5, &strikes).unwrap().points(&model);
    for (series, integral) in model.series_points(0.5, &strikes).unwrap().into_iter().zip(integrals)
    {
        let [series, integral] = [series, integral.unwrap()].map(|point| {
            let price = point.price;
            [
                price.log_price,
                price.relative_slope,
                price.relative_convexity,
                point.relative_time_slope,
            ]
        });
        assert!(
            (0..4).all(|i| (series[i] / integral[i] - 1.0).abs() < 1e-9),
            "{series:?} {integral:?}"
        );
    }
}

#[test]
fn a_one_day_call_that_only_a_rare_jump_reaches_has_its_price() {
    let (model, time, k) = (build::<Merton>(&[0.1, 0.01, -0.3, 0.04]), 1.0 / 365.0, 0.09);
    // One jump outweighs none, and two, by many orders of magnitude.
    let (expected, growth) = (0.01 * time, f64::exp(-0.3 + 0.0008));
    let log_forward = growth.ln() - expected * (growth - 1.0);
    let black = vol_core::normalised::price(k - log_forward, (0.01 * time + 0.0016).sqrt());
    let exact = expected * (log_forward - expected).exp() * black;
    assert!((model.price(OptionType::Call, time, k).unwrap() / exact - 1.0).abs() < 1e-9);
}

#[test]
fn greeks_are_differences_of_the_price() {
    let model: Bates = build(&[0.04, 1.5, 0.05, 0.6, -0.7, 0.3, -0.1, 0.15]);
    for option_type in [OptionType::Call, OptionType::Put] {
        for strike in [0.8, 1.0, 1.1] {
            let price = |forward: f64, time: f64| {
                forward * model.price(option_type, time, f64::ln(strike / forward)).unwrap()
            };
            let (greeks, h) = (model.greeks(option_type, 0.5, strike.ln()).unwrap(), 1e-4);
            let (down, up) = (price(1.0 - h, 0.5), price(1.0 + h, 0.5));
            assert!((greeks.delta - (up - down) / (2.0 * h)).abs() < 1e-6);
            assert!((greeks.gamma - (up - 2.0 * greeks.price + down) / (h * h)).abs() < 1e-4);
            let theta = (price(1.0, 0.5 - h) - price(1.0, 0.5 + h)) / (2.0 * h);
            assert!((greeks.theta - theta).abs() < 1e-8);
        }
    }
}

#[test]
fn a_bad_strike_fails_alone_and_bad_input_is_named() {
    let model: Heston = build(&[0.04, 1.5, 0.05, 0.6, -0.7]);
    let points = model.points(1.0, &[0.0, f64::NAN, 0.1]);
    assert_eq!(points.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, false, true]);
    assert!(model.points(0.0, &[]).is_empty() && model.points(1.0, &[]).is_empty());
    assert!(model.vol(0.0, 0.0).unwrap_err().to_string().starts_with("time must be"));
    assert!(model.with_values(&[0.1]).unwrap_err().to_string().contains("v0, kappa"));
    let saved = serde_json::to_string(&model).unwrap();
    assert_eq!(serde_json::from_str::<Heston>(&saved).unwrap(), model);
    let error = serde_json::from_str::<Heston>(&saved.replace("-0.7", "-1.7")).unwrap_err();
    assert!(error.to_string().starts_with("rho must be"));
}

#[test]
fn extreme_points_give_a_price_or_an_error() {
    for kind in 0..9 {
        let model = anywhere(kind, [0.55; 13]);
        for time in [1e-300, 1e-9, 1e3, 1e300] {
            for k in [-1e300, -30.0, 0.0, 30.0, 1e300] {
                if let Ok(prices) = ExpiryPricer::new(time, &[k]).unwrap().prices(&*model) {
                    let ceiling = k.exp().min(1.0) * (1.0 + 1e-9);
                    assert!(
                        (0.0..=ceiling).contains(&prices[0]),
                        "{prices:?} {time} {k} {model:?}"
                    );
                }
            }
        }
    }
}
