//! Any chain gives an error, or a proved surface that can be saved.

#![no_main]

use volsmith::{Chain, FitOptions, ReadOptions, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(tables) = Table::from_bytes("chain", bytes.to_vec()) else { return };
    let Ok(chain) = Chain::from_tables(&tables, &ReadOptions::default()) else { return };
    let options = FitOptions::default();
    if let Ok(found) = volsmith::check(&chain, &options.prepare) {
        let _ = (found.to_string(), found.table(None));
    }
    let Ok(fit) = volsmith::fit(&chain, &options) else { return };
    assert_eq!(fit.verdict().as_str(), "proved");
    let _ = (fit.to_string(), fit.slices_table(), fit.quotes_table());
    volsmith::FittedSurface::from_json(&fit.surface().to_json().unwrap()).unwrap();
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    volsmith_fuzz::mutate_csv(data, size, max_size, seed)
});
