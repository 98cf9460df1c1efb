//! From a market to the solver's terms, and from its unknowns back to a surface.

use vol_arb::Violation;
use vol_core::{Error, Market, Result, Surface};
use vol_param::{SplineSmile, SplineSmileParams, SplineSurface};

use super::bands::{self, Band};
use super::basis::{BASIS, Coefficients, KNOTS};
use super::constraints::{Conditions, Constraints, Moment, least_growth};
use super::misfit::Misfit;
use super::smoothing::Smoothing;
use super::solver::{Objective, Solver};

/// The rise in variance since a prior is measured at about this many quotes.
const RISE_QUOTES: usize = 16;

struct Expiry {
    time: f64,
    /// `θ`, a fixed estimate of the at-the-money total variance, which sets the scale of both axes.
    level: f64,
    bands: Vec<Band>,
    /// The few two-sided bands nearest the money.
    central: Vec<Band>,
}

pub(super) struct Problem {
    expiries: Vec<Expiry>,
    conditions: Conditions,
    /// The market's slices that are left out, and why.
    pub(super) skipped: Vec<(usize, String)>,
}

impl Problem {
    pub(super) fn new(market: &Market, conditions: Conditions) -> Result<Self> {
        market.validate()?;
        let (mut expiries, mut skipped) = (Vec::new(), Vec::new());
        for (index, slice) in market.slices.iter().enumerate() {
            let bands = bands::bands(slice);
            let central = bands::central(&bands);
            match bands::level(&central) {
                Some(level) => expiries.push(Expiry { time: slice.time, level, bands, central }),
                None => skipped.push((index, "no quote has both a bid and an ask vol".to_owned())),
            }
        }
        if expiries.is_empty() {
            return Err(Error::InsufficientData(
                "no expiry has a quote with both a bid and an ask vol".into(),
            ));
        }
        if conditions.calendar {
            let mut levels: Vec<f64> = expiries.iter().map(|expiry| expiry.level).collect();
            let quoted = |expiry: &Expiry| {
                expiry.bands.iter().filter(|band| band.is_two_sided()).count() as f64
            };
            bands::order_levels(&mut levels, &expiries.iter().map(quoted).collect::<Vec<_>>());
            let (mut time, mut level) = (0.0, 0.0);
            for (expiry, ordered) in expiries.iter_mut().zip(levels) {
                expiry.level = ordered.max(level * (1.0 + least_growth(1.0 - time / expiry.time)));
                (time, level) = (expiry.time, expiry.level);
            }
        }
        Ok(Self { expiries, conditions, skipped })
    }

    /// A gentle, symmetric smile for every expiry. One shape in `z`, at levels that rise, has no
    /// calendar arbitrage.
    pub(super) fn gentle_shape(&self) -> Coefficients {
        let highest = self.expiries.iter().map(|expiry| expiry.level).fold(1.0, f64::max);
        BASIS.approximate(|z| 0.5 + 0.5 * (1.0 + 0.25 * z * z / highest).sqrt())
    }

    /// The solver at its start: the prior's shapes, or a gentle one.
    pub(super) fn solver(&self, prior: Option<&SplineSurface>) -> Result<Solver> {
        let weights =
            || self.expiries.iter().flat_map(|expiry| &expiry.bands).map(|band| band.weight);
        let mean_weight = weights().sum::<f64>() / weights().count() as f64;
        let gentle = self.gentle_shape();
        let (mut objectives, mut smiles) = (Vec::new(), Vec::new());
        for (j, expiry) in self.expiries.iter().enumerate() {
            let start = prior.map_or(Ok(gentle), |prior| expiry.shape_of(prior))?;
            let earlier = j.checked_sub(1).map(|i| &self.expiries[i]);
            let earlier = earlier.map(|earlier| {
                ((expiry.level / earlier.level).sqrt(), 1.0 - earlier.time / expiry.time)
            });
            objectives.push(Objective {
                level: expiry.level,
                bandwidth: BASIS.bandwidth(earlier.map_or(1.0, |(stretch, _)| stretch)),
                misfit: Misfit::new(&expiry.bands, expiry.level, mean_weight),
                smoothing: Smoothing::new(earlier, start, prior.is_some()),
                constraints: Constraints::new(
                    expiry.level,
                    earlier,
                    j + 1 == self.expiries.len(),
                    self.conditions,
                ),
            });
            smiles.push(start);
        }
        Ok(Solver::new(objectives, smiles))
    }

