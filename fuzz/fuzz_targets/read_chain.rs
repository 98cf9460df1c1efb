//! Any bytes give a chain or an error, never a panic.

#![no_main]

use volsmith::{Chain, ReadOptions, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(tables) = Table::from_bytes("chain", bytes.to_vec()) {
        let _ = Chain::from_tables(&tables, &ReadOptions::default());
    }
});
