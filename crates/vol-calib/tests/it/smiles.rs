//! The polynomial, spline and kernel fitters, and the interpolators, as fitters.

use vol_calib::{
    BSplineFitter, EntropyFitter, FenglerFitter, Fitter, KahaleFitter, LocalQuadraticFitter,
    MixtureFitter, ModelSurface, MonotoneFitter, PolynomialFitter, PolynomialForm, Settings,
    ThinPlateFitter,
};
use vol_core::american::Dividend;
use vol_core::{Market, Result, Slice, Smile, SmilePoint, Surface, SurfacePoint, TermStructure};
use vol_param::{Mixture, MixtureParams, MixtureTerm};

use crate::conformance::Case;

/// Dumas, Fleming and Whaley's surface. Only its vols are used.
struct Quadratic;

const COEFFICIENTS: [f64; 5] = [0.2, -0.08, 0.05, 0.01, -0.005];

impl Surface for Quadratic {
    fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
        let ([b1, b2, b3, b4, b5], m) = (COEFFICIENTS, log_moneyness / time.sqrt());
        let total_variance = time * (b1 + b2 * m + b3 * m * m + b4 * time + b5 * m * time).powi(2);
        let smile = SmilePoint { log_moneyness, total_variance, slope: 0.0, curvature: 0.0 };
        Ok(SurfacePoint { time, smile, time_slope: 0.0 })
    }
}

/// A fitter with its own objective, which should come within `tolerance` of exact quotes.
fn case<F: Fitter>(fitter: F, tolerance: f64) -> Case<F> {
    Case { tolerance, is_robust: false, ..Case::new(fitter, Quadratic) }
}

fn edited<F: Fitter>(edit: impl FnOnce(&mut F)) -> F {
    let mut fitter = F::default();
    edit(&mut fitter);
    fitter
}

fn two_lognormals(dividends: Vec<Dividend>) -> Mixture {
    let term = |weight, shift, short_vol, long_vol| MixtureTerm {
        weight,
        shift,
        shift_time: 0.5,
        short_vol,
        decay: 1.0,
        long_vol,
        vol_time: 1.0,
    };
    let terms = vec![term(0.75, -0.04, 0.14, 0.16), term(0.25, 0.12, 0.3, 0.33)];
    Mixture::new(MixtureParams { terms, dividends }).unwrap()
}

fn mixture_case() -> Case<MixtureFitter> {
    Case::new(edited(|f: &mut MixtureFitter| f.terms = 2), two_lognormals(Vec::new()))
}

conformance!(polynomial, Case::new(PolynomialFitter::default(), Quadratic));
conformance!(
    polynomial_surface,
    Case::new(edited(|f: &mut PolynomialFitter| f.form = PolynomialForm::Surface), Quadratic)
);
conformance!(mixture, mixture_case());
conformance!(kahale, case(KahaleFitter::default(), 1e-10));
conformance!(
    smooth_kahale,
    case(edited(|f: &mut KahaleFitter| f.continuous_density = true), 1e-10)
);
conformance!(entropy, case(EntropyFitter::default(), 1e-9));
conformance!(renyi_entropy, case(edited(|f: &mut EntropyFitter| f.order = 0.9), 1e-9));
conformance!(relative_entropy, case(edited(|f: &mut EntropyFitter| f.relative = true), 1e-9));
conformance!(monotone, case(MonotoneFitter::default(), 1e-12));
conformance!(fengler, case(FenglerFitter::default(), 1e-4));
conformance!(b_spline, case(BSplineFitter::default(), 1e-4));
conformance!(local_quadratic, case(LocalQuadraticFitter::default(), 1e-4));
conformance!(thin_plate, case(ThinPlateFitter::default(), 1e-4));

#[test]
fn the_surface_form_recovers_its_coefficients() {
    let case = case(edited(|f: &mut PolynomialFitter| f.form = PolynomialForm::Surface), 0.0);
    let fit = case.fitter.fit(&case.market(0.0, |_| 0.0), &Settings::default()).unwrap();
    assert_eq!(fit.estimates.len(), 5);
    assert!(fit.estimates.iter().zip(COEFFICIENTS).all(|(b, x)| (b.value - x).abs() < 1e-8));
}

