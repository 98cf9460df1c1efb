use vol_core::{ArbitrageKind, Error, OptionType, Result, Surface, SurfacePoint, normalised};
use vol_local::{
    Dupire, Dynamics, FiniteDifference, LocalVol, LocalVolFn, StrikePoint, Underlying,
    hagan_woodward_vol,
};
use vol_math::special::{normal_cdf, normal_pdf};

use crate::support::{Skewed, curve, points, worst_error};

/// The call under `dF = 0.2 dW` from `F = 1`, whose local vol is `0.2 / F`.
fn normal_call(time: f64, strike: f64) -> f64 {
    let deviation = 0.2 * time.sqrt();
    let d = (1.0 - strike) / deviation;
    deviation * (d * normal_cdf(d) + normal_pdf(d))
}

fn normal_vol(time: f64, strike: f64) -> f64 {
    let price = normal_call(time, strike) - OptionType::Call.payoff(1.0, strike);
    normalised::implied_total_vol(strike.ln(), price).unwrap() / time.sqrt()
}

#[test]
fn prices_and_vols_give_the_known_local_vol_for_every_underlying() {
    for (underlying, rate, carry) in [
        (Underlying::Spot { rate: 0.05, dividend_yield: 0.02 }, 0.05, 0.03),
        (Underlying::Futures { rate: 0.05 }, 0.05, 0.0),
        (Underlying::Forward, 0.0, 0.0),
    ] {
        let forward = |time: f64| 100.0 * f64::exp(carry * time);
        let call =
            |t: f64, k: f64| f64::exp(-rate * t) * forward(t) * normal_call(t, k / forward(t));
        let vol = |t: f64, k: f64| normal_vol(t, k / forward(t));
        for strike in [75.0, 100.0, 125.0] {
            let calls = StrikePoint::by_differences(call, 0.8, strike, 0.5).unwrap();
            let vols = StrikePoint::by_differences(vol, 0.8, strike, 0.5).unwrap();
            let expected = 0.2 * forward(0.8) / strike;
            assert!((calls.local_vol_from_calls(underlying).unwrap() - expected).abs() < 1e-7);
            assert!(
                (vols.local_vol_from_vols(underlying, forward(0.8)).unwrap() - expected).abs()
                    < 1e-7
            );
        }
    }
}

#[test]
fn arbitrage_is_an_error_that_names_its_place() {
    let point = StrikePoint {
        time: 0.5,
        strike: 90.0,
        value: 0.2,
        slope: 0.0,
        curvature: -1.0,
        time_slope: 0.0,
    };
    let message = point.local_vol_from_vols(Underlying::Forward, 100.0).unwrap_err().to_string();
    assert_eq!(message, "butterfly arbitrage at strike 90 and time 0.5");
    let falling = StrikePoint { curvature: 0.01, time_slope: -1.0, ..point };
    let message = falling.local_vol_from_calls(Underlying::Forward).unwrap_err().to_string();
    assert_eq!(message, "calendar arbitrage at strike 90 and time 0.5");

    struct Shrinking;
    impl Surface for Shrinking {
        fn point(&self, time: f64, k: f64) -> Result<SurfacePoint> {
            Ok(SurfacePoint { time_slope: 0.5 - time, ..Skewed.point(time, k)? })
        }
    }
    let (curve, local) = (curve(), Dupire::new(&Shrinking));
    let vols = FiniteDifference::default()
        .implied_vols(&Dynamics::local_vol(&curve, &local), &[(1.0, 0.0)]);
    assert!(
        matches!(vols, Err(Error::Arbitrage { kind: ArbitrageKind::Calendar, time, .. }) if time > 0.5)
    );
    assert!(local.variances(0.4, &[0.0]).is_ok());
}

#[test]
fn the_forward_equation_undoes_dupire() {
    let (curve, local, points) = (curve(), Dupire::new(&Skewed), points(&[0.01, 0.1, 1.0, 3.0]));
    let vols =
        FiniteDifference::default().implied_vols(&Dynamics::local_vol(&curve, &local), &points);
    let worst = worst_error(&Skewed, &points, &vols.unwrap());
    assert!(worst < 2e-6, "{worst}");
}

#[test]
fn both_ways_back_match_the_normal_model() {
    let (curve, local) = (curve(), LocalVolFn(|_, k: f64| 0.2 * (-k).exp()));
    let points = points(&[0.4]);
    let vols =
        FiniteDifference::default().implied_vols(&Dynamics::local_vol(&curve, &local), &points);
    for (&(time, k), vol) in points.iter().zip(vols.unwrap()) {
        let exact = normal_vol(time, k.exp());
        let approximate = hagan_woodward_vol(|forward| 0.2 / forward, 1.0, k.exp(), time).unwrap();
        assert!(
            (vol - exact).abs() < 1e-6 && (approximate - exact).abs() < 2e-5,
            "{vol} {approximate} {exact}"
        );
    }
    assert!(hagan_woodward_vol(|_| -0.1, 1.0, 1.0, 1.0).is_err());
}
