//! One expiry of SABR under one expansion: vols, prices, Greeks and the density.

use serde::{Deserialize, Serialize};
use vol_core::{
    Black, Error, Greeks, NormalVol, OptionType, Result, ShiftedVol, Smile, SmilePoint, require,
};
use vol_math::dual::{Dual, Scalar};
use vol_math::special::normal_pdf;

use super::batch::Vols;
use super::expansion::{self, Formula};
use super::jet::Jet;
use super::{Sabr, SabrParams};

/// How far [`SabrSmile::failing_strikes`] looks on each side, in deviations, and in how many steps.
const SCAN_DEVIATIONS: f64 = 6.0;
const SCAN_STEPS: usize = 48;
const SCAN_BISECTIONS: usize = 30;

/// One expiry of [`Sabr`] under one [`Formula`]. Prices are undiscounted.
///
/// As a [`Smile`] it is in terms of the shifted forward and strike, and needs a lognormal formula.
///
/// Its methods fail where the formula does not take the strike or gives no positive vol.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Saved")]
pub struct SabrSmile {
    model: Sabr,
    formula: Formula,
    forward: f64,
    time: f64,
}

#[derive(Deserialize)]
struct Saved {
    model: Sabr,
    formula: Formula,
    forward: f64,
    time: f64,
}

impl TryFrom<Saved> for SabrSmile {
    type Error = Error;

    fn try_from(saved: Saved) -> Result<Self> {
        Self::new(saved.model, saved.formula, saved.forward, saved.time)
    }
}

/// An undiscounted SABR price and its derivatives, with the smile moving as the model says.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SabrGreeks {
    /// The price.
    pub price: f64,
    /// Its derivative in the forward, with the parameters held.
    pub delta: f64,
    /// The same with `alpha` moving as its correlation with the forward predicts (Bartlett 2006):
    /// the hedge of least variance.
    pub bartlett_delta: f64,
    /// The derivative of `delta` in the forward.
    pub gamma: f64,
    /// The change per year as time passes.
    pub theta: f64,
    /// The derivatives in `alpha`, `beta`, `rho` and `nu`.
    pub gradient: [f64; 4],
}

impl SabrSmile {
    pub(super) fn new(model: Sabr, formula: Formula, forward: f64, time: f64) -> Result<Self> {
        let smile = Self { model, formula, forward, time: require::positive("time", time)? };
        smile.shifted("forward", forward)?;
        let beta = model.params.beta;
        let fits = formula != Formula::NormalBeta0 || beta == 0.0;
        require::that("beta", beta, fits, "0 for the formula normal-beta0")?;
        Ok(smile)
    }

    /// The model.
    pub fn model(&self) -> Sabr {
        self.model
    }

    /// The expansion.
    pub fn formula(&self) -> Formula {
        self.formula
    }

    /// The forward, without the shift.
    pub fn forward(&self) -> f64 {
        self.forward
    }

    /// Years to expiry.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The same smile with the least `alpha` that gives this vol at the money.
    ///
    /// # Errors
    /// If no `alpha` does.
    pub fn with_atm_vol(&self, vol: f64) -> Result<Self> {
        let (vol, time) = (require::positive("at-the-money vol", vol)?, self.time);
        let alpha = self.formula.alpha(self.model.values(), self.shifted_forward(), time, vol);
        let alpha = alpha.ok_or_else(|| {
            Error::NoSolution(format!("no alpha gives the at-the-money vol {vol} at time {time}"))
        })?;
        Ok(Self { model: Sabr::new(SabrParams { alpha, ..self.model.params })?, ..*self })
    }

    /// The formula's own vol: normal if [`Formula::is_normal`], otherwise shifted lognormal.
    #[inline]
    pub fn vol(&self, strike: f64) -> Result<f64> {
        self.evaluate(self.model.values(), 0.0, 0.0, strike)
    }

    /// [`SabrSmile::vol`], and its derivatives in `alpha`, `beta`, `rho` and `nu`.
    pub fn vol_with_gradient(&self, strike: f64) -> Result<(f64, [f64; 4])> {
        let params = Dual::variables(self.model.values());
        let vol = self.evaluate(params, 0.0.into(), 0.0.into(), strike)?;
        Ok((vol.value, vol.gradient))
    }

