//! FX quotes by delta.

use vol_core::delta::DeltaConvention::{self, *};
use vol_market::{AtmConvention, Chain, ChainHistory, FxOptions, ReadOptions, Strangle};

use super::{assert_noted, assert_refused, options, read, read_with, try_read};

const PLAIN: &str = "tenor,atm,rr25,bf25\n3M,10,-1,0.25\n2Y,11,2,0.5\n";

fn fx(change: impl FnOnce(&mut FxOptions)) -> ReadOptions {
    options(|options| change(&mut options.fx))
}

fn pair(name: &str) -> ReadOptions {
    fx(|fx| fx.pair = name.parse().ok())
}

/// Each quote as `tenor pillar mid`, with the mid in percent.
fn mids(chain: &Chain) -> Vec<String> {
    let named = chain.quotes.iter().zip(&chain.pillars);
    let line = |(quote, pillar): (&vol_market::ChainQuote, &String)| {
        let mid = 50.0 * (quote.bid.unwrap() + quote.ask.unwrap());
        format!("{} {pillar} {mid:.4}", chain.series[quote.series].expiry)
    };
    named.map(line).collect()
}

#[test]
fn every_layout_gives_the_same_vols() {
    let expected = [
        "3M 25P 10.7500",
        "3M ATM 10.0000",
        "3M 25C 9.7500",
        "2Y 25P 10.5000",
        "2Y ATM 11.0000",
        "2Y 25C 12.5000",
    ];
    for text in [
        PLAIN,
        "Expiry,ATM Vol,25D Risk Reversal,25ΔFly\n2Y,0.11,0.02,0.005\n3M,0.1,-0.01,0.0025\n",
        "Term;ATM;RR;BF\n3M;10%;-1%;0,25%\n2Y;11%;2%;0,5%\nSource: a desk\n",
        "tenor,atm,25RR,25 strangle\n3M,10,-1,10.25\n2Y,11,2,11.5\n",
        ",25DP,ATM,25DC\n3M,10.75,10,9.75\n2Y,10.5,11,12.5\n",
        "EURUSD,25D Call USD,ATM,25D Call EUR\n3M,10.75,10,9.75\n2Y,10.5,11,12.5\n",
        ",25,50,75\n3M,10.75,10,9.75\n2Y,10.5,11,12.5\n",
        ",0.75,0.5,0.25\n3M,10.75,10,9.75\n2Y,10.5,11,12.5\n",
        "quote,3M,2Y\nATM,10,11\n25RR,-1,2\n25BF,0.25,0.5\n",
        "tenor,pillar,value\n3M,ATM,10\n3M,25RR,-1\n3M,25BF,0.25\n2Y,25P,10.5\n2Y,ATM,11\n2Y,25C,12.5\n",
        "tenor,delta,vol\n3M,-0.25,10.75\n3M,0.5,10\n3M,0.25,9.75\n2Y,-0.25,10.5\n2Y,ATM,11\n2Y,0.25,12.5\n",
        "tenor,type,delta,vol\n3M,put,25,10.75\n3M,atm,,10\n3M,call,25,9.75\n2Y,rr,25,2\n2Y,atm,0,11\n2Y,bf,25,0.5\n",
        "Exp,ATM,,25D RR,,25D BF,\n,Bid,Ask,Bid,Ask,Bid,Ask\n3M,9.9,10.1,-1.1,-0.9,0.2,0.3\n2Y,10,12,1,3,0,1\n",
        ",平价,,25D RR,,25D BF,\n,中价,价差,中价,价差,中价,价差\n3M,10,0.2,-1,0.2,0.25,0.1\n2Y,11,1,2,1,0.5,1\n",
    ] {
        assert_eq!(mids(&read(text)), expected, "{text}");
    }
    let renamed = options(|options| options.columns = vec![("rr25".into(), "Skew".into())]);
    assert_eq!(mids(&read_with(&PLAIN.replace("rr25", "Skew"), &renamed)), expected);
}

