//! Chains made from known forwards, rates and vols, which `prepare` must find again.

use std::fmt::Write;

use proptest::prelude::*;
use vol_core::OptionType::{self, Call, Put};
use vol_core::american::{American, Dividend};
use vol_core::{BlackScholes, Exercise, QuoteStatus, Slice, TermStructure};
use vol_market::{Chain, PrepareOptions, Prepared, QuoteUnit, ReadOptions, Table, prepare};

const SPOT: f64 = 100.0;
const RATE: f64 = 0.04;
const YIELD: f64 = 0.015;
const TIMES: [f64; 6] = [0.02, 0.06, 0.12, 0.25, 0.5, 1.0];

fn vol(strike: f64) -> f64 {
    let k = (strike / SPOT).ln();
    0.25 - 0.1 * k + 0.1 * k * k
}

fn forward(time: f64) -> f64 {
    SPOT * ((RATE - YIELD) * time).exp()
}

fn european(option_type: OptionType, strike: f64, time: f64) -> f64 {
    let option =
        BlackScholes { option_type, spot: SPOT, strike, time, rate: RATE, dividend_yield: YIELD };
    option.price(vol(strike)).unwrap()
}

/// Quotes a cent each side of `price`, at strikes out to two and a half deviations.
fn chain(price: impl Fn(OptionType, f64, f64) -> f64) -> Chain {
    let mut text = String::from("expiry,strike,type,bid,ask\n");
    for time in TIMES {
        for step in -10..=10 {
            let strike =
                (10.0 * SPOT * (f64::from(step) * 0.0625 * time.sqrt()).exp()).round() / 10.0;
            for option_type in [Call, Put] {
                let mid = price(option_type, strike, time);
                let (bid, ask) = ((mid - 0.01).max(0.0), mid + 0.01);
                writeln!(text, "{time},{strike},{option_type},{bid:.12},{ask:.12}").unwrap();
            }
        }
    }
    let tables = Table::from_bytes("chain.csv", text.into()).unwrap();
    Chain::from_tables(&tables, &ReadOptions::default()).unwrap()
}

fn prepared(chain: &Chain) -> Prepared {
    prepare(chain, &PrepareOptions::default()).unwrap()
}

fn rate(slice: &Slice) -> f64 {
    -slice.discount.ln() / slice.time
}

#[track_caller]
fn assert_forwards(prepared: &Prepared, expected: impl Fn(f64) -> f64, tolerance: f64) {
    assert_eq!(prepared.market.slices.len(), TIMES.len());
    for slice in &prepared.market.slices {
        let expected = expected(slice.time);
        assert!(
            (slice.forward - expected).abs() < tolerance,
            "{}: {} {expected}",
            slice.time,
            slice.forward
        );
    }
}

#[track_caller]
fn assert_true_vols_are_inside(prepared: &Prepared) {
    for slice in &prepared.market.slices {
        assert!(slice.targets().count() >= 10, "{slice:?}");
        for quote in slice.quotes.iter().filter(|quote| quote.status == QuoteStatus::Used) {
            let band = quote.bid_vol.unwrap()..quote.ask_vol.unwrap();
            assert!(band.contains(&vol(quote.strike)), "{} {quote:?}", slice.time);
        }
    }
}

#[test]
fn parity_gives_the_forwards_and_rates_whatever_the_spot_says() {
    let mut chain = chain(european);
    chain.spot = Some(103.0);
    let found = prepared(&chain);
    assert_forwards(&found, forward, 1e-3);
    assert!(found.market.slices.iter().all(|slice| (rate(slice) - RATE).abs() < 1e-3));
    assert!((found.curve.spot() - SPOT).abs() < 0.05);
    assert!(found.notes.iter().any(|note| note.contains("103 is not used")), "{:?}", found.notes);
    assert!(found.quotes.iter().all(|quote| quote.status.is_live()));
    assert_true_vols_are_inside(&found);
}

#[test]
fn stale_quotes_are_marked_and_move_no_forward() {
    let mut chain = chain(european);
    let planted: Vec<_> = (0..chain.quotes.len()).filter(|index| index % 7 == 3).collect();
    for &index in &planted {
        let quote = &mut chain.quotes[index];
        let ask = quote.ask.unwrap();
        (quote.bid, quote.ask) = (Some(1.3 * ask + 0.5), Some(1.3 * ask + 0.52));
    }
    let found = prepared(&chain);
    assert_forwards(&found, forward, 2e-3);
    let marked = |found: &Prepared| -> Vec<_> {
        (0..found.quotes.len()).filter(|&i| found.quotes[i].status == QuoteStatus::Stale).collect()
    };
    assert_eq!(marked(&found), planted);
    assert_true_vols_are_inside(&found);

    let mut options = PrepareOptions::default();
    options.keep_stale = true;
    assert!(marked(&prepare(&chain, &options).unwrap()).is_empty());
}

