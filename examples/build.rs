//! Turns the Rust in the READMEs into functions, for `tests/run.rs`.

use std::{env, fmt::Write, fs, path::Path};

/// The other crates' READMEs are their crate docs, which rustdoc tests.
const FOLDERS: [&str; 7] = [
    ".",
    "crates/vol-math",
    "crates/vol-core",
    "crates/vol-models",
    "crates/vol-param",
    "crates/vol-local",
    "crates/volsmith",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut list = String::from("[\n");
    for folder in FOLDERS {
        let page = format!("../{folder}/README.md");
        println!("cargo::rerun-if-changed={page}");
        // A packaged copy of this crate has no neighbours. The test counts what was found.
        for rest in fs::read_to_string(&page).unwrap_or_default().split("```rust").skip(1) {
            let code = rest.split("```").next().unwrap_or_default();
            writeln!(list, "({page:?}, || {{ {code} Ok(()) }}),")?;
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("readmes.rs"), list + "]")?)
}
