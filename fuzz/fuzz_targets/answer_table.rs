//! Any table of options, points or swaptions gives answers or an error. A row that is `ok` has
//! a price. The first line names the job.

#![no_main]

use volsmith::{CubeQuotes, FittedSurface, Frame, Inputs, Result, Table};

const SURFACE: &str = include_str!("../../crates/volsmith/tests/data/saved/dated-american.json");

fn answer(job: &str, table: Table) -> Result<Frame> {
    if job == "cube" {
        let fit = volsmith::cube(&CubeQuotes::from_table(&table)?, &Default::default())?;
        volsmith::Cube::from_json(&fit.cube().to_json().unwrap()).unwrap();
        return Ok(fit.slices_table());
    }
    let (rows, surface) = (Inputs::from(table), || FittedSurface::from_json(SURFACE).unwrap());
    match job.split_once(' ') {
        Some(("price", model)) => volsmith::price(model, &rows),
        Some(("implied-vol", model)) => volsmith::implied_vol(model, &rows),
        Some(("exotic", model)) => {
            let mut options = volsmith::ExoticOptions::default();
            options.model = volsmith::ExoticModel::named(model)?;
            Ok(surface().exotic(&rows, &options, &volsmith::core::Silent)?.table)
        }
        _ => surface().query(&rows, &Default::default()),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let Some((job, text)) = text.split_once('\n') else { return };
    let Ok(mut tables) = Table::from_bytes("table", text.into()) else { return };
    let Ok(frame) = answer(job, tables.swap_remove(0)) else { return };
    let result = match job.split_once(' ') {
        Some(("price" | "exotic", _)) => "price",
        Some(("implied-vol", _)) => "implied_vol",
        _ if job == "cube" => return,
        _ => "call",
    };
    let (statuses, results) = (frame.text("status").unwrap(), frame.numbers(result).unwrap());
    for (status, result) in statuses.iter().zip(results) {
        assert!(status != "ok" || result.is_finite(), "a row is ok, but has no answer");
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    volsmith_fuzz::mutate_csv(data, size, max_size, seed)
});
