//! Carr and Wu's surfaces, their fitters and their filter.

use std::array::from_fn;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use vol_calib::kalman::{Filter, Noise, Snapshot, VolQuote};
use vol_calib::{Convergence, Fitter, LnvFitter, ModelSurface, Settings, SrvFitter};
use vol_core::{Silent, Surface};
use vol_param::CarrWuForm::{self, Lnv, Srv};
use vol_param::{CarrWu, CarrWuParams};

use crate::conformance::Case;

fn surface(form: CarrWuForm, w: f64) -> CarrWu {
    let params = CarrWuParams { kappa: 1.2, theta: 0.06, w, eta: 0.3, rho: -0.6, v: 0.04 };
    CarrWu::new(form, params).unwrap()
}

/// Mild enough to have no arbitrage on the verdict's grid.
fn mild(form: CarrWuForm, w: f64, rho: f64) -> CarrWu {
    CarrWu::new(form, CarrWuParams { eta: 0.05, rho, ..surface(form, w).params() }).unwrap()
}

conformance!(srv, Case::new(SrvFitter::default(), mild(Srv, 0.1, -0.6)));
conformance!(lnv, Case::new(LnvFitter::default(), mild(Lnv, 0.05, -0.2)));

#[test]
fn a_usual_lnv_surface_is_recovered_and_its_far_arbitrage_is_reported() {
    let case = Case::new(LnvFitter::default(), surface(Lnv, 0.5));
    let market = case.market(0.0, |_| 0.0);
    let fit = case.fitter.fit(&market, &Settings::default()).unwrap();
    assert!(case.errors(&fit.surface).0 < case.tolerance);
    assert!(fit.surface.verdict(&case.times, market.term_structure).is_violated());
    assert!(fit.warnings[0].contains("no constraints against static arbitrage"));
}

/// The values solve the paper's quadratics: in variance for LNV, and for SRV in vol at `−d₂ = −1`.
#[test]
fn vols_match_the_closed_forms() {
    assert!((surface(Lnv, 0.5).vol(0.5, -0.3).unwrap() - 0.268184469360356).abs() < 1e-14);
    let vol = 0.259728839388930;
    let k = -vol * f64::sqrt(0.5) - 0.25 * vol * vol;
    assert!((surface(Srv, 0.2).vol(0.5, k).unwrap() - vol).abs() < 1e-14);
}

#[test]
fn an_option_has_no_drift_and_derivatives_match_differences() {
    for (form, w) in [(Srv, 0.3), (Lnv, 1.5)] {
        let model = surface(form, w);
        let CarrWuParams { kappa, theta, eta, rho, v, .. } = model.params();
        for t in [0.01, 0.5, 10.0_f64] {
            for k in [-8.0, -0.3, 0.0, 1e-9, 0.1, 5.0] {
                let point = model.point(t, k).unwrap();
                let (vol, total) = (point.vol(), point.smile.total_variance);
                let omega = w * (-eta * t).exp() * if form == Srv { 1.0 } else { vol };
                let [d1, d2] = [0.5, -0.5].map(|half| (half * total - k) / total.sqrt());
                let drift = vol * vol - (kappa * (theta - vol * vol) - omega * omega) * t - v
                    + 2.0 * rho * omega * (v * t).sqrt() * d2
                    - omega * omega * t * d1 * d2;
                assert!(drift.abs() < 1e-13 * (1.0 + vol * vol), "{form} {t} {k}: {drift}");

                let (h, at) = (1e-6, |t: f64, k: f64| model.point(t, k).unwrap().smile);
                let pairs = [
                    (point.smile.slope, at(t, k + h).total_variance - at(t, k - h).total_variance),
                    (point.smile.curvature, at(t, k + h).slope - at(t, k - h).slope),
                    (point.time_slope, at(t + h, k).total_variance - at(t - h, k).total_variance),
                ];
                for (exact, change) in pairs {
                    assert!((exact - change / (2.0 * h)).abs() < 1e-7 * (1.0 + exact.abs()));
                }
            }
        }
    }
}

#[test]
fn srv_is_refused_when_some_expiry_would_have_no_vol() {
    let params = CarrWuParams { w: 0.5, ..surface(Srv, 0.2).params() };
    let share = |t: f64| 1.0 + (0.072 - 0.25 * (-0.6 * t).exp()) * t / 0.04;
    let least = (0..10_000).map(|i| share(f64::from(i) * 1e-3)).fold(1.0, f64::min);
    assert!(least < 0.0 && (params.srv_margin() - least).abs() < 1e-5);
    assert!(CarrWu::new(Srv, params).is_err());
    assert!(surface(Srv, 0.2).vol(1.0, f64::NAN).is_err());
}

