//! `barrier.csv` holds the method of images at 100 digits, checked against QuantLib 1.44, a
//! first-passage quadrature and a sine series.

use proptest::prelude::*;
use vol_core::OptionType;
use vol_core::exotic::{Barriers, Exotic, FlatMarket, Payoff, Terms};
use vol_math::special::{normal_cdf, normal_pdf};

const MARKET: FlatMarket = FlatMarket { spot: 100.0, rate: 0.05, dividend_yield: 0.02, vol: 0.25 };
const CALL: Payoff = Payoff::Vanilla { option_type: OptionType::Call, strike: 100.0 };

#[test]
fn closed_forms_match_the_reference() {
    let rows: Vec<_> = include_str!("../data/barrier.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 516);
    for row in rows {
        let cells: Vec<_> = row.split(',').collect();
        let optional = |column: usize| cells[column].parse::<f64>().ok();
        let [spot, time, rate, dividend_yield, vol, expected] =
            [2, 7, 8, 9, 10, 11].map(|column| optional(column).unwrap());
        let mut terms = Terms::new(cells[0], time);
        [terms.strike, terms.lower, terms.upper, terms.rebate] = [3, 4, 5, 6].map(optional);
        terms.direction = Some(cells[1]).filter(|cell| !cell.is_empty());
        let market = FlatMarket { spot, rate, dividend_yield, vol };
        let price = terms.contract().unwrap().black_price(&market).unwrap();
        assert!((price - expected).abs() < 1e-13 * spot, "{row}: {price}");
    }
}

#[test]
fn a_vanilla_has_the_textbook_greeks() {
    let greeks = Exotic::european(CALL, 1.0).unwrap().black_greeks(&MARKET).unwrap();
    let (d1, carry) = (0.03 / 0.25 + 0.125, f64::exp(-0.02));
    let (d2, vega) = (d1 - 0.25, 100.0 * carry * normal_pdf(d1));
    for (found, expected) in [
        (greeks.delta, carry * normal_cdf(d1)),
        (greeks.gamma, vega / 2500.0),
        (greeks.vega, vega),
        (greeks.vanna, -vega * d2 / 25.0),
        (greeks.volga, vega * d1 * d2 / 0.25),
    ] {
        assert!((found - expected).abs() < 1e-5 * expected.abs().max(1.0), "{found} {expected}");
    }
}

#[test]
fn a_distant_second_barrier_changes_no_touch_price() {
    let single = Exotic::one_touch_at_hit(Barriers::Lower(90.0), 1.0).unwrap();
    let double = Exotic::one_touch_at_hit(Barriers::Double { lower: 90.0, upper: 1e4 }, 1.0);
    let gap = single.black_price(&MARKET).unwrap() - double.unwrap().black_price(&MARKET).unwrap();
    assert!(gap.abs() < 1e-12, "{gap}");
}

#[test]
fn bad_terms_are_named() {
    let touch = |edit: fn(&mut Terms)| {
        let mut terms = Terms::new("no_touch", 1.0);
        terms.lower = Some(80.0);
        edit(&mut terms);
        terms
    };
    for (terms, complaint) in [
        (touch(|terms| terms.kind = "lookback"), "kind must be one of"),
        (touch(|terms| terms.strike = Some(90.0)), "no use for strike"),
        (touch(|terms| terms.kind = "double_no_touch"), "needs a value for upper"),
        (touch(|terms| terms.upper = Some(70.0)), "above the lower barrier"),
        (touch(|terms| terms.time = 0.0), "time must be positive"),
        (touch(|terms| terms.lower = Some(100.0)), "already at or below"),
    ] {
        let error = terms.contract().and_then(|contract| contract.black_price(&MARKET));
        let message = error.unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

proptest! {
    #[test]
    fn a_second_barrier_can_only_cheapen_a_knock_out(
        lower in 30.0..99.9, upper in 100.1..300.0, time in 0.001..10.0, vol in 0.01..1.5,
    ) {
        let price = |barriers| {
            let contract = Exotic::knock_out(CALL, barriers, time).unwrap();
            contract.black_price(&FlatMarket { vol, ..MARKET }).unwrap()
        };
        let single = price(Barriers::Lower(lower)).min(price(Barriers::Upper(upper)));
        let double = price(Barriers::Double { lower, upper });
        prop_assert!(double <= single + 1e-11);
    }
}
