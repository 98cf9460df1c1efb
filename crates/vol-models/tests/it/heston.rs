//! Heston's closed forms and expansions.

use num_complex::Complex64;
use vol_core::{OptionType, Surface};
use vol_models::heston::{HestonPiece, PiecewiseHeston, PiecewiseHestonParams};
use vol_models::{FourierModel, Heston};

use crate::reference_prices::build;

fn equity() -> Heston {
    build(&[0.04, 1.5, 0.05, 0.6, -0.7])
}

fn pieces(xi_scale: f64, kappa_scale: f64) -> PiecewiseHeston {
    let rows =
        [[0.5, 2.0, 0.04, 0.3, -0.7], [1.0, 1.0, 0.06, 0.5, -0.3], [2.0, 3.0, 0.05, 0.4, -0.5]];
    let pieces = rows.map(|[end, kappa, theta, xi, rho]| HestonPiece {
        end,
        kappa: kappa * kappa_scale,
        theta,
        xi: xi * xi_scale,
        rho,
    });
    PiecewiseHeston::new(PiecewiseHestonParams { v0: 0.04, pieces: pieces.into() }).unwrap()
}

#[test]
fn without_vol_of_variance_the_vol_is_the_mean_variance() {
    let model: Heston = build(&[0.09, 2.0, 0.04, 0.0, -0.5]);
    let expected = 0.04 + 0.05 * (1.0 - (-2f64).exp()) / 2.0;
    for k in [-3.0, 0.0, 0.5] {
        assert!((model.total_variance(1.0, k).unwrap() - expected).abs() < 1e-12);
    }
}

#[test]
fn the_smile_tends_to_its_limits() {
    let model = equity();
    for k in [-0.3, -0.02, 0.0, 1e-9, 1e-7, 0.1] {
        let (limit, vol) = (model.short_expiry_vol(k).unwrap(), model.vol(1e-4, k).unwrap());
        assert!((limit - vol).abs() < 3e-5, "{k} {limit} {vol}");
    }
    for x in [-0.1, 0.0, 0.05] {
        let (limit, vol) = (model.long_expiry_vol(x).unwrap(), model.vol(2e3, 2e3 * x).unwrap());
        assert!((limit - vol).abs() < 1e-4, "{x} {limit} {vol}");
    }
    assert!(build::<Heston>(&[0.04, 0.1, 0.05, 0.6, 0.7]).long_expiry_vol(0.0).is_err());
}

#[test]
fn moments_explode_when_the_riccati_equation_does() {
    for (rho, power) in [(-0.7, -3.0), (-0.7, 15.0), (0.9, 4.0)] {
        let model: Heston = build(&[0.04, 0.5, 0.05, 0.6, rho]);
        // The time is the integral of dB / B′ to infinity; B = tan(angle).
        let pace =
            |b: f64| 0.5 * power * (power - 1.0) + (0.6 * rho * power - 0.5) * b + 0.18 * b * b;
        let rule = vol_math::quadrature::GaussLegendre::new(400);
        let time = rule.integrate(0.0, std::f64::consts::FRAC_PI_2, |angle| {
            1.0 / (angle.cos().powi(2) * pace(angle.tan()))
        });
        assert!((model.explosion_time(power) / time - 1.0).abs() < 1e-9);
        let (lowest, highest) = model.moment_range(time);
        assert!((if power < 0.0 { lowest } else { highest } - power).abs() < 1e-7);
    }
    assert_eq!(equity().explosion_time(0.5), f64::INFINITY);
    let (model, (lowest, highest)) = (pieces(1.0, 1.0), pieces(1.0, 1.0).moment_range(1.7));
    for edge in [lowest, highest] {
        assert!(model.cumulant(1.7, Complex64::from(edge * (1.0 - 1e-9))).re > 1e5);
    }
}

#[test]
fn a_risk_premium_takes_its_multiple_of_the_variance_from_the_drift() {
    let priced = equity().with_risk_premium(-0.5).unwrap();
    let params = priced.params();
    for v in [0.0, 0.1] {
        assert!((params.kappa * (params.theta - v) - (1.5 * (0.05 - v) + 0.5 * v)).abs() < 1e-15);
    }
    assert!((priced.feller_ratio() - 0.15 / 0.36).abs() < 1e-15);
    assert!(equity().with_risk_premium(-1.5).is_err());
}

#[test]
fn the_expansion_is_wrong_at_third_order() {
    // From the nested integrals, evaluated independently.
    let price = pieces(1.0, 1.0).expansion(2.0).unwrap().price(OptionType::Call, 0.0).unwrap();
    assert!((100.0 * price - 11.372359929009).abs() < 1e-10);
    for kappa_scale in [1.0, 1e-6] {
        let errors = [0.04, 0.02].map(|xi_scale| {
            let (model, k) = (pieces(xi_scale, kappa_scale), -0.35);
            let expansion = model.expansion(2.0).unwrap();
            let [near, exact] =
                [expansion.price(OptionType::Put, k), model.price(OptionType::Put, 2.0, k)];
            let variance = model.total_variance(2.0, k).unwrap();
            [near.unwrap() - exact.unwrap(), expansion.total_variance(k) - variance]
        });
        for i in 0..2 {
            assert!((7.0..9.0).contains(&(errors[0][i] / errors[1][i])), "{errors:?}");
        }
    }
}
