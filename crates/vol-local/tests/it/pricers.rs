//! `barrier.csv` holds the method of images at 100 digits, checked against QuantLib 1.44.

use std::ops::ControlFlow;

use vol_core::exotic::{Barriers, Exotic, FlatMarket, Payoff, Terms};
use vol_core::{Error, FlatSurface, ForwardCurve, OptionType, Silent, SmilePoint, Surface};
use vol_local::{Dupire, Dynamics, ExoticPrice, FiniteDifference, Simulation};
use vol_models::monte_carlo::MonteCarlo;
use vol_models::{FourierModel, HestonParams};

use crate::support::{EQUITY, Skewed, curve, heston, points, worst_error};

const PUT: Payoff = Payoff::Vanilla { option_type: OptionType::Put, strike: 100.0 };

/// Calls `check` with every `stride`th row under the local vol of a flat surface, the row's price,
/// and the size of its payoff.
fn reference_rows(stride: usize, check: impl Fn(&Dynamics, &Exotic, f64, f64)) {
    for row in include_str!("../data/barrier.csv").lines().skip(1).step_by(stride) {
        let cells: Vec<_> = row.split(',').collect();
        let optional = |column: usize| cells[column].parse::<f64>().ok();
        let [spot, time, rate, dividend_yield, vol, price] =
            [2, 7, 8, 9, 10, 11].map(|column| optional(column).unwrap());
        let mut terms = Terms::new(cells[0], time);
        [terms.strike, terms.lower, terms.upper, terms.rebate] = [3, 4, 5, 6].map(optional);
        terms.direction = Some(cells[1]).filter(|cell| !cell.is_empty());
        let contract = terms.contract();
        let (contract, surface) = (contract.unwrap(), FlatSurface::new(vol).unwrap());
        let curve = ForwardCurve::flat(spot, rate, dividend_yield).unwrap();
        let size = if contract.payoff().piece().shares == 0.0 { 1.0 } else { spot };
        check(&Dynamics::local_vol(&curve, &Dupire::new(&surface)), &contract, price, size);
    }
}

fn simulation(paths: usize, steps: usize) -> Simulation {
    Simulation::new(MonteCarlo::new(paths)).with_steps(steps).unwrap()
}

#[test]
fn finite_differences_match_the_reference_within_their_own_error() {
    reference_rows(1, |dynamics, contract, expected, size| {
        let ExoticPrice { price, error, .. } =
            FiniteDifference::default().price(dynamics, contract).unwrap();
        let miss = (price - expected).abs();
        assert!(
            miss < 2e-6 * size && miss < error + 1e-6 * size,
            "{contract:?}: {miss:e} {error:e}"
        );
    });
}

#[test]
fn bridged_paths_match_the_reference_with_few_steps() {
    reference_rows(7, |dynamics, contract, expected, size| {
        let value = simulation(16_000, 25).price(dynamics, contract, &Silent).unwrap();
        let miss = (value.price - expected).abs();
        assert!(miss < 4.0 * value.error + 1e-4 * size, "{contract:?}: {miss:e} {value:?}");
    });
}

#[test]
fn greeks_match_the_closed_form() {
    let (curve, contract) = (curve(), Exotic::knock_in(PUT, Barriers::Lower(80.0), 1.0).unwrap());
    let exact = contract.black_greeks(&FlatMarket::from_curve(&curve, 1.0, 0.25).unwrap()).unwrap();
    let black = Dynamics::black(&curve, 0.25).unwrap();
    for (value, tolerance) in [
        (FiniteDifference::default().price(&black, &contract).unwrap(), 1e-3),
        (simulation(400_000, 4).price(&black, &contract, &Silent).unwrap(), 3e-2),
    ] {
        for ratio in [value.delta / exact.delta, value.gamma / exact.gamma, value.vega / exact.vega]
        {
            assert!((ratio - 1.0).abs() < tolerance, "{value:?} {exact:?}");
        }
    }
}

#[test]
fn a_digital_under_local_vol_is_the_slope_of_the_smile() {
    let (curve, local) = (curve(), Dupire::new(&Skewed));
    let digital = Payoff::CashDigital { option_type: OptionType::Put, strike: 93.0 };
    let (contract, node) = (Exotic::european(digital, 1.0).unwrap(), curve.at(1.0).unwrap());
    let point = Skewed.point(1.0, (93.0 / node.forward).ln()).unwrap().smile;
    let value = FiniteDifference::default().price(&Dynamics::local_vol(&curve, &local), &contract);
    assert!((value.unwrap().price - node.discount * point.cdf()).abs() < 2e-6);
}

