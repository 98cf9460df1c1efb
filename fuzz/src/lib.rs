//! Mutators that keep a file well formed, and give it values that bytes alone seldom reach.

use libfuzzer_sys::fuzzer_mutate;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use serde_json::Value;

const EXTREMES: [f64; 14] =
    [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, 1e-9, 1e9, 1e-160, 1e160, 5e-324, 1e-300, 1e300, 1.7e308];

fn changed(value: f64, random: &mut StdRng) -> f64 {
    match random.random_range(0..5) {
        0 | 1 => *EXTREMES.choose(random).unwrap(),
        2 => -value,
        3 => value * (1.0 + 1e-15),
        _ => value * 10f64.powf(random.random_range(-3.0..3.0)),
    }
}

/// Changes one number, or the length or order of one list.
fn edit_json(value: &mut Value, random: &mut StdRng) {
    match value {
        Value::Object(fields) if !fields.is_empty() => {
            // A saved surface has most of its logic under this key.
            let position = fields.keys().position(|key| key == "surface");
            let any = random.random_range(0..fields.len());
            let at = position.filter(|_| random.random_bool(0.6)).unwrap_or(any);
            edit_json(fields.values_mut().nth(at).unwrap(), random);
        }
        Value::Array(items) if !items.is_empty() => {
            let [at, other] = [(); 2].map(|()| random.random_range(0..items.len()));
            match random.random_range(0..16) {
                0 => items.truncate(at),
                1 => items.insert(at, items[other].clone()),
                2 => items.swap(at, other),
                _ => edit_json(&mut items[at], random),
            }
        }
        Value::Number(number) if number.is_u64() => {
            *value = (*[0, 1, 2, 1000, 1 << 32, u64::MAX].choose(random).unwrap()).into();
        }
        Value::Number(number) => *value = changed(number.as_f64().unwrap(), random).into(),
        Value::Bool(flag) => *flag = !*flag,
        _ => *value = Value::Null,
    }
}

fn mutate(
    (data, size, max_size, seed): (&mut [u8], usize, usize, u32),
    edit: impl FnOnce(&str, &mut StdRng) -> Option<String>,
) -> usize {
    let mut random = StdRng::seed_from_u64(seed.into());
    let text = str::from_utf8(&data[..size]).ok().filter(|_| random.random_bool(0.75));
    match text.and_then(|text| edit(text, &mut random)).filter(|text| text.len() <= max_size) {
        Some(text) => {
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        None => fuzzer_mutate(data, size, max_size),
    }
}

/// For `fuzz_mutator!`, on JSON.
pub fn mutate_json(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    mutate((data, size, max_size, seed), |text, random| {
        let mut value = text.parse().ok()?;
        edit_json(&mut value, random);
        Some(value.to_string())
    })
}

/// For `fuzz_mutator!`, on CSV: changes a number in one cell, or wherever it stands.
pub fn mutate_csv(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    mutate((data, size, max_size, seed), |text, random| {
        let number = |cell: &str| cell.trim_end_matches([',', '\n']).parse::<f64>().ok();
        let cells: Vec<_> = text.split_inclusive([',', '\n']).collect();
        let numbers: Vec<_> = (0..cells.len()).filter(|&at| number(cells[at]).is_some()).collect();
        let chosen = *numbers.choose(random)?;
        let (old, everywhere) = (number(cells[chosen])?, random.random_bool(0.3));
        let new = changed(old, random);
        let cell = |(at, &cell): (usize, &&str)| {
            if at == chosen || (everywhere && number(cell) == Some(old)) {
                format!("{new:?}{}", &cell[cell.trim_end_matches([',', '\n']).len()..])
            } else {
                cell.to_owned()
            }
        };
        Some(cells.iter().enumerate().map(cell).collect())
    })
}
