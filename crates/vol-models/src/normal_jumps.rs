//! The lognormal jumps of Merton's and Bates's models.

use num_complex::Complex64;
use vol_core::{OptionType, PricePoint, Result, require};
use vol_math::simd::Real;

use crate::complex::Complex;
use crate::fourier::{ExpiryPricer, FourierModel, FourierPoint, intrinsic};

/// With more jumps expected than this the series is long, and the law smooth enough without it.
const MANY_JUMPS: f64 = 50.0;
const MAX_TERMS: usize = 1000;
/// The logarithm of the share of the price at which falling terms are cut off.
const NEGLIGIBLE: f64 = -36.0;

/// Normal jumps at Poisson times, with the drift that makes them a martingale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NormalJumps {
    intensity: f64,
    mean: f64,
    deviation: f64,
    half_variance: f64,
    /// The expected relative change of the price at a jump.
    growth: f64,
}

impl NormalJumps {
    pub(crate) fn new(intensity: f64, mean: f64, deviation: f64) -> Result<Self> {
        require::non_negative("jump_intensity", intensity)?;
        require::finite("jump_mean", mean)?;
        let half_variance = 0.5 * require::non_negative("jump_deviation", deviation)?.powi(2);
        let growth = require::finite("the expected jump", (mean + half_variance).exp_m1())?;
        Ok(Self { intensity, mean, deviation, half_variance, growth })
    }

    /// The exponent, and its derivatives in the intensity, the mean and the deviation.
    #[inline(always)]
    pub(crate) fn exponent<V: Real>(&self, z: Complex<V>) -> (Complex<V>, [Complex<V>; 3]) {
        let Self { intensity, mean, deviation, half_variance, growth } = *self;
        let change = (z * (z * half_variance + mean)).exp_m1();
        let per_jump = change - z * growth;
        if intensity == 0.0 {
            // The jumps' transform may overflow where the rest of the model's does not.
            let zero = Complex::new(0.0, 0.0);
            return (zero, [per_jump, zero, zero]);
        }
        let by_mean = z * (change - growth) * intensity;
        let by_deviation = z * (z * (change + 1.0) - (1.0 + growth)) * (intensity * deviation);
        (per_jump * intensity, [per_jump, by_mean, by_deviation])
    }

    /// Merton's (1976) sum over the number of jumps, on top of any `diffusion`.
    ///
    /// Between a short expiry's narrow peak and a distant jump, the price is far smaller than the
    /// Fourier integrand on any contour. Each term alone has no such gap, and all are positive.
    pub(crate) fn series_points(
        &self,
        diffusion: &dyn FourierModel,
        time: f64,
        log_moneyness: &[f64],
    ) -> Option<Vec<FourierPoint>> {
        // The expected number of jumps, with the forward as numeraire.
        let expected = self.intensity * time * (1.0 + self.growth);
        if !(expected > 0.0 && self.intensity * time < MANY_JUMPS) {
            return None;
        }
        let drift = self.intensity * self.growth;
        let mut sums: Vec<FourierPoint> = Vec::new();
        let mut previous = vec![f64::NEG_INFINITY; log_moneyness.len()];
        let mut log_weight = -expected;
        for count in (0..MAX_TERMS).map(|count| count as f64) {
            let log_forward = count * (self.mean + self.half_variance) - drift * time;
            let shifted: Vec<f64> = log_moneyness.iter().map(|k| k - log_forward).collect();
            let model = Widened { diffusion, half_variance: count * self.half_variance };
            let points = ExpiryPricer::new(time, &shifted).ok()?.points(&model);
            let mut is_spent = count > expected;
            for (i, point) in points.into_iter().enumerate() {
                let mut term = as_option_at(point.ok()?, log_moneyness[i]);
                term.price.log_price += log_weight;
                term.relative_time_slope +=
                    (count - expected) / time + drift * term.price.relative_slope;
                match sums.get_mut(i) {
                    Some(sum) => *sum = add(*sum, term),
                    None => sums.push(term),
                }
                is_spent &=
                    term.price.log_price < previous[i].min(sums[i].price.log_price + NEGLIGIBLE);
                previous[i] = term.price.log_price;
            }
            if is_spent {
                return Some(sums);
            }
            log_weight += (expected / (count + 1.0)).ln();
        }
        None
    }
}

/// The point for the type of option that is out of the money at `log_moneyness`, by parity.
fn as_option_at(mut point: FourierPoint, log_moneyness: f64) -> FourierPoint {
    let (own, option_type) =
        (point.price.log_moneyness, OptionType::out_of_the_money(log_moneyness));
    point.price.log_moneyness = log_moneyness;
    if option_type == OptionType::out_of_the_money(own) {
        return point;
    }
    let price = point.price.log_price.exp() + intrinsic(own, option_type);
    let mut point = rescaled(point, price.ln());
    point.price.relative_slope -= option_type.sign() * own.exp() / price;
    point
}

/// The same derivatives, relative to another price.
fn rescaled(
    FourierPoint { price, relative_time_slope }: FourierPoint,
    log_price: f64,
) -> FourierPoint {
    let share = (price.log_price - log_price).exp();
    let price = PricePoint {
        log_price,
        relative_slope: share * price.relative_slope,
        relative_convexity: share * price.relative_convexity,
        ..price
    };
    FourierPoint { price, relative_time_slope: share * relative_time_slope }
}

fn add(a: FourierPoint, b: FourierPoint) -> FourierPoint {
    let (x, y) = (a.price.log_price, b.price.log_price);
    let log_price = x.max(y) + (-(x - y).abs()).exp().ln_1p();
    let (mut sum, b) = (rescaled(a, log_price), rescaled(b, log_price));
    sum.price.relative_slope += b.price.relative_slope;
    sum.price.relative_convexity += b.price.relative_convexity;
    sum.relative_time_slope += b.relative_time_slope;
    sum
}

/// A diffusion times an independent lognormal of mean one.
struct Widened<'a> {
    diffusion: &'a dyn FourierModel,
    half_variance: f64,
}

impl FourierModel for Widened<'_> {
    fn cumulant(&self, time: f64, z: Complex64) -> Complex64 {
        self.diffusion.cumulant(time, z) + self.half_variance * z * (z - 1.0)
    }

    fn cumulants(&self, time: f64, points: &mut [Complex64]) {
        let widening: Vec<_> = points.iter().map(|z| self.half_variance * z * (z - 1.0)).collect();
        self.diffusion.cumulants(time, points);
        points.iter_mut().zip(widening).for_each(|(value, widening)| *value += widening);
    }

    fn cumulant_rate(&self, time: f64, z: Complex64) -> Complex64 {
        self.diffusion.cumulant_rate(time, z)
    }

    fn moment_range(&self, time: f64) -> (f64, f64) {
        self.diffusion.moment_range(time)
    }
}