#[test]
fn heston_by_finite_differences_matches_its_fourier_prices() {
    let mild = HestonParams { v0: 0.09, kappa: 1.0, theta: 0.04, xi: 0.2, rho: 0.4 };
    for model in [EQUITY, mild, HestonParams { xi: 0.0, ..EQUITY }].map(heston) {
        let (curve, points) = (curve(), points(&[0.1, 2.0]));
        let dynamics = Dynamics::heston(&curve, model);
        let vols = FiniteDifference::default().implied_vols(&dynamics, &points).unwrap();
        let worst = worst_error(&model, &points, &vols);
        assert!(worst < 5e-5, "{model:?}: {worst}");

        let node = curve.at(1.0).unwrap();
        let exact = model.price(OptionType::Put, 1.0, (100.0 / node.forward).ln()).unwrap();
        let value =
            FiniteDifference::default().price(&dynamics, &Exotic::european(PUT, 1.0).unwrap());
        let miss = value.unwrap().price - node.discount * node.forward * exact;
        assert!(miss.abs() < 1e-3, "{model:?}: {miss}");
    }
}

#[test]
fn the_two_pricers_agree_on_barriers_with_skew() {
    let (curve, local) = (curve(), Dupire::new(&Skewed));
    let rebated =
        Exotic::knock_out(PUT, Barriers::Lower(80.0), 1.0).unwrap().with_rebate(3.0).unwrap();
    let range = Exotic::no_touch(Barriers::Double { lower: 85.0, upper: 118.0 }, 1.0).unwrap();
    for dynamics in [Dynamics::local_vol(&curve, &local), Dynamics::heston(&curve, heston(EQUITY))]
    {
        for contract in [rebated, range] {
            let grid = FiniteDifference::default().price(&dynamics, &contract).unwrap();
            let paths = simulation(20_000, 250).price(&dynamics, &contract, &Silent).unwrap();
            assert!((grid.price - paths.price).abs() < 4.0 * paths.error, "{grid:?} {paths:?}");
        }
    }
}

#[test]
fn a_geometric_asian_matches_its_closed_form() {
    let (curve, fixings) = (curve(), [0.25, 0.5, 0.75, 1.0]);
    let payoff = |prices: &[f64]| (prices.iter().product::<f64>().powf(0.25) - 100.0).max(0.0);
    let black = Dynamics::black(&curve, 0.3).unwrap();
    let estimate = simulation(200_000, 1).price_path(&black, &fixings, payoff, &Silent).unwrap();
    // The mean of min(s, t) over all pairs of fixings is 15/32, and the mean fixing is 5/8.
    let total_variance = 0.09 * 15.0 / 32.0;
    let log_forward: f64 = (0.03 - 0.045) * 0.625 + 0.5 * total_variance;
    let smile =
        SmilePoint { log_moneyness: -log_forward, total_variance, slope: 0.0, curvature: 0.0 };
    let exact = 100.0 * (log_forward - 0.05).exp() * smile.price(OptionType::Call);
    assert!((estimate.value - exact).abs() < 4.0 * estimate.standard_error, "{estimate:?} {exact}");
}

#[test]
fn bad_requests_are_errors() {
    let curve = curve();
    let (black, paths) = (Dynamics::black(&curve, 0.2).unwrap(), simulation(1000, 4));
    let touched = Exotic::no_touch(Barriers::Upper(99.0), 1.0).unwrap();
    assert!(FiniteDifference::default().price(&black, &touched).is_err());
    assert!(paths.price(&black, &touched, &Silent).is_err());
    assert!(FiniteDifference::default().implied_vols(&black, &[(1.0, 9.0)]).is_err());
    assert!(paths.price_path(&black, &[1.0, 0.5], |_| 1.0, &Silent).is_err());
    assert!(paths.price_path(&black, &[1.0], |_| f64::NAN, &Silent).is_err());
    let stop = |_, _| ControlFlow::Break(());
    assert_eq!(paths.price_path(&black, &[1.0], |_| 1.0, &stop), Err(Error::Cancelled));
}
