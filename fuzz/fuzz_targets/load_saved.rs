//! Any text gives an error, or a surface, cube or leverage function whose values are numbers or
//! errors.

#![no_main]

use volsmith::{Cube, FittedSurface, Leverage, Strike};

const POINTS: [(f64, f64); 3] = [(0.1, 0.0), (0.7, -0.2), (3.0, 1.0)];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(surface) = FittedSurface::from_json(&text) {
        for (time, log_moneyness) in POINTS {
            let strike = Strike::LogMoneyness(log_moneyness);
            assert!(surface.vol(time, strike).map_or(true, f64::is_finite), "vol");
            let Ok(at) = surface.at(time, strike) else { continue };
            assert!(at.vol.is_finite() && at.call.price.is_finite() && at.put.price.is_finite());
        }
        surface.verdict();
    } else if let Ok(cube) = Cube::from_json(&text) {
        for (time, offset) in POINTS {
            let Ok(smile) = cube.smile(time, 3.0, None) else { continue };
            assert!(smile.vol(0.03 + 0.01 * offset).map_or(true, f64::is_finite), "cube");
        }
    } else if let Ok(leverage) = Leverage::from_json(&text) {
        for (time, log_moneyness) in POINTS {
            let found = leverage.model().leverage().variances(time, &[log_moneyness]);
            assert!(found.map_or(true, |values| values[0].is_finite()), "leverage");
        }
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    volsmith_fuzz::mutate_json(data, size, max_size, seed)
});
