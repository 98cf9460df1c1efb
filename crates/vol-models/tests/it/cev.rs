//! The CEV model.

use proptest::prelude::*;
use vol_core::OptionType::{Call, Put};
use vol_core::{Smile, Surface, normalised};
use vol_models::monte_carlo::MonteCarlo;
use vol_models::{Cev, CevParams};

use crate::table::rows;

fn cev(sigma: f64, beta: f64) -> Cev {
    Cev::new(CevParams { sigma, beta }).unwrap()
}

#[test]
fn every_reference_value_is_met_in_relative_terms() {
    for row in rows(include_str!("../data/cev.csv")) {
        let model = cev(row.number("sigma"), row.number("beta"));
        let smile = model.smile(row.number("forward"), row.number("expiry")).unwrap();
        let strike = row.number("strike");
        for (name, found) in [
            ("call", smile.price(Call, strike).unwrap()),
            ("put", smile.price(Put, strike).unwrap()),
            ("mean", smile.mean()),
            ("prob_absorbed", smile.absorption_probability()),
            ("density", smile.density(strike).unwrap()),
        ] {
            let expected = row.number(name);
            assert!(
                (found - expected).abs() <= 1e-12 * expected + 1e-300,
                "{name} {found}: {row:?}"
            );
        }
    }
}

#[test]
fn it_tends_to_black_as_beta_nears_one() {
    for gap in [0.0, 1e-15, 1e-12, 1e-8, 1e-4].into_iter().flat_map(|gap| [gap, -gap]) {
        for (time, k) in [(0.001, -0.5), (0.001, 0.0), (1.0, 0.3), (30.0, -3.0), (30.0, 3.0)] {
            let vol = cev(0.2, 1.0 + gap).vol(time, k).unwrap();
            let first_order = 0.2 * (1.0 + 0.5 * gap * k);
            assert!((vol - first_order).abs() < 1e-13 + gap * gap, "{gap} {time} {k}: {vol}");
        }
    }
}

#[test]
fn hagan_and_woodward_are_close_at_a_small_total_vol() {
    for (beta, k) in [(0.0, -0.25), (0.5, 0.0), (0.5, 0.25), (1.5, -0.2)] {
        let model = cev(0.25, beta);
        let expansion = model.smile(1.0, 0.25).unwrap().hagan_woodward_vol(f64::exp(k)).unwrap();
        assert!((expansion - model.vol(0.25, k).unwrap()).abs() < 5e-5);
    }
}

#[test]
fn exact_draws_give_the_prices() {
    for beta in [-1.0, 0.5, 1.0 - 1e-9, 1.0, 2.0] {
        let smile = cev(0.4 * 50f64.powf(1.0 - beta), beta).smile(50.0, 3.0).unwrap();
        let strikes = [20.0, 35.0, 49.0];
        let estimates = smile.simulated_prices(&strikes, &MonteCarlo::new(50_000)).unwrap();
        for (strike, estimate) in strikes.into_iter().zip(estimates) {
            let error = estimate.value - smile.price(Put, strike).unwrap();
            assert!(error.abs() < 4.0 * estimate.standard_error, "{beta} {strike}: {error}");
        }
    }
}

proptest! {
    #[test]
    fn greeks_are_derivatives_of_the_price(beta in -3.0..3.0, strike in 1.2..3.0, is_call: bool) {
        let (sigma, kind) = (0.4 * 2f64.powf(1.0 - beta), if is_call { Call } else { Put });
        let price = |s, f, t| cev(s, beta).smile(f, t).unwrap().price(kind, strike).unwrap();
        let greeks = cev(sigma, beta).smile(2.0, 1.5).unwrap().greeks(kind, strike).unwrap();
        let h = 1e-4;
        let (down, up) = (price(sigma, 2.0 - h, 1.5), price(sigma, 2.0 + h, 1.5));
        prop_assert!((greeks.delta - (up - down) / (2.0 * h)).abs() < 1e-7);
        prop_assert!((greeks.gamma - (up - 2.0 * greeks.price + down) / (h * h)).abs() < 1e-5);
        let ageing = price(sigma, 2.0, 1.5 - h) - price(sigma, 2.0, 1.5 + h);
        prop_assert!((greeks.theta - ageing / (2.0 * h)).abs() < 1e-7);
        let rise = price(sigma * (1.0 + h), 2.0, 1.5) - price(sigma * (1.0 - h), 2.0, 1.5);
        prop_assert!((greeks.vega * sigma - rise / (2.0 * h)).abs() < 1e-7);
    }

    #[test]
    fn the_surface_has_its_own_derivatives(beta in -6.0..3.0, time in 0.01..5.0, k in -0.5..0.4) {
        let (model, h) = (cev(0.25, beta), 1e-5);
        let point = model.point(time, k).unwrap();
        let w = |time, k| model.total_variance(time, k).unwrap();
        prop_assert!((point.smile.slope - (w(time, k + h) - w(time, k - h)) / (2.0 * h)).abs() < 1e-6);
        prop_assert!((point.time_slope - (w(time + h, k) - w(time - h, k)) / (2.0 * h)).abs() < 1e-6);
        let put = model.smile(1.0, time).unwrap().price(Put, f64::exp(k)).unwrap();
        let black = normalised::price(k, w(time, k).sqrt()) + f64::exp_m1(k).max(0.0);
        prop_assert!((put - black).abs() < 1e-13);
    }
}

#[test]
fn gradients_are_differences_of_log_prices() {
    let strikes = [-1.5, -0.2, 0.0, 1e-5, 0.3, 1.0];
    // At 0.5, 0.75 and 1.5 the order is whole, and at 1 it is infinite.
    for beta in [-3.0, 0.0, 0.5, 0.75, 0.999, 1.0 - 1e-12, 1.0, 1.0 + 1e-7, 1.5, 3.0] {
        for (sigma, time) in [(0.2, 0.01), (0.2, 1.0), (0.6, 5.0), (1.5, 10.0)] {
            let smile = |sigma, beta| cev(sigma, beta).smile(1.2, time).unwrap();
            let found = smile(sigma, beta).log_price_gradients(&strikes).unwrap();
            for (k, (log_price, gradient)) in strikes.into_iter().zip(found) {
                let at =
                    |a: f64, b: f64| smile(sigma + a, beta + b).price_point(k).unwrap().log_price;
                assert!((log_price - at(0.0, 0.0)).abs() < 1e-13 * (1.0 + log_price.abs()));
                for (slope, (a, b)) in gradient.into_iter().zip([(1e-4, 0.0), (0.0, 1e-4)]) {
                    let rise = |n: f64| at(n * a, n * b) - at(-n * a, -n * b);
                    let expected = (8.0 * rise(1.0) - rise(2.0)) / 12e-4;
                    let is_close = (slope - expected).abs() < 1e-8 * (1.0 + expected.abs());
                    assert!(is_close, "{slope} against {expected}: {sigma} {beta} {time} {k}");
                }
            }
        }
    }
}
