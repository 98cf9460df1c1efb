//! One expiry's quotes, in the units of the error and with their weights.

use vol_core::{Error, Market, Result, Slice, normalised};

use crate::{ErrorMeasure, Settings, Weights};

/// The narrowest spread that a weight believes, in vol. Single prices then weigh alike.
const MIN_SPREAD: f64 = 1e-4;
/// Keeps divisions finite for a quote so far out that its price or vega underflows.
const TINY: f64 = 1e-50;

/// One expiry's two-sided quotes, ready to fit, in order of strike.
#[derive(Clone, Debug)]
pub struct ExpiryQuotes {
    index: usize,
    label: String,
    time: f64,
    forward: f64,
    log_moneyness: Vec<f64>,
    mid_vols: Vec<f64>,
    pub(super) measure: ErrorMeasure,
    /// The mids, in the units of the error; plain prices for a relative price error, which the
    /// weights carry.
    pub(super) mids: Vec<f64>,
    pub(super) half_spreads: Vec<f64>,
    /// The derivatives of the mids in vol.
    pub(super) slopes: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

/// The expiries left out, as [`Calibration::skipped`](crate::Calibration::skipped) lists them.
type Skipped = Vec<(usize, String)>;

impl ExpiryQuotes {
    /// The market's expiries that have at least `min_quotes` two-sided quotes of positive weight,
    /// and the others with the reason.
    ///
    /// # Errors
    /// If the market or the settings are invalid, or no expiry has enough quotes.
    pub fn all(
        market: &Market,
        settings: &Settings,
        min_quotes: usize,
    ) -> Result<(Vec<Self>, Skipped)> {
        Self::all_with(market, settings, |_| min_quotes.max(1))
    }

    /// [`ExpiryQuotes::all`], with a number of quotes that depends on the time.
    pub(crate) fn all_with(
        market: &Market,
        settings: &Settings,
        min_quotes: impl Fn(f64) -> usize,
    ) -> Result<(Vec<Self>, Skipped)> {
        market.validate()?;
        settings.validate()?;
        let mut needed = 1;
        let (mut expiries, mut skipped) = (Vec::new(), Vec::new());
        for (index, slice) in market.slices.iter().enumerate() {
            let expiry = Self::new(index, slice, settings);
            needed = min_quotes(slice.time);
            match expiry.mids.len() {
                count if count >= needed => expiries.push(expiry),
                count => skipped
                    .push((index, format!("too few two-sided quotes: {count} of {needed} needed"))),
            }
        }
        if expiries.is_empty() {
            return Err(Error::InsufficientData(format!(
                "no expiry has enough two-sided quotes: the model needs {needed}"
            )));
        }
        Ok((expiries, skipped))
    }

    fn new(index: usize, slice: &Slice, settings: &Settings) -> Self {
        let (time, root_time, measure) = (slice.time, slice.time.sqrt(), settings.error);
        let column = || Vec::with_capacity(slice.quotes.len());
        let mut expiry = Self {
            index,
            label: slice.label.clone(),
            time,
            forward: slice.forward,
            log_moneyness: column(),
            mid_vols: column(),
            measure,
            mids: column(),
            half_spreads: column(),
            slopes: column(),
            weights: column(),
        };
        let mut factors = column();
        for target in slice.targets().filter(|t| t.weight > 0.0 && t.mid_vol() > 0.0) {
            let (k, vol) = (target.log_moneyness, target.mid_vol());
            let vega = || (root_time * normalised::vega(k, vol * root_time)).max(TINY);
            let (mid, half_spread, slope) = match measure {
                ErrorMeasure::Vol => (vol, vol - target.bid_vol, 1.0),
                ErrorMeasure::TotalVariance => {
                    let slope = 2.0 * vol * time;
                    (vol * vol * time, slope * (vol - target.bid_vol), slope)
                }
                ErrorMeasure::Price | ErrorMeasure::RelativePrice => {
                    let [bid, ask] = [target.bid_vol, target.ask_vol]
                        .map(|vol| normalised::price(k, vol * root_time));
                    (0.5 * (bid + ask), 0.5 * (ask - bid), vega())
                }
            };
            let unit = if measure == ErrorMeasure::RelativePrice { mid.max(TINY) } else { 1.0 };
            let spread = (2.0 * half_spread).max(MIN_SPREAD * slope) / unit;
            expiry.weights.push(match settings.weights {
                Weights::Balanced => nearness(k, vol * root_time) / spread,
                Weights::Equal => 1.0,
                Weights::Spread => 1.0 / spread,
                Weights::SpreadSquared => spread.powi(-2),
                Weights::Vega => vega().powi(-2),
                Weights::Combined => vega().powi(-2) / spread,
            });
            factors.push(target.weight / (unit * unit));
            expiry.log_moneyness.push(k);
            expiry.mid_vols.push(vol);
            expiry.mids.push(mid);
            expiry.half_spreads.push(half_spread.max(0.0));
            expiry.slopes.push(slope);
        }
        cap_and_balance(&mut expiry.weights, settings);
        expiry.weights.iter_mut().zip(factors).for_each(|(weight, factor)| *weight *= factor);
        expiry
    }

