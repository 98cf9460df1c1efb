//! One expiry's implied volatility.

use vol_math::special::{mills_ratio, normal_cdf, normal_pdf};

use crate::{OptionType, Result, normalised, require};

/// Total variance `w` and its derivatives at one log-moneyness `k`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SmilePoint {
    /// `k = ln(strike / forward)`.
    pub log_moneyness: f64,
    /// `w = vol² × time`.
    pub total_variance: f64,
    /// `∂w/∂k`.
    pub slope: f64,
    /// `∂²w/∂k²`.
    pub curvature: f64,
}

/// The out-of-the-money price `V`, undiscounted and per unit of forward, as a function of the
/// moneyness `x = strike / forward`. Logarithms and ratios keep it finite far out in the wings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PricePoint {
    /// `ln x`. The option is a call when this is zero or more, otherwise a put.
    pub log_moneyness: f64,
    /// `ln V`.
    pub log_price: f64,
    /// `x V′(x) / V`.
    pub relative_slope: f64,
    /// `x² V″(x) / V`.
    pub relative_convexity: f64,
}

impl SmilePoint {
    /// Durrleman's `g`, the density over that of a lognormal with this point's variance.
    /// It is negative exactly where there is butterfly arbitrage.
    #[inline]
    pub fn durrleman_g(&self) -> f64 {
        let Self { log_moneyness: k, total_variance: w, slope, curvature } = *self;
        (1.0 - 0.5 * k * slope / w).powi(2) - 0.25 * slope * slope * (1.0 / w + 0.25)
            + 0.5 * curvature
    }

    /// The risk-neutral density of `ln(price at expiry / forward)`. Divide by the strike for the
    /// density per unit of strike.
    pub fn density(&self) -> f64 {
        self.durrleman_g() * normal_pdf(self.d2()) / self.total_variance.sqrt()
    }

    /// The risk-neutral probability of ending below this strike.
    pub fn cdf(&self) -> f64 {
        normal_cdf(-self.d2())
            + normal_pdf(self.d2()) * 0.5 * self.slope / self.total_variance.sqrt()
    }

    /// The option's price, undiscounted and per unit of forward.
    pub fn price(&self, option_type: OptionType) -> f64 {
        let intrinsic = (-option_type.sign() * self.log_moneyness.exp_m1()).max(0.0);
        intrinsic + normalised::price(self.log_moneyness, self.total_variance.sqrt())
    }

    /// The same point as a price and its strike derivatives.
    pub fn to_price_point(&self) -> PricePoint {
        let total_vol = self.total_variance.sqrt();
        let log_price = normalised::log_price(self.log_moneyness, total_vol);
        let (flat_slope, sensitivity) = black_ratios(self.log_moneyness, total_vol);
        PricePoint {
            log_moneyness: self.log_moneyness,
            log_price,
            relative_slope: flat_slope + sensitivity * self.slope,
            relative_convexity: 2.0 * sensitivity * self.durrleman_g(),
        }
    }

    fn d2(&self) -> f64 {
        let total_vol = self.total_variance.sqrt();
        -self.log_moneyness / total_vol - 0.5 * total_vol
    }
}

impl PricePoint {
    /// The same point as a total variance and its derivatives.
    ///
    /// # Errors
    /// If no positive vol gives the price.
    pub fn to_smile_point(&self) -> Result<SmilePoint> {
        let log_moneyness = self.log_moneyness;
        let total_vol = normalised::implied_total_vol_from_log(log_moneyness, self.log_price)?;
        require::positive("implied total vol", total_vol)?;
        let (flat_slope, sensitivity) = black_ratios(log_moneyness, total_vol);
        let slope = (self.relative_slope - flat_slope) / sensitivity;
        let straight = SmilePoint {
            log_moneyness,
            total_variance: total_vol * total_vol,
            slope,
            curvature: 0.0,
        };
        let g = 0.5 * self.relative_convexity / sensitivity;
        Ok(SmilePoint { curvature: 2.0 * (g - straight.durrleman_g()), ..straight })
    }
}

