//! The risk-neutral distribution that a surface implies (Breeden and Litzenberger 1978).
//!
//! Expectations are integrals of out-of-the-money prices (Carr and Madan 1998), so they need no
//! derivative of the surface and count any atom.

use std::sync::LazyLock;

use vol_core::{Error, Result, SmilePoint, Surface, normalised, require};
use vol_math::{quadrature::GaussLegendre, roots::brent};

static RULE: LazyLock<GaussLegendre> = LazyLock::new(|| GaussLegendre::new(10));
/// The width of the panel next to the forward, in total vols at the money.
const FIRST_PANEL: f64 = 0.5;
/// Each panel is this much wider than the one before.
const PANEL_GROWTH: f64 = 1.4;
/// A panel that adds less than this share ends an integral.
const NEGLIGIBLE: f64 = 1e-12;
/// The log-moneyness at which an integral that has not settled is taken to diverge.
const FARTHEST: f64 = 5000.0;

/// The distribution of the price at one expiry.
///
/// ```
/// use vol_arb::Distribution;
///
/// let surface = vol_core::FlatSurface::new(0.2)?;
/// let distribution = Distribution::new(&surface, 1.0, 100.0)?;
/// assert!((distribution.quantile(0.5)? - 100.0 * f64::exp(-0.02)).abs() < 1e-9);
/// assert!((distribution.variance_swap_vol()? - 0.2).abs() < 1e-12);
/// # Ok::<(), vol_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Distribution<'a, S: Surface + ?Sized> {
    surface: &'a S,
    time: f64,
    forward: f64,
    atm_total_vol: f64,
}

/// The moments of the log return to expiry, `ln(price / forward)`. They are not annualised.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LogMoments {
    /// The mean: minus half the total variance of a variance swap.
    pub mean: f64,
    /// The variance.
    pub variance: f64,
    /// The skewness.
    pub skewness: f64,
    /// The kurtosis less 3.
    pub excess_kurtosis: f64,
}

impl<'a, S: Surface + ?Sized> Distribution<'a, S> {
    /// The distribution at `time` years, whose mean is `forward`.
    ///
    /// # Errors
    /// If the forward is not positive, or the surface has no answer at the money.
    pub fn new(surface: &'a S, time: f64, forward: f64) -> Result<Self> {
        require::positive("forward", forward)?;
        let variance = require::positive("total variance", surface.total_variance(time, 0.0)?)?;
        Ok(Self { surface, time, forward, atm_total_vol: variance.sqrt() })
    }

    /// The density per unit of price. It is negative where the surface has butterfly arbitrage.
    ///
    /// # Errors
    /// If the price is not positive, or the surface has no answer there.
    pub fn density(&self, price: f64) -> Result<f64> {
        Ok(self.point(price)?.density() / price)
    }

    /// The probability of ending below `price`.
    ///
    /// # Errors
    /// As [`Distribution::density`].
    pub fn cdf(&self, price: f64) -> Result<f64> {
        Ok(self.point(price)?.cdf())
    }

