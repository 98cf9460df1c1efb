//! Answering a table of swaptions.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use vol_core::OptionType::{Call, Put};
use vol_core::require;

use super::read::{is_atm, years};
use super::{Cube, CubeSmile};
use crate::inputs::{Columns, Field, optional_number, results, statuses};
use crate::{Error, Frame, Inputs, Result, Values};

#[rustfmt::skip]
const ANSWERS: [&str; 18] = [
    "time", "tenor_years", "strike", "offset", "forward", "annuity", "shift", "vol", "normal_vol",
    "lognormal_vol", "call", "put", "call_delta", "density", "alpha", "beta", "rho", "nu",
];
/// The inputs that come back resolved.
const RESOLVED: [&str; 6] = ["time", "strike", "offset", "forward", "annuity", "shift"];
/// The most solutions of the density equation that one query keeps.
const KEPT_SMILES: usize = 10_000;

impl Cube {
    /// Answers each row: `expiry`, `tenor`, and `strike` or `offset`, in decimals; optionally
    /// `forward`, `annuity`, a `shift` for the lognormal vol, and a `date` for an expiry that is one.
    ///
    /// # Errors
    /// If a column is missing, or one that was set has no use. A bad row fails alone.
    pub fn query(&self, points: &Inputs) -> Result<Frame> {
        points.answer(&RESOLVED, |columns| {
            let query = Query::new(self, columns)?;
            let rows: Vec<_> =
                (0..columns.row_count()).into_par_iter().map(|row| query.answer(row)).collect();
            let is_beyond = |axis: &[f64], at: f64| at < axis[0] || at > axis[axis.len() - 1];
            let extrapolated = rows.iter().map(|row| {
                row.as_ref().ok().map(|row| {
                    is_beyond(self.expiries(), row[0]) || is_beyond(self.tenors(), row[1])
                })
            });
            let frame =
                results(ANSWERS, &rows).with("extrapolated", Values::Flags(extrapolated.collect()));
            Ok(frame.with("status", statuses(&rows)))
        })
    }
}

type SmileKey = (u64, u64, Option<u64>);

struct Query<'a> {
    cube: &'a Cube,
    expiry: Field<'a>,
    tenor: Field<'a>,
    date: Option<Field<'a>>,
    strike: Option<Field<'a>>,
    offset: Option<Field<'a>>,
    forward: Option<Field<'a>>,
    annuity: Option<Field<'a>>,
    shift: Option<Field<'a>>,
    solved: Mutex<HashMap<SmileKey, Arc<CubeSmile>>>,
}

impl<'a> Query<'a> {
    fn new<'b: 'a>(cube: &'a Cube, columns: &mut Columns<'b>) -> Result<Self> {
        let (expiry, tenor) = (columns.expiry()?, columns.required("tenor")?);
        let [date, mut strike, offset, forward, annuity, shift] =
            ["date", "strike", "offset", "forward", "annuity", "shift"]
                .map(|name| columns.optional(name));
        strike.or(offset).ok_or_else(|| columns.missing("strike or offset"))?;
        // A value that was set outranks the table.
        strike = strike.filter(|strike| {
            strike.is_constant() || !offset.is_some_and(|offset| offset.is_constant())
        });
        Ok(Self {
            cube,
            expiry,
            tenor,
            date,
            strike,
            offset,
            forward,
            annuity,
            shift,
            solved: Mutex::default(),
        })
    }

    fn answer(&self, row: usize) -> Result<[f64; ANSWERS.len()]> {
        let time =
            years("expiry", &self.expiry.expiry(row)?, self.date.map(|date| date.text(row)))?;
        let tenor = years("tenor", &self.tenor.expiry(row)?, None)?;
        let smile = self.smile(time, tenor, optional_number(self.forward, row)?)?;
        let (centre, params) = (smile.sabr().forward(), smile.sabr().model().params());
        let (strike, offset) = self.strike(row, &smile)?;
        let annuity =
            require::positive("annuity", optional_number(self.annuity, row)?.unwrap_or(1.0))?;
        let shift = optional_number(self.shift, row)?.unwrap_or(params.shift);
        let known = |value: f64| smile.forward().map_or(f64::NAN, |_| value);
        let greeks =
            smile.sabr().greeks(Call, strike).ok().filter(|_| !self.cube.saved.arbitrage_free);
        Ok([
            time,
            tenor,
            known(strike),
            offset,
            known(centre),
            annuity,
            shift,
            smile.vol(strike).unwrap_or(f64::NAN),
            smile.normal_vol(strike).map_or(f64::NAN, |vol| vol.0),
            smile.shifted_vol(strike, shift).map_or(f64::NAN, |shifted| shifted.vol),
            annuity * smile.price(Call, strike)?,
            annuity * smile.price(Put, strike)?,
            greeks.map_or(f64::NAN, |greeks| annuity * greeks.delta),
            smile.density(strike)?,
            params.alpha,
            params.beta,
            params.rho,
            params.nu,
        ])
    }

    /// The strike and its offset, from the first of the two that the row has.
    fn strike(&self, row: usize, smile: &CubeSmile) -> Result<(f64, f64)> {
        let centre = smile.sabr().forward();
        let field = self.strike.filter(|field| !field.text(row).is_empty());
        if field.or(self.offset).is_some_and(|field| is_atm(field.text(row))) {
            return Ok((centre, 0.0));
        }
        match (optional_number(field, row)?, smile.forward()) {
            (Some(strike), Some(_)) => Ok((strike, strike - centre)),
            (Some(_), None) => {
                Err(Error::Usage("the cube has no forwards: give a forward, or an offset".into()))
            }
            (None, _) => {
                let offset = optional_number(self.offset, row)?;
                let offset =
                    offset.ok_or_else(|| Error::Usage("the row has no strike or offset".into()))?;
                Ok((centre + offset, offset))
            }
        }
    }

    /// The density equation is solved once for all the rows that share it.
    fn smile(&self, time: f64, tenor: f64, forward: Option<f64>) -> Result<Arc<CubeSmile>> {
        let solve = || self.cube.smile(time, tenor, forward).map(Arc::new);
        if !self.cube.saved.arbitrage_free {
            return solve();
        }
        let key = (time.to_bits(), tenor.to_bits(), forward.map(f64::to_bits));
        let solved = || self.solved.lock().unwrap_or_else(PoisonError::into_inner);
        let known = solved().get(&key).cloned();
        let smile = known.map_or_else(solve, Ok)?;
        if solved().len() < KEPT_SMILES {
            solved().insert(key, smile.clone());
        }
        Ok(smile)
    }
}
