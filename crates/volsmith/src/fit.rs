//! A fitted surface, with how well it meets the quotes.

mod problem;
mod rows;
pub(crate) mod summary;
mod tables;

use std::sync::Arc;

pub(crate) use problem::Problem;
use rayon::prelude::*;
use rows::QuoteRow;
pub use rows::{Accuracy, QuoteFit, SliceFit};
use serde_json::json;
use vol_arb::Verdict;
use vol_calib::{Calibration, Convergence, ParameterEstimate};
use vol_core::{CurveNode, Market, Surface};

use crate::{FittedSurface, Model, Result, options::Resolved};

/// A fitted surface, with what became of every expiry and quote. It prints as a summary.
#[derive(Clone, Debug)]
pub struct Fit {
    problem: Arc<Problem>,
    surface: FittedSurface,
    convergence: Convergence,
    warnings: Vec<String>,
    estimates: Vec<ParameterEstimate>,
    slices: Vec<SliceFit>,
    /// One for each of the problem's quotes; NaN where the surface has none.
    fitted_vols: Vec<f64>,
    accuracy: Accuracy,
}

impl Fit {
    /// Fits `model` to the problem's market and measures the result.
    pub(crate) fn new(
        problem: Arc<Problem>,
        model: &'static Model,
        options: Resolved,
        prior: Option<&FittedSurface>,
    ) -> Result<Self> {
        let market = &problem.market;
        let start = prior.map(FittedSurface::shared);
        let calibration = (model.fit)(&options.fitter, market, &options.settings, start)?;
        let settings = json!({
            "prepare": problem.prepare,
            "calibration": options.settings,
            "model": options.fitter,
            "prior": prior.is_some(),
        });
        let is_skipped = |at: usize| calibration.skipped.iter().any(|skipped| skipped.0 == at);
        let fitted = market.slices.iter().enumerate().filter(|&(at, _)| !is_skipped(at));
        let surface = FittedSurface::new(
            model,
            &calibration,
            problem.context.clone(),
            fitted.map(|(_, slice)| slice),
            settings,
        );
        let mut slices = problem.slices.clone();
        slices.par_iter_mut().for_each(|row| {
            let Some(at) = row.market_slice else { return };
            let vol_core::Slice { time, forward, discount, .. } = market.slices[at];
            row.node = Some(CurveNode { time, forward, discount });
            row.atm_vol = calibration.surface.vol(time, 0.0).ok();
            row.parameters = calibration.surface.parameters(time);
            if let Some((_, reason)) = calibration.skipped.iter().find(|skipped| skipped.0 == at) {
                (row.status, row.reason) = ("skipped", reason.clone());
            }
        });
        let fitted_vols = fitted_vols(&problem.quotes, &slices, &*calibration.surface);
        let mut accuracy = Accuracy::default();
        for (quote, &fitted_vol) in problem.quotes.iter().zip(&fitted_vols) {
            if let Some(SliceFit { node: Some(node), accuracy: own, .. }) =
                slices.get_mut(quote.slice)
            {
                let quote = quote.with_vol(fitted_vol);
                own.add(&quote, node.time);
                accuracy.add(&quote, node.time);
            }
        }
        let Calibration { convergence, mut warnings, estimates, .. } = calibration;
        if let count @ 1.. = accuracy.unanswered() {
            warnings.push(format!("the surface has no vol at {count} of the fitted quotes"));
        }
        Ok(Self {
            problem,
            surface,
            convergence,
            warnings,
            estimates,
            slices,
            fitted_vols,
            accuracy,
        })
    }

    /// The surface.
    pub fn surface(&self) -> &FittedSurface {
        &self.surface
    }

    /// Whether the surface is free of static arbitrage, and how that is known.
    pub fn verdict(&self) -> &Verdict {
        self.surface.verdict()
    }

    /// How the optimiser ended.
    pub fn convergence(&self) -> Convergence {
        self.convergence
    }

    /// The free parameters with their standard errors; empty for a model that has none.
    pub fn estimates(&self) -> &[ParameterEstimate] {
        &self.estimates
    }

    /// How closely the surface meets all the quotes.
    pub fn accuracy(&self) -> &Accuracy {
        &self.accuracy
    }

    /// The market that the model was fitted to.
    pub fn market(&self) -> &Market {
        &self.problem.market
    }

    /// Every root and expiry of the input, in order of time.
    pub fn slices(&self) -> &[SliceFit] {
        &self.slices
    }

    /// Every option of the input, in its order.
    pub fn quotes(&self) -> impl ExactSizeIterator<Item = QuoteFit> + '_ {
        let rows = self.problem.quotes.iter().zip(&self.fitted_vols);
        rows.map(|(quote, &fitted_vol)| quote.with_vol(fitted_vol))
    }

    /// What was inferred or assumed about the input, a sentence each.
    pub fn notes(&self) -> &[String] {
        &self.problem.notes
    }

    /// What the user should know about the fit, a sentence each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The surface's vol at each quote, or NaN. An expiry's strikes are asked for together and once each,
/// since many models share work among them.
fn fitted_vols(quotes: &[QuoteRow], slices: &[SliceFit], surface: &dyn Surface) -> Vec<f64> {
    let mut members = vec![Vec::new(); slices.len()];
    for (at, quote) in quotes.iter().enumerate() {
        if !quote.log_moneyness.is_nan()
            && let Some(members) = members.get_mut(quote.slice)
        {
            members.push((quote.log_moneyness, at));
        }
    }
    members.par_iter_mut().zip(slices).for_each(|(members, slice)| {
        let Some(CurveNode { time, .. }) = slice.node else { return };
        members.sort_by(|a, b| a.0.total_cmp(&b.0));
        let strikes: Vec<f64> = members.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0).collect();
        let runs = members.chunk_by_mut(|a, b| a.0 == b.0);
        for (run, point) in runs.zip(surface.points(time, &strikes)) {
            let vol = point.map_or(f64::NAN, |point| point.vol());
            run.iter_mut().for_each(|member| member.0 = vol);
        }
    });
    let mut vols = vec![f64::NAN; quotes.len()];
    for (vol, at) in members.into_iter().flatten().filter(|member| member.0.is_finite()) {
        vols[at] = vol;
    }
    vols
}