    /// The price below which the underlying ends with this probability.
    ///
    /// # Errors
    /// If the probability is not strictly between 0 and 1, or no price has it.
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        let is_valid = probability > 0.0 && probability < 1.0;
        require::that("probability", probability, is_valid, "strictly between 0 and 1")?;
        let gap = |k| self.surface.point(self.time, k).map(|at| at.smile.cdf() - probability);
        let no_price = || Error::NoSolution(format!("no price has the probability {probability}"));
        let direction = if gap(0.0)? > 0.0 { -1.0 } else { 1.0 };
        let (mut near, mut far) = (0.0, direction * self.atm_total_vol);
        while direction * gap(far)? < 0.0 {
            (near, far) = (far, 2.0 * far);
            if far.abs() > FARTHEST {
                return Err(no_price());
            }
        }
        let tolerance = NEGLIGIBLE * self.atm_total_vol;
        let root = brent(|k| gap(k).unwrap_or(f64::NAN), near, far, tolerance);
        Ok(self.forward * root.ok_or_else(no_price)?.exp())
    }

    /// `E[(price / forward)^order]`, for any real order.
    ///
    /// # Errors
    /// If the wings make it infinite, or the surface has no answer where it still matters.
    pub fn moment(&self, order: f64) -> Result<f64> {
        if require::finite("order", order)? == 0.0 || order == 1.0 {
            return Ok(1.0);
        }
        let [integral] = self.integrate(order, |_| [1.0])?;
        Ok(1.0 + order * (order - 1.0) * integral)
    }

    /// The mean, variance, skewness and kurtosis of the log return.
    ///
    /// # Errors
    /// As [`Distribution::moment`].
    pub fn log_moments(&self) -> Result<LogMoments> {
        let [i0, i1, i2, i3] = self.integrate(0.0, |k| [1.0, k, k * k, k * k * k])?;
        let [mean, m2, m3, m4] = [-i0, 2.0 * (i0 - i1), 6.0 * i1 - 3.0 * i2, 12.0 * i2 - 4.0 * i3];
        let variance = require::positive("the variance of the log return", m2 - mean * mean)?;
        let third = m3 - 3.0 * mean * m2 + 2.0 * mean.powi(3);
        let fourth = m4 - 4.0 * mean * m3 + 6.0 * mean * mean * m2 - 3.0 * mean.powi(4);
        Ok(LogMoments {
            mean,
            variance,
            skewness: third / variance.powf(1.5),
            excess_kurtosis: fourth / (variance * variance) - 3.0,
        })
    }

    /// The fair strike of a variance swap, as a vol: `√(−2 E[ln(price / forward)] / time)`. It
    /// assumes continuous monitoring and no jumps, as the VIX does.
    ///
    /// # Errors
    /// As [`Distribution::moment`].
    pub fn variance_swap_vol(&self) -> Result<f64> {
        let [integral] = self.integrate(0.0, |_| [1.0])?;
        Ok((2.0 * integral / self.time).sqrt())
    }

    fn point(&self, price: f64) -> Result<SmilePoint> {
        let log_moneyness = (require::positive("price", price)? / self.forward).ln();
        Ok(self.surface.point(self.time, log_moneyness)?.smile)
    }

    /// `∫ weights(k) V(k) exp((order − 1) k) dk`, where `V` is the out-of-the-money price.
    fn integrate<const N: usize>(
        &self,
        order: f64,
        weights: impl Fn(f64) -> [f64; N],
    ) -> Result<[f64; N]> {
        let mut sums = [0.0; N];
        for side in [-1.0, 1.0] {
            // A growing power can make the integrand return after it has faded, so follow it out.
            let may_return = if side < 0.0 { order < 0.0 } else { order > 1.0 };
            let (mut start, mut width) = (0.0, FIRST_PANEL * self.atm_total_vol);
            let (mut side_sums, mut is_settled) = ([0.0; N], false);
            while start < FARTHEST && (may_return || !is_settled) {
                let panel = match self.panel(side, start, start + width, order, &weights) {
                    Err(_) if is_settled => break,
                    panel => panel?,
                };
                (0..N).for_each(|i| side_sums[i] += panel[i]);
                is_settled = (0..N).all(|i| (panel[i] / side_sums[i]).abs() <= NEGLIGIBLE);
                (start, width) = (start + width, width * PANEL_GROWTH);
            }
            if !is_settled || side_sums.iter().any(|sum| !sum.is_finite()) {
                let wing = if side < 0.0 { "left" } else { "right" };
                return Err(Error::NoSolution(format!(
                    "the {wing} wing makes the moment infinite"
                )));
            }
            (0..N).for_each(|i| sums[i] += side_sums[i]);
        }
        Ok(sums)
    }

    fn panel<const N: usize>(
        &self,
        side: f64,
        start: f64,
        end: f64,
        order: f64,
        weights: impl Fn(f64) -> [f64; N],
    ) -> Result<[f64; N]> {
        let strikes: Vec<_> = RULE.nodes(start, end).map(|(distance, _)| side * distance).collect();
        let variances = self.surface.total_variances(self.time, &strikes)?;
        let mut sums = [0.0; N];
        for ((distance, width), variance) in RULE.nodes(start, end).zip(variances) {
            let (k, total_vol) =
                (side * distance, require::positive("total variance", variance)?.sqrt());
            let value = width * (normalised::log_price(k, total_vol) + (order - 1.0) * k).exp();
            sums.iter_mut().zip(weights(k)).for_each(|(sum, weight)| *sum += weight * value);
        }
        Ok(sums)
    }
}