    /// Its place among the market's slices.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Its position in a list, in order of time, that holds it.
    pub(crate) fn place_in(&self, expiries: &[Self]) -> usize {
        expiries.partition_point(|other| other.time < self.time)
    }

    /// What messages call it.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Years to expiry.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The forward price.
    pub fn forward(&self) -> f64 {
        self.forward
    }

    /// Each quote's `ln(strike / forward)`.
    pub fn log_moneyness(&self) -> &[f64] {
        &self.log_moneyness
    }

    /// Each quote's mid vol.
    pub fn mid_vols(&self) -> &[f64] {
        &self.mid_vols
    }

    /// What each squared vol error counts for in the fit, to first order: the weights for a start.
    pub(crate) fn vol_weights(&self) -> impl Iterator<Item = f64> + '_ {
        self.weights.iter().zip(&self.slopes).map(|(weight, slope)| weight * slope * slope)
    }

    /// The weighted mean of the squared half spreads, in squared vol.
    pub(crate) fn squared_half_spread(&self) -> f64 {
        let squares = self.weights.iter().zip(&self.half_spreads).map(|(w, half)| w * half * half);
        squares.sum::<f64>() / self.vol_weights().sum::<f64>()
    }

    /// The mid vol at this log-moneyness: linear between quotes and flat beyond them.
    pub(crate) fn mid_vol_at(&self, log_moneyness: f64) -> f64 {
        interpolate(&self.log_moneyness, &self.mid_vols, log_moneyness)
    }
}

/// The vol at `place`: linear between the increasing `places`, and flat beyond them.
pub(crate) fn interpolate(places: &[f64], vols: &[f64], place: f64) -> f64 {
    match places.partition_point(|&other| other < place) {
        0 => vols[0],
        i if i == places.len() => vols[i - 1],
        i => vols[i] + (vols[i - 1] - vols[i]) * (places[i] - place) / (places[i] - places[i - 1]),
    }
}

/// One at the money, and falling with the square of the distance in standard deviations.
fn nearness(log_moneyness: f64, total_vol: f64) -> f64 {
    let variance = total_vol * total_vol;
    variance / (variance + log_moneyness * log_moneyness)
}

fn cap_and_balance(weights: &mut [f64], settings: &Settings) {
    if settings.weights == Weights::Equal {
        return;
    }
    let Some(median) = vol_math::median(weights.iter().copied()) else { return };
    weights.iter_mut().for_each(|weight| *weight = weight.min(settings.weight_cap * median));
    if settings.weights == Weights::Balanced {
        let scale = weights.len() as f64 / weights.iter().sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= scale);
    }
}

/// Two expiries of four quotes each.
#[cfg(test)]
pub(crate) fn sample_expiries() -> Vec<ExpiryQuotes> {
    let vols = [(70.0, 0.3, 0.32), (90.0, 0.22, 0.24), (100.0, 0.2, 0.21), (120.0, 0.17, 0.18)];
    let slices = [0.25, 1.0].map(|time| Slice::from_vols(time, 100.0, 1.0, vols).unwrap());
    ExpiryQuotes::all(&Market::new(slices.into()).unwrap(), &Settings::default(), 1).unwrap().0
}
