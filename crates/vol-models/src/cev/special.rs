//! The Bessel and incomplete gamma functions of the CEV law.

use std::sync::LazyLock;

use vol_math::dual::Scalar;

use crate::digamma::digamma;

/// From this size of `√(order² + argument²)`, Debye's series reaches rounding.
pub(super) const DEBYE_RADIUS: f64 = 30.0;
const DEBYE_TERMS: usize = 14;
const NEGLIGIBLE: f64 = 1e-17;
const MAX_TERMS: usize = 100_000;

/// Debye's polynomials `uₙ(p) / pⁿ` in powers of `p²`, by DLMF 10.41.9.
static DEBYE: LazyLock<[[f64; DEBYE_TERMS]; DEBYE_TERMS]> = LazyLock::new(|| {
    let mut table = [[0.0; DEBYE_TERMS]; DEBYE_TERMS];
    table[0][0] = 1.0;
    for n in 1..DEBYE_TERMS {
        for j in 0..n {
            let (coefficient, power) = (table[n - 1][j], (n - 1 + 2 * j) as f64);
            table[n][j] += coefficient * (0.5 * power + 0.125 / (power + 1.0));
            table[n][j + 1] -= coefficient * (0.5 * power + 0.625 / (power + 3.0));
        }
    }
    table
});

/// The series in Debye's expansion of `I_ν(z)`, given `1 / r` and `ν² / r²` for `r² = ν² + z²`.
pub(super) fn debye_sum<T: Scalar>(inverse_radius: T, share: T) -> T {
    let (mut sum, mut power) = (T::from(0.0), T::from(1.0));
    for (n, row) in DEBYE.iter().enumerate() {
        if row[0] * power.value() < NEGLIGIBLE {
            break;
        }
        sum = sum
            + power * row[..n].iter().rev().fold(T::from(row[n]), |value, &c| value * share + c);
        power = power * inverse_radius;
    }
    sum
}

/// `I_ν(z) Γ(ν + 1) / (z/2)^ν`, by its power series.
pub(super) fn bessel_sum<T: Scalar>(order: T, z: T) -> T {
    let (mut sum, mut term, mut n) = (T::from(1.0), T::from(1.0), 0.0);
    while term.value() > NEGLIGIBLE * sum.value() {
        n += 1.0;
        term = term * (z * z * 0.25 / ((order + n) * n));
        sum = sum + term;
    }
    sum
}

pub(super) fn log_gamma<T: Scalar>(x: T) -> T {
    x.chain(libm::lgamma(x.value()), digamma(x.value()))
}

/// `ln(x^a e^−x / Γ(a))`.
pub(super) fn log_gamma_kernel<T: Scalar>(a: T, x: T) -> T {
    a * x.ln() - x - log_gamma(a)
}

/// The logarithm of the regularised upper incomplete gamma function: by the series below the mode,
/// and by Legendre's continued fraction above it.
pub(super) fn log_upper_gamma<T: Scalar>(a: T, x: T) -> T {
    let counts = (1..MAX_TERMS).map(|n| n as f64);
    if x.value() < a.value() + 1.0 {
        let terms = counts.scan(T::from(1.0), |term, n| {
            *term = *term * (x / (a + n));
            (term.value() > NEGLIGIBLE).then_some(*term)
        });
        let sum = terms.fold(T::from(0.0), |sum, term| sum + term);
        return (-log_gamma_kernel(a, x).exp() * (sum + 1.0) / a).ln_1p();
    }
    let mut denominator = x + 1.0 - a;
    let (mut forward, mut backward) = (T::from(f64::INFINITY), denominator.recip());
    // At a whole `a` the fraction ends but its slope goes on, so this bound on a step never vanishes.
    let (mut fraction, mut change) = (backward, 1.0);
    for n in counts {
        let (numerator, earlier) = ((a - n) * n, backward.value());
        denominator = denominator + 2.0;
        backward = (denominator + numerator * backward).recip();
        forward = denominator + numerator / forward;
        fraction = fraction * (forward * backward);
        change *= numerator.value().abs().max(n) * (earlier * backward.value()).abs();
        if !(change > f64::EPSILON) {
            break;
        }
    }
    log_gamma_kernel(a, x) + fraction.ln()
}

/// `ln(eᵃ + eᵇ)`, for a finite `a`.
pub(super) fn log_sum<T: Scalar>(a: T, b: T) -> T {
    let (larger, smaller) = if b.value() > a.value() { (b, a) } else { (a, b) };
    larger + (smaller - larger).exp().ln_1p()
}