    /// [`SabrSmile::vol`] at each strike, several times as fast. Unless it is empty, `gradient` gets
    /// all the vols' derivatives in `alpha`, and then those in `beta`, `rho` and `nu`.
    ///
    /// # Errors
    /// At the first strike that has no vol, or if a slice has the wrong length.
    pub fn fill_vols(&self, strikes: &[f64], vols: &mut [f64], gradient: &mut [f64]) -> Result<()> {
        if vols.len() != strikes.len() || ![0, 4 * strikes.len()].contains(&gradient.len()) {
            let cause = "each strike needs room for one vol, and for four derivatives or none";
            return Err(Error::Inconsistent(cause.into()));
        }
        let (Self { formula, time, .. }, params) = (*self, self.model.params);
        let shifted_forward = self.shifted_forward();
        let kernel = Vols { formula, params, shifted_forward, time, strikes, vols, gradient };
        vol_math::simd::dispatch(kernel);
        let failure = strikes.iter().zip(vols).find(|(_, vol)| !(**vol > 0.0 && vol.is_finite()));
        failure.map_or(Ok(()), |(&strike, vol)| {
            self.shifted("strike", strike)?;
            expansion::positive(*vol, time, "strike", strike).map(drop)
        })
    }

    /// Bachelier's vol of the smile's price.
    pub fn normal_vol(&self, strike: f64) -> Result<NormalVol> {
        if self.formula.is_normal() {
            return self.vol(strike).map(NormalVol);
        }
        let option = self.outside(strike);
        option.implied_normal_vol(self.outside_price(&option)?)
    }

    /// Black's vol of the smile's price, for this shift; zero gives the plain lognormal vol.
    pub fn shifted_vol(&self, strike: f64, shift: f64) -> Result<ShiftedVol> {
        if !self.formula.is_normal() && shift == self.model.params.shift {
            return Ok(ShiftedVol { vol: self.vol(strike)?, shift });
        }
        let option = self.outside(strike);
        option.implied_shifted_vol(self.outside_price(&option)?, shift)
    }

    /// The option's price.
    pub fn price(&self, option_type: OptionType, strike: f64) -> Result<f64> {
        Ok(self.flat_greeks(option_type, strike, self.vol(strike)?)?.price)
    }

    /// The option's price and Greeks.
    pub fn greeks(&self, option_type: OptionType, strike: f64) -> Result<SabrGreeks> {
        let moved = self.evaluate(self.model.values(), Jet::variable(0.0), 0.0.into(), strike)?;
        let flat = self.flat_greeks(option_type, strike, moved.value)?;
        let gradient = self.vol_with_gradient(strike)?.1.map(|slope| flat.vega * slope);
        // Every formula is linear in time.
        let (forward, shifted) = (self.shifted_forward(), self.shifted("strike", strike)?);
        let ageing = moved.value - self.formula.vol(self.model.values(), forward, shifted, 0.0);
        let SabrParams { beta, rho, nu, .. } = self.model.params;
        let delta = flat.delta + flat.vega * moved.slope;
        let cross = (2.0 * flat.vanna + flat.volga * moved.slope) * moved.slope;
        Ok(SabrGreeks {
            price: flat.price,
            delta,
            bartlett_delta: delta + gradient[0] * rho * nu / forward.powf(beta),
            gamma: flat.gamma + cross + flat.vega * moved.curvature,
            theta: flat.theta - flat.vega * ageing / self.time,
            gradient,
        })
    }

    /// The density that the prices imply, per unit of strike. It is negative where the expansion
    /// has butterfly arbitrage.
    pub fn density(&self, strike: f64) -> Result<f64> {
        self.density_factors(strike).map(|(flat, correction)| flat * correction)
    }