/// The derivatives of `ln V` in log-moneyness and in total variance, under Black's formula.
fn black_ratios(log_moneyness: f64, total_vol: f64) -> (f64, f64) {
    let vega_over_price = normalised::price_over_vega(log_moneyness, total_vol).recip();
    let far_tail = vega_over_price * mills_ratio(log_moneyness.abs() / total_vol + 0.5 * total_vol);
    let slope = if log_moneyness >= 0.0 { -far_tail } else { 1.0 + far_tail };
    (slope, 0.5 * vega_over_price / total_vol)
}

/// One expiry's implied volatility, as total variance against log-moneyness.
pub trait Smile: Send + Sync {
    /// Total variance and its first two derivatives.
    ///
    /// # Errors
    /// If the input is not finite, or the model has no positive variance there.
    fn point(&self, log_moneyness: f64) -> Result<SmilePoint>;

    /// Total variance alone.
    ///
    /// # Errors
    /// As [`Smile::point`].
    fn total_variance(&self, log_moneyness: f64) -> Result<f64> {
        Ok(self.point(log_moneyness)?.total_variance)
    }

    /// The out-of-the-money price and its strike derivatives. A smile that is defined in prices
    /// overrides this.
    ///
    /// # Errors
    /// As [`Smile::point`].
    fn price_point(&self, log_moneyness: f64) -> Result<PricePoint> {
        Ok(self.point(log_moneyness)?.to_price_point())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parabola(k: f64) -> SmilePoint {
        SmilePoint {
            log_moneyness: k,
            total_variance: 0.04 - 0.03 * k + 0.05 * k * k,
            slope: 0.1 * k - 0.03,
            curvature: 0.1,
        }
    }

    #[test]
    fn density_and_distribution_are_strike_derivatives_of_the_price() {
        let put = |strike: f64| parabola(strike.ln()).price(OptionType::Put);
        for strike in [0.6, 0.95, 1.0, 1.4] {
            let (point, h) = (parabola(f64::ln(strike)), 1e-4);
            let (down, here, up) = (put(strike - h), put(strike), put(strike + h));
            assert!((point.cdf() - (up - down) / (2.0 * h)).abs() < 1e-7);
            assert!((point.density() / strike - (up - 2.0 * here + down) / (h * h)).abs() < 1e-6);
        }
    }

    #[test]
    fn price_points_hold_the_same_derivatives_and_convert_back() {
        for k in [-0.8, -0.1, 0.0, 0.5] {
            let (point, price) = (parabola(k), parabola(k).to_price_point());
            let value = price.log_price.exp();
            let slope = point.cdf() - if k >= 0.0 { 1.0 } else { 0.0 };
            assert!((price.relative_slope * value - k.exp() * slope).abs() < 1e-14);
            assert!((price.relative_convexity * value - k.exp() * point.density()).abs() < 1e-13);
            let back = price.to_smile_point().unwrap();
            assert!((back.total_variance - point.total_variance).abs() < 1e-14);
            assert!(
                (back.slope - point.slope).abs() < 1e-12 && (back.curvature - 0.1).abs() < 1e-11
            );
        }
    }

    #[test]
    fn price_points_convert_back_where_the_price_underflows() {
        for k in [-3.0, 3.0] {
            let point = SmilePoint {
                log_moneyness: k,
                total_variance: 0.002,
                slope: 1e-4 * k,
                curvature: 1e-4,
            };
            let price = point.to_price_point();
            let log_price = |h: f64| normalised::log_price(k + h, (0.002 + point.slope * h).sqrt());
            let slope = (log_price(1e-5) - log_price(-1e-5)) / 2e-5;
            assert!(price.log_price < -2000.0 && (price.relative_slope / slope - 1.0).abs() < 1e-9);
            let back = price.to_smile_point().unwrap();
            assert!((back.total_variance / 0.002 - 1.0).abs() < 1e-14);
            assert!(
                (back.slope - point.slope).abs() < 1e-16 && (back.curvature - 1e-4).abs() < 1e-13
            );
        }
    }
}