#[test]
fn a_grid_of_strikes_around_the_spot_is_not_taken_for_deltas() {
    let grid = ",25,50,75\n3M,30,25,24\n1Y,28,25,24\n";
    assert!(read_with(grid, &options(|options| options.spot = Some(48.0))).fx.is_none());
    assert!(read_with(grid, &options(|options| options.spot = Some(1.2))).fx.is_some());
    assert!(read("expiry,10,30,50,70,90\n3M,60,70,80,90,95\n").fx.is_none());
    assert_refused("name,p1,p2\n1Y,3,4\n", &fx(|_| ()), "no column of strikes");
    assert_refused("expiry,strike,vol\n1Y,100,0.2\n", &pair("EURUSD"), "quoted by strike");
}

#[test]
fn a_pair_selects_its_conventions_and_flags_override_them() {
    let used = |name: &str, change: fn(&mut FxOptions)| -> ([DeltaConvention; 2], AtmConvention) {
        let mut options = pair(name);
        options.fx.rate_dom = Some(0.03);
        change(&mut options.fx);
        let conventions = read_with(PLAIN, &options).fx.unwrap();
        ([366.0 / 365.0, 1.5].map(|time| conventions.delta(time)), conventions.atm(1.0))
    };
    let (neutral, adjusted) =
        (AtmConvention::DeltaNeutral, [SpotPremiumAdjusted, ForwardPremiumAdjusted]);
    for name in ["EURUSD", "gbp/usd", "XAUUSD"] {
        assert_eq!(used(name, |_| ()), ([Spot, Forward], neutral), "{name}");
    }
    for name in ["USDJPY", "EURGBP", "AUDJPY", "USDCAD"] {
        assert_eq!(used(name, |_| ()), (adjusted, neutral), "{name}");
    }
    assert_eq!(used("USDTRY", |_| ()), ([ForwardPremiumAdjusted; 2], neutral));
    assert_eq!(used("USDBRL", |_| ()).1, AtmConvention::Forward);
    assert_eq!(used("USDJPY", |fx| fx.delta_convention = Some(Spot)).0, [Spot; 2]);
    assert_eq!(used("EURUSD", |fx| fx.delta_switch = "2Y".parse().ok()).0, [Spot; 2]);
    assert_eq!(used("EURUSD", |fx| fx.atm = Some(AtmConvention::Spot)).1, AtmConvention::Spot);

    let named =
        try_read("vols_USDJPY_20240502.csv", PLAIN, &fx(|fx| fx.rate_for = Some(0.05))).unwrap();
    assert_noted(
        &named,
        "USDJPY conventions: deltas are spot to 3M, then forward, premium-adjusted",
    );
    assert_eq!(named.series[0].time, 92.0 / 365.0);
    assert_noted(&read(PLAIN), "in forward terms");
    assert_eq!(read(PLAIN).fx.unwrap().delta(0.25), Forward);
}

#[test]
fn rates_points_and_outrights_give_the_same_strikes() {
    let table = |columns: &str, cells: String| {
        read_with(
            &format!("tenor,atm,rr25,bf25,spot,{columns}\n1Y,10,-1,0.25,150,{cells}\n"),
            &pair("USDJPY"),
        )
    };
    let forward = 150.0 * f64::exp(0.01 - 0.05);
    let expected = table("rate_dom,rate_for", "0.01,0.05".into());
    // The put's spot delta with the premium taken off, -exp(-rf) (K/F) N(-d2).
    let (ratio, vol) = (expected.quotes[0].strike / forward, 0.1075);
    let delta =
        f64::exp(-0.05) * ratio * vol_math::special::normal_cdf(ratio.ln() / vol + 0.5 * vol);
    assert!((delta - 0.25).abs() < 1e-13);
    for chain in [
        table("JPY rate,USD rate", "1,5".into()),
        table("rd,fwd points", format!("1%,{}", 100.0 * (forward - 150.0))),
        table("rf,forward", format!("0.05,{forward}")),
        table("df_dom,df_for", format!("{},{}", f64::exp(-0.01), f64::exp(-0.05))),
    ] {
        for (found, expected) in chain.quotes.iter().zip(&expected.quotes) {
            assert!((found.strike - expected.strike).abs() < 1e-10, "{:?}", chain.notes);
        }
    }
    assert_refused("tenor,atm,25P,points\n1Y,10,11,50\n", &pair("EURUSD"), "--spot");
    assert_refused("tenor,atm,25P,points,spot\n1Y,10,11,50,1\n", &fx(|_| ()), "--pip");
    assert_refused(PLAIN, &fx(|fx| fx.rate_dom = Some(5.0)), "0.05 for 5%");
}

