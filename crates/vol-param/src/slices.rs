//! A surface made of one smile per expiry.

mod beyond;

use serde::{Deserialize, Serialize};
use vol_core::{Error, PricePoint, Result, Smile, SmilePoint, Surface, SurfacePoint, require};
use vol_math::special::FRAC_1_SQRT_2PI;

/// How a [`SliceSurface`] answers between two expiries, at fixed log-moneyness.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TimeInterpolation {
    /// Total variance is linear in time. Fast, with a smooth local vol, but two sound smiles of
    /// very different shapes can have butterfly arbitrage between them.
    #[default]
    TotalVariance,
    /// The price is a weighted mean of the two expiries' prices (Gatheral and Jacquier 2014,
    /// lemma 5.1), which can't create arbitrage. In the wings, local vol is high just after each
    /// expiry.
    Price,
}

/// One smile per expiry, joined into a surface.
///
/// Before the first expiry each log-moneyness keeps that expiry's vol. After the last, the price
/// at expiry is widened by a lognormal factor, so that the vol at the money stays near its last
/// value and the skew fades. Neither rule can create arbitrage.
///
/// ```
/// use vol_core::{FlatSurface, Section, Surface};
/// use vol_param::{SliceSurface, TimeInterpolation};
///
/// let (calm, wild) = (FlatSurface::new(0.1)?, FlatSurface::new(0.3)?);
/// let smiles = vec![(1.0, Section::new(&calm, 1.0)), (2.0, Section::new(&wild, 2.0))];
/// let surface = SliceSurface::new(smiles, TimeInterpolation::TotalVariance)?;
/// assert!((surface.total_variance(1.5, 0.2)? - 0.095).abs() < 1e-15);
/// # Ok::<(), vol_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Saved<S>", bound(deserialize = "S: Smile + Deserialize<'de>"))]
pub struct SliceSurface<S> {
    interpolation: TimeInterpolation,
    slices: Vec<Expiry<S>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Expiry<S> {
    time: f64,
    smile: S,
    #[serde(skip)]
    atm_total_vol: f64,
}

#[derive(Deserialize)]
struct Saved<S> {
    interpolation: TimeInterpolation,
    slices: Vec<Expiry<S>>,
}

impl<S: Smile> TryFrom<Saved<S>> for SliceSurface<S> {
    type Error = Error;

    fn try_from(saved: Saved<S>) -> Result<Self> {
        let smiles = saved.slices.into_iter().map(|slice| (slice.time, slice.smile));
        Self::new(smiles, saved.interpolation)
    }
}

impl<S: Smile> SliceSurface<S> {
    /// The surface through these `(time, smile)` pairs. They are not checked for arbitrage.
    ///
    /// # Errors
    /// If there is none, the times are not positive and increasing, or a smile has no variance at
    /// the money.
    pub fn new(
        smiles: impl IntoIterator<Item = (f64, S)>,
        interpolation: TimeInterpolation,
    ) -> Result<Self> {
        let expiry = |(time, smile): (f64, S)| {
            let variance = require::positive("total variance", smile.total_variance(0.0)?)?;
            let time = require::positive("time", time)?;
            Ok(Expiry { time, smile, atm_total_vol: variance.sqrt() })
        };
        let slices: Vec<_> = smiles.into_iter().map(expiry).collect::<Result<_>>()?;
        if slices.is_empty() {
            return Err(Error::InsufficientData("a surface needs at least one smile".into()));
        }
        require::increasing("time", slices.iter().map(|slice| slice.time))?;
        Ok(Self { interpolation, slices })
    }

    /// The `(time, smile)` pairs, in order of time.
    pub fn smiles(&self) -> impl DoubleEndedIterator<Item = (f64, &S)> + ExactSizeIterator {
        self.slices.iter().map(|slice| (slice.time, &slice.smile))
    }

    /// The smile of the expiry at exactly this time, if there is one.
    pub fn smile_at(&self, time: f64) -> Option<&S> {
        self.smiles().find(|&(expiry, _)| expiry == time).map(|(_, smile)| smile)
    }

    /// The rule between expiries.
    pub fn interpolation(&self) -> TimeInterpolation {
        self.interpolation
    }

    fn rule(&self, time: f64) -> Result<Rule<'_, S>> {
        require::positive("time", time)?;
        let next = self.slices.partition_point(|slice| slice.time < time);
        Ok(match (self.slices[..next].last(), self.slices.get(next), self.interpolation) {
            (None, _, _) => Rule::Before(&self.slices[0]),
            (Some(last), None, _) => Rule::After(last),
            (Some(from), Some(to), TimeInterpolation::TotalVariance) => Rule::Variance(from, to),
            (Some(from), Some(to), TimeInterpolation::Price) => Rule::Price(from, to),
        })
    }
}

impl<S: Smile> Surface for SliceSurface<S> {
    fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
        self.rule(time)?.point(time, log_moneyness)
    }

    fn points(&self, time: f64, log_moneyness: &[f64]) -> Vec<Result<SurfacePoint>> {
        match self.rule(time) {
            Ok(rule) => log_moneyness.iter().map(|&k| rule.point(time, k)).collect(),
            Err(error) => vec![Err(error); log_moneyness.len()],
        }
    }

    fn total_variance(&self, time: f64, log_moneyness: f64) -> Result<f64> {
        self.rule(time)?.total_variance(time, log_moneyness)
    }

    fn total_variances(&self, time: f64, log_moneyness: &[f64]) -> Result<Vec<f64>> {
        let rule = self.rule(time)?;
        log_moneyness.iter().map(|&k| rule.total_variance(time, k)).collect()
    }

    fn kink_times(&self) -> Vec<f64> {
        self.slices.iter().map(|slice| slice.time).collect()
    }
}

