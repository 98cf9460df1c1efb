//! The constant elasticity of variance model (Cox 1975; Emanuel and MacBeth 1982).
//!
//! ```
//! use vol_core::OptionType;
//! use vol_models::cev::{Cev, CevParams};
//!
//! let (forward, time) = (100.0, 0.25);
//! let smile = Cev::new(CevParams { sigma: 2500.0, beta: -1.0 })?.smile(forward, time)?;
//! assert!((smile.price(OptionType::Put, 88.25)? - 1.380563225095).abs() < 1e-11);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod law;
mod special;

use serde::{Deserialize, Serialize};
use vol_core::{
    Error, OptionType, PricePoint, Result, Silent, Smile, SmilePoint, Surface, SurfacePoint,
    normalised, require,
};
use vol_math::dual::{Dual, Scalar};

use crate::monte_carlo::{Estimate, MonteCarlo};
use law::Law;

/// The parameters of [`Cev`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CevParams {
    /// The volatility, in units of the forward to the power `1 − beta`.
    pub sigma: f64,
    /// The exponent of the forward: any number.
    pub beta: f64,
}

/// CEV: `dF = σ F^β dW`, absorbed at zero. As a [`Surface`] it is for a forward of one.
///
/// For `beta` above one the forward is a strict local martingale: its mean falls below today's
/// value, and put-call parity fails by that much. Implied vols are then those of the puts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "CevParams", into = "CevParams")]
pub struct Cev {
    params: CevParams,
}

impl Cev {
    /// The model with these parameters.
    ///
    /// # Errors
    /// If `sigma` is not positive, or `beta` is not finite.
    pub fn new(params: CevParams) -> Result<Self> {
        require::positive("sigma", params.sigma)?;
        require::finite("beta", params.beta)?;
        Ok(Self { params })
    }

    /// The parameters.
    pub fn params(&self) -> CevParams {
        self.params
    }

    /// The options on this forward that expire in `time` years.
    ///
    /// # Errors
    /// If the forward or the time is not positive.
    pub fn smile(&self, forward: f64, time: f64) -> Result<CevSmile> {
        let CevParams { sigma, beta } = self.params;
        let vol = sigma * require::positive("forward", forward)?.powf(beta - 1.0);
        let total_vol = vol * require::positive("time", time)?.sqrt();
        require::positive("the local variance to expiry", total_vol * total_vol)?;
        Ok(CevSmile { model: *self, forward, time, law: Law::new(1.0 - beta, total_vol) })
    }
}

impl TryFrom<CevParams> for Cev {
    type Error = Error;

    fn try_from(params: CevParams) -> Result<Self> {
        Self::new(params)
    }
}

impl From<Cev> for CevParams {
    fn from(model: Cev) -> Self {
        model.params
    }
}

impl Surface for Cev {
    fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
        let smile = self.smile(1.0, time)?.point(log_moneyness)?;
        let local_vol = self.params.sigma * ((self.params.beta - 1.0) * log_moneyness).exp();
        Ok(SurfacePoint { time, smile, time_slope: local_vol * local_vol * smile.durrleman_g() })
    }

    fn total_variance(&self, time: f64, log_moneyness: f64) -> Result<f64> {
        self.smile(1.0, time)?.total_variance(log_moneyness)
    }
}

/// One expiry of [`Cev`]. Prices are undiscounted expected payoffs.
///
/// Its methods fail if the strike is not positive, or is too far out for the logarithm of a price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CevSmile {
    model: Cev,
    forward: f64,
    time: f64,
    law: Law,
}

/// An undiscounted CEV price and its derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CevGreeks {
    /// The price.
    pub price: f64,
    /// Its derivative in the forward, with the parameters held.
    pub delta: f64,
    /// The derivative of `delta` in the forward.
    pub gamma: f64,
    /// The change per year as time passes.
    pub theta: f64,
    /// The derivative in `sigma`.
    pub vega: f64,
}

impl CevSmile {
    /// The option's price.
    pub fn price(&self, option_type: OptionType, strike: f64) -> Result<f64> {
        Ok(self.greeks(option_type, strike)?.price)
    }

