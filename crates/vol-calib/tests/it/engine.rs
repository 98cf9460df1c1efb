//! The engine, on a model simple enough to solve by hand: vol = level + skew × log-moneyness.

use serde::{Deserialize, Serialize};
use vol_arb::Verdict;
use vol_calib::engine::{
    ExpiryQuotes, Inequalities, Model, Output, Problem, Solution, Values, Variable,
};
use vol_calib::{
    Calibration, Convergence, ErrorMeasure, Fitter, Loss, ModelSurface, Optimiser, Settings,
    Weights,
};
use vol_core::{FlatSurface, Market, Result, Slice, Surface, SurfacePoint, TermStructure};

use crate::conformance::Case;

/// The line, kept within `radius` of the origin.
struct Line {
    radius: f64,
}

const LINE: Line = Line { radius: 10.0 };

impl Model for Line {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::new("level", 0.01, 2.0).scale(1.0), Variable::new("skew", -0.5, 0.5)]
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        for (i, &k) in expiry.log_moneyness().iter().enumerate() {
            values.set(i, x[0] + x[1] * k, &[1.0, k]);
        }
        Ok(())
    }

    fn constraints(&self, x: &[f64], constraints: &mut Inequalities) {
        let room = self.radius.powi(2) - x[0] * x[0] - x[1] * x[1];
        constraints.push(room, &[-2.0 * x[0], -2.0 * x[1]]);
    }
}

/// One expiry of `(log-moneyness, mid vol, half spread)`.
fn market(quotes: &[(f64, f64, f64)]) -> Market {
    let vols = quotes.iter().map(|&(k, vol, half)| (k.exp(), vol - half, vol + half));
    Market::new(vec![Slice::from_vols(1.0, 1.0, 1.0, vols).unwrap()]).unwrap()
}

fn settings(edit: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.weights = Weights::Equal;
    edit(&mut settings);
    settings
}

fn solve<M: Model>(model: &M, market: &Market, settings: &Settings) -> Result<Solution> {
    let (expiries, _) = ExpiryQuotes::all(market, settings, 1)?;
    Problem::new(model, &expiries, settings).prior(Some([0.4, 0.1])).solve()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "{found:?} is not {expected:?}");
}

const BENT: [(f64, f64, f64); 3] = [(-0.1, 0.23, 0.01), (0.0, 0.20, 0.005), (0.1, 0.20, 0.01)];

#[test]
fn every_optimiser_finds_the_regression_line_and_respects_a_constraint() {
    // With log-moneyness ±1 the cost is the squared distance from (0.4, −0.3).
    let wide = market(&[(-1.0, 0.7, 0.0), (1.0, 0.1, 0.0)]);
    for name in Optimiser::NAMES {
        let settings = settings(|s| s.optimiser = name.parse().unwrap());
        let free = solve(&LINE, &market(&BENT), &settings).unwrap();
        assert_near(&free.parameters, &[0.21, -0.15], 1e-4);
        assert_eq!(free.convergence, Convergence::Converged, "{name}");
        let held = solve(&Line { radius: 0.25 }, &wide, &settings).unwrap().parameters;
        assert_near(&held, &[0.2, -0.15], 1e-3);
        assert!(held[0].hypot(held[1]) <= 0.25 + 1e-8, "{name}");
    }
}

#[test]
fn standard_errors_are_those_of_linear_regression() {
    // The residuals are 0.005, −0.01 and 0.005, with one degree of freedom.
    let solution = solve(&LINE, &market(&BENT), &settings(|_| ())).unwrap();
    let errors: Vec<f64> = solution.estimates.iter().map(|e| e.standard_error.unwrap()).collect();
    assert_near(&errors, &[(1.5e-4 / 3.0f64).sqrt(), (1.5e-4 / 0.02f64).sqrt()], 1e-7);
}

#[test]
fn every_error_weight_and_loss_recovers_an_exact_line() {
    let exact = market(&[(-0.2, 0.24, 0.0), (0.0, 0.2, 0.0), (0.1, 0.18, 0.0)]);
    for error in ErrorMeasure::NAMES {
        for weights in Weights::NAMES {
            for loss in Loss::NAMES {
                let settings = settings(|s| {
                    (s.error, s.weights) = (error.parse().unwrap(), weights.parse().unwrap());
                    s.loss = loss.parse().unwrap();
                });
                assert_near(
                    &solve(&LINE, &exact, &settings).unwrap().parameters,
                    &[0.2, -0.2],
                    1e-8,
                );
            }
        }
    }
}