const NOISE: Noise = Noise { state: [0.15, 0.15, 0.2, 0.2, 0.3, 0.8], quote: 0.01 };

/// Weekly states and 40 quotes of each, of which a tenth are missing, as are all of every 50th date.
fn simulate(form: CarrWuForm, dates: u32) -> (Vec<[f64; 6]>, Vec<Snapshot>) {
    let mut random = StdRng::seed_from_u64(11);
    let w = if form == Srv { 0.1 } else { 0.7 };
    let mut state = [1.2, 0.06, w, 0.3, 0.5, 0.04_f64].map(f64::ln);
    let date = |date: u32| {
        for (x, noise) in state.iter_mut().zip(NOISE.state) {
            *x += noise * random.sample::<f64, _>(StandardNormal) / f64::sqrt(52.0);
        }
        let values = from_fn(|i| if i == 4 { state[i].tanh() } else { state[i].exp() });
        let truth = CarrWu::new(form, CarrWuParams::from_array(values)).unwrap();
        let quote = |i: usize| {
            let time = [0.08, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0_f64][i / 5];
            let log_moneyness = 0.15 * ((i % 5) as f64 - 2.0) * time.sqrt();
            let error = NOISE.quote * random.sample::<f64, _>(StandardNormal);
            let vol = truth.vol(time, log_moneyness).unwrap() * error.exp();
            let is_missing = random.random_bool(0.1) || date % 50 == 49;
            VolQuote::new(time, log_moneyness, if is_missing { f64::NAN } else { vol })
        };
        (state, Snapshot::new(f64::from(date) / 52.0, (0..40).map(quote).collect()))
    };
    (0..dates).map(date).unzip()
}

#[test]
fn the_filter_recovers_simulated_states_within_its_bands() {
    for (form, refinements) in [(Srv, 0), (Lnv, 0), (Srv, 3), (Lnv, 3)] {
        let (truth, snapshots) = simulate(form, 400);
        let dates = Filter::new(form, &snapshots)
            .unwrap()
            .with_refinements(refinements)
            .run(&NOISE)
            .unwrap()
            .dates;
        for i in 0..6 {
            let errors =
                dates.iter().zip(&truth).map(|(d, x)| (d.state[i] - x[i]) / d.deviation[i]);
            let spread = (errors.map(|z| z * z).sum::<f64>() / 400.0).sqrt();
            assert!((0.75..1.25).contains(&spread), "{form} state {i}: {spread}");
        }
        let (seen, blank) = (&dates[48], &dates[49]);
        assert_eq!((blank.quotes, blank.rmse_vol, blank.state), (0, None, seen.state));
        assert!(blank.deviation[5] > 2.0 * seen.deviation[5]);
    }
}

#[test]
fn maximum_likelihood_recovers_the_noise_levels() {
    for form in [Srv, Lnv] {
        let filter = Filter::new(form, &simulate(form, 400).1).unwrap();
        let found = filter.estimate(&Silent).unwrap();
        assert_eq!(found.convergence, Some(Convergence::Converged));
        // Twice the gain is χ² with seven degrees of freedom, whose 99.9% point is 24.3.
        let gain = found.log_likelihood - filter.run(&NOISE).unwrap().log_likelihood;
        assert!((0.0..12.15).contains(&gain), "{form}: {gain} at {:?}", found.noise);
        assert!((found.noise.quote / NOISE.quote - 1.0).abs() < 0.03);
        assert!((found.noise.state[5] / NOISE.state[5] - 1.0).abs() < 0.15);
    }
}

#[test]
fn the_filter_names_what_is_wrong_with_its_input() {
    let (_, mut snapshots) = simulate(Lnv, 3);
    assert!(Filter::new(Lnv, &[]).is_err());
    assert!(Filter::new(Lnv, &snapshots[..1]).unwrap().estimate(&Silent).is_err());
    snapshots[2].quotes[0].vol = -0.2;
    assert!(Filter::new(Lnv, &snapshots).unwrap_err().to_string().starts_with("snapshot 2: vol"));
    snapshots.swap(0, 1);
    assert!(Filter::new(Lnv, &snapshots[..2]).is_err());
}