    /// The nearest strikes below and above the forward at which the expansion gives a negative
    /// density or no vol. The search is on a grid that reaches six at-the-money deviations.
    pub fn failing_strikes(&self) -> [Option<f64>; 2] {
        let Ok(vol) = self.vol(self.forward) else { return [Some(self.forward); 2] };
        let (forward, deviation) = (self.shifted_forward(), vol * self.time.sqrt());
        let strike = |distance: f64| match self.formula {
            Formula::NormalBeta0 => self.forward + distance * deviation,
            Formula::Normal => self.forward + forward * (distance * deviation / forward).exp_m1(),
            _ => self.forward + forward * (distance * deviation).exp_m1(),
        };
        // A strike that rounds to the barrier is no failure.
        let fails = |distance: f64| match self.density_factors(strike(distance)) {
            Ok((_, correction)) => correction < 0.0,
            Err(error) => matches!(error, Error::NoSolution(_)),
        };
        [-1.0, 1.0].map(|side| {
            let step = side * SCAN_DEVIATIONS / SCAN_STEPS as f64;
            let first = (0..=SCAN_STEPS).find(|&i| fails(step * i as f64))?;
            let (mut sound, mut failing) =
                (step * first.saturating_sub(1) as f64, step * first as f64);
            for _ in 0..SCAN_BISECTIONS {
                let middle = 0.5 * (sound + failing);
                *(if fails(middle) { &mut failing } else { &mut sound }) = middle;
            }
            Some(strike(failing))
        })
    }

    /// The density under a flat smile at this strike's vol, and the factor that the smile adds.
    fn density_factors(&self, strike: f64) -> Result<(f64, f64)> {
        let vol = self.evaluate(self.model.values(), 0.0.into(), Jet::variable(0.0), strike)?;
        let Jet { value: total, slope, curvature } = vol * self.time.sqrt();
        if self.formula.is_normal() {
            let d = (self.forward - strike) / total;
            return Ok((normal_pdf(d) / total, (1.0 + d * slope).powi(2) + total * curvature));
        }
        let strike = self.shifted("strike", strike)?;
        let d1 = (self.shifted_forward() / strike).ln() / total + 0.5 * total;
        let (d2, skew) = (d1 - total, strike * slope);
        let correction = 1.0 + d1 * skew * (2.0 + d2 * skew) + strike * strike * total * curvature;
        Ok((normal_pdf(d2) / (strike * total), correction))
    }

    /// The vol, with `forward_move` and `strike_move` added to carry derivatives.
    #[inline]
    fn evaluate<T: Scalar>(
        &self,
        params: [T; 4],
        forward_move: T,
        strike_move: T,
        strike: f64,
    ) -> Result<T> {
        let forward = forward_move + self.shifted_forward();
        let shifted = strike_move + self.shifted("strike", strike)?;
        let vol = self.formula.vol(params, forward, shifted, self.time.into());
        expansion::positive(vol.value(), self.time, "strike", strike).map(|_| vol)
    }

    pub(super) fn shifted_forward(&self) -> f64 {
        self.forward + self.model.params.shift
    }

    #[inline]
    fn shifted(&self, name: &'static str, value: f64) -> Result<f64> {
        let shifted = value + self.model.params.shift;
        let holds = shifted > 0.0 || self.formula == Formula::NormalBeta0;
        let requirement = "above minus the shift, unless the formula is normal-beta0";
        require::that(name, value, holds, requirement).map(|_| shifted)
    }

    fn outside(&self, strike: f64) -> Black {
        let option_type = OptionType::out_of_the_money(strike - self.forward);
        Black { option_type, forward: self.forward, strike, time: self.time, discount: 1.0 }
    }

    fn outside_price(&self, option: &Black) -> Result<f64> {
        let price = self.price(option.option_type, option.strike)?;
        require::that("the price", price, price > 0.0, "above underflow to give a vol")
    }

    fn flat_greeks(&self, option_type: OptionType, strike: f64, vol: f64) -> Result<Greeks> {
        let option = Black { option_type, ..self.outside(strike) };
        if self.formula.is_normal() {
            option.bachelier_greeks(NormalVol(vol))
        } else {
            option.shifted_greeks(ShiftedVol { vol, shift: self.model.params.shift })
        }
    }
}

impl Smile for SabrSmile {
    fn point(&self, log_moneyness: f64) -> Result<SmilePoint> {
        if self.formula.is_normal() {
            let cause = "a smile in total variance needs the formula lognormal or obloj";
            return Err(Error::Inconsistent(cause.into()));
        }
        let (params, log_forward) = (self.model.values(), self.shifted_forward().ln());
        expansion::smile_point(self.formula, params, log_forward, self.time, log_moneyness)
    }
}
