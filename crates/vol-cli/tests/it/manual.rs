//! The commands that the manual shows.

use crate::program::{Folder, SAMPLE};

#[test]
fn the_commands_of_the_manual_run() {
    run_the_commands_of("commands.md");
}

#[test]
fn the_commands_of_the_tutorial_run() {
    run_the_commands_of("tutorial.md");
}

#[test]
fn the_commands_of_the_methods_run() {
    run_the_commands_of("methods/american.md");
    run_the_commands_of("methods/heston.md");
}

fn run_the_commands_of(page: &str) {
    let page = format!("{}/../../docs/{page}", env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(page).unwrap().replace("\\\n", "");
    let folder = Folder::new();
    let data = std::path::Path::new(SAMPLE).parent().unwrap();
    std::fs::create_dir_all(folder.path("examples/data")).unwrap();
    for file in
        std::fs::read_dir(data).unwrap().map(Result::unwrap).filter(|file| file.path().is_file())
    {
        std::fs::copy(file.path(), folder.path("examples/data").join(file.file_name())).unwrap();
    }
    // Only `sh` blocks are run. One that needs the reader's own files is marked `text`.
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let lines: Vec<_> =
        blocks.flat_map(str::lines).filter_map(|line| line.strip_prefix("volsmith ")).collect();
    assert!(!lines.is_empty());
    for line in lines {
        let run = folder.run_line(line);
        let found_arbitrage = line.starts_with("check") && run.status == Some(1);
        assert!(run.status == Some(0) || found_arbitrage, "volsmith {line}: {}", run.stderr);
    }
}

#[test]
fn completions_know_the_commands_and_models() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::new().run(&["completions", shell]).expect(0).stdout;
        assert!(script.contains("implied-vol") && script.contains("spline"), "{shell}");
    }
}
