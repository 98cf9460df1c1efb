//! The default fitter on markets whose true surface is known, and on nonsense.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use vol_arb::prove;
use vol_calib::{Calibration, Convergence, Fitter, Settings, SplineFitter};
use vol_core::{Market, OptionType, Quote, QuoteStatus, Slice, Surface, TermStructure, normalised};
use vol_param::SplineSurface;

const TIMES: [f64; 7] = [0.004, 0.02, 0.08, 0.0808, 0.25, 1.0, 3.0];

/// An SSVI surface that meets Gatheral and Jacquier's conditions.
fn true_vol(time: f64, k: f64) -> f64 {
    let theta = 0.03 * time + 0.004 * time * time;
    let x = 1.1 * k / (theta * (1.0 + theta)).sqrt();
    (0.5 * theta * (1.0 - 0.6 * x + ((x - 0.6).powi(2) + 0.64).sqrt()) / time).sqrt()
}

fn strikes(time: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |i| (-6.0 + 8.5 * f64::from(i) / f64::from(count - 1)) * 0.18 * time.sqrt())
}

/// Quotes whose spreads hold the true vol, at a random place within them.
fn market(half_spread: f64, count: u32, vol: impl Fn(f64, f64) -> f64) -> Market {
    let mut random = StdRng::seed_from_u64(3);
    let slice = |time: f64| {
        let vols = strikes(time, count).map(|k| {
            let mid = vol(time, k) + half_spread * random.random_range(-0.7..0.7);
            (100.0 * k.exp(), mid - half_spread, mid + half_spread)
        });
        Slice::from_vols(time, 100.0, 1.0, vols).unwrap()
    };
    Market::new(TIMES.map(slice).to_vec()).unwrap()
}

fn proved_fit(market: &Market) -> Calibration<SplineSurface> {
    let fit = SplineFitter::default().fit(market, &Settings::default()).unwrap();
    assert!(prove(&fit.surface, market.term_structure).holds());
    fit
}

fn outside(surface: &SplineSurface, market: &Market) -> usize {
    let misses = |slice: &Slice| {
        let vol = |k| surface.vol(slice.time, k).unwrap();
        slice.targets().filter(|t| !(t.bid_vol..=t.ask_vol).contains(&vol(t.log_moneyness))).count()
    };
    market.slices.iter().map(misses).sum()
}

fn worst_error(surface: &SplineSurface, vol: impl Fn(f64, f64) -> f64) -> f64 {
    let error = |time, k| (surface.vol(time, k).unwrap() - vol(time, k)).abs();
    TIMES
        .into_iter()
        .flat_map(|time| strikes(time, 97).map(move |k| error(time, k)))
        .fold(0.0, f64::max)
}

#[test]
fn prices_inside_every_spread_and_near_the_truth() {
    let market = market(0.001, 60, true_vol);
    let fit = proved_fit(&market);
    assert_eq!(
        (fit.convergence, fit.warnings.len(), outside(&fit.surface, &market)),
        (Convergence::Converged, 0, 0)
    );
    assert!(worst_error(&fit.surface, true_vol) < 0.001);
}

#[test]
fn recovers_single_prices_within_a_basis_point() {
    let error = worst_error(&proved_fit(&market(0.0, 40, true_vol)).surface, true_vol);
    assert!(error < 1e-4, "{error}");
}

#[test]
fn lets_stale_quotes_go() {
    let mut market = market(0.001, 60, true_vol);
    for (i, quote) in market.slices.iter_mut().flat_map(|slice| &mut slice.quotes).enumerate() {
        let factor = [(5, 1.3), (13, 0.8)]
            .into_iter()
            .find(|stale| stale.0 == i % 20)
            .map_or(1.0, |stale| stale.1);
        (quote.bid_vol, quote.ask_vol) =
            (quote.bid_vol.map(|v| v * factor), quote.ask_vol.map(|v| v * factor));
    }
    let error = worst_error(&proved_fit(&market).surface, true_vol);
    assert!(error < 0.0015, "{error}");
}

#[test]
fn fits_the_two_humps_of_a_coming_jump() {
    // The price jumps 6% up or down, and diffuses at 20%.
    let (time, total_vol) = (0.01, 0.02);
    let vols = (85..=115).map(f64::from).map(|strike| {
        let option_type = OptionType::out_of_the_money(f64::ln(strike / 100.0));
        let price = |forward: f64| {
            option_type.payoff(forward, strike)
                + forward * normalised::price(f64::ln(strike / forward), total_vol)
        };
        let mixed = (price(94.0) + price(106.0)) / 200.0;
        let vol = normalised::implied_total_vol(f64::ln(strike / 100.0), mixed).unwrap()
            / f64::sqrt(time);
        (strike, vol - 0.003, vol + 0.003)
    });
    let market = Market::new(vec![Slice::from_vols(time, 100.0, 1.0, vols).unwrap()]).unwrap();
    let surface = proved_fit(&market).surface;
    assert_eq!(outside(&surface, &market), 0);
    let density = |price: f64| surface.point(time, f64::ln(price / 100.0)).unwrap().smile.density();
    assert!(3.0 * density(100.0) < density(94.0).min(density(106.0)));
}

