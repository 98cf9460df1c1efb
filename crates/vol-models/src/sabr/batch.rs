//! The expansions at many strikes at once, with analytic derivatives in the parameters.
//!
//! Each is `level × stretch × z/x(z) × (1 + term in time)`, with `z = nu × distance / level`.

use vol_math::dual::Dual;
use vol_math::simd::{Kernel, Mask, Real};

use super::SabrParams;
use super::expansion::{Formula, SERIES_TERMS, SMALL};

/// Fills `vols`, and `gradient` unless it is empty.
pub(super) struct Vols<'a> {
    pub formula: Formula,
    pub params: SabrParams,
    pub shifted_forward: f64,
    pub time: f64,
    pub strikes: &'a [f64],
    pub vols: &'a mut [f64],
    pub gradient: &'a mut [f64],
}

/// What a formula makes of a strike.
struct Place<V> {
    level: V,
    stretch: V,
    distance: V,
    /// The derivatives in `beta` of their logarithms.
    by_beta: [V; 3],
}

impl Kernel for Vols<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let SabrParams { alpha, beta, rho, nu, .. } = self.params;
        let [mut dual_beta, dual_rho, dual_nu] = Dual::variables([beta, rho, nu]);
        if self.formula == Formula::NormalBeta0 {
            dual_beta = beta.into();
        }
        let [a, b, c] = self.formula.time_terms(dual_beta, dual_rho, dual_nu);
        let [a, b, c] = [a * self.time, b * self.time, c * self.time + 1.0];
        let (count, log_forward) = (self.strikes.len(), self.shifted_forward.ln());
        for first in (0..count).step_by(V::LANES) {
            let Place { level, stretch, distance, by_beta } =
                self.place(V::load(&self.strikes[first..]), log_forward);
            let z_per_nu = distance / level;
            let z = z_per_nu * nu;
            let [ratio, ratio_by_z, ratio_by_rho] = z_over_x(z, rho);
            let ageing = level.mul_add(a.value, b.value).mul_add(level, c.value);
            let (aged, young) = (level * stretch * ageing, level * stretch * ratio);
            let vol = aged * ratio;
            vol.store(&mut self.vols[first..]);
            if self.gradient.is_empty() {
                continue;
            }
            let by_log_z = aged * ratio_by_z * z;
            let by_log_level =
                vol - by_log_z + young * level * level.mul_add(2.0 * a.value, b.value);
            let direct = [
                by_log_level * by_beta[0] + vol * by_beta[1] + by_log_z * by_beta[2],
                aged * ratio_by_rho,
                aged * ratio_by_z * z_per_nu,
            ];
            (by_log_level * alpha.recip()).store(&mut self.gradient[first..count]);
            for i in 0..3 {
                let ageing =
                    level.mul_add(a.gradient[i], b.gradient[i]).mul_add(level, c.gradient[i]);
                let row = &mut self.gradient[(i + 1) * count..][first..count];
                young.mul_add(ageing, direct[i]).store(row);
            }
        }
    }
}

impl Vols<'_> {
    #[inline(always)]
    fn place<V: Real>(&self, strike: V, log_forward: f64) -> Place<V> {
        let SabrParams { alpha, beta, shift, .. } = self.params;
        let (strike, zero) = (strike + shift, V::splat(0.0));
        if self.formula == Formula::NormalBeta0 {
            let distance = -strike + self.shifted_forward;
            return Place {
                level: alpha.into(),
                stretch: 1.0.into(),
                distance,
                by_beta: [zero; 3],
            };
        }
        let k = (strike / self.shifted_forward).ln();
        let (log_middle, bend) = (k.mul_add(0.5, log_forward), k * (beta - 1.0));
        let level = (log_middle * (beta - 1.0)).exp() * alpha;
        let is_obloj = self.formula == Formula::Obloj;
        let [ratio, slope] = if is_obloj { sinh_ratio(bend) } else { truncated_sinh_ratio(bend) };
        let mut stretch = ratio.recip();
        let rate = k * slope * stretch;
        if self.formula == Formula::Normal {
            stretch *= log_middle.exp() * truncated_sinh_ratio(k)[0];
        }
        let (distance, distance_rate) = if is_obloj { (-k * ratio, rate) } else { (-k, zero) };
        Place { level, stretch, distance, by_beta: [log_middle, -rate, distance_rate] }
    }
}

/// Three terms of `sinh(x/2) / (x/2)`, and their slope.
#[inline(always)]
fn truncated_sinh_ratio<V: Real>(x: V) -> [V; 2] {
    let square = x * x;
    let value = square.polynomial(&[1.0, 1.0 / 24.0, 1.0 / 1920.0]);
    [value, x * square.mul_add(1.0 / 480.0, 1.0 / 12.0)]
}

#[inline(always)]
fn sinh_ratio<V: Real>(x: V) -> [V; 2] {
    let (is_small, series) = (x.abs().less_than(SMALL), truncated_sinh_ratio(x));
    let (up, per_x) = ((x * 0.5).exp(), x.recip());
    let down = up.recip();
    let value = (up - down) * per_x;
    let slope = ((up + down) * 0.5 - value) * per_x;
    [V::select(is_small, series[0], value), V::select(is_small, series[1], slope)]
}

/// `z / x(z)`, and its derivatives in `z` and `rho`.
#[inline(always)]
fn z_over_x<V: Real>(z: V, rho: f64) -> [V; 3] {
    let (size, tilt) = (z.abs(), V::select(z.less_than(0.0), -rho, rho));
    let gap = size - tilt;
    let root = gap.mul_add(gap, (1.0 - rho) * (1.0 + rho)).sqrt();
    // `exp(x)` as a fraction, in whichever form does not cancel.
    let (is_near, sum) = (gap.less_than(0.0), root + gap.abs());
    let (top, bottom) = (V::select(is_near, tilt + 1.0, sum), V::select(is_near, sum, -tilt + 1.0));
    let x = (size * (top + bottom) / (bottom * (root + 1.0))).ln_1p();
    let mut ratio = size / x;
    let mut by_z = ratio * (root - ratio) / (root * z);
    let is_small = size.less_than(SMALL);
    if is_small.any() {
        let [series, slope] = legendre_series(rho);
        let near = z.polynomial(&series).recip();
        ratio = V::select(is_small, near, ratio);
        by_z = V::select(is_small, -(near * near * z.polynomial(&slope)), by_z);
    }
    [ratio, by_z, -(ratio * ratio * z) / (root * (z.mul_add(-rho, 1.0) + root))]
}

/// The coefficients of `x(z) / z`, which are `Pₙ(ρ) / (n + 1)`, and those of its slope.
#[inline(always)]
fn legendre_series(rho: f64) -> [[f64; SERIES_TERMS]; 2] {
    let (mut series, mut slope) = ([1.0; SERIES_TERMS], [0.0; SERIES_TERMS]);
    let (mut earlier, mut term) = (1.0, rho);
    for i in 1..SERIES_TERMS {
        let share = 1.0 / (i + 1) as f64;
        (series[i], slope[i - 1]) = (term * share, term * (1.0 - share));
        (earlier, term) = (term, rho * term * (2.0 - share) - earlier * (1.0 - share));
    }
    [series, slope]
}
