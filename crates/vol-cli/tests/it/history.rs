//! `volsmith history`.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::ControlFlow;

use volsmith::market::ChainHistory;
use volsmith::{FittedHistory, HistoryOptions, HistoryRow, ReadOptions, core::Silent};

use crate::program::{Folder, Row, assert_near, market_file, rows};

const HEADER: &str = "date,expiry,strike,forward,vol\n";

/// Quotes of a day of March 2025, with `vol = level + skew × log-moneyness`.
fn day(day: u32, level: f64, skew: f64) -> String {
    let mut text = String::new();
    for time in [0.05, 0.2, 0.6_f64] {
        for step in -6..=6 {
            let k = 0.06 * f64::from(step) * time.sqrt();
            let (strike, vol) = (100.0 * k.exp(), level + skew * k);
            writeln!(text, "2025-03-{day:02},{time},{strike},100,{vol}").unwrap();
        }
    }
    text
}

fn three_days(middle: &str) -> Folder {
    let folder = Folder::new();
    folder.write("days.csv", &[HEADER, &day(5, 0.3, -0.1), middle, &day(3, 0.2, 0.0)].concat());
    folder
}

fn table(folder: &Folder) -> Vec<Row> {
    rows(&folder.read("volsmith-out/history.csv"))
}

#[test]
fn each_date_has_its_constant_maturity_measures_and_its_files() {
    let folder = three_days(&day(4, 0.25, 0.0));
    folder.run_line("history days.csv").expect(0);
    let table = table(&folder);
    let dates: Vec<_> = table.iter().map(|row| row.text("date")).collect();
    assert_eq!(dates, ["2025-03-03", "2025-03-04", "2025-03-05"]);
    for (name, expected) in [("atm_vol", 0.2), ("variance_swap", 0.2), ("butterfly", 0.0)] {
        assert_near(table[0].number(&format!("{name}_30d")), expected, 2e-4);
    }
    // N(±d1) is a quarter where k = w/2 ± 0.6745 √w.
    let wing = |side: f64| {
        let root = f64::sqrt(90.0 / 365.0);
        (0..30).fold(0.3, |vol, _| 0.3 - 0.1 * vol * root * (0.5 * vol * root + side * 0.67449))
    };
    assert_near(table[2].number("risk_reversal_90d"), wing(1.0) - wing(-1.0), 2e-4);
    assert_eq!(table[2].text("atm_vol_365d"), "", "past the last expiry");
    let query = folder.run_line("query volsmith-out/2025-03-04 --expiry 0.2 --strike 100");
    assert_near(query.expect(0).rows()[0].number("vol"), 0.25, 2e-4);
}

#[test]
fn a_bad_date_or_file_gets_a_status_and_the_rest_go_on() {
    let folder = three_days("2025-03-04,2025-03-01,100,100,0.2\n");
    folder.write("notes.csv", "a,b\n1,2\n");
    let run = folder.run_line("history days.csv notes.csv --no-report").expect(1);
    assert!(run.stdout.contains("2 of 4 fitted"), "{}", run.stdout);
    let table = table(&folder);
    let is_ok: Vec<_> = table.iter().map(|row| row.text("status") == "ok").collect();
    assert_eq!(is_ok, [true, false, true, false]);
    assert!(table[3].text("status").contains("notes.csv") && table[3].text("date").is_empty());
    folder.run_line("history days.csv --tenors 30,30").expect_error(&["twice"]);
    folder.run_line("history days.csv --set nothing=1").expect_error(&["nothing"]);
}

