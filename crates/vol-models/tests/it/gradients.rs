//! The derivatives of Fourier prices in the models' parameters.

use std::fmt::Debug;

use num_complex::Complex64;
use vol_math::simd::Level;
use vol_models::fourier::ExpiryPricer;
use vol_models::heston::{Bates, HestonPiece, PiecewiseHeston, PiecewiseHestonParams};
use vol_models::levy::{Cgmy, Kou, Meixner, Merton, Nig, VarianceGamma};
use vol_models::{Heston, Parametric};

use crate::reference_prices::build;

/// The weights of a forward difference of the fourth order, which also serves at the edge of a domain.
const WEIGHTS: [f64; 5] = [-25.0 / 12.0, 4.0, -3.0, 4.0 / 3.0, -0.25];

/// The models along one parameter, each with its weight in the derivative.
fn stencil<M: Parametric>(model: &M, index: usize, share: f64) -> [(M, f64); 5] {
    let step = share * model.values()[index].abs().max(0.1);
    std::array::from_fn(|i| {
        let mut values = model.values();
        values[index] += i as f64 * step;
        (model.with_values(&values).unwrap(), WEIGHTS[i] / step)
    })
}

fn check_cumulants(model: &(impl Parametric + Debug), time: f64) {
    // On both sides of the axis, and too many for one vector.
    let points: Vec<_> =
        (-9..10).map(f64::from).map(|i| Complex64::new(0.3 + 0.2 * i, i)).collect();
    let names = model.names();
    for level in Level::available() {
        let mut values = points.clone();
        let mut gradient = vec![Complex64::from(f64::NAN); names.len() * points.len()];
        level.force(|| model.cumulant_gradients(time, &mut values, &mut gradient));
        for (index, row) in gradient.chunks(points.len()).enumerate() {
            let stencil = stencil(model, index, 2e-4);
            for ((&z, value), slope) in points.iter().zip(&values).zip(row) {
                assert!((value - model.cumulant(time, z)).norm() < 1e-13 * (1.0 + value.norm()));
                let expected: Complex64 =
                    stencil.iter().map(|(moved, weight)| weight * moved.cumulant(time, z)).sum();
                assert!(
                    (slope - expected).norm() < 1e-8 * (expected.norm() + value.norm()),
                    "{} at {z} and {time}: {slope} against {expected} in {model:?}",
                    names[index]
                );
            }
        }
    }
}

fn check_log_prices(model: &impl Parametric, pricer: &ExpiryPricer, tolerance: f64) {
    let (log_prices, gradient) = pricer.log_price_gradient(model).unwrap();
    assert_eq!(log_prices, pricer.log_prices(model).unwrap());
    let fine = pricer.clone().with_tolerance(1e-13).unwrap();
    for (index, row) in gradient.iter().enumerate() {
        let moved = stencil(model, index, 1e-3).map(|(m, w)| (fine.log_prices(&m).unwrap(), w));
        for (i, slope) in row.iter().enumerate() {
            let expected: f64 = moved.iter().map(|(logs, weight)| weight * logs[i]).sum();
            let is_close = (slope - expected).abs() < tolerance * (1.0 + expected.abs());
            assert!(is_close, "{}, strike {i}: {slope} against {expected}", model.names()[index]);
        }
    }
}

fn check(model: impl Parametric + Debug) {
    for time in [0.1, 0.7, 5.0] {
        check_cumulants(&model, time);
        check_log_prices(&model, &ExpiryPricer::new(time, &[0.2, -0.4, 0.0, 0.05]).unwrap(), 1e-7);
    }
}