#[test]
fn practitioner_black_scholes_is_quadratic_in_strike_and_time() {
    let a = [0.5, -0.45, 0.15, 0.02, -0.004, 0.01];
    let vol =
        |x: f64, t: f64| a[0] + a[1] * x + a[2] * x * x + a[3] * t + a[4] * t * t + a[5] * x * t;
    let slice = |t: f64| {
        let quotes =
            [40.0, 45.0, 50.0, 55.0, 60.0].map(|k| (k, vol(k / 50.0, t), vol(k / 50.0, t)));
        Slice::from_vols(t, 50.0 * (0.04 * t).exp(), 1.0, quotes).unwrap()
    };
    let mut market = Market::new([0.3, 0.7, 1.5].map(slice).into()).unwrap();
    market.spot = Some(50.0);
    let fitter = edited(|f: &mut PolynomialFitter| f.form = PolynomialForm::Practitioner);
    let fit = fitter.fit(&market, &Settings::default()).unwrap();
    assert!(fit.estimates.iter().zip(a).all(|(found, x)| (found.value - x).abs() < 1e-6));
    assert!((fit.surface.vol(0.7, 0.1).unwrap() - vol(0.128_f64.exp(), 0.7)).abs() < 1e-8);
}

/// 300 strikes an expiry, with prices rounded outward to a tick: the mids are full of arbitrage.
fn raw_market() -> Market {
    let truth = two_lognormals(Vec::new());
    let slice = |time: f64| {
        let quote = |i: i32| {
            let strike = 4000.0 * (1.0 + time.sqrt() * f64::from(i - 180) / 300.0);
            let point = truth.point(time, (strike / 4000.0).ln()).unwrap().smile;
            let option_type = vol_core::OptionType::out_of_the_money(point.log_moneyness);
            let price = 4000.0 * point.price(option_type);
            let [bid, ask] = [(19.8 * price).floor(), (20.2 * price).ceil()].map(|x| x / 20.0);
            vol_core::Quote::new(option_type, strike, bid, ask)
        };
        Slice::from_prices(time, 4000.0, 1.0, (0..300).map(quote).collect()).unwrap()
    };
    Market::new([0.05, 0.25, 0.5].map(slice).into()).unwrap()
}

/// Fits the raw market inside its spreads with no arbitrage, and returns the warnings.
fn fits_raw_quotes(fitter: impl Fitter) -> String {
    let market = raw_market();
    let fit = fitter.fit(&market, &Settings::default()).unwrap();
    assert_eq!(fit.skipped, [], "{fitter:?}");
    for slice in &market.slices {
        let vol = |k| fit.surface.vol(slice.time, k).unwrap();
        let outside =
            slice.targets().filter(|t| !(t.bid_vol..=t.ask_vol).contains(&vol(t.log_moneyness)));
        assert!(20 * outside.count() < slice.targets().count(), "{fitter:?} at {}", slice.time);
    }
    let verdict = vol_arb::check_surface(&fit.surface, &[], TermStructure::OneUnderlying).verdict;
    assert_eq!(verdict.as_str(), "checked", "{fitter:?}: {verdict}");
    fit.warnings.concat()
}

#[test]
fn raw_quotes_are_smoothed_or_repaired() {
    fits_raw_quotes(FenglerFitter::default());
    fits_raw_quotes(BSplineFitter::default());
    assert!(fits_raw_quotes(KahaleFitter::default()).contains("mids were moved first"));
    assert!(fits_raw_quotes(EntropyFitter::default()).contains("mids were moved first"));
    fits_raw_quotes(edited(|f: &mut EntropyFitter| f.order = 0.75));
    fits_raw_quotes(edited(|f: &mut EntropyFitter| f.tolerance = 0.0));
    fits_raw_quotes(edited(|f: &mut EntropyFitter| f.relative = true));
}

/// The second expiry's total variance is below the first's.
fn inverted_market() -> Market {
    let slice = |(time, vol): (f64, f64)| {
        let quotes = (0..15).map(|i| (72.0 + 4.0 * f64::from(i), vol - 0.005, vol + 0.005));
        Slice::from_vols(time, 100.0, 1.0, quotes).unwrap()
    };
    Market::new([(0.5, 0.25), (0.6, 0.21), (1.0, 0.22)].map(slice).into()).unwrap()
}

fn verdict_on_inverted_quotes(fitter: impl Fitter, allow_arbitrage: bool) -> &'static str {
    let (market, mut settings) = (inverted_market(), Settings::default());
    settings.allow_arbitrage = allow_arbitrage;
    let surface = fitter.fit(&market, &settings).unwrap().surface;
    surface.verdict(&[0.5, 0.6, 1.0], market.term_structure).as_str()
}