#[test]
fn market_and_smile_strangles_are_kept_apart() {
    let (market, smile) = (
        fx(|fx| fx.strangle = Some(Strangle::Market)),
        fx(|fx| fx.strangle = Some(Strangle::Smile)),
    );
    let by_flag = read_with(PLAIN, &market);
    assert_noted(&by_flag, "read as market strangles");
    assert_noted(&read(PLAIN), "read as smile strangles; pass --strangle market");
    assert_ne!(mids(&by_flag), mids(&read(PLAIN)));
    for header in ["ms25", "25D broker fly", "bf25_market"] {
        let text = PLAIN.replace("bf25", header);
        assert_eq!(mids(&read(&text)), mids(&by_flag), "{header}");
        assert_refused(&text, &smile, "say market strangles");
    }
    let both = "tenor,atm,rr25,ms25,ss25\n3M,10,-1,0.25,0.25\n2Y,11,2,0.5,0.5\n";
    assert_eq!(mids(&read(both)), mids(&read(PLAIN)));
    assert_eq!(mids(&read_with(both, &market)), mids(&by_flag));
    // With no skew the two are the same thing.
    let level = "tenor,atm,rr25,bf25\n1Y,10,0,0.5\n";
    assert_eq!(mids(&read_with(level, &market)), mids(&read(level)));
}

#[test]
fn faults_are_named() {
    let none = fx(|_| ());
    assert_refused(&PLAIN.replace("-1", "x"), &none, "line 2");
    assert_refused(&PLAIN.replace("2Y", "3M"), &none, "3M is quoted twice");
    assert_refused(&PLAIN.replace("2Y", "soon"), &none, "\"soon\" is not a tenor");
    assert_refused(&PLAIN.replace("2Y", "2030-01-02"), &none, "--date");
    assert_refused("tenor,atm bid,atm ask,25P\n1Y,11,10,12\n", &none, "bid of ATM is above");
    assert_noted(&read(&PLAIN.replace("0.25", "")), "3M 25P (the butterfly is missing)");
    assert_noted(&read(&PLAIN.replace("-1", "-30")), "3M 25C (vol must be");
}

#[test]
fn one_date_and_one_pair_are_picked_from_many() {
    let text = "date,pair,tenor,atm,rr25,bf25\n2024-05-02,EURUSD,1Y,7,-1,0.2\n\
                2024-05-02,USDJPY,1Y,9,-1,0.2\n2024-05-03,EURUSD,1Y,8,-1,0.2\n";
    let mut options = super::on("2024-05-02");
    assert_refused(text, &options, "several pairs (EURUSD, USDJPY)");
    options.fx.pair = "USDJPY".parse().ok();
    assert_eq!(mids(&read_with(text, &options))[1], "1Y ATM 9.0000");

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("vols.csv"), text).unwrap();
    let days = ChainHistory::open(&[folder.path()], &pair("EURUSD")).unwrap();
    let levels: Vec<_> = days.map(|(_, chain)| mids(&chain.unwrap()).remove(1)).collect();
    assert_eq!(levels, ["1Y ATM 7.0000", "1Y ATM 8.0000"]);
}
