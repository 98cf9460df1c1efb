//! The slope of the logarithm of the gamma function.

/// `Γ′(x) / Γ(x)` for positive `x`: up by the recurrence, and then by DLMF 5.11.2.
pub(crate) fn digamma(x: f64) -> f64 {
    const SHIFT: u32 = 16;
    const SERIES: [f64; 5] = [1.0 / 12.0, -1.0 / 120.0, 1.0 / 252.0, -1.0 / 240.0, 1.0 / 132.0];
    let far = x + f64::from(SHIFT);
    let tail = SERIES.iter().rev().fold(0.0, |sum, term| (sum + term) / (far * far));
    far.ln() - 0.5 / far - tail - (0..SHIFT).map(|n| 1.0 / (x + f64::from(n))).sum::<f64>()
}
