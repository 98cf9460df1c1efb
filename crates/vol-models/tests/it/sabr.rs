//! SABR's expansions, its density equation and its extensions.

use proptest::prelude::*;
use vol_core::OptionType::{self, Call, Put};
use vol_core::{Black, NormalVol, Smile, Surface, normalised};
use vol_math::simd::Level;
use vol_models::monte_carlo::{Estimate, MonteCarlo};
use vol_models::sabr::{
    ArbitrageFreeSabr, DynamicSabr, DynamicSabrParams, Formula, LambdaSabr, LambdaSabrParams,
    PiecewiseSabr, PiecewiseSabrParams, SabrPiece, SabrSmile,
};
use vol_models::{Cev, CevParams, Sabr, SabrParams};

use crate::table::rows;

const FORMULAS: [Formula; 4] =
    [Formula::Lognormal, Formula::Obloj, Formula::Normal, Formula::NormalBeta0];

fn sabr([alpha, beta, rho, nu]: [f64; 4], shift: f64) -> Sabr {
    Sabr::new(SabrParams { alpha, beta, rho, nu, shift }).unwrap()
}

#[test]
fn every_reference_vol_is_met() {
    for row in rows(include_str!("../data/sabr.csv")) {
        let model =
            sabr(["alpha", "beta", "rho", "nu"].map(|x| row.number(x)), row.number("shift"));
        let formula = row.text("formula").parse().unwrap();
        let smile = model.smile(formula, row.number("forward"), row.number("expiry")).unwrap();
        let vol = smile.vol(row.number("strike")).unwrap();
        assert!((vol / row.number("vol") - 1.0).abs() < 1e-14, "{vol}: {row:?}");
    }
}

#[test]
fn obloj_has_the_exact_short_expiry_limit() {
    let [alpha, beta, rho, nu] = [0.3, 0.4, -0.3, 0.6];
    let smile = sabr([alpha, beta, rho, nu], 0.0).smile(Formula::Obloj, 1.0, 1e-14).unwrap();
    for strike in [0.01, 0.5, 0.99, 4.0] {
        let z = nu * (1.0 - f64::powf(strike, 1.0 - beta)) / (alpha * (1.0 - beta));
        let x = (((1.0 - 2.0 * rho * z + z * z).sqrt() + z - rho) / (1.0 - rho)).ln();
        assert!((smile.vol(strike).unwrap() + nu * strike.ln() / x).abs() < 1e-13);
    }
}

proptest! {
    #[test]
    fn greeks_and_density_are_derivatives_of_the_price(
        formula in 0..4usize, beta in 0.01..0.99, rho in -0.9..0.9, nu in 0.01..1.0, strike in 0.6..1.5,
    ) {
        let formula = FORMULAS[formula];
        let params = [0.25, if formula == Formula::NormalBeta0 { 0.0 } else { beta }, rho, nu];
        let smile = |params, f, t| -> SabrSmile { sabr(params, 0.2).smile(formula, f, t).unwrap() };
        let price = |params, f, t, k| smile(params, f, t).price(Put, k).unwrap();
        let (here, h) = (smile(params, 1.0, 2.0), 1e-4);
        let greeks = here.greeks(Put, strike).unwrap();
        let slope = |f: &dyn Fn(f64) -> f64| (f(h) - f(-h)) / (2.0 * h);
        let bend = |f: &dyn Fn(f64) -> f64| (f(h) - 2.0 * f(0.0) + f(-h)) / (h * h);
        let moved = |d: f64| price(params, 1.0 + d, 2.0, strike);
        prop_assert!((greeks.delta - slope(&moved)).abs() < 1e-6);
        prop_assert!((greeks.gamma - bend(&moved)).abs() < 1e-5);
        prop_assert!((greeks.theta + slope(&|d| price(params, 1.0, 2.0 + d, strike))).abs() < 1e-7);
        let density = bend(&|d| price(params, 1.0, 2.0, strike + d));
        prop_assert!((here.density(strike).unwrap() - density).abs() < 1e-5);
        let nudged = |i: usize, d: f64| std::array::from_fn(|j| params[j] + d * f64::from(i == j));
        for i in (0..4).filter(|&i| i != 1 || formula != Formula::NormalBeta0) {
            let expected = slope(&|d| price(nudged(i, d), 1.0, 2.0, strike));
            prop_assert!((greeks.gradient[i] - expected).abs() < 1e-6);
        }
        let link = rho * nu / 1.2f64.powf(params[1]);
        let together = slope(&|d| price(nudged(0, link * d), 1.0 + d, 2.0, strike));
        prop_assert!((greeks.bartlett_delta - together).abs() < 1e-6);
        if !formula.is_normal() {
            let point = here.point(((strike + 0.2) / 1.2).ln()).unwrap();
            prop_assert!((point.density() / (strike + 0.2) - density).abs() < 1e-5);
        }
    }

    #[test]
    fn alpha_comes_back_from_the_vol_at_the_money(
        formula in 0..4usize, beta in 0.0..=1.0, rho in -0.9..0.9, nu in 0.0..0.8, time in 0.01..5.0,
    ) {
        let formula = FORMULAS[formula];
        let beta: f64 = if formula == Formula::NormalBeta0 { 0.0 } else { beta };
        let alpha = 0.2 * 0.04f64.powf(1.0 - beta);
        let smile = |alpha| sabr([alpha, beta, rho, nu], 0.05).smile(formula, -0.01, time).unwrap();
        let found = smile(1.0).with_atm_vol(smile(alpha).vol(-0.01).unwrap()).unwrap();
        prop_assert!((found.model().params().alpha / alpha - 1.0).abs() < 1e-13);
    }
}

