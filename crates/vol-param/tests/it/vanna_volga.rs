//! Vanna-Volga. Expected values are from mpmath at 40 digits, by solving the three hedging equations
//! with numerical Greeks.

use proptest::prelude::*;
use vol_core::exotic::{Barriers, Exotic, Payoff};
use vol_core::{Error, ForwardCurve, OptionType, Smile, Surface};
use vol_param::VannaVolgaForm::{self, FirstOrder, Price, SecondOrder};
use vol_param::{VannaVolga, VannaVolgaParams, VannaVolgaSurface};

const TIME: f64 = 0.5;
const PIVOTS: [f64; 3] = [-0.05, 0.0025, 0.05];
const VOLS: [f64; 3] = [0.11, 0.1, 0.098];
const FORMS: [VannaVolgaForm; 3] = [Price, FirstOrder, SecondOrder];

fn smile(vols: [f64; 3], form: VannaVolgaForm) -> VannaVolga {
    VannaVolga::new(VannaVolgaParams { time: TIME, log_moneyness: PIVOTS, vols, form }).unwrap()
}

fn curve() -> ForwardCurve {
    ForwardCurve::flat(1.3, 0.04, 0.01).unwrap()
}

#[test]
fn each_form_has_its_reference_vols() {
    for (k, vols) in [
        (-0.15, [0.13036350927981102, 0.15167418546365916, 0.1312243929254516]),
        (-0.02, [0.10334750196100773, 0.10328421052631578, 0.10335317827826798]),
        (0.03, [0.09800303443573322, 0.09802606516290727, 0.09800098869662403]),
        (0.12, [0.10696446440368527, 0.10725614035087719, 0.10698624973061222]),
    ] {
        for (form, vol) in FORMS.into_iter().zip(vols) {
            let found = (smile(VOLS, form).total_variance(k).unwrap() / TIME).sqrt();
            assert!((found - vol).abs() < 1e-14, "{form:?} at {k}: {found}");
        }
    }
}

#[test]
fn derivatives_match_differences_far_into_the_wings() {
    for form in FORMS {
        for k in [-2.0, -0.2, -0.01, 0.0025, 0.04, 0.3, 2.0] {
            let at = |shift: f64| smile(VOLS, form).point(k + shift).unwrap();
            let (down, here, up) = (at(-1e-5), at(0.0), at(1e-5));
            let slope = (up.total_variance - down.total_variance) / 2e-5;
            let curvature = (up.slope - down.slope) / 2e-5;
            assert!((here.slope - slope).abs() < 1e-7, "{form:?} at {k}");
            assert!((here.curvature - curvature).abs() < 1e-6, "{form:?} at {k}");
        }
    }
}

#[test]
fn a_wing_with_no_price_is_an_error_and_spares_the_next_expiry() {
    let frown = [0.098, 0.1, 0.09];
    assert!(matches!(smile(frown, Price).point(0.2), Err(Error::Arbitrage { .. })));
    assert!(
        smile(frown, SecondOrder).point(0.2).is_err()
            && smile(frown, FirstOrder).point(1.0).is_err()
    );
    let later =
        VannaVolga::new(VannaVolgaParams { time: 1.0, ..smile(VOLS, Price).params() }).unwrap();
    let surface = VannaVolgaSurface::new([smile(frown, Price), later]).unwrap();
    assert!(surface.point(0.75, 0.2).is_err());
    let point = surface.point(1.0, 0.2).unwrap();
    assert!(point.smile == later.point(0.2).unwrap() && point.local_vol().is_err());
}

#[test]
fn no_touches_have_their_reference_prices() {
    for (barriers, expected) in
        [(Barriers::Lower(1.2), 0.764824452386194), (Barriers::Upper(1.4), 0.6589198906839101)]
    {
        let value = smile(VOLS, Price)
            .price_exotic(&Exotic::no_touch(barriers, TIME).unwrap(), &curve())
            .unwrap();
        assert!((value.price - expected).abs() < 1e-7 && value.moved_by_bounds == 0.0, "{value:?}");
    }
}

#[test]
fn vanillas_and_digitals_are_those_of_the_smile() {
    let (smile, node) = (smile(VOLS, Price), curve().at(TIME).unwrap());
    for strike in [1.2, 1.3, 1.45] {
        let (point, option_type) =
            (smile.point(f64::ln(strike / node.forward)).unwrap(), OptionType::Put);
        for (payoff, expected) in [
            (Payoff::Vanilla { option_type, strike }, node.forward * point.price(option_type)),
            (Payoff::CashDigital { option_type, strike }, point.cdf()),
        ] {
            let value =
                smile.price_exotic(&Exotic::european(payoff, TIME).unwrap(), &curve()).unwrap();
            assert!((value.price - node.discount * expected).abs() < 1e-7, "{payoff:?}");
        }
    }
}

#[test]
fn a_bound_that_binds_says_by_how_much() {
    let contract = Exotic::no_touch(Barriers::Lower(1.1), TIME).unwrap();
    let value = smile([0.09, 0.1, 0.11], Price).price_exotic(&contract, &curve()).unwrap();
    assert!(
        (value.price - f64::exp(-0.02)).abs() < 1e-15 && value.moved_by_bounds > 1e-4,
        "{value:?}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn every_form_gives_its_pivots_back(put in 0.085..0.14, call in 0.085..0.14) {
        for form in FORMS {
            for (k, vol) in PIVOTS.into_iter().zip([put, 0.1, call]) {
                let variance = smile([put, 0.1, call], form).total_variance(k).unwrap();
                prop_assert!(((variance / TIME).sqrt() - vol).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn barriers_keep_parity_and_their_bounds(strike in 1.1..1.5, lower in 1.0..1.299, upper in 1.301..1.6) {
        let price = |contract: vol_core::Result<Exotic>| {
            smile(VOLS, Price).price_exotic(&contract.unwrap(), &curve()).unwrap().price
        };
        let call = Payoff::Vanilla { option_type: OptionType::Call, strike };
        let (vanilla, discount) = (price(Exotic::european(call, TIME)), f64::exp(-0.02));
        let all = [Barriers::Lower(lower), Barriers::Upper(upper), Barriers::Double { lower, upper }];
        let outs = all.map(|barriers| price(Exotic::knock_out(call, barriers, TIME)));
        prop_assert!(outs[2] <= outs[0].min(outs[1]));
        for (barriers, out) in all.into_iter().zip(outs) {
            prop_assert!((0.0..=vanilla).contains(&out));
            prop_assert!((out + price(Exotic::knock_in(call, barriers, TIME)) - vanilla).abs() < 1e-15);
            let at_expiry = price(Exotic::one_touch_at_expiry(barriers, TIME));
            prop_assert!((at_expiry + price(Exotic::no_touch(barriers, TIME)) - discount).abs() < 1e-15);
            let at_hit = price(Exotic::one_touch_at_hit(barriers, TIME));
            prop_assert!(-1e-15 <= at_expiry && at_expiry <= at_hit + 1e-15 && at_hit <= 1.0 + 1e-15);
        }
    }
}
