//! Folders, workbooks and histories.

use std::{fmt::Write, fs};

use tempfile::TempDir;
use vol_core::TermStructure;
use vol_market::ChainHistory;

use super::*;

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

#[test]
fn futures_options_in_files_named_for_their_contracts() {
    let folder = folder(&[
        ("2025-04-22.csv", "strike,type,premium\n70,C,2.5"),
        ("2025-05-20.csv", "strike,type,premium\n70,P,3.5"),
        (
            "futures.csv",
            "contract,expiry_date,future_price\nCash,2025-03-03,71\nMay,2025-04-22,70.5\nJun,2025-05-20,70.25",
        ),
        ("notes.txt", "Downloaded on Monday\nby hand"),
        ("picture.png", "\0\0"),
    ]);
    let mut given = options(|options| {
        options.expiries = vec![("2025-04-22.csv".into(), "2025-04-16".parse().unwrap())]
    });
    let chain = Chain::read_with(&[folder.path()], &given).unwrap();
    assert_eq!(quotes(&chain), ["2025-04-16 70 C 2.5/2.5", "2025-05-20 70 P 3.5/3.5"]);
    assert_eq!(
        chain.series.iter().map(|series| series.forward).collect::<Vec<_>>(),
        [Some(70.5), Some(70.25)]
    );
    assert_eq!((chain.spot, chain.term_structure), (Some(71.0), TermStructure::SeparateContracts));
    assert_hours(chain.series[0].time, 44.0 * 24.0);
    assert_noted(&chain, "notes.txt");

    given.expiries[0].0 = "mistyped.csv".into();
    assert_eq!(Chain::read_with(&[folder.path()], &given).unwrap_err().file(), "mistyped.csv");
    assert_eq!(Chain::read(folder.path().join("absent.csv")).unwrap_err().cause(), "no such file");
}

#[test]
fn yahoo_files_of_one_expiry_each_share_the_latest_trade() {
    let file = |expiry, trade| {
        format!(
            "contractSymbol,lastTradeDate,bid,ask\nXYZ{expiry}C00100000,{trade} 18:00:00+00:00,1,2"
        )
    };
    let one_chain = folder(&[
        ("a.csv", &file("250321", "2025-03-03")),
        ("b.csv", &file("261218", "2025-02-20")),
    ]);
    let chain = Chain::read(one_chain.path()).unwrap();
    assert_eq!((chain.quotes.len(), chain.clock.to_string().as_str()), (2, "2025-03-03 13:00 EST"));
    let two_days = folder(&[
        ("a.csv", &file("250321", "2025-03-03")),
        ("b.csv", &file("250321", "2025-03-04")),
    ]);
    assert!(Chain::read(two_days.path()).unwrap_err().cause().contains("2 dates"));
}

/// Written with openpyxl: sheets `Notes`, `Spot`, `Calls` and `Puts`, and a hidden one. `Calls` has
/// a title and starts in column B; expiries are date cells.
pub(super) const WORKBOOK: &[u8] = include_bytes!("../../data/calls-and-puts.xlsx");

#[test]
fn sheets_of_a_workbook_make_one_chain() {
    let folder = folder(&[]);
    let path = folder.path().join("book.xlsx");
    fs::write(&path, WORKBOOK).unwrap();
    let chain = Chain::read(&path).unwrap();
    assert_eq!(quotes(&chain), ["2025-03-21 100 C 2.5/2.75", "2025-03-21 100 P 1.5/1.75"]);
    assert_eq!((chain.spot, chain.clock.date()), (Some(101.25), "2025-03-03".parse().ok()));

    assert_noted(&chain, "book.xlsx sheet \"Notes\"");

    let sheet = |name: &str| {
        Chain::read_with(&[&path], &options(|options| options.sheet = Some(name.into())))
    };
    assert_eq!(quotes(&sheet("calls").unwrap()), ["2025-03-21 100 C 2.5/2.75"]);
    assert_eq!(
        sheet("Vols").unwrap_err().cause(),
        "has no sheet \"Vols\", only \"Notes\", \"Spot\", \"Calls\", \"Puts\""
    );
}

#[test]
fn a_history_goes_on_past_a_bad_date_and_a_bad_file() {
    let header = "date,expiry,strike,type,bid,ask";
    let folder = folder(&[
        (
            "a.csv",
            &format!(
                "{header}\n2025-03-05,1Y,100,C,5,6\n2025-03-03,1Y,100,C,1,2\n2025-03-04,1Y,100,C,0,0"
            ),
        ),
        ("b.csv", &format!("{header}\n2025-03-03,1Y,100,P,3,4")),
        ("c.csv", "expiry,strike,type,price\n1Y,100,C,1"),
    ]);
    let history = ChainHistory::open(&[folder.path()], &options(|_| {})).unwrap();
    assert_eq!(history.dates().iter().map(|date| date.day()).collect::<Vec<_>>(), [3, 4, 5]);
    assert!(history.unread()[0].file().ends_with("c.csv"));
    let days: Vec<_> = history
        .map(|(_, chain)| {
            chain.map(|chain| quotes(&chain).join(", ")).map_err(|e| e.cause().to_owned())
        })
        .collect();
    assert_eq!(
        days,
        [
            Ok("1Y 100 C 1/2, 1Y 100 P 3/4".into()),
            Err("every bid and ask is zero or missing".into()),
            Ok("1Y 100 C 5/6".into())
        ]
    );
}

#[test]
fn a_large_file_read_in_parts_loses_no_row() {
    const ROWS_A_DAY: usize = 9000;
    let mut text = String::from("date,expiry,strike,type,bid,ask,remark\n");
    for day in 1..=10 {
        for strike in 1..=ROWS_A_DAY {
            let bid = if (day, strike) == (10, 5) { "x" } else { "1" };
            writeln!(text, "2025-03-{day:02},1Y,{strike},C,{bid},{day},{:90}", "").unwrap();
        }
    }
    let folder = folder(&[("large.csv", &text)]);
    let history = ChainHistory::open(&[folder.path()], &options(|_| {})).unwrap();
    assert_eq!(history.len(), 10);
    for (date, chain) in history {
        let chain = chain.unwrap();
        assert!(chain.quotes.iter().map(|quote| quote.strike as usize).eq(1..=ROWS_A_DAY));
        assert_eq!(chain.quotes[0].ask, Some(date.day().into()));
    }
    assert_noted(
        &Chain::read_with(&[folder.path()], &on("2025-03-10")).unwrap(),
        "line 81006: bid \"x\"",
    );
    assert!(Chain::read(folder.path()).unwrap_err().cause().contains("10 dates"));
}