    pub(super) fn surface(&self, smiles: &[Coefficients]) -> Result<SplineSurface> {
        let smile = |(expiry, smile): (&Expiry, &Coefficients)| {
            SplineSmile::new(SplineSmileParams {
                time: expiry.time,
                knots: BASIS.knots.iter().map(|z| z * expiry.level.sqrt()).collect(),
                coefficients: BASIS.clamped(smile).iter().map(|s| s * expiry.level).collect(),
            })
        };
        SplineSurface::new(self.expiries.iter().zip(smiles).map(smile).collect::<Result<_>>()?)
    }

    /// The expiry whose constraints cover a failure of the proof, and the failure's moment there.
    pub(super) fn locate(&self, surface: &SplineSurface, failure: &Violation) -> (usize, Moment) {
        let last = self.expiries.len() - 1;
        let j = self.expiries.partition_point(|expiry| expiry.time < failure.time).min(last);
        let (time, mut moment) =
            (self.expiries[j].time, Moment { earlier_share: 0.0, dilution: 1.0 });
        if failure.time > time {
            let variance = |time| surface.total_variance(time, failure.log_moneyness).ok();
            moment.dilution =
                variance(time).zip(variance(failure.time)).map_or(1.0, |(at, after)| at / after);
        } else if j > 0 {
            moment.earlier_share = (time - failure.time) / (time - self.expiries[j - 1].time);
        }
        (j, moment)
    }
}

impl Expiry {
    /// The prior's smile at this time, moved to this expiry's level.
    fn shape_of(&self, prior: &SplineSurface) -> Result<Coefficients> {
        let prior_level = self.level / self.rise_from(prior)?;
        let knots = BASIS.knots.map(|z| z * prior_level.sqrt());
        let mut shape = [0.0; _];
        // Each coefficient is the blossom at a knot and its neighbours (de Boor and Fix 1973).
        for (i, point) in prior.points(self.time, &knots).into_iter().enumerate() {
            let point = point?.smile;
            let before = knots[i] - knots[i.saturating_sub(1)];
            let after = knots[(i + 1).min(KNOTS - 1)] - knots[i];
            let blossom = point.total_variance + point.slope * (after - before) / 3.0
                - point.curvature * before * after / 6.0;
            shape[i] = blossom / prior_level;
        }
        Ok(shape)
    }

    /// The factor by which variance has risen since the prior. The quotes at the money give it
    /// roughly, and others across the smile take out their noise, which would make close expiries cross.
    fn rise_from(&self, prior: &SplineSurface) -> Result<f64> {
        let moved = |bands: &[&Band], rise: f64| {
            let shrink = rise.sqrt().recip();
            let strikes: Vec<f64> = bands.iter().map(|band| band.log_moneyness * shrink).collect();
            prior.total_variances(self.time, &strikes)
        };
        let central: Vec<_> = self.central.iter().collect();
        let ratios = central.iter().zip(moved(&central, 1.0)?).map(|(band, w)| band.mid() / w);
        let rough = vol_math::median(ratios).unwrap_or(1.0);
        let sample = self.bands.iter().step_by(self.bands.len().div_ceil(RISE_QUOTES));
        let sample: Vec<_> = sample.filter(|band| band.is_two_sided()).collect();
        let (mut pull, mut stiffness) = (0.0, 0.0);
        for (band, variance) in sample.iter().zip(moved(&sample, rough)?) {
            let size = rough * variance / band.unit;
            let miss = band.mid() / band.unit - size;
            let weight = band.weight * size / (1.0 + miss * miss).powi(2);
            (pull, stiffness) = (pull + weight * miss, stiffness + weight * size);
        }
        // With no quote in the sample this is NaN.
        let refined = rough * (1.0 + pull / stiffness);
        Ok(if refined > 0.0 { refined } else { rough })
    }
}