#[test]
fn the_expansion_says_where_it_fails_and_the_density_equation_mends_it() {
    let smile = sabr([0.05, 0.5, -0.2, 0.5], 0.0).smile(Formula::Lognormal, 0.03, 15.0).unwrap();
    let edge = smile.failing_strikes()[0].unwrap();
    assert!(smile.density(0.99 * edge).unwrap() < 0.0 && smile.density(1.01 * edge).unwrap() > 0.0);
    let law = ArbitrageFreeSabr::new(&smile).unwrap();
    let puts: Vec<f64> = (0..300).map(|i| law.price(Put, 2e-4 * f64::from(i)).unwrap()).collect();
    assert!(puts[0] == 0.0 && puts.windows(3).all(|p| p[0] + p[2] > 2.0 * p[1]));
    assert!((law.price(Call, 0.02).unwrap() - law.price(Put, 0.02).unwrap() - 0.01).abs() < 1e-12);

    let calm = sabr([0.2, 1.0, -0.3, 0.3], 0.0).smile(Formula::Lognormal, 1.0, 0.5).unwrap();
    assert_eq!(calm.failing_strikes(), [None, None]);
    let wild = sabr([0.3, 1.0, -0.95, 2.0], 0.0).smile(Formula::Lognormal, 1.0, 10.0).unwrap();
    assert!(wild.vol(1.0).unwrap_err().to_string().contains("expansion fails at strike 1"));
}

#[test]
fn the_density_equation_is_cev_without_vol_of_vol() {
    for beta in [0.0, 0.3, 0.7, 1.0] {
        let smile = sabr([0.4, beta, 0.0, 0.0], 0.0).smile(Formula::Lognormal, 1.0, 4.0).unwrap();
        let law = ArbitrageFreeSabr::new(&smile).unwrap();
        let exact = Cev::new(CevParams { sigma: 0.4, beta }).unwrap().smile(1.0, 4.0).unwrap();
        for strike in [0.1, 0.6, 1.0, 2.5] {
            let error = law.price(Put, strike).unwrap() - exact.price(Put, strike).unwrap();
            assert!(error.abs() < 5e-5, "{beta} {strike}: {error}");
        }
        assert!((law.absorption_probability() - exact.absorption_probability()).abs() < 2e-4);
    }
}

#[test]
fn the_density_equation_agrees_with_the_expansion_at_a_short_expiry() {
    for (formula, params) in
        [(Formula::NormalBeta0, [0.01, 0.0, 0.4, 0.5]), (Formula::Obloj, [0.05, 0.5, -0.4, 0.5])]
    {
        let smile = sabr(params, 0.04).smile(formula, -0.002, 0.04).unwrap();
        let law = ArbitrageFreeSabr::new(&smile).unwrap();
        for strike in [-0.006, -0.002, 0.002] {
            let option_type = OptionType::out_of_the_money(strike + 0.002);
            let option = Black { option_type, forward: -0.002, strike, time: 0.04, discount: 1.0 };
            let price = law.price(option_type, strike).unwrap();
            let NormalVol(vol) = option.implied_normal_vol(price).unwrap();
            assert!((vol - smile.normal_vol(strike).unwrap().0).abs() < 5e-6, "{strike}: {vol}");
        }
    }
}

fn reverting(lambda: f64, nu: f64) -> LambdaSabr {
    let params = LambdaSabrParams { alpha: 0.2, beta: 0.7, rho: -0.4, nu, lambda, theta: 0.25 };
    LambdaSabr::new(params).unwrap()
}

fn dynamic(rho_decay: f64, nu_decay: f64) -> DynamicSabr {
    let params =
        DynamicSabrParams { alpha: 0.2, beta: 0.7, rho: -0.4, nu: 0.5, rho_decay, nu_decay };
    DynamicSabr::new(params).unwrap()
}

fn stepped(beta: f64, rows: [[f64; 4]; 2]) -> PiecewiseSabr {
    let pieces = rows.map(|[end, alpha, rho, nu]| SabrPiece { end, alpha, rho, nu }).into();
    PiecewiseSabr::new(PiecewiseSabrParams { beta, pieces }).unwrap()
}

