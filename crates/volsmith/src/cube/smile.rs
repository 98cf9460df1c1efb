//! The smile of one expiry and tenor.

use vol_core::{Black, NormalVol, OptionType, ShiftedVol};
use vol_models::sabr::{ArbitrageFreeSabr, SabrSmile};

use crate::{Error, Result};

/// The smile of a [`Cube`](super::Cube) at one expiry and tenor. Where there is no forward, strikes
/// are offsets from it.
///
/// Its methods fail where the model does not take the strike or has no vol there.
#[derive(Clone, Debug, PartialEq)]
pub struct CubeSmile {
    sabr: SabrSmile,
    has_forward: bool,
    law: Option<ArbitrageFreeSabr>,
}

impl CubeSmile {
    pub(super) fn new(sabr: SabrSmile, has_forward: bool, arbitrage_free: bool) -> Result<Self> {
        let law = arbitrage_free.then(|| ArbitrageFreeSabr::new(&sabr)).transpose()?;
        Ok(Self { sabr, has_forward, law })
    }

    /// The parameters, under their expansion.
    pub fn sabr(&self) -> &SabrSmile {
        &self.sabr
    }

    /// The forward swap rate, if it is known.
    pub fn forward(&self) -> Option<f64> {
        self.has_forward.then(|| self.sabr.forward())
    }

    /// The vol in the convention of the quotes.
    pub fn vol(&self, strike: f64) -> Result<f64> {
        Ok(if self.sabr.formula().is_normal() {
            self.normal_vol(strike)?.0
        } else {
            self.shifted_vol(strike, self.sabr.model().params().shift)?.vol
        })
    }

    /// Bachelier's vol.
    pub fn normal_vol(&self, strike: f64) -> Result<NormalVol> {
        let vol = match self.outside(strike)? {
            Some((option, price)) => option.implied_normal_vol(price),
            None => self.sabr.normal_vol(strike),
        };
        Ok(vol?)
    }

    /// Black's vol of the rate plus `shift`. It needs a forward.
    pub fn shifted_vol(&self, strike: f64, shift: f64) -> Result<ShiftedVol> {
        self.forward().ok_or_else(|| Error::Usage("a lognormal vol needs a forward".into()))?;
        let vol = match self.outside(strike)? {
            Some((option, price)) => option.implied_shifted_vol(price, shift),
            None => self.sabr.shifted_vol(strike, shift),
        };
        Ok(vol?)
    }

    /// The price per unit of annuity. A payer swaption is a call.
    pub fn price(&self, option_type: OptionType, strike: f64) -> Result<f64> {
        Ok(match &self.law {
            Some(law) => law.price(option_type, strike)?,
            None => self.sabr.price(option_type, strike)?,
        })
    }

    /// The density of the swap rate under the annuity measure.
    pub fn density(&self, strike: f64) -> Result<f64> {
        Ok(self
            .law
            .as_ref()
            .map_or_else(|| self.sabr.density(strike), |law| law.density(strike))?)
    }

    /// As [`SabrSmile::failing_strikes`]; an arbitrage-free smile has none.
    pub fn failing_strikes(&self) -> [Option<f64>; 2] {
        if self.law.is_some() { [None; 2] } else { self.sabr.failing_strikes() }
    }

    /// The out-of-the-money option and its price, if prices come from the density equation.
    fn outside(&self, strike: f64) -> Result<Option<(Black, f64)>> {
        let Some(law) = &self.law else { return Ok(None) };
        let (forward, time) = (self.sabr.forward(), self.sabr.time());
        let option_type = OptionType::out_of_the_money(strike - forward);
        match law.price(option_type, strike)? {
            0.0 => Err(Error::Usage(format!(
                "strike {strike} is beyond the rates that the model reaches"
            ))),
            price => Ok(Some((Black { option_type, forward, strike, time, discount: 1.0 }, price))),
        }
    }
}