#[test]
fn only_dates_with_the_same_quotes_options_and_files_are_kept() {
    let folder = three_days(&day(4, 0.25, 0.0));
    let kept = |flags: &str| {
        let summary = folder.run_line(&format!("history days.csv --no-report {flags}")).expect(0);
        (1..=3).find(|count| summary.stdout.contains(&format!("; {count} kept"))).unwrap_or(0)
    };
    assert_eq!(kept("--threads 1"), 0);
    let first = folder.read("volsmith-out/history.csv");
    assert_eq!((kept(""), folder.read("volsmith-out/history.csv")), (3, first.clone()));
    assert_eq!((kept("--refit --threads 3"), folder.read("volsmith-out/history.csv")), (0, first));

    folder.write("volsmith-out/2025-03-03/quotes.csv", "cut sho");
    folder.write("volsmith-out/2025-03-03/.volsmith-abcdef", "half a file");
    assert_eq!(kept(""), 2);
    assert!(!folder.path("volsmith-out/2025-03-03/.volsmith-abcdef").exists());
    folder.write("days.csv", &folder.read("days.csv").replace(",0.25\n", ",0.26\n"));
    assert_eq!(kept(""), 2);
    assert_near(table(&folder)[1].number("atm_vol_30d"), 0.26, 2e-4);
    assert_eq!([kept("--follow"), kept("--follow")], [1, 3], "the first date has no prior");
    assert_eq!([kept("--max-days 100"), kept("--model ssvi")], [0, 0]);
}

#[test]
fn parameters_of_the_surface_and_of_the_nearest_expiry_are_columns() {
    let folder = three_days("");
    folder.run_line("history days.csv --model svi --tenors 60 --no-report").expect(0);
    let slices = rows(&folder.read("volsmith-out/2025-03-05/slices.csv"));
    assert_eq!(table(&folder)[1].number("time_60d"), 0.2);
    assert_eq!(table(&folder)[1].number("b_60d"), slices[1].number("b"));
    folder.run_line("history days.csv --model heston --no-report").expect(0);
    assert_near(table(&folder)[0].number("v0"), 0.04, 1e-3);
}

#[test]
fn a_cancelled_run_resumes_and_rows_made_apart_give_the_same_table() {
    let folder = three_days(&day(4, 0.25, 0.0));
    let (files, mut options) = ([folder.path("days.csv")], HistoryOptions::default());
    options.out = Some(folder.path("out"));
    let stop =
        |done: usize, _| if done < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let error = pool.install(|| volsmith::history(&files, &options, &stop)).unwrap_err();
    assert_eq!(error.to_string(), "cancelled");
    let whole = volsmith::history(&files, &options, &Silent).unwrap();
    let reused: Vec<_> = whole.rows().iter().map(HistoryRow::is_reused).collect();
    assert_eq!(reused, [true, true, false]);

    let chains = ChainHistory::open(&files, &ReadOptions::default()).unwrap();
    let apart = chains.map(|(_, chain)| {
        let row = volsmith::history_row(&chain.unwrap(), &HistoryOptions::default()).unwrap();
        HistoryRow::from_json(&row.to_json().unwrap()).unwrap()
    });
    let csv = |history: FittedHistory| history.table().render(volsmith::Format::Csv);
    assert_eq!(csv(FittedHistory::new(apart.collect())), csv(whole));
}

/// The content of every file in a history's output, by its path within it.
#[cfg(unix)]
fn output_files(out: &std::path::Path) -> BTreeMap<String, String> {
    let (mut files, mut waiting) = (BTreeMap::new(), vec![out.to_owned()]);
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.is_file() {
            let name = path.strip_prefix(out).unwrap().display().to_string();
            files.insert(name, std::fs::read_to_string(path).unwrap());
        }
    }
    files
}

#[test]
#[cfg(unix)]
fn a_killed_run_leaves_only_whole_files_and_resumes_to_the_same_results() {
    use std::process::{Command, Stdio};

    let folder = Folder::new();
    let days: String =
        (1..=20).map(|date| day(date, 0.2 + 0.005 * f64::from(date), -0.1)).collect();
    folder.write("days.csv", &[HEADER, &days].concat());
    folder.run_line("history days.csv --no-report --out whole").expect(0);
    let (whole, out) = (output_files(&folder.path("whole")), folder.path("out"));

    // Nobody reads this pipe, so however fast the run is, it sticks while saving the 15th.
    let (stuck, pipe) = (out.join("2025-03-15"), out.join("2025-03-15/surface.json"));
    std::fs::create_dir_all(&stuck).unwrap();
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let arguments = ["history", "days.csv", "--no-report", "--threads", "1", "--out", "out"];
    let kill_when = |is_due: &dyn Fn() -> bool| {
        let mut child = folder.command(&arguments).stdout(Stdio::null()).spawn().unwrap();
        while !is_due() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None, "it ended by itself");
        let left = output_files(&out);
        for (name, text) in left.iter().filter(|file| !file.0.contains(".volsmith-")) {
            assert_eq!(whole.get(name), Some(text), "{name}");
        }
        left
    };
    kill_when(&|| out.join("2025-03-01").exists());
    let left = kill_when(&|| stuck.read_dir().unwrap().count() > 1);
    assert!(left.contains_key("2025-03-14/record.json"));
    assert!(!left.contains_key("2025-03-15/quotes.csv") && !left.contains_key("history.csv"));

    std::fs::remove_file(pipe).unwrap();
    let summary = folder.run(&arguments).expect(0).stdout;
    assert!(summary.contains("; 14 kept"), "{summary}");
    assert_eq!(output_files(&out), whole);
}

