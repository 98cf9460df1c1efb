//! `fx_delta.csv` holds strikes found by bisection at 50 digits; an empty one means that there is none.

use vol_core::delta::{AtTheMoney, DeltaConvention, DeltaMarket};
use vol_core::{OptionType, Result, Smile, SmilePoint};

/// Total variance `level + skew k + bend (√(k² + 0.01) − 0.1)`. Deltas need no derivatives.
struct Hyperbola(f64, f64, f64);

impl Smile for Hyperbola {
    fn point(&self, k: f64) -> Result<SmilePoint> {
        let total_variance = self.0 + self.1 * k + self.2 * (k.hypot(0.1) - 0.1);
        Ok(SmilePoint { log_moneyness: k, total_variance, slope: f64::NAN, curvature: f64::NAN })
    }
}

#[test]
fn strikes_and_deltas_match_the_reference() {
    for line in include_str!("../data/fx_delta.csv").lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let [spot, time, domestic, foreign, vol, delta] =
            [0, 1, 2, 3, 4, 7].map(|i| cells[i].parse::<f64>().unwrap());
        let convention = match cells[5] {
            "spot" => DeltaConvention::Spot,
            "forward" => DeltaConvention::Forward,
            "spot_pa" => DeltaConvention::SpotPremiumAdjusted,
            _ => DeltaConvention::ForwardPremiumAdjusted,
        };
        let forward = spot * ((domestic - foreign) * time).exp();
        let market =
            DeltaMarket { forward, time, foreign_discount: (-foreign * time).exp(), convention };
        let flat = Hyperbola(vol * vol * time, 0.0, 0.0);
        let atm = |atm| [market.atm_strike(atm, vol), market.atm_strike_on(atm, &flat)];
        let found = match cells[6] {
            "atm_spot" => atm(AtTheMoney::Spot(spot)),
            "atm_forward" => atm(AtTheMoney::Forward),
            "atm_delta_neutral" => atm(AtTheMoney::DeltaNeutral),
            _ => [market.strike(delta, vol), market.strike_on(delta, &flat)],
        };
        let Ok(strike) = cells[8].parse::<f64>() else {
            let [on_vol, on_smile] = found.map(|result| result.unwrap_err().to_string());
            assert!(on_vol == on_smile && on_vol.contains("cannot pass"), "{on_vol}; {on_smile}");
            continue;
        };
        for found in found {
            assert!(
                found.as_ref().is_ok_and(|found| (found / strike - 1.0).abs() < 1e-14),
                "{line}: {found:?}"
            );
        }
        let option_type = if delta > 0.0 { OptionType::Call } else { OptionType::Put };
        assert!((market.delta(option_type, strike, vol).unwrap() - delta).abs() < 1e-13, "{line}");
    }
}

#[test]
fn a_strike_on_a_smile_has_the_delta_at_its_own_vol() {
    let smile = Hyperbola(0.09, -0.06, 0.1);
    for convention in [DeltaConvention::Spot, DeltaConvention::SpotPremiumAdjusted] {
        let market = DeltaMarket { forward: 1.2, time: 1.0, foreign_discount: 0.97, convention };
        let delta_at = |option_type, strike: f64| {
            market
                .delta(
                    option_type,
                    strike,
                    smile.total_variance((strike / 1.2).ln()).unwrap().sqrt(),
                )
                .unwrap()
        };
        let most =
            (1..2000).map(|i| delta_at(OptionType::Call, 1e-3 * f64::from(i))).fold(0.0, f64::max);
        for delta in [-0.9, -0.25, -1e-6, 1e-6, 0.1, 0.4, most - 1e-6] {
            let option_type = if delta > 0.0 { OptionType::Call } else { OptionType::Put };
            let strike = market.strike_on(delta, &smile).unwrap();
            assert!((delta_at(option_type, strike) / delta - 1.0).abs() < 1e-13);
            assert!(delta_at(option_type, strike * 1.0001) < delta, "not the larger strike");
        }
        for delta in [most + 1e-3, 0.0, f64::NAN] {
            assert!(market.strike_on(delta, &smile).is_err());
        }
        let neutral = market.atm_strike_on(AtTheMoney::DeltaNeutral, &smile).unwrap();
        assert!(
            (delta_at(OptionType::Call, neutral) + delta_at(OptionType::Put, neutral)).abs()
                < 1e-15
        );
    }
}

#[test]
fn conventions_have_names() {
    for name in DeltaConvention::NAMES {
        assert_eq!(name.parse::<DeltaConvention>().unwrap().to_string(), *name);
    }
    assert_eq!("Spot-Premium-Adjusted".parse(), Ok(DeltaConvention::SpotPremiumAdjusted));
    assert!("driftless".parse::<DeltaConvention>().unwrap_err().to_string().contains("choices"));
}