/// What answers at one time. An expiry belongs to the interval that it ends.
enum Rule<'a, S> {
    Before(&'a Expiry<S>),
    Variance(&'a Expiry<S>, &'a Expiry<S>),
    Price(&'a Expiry<S>, &'a Expiry<S>),
    After(&'a Expiry<S>),
}

impl<S: Smile> Rule<'_, S> {
    fn point(&self, time: f64, log_moneyness: f64) -> Result<SurfacePoint> {
        let k = require::finite("log_moneyness", log_moneyness)?;
        let (smile, time_slope) = match *self {
            // Durrleman's g is concave in the scale of w and a square at zero, so it stays positive.
            Self::Before(first) => {
                let point = first.smile.point(k)?;
                (blend(&point, &point, 0.0, time / first.time), point.total_variance / first.time)
            }
            Self::Variance(from, to) => {
                let (early, late) = (from.smile.point(k)?, to.smile.point(k)?);
                let share = share_of_interval(from, to, time);
                let rise = late.total_variance - early.total_variance;
                (blend(&early, &late, 1.0 - share, share), rise / (to.time - from.time))
            }
            Self::Price(from, to) => {
                let (price, growth) = mix_prices(from, to, time, k)?;
                let smile =
                    if time == to.time { to.smile.point(k) } else { price.to_smile_point() };
                with_time_slope(smile?, &price, growth)
            }
            Self::After(last) => {
                let (root_time, root_last) = (time.sqrt(), last.time.sqrt());
                let vol = last.atm_total_vol / root_last;
                let added = vol * (time - last.time) / (root_time + root_last);
                let (price, log_vega) = beyond::widen(&last.smile, last.atm_total_vol, added, k)?;
                with_time_slope(price.to_smile_point()?, &price, log_vega * 0.5 * vol / root_time)
            }
        };
        Ok(SurfacePoint { time, smile, time_slope })
    }

    fn total_variance(&self, time: f64, log_moneyness: f64) -> Result<f64> {
        let k = require::finite("log_moneyness", log_moneyness)?;
        match *self {
            Self::Variance(_, to) | Self::Price(_, to) if time == to.time => {
                to.smile.total_variance(k)
            }
            Self::Before(first) => Ok(time / first.time * first.smile.total_variance(k)?),
            Self::Variance(from, to) => {
                let share = share_of_interval(from, to, time);
                let (early, late) = (from.smile.total_variance(k)?, to.smile.total_variance(k)?);
                Ok((1.0 - share) * early + share * late)
            }
            Self::Price(..) | Self::After(_) => Ok(self.point(time, k)?.smile.total_variance),
        }
    }
}

fn share_of_interval<S>(from: &Expiry<S>, to: &Expiry<S>, time: f64) -> f64 {
    (time - from.time) / (to.time - from.time)
}

fn blend(early: &SmilePoint, late: &SmilePoint, early_weight: f64, weight: f64) -> SmilePoint {
    SmilePoint {
        log_moneyness: late.log_moneyness,
        total_variance: early_weight * early.total_variance + weight * late.total_variance,
        slope: early_weight * early.slope + weight * late.slope,
        curvature: early_weight * early.curvature + weight * late.curvature,
    }
}

/// The weighted mean of two expiries' prices, and the derivative of its logarithm in time.
///
/// The weight is linear in the root of a total variance that is linear in time, so variance at the
/// money is close to linear too.
fn mix_prices<S: Smile>(
    from: &Expiry<S>,
    to: &Expiry<S>,
    time: f64,
    log_moneyness: f64,
) -> Result<(PricePoint, f64)> {
    let (share, start, end) =
        (share_of_interval(from, to, time), from.atm_total_vol, to.atm_total_vol);
    let now = ((1.0 - share) * start * start + share * end * end).sqrt();
    let weights = [(1.0 - share) / (end + now), share / (start + now)].map(|w| w * (start + end));
    let weight_slope = 0.5 * (start + end) / (now * (to.time - from.time));

    let (early, late) =
        (from.smile.price_point(log_moneyness)?, to.smile.price_point(log_moneyness)?);
    let (log_price, [early_part, late_part]) =
        log_sum([weights[0].ln() + early.log_price, weights[1].ln() + late.log_price]);
    let price = PricePoint {
        log_moneyness,
        log_price,
        relative_slope: early_part * early.relative_slope + late_part * late.relative_slope,
        relative_convexity: early_part * early.relative_convexity
            + late_part * late.relative_convexity,
    };
    let rise = (late.log_price - log_price).exp() - (early.log_price - log_price).exp();
    Ok((price, weight_slope * rise))
}

/// The logarithm of a sum of two terms given by theirs, and each term's share of the sum.
fn log_sum(logs: [f64; 2]) -> (f64, [f64; 2]) {
    let largest = logs[0].max(logs[1]);
    let terms = logs.map(|log| (log - largest).exp());
    let sum = terms[0] + terms[1];
    (largest + sum.ln(), terms.map(|term| term / sum))
}

/// Black's vega over a price, both too small to hold in the far wings.
fn vega_over_price(log_moneyness: f64, total_vol: f64, log_price: f64) -> f64 {
    let d1 = 0.5 * total_vol - log_moneyness / total_vol;
    FRAC_1_SQRT_2PI * (-0.5 * d1 * d1 - log_price).exp()
}

/// Turns the time derivative of the log price into that of total variance.
fn with_time_slope(smile: SmilePoint, price: &PricePoint, growth: f64) -> (SmilePoint, f64) {
    let total_vol = smile.total_variance.sqrt();
    let log_vega = vega_over_price(smile.log_moneyness, total_vol, price.log_price);
    (smile, 2.0 * total_vol * growth / log_vega)
}