#[test]
fn calendar_order_is_imposed_unless_arbitrage_is_allowed() {
    for (is_allowed, expected) in [(false, "checked"), (true, "violated")] {
        assert_eq!(verdict_on_inverted_quotes(FenglerFitter::default(), is_allowed), expected);
        assert_eq!(verdict_on_inverted_quotes(BSplineFitter::default(), is_allowed), expected);
        assert_eq!(verdict_on_inverted_quotes(mixture_case().fitter, is_allowed), expected);
    }
}

#[test]
fn expiries_that_cross_are_lifted_with_a_warning() {
    for (is_allowed, expected) in [(false, "checked"), (true, "violated")] {
        assert_eq!(verdict_on_inverted_quotes(PolynomialFitter::default(), is_allowed), expected);
        assert_eq!(verdict_on_inverted_quotes(ThinPlateFitter::default(), is_allowed), expected);
    }
    let fit =
        LocalQuadraticFitter::default().fit(&inverted_market(), &Settings::default()).unwrap();
    assert!(fit.warnings.concat().contains("earlier expiry's price at 15 quote(s)"));
}

#[test]
fn only_an_ordered_surface_in_prices_is_sound_by_construction() {
    assert_eq!(verdict_on_inverted_quotes(KahaleFitter::default(), false), "by-construction");
    assert_eq!(verdict_on_inverted_quotes(KahaleFitter::default(), true), "violated");
    assert_eq!(verdict_on_inverted_quotes(EntropyFitter::default(), false), "by-construction");
    let in_variance = edited(|f: &mut KahaleFitter| f.interpolation = Default::default());
    assert_ne!(verdict_on_inverted_quotes(in_variance, false), "by-construction");
}

#[test]
fn heavy_smoothing_leaves_fenglers_spline_convex_with_slopes_in_bounds() {
    let market = case(FenglerFitter::default(), 0.0).noisy_market();
    for smoothing in [1e-6, 1.0, 1e3] {
        let fitter = edited(|f: &mut FenglerFitter| f.smoothing = Some(smoothing));
        let surface = fitter.fit(&market, &Settings::default()).unwrap().surface;
        for (slice, (_, smile)) in market.slices.iter().zip(surface.smiles()) {
            for point in slice.targets().map(|t| smile.core().point(t.log_moneyness).unwrap()) {
                assert!(point.density() > 0.0 && (0.0..1.0).contains(&point.cdf()));
            }
        }
    }
}

#[test]
fn the_mixture_is_fitted_through_its_dividends() {
    let mut case = mixture_case();
    case.truth = Box::new(two_lognormals(vec![Dividend { time: 0.3, amount: 0.03 }]));
    case.fitter.dividends = vec![Dividend { time: 0.3, amount: 3.0 }];
    let fit = case.fitter.fit(&case.market(0.0, |_| 0.0), &Settings::default()).unwrap();
    assert!(case.errors(&fit.surface).0 < 1e-6);
}

#[test]
fn an_expiry_quoted_on_one_side_of_the_forward_is_skipped_with_its_reason() {
    let case = case(KahaleFitter::default(), 0.0);
    let mut market = case.market(0.001, |_| 0.0);
    market.slices[2].quotes.truncate(8);
    let skipped = case.fitter.fit(&market, &Settings::default()).unwrap().skipped;
    assert!(
        matches!(&skipped[..], [(2, reason)] if reason.contains("below and above the forward"))
    );
}

#[test]
fn options_out_of_range_are_named() {
    fn refusal<F: Fitter>(edit: impl FnOnce(&mut F)) -> String {
        edited(edit).fit(&inverted_market(), &Settings::default()).unwrap_err().to_string()
    }
    assert!(refusal(|f: &mut EntropyFitter| f.order = 0.5).starts_with("order must"));
    assert!(refusal(|f: &mut EntropyFitter| f.tolerance = 2.0).starts_with("tolerance must"));
    assert!(refusal(|f: &mut MixtureFitter| f.terms = 0).starts_with("terms must"));
    assert!(refusal(|f: &mut BSplineFitter| f.knots = 1).starts_with("knots must"));
    assert!(
        refusal(|f: &mut FenglerFitter| f.smoothing = Some(-1.0)).starts_with("smoothing must")
    );
    assert!(refusal(|f: &mut ThinPlateFitter| f.centres = 0).starts_with("centres must"));
    assert!(
        refusal(|f: &mut LocalQuadraticFitter| f.bandwidth = Some(0.0)).starts_with("bandwidth")
    );
}