#[test]
fn pairs_from_before_a_split_are_outvoted_by_the_other_expiries() {
    let mut chain = chain(european);
    let old: Vec<_> = chain.quotes.iter().filter(|quote| quote.series == 4).copied().collect();
    for scale in [10.0, 10.01] {
        chain.quotes.extend(old.iter().map(|&(mut quote)| {
            quote.strike *= scale;
            (quote.bid, quote.ask) = (quote.bid.map(|p| p * scale), quote.ask.map(|p| p * scale));
            quote
        }));
    }
    assert_forwards(&prepared(&chain), forward, 1e-3);
}

#[test]
fn an_expiry_without_pairs_takes_its_forward_from_the_others() {
    let mut chain = chain(european);
    chain.quotes.retain(|quote| ![2, 5].contains(&quote.series) || quote.option_type == Some(Call));
    let found = prepared(&chain);
    assert_forwards(&found, forward, 0.02);
    assert!(found.series[2].reason.contains("other expiries"));

    chain.term_structure = TermStructure::SeparateContracts;
    let found = prepared(&chain);
    assert_eq!((found.series[2].status, found.series[2].slice), (QuoteStatus::NoForward, None));
    assert_eq!(found.series[3].slice, Some(2));
}

#[test]
fn a_given_spot_that_the_forwards_contradict_is_pointed_out() {
    let notes = |spot| {
        let mut options = PrepareOptions::default();
        options.spot = Some(spot);
        prepare(&chain(european), &options).unwrap().notes.join(" ")
    };
    assert!(notes(10.0).contains("by the forwards, but the given 10 is used"), "{}", notes(10.0));
    assert!(!notes(SPOT).contains("Spot"), "{}", notes(SPOT));
}

#[test]
fn calls_alone_need_a_spot_and_use_the_rate_and_dividends() {
    let mut chain = chain(european);
    chain.quotes.retain(|quote| quote.option_type == Some(Call));
    let error = prepare(&chain, &PrepareOptions::default()).unwrap_err().to_string();
    assert!(error.contains("give the forwards, or the spot"), "{error}");

    let mut options = PrepareOptions::default();
    (options.spot, options.rates) = (Some(SPOT), vec![(1.0, RATE)]);
    chain.dividends = vec![Dividend { time: 0.3, amount: 1.0 }];
    let paid = |time: f64| if time > 0.3 { f64::exp(-RATE * 0.3) } else { 0.0 };
    let expected = |time: f64| (SPOT - paid(time)) * (RATE * time).exp();
    assert_forwards(&prepare(&chain, &options).unwrap(), expected, 1e-9);
}

#[test]
fn prices_in_coins_give_the_same_vols() {
    let mut chain = chain(european);
    chain.unit = QuoteUnit::Coin;
    for quote in &mut chain.quotes {
        let prepaid = SPOT * (-YIELD * TIMES[quote.series]).exp();
        (quote.bid, quote.ask) = (quote.bid.map(|p| p / prepaid), quote.ask.map(|p| p / prepaid));
    }
    let found = prepared(&chain);
    assert_forwards(&found, forward, 1e-3);
    assert_true_vols_are_inside(&found);
}

#[test]
fn series_that_settle_together_share_a_slice_and_keep_the_tighter_quote() {
    let mut chain = chain(european);
    chain.series.push(chain.series[1].clone());
    let mut twin = *chain.quotes.iter().find(|quote| quote.series == 1).unwrap();
    (twin.series, twin.ask) = (TIMES.len(), twin.ask.map(|ask| ask + 1.0));
    chain.quotes.push(twin);
    let found = prepared(&chain);
    assert_eq!(found.series[TIMES.len()].slice, Some(1));
    assert_eq!(found.quotes.last().unwrap().status, QuoteStatus::Duplicate);
}