    /// The option's price and Greeks.
    pub fn greeks(&self, option_type: OptionType, strike: f64) -> Result<CevGreeks> {
        let (k, Self { forward, time, law, .. }) = (self.log_moneyness(strike)?, *self);
        let (tail, moneyness) = (law.tail(k)?, strike / forward);
        let (outside, lost) = (tail.log_price.exp(), law.log_lost_mean().exp());
        // Per unit of forward: the price, and its derivative in log-moneyness.
        let (price, slope) = match (option_type, k >= 0.0) {
            (OptionType::Call, true) => (outside, -(tail.log_probability + k).exp()),
            (OptionType::Put, false) => (outside, (tail.log_probability + k).exp()),
            (OptionType::Call, false) => {
                (outside - k.exp_m1() - lost, moneyness * tail.log_probability.exp_m1())
            }
            (OptionType::Put, true) => {
                (outside + k.exp_m1() + lost, -moneyness * tail.log_probability.exp_m1())
            }
        };
        // The forward equation gives the derivative in time, and the backward one then gamma.
        let variance = law.total_vol * law.total_vol;
        let mut by_log_vol = variance * (law.log_density(k) + (1.0 - 2.0 * law.power) * k).exp();
        if option_type == OptionType::Call {
            by_log_vol -= law.lost_mean_by_log_vol();
        }
        Ok(CevGreeks {
            price: forward * price,
            delta: price - slope - law.power * by_log_vol,
            gamma: by_log_vol / (variance * forward),
            theta: -0.5 * forward * by_log_vol / time,
            vega: forward * by_log_vol / self.model.params.sigma,
        })
    }

    /// At each log-moneyness, the log price of [`Smile::price_point`], and its derivatives in `sigma`
    /// and `beta`.
    #[doc(hidden)]
    pub fn log_price_gradients(&self, log_moneyness: &[f64]) -> Result<Vec<(f64, [f64; 2])>> {
        let CevParams { sigma, beta } = self.model.params;
        let [sigma, beta] = Dual::variables([sigma, beta]);
        let log_vol = sigma.ln() + (beta - 1.0) * self.forward.ln();
        let law = Law::new(-beta + 1.0, log_vol.chain(self.law.total_vol, self.law.total_vol));
        let at = |&k: &f64| {
            let log_price =
                law.log_parity_price(k, &law.tail(require::finite("log_moneyness", k)?)?);
            Ok((log_price.value, log_price.gradient))
        };
        log_moneyness.iter().map(at).collect()
    }

    /// The density of the forward at expiry, per unit of strike, which leaves out what is absorbed.
    pub fn density(&self, strike: f64) -> Result<f64> {
        Ok(self.law.log_density(self.log_moneyness(strike)?).exp() / strike)
    }

    /// The probability that the forward has reached zero, which it can if `beta` is below one.
    pub fn absorption_probability(&self) -> f64 {
        self.law.log_absorbed().exp()
    }

    /// The expected forward at expiry: below today's if `beta` is above one.
    pub fn mean(&self) -> f64 {
        -self.forward * self.law.log_lost_mean().exp_m1()
    }

    /// Black's vol by the expansion of Hagan and Woodward (1999), which is good near the money at
    /// a small total vol.
    pub fn hagan_woodward_vol(&self, strike: f64) -> Result<f64> {
        let CevParams { sigma, beta } = self.model.params;
        let (middle, power) =
            (0.5 * (self.forward + require::positive("strike", strike)?), 1.0 - beta);
        let (vol, distance) = (sigma * middle.powf(-power), (self.forward - strike) / middle);
        let terms = (2.0 + beta) * distance * distance + power * vol * vol * self.time;
        require::positive("Hagan and Woodward's vol", vol * (1.0 + power * terms / 24.0))
    }

    /// Simulated prices of the out-of-the-money options, from exact draws of the forward at expiry.
    pub fn simulated_prices(
        &self,
        strikes: &[f64],
        monte_carlo: &MonteCarlo,
    ) -> Result<Vec<Estimate>> {
        strikes.iter().try_for_each(|&strike| self.log_moneyness(strike).map(drop))?;
        monte_carlo.estimate(strikes.len(), &Silent, |draws, values| {
            let ratios = self.law.draw(draws)?;
            for (values, &strike) in values.iter_mut().zip(strikes) {
                let option_type = OptionType::out_of_the_money(strike - self.forward);
                *values = ratios.map(|ratio| option_type.payoff(self.forward * ratio, strike));
            }
            Ok(())
        })
    }

    fn log_moneyness(&self, strike: f64) -> Result<f64> {
        Ok((require::positive("strike", strike)? / self.forward).ln())
    }
}

impl Smile for CevSmile {
    fn point(&self, log_moneyness: f64) -> Result<SmilePoint> {
        self.price_point(log_moneyness)?.to_smile_point()
    }

    fn total_variance(&self, log_moneyness: f64) -> Result<f64> {
        let log_price = self.price_point(log_moneyness)?.log_price;
        Ok(normalised::implied_total_vol_from_log(log_moneyness, log_price)?.powi(2))
    }

    fn price_point(&self, log_moneyness: f64) -> Result<PricePoint> {
        let k = require::finite("log_moneyness", log_moneyness)?;
        let tail = self.law.tail(k)?;
        let (sign, log_price) =
            (if k >= 0.0 { -1.0 } else { 1.0 }, self.law.log_parity_price(k, &tail));
        Ok(PricePoint {
            log_moneyness,
            log_price,
            relative_slope: sign * (tail.log_probability + k - log_price).exp(),
            relative_convexity: (self.law.log_density(k) + k - log_price).exp(),
        })
    }
}