#[test]
fn every_model_has_the_gradient_of_its_differences() {
    check(build::<Heston>(&[0.04, 1.5, 0.05, 0.6, -0.7]));
    check(build::<Heston>(&[0.2, 0.01, 0.1, 2.0, 0.6]));
    check(build::<Bates>(&[0.04, 1.5, 0.05, 0.6, -0.7, 0.8, -0.1, 0.15]));
    check(build::<Merton>(&[0.2, 0.5, -0.1, 0.15]));
    check(build::<Kou>(&[0.16, 1.0, 0.4, 10.0, 5.0]));
    check(build::<VarianceGamma>(&[0.12, 0.2, -0.14]));
    check(build::<Nig>(&[15.0, -5.0, 0.5]));
    check(build::<Cgmy>(&[0.3, 4.0, 12.0, 0.7]));
    check(build::<Meixner>(&[0.3977, -1.494, 0.3462]));
    let rows =
        [[0.5, 2.0, 0.03, 0.7, -0.7], [1.0, 0.5, 0.06, 0.5, 0.2], [2.0, 3.0, 0.05, 0.4, -0.6]];
    let pieces =
        rows.map(|[end, kappa, theta, xi, rho]| HestonPiece { end, kappa, theta, xi, rho });
    check(PiecewiseHeston::new(PiecewiseHestonParams { v0: 0.04, pieces: pieces.into() }).unwrap());
}

#[test]
fn gradients_hold_where_the_formulas_take_limits() {
    for xi in [0.0, 1e-9, 1e-3, 0.02] {
        check_cumulants(&build::<Heston>(&[0.04, 1.5, 0.05, xi, -0.7]), 0.5);
    }
    for y in [0.0, 5e-6, 2e-5, 0.3, 1.0 - 5e-6, 1.0, 1.0 + 2e-5, 1.7] {
        check_cumulants(&build::<Cgmy>(&[0.3, 4.0, 12.0, y]), 0.5);
    }
    check_cumulants(&build::<Merton>(&[0.2, 0.0, -0.1, 0.15]), 0.5);
    check_cumulants(&build::<Kou>(&[0.16, 1.0, 0.0, 10.0, 5.0]), 0.5);
}

#[test]
fn a_call_that_only_a_rare_jump_reaches_has_its_gradient() {
    let pricer = ExpiryPricer::new(1.0 / 365.0, &[0.0, 0.09]).unwrap();
    let model: Merton = build(&[0.1, 0.1, -0.3, 0.04]);
    check_log_prices(&model, &pricer, 1e-7);
    check_log_prices(&model, &pricer.with_tolerance(1e-7).unwrap(), 1e-5);
}

#[test]
fn the_gradient_is_a_difference_of_prices_even_at_the_edge_of_the_domain() {
    let pricer = ExpiryPricer::new(0.5, &[0.3, -0.5, 0.0, 0.1]).unwrap();
    for xi in [0.6, 0.0] {
        let model: Heston = build(&[0.04, 1.5, 0.05, xi, -0.7]);
        let (prices, gradient) = pricer.gradient(&model).unwrap();
        for (index, row) in gradient.iter().enumerate() {
            let [near, far] = [1e-6, 2e-6].map(|step| {
                let mut values = model.values();
                values[index] += step;
                pricer.prices(&model.with_values(&values).unwrap()).unwrap()
            });
            for i in 0..prices.len() {
                let expected = (2.0 * near[i] - 0.5 * far[i] - 1.5 * prices[i]) / 1e-6;
                assert!((row[i] - expected).abs() < 1e-5 * prices[i], "{index} {row:?} {expected}");
            }
        }
    }
}

#[test]
fn switching_jumps_on_has_the_slope_that_it_has_just_inside_the_domain() {
    fn check<M: Parametric>(edge: M, index: usize, inside: f64, time: f64) {
        let pricer = ExpiryPricer::new(time, &[-0.2, 0.0, 0.08]).unwrap();
        let mut values = edge.values();
        values[index] = inside;
        let [found, expected] =
            [pricer.gradient(&edge), pricer.gradient(&edge.with_values(&values).unwrap())]
                .map(|answer| answer.unwrap().1.remove(index));
        for (found, expected) in found.iter().zip(expected) {
            assert!(
                (found / expected - 1.0).abs() < 1e-3,
                "{values:?}: {found} against {expected}"
            );
        }
    }
    check(build::<Kou>(&[0.16, 1.0, 0.0, 10.0, 5.0]), 2, 2e-5, 0.1);
    check(build::<Kou>(&[0.16, 1.0, 1.0, 10.0, 5.0]), 2, 1.0 - 2e-5, 0.1);
    check(build::<Merton>(&[0.2, 0.0, -0.1, 0.15]), 1, 2e-5, 0.01);
}