#[test]
fn effective_parameters_match_a_separate_integration_and_keep_constants() {
    let steps = stepped(0.5, [[0.5, 0.2, -0.2, 0.8], [1.0, 0.24, -0.6, 0.4]]);
    let level = stepped(0.7, [[0.3, 0.2, -0.4, 0.5], [0.6, 0.2, -0.4, 0.5]]);
    for (model, expected) in [
        (reverting(1.0, 0.5).effective(1.0), [0.21915316, -0.40530989, 0.35610680]),
        (steps.effective(1.0), [0.21567173, -0.23792096, 0.80746937]),
        (reverting(0.0, 0.5).effective(7.0), [0.2, -0.4, 0.5]),
        (reverting(0.0, 0.0).effective(7.0), [0.2, 0.0, 0.0]),
        (dynamic(0.0, 0.0).effective(7.0), [0.2, -0.4, 0.5]),
        (level.effective(7.0), [0.2, -0.4, 0.5]),
    ] {
        let SabrParams { alpha, rho, nu, .. } = model.unwrap().params();
        for (found, expected) in [alpha, rho, nu].into_iter().zip(expected) {
            assert!((found - expected).abs() < 1e-6, "{found} against {expected}");
        }
    }
    assert!((reverting(1e6, 0.5).vol(10.0, 0.0).unwrap() - 0.25).abs() < 1e-3);
}

#[test]
fn each_model_is_close_to_its_own_simulation() {
    const STRIKES: [f64; 3] = [-0.15, 0.0, 0.15];
    let check = |model: &dyn Surface, estimates: Vec<Estimate>| {
        for (k, estimate) in STRIKES.into_iter().zip(estimates) {
            let vol = normalised::implied_total_vol(k, estimate.value).unwrap();
            let noise = estimate.standard_error / normalised::vega(k, vol);
            let error = model.vol(1.0, k).unwrap() - vol;
            assert!(error.abs() < 1e-3 + 3.0 * noise, "{k}: {error} with noise {noise}");
            let h = 1e-5;
            let w = |time| model.total_variance(time, k).unwrap();
            let slope = (w(0.8 + h) - w(0.8 - h)) / (2.0 * h);
            assert!((model.point(0.8, k).unwrap().time_slope - slope).abs() < 1e-6);
        }
    };
    macro_rules! check {
        ($($model:expr),+) => {$(
            let estimates = $model.simulated_prices(1.0, &STRIKES, 40, &MonteCarlo::new(200_000));
            check(&$model, estimates.unwrap());
        )+};
    }
    let steps = stepped(0.5, [[0.5, 0.2, -0.2, 0.5], [1.0, 0.26, -0.6, 0.3]]);
    check!(sabr([0.2, 0.7, -0.4, 0.4], 0.0), reverting(1.0, 0.5), dynamic(0.5, 1.0), steps);
}

#[test]
fn a_batch_has_the_vols_and_gradients_of_dual_numbers() {
    let distances = [0.0, 1e-12, 1e-5, 3e-3, 6e-3, 0.015, 0.03, 0.1, 0.5, 1.5];
    let strikes: Vec<f64> =
        distances.iter().flat_map(|k| [-k, *k]).map(|k| 0.04 * f64::exp(k) - 0.01).collect();
    let count = strikes.len();
    for (formula, level) in FORMULAS.iter().flat_map(|&f| Level::available().map(move |l| (f, l))) {
        for [beta, rho, nu] in [[0.5, -0.3, 0.4], [1.0, 0.999, 1.5], [0.0, -0.95, 0.0]] {
            let beta = if formula == Formula::NormalBeta0 { 0.0 } else { beta };
            let model = sabr([0.2 * f64::powf(0.04, 1.0 - beta), beta, rho, nu], 0.01);
            let smile = model.smile(formula, 0.03, 0.8).unwrap();
            let (mut vols, mut gradient) = (vec![0.0; count], vec![0.0; 4 * count]);
            level.force(|| smile.fill_vols(&strikes, &mut vols, &mut gradient)).unwrap();
            for (i, &strike) in strikes.iter().enumerate() {
                let (vol, slopes) = smile.vol_with_gradient(strike).unwrap();
                assert!((vols[i] / vol - 1.0).abs() < 1e-14, "{strike} {smile:?}");
                for (found, slope) in gradient[i..].iter().step_by(count).zip(slopes) {
                    let is_close = (found - slope).abs() < 1e-11 * (vol + slope.abs());
                    assert!(is_close, "{found} against {slope} at {strike} in {smile:?}");
                }
            }
        }
    }
}

#[test]
fn a_batch_fails_as_its_strikes_do() {
    let smile = |rho, nu| sabr([0.2, 1.0, rho, nu], 0.0).smile(Formula::Lognormal, 1.0, 30.0);
    let (sound, broken) = (smile(0.0, 0.3).unwrap(), smile(-0.95, 2.0).unwrap());
    for (smile, strike) in [(sound, 0.0), (sound, -1.0), (sound, f64::NAN), (broken, 1.1)] {
        let error = smile.fill_vols(&[strike], &mut [0.0], &mut []).unwrap_err();
        assert_eq!(error.to_string(), smile.vol(strike).unwrap_err().to_string());
    }
    assert!(sound.fill_vols(&[1.0], &mut [], &mut []).is_err());
    assert!(sound.fill_vols(&[1.0], &mut [0.0], &mut [0.0]).is_err());
    assert!(sound.fill_vols(&[], &mut [], &mut []).is_ok());
}
