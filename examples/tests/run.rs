//! The examples, and the code in the READMEs, run.

use std::{env, error::Error, fs, path::Path, process::Command};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn every_example_runs() {
    // `cargo test` builds the examples beside the folder of its tests.
    let built = env::current_exe().unwrap().parent().unwrap().with_file_name("examples");
    let sources: Vec<_> = fs::read_dir(Path::new(ROOT).join("examples")).unwrap().collect();
    assert!(sources.len() >= 12);
    for source in sources {
        let program = built.join(source.unwrap().path().file_stem().unwrap());
        let folder = tempfile::tempdir().unwrap();
        let run = Command::new(&program).current_dir(&folder).output();
        let run = run.unwrap_or_else(|cause| panic!("{}: {cause}", program.display()));
        let message = String::from_utf8_lossy(&run.stderr);
        assert!(run.status.success() && !run.stdout.is_empty(), "{}: {message}", program.display());
    }
}

#[test]
#[allow(unused_variables)]
fn the_code_in_the_readmes_runs() {
    type Snippet = fn() -> Result<(), Box<dyn Error>>;
    let snippets: &[(&str, Snippet)] = &include!(concat!(env!("OUT_DIR"), "/readmes.rs"));
    assert!(snippets.len() >= 7);
    let folder = tempfile::tempdir().unwrap();
    fs::copy(format!("{ROOT}/data/chain.csv"), folder.path().join("spx_quotedata.csv")).unwrap();
    env::set_current_dir(&folder).unwrap();
    let failure = |(page, run): &(&str, Snippet)| Some(format!("{page}: {}", run().err()?));
    let failures: Vec<_> = snippets.iter().filter_map(failure).collect();
    env::set_current_dir(ROOT).unwrap();
    assert!(failures.is_empty(), "{failures:#?}");
}
