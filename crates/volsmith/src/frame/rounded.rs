//! Numbers as people read them.

/// The significant digits that are shown.
const DIGITS: i32 = 6;

/// The number at six significant digits, with no trailing zeros.
pub(crate) fn rounded(x: f64) -> String {
    let mut text = String::new();
    push_rounded(x, &mut text);
    text
}

/// Appends [`rounded`].
pub(crate) fn push_rounded(x: f64, out: &mut String) {
    if x == 0.0 {
        return out.push('0');
    }
    let exponent = x.abs().log10().floor() as i32;
    if !(-5..10).contains(&exponent) {
        return out.push_str(&format!("{x:.*e}", DIGITS as usize - 1));
    }
    let decimals = (DIGITS - 1 - exponent).max(0) as usize;
    let scaled = x.abs() * 10_u64.pow(decimals as u32) as f64;
    let nearest = (scaled + 0.5) as u64;
    // Near a tie the product's own rounding could decide, and only the slow formatter is exact.
    if (scaled - nearest as f64).abs() < 0.499 {
        out.push_str(if x < 0.0 { "-" } else { "" });
        push_decimal(nearest, decimals, out);
    } else {
        let text = format!("{x:.decimals$}");
        *out += if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    }
}

/// Appends `units / 10^decimals`, with no trailing zeros.
fn push_decimal(mut units: u64, mut decimals: usize, out: &mut String) {
    while decimals > 0 && units.is_multiple_of(10) {
        (units, decimals) = (units / 10, decimals - 1);
    }
    let (mut reversed, mut length) = ([b'0'; 20], 0);
    while units > 0 {
        reversed[length] += (units % 10) as u8;
        (units, length) = (units / 10, length + 1);
    }
    for place in (0..length.max(decimals + 1)).rev() {
        if place + 1 == decimals {
            out.push('.');
        }
        out.push(reversed[place].into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_formatter() {
        let ties = [1.000_005, 0.123_456_5, 99_999.95, 100_000.5, 100_001.5, 0.999_999_6, 1e-5];
        let spread = (0..20_000).map(|i| 1e-5 * 1.001_15_f64.powi(i));
        for x in ties.into_iter().chain(spread).flat_map(|x| [x, -x]) {
            let (text, expected) = (rounded(x), format!("{x:.5e}"));
            assert_eq!(text.parse::<f64>(), expected.parse(), "{x}");
            assert!(!(text.contains('.') && text.ends_with(['0', '.'])), "{text}");
        }
        let texts = [0.0, -0.25, 1200.0, 1_234_567.8, 0.000_012_5, 2e-7, f64::NAN].map(rounded);
        assert_eq!(texts, ["0", "-0.25", "1200", "1234568", "0.0000125", "2.00000e-7", "NaN"]);
    }
}
