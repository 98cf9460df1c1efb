//! Digitals, barriers and touches: the contracts, and their closed forms under Black's model.
//!
//! Barriers are watched continuously, on the spot price, from now to expiry.
//!
//! ```
//! use vol_core::OptionType;
//! use vol_core::exotic::{Barriers, Exotic, FlatMarket, Payoff};
//!
//! let call = Payoff::Vanilla { option_type: OptionType::Call, strike: 90.0 };
//! let down_and_out = Exotic::knock_out(call, Barriers::Lower(80.0), 0.5)?;
//! let market = FlatMarket { spot: 100.0, rate: 0.08, dividend_yield: 0.04, vol: 0.25 };
//! assert!((down_and_out.black_price(&market)? - 13.665848734547234).abs() < 1e-11);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod black;
mod images;
mod terms;

pub use black::{ExoticGreeks, FlatMarket};
pub use terms::Terms;

use crate::{Error, OptionType, Result, require};

/// What a contract pays at expiry, barriers aside.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Payoff {
    /// A call or a put.
    Vanilla {
        /// Call or put.
        option_type: OptionType,
        /// The strike price.
        strike: f64,
    },
    /// 1, if the option ends in the money.
    CashDigital {
        /// A call pays above the strike, a put below.
        option_type: OptionType,
        /// The strike price.
        strike: f64,
    },
    /// The asset, if the option ends in the money.
    AssetDigital {
        /// A call pays above the strike, a put below.
        option_type: OptionType,
        /// The strike price.
        strike: f64,
    },
    /// This amount, wherever the asset ends.
    Cash(f64),
}

/// A payoff as `cash + shares × price` for prices between `from` and `to`, and zero elsewhere.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct LinearPiece {
    /// The lowest price that pays; may be zero.
    pub from: f64,
    /// The highest price that pays; may be infinite.
    pub to: f64,
    /// The amount of cash.
    pub cash: f64,
    /// The amount of the asset.
    pub shares: f64,
}

impl Payoff {
    /// The payment when the asset ends at `price`.
    pub fn at(&self, price: f64) -> f64 {
        let LinearPiece { from, to, cash, shares } = self.piece();
        if (from..to).contains(&price) { cash + shares * price } else { 0.0 }
    }

    /// The strike, if there is one.
    pub fn strike(&self) -> Option<f64> {
        match *self {
            Self::Vanilla { strike, .. }
            | Self::CashDigital { strike, .. }
            | Self::AssetDigital { strike, .. } => Some(strike),
            Self::Cash(_) => None,
        }
    }

    /// The one form that all payoffs share.
    #[doc(hidden)]
    pub fn piece(&self) -> LinearPiece {
        let in_the_money = |option_type, strike, cash, shares| match option_type {
            OptionType::Call => LinearPiece { from: strike, to: f64::INFINITY, cash, shares },
            OptionType::Put => LinearPiece { from: 0.0, to: strike, cash, shares },
        };
        match *self {
            Self::Vanilla { option_type, strike } => {
                in_the_money(option_type, strike, -option_type.sign() * strike, option_type.sign())
            }
            Self::CashDigital { option_type, strike } => {
                in_the_money(option_type, strike, 1.0, 0.0)
            }
            Self::AssetDigital { option_type, strike } => {
                in_the_money(option_type, strike, 0.0, 1.0)
            }
            Self::Cash(amount) => in_the_money(OptionType::Call, 0.0, amount, 0.0),
        }
    }
}

/// The spot prices whose touch knocks a contract in or out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Barriers {
    /// One barrier, below the spot.
    Lower(f64),
    /// One barrier, above the spot.
    Upper(f64),
    /// A barrier on each side.
    Double {
        /// The one below the spot.
        lower: f64,
        /// The one above the spot.
        upper: f64,
    },
}

impl Barriers {
    /// The barrier below the spot, if there is one.
    pub fn lower(&self) -> Option<f64> {
        match *self {
            Self::Lower(lower) | Self::Double { lower, .. } => Some(lower),
            Self::Upper(_) => None,
        }
    }

    /// The barrier above the spot, if there is one.
    pub fn upper(&self) -> Option<f64> {
        match *self {
            Self::Upper(upper) | Self::Double { upper, .. } => Some(upper),
            Self::Lower(_) => None,
        }
    }
}

/// What touching a barrier does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knock {
    /// It ends the contract. The rebate is paid at that moment.
    Out,
    /// It starts the contract. The rebate is paid at expiry if there was no touch.
    In,
}

/// A European payoff, which barriers may knock in or out.
///
/// Every constructor fails if the time, a strike or a barrier is not positive, or the lower barrier
/// is not below the upper.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exotic {
    payoff: Payoff,
    knock: Option<(Knock, Barriers)>,
    rebate: f64,
    time: f64,
}