#[test]
fn falling_variance_is_kept_only_between_separate_contracts() {
    let slice = |time: f64, vol: f64| {
        Slice::from_vols(
            time,
            100.0,
            1.0,
            [80.0, 90.0, 100.0, 110.0, 125.0].map(|k| (k, vol - 0.002, vol + 0.002)),
        )
        .unwrap()
    };
    let mut market = Market::new(vec![slice(0.25, 0.5), slice(0.5, 0.2)]).unwrap();
    assert!(outside(&proved_fit(&market).surface, &market) >= 5);
    let mut settings = Settings::default();
    settings.allow_arbitrage = true;
    let free = SplineFitter::default().fit(&market, &settings).unwrap().surface;
    assert!(
        outside(&free, &market) == 0 && prove(&free, market.term_structure).verdict().is_violated()
    );
    market.term_structure = TermStructure::SeparateContracts;
    assert_eq!(outside(&proved_fit(&market).surface, &market), 0);
}

#[test]
fn one_sided_quotes_bound_the_smile_but_do_not_make_one() {
    let mut market = market(0.001, 20, true_vol);
    for quote in &mut market.slices[4].quotes {
        (quote.bid_vol, quote.status) = (None, QuoteStatus::AskOnly);
    }
    assert_eq!(proved_fit(&market).skipped.iter().map(|skip| skip.0).collect::<Vec<_>>(), [4]);

    let quotes = [
        (OptionType::Put, 95.0, 1.9, 2.0),
        (OptionType::Call, 100.0, 3.9, 4.0),
        (OptionType::Put, 70.0, 0.0, 1e-4),
    ];
    let quotes = quotes.map(|(kind, strike, bid, ask)| Quote::new(kind, strike, bid, ask)).to_vec();
    let market = Market::new(vec![Slice::from_prices(0.25, 100.0, 1.0, quotes).unwrap()]).unwrap();
    let far_put =
        proved_fit(&market).surface.point(0.25, f64::ln(0.7)).unwrap().smile.price(OptionType::Put);
    assert!(100.0 * far_put <= 1e-4);
}

#[test]
fn a_prior_holds_the_wings_that_the_quotes_no_longer_reach() {
    let prior = proved_fit(&market(0.001, 60, true_vol)).surface;
    let moved = |time, k| 1.01 * true_vol(time, k);
    let mut narrow = market(0.001, 60, moved);
    narrow.slices.iter_mut().for_each(|slice| slice.quotes = slice.quotes[36..48].to_vec());
    let refit = SplineFitter::default()
        .fit_from(&narrow, &Settings::default(), Some(&prior))
        .unwrap()
        .surface;
    assert_eq!(outside(&refit, &narrow), 0);
    let (with, without) =
        (worst_error(&refit, moved), worst_error(&proved_fit(&narrow).surface, moved));
    assert!(with < 0.005 && with < 0.5 * without, "{with} with the prior, {without} without");
}

#[test]
fn a_refit_after_a_move_fits_as_well_as_a_cold_fit() {
    let prior = proved_fit(&market(0.001, 60, true_vol)).surface;
    // The level, the skew and the term structure move: from a fraction of a spread to many.
    for size in [0.0, 0.001, 0.004, 0.015, 0.03, 0.1, -0.05] {
        let moved = |time: f64, k: f64| {
            true_vol(time, k) * (1.0 + size * (1.0 / (1.0 + time) - (k / time.sqrt()).tanh()))
        };
        let market = market(0.001, 53, moved);
        let refit =
            SplineFitter::default().fit_from(&market, &Settings::default(), Some(&prior)).unwrap();
        assert!(prove(&refit.surface, market.term_structure).holds());
        assert_eq!(
            (refit.convergence, outside(&refit.surface, &market)),
            (Convergence::Converged, 0)
        );
        let (warm, cold) =
            (worst_error(&refit.surface, moved), worst_error(&proved_fit(&market).surface, moved));
        assert!(warm < 1.1 * cold, "{warm} against {cold}, after a move of {size}");
    }
}

#[test]
fn any_quotes_at_all_give_a_proved_surface() {
    let mut fallbacks = 0;
    for seed in 0..60 {
        let mut random = StdRng::seed_from_u64(seed);
        let (mut time, scatter) = (0.0, [0.02, 0.3, 2.0][seed as usize % 3]);
        let level = f64::exp(random.random_range(-4.0..1.0));
        let slices = (0..random.random_range(1..6)).map(|_| {
            time += f64::exp(random.random_range(-10.0..2.0));
            let vols: Vec<_> = (0..random.random_range(1..30))
                .map(|_| {
                    let vol = level * f64::exp(scatter * random.random_range(-1.0..1.0));
                    let spread = f64::exp(random.random_range(-9.0..0.0));
                    (
                        f64::exp(random.random_range(-4.0..3.0) * level * time.sqrt()),
                        vol,
                        vol * (1.0 + spread),
                    )
                })
                .collect();
            Slice::from_vols(time, 1.0, 1.0, vols).unwrap()
        });
        let fit = proved_fit(&Market::new(slices.collect()).unwrap());
        assert_eq!(fit.convergence == Convergence::Stalled, !fit.warnings.is_empty());
        fallbacks += fit.warnings.len();
    }
    assert!(fallbacks <= 6, "{fallbacks} of 60 fell back");
}
