//! European prices from a characteristic function.
//!
//! Prices are undiscounted and per unit of forward. Where no option type is given they are those of
//! the out-of-the-money option: a call at and above the forward, a put below it.
//!
//! [`ExpiryPricer`] is the one to use. [`reference_point`], [`cos_prices`] and
//! [`carr_madan_prices`] are slower, independent methods to check it against.

mod carr_madan;
mod contour;
mod cos;
mod crossings;
mod expiry;
mod gradient;
mod reference;
pub(crate) mod surface;
mod trapezoid;
mod uniform;

use num_complex::Complex64;
use vol_core::{OptionType, PricePoint, Result};

pub use carr_madan::carr_madan_prices;
pub use cos::cos_prices;
pub use expiry::ExpiryPricer;
pub use reference::reference_point;

/// A model known by the cumulant function of `X = ln(forward at expiry / forward now)`.
pub trait FourierModel: Send + Sync {
    /// `ln E exp(z X)`, continued analytically off the real axis.
    fn cumulant(&self, time: f64, z: Complex64) -> Complex64;

    /// Replaces each point by the cumulant function there. Models override this to use SIMD.
    fn cumulants(&self, time: f64, points: &mut [Complex64]) {
        points.iter_mut().for_each(|z| *z = self.cumulant(time, *z));
    }

    /// The derivative of [`FourierModel::cumulant`] in time.
    fn cumulant_rate(&self, time: f64, z: Complex64) -> Complex64;

    /// The real `z` between which the cumulant function is finite.
    fn moment_range(&self, time: f64) -> (f64, f64);

    /// The model's own series for these strikes, if it has one. The pricers turn to it where the
    /// integral is lost to rounding.
    fn series_points(&self, _time: f64, _log_moneyness: &[f64]) -> Option<Vec<FourierPoint>> {
        None
    }

    /// The option's price, undiscounted and per unit of forward.
    ///
    /// # Errors
    /// If the time is not positive or the log-moneyness not finite.
    fn price(&self, option_type: OptionType, time: f64, log_moneyness: f64) -> Result<f64>
    where
        Self: Sized,
    {
        let outside = ExpiryPricer::new(time, &[log_moneyness])?.prices(self)?[0];
        Ok(intrinsic(log_moneyness, option_type) + outside)
    }

    /// The option's price and its derivatives in forward and time, with the parameters held.
    /// [`ExpiryPricer::gradient`] gives those in the parameters.
    ///
    /// # Errors
    /// As [`FourierModel::price`].
    fn greeks(
        &self,
        option_type: OptionType,
        time: f64,
        log_moneyness: f64,
    ) -> Result<FourierGreeks>
    where
        Self: Sized,
    {
        let point = ExpiryPricer::new(time, &[log_moneyness])?.points(self).remove(0)?;
        let outside = point.price.log_price.exp();
        let is_inside = option_type != OptionType::out_of_the_money(log_moneyness);
        let parity = if is_inside { option_type.sign() } else { 0.0 };
        // The price is homogeneous in forward and strike.
        Ok(FourierGreeks {
            price: intrinsic(log_moneyness, option_type) + outside,
            delta: parity + outside * (1.0 - point.price.relative_slope),
            gamma: outside * point.price.relative_convexity,
            theta: -outside * point.relative_time_slope,
        })
    }
}

/// A model whose parameters can be handled as a list.
pub trait Parametric: FourierModel + Sized {
    /// The parameters' names.
    fn names(&self) -> Vec<String>;

    /// Their values, in the same order.
    fn values(&self) -> Vec<f64>;

    /// The same kind of model with other values.
    ///
    /// # Errors
    /// If their number is wrong, or the model's constructor refuses them.
    fn with_values(&self, values: &[f64]) -> Result<Self>;

    /// As [`FourierModel::cumulants`], and fills `gradient` with the derivatives at all the points
    /// in the first parameter, then in the second, and so on, as far as it has room.
    fn cumulant_gradients(&self, time: f64, points: &mut [Complex64], gradient: &mut [Complex64]);
}

/// An undiscounted price and its derivatives, at a forward of one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FourierGreeks {
    /// The price. Multiply by the forward.
    pub price: f64,
    /// Its derivative in the forward.
    pub delta: f64,
    /// Its second derivative in the forward. Divide by the forward.
    pub gamma: f64,
    /// Its change per year as expiry nears, at a fixed forward. Multiply by the forward.
    pub theta: f64,
}

/// An out-of-the-money price with its derivatives in strike and time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FourierPoint {
    /// The price `V` and its strike derivatives.
    pub price: PricePoint,
    /// `∂ ln V / ∂t` at fixed log-moneyness.
    pub relative_time_slope: f64,
}

pub(crate) fn intrinsic(log_moneyness: f64, option_type: OptionType) -> f64 {
    (-option_type.sign() * log_moneyness.exp_m1()).max(0.0)
}