impl Exotic {
    /// The payoff at `time` years, with no barrier.
    ///
    /// # Errors
    /// See [`Exotic`].
    pub fn european(payoff: Payoff, time: f64) -> Result<Self> {
        require::positive("time", time)?;
        payoff.strike().map(|strike| require::positive("strike", strike)).transpose()?;
        require::finite("cash amount", payoff.piece().cash)?;
        Ok(Self { payoff, knock: None, rebate: 0.0, time })
    }

    /// The payoff, unless a barrier is touched.
    ///
    /// # Errors
    /// See [`Exotic`].
    pub fn knock_out(payoff: Payoff, barriers: Barriers, time: f64) -> Result<Self> {
        Self::european(payoff, time)?.with_knock(Knock::Out, barriers)
    }

    /// The payoff, if a barrier is touched.
    ///
    /// # Errors
    /// See [`Exotic`].
    pub fn knock_in(payoff: Payoff, barriers: Barriers, time: f64) -> Result<Self> {
        Self::european(payoff, time)?.with_knock(Knock::In, barriers)
    }

    /// 1 at expiry, unless a barrier is touched. With two barriers, a double no-touch.
    ///
    /// # Errors
    /// See [`Exotic`].
    pub fn no_touch(barriers: Barriers, time: f64) -> Result<Self> {
        Self::knock_out(Payoff::Cash(1.0), barriers, time)
    }

    /// 1 at expiry, if a barrier is touched.
    ///
    /// # Errors
    /// See [`Exotic`].
    pub fn one_touch_at_expiry(barriers: Barriers, time: f64) -> Result<Self> {
        Self::knock_in(Payoff::Cash(1.0), barriers, time)
    }

    /// 1 at the moment that a barrier is touched.
    ///
    /// # Errors
    /// See [`Exotic`].
    pub fn one_touch_at_hit(barriers: Barriers, time: f64) -> Result<Self> {
        Self::knock_out(Payoff::Cash(0.0), barriers, time)?.with_rebate(1.0)
    }

    /// The same contract with this rebate; [`Knock`] says when it is paid.
    ///
    /// # Errors
    /// If the rebate is negative, or there is no barrier for it to depend on.
    pub fn with_rebate(self, rebate: f64) -> Result<Self> {
        require::non_negative("rebate", rebate)?;
        require::that(
            "rebate",
            rebate,
            rebate == 0.0 || self.knock.is_some(),
            "0 with no barrier",
        )?;
        Ok(Self { rebate, ..self })
    }

    fn with_knock(self, knock: Knock, barriers: Barriers) -> Result<Self> {
        let lower = barriers.lower().map(|lower| require::positive("lower", lower)).transpose()?;
        if let Some(upper) = barriers.upper() {
            require::positive("upper", upper)?;
            require::that("upper", upper, upper > lower.unwrap_or(0.0), "above the lower barrier")?;
        }
        Ok(Self { knock: Some((knock, barriers)), ..self })
    }

    /// What is paid at expiry.
    pub fn payoff(&self) -> Payoff {
        self.payoff
    }

    /// The barriers, and what touching one does.
    pub fn knock(&self) -> Option<(Knock, Barriers)> {
        self.knock
    }

    /// The rebate; zero by default.
    pub fn rebate(&self) -> f64 {
        self.rebate
    }

    /// Years to expiry.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The same payoff with no barrier and no rebate.
    pub fn without_barriers(&self) -> Self {
        Self { knock: None, rebate: 0.0, ..*self }
    }

    /// The prices between which no barrier is touched: zero and infinity where there is none.
    pub fn corridor(&self) -> (f64, f64) {
        let barriers = self.knock.map(|(_, barriers)| barriers);
        (
            barriers.and_then(|barriers| barriers.lower()).unwrap_or(0.0),
            barriers.and_then(|barriers| barriers.upper()).unwrap_or(f64::INFINITY),
        )
    }

    /// Checks that no barrier has been reached, as every pricer requires.
    ///
    /// # Errors
    /// If the spot is at or beyond a barrier.
    #[doc(hidden)]
    pub fn require_untouched(&self, spot: f64) -> Result<()> {
        let (lower, upper) = self.corridor();
        let (side, barrier) = match require::positive("spot", spot)? {
            spot if spot <= lower => ("below the lower", lower),
            spot if spot >= upper => ("above the upper", upper),
            _ => return Ok(()),
        };
        Err(Error::Inconsistent(format!(
            "the spot {spot} is already at or {side} barrier {barrier}"
        )))
    }
}
