use vol_core::{FlatSurface, OptionType, PricePoint, Result, SmilePoint, Surface, SurfacePoint};
use vol_local::{Dynamics, FiniteDifference, JumpDupire, Jumps, LocalVol};

use crate::support::{curve, points, worst_error};

const JUMPS: Jumps = Jumps { intensity: 0.6, mean: -0.12, deviation: 0.15 };
const VOL: f64 = 0.15;

/// Merton's (1976) model with [`JUMPS`] and [`VOL`], by its Poisson series.
struct Merton;

impl Merton {
    /// The out-of-the-money price, and its first two derivatives in the log strike's exponential.
    fn price(time: f64, k: f64) -> [f64; 3] {
        let Jumps { intensity, mean, deviation } = JUMPS;
        let (log_factor, option_type) =
            (mean + 0.5 * deviation * deviation, OptionType::out_of_the_money(k));
        let (mut weight, mut sums) = (f64::exp(-intensity * time), [0.0; 3]);
        for count in (0..14).map(f64::from) {
            let shift = count * log_factor - intensity * time * log_factor.exp_m1();
            let total_variance = VOL * VOL * time + count * deviation * deviation;
            let flat =
                SmilePoint { log_moneyness: k - shift, total_variance, slope: 0.0, curvature: 0.0 };
            let slope = flat.cdf() - f64::from(option_type == OptionType::Call);
            sums[0] += weight * shift.exp() * flat.price(option_type);
            sums[1] += weight * k.exp() * slope;
            sums[2] += weight * k.exp() * flat.density();
            weight *= intensity * time / (count + 1.0);
        }
        sums
    }
}

impl Surface for Merton {
    fn point(&self, time: f64, k: f64) -> Result<SurfacePoint> {
        let [price, slope, convexity] = Self::price(time, k);
        let smile = PricePoint {
            log_moneyness: k,
            log_price: price.ln(),
            relative_slope: slope / price,
            relative_convexity: convexity / price,
        }
        .to_smile_point()?;
        let growth =
            (Self::price(1.0001 * time, k)[0] - Self::price(0.9999 * time, k)[0]) / (2e-4 * time);
        Ok(SurfacePoint { time, smile, time_slope: 2.0 * growth / convexity * smile.durrleman_g() })
    }

    fn total_variances(&self, time: f64, log_moneyness: &[f64]) -> Result<Vec<f64>> {
        let total_vol =
            |k: f64| vol_core::normalised::implied_total_vol(k, Self::price(time, k)[0]);
        log_moneyness.iter().map(|&k| Ok(total_vol(k)?.powi(2))).collect()
    }
}

#[test]
fn the_forward_equation_with_jumps_matches_mertons_series() {
    let (curve, points) = (curve(), points(&[0.25, 1.0]));
    let black = Dynamics::black(&curve, VOL).unwrap();
    let vols = FiniteDifference::new(0.5).unwrap().implied_vols_with_jumps(&black, JUMPS, &points);
    let worst = worst_error(&Merton, &points, &vols.unwrap());
    assert!(worst < 1e-5, "{worst}");
}

#[test]
fn taking_the_jumps_out_of_merton_leaves_its_diffusion() {
    let local = JumpDupire::new(&Merton, JUMPS).unwrap();
    for time in [0.02, 0.3, 2.0] {
        let (lowest, highest) = local.range(time).unwrap();
        for variance in
            local.variances(time, &[lowest, 0.3 * lowest, 0.0, 0.5 * highest, highest]).unwrap()
        {
            assert!((variance.sqrt() - VOL).abs() < 1e-4, "{time}: {}", variance.sqrt());
        }
    }
}

#[test]
fn half_of_the_jumps_and_the_local_vol_that_fits_them_reprice_the_surface() {
    let (curve, jumps, points) = (curve(), Jumps { intensity: 0.3, ..JUMPS }, points(&[0.5]));
    let local = JumpDupire::new(&Merton, jumps).unwrap();
    let pricer = FiniteDifference::new(0.35).unwrap();
    let vols = pricer.implied_vols_with_jumps(&Dynamics::local_vol(&curve, &local), jumps, &points);
    let worst = worst_error(&Merton, &points, &vols.unwrap());
    assert!(worst < 2e-4, "{worst}");
}

#[test]
fn jumps_that_a_surface_has_no_room_for_are_refused() {
    let flat = FlatSurface::new(0.2).unwrap();
    let error = JumpDupire::new(&flat, JUMPS).unwrap().variances(0.05, &[-0.15]).unwrap_err();
    assert!(error.to_string().contains("too large for the surface at time 0.05"), "{error}");
}