#[test]
fn weights_caps_and_losses_move_the_level_as_they_should() {
    let level = |market: &Market, edit: &dyn Fn(&mut Settings)| {
        let mut settings = settings(edit);
        settings.fixed.insert("skew".into(), 0.0);
        solve(&LINE, market, &settings).unwrap().parameters
    };
    let mut bent = market(&BENT);
    assert_near(&level(&bent, &|s| s.weights = Weights::Spread), &[0.83 / 4.0, 0.0], 1e-5);
    assert_near(&level(&bent, &|s| s.weights = Weights::SpreadSquared), &[1.23 / 6.0], 1e-5);
    let capped = level(&bent, &|s| (s.weights, s.weight_cap) = (Weights::SpreadSquared, 3.0));
    assert_near(&capped, &[1.03 / 5.0], 1e-5);
    assert_near(&level(&bent, &|s| s.loss = Loss::Huber), &[0.2025], 1e-5);
    // Pulled up to 0.22, down to 0.205 and 0.21, and faintly to the mean.
    assert_near(&level(&bent, &|s| s.loss = Loss::BidAsk), &[0.6413 / 3.03], 1e-5);
    assert_near(&level(&bent, &|s| s.prior_weight = 1.0), &[0.5 * (0.21 + 0.4)], 1e-4);
    bent.slices[0].quotes[0].weight = 4.0;
    assert_near(&level(&bent, &|_| ()), &[0.22], 1e-5);
}

#[test]
fn the_status_tells_a_bound_from_a_limit() {
    let steep = market(&[(-0.1, 0.3, 0.0), (0.0, 0.2, 0.0), (0.1, 0.1, 0.0)]);
    let held = solve(&LINE, &steep, &settings(|_| ())).unwrap();
    assert_eq!((held.convergence, held.parameters[1]), (Convergence::AtBound, -0.5));
    assert!(held.estimates[1].at_bound && held.estimates[1].standard_error.is_none());
    let hurried =
        settings(|s| (s.optimiser, s.max_iterations) = (Optimiser::LevenbergMarquardt, 1));
    assert_eq!(solve(&LINE, &steep, &hurried).unwrap().convergence, Convergence::IterationLimit);
}

#[test]
fn bad_requests_are_named() {
    let message = |model: &Line, quotes: &[_], settings: Settings| {
        solve(model, &market(quotes), &settings).unwrap_err().to_string()
    };
    let unknown = settings(|s| s.fixed = [("rho".into(), 0.0)].into());
    assert_eq!(message(&LINE, &BENT, unknown), "can't fix \"rho\": the model has level, skew");
    assert!(message(&LINE, &BENT[..1], settings(|_| ())).contains("1 for 2 free parameters"));
    assert!(message(&LINE, &BENT, settings(|s| s.loss_scale = 0.0)).contains("loss_scale"));
    assert!(message(&Line { radius: 0.001 }, &BENT, settings(|_| ())).contains("constraints"));
}

/// A level with a shallow false minimum near 0.4 and the true one near 1.57.
struct Waves;

impl Model for Waves {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        LINE.variables()
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let level = 0.5 - 0.1 * x[0] - 0.1 * (5.0 * x[0]).sin();
        for (i, &k) in expiry.log_moneyness().iter().enumerate() {
            values.set(i, level + x[1] * k, &[-0.1 - 0.5 * (5.0 * x[0]).cos(), k]);
        }
        Ok(())
    }
}

#[test]
fn the_global_stage_escapes_a_false_minimum() {
    let level = |optimiser| {
        solve(&Waves, &market(&BENT), &settings(|s| s.optimiser = optimiser)).unwrap().parameters[0]
    };
    let turn = (-0.2f64).acos() / 5.0;
    assert_near(&[level(Optimiser::LevenbergMarquardt)], &[turn], 1e-2);
    assert_near(&[level(Optimiser::Global)], &[turn + 0.4 * std::f64::consts::PI], 1e-2);
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Flat(f64);

impl Surface for Flat {
    fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
        FlatSurface::new(self.0)?.point(time, log_moneyness)
    }
}

impl ModelSurface for Flat {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        vol_arb::check_surface(self, times, term_structure).verdict
    }
}

impl Fitter for Flat {
    type Surface = Self;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Self>,
    ) -> Result<Calibration<Self>> {
        let (expiries, skipped) = ExpiryQuotes::all(market, settings, 1)?;
        let problem = Problem::new(&LINE, &expiries, settings);
        let solution = problem.prior(prior.map(|prior| [prior.0, 0.0])).solve()?;
        let surface = Self(solution.parameters[0]);
        Ok(solution.into_calibration(surface, skipped))
    }
}

conformance!(flat, Case::new(Flat::default(), Flat(0.3)));