#[test]
fn tables_about_the_underlying_reach_every_date_on_any_number_of_threads() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("days")).unwrap();
    for date in 1..=9 {
        folder.write(&format!("days/{date}.csv"), &[HEADER, &day(date, 0.2, -0.1)].concat());
    }
    folder.write("days/4-rates.csv", "years,rate\n0.01,0.05\n2,0.05\n");
    for threads in [1, 3] {
        folder.run_line(&format!("history days --no-report --refit --threads {threads}")).expect(0);
        for date in 1..=9 {
            let slices = rows(&folder.read(&format!("volsmith-out/2025-03-0{date}/slices.csv")));
            assert_near(slices[1].number("discount"), f64::exp(-0.05 * 0.2), 1e-12);
        }
    }
}

#[test]
fn the_filter_follows_the_variance_over_a_bad_date() {
    let folder = Folder::new();
    let levels = [0.2, 0.21, 0.25, 0.24, 0.22];
    let days: String = (3..).zip(levels).map(|(date, level)| day(date, level, -0.1)).collect();
    folder.write("days.csv", &[HEADER, &days, "2025-03-10,2025-03-01,100,100,0.2\n"].concat());
    for form in ["srv", "lnv"] {
        folder.run_line(&format!("history days.csv --dynamics {form}")).expect(1);
        let table = table(&folder);
        for (row, level) in table.iter().zip(levels) {
            assert_near(row.number("filtered_v").sqrt(), level, 0.005);
            assert!(row.number("filtered_rho") < 0.0);
        }
        assert_eq!(table[5].number("filtered_quotes"), 0.0);
        assert!(table[5].number("filtered_v_upper") > table[4].number("filtered_v_upper"));
        assert!(folder.read("volsmith-out/report.html").contains(&format!("Dynamics ({form})")));
    }
    let run = folder.run_line("history days.csv --date 2025-03-03 --dynamics lnv").expect(1);
    assert!(run.stderr.contains("no dynamics") && table(&folder).len() == 1, "{}", run.stderr);
}

