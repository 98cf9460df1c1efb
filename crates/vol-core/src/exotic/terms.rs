//! A contract by the name of its kind, as tables give it.

use super::{Barriers, Exotic, Knock, Payoff};
use crate::{Error, OptionType, Result};

/// A contract as a row of a table. A field that the kind has no use for must be left out.
///
/// ```
/// use vol_core::exotic::Terms;
///
/// let mut terms = Terms::new("no_touch", 0.5);
/// terms.lower = Some(80.0);
/// assert_eq!(terms.contract()?.corridor(), (80.0, f64::INFINITY));
/// # Ok::<(), vol_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Terms<'a> {
    /// One of [`Terms::KINDS`], in either case, with `_` or `-`.
    pub kind: &'a str,
    /// `call` or `put`. For a single touch, `up` or `down`, which the barrier implies if absent.
    pub direction: Option<&'a str>,
    /// The strike price.
    pub strike: Option<f64>,
    /// The barrier below the spot.
    pub lower: Option<f64>,
    /// The barrier above the spot.
    pub upper: Option<f64>,
    /// The rebate of a knock-in or knock-out.
    pub rebate: Option<f64>,
    /// Years to expiry.
    pub time: f64,
}

impl<'a> Terms<'a> {
    /// The names of the kinds of contract.
    pub const KINDS: &'static [&'static str] = &[
        "vanilla",
        "cash_digital",
        "asset_digital",
        "down_out",
        "down_in",
        "up_out",
        "up_in",
        "double_out",
        "double_in",
        "one_touch_at_hit",
        "one_touch_at_expiry",
        "no_touch",
        "double_no_touch",
    ];

    /// A kind and its years to expiry, with no other field.
    pub fn new(kind: &'a str, time: f64) -> Self {
        Self { kind, direction: None, strike: None, lower: None, upper: None, rebate: None, time }
    }

    /// The contract that the terms describe.
    ///
    /// # Errors
    /// If the kind is unknown, or a field is missing, out of its domain or of no use to the kind.
    pub fn contract(&self) -> Result<Exotic> {
        let time = self.time;
        let vanilla = |option_type, strike| Payoff::Vanilla { option_type, strike };
        let knock = |knock, has_lower, has_upper| {
            Exotic::european(self.payoff(vanilla)?, time)?
                .with_knock(knock, self.barriers(has_lower, has_upper)?)?
                .with_rebate(self.rebate.unwrap_or(0.0))
        };
        match self.kind.trim().to_ascii_lowercase().replace('-', "_").as_str() {
            "vanilla" => self.european(vanilla),
            "cash_digital" => {
                self.european(|option_type, strike| Payoff::CashDigital { option_type, strike })
            }
            "asset_digital" => {
                self.european(|option_type, strike| Payoff::AssetDigital { option_type, strike })
            }
            "down_out" => knock(Knock::Out, true, false),
            "down_in" => knock(Knock::In, true, false),
            "up_out" => knock(Knock::Out, false, true),
            "up_in" => knock(Knock::In, false, true),
            "double_out" => knock(Knock::Out, true, true),
            "double_in" => knock(Knock::In, true, true),
            "one_touch_at_hit" => Exotic::one_touch_at_hit(self.touch(false)?, time),
            "one_touch_at_expiry" => Exotic::one_touch_at_expiry(self.touch(false)?, time),
            "no_touch" => Exotic::no_touch(self.touch(false)?, time),
            "double_no_touch" => Exotic::no_touch(self.touch(true)?, time),
            _ => Err(Error::Inconsistent(format!(
                "kind must be one of {}, but is {:?}",
                Self::KINDS.join(", "),
                self.kind
            ))),
        }
    }

    fn european(&self, payoff: fn(OptionType, f64) -> Payoff) -> Result<Exotic> {
        self.unused("lower", self.lower)?;
        self.unused("upper", self.upper)?;
        self.unused("rebate", self.rebate)?;
        Exotic::european(self.payoff(payoff)?, self.time)
    }

    fn payoff(&self, payoff: fn(OptionType, f64) -> Payoff) -> Result<Payoff> {
        let option_type = self.needed("type", self.direction)?.parse()?;
        Ok(payoff(option_type, self.needed("strike", self.strike)?))
    }

    fn touch(&self, is_double: bool) -> Result<Barriers> {
        self.unused("strike", self.strike)?;
        self.unused("rebate", self.rebate)?;
        let is_given = |barrier: Option<f64>| barrier.is_some_and(|level| level != 0.0);
        match self.direction.map(|text| text.trim().to_ascii_lowercase()).as_deref() {
            _ if is_double => self.barriers(true, true),
            Some("down") => self.barriers(true, false),
            Some("up") => self.barriers(false, true),
            Some(other) => Err(self.fault(&format!("needs the type up or down, not {other:?}"))),
            None if self.lower.or(self.upper).is_none() => Err(self.fault("needs lower or upper")),
            None => self.barriers(is_given(self.lower), is_given(self.upper)),
        }
    }

    fn barriers(&self, has_lower: bool, has_upper: bool) -> Result<Barriers> {
        let (lower, upper) = (self.needed("lower", self.lower), self.needed("upper", self.upper));
        match (has_lower, has_upper) {
            (true, true) => Ok(Barriers::Double { lower: lower?, upper: upper? }),
            (true, false) => self.unused("upper", self.upper).and(lower.map(Barriers::Lower)),
            (false, _) => self.unused("lower", self.lower).and(upper.map(Barriers::Upper)),
        }
    }

    fn needed<T>(&self, field: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.fault(&format!("needs a value for {field}")))
    }

    /// Spreadsheets fill unused cells with zero, so that counts as left out.
    fn unused(&self, field: &str, value: Option<f64>) -> Result<()> {
        match value {
            Some(value) if value != 0.0 => {
                Err(self.fault(&format!("has no use for {field}, which is {value}")))
            }
            _ => Ok(()),
        }
    }

    fn fault(&self, complaint: &str) -> Error {
        Error::Inconsistent(format!("the kind {} {complaint}", self.kind.trim()))
    }
}
