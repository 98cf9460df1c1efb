//! Vendors' own files, from the folder that `VOLSMITH_MARKET_DIR` names.

use std::path::PathBuf;

use vol_core::Exercise::{self, American, European};
use vol_market::ChainHistory;

use super::*;

fn market(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("VOLSMITH_MARKET_DIR").expect("VOLSMITH_MARKET_DIR is set"))
        .join(name)
}

/// Folder, the date if the files lack it or hold many, valuation, exercise style, and the count and
/// checksum of the live options with an ask no lower than their bid.
type Case = (&'static str, &'static str, &'static str, Option<Exercise>, usize, f64);

/// Counts and checksums are from Python's `csv`, `json` and `openpyxl`, by a reader for each file.
#[rustfmt::skip]
const CASES: [Case; 21] = [
    ("cboe-json-rut-2023-09-20", "", "2023-09-20 16:15 EDT", Some(European), 6342, 19099137.7),
    ("cboe-spx-2011-01-24", "", "2011-01-24 14:03 EST", Some(European), 1910, 3869854.35),
    ("cboe-spx-2020-03-20", "", "2020-03-20 16:15 EDT", Some(European), 19000, 90627169.0),
    ("cboe-spx-2023-02-07", "", "2023-02-07 16:15 EST", Some(European), 18509, 119585061.65),
    ("cboe-spx-2026-03-13", "", "2026-03-13 16:15 EDT", Some(European), 1908, 20230444.5),
    ("cboe-spy-2025-05-01", "", "2025-05-01 16:15 EDT", Some(American), 4490, 3751250.66),
    ("cboe-tsla-2023-11-10-fr", "", "2023-11-10 16:00 EST", Some(American), 450, 224113.13),
    ("cme-wti-2026-02-11", "", "2026-02-11 16:00 EST", None, 1595, 166749.1),
    ("datashop-vix-2016-06-01", "", "2016-06-01 15:45 EDT", Some(European), 648, 38361.3),
    ("deribit-btc-2025-11-25", "", "2025-11-25 11:50 UTC", Some(European), 768, 139647886.47),
    ("eurex-sx5e-2019-01-10", "", "2019-01-10 16:00 EST", None, 694, 3277599.6),
    ("grid-spx-gatheral-2023-02-15", "", "2023-02-15 16:00 EST", None, 7423, 56576693.14),
    ("grid-sx5e-2010-03", "", "undated", None, 98, 242.19),
    ("history-spx-2019", "2019-05-13", "2019-05-13 16:00 EDT", Some(European), 13228, 57109707.45),
    ("ivydb-goog-2013-08-14", "", "2013-08-14 16:00 EDT", Some(American), 2344, 3406754.35),
    ("nse-csv-nifty-2024-05-03", "2024-05-03", "2024-05-03 15:30 IST", Some(European), 888, 29997055.25),
    ("nse-json-nifty-2024-11", "", "2024-11-05 10:58 IST", Some(European), 1253, 48003784.1),
    ("optionsdx-aapl-2016-04", "2016-04-26", "2016-04-26 16:00 EDT", None, 1074, 207361.82),
    ("yf-nvda-2025-02-03", "", "2025-02-03 10:40 EST", Some(American), 6513, 4698802.23),
    ("yf-spx-2026-01-30", "", "2026-01-30 16:15 EST", Some(European), 16854, 177987287.25),
    ("yf-spy-2025-08-26", "", "2025-08-26 16:15 EDT", Some(American), 6807, 6452512.36),
];

#[test]
#[ignore = "needs VOLSMITH_MARKET_DIR"]
fn every_vendors_file_reads_as_an_independent_reader_reads_it() {
    for (folder, date, valuation, exercise, count, checksum) in CASES {
        let unaided = Chain::read(market(folder));
        let chain = if date.is_empty() {
            unaided.unwrap()
        } else {
            assert!(unaided.unwrap_err().cause().contains("--date"), "{folder}");
            Chain::read_with(&[market(folder)], &on(date)).unwrap()
        };
        assert_eq!(
            (chain.clock.to_string().as_str(), chain.exercise),
            (valuation, exercise),
            "{folder}"
        );
        let live = chain.quotes.iter().filter(|quote| {
            quote.rejected.is_none() && quote.ask.is_some() && quote.ask >= quote.bid
        });
        let terms = live.map(|quote| {
            let weight = if quote.option_type == Some(OptionType::Call) { 1.0 } else { 2.0 };
            weight * quote.strike + quote.bid.unwrap_or(0.0) + quote.ask.unwrap()
        });
        let terms: Vec<f64> = terms.collect();
        assert_eq!(terms.len(), count, "{folder}");
        assert!((terms.iter().sum::<f64>() - checksum).abs() < 0.006, "{folder}");
    }
}

#[test]
#[ignore = "needs VOLSMITH_MARKET_DIR"]
fn histories_have_twenty_days_each() {
    for folder in ["history-spx-2019", "optionsdx-aapl-2016-04"] {
        let history = ChainHistory::open(&[market(folder)], &options(|_| {})).unwrap();
        assert_eq!((history.len(), history.unread()), (20, &[][..]));
        for (date, chain) in history {
            assert_eq!(chain.unwrap().clock.date(), Some(date));
        }
    }
}

#[test]
#[ignore = "needs VOLSMITH_MARKET_DIR"]
fn swaption_quotes_are_not_mistaken_for_a_chain() {
    let folder = market("swaption-sofr-2024-08-02");
    assert!(folder.is_dir() && Chain::read(folder).is_err());
}
