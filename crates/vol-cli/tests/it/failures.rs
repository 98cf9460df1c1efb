//! Mistakes and mishaps: each gets one message, and loses nothing.

use std::process::Stdio;

use crate::program::{Folder, Run, SAMPLE};

const READERS: [&str; 10] = [
    "fit",
    "cube",
    "check",
    "repair",
    "compare",
    "history",
    "price",
    "implied-vol",
    "query --grid",
    "exotic --set kind=vanilla",
];

#[test]
fn no_arguments_or_a_wrong_flag_show_the_usage() {
    let folder = Folder::new();
    assert!(folder.run(&[]).expect(2).stderr.contains("Examples:"));
    assert!(folder.run(&["--version"]).expect(0).stdout.starts_with("volsmith "));
    for command in READERS {
        folder.run_line(command).expect_error(&["Usage:"]);
        folder.run_line(&format!("{command} x --wrong")).expect_error(&["--wrong"]);
    }
    folder.run(&["fit", SAMPLE, "--model", "splin"]).expect_error(&["spline"]);
    folder.run(&["fit", SAMPLE, "--set", "sead=1"]).expect_error(&["\"sead\"", "seed"]);
    folder.run(&["compare", SAMPLE, "--set", "sead=1"]).expect_error(&["\"sead\""]);
    folder.run(&["compare", SAMPLE, "--set", "seed=x"]).expect_error(&["seed", "\"x\""]);
    folder.run(&["fit", SAMPLE, "--rate", "5"]).expect_error(&["rate", "0.05"]);
    assert!(!folder.path("volsmith-out").exists());
}

#[test]
fn a_missing_empty_or_foreign_file_is_named() {
    let folder = Folder::new();
    folder.write("empty.csv", "");
    folder.write("letter.txt", "Dear reader,\nthis is no table.\n");
    folder.write("other.json", "{\"name\": \"something else\"}");
    for command in READERS {
        for file in ["absent.csv", "empty.csv", "letter.txt", "other.json"] {
            folder.run_line(&format!("{command} {file}")).expect_error(&[file]);
        }
    }
}

#[test]
fn a_folder_or_a_surface_in_place_of_a_table_is_called_what_it_is() {
    let folder = Folder::fitted();
    folder.run_line("price volsmith-out").expect_error(&["volsmith-out", "is a folder"]);
    for command in ["fit", "repair", "price", "exotic volsmith-out"] {
        let run = folder.run_line(&format!("{command} volsmith-out/surface.json"));
        run.expect_error(&["surface.json", "saved by Volsmith"]);
    }
    std::fs::create_dir(folder.path("both")).unwrap();
    std::fs::copy(SAMPLE, folder.path("both/chain.csv")).unwrap();
    std::fs::copy(folder.path("volsmith-out/surface.json"), folder.path("both/a.json")).unwrap();
    folder.run_line("fit both --no-report --max-days 30").expect(0);
}

#[test]
fn swaptions_are_not_mixed_into_a_chain() {
    let folder = Folder::new();
    let file = |second_tenor: &str, second_expiry: &str| {
        let mut text = String::from("expiry,tenor,forward,strike,vol\n");
        for (expiry, tenor) in [("1Y", "1Y"), (second_expiry, second_tenor)] {
            for (strike, vol) in [(0.02, 0.34), (0.03, 0.3), (0.04, 0.29)] {
                text += &format!("{expiry},{tenor},0.03,{strike},{vol}\n");
            }
        }
        folder.write("vols.csv", &text);
        folder.run_line("fit vols.csv --no-report")
    };
    file("5Y", "1Y").expect_error(&["vols.csv", "volsmith cube"]);
    file("2Y", "2Y").expect(0);
}

#[test]
fn a_job_with_nothing_to_do_is_refused() {
    let folder = Folder::fitted();
    folder.run_line("query volsmith-out --grid --time-shift 50Y").expect_error(&["--time-shift"]);
    folder.run_line("models --threads 0").expect_error(&["--threads", "from 1"]);
    let contract = "--set kind=no_touch --set lower=4000 --set expiry=1";
    let run =
        folder.run_line(&format!("exotic volsmith-out {contract} --method monte-carlo --paths 0"));
    run.expect_error(&["--paths", "from 1"]);
}

#[test]
fn a_failed_write_leaves_the_earlier_files() {
    let folder = Folder::fitted();
    let before = folder.read("volsmith-out/quotes.csv");
    std::fs::remove_file(folder.path("volsmith-out/surface.json")).unwrap();
    std::fs::create_dir(folder.path("volsmith-out/surface.json")).unwrap();
    folder.run(&["fit", SAMPLE, "--max-days", "30"]).expect_error(&["surface.json", "can't write"]);
    assert!(folder.read("volsmith-out/quotes.csv") == before);
    assert_eq!(std::fs::read_dir(folder.path("volsmith-out")).unwrap().count(), 3);

    folder.write("file", "kept");
    folder.run(&["fit", SAMPLE, "--out", "file"]).expect_error(&["file", "not a directory"]);
    assert_eq!(folder.read("file"), "kept");
}

#[test]
fn the_input_is_never_overwritten() {
    let folder = Folder::new();
    std::fs::copy(SAMPLE, folder.path("quotes.csv")).unwrap();
    folder.run_line("fit quotes.csv --out .").expect_error(&["quotes.csv", "--out"]);
    folder.run_line("fit . --out .").expect_error(&["quotes.csv", "--out"]);
    assert!(folder.read("quotes.csv") == std::fs::read_to_string(SAMPLE).unwrap());
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::fitted();
    let commands: [&[&str]; 3] = [
        &["query", "volsmith-out", "--grid"],
        &["fit", SAMPLE, "--no-report"],
        &["completions", "bash"],
    ];
    for arguments in commands {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            Run::of(folder.command(arguments).stdout(Stdio::from(writer))).expect(0).stderr,
            ""
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported() {
    let full = std::fs::File::create("/dev/full").unwrap();
    Run::of(Folder::new().command(&["models"]).stdout(full)).expect_error(&["standard output"]);
}