/// Days since the start of 2019, of MM/DD/YYYY; exact within that year.
fn day_number(date: &str) -> i32 {
    const DAYS_BEFORE: [i32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    let parts: Vec<i32> = date.split('/').map(|part| part.parse().unwrap()).collect();
    365 * (parts[2] - 2019) + DAYS_BEFORE[parts[0] as usize - 1] + parts[1]
}

/// One expiry's total variance by Cboe's VIX methodology.
fn vix_total_variance(options: &[&Row], time: f64) -> f64 {
    /// The yield of Treasury bills in the spring of 2019.
    const RATE: f64 = 0.024;
    let growth = (RATE * time).exp();
    // The bid and the mid of the put and of the call.
    let mut book = BTreeMap::<i64, [(f64, f64); 2]>::new();
    for option in options {
        let (bid, ask) = (option.number("bid"), option.number("ask"));
        let side = usize::from(option.text("type") == "call");
        book.entry(option.number("strike") as i64).or_default()[side] = (bid, 0.5 * (bid + ask));
    }
    let book: Vec<_> = book.into_iter().map(|(strike, sides)| (strike as f64, sides)).collect();
    let pairs = book.iter().filter(|(_, [put, call])| put.0 > 0.0 && call.0 > 0.0);
    let gaps = pairs.map(|(strike, [put, call])| (strike, call.1 - put.1));
    let (strike, gap) = gaps.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap();
    let forward = strike + growth * gap;
    let centre = book.iter().rposition(|row| row.0 <= forward).unwrap();
    let (pivot, [put, call]) = book[centre];
    let mut strip = vec![(pivot, 0.5 * (put.1 + call.1))];
    let wings = [book[..centre].iter().rev().collect(), Vec::from_iter(&book[centre + 1..])];
    for (side, wing) in wings.into_iter().enumerate() {
        let end = wing.windows(2).position(|two| two.iter().all(|row| row.1[side].0 == 0.0));
        let bid = wing[..end.unwrap_or(wing.len())].iter().filter(|row| row.1[side].0 > 0.0);
        strip.extend(bid.map(|row| (row.0, row.1[side].1)));
    }
    strip.sort_by(|a, b| a.0.total_cmp(&b.0));
    let share = |at: usize| {
        let (below, above) = (at.saturating_sub(1), (at + 1).min(strip.len() - 1));
        let width = (strip[above].0 - strip[below].0) / (above - below) as f64;
        width * strip[at].1 / strip[at].0.powi(2)
    };
    2.0 * growth * (0..strip.len()).map(share).sum::<f64>() - (forward / pivot - 1.0).powi(2)
}

/// The VIX, as a decimal, from the two Friday expiries around 30 days.
fn vix(options: &[Row]) -> f64 {
    let today = day_number(options[0].text("quotedate"));
    let mut expiries = BTreeMap::<(i32, bool), Vec<&Row>>::new();
    for option in options {
        let day = day_number(option.text("expiration"));
        // 4 January 2019 was a Friday.
        if day % 7 == 4 && (23..=37).contains(&(day - today)) {
            let is_weekly = option.text("optionroot").starts_with("SPXW");
            expiries.entry((day - today, is_weekly)).or_default().push(option);
        }
    }
    // Standard options, which settle at the open, come before that day's weeklies.
    let term = |is_next: bool| {
        let mut wanted = expiries.iter().filter(|((days, _), _)| (*days > 30) == is_next);
        let (&(days, is_weekly), options) = wanted.next().unwrap();
        let days = f64::from(days) - if is_weekly { 0.0 } else { 6.5 / 24.0 };
        (days, vix_total_variance(options, days / 365.0))
    };
    let (near, next) = (term(false), term(true));
    let total = near.1 + (next.1 - near.1) * (30.0 - near.0) / (next.0 - near.0);
    (total * 365.0 / 30.0).sqrt()
}

#[test]
#[ignore = "needs VOLSMITH_MARKET_DIR"]
fn twenty_spx_days_are_proved_inside_their_spreads_and_agree_with_the_vix() {
    let (folder, input) = (Folder::new(), market_file("history-spx-2019"));
    folder.run(&["history", &input]).expect(0);
    let table = table(&folder);
    assert_eq!(table.len(), 20);
    let mut misses = Vec::new();
    for row in &table {
        let file = format!("{input}/SPX_{}.csv", row.text("date").replace('-', ""));
        let vix = vix(&rows(&std::fs::read_to_string(file).unwrap()));
        let (inside, gap) = (row.number("inside"), row.number("variance_swap_30d") - vix);
        let line =
            format!("{} {}: {inside} inside, {gap:+.4}", row.text("date"), row.text("arbitrage"));
        println!("{line} from a VIX of {vix:.4}");
        if !(row.text("arbitrage") == "proved" && inside >= 0.995 && gap.abs() <= 0.005) {
            misses.push(line);
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
#[ignore = "needs VOLSMITH_MARKET_DIR"]
fn one_file_of_twenty_american_days_shows_the_fall_in_vol_after_earnings() {
    let folder = Folder::new();
    folder.run(&["history", &market_file("optionsdx-aapl-2016-04"), "--tenors", "7"]).expect(0);
    let table = table(&folder);
    assert_eq!(table.len(), 20);
    let vol =
        |date| table.iter().find(|row| row.text("date") == date).unwrap().number("atm_vol_7d");
    assert!(vol("2016-04-27") < 0.8 * vol("2016-04-26"));
}
