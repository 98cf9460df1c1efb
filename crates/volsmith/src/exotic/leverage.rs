//! Local-stochastic volatility on a fitted surface, and its file.

use std::{fmt, path::Path, sync::Arc};

use serde::{Deserialize, Serialize};
use vol_calib::{Fitter, HestonFitter, Settings};
use vol_core::{Market, Progress, Slice};
use vol_local::{Lsv, LsvOptions, Repricing};
use vol_models::Heston;

use crate::{FittedSurface, Result, saved, saved::Kind};

const LEVERAGE: Kind =
    Kind { format: "volsmith-leverage", version: 1, description: "a saved leverage function" };

/// Heston's model is fitted at these deviations from the forward.
const FITTED_DEVIATIONS: [f64; 7] = [-2.0, -1.3, -0.6, 0.0, 0.5, 1.0, 1.5];
/// It has no jumps to explain expiries shorter than this, in years, so they are left out.
const SHORTEST_FITTED: f64 = 1.0 / 12.0;
/// Each expiry fitted is at least this multiple of the one before, so that weeklies don't dominate.
const EXPIRY_GAP: f64 = 1.25;
/// Two surfaces whose vols are this close at the probes count as the same.
const SAME_VOL: f64 = 1e-9;

/// A local-stochastic volatility calibrated to one surface.
#[derive(Clone, Debug)]
pub struct Leverage(Arc<Saved>);

#[derive(Debug, Serialize, Deserialize)]
struct Saved {
    repricing: Repricing,
    /// Time, log-moneyness and vol at a few points of the surface, to recognise it by.
    probes: Vec<[f64; 3]>,
    model: Lsv,
}

impl Leverage {
    /// The model, for the pricers of [`local`](crate::local).
    pub fn model(&self) -> &Lsv {
        &self.0.model
    }

    /// How well it reprices the surface's vanillas.
    pub fn repricing(&self) -> Repricing {
        self.0.repricing
    }

    /// Reads a file that [`Leverage::save`] wrote.
    ///
    /// # Errors
    /// If it can't be read, is damaged or of another kind, or is from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        saved::load(path.as_ref(), Self::from_json)
    }

    /// Writes it as JSON, with a format version.
    ///
    /// # Errors
    /// If the file can't be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        saved::save(path.as_ref(), &self.to_json()?)
    }

    /// The leverage function that [`Leverage::to_json`] gave.
    ///
    /// # Errors
    /// As [`Leverage::load`].
    pub fn from_json(text: &str) -> Result<Self> {
        Ok(Self(Arc::new(LEVERAGE.read(text)?)))
    }

    /// The text that [`Leverage::save`] writes.
    ///
    /// # Errors
    /// If it can't be written as JSON.
    pub fn to_json(&self) -> Result<String> {
        LEVERAGE.write(&*self.0)
    }

    pub(super) fn is_for(&self, surface: &FittedSurface) -> bool {
        let agrees = |&[time, k, vol]: &[f64; 3]| {
            surface.model_surface().vol(time, k).is_ok_and(|found| (found - vol).abs() < SAME_VOL)
        };
        self.0.probes.iter().all(agrees)
    }
}

impl fmt::Display for Leverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Repricing { worst, time, log_moneyness, rmse, .. } = self.repricing();
        write!(
            f,
            "The leverage reaches {:.4} years and reprices vanillas from 10-delta to 10-delta within \
             {:.1} bp of vol (worst at time {time:.4} and log-moneyness {log_moneyness:.4}; rmse {:.1} bp).",
            self.model().horizon(),
            1e4 * worst,
            1e4 * rmse
        )
    }
}

impl FittedSurface {
    /// Heston's model for this surface: the surface itself if it is one, and otherwise a fit to its
    /// vols within two deviations, at expiries of a month or more where it has several.
    ///
    /// # Errors
    /// If the surface has no vol there, or the fit fails.
    pub fn heston(&self) -> Result<Heston> {
        if let Some(heston) = self.downcast::<Heston>() {
            return Ok(*heston);
        }
        let mut times = self.times();
        times.dedup_by(|later, earlier| *later < EXPIRY_GAP * *earlier);
        let short = times.partition_point(|&time| time < SHORTEST_FITTED);
        let slice = |&time: &f64| {
            let quote = |k: f64| self.model_surface().vol(time, k).map(|vol| (k.exp(), vol, vol));
            let quotes = self.strikes(time, &FITTED_DEVIATIONS)?.into_iter().map(quote);
            Slice::from_vols(time, 1.0, 1.0, quotes.collect::<vol_core::Result<Vec<_>>>()?)
        };
        let slices = times[short.min(times.len().saturating_sub(3))..].iter().map(slice);
        let market = Market::new(slices.collect::<vol_core::Result<_>>()?)?;
        Ok(HestonFitter::default().fit(&market, &Settings::default())?.surface)
    }

    /// Calibrates the leverage with which `heston` reprices this surface up to `horizon` years.
    ///
    /// # Errors
    /// If an option is out of its domain, the surface has arbitrage within the price's range, its
    /// expiries are separate contracts, or `progress` stops the run.
    pub fn leverage(
        &self,
        heston: Heston,
        horizon: f64,
        options: &LsvOptions,
        progress: &dyn Progress,
    ) -> Result<Leverage> {
        self.require_one_underlying()?;
        let surface = self.model_surface();
        let model = Lsv::calibrate(surface, heston, horizon, options, progress)
            .map_err(|error| self.naming_strike(error.into()))?;
        let mut probes = Vec::new();
        for time in self.times().into_iter().filter(|&time| time < horizon).chain([horizon]) {
            for k in self.strikes(time, &[-1.0, 0.0, 1.0])? {
                probes.push([time, k, surface.vol(time, k)?]);
            }
        }
        Ok(Leverage(Arc::new(Saved { repricing: model.repricing(surface)?, probes, model })))
    }

    /// The log-moneyness at each of these at-the-money deviations.
    fn strikes(&self, time: f64, deviations: &[f64]) -> vol_core::Result<Vec<f64>> {
        let deviation = self.model_surface().total_variance(time, 0.0)?.sqrt();
        Ok(deviations.iter().map(|count| count * deviation).collect())
    }
}