#[test]
fn each_filter_names_itself() {
    let mut chain = chain(european);
    chain.quotes[100].open_interest = Some(3.0);
    let mut options = PrepareOptions::default();
    (options.min_days, options.max_days) = (Some(10.0), Some(200.0));
    (options.max_spread, options.max_log_moneyness) = (Some(0.5), Some(0.3));
    options.min_open_interest = Some(5.0);
    let found = prepare(&chain, &options).unwrap();
    assert_eq!(found.market.slices.len(), 4);
    for name in ["min_days", "max_days", "max_spread", "max_log_moneyness", "min_open_interest"] {
        let is_named = |q: &vol_market::QuoteOutcome| {
            q.status == QuoteStatus::Filtered && q.reason.contains(name)
        };
        assert!(found.quotes.iter().any(is_named), "{name}");
    }
    options.min_days = Some(199.0);
    assert!(prepare(&chain, &options).unwrap_err().to_string().contains("filtered"));
    options.rates = vec![(1.0, 4.5)];
    assert!(prepare(&chain, &options).unwrap_err().to_string().contains("0.05 for 5%"));
}

fn american_chain(dividend_yield: f64, dividends: &[Dividend]) -> Chain {
    let mut chain = chain(|option_type, strike, time| {
        let option = American {
            option_type,
            spot: SPOT,
            strike,
            time,
            rate: RATE,
            dividend_yield,
            dividends,
        };
        option.price(vol(strike)).unwrap()
    });
    chain.exercise = Some(Exercise::American);
    chain
}

#[test]
fn american_quotes_give_their_spot_rate_borrow_and_vols() {
    for borrow in [0.0, YIELD, 0.15] {
        let mut chain = american_chain(borrow, &[]);
        chain.spot = Some(SPOT);
        let found = prepared(&chain);
        assert_forwards(&found, |time| SPOT * ((RATE - borrow) * time).exp(), 0.02);
        assert!((rate(&found.market.slices[5]) - RATE).abs() < 2e-3, "{borrow} {:?}", found.notes);
        assert_eq!(found.early_exercise.dividends(), []);
        assert_true_vols_are_inside(&found);
    }
}

#[test]
fn american_quotes_show_a_dividend_and_price_back_despite_a_stale_spot() {
    let mut chain = american_chain(0.0, &[Dividend { time: 0.09, amount: 0.6 }]);
    chain.spot = Some(100.4);
    let found = prepared(&chain);
    assert!((found.curve.spot() - SPOT).abs() < 0.01, "{:?}", found.notes);
    let [dividend] = found.early_exercise.dividends() else { panic!("{:?}", found.early_exercise) };
    assert!(
        (dividend.amount - 0.6).abs() < 0.03 && (dividend.time - 0.09).abs() < 0.02,
        "{dividend:?}"
    );
    for slice in &found.market.slices {
        for quote in slice.quotes.iter().filter(|quote| quote.status == QuoteStatus::Used) {
            let (model, vol) = (&found.early_exercise, quote.ask_vol.unwrap());
            let price = model.price(&found.curve, quote.option_type, quote.strike, slice.time, vol);
            assert!((price.unwrap() - chain.quotes[quote.index].ask.unwrap()).abs() < 1e-7);
        }
    }
}

#[test]
fn american_options_on_futures_need_no_spot() {
    let mut chain = american_chain(RATE, &[]);
    chain.term_structure = TermStructure::SeparateContracts;
    let found = prepared(&chain);
    assert_forwards(&found, |_| SPOT, 5e-3);
    assert_true_vols_are_inside(&found);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn one_expiry_of_nonsense_spoils_no_other(
        is_american: bool, series in 0..TIMES.len(),
        noise in prop::collection::vec((-12.0..8.0f64, 0.0..1.0f64), 1..43),
    ) {
        let mut chain = if is_american { american_chain(YIELD, &[]) } else { chain(european) };
        let mut noise = noise.into_iter();
        chain.quotes.retain_mut(|quote| {
            quote.series != series || noise.next().is_some_and(|(log_ask, share)| {
                (quote.bid, quote.ask) = (Some(share * log_ask.exp()), Some(log_ask.exp()));
                true
            })
        });
        let found = prepared(&chain);
        for (index, time) in TIMES.into_iter().enumerate().filter(|entry| entry.0 != series) {
            let slice = &found.market.slices[found.series[index].slice.unwrap()];
            prop_assert!((slice.forward - forward(time)).abs() < 0.05, "{time}: {}", slice.forward);
        }
    }
}
