//! The fitter of Heston's model with piecewise-constant parameters.

use serde::{Deserialize, Serialize};
use vol_arb::Verdict;
use vol_core::{Market, Result, TermStructure, require};
use vol_models::heston::{HestonPiece, PiecewiseHeston, PiecewiseHestonParams};

use super::heston::{HestonFitter, feller_warning, impose_feller, variables};
use super::sample::Sample;
use super::{Family, ImpliedVols, fit, martingale_verdict};
use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Problem, Values, Variable};
use crate::{Calibration, Fitter, Loss, ModelSurface, Optimiser, Parameter, Settings};

/// A piece ends only at an expiry with this many quotes: the first has five parameters to decide.
const QUOTES_PER_PIECE: usize = 5;
/// One expiry can't tell `v0` from `theta`, so the first piece spans two.
const FIRST_SPAN: usize = 2;
/// Steps spent on each of the two cheaper fits that give the starts.
const START_ITERATIONS: usize = 20;
/// The relative step of the expansion's differences, and the least size that it refers to.
const STEP: f64 = 1e-7;
const LEAST_SIZE: f64 = 0.01;

/// Fits a [`PiecewiseHeston`] model: one `v0` and `kappa`, and each piece's `theta`, `xi` and `rho`.
///
/// The pieces end at quoted expiries, spread evenly in the logarithm of time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PiecewiseHestonFitter {
    /// The most pieces; 5 by default.
    pub max_pieces: usize,
    /// Imposes the Feller condition on every piece.
    pub feller: bool,
}

impl Default for PiecewiseHestonFitter {
    fn default() -> Self {
        Self { max_pieces: 5, feller: false }
    }
}

impl Fitter for PiecewiseHestonFitter {
    type Surface = PiecewiseHeston;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&PiecewiseHeston>,
    ) -> Result<Calibration<PiecewiseHeston>> {
        require::positive("max_pieces", self.max_pieces as f64)?;
        let sample = Sample::new(market, settings)?;
        let family = Pieces {
            ends: ends(sample.searched(), self.max_pieces, FIRST_SPAN),
            feller: self.feller,
        };
        let prior = prior.map(|prior| {
            let pieces = family.ends.iter().map(|&end| prior.piece_at(end));
            let shared = [prior.params().v0, prior.piece_at(0.0).kappa];
            shared.into_iter().chain(pieces.flat_map(|p| [p.theta, p.xi, p.rho])).collect()
        });
        // A global search in this many dimensions is slow, and no better than the two starts.
        let mut settings = settings.clone();
        if settings.optimiser == Optimiser::Auto {
            settings.optimiser = Optimiser::LevenbergMarquardt;
        }
        let mut fit = fit(&family, sample, &settings, prior)?;
        let ratios = fit.surface.params().pieces.iter().map(feller_ratio);
        fit.warnings.extend(feller_warning(ratios.fold(f64::INFINITY, f64::min)));
        Ok(fit)
    }
}

/// Drops the end of the piece that is shortest, for its time, until few enough are left. The first
/// piece spans at least `first_span` expiries.
pub(crate) fn ends(expiries: &[ExpiryQuotes], max_pieces: usize, first_span: usize) -> Vec<f64> {
    let (last, earlier) = (&expiries[expiries.len() - 1], &expiries[..expiries.len() - 1]);
    let is_full = |expiry: &&ExpiryQuotes| expiry.mid_vols().len() >= QUOTES_PER_PIECE;
    let mut ends: Vec<f64> = earlier.iter().filter(is_full).map(ExpiryQuotes::time).collect();
    ends.drain(..ends.len().min(first_span - 1));
    if !is_full(&last) {
        ends.pop();
    }
    ends.push(last.time());
    while ends.len() > max_pieces {
        let merged = |i: usize| if i == 0 { f64::INFINITY } else { ends[i + 1] / ends[i - 1] };
        ends.remove(
            (0..ends.len() - 1).min_by(|&a, &b| merged(a).total_cmp(&merged(b))).unwrap_or(0),
        );
    }
    ends
}

fn feller_ratio(piece: &HestonPiece) -> f64 {
    2.0 * piece.kappa * piece.theta / piece.xi.powi(2)
}

/// The parameters are `v0` and `kappa`, and then `theta`, `xi` and `rho` for each piece in turn.
struct Pieces {
    ends: Vec<f64>,
    feller: bool,
}

impl Family for Pieces {
    type Member = PiecewiseHeston;

    fn variables(&self) -> Vec<Variable> {
        let [v0, kappa, own @ ..] = variables();
        let pieces = self.ends.iter().flat_map(|&end| own.clone().map(|variable| variable.at(end)));
        [v0, kappa].into_iter().chain(pieces).collect()
    }

    fn member(&self, x: &[f64]) -> Result<PiecewiseHeston> {
        let pieces = (self.ends.iter().zip(x[2..].as_chunks().0))
            .map(|(&end, &[theta, xi, rho])| HestonPiece { end, kappa: x[1], theta, xi, rho });
        PiecewiseHeston::new(PiecewiseHestonParams { v0: x[0], pieces: pieces.collect() })
    }

    /// The best fit of the expansion, and the best constant parameters.
    fn starts(&self, expiries: &[ExpiryQuotes], settings: &Settings) -> Vec<Vec<f64>> {
        let mut rough = Settings {
            optimiser: Optimiser::LevenbergMarquardt,
            max_iterations: START_ITERATIONS,
            ..settings.clone()
        };
        let heston = HestonFitter { feller: self.feller };
        let guess = heston.starts(expiries, settings).remove(0);
        let solved =
            Problem::new(&ImpliedVols(&heston), expiries, &rough).start(&guess[..]).solve();
        let constant = solved.map_or(guess, |solution| solution.parameters);
        let constant = [&constant[..2], &constant[2..].repeat(self.ends.len())].concat();
        // The expansion is poor in the wings, which this loss discounts.
        rough.loss = Loss::Cauchy;
        let expanded = Problem::new(&Expanded(self), expiries, &rough).start(&constant[..]).solve();
        expanded.map(|solution| solution.parameters).into_iter().chain([constant]).collect()
    }

    fn width(&self, time: f64) -> Option<usize> {
        let pieces = 1 + self.ends[..self.ends.len() - 1].partition_point(|&end| end < time);
        Some(2 + 3 * pieces)
    }

    /// The member has a `kappa` in each piece.
    fn source(&self, index: usize) -> usize {
        if index % 4 == 1 { 1 } else { index - index.saturating_sub(1) / 4 }
    }

    fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
        if self.feller {
            for theta in (2..parameters.len()).step_by(3) {
                impose_feller(parameters, [1, theta, theta + 1], constraints);
            }
        }
    }
}

/// The same parameters, priced by Benhamou, Gobet and Miri's expansion.
struct Expanded<'a>(&'a Pieces);

impl Model for Expanded<'_> {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        self.0.variables()
    }

    fn evaluate(
        &self,
        parameters: &[f64],
        expiry: &ExpiryQuotes,
        values: &mut Values,
    ) -> Result<()> {
        // The root is taken along its tangent at the quote, since the variance may be negative.
        let fill = |parameters: &[f64], vols: &mut [f64]| -> Result<()> {
            let expansion = self.0.member(parameters)?.expansion(expiry.time())?;
            for ((vol, &k), mid) in
                vols.iter_mut().zip(expiry.log_moneyness()).zip(expiry.mid_vols())
            {
                *vol = 0.5 * (mid + expansion.total_variance(k) / (mid * expiry.time()));
            }
            Ok(())
        };
        let (vols, jacobian) = values.split();
        fill(parameters, vols)?;
        for (i, column) in jacobian.chunks_mut(vols.len()).enumerate() {
            let (mut moved, step) =
                (parameters.to_vec(), STEP * parameters[i].abs().max(LEAST_SIZE));
            moved[i] += step;
            fill(&moved, column)?;
            column.iter_mut().zip(&*vols).for_each(|(moved, vol)| *moved = (*moved - vol) / step);
        }
        Ok(())
    }

    fn columns(&self, expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        ImpliedVols(self.0).columns(expiry)
    }

    fn constraints(&self, parameters: &[f64], constraints: &mut Inequalities) {
        self.0.constraints(parameters, constraints);
    }
}

impl ModelSurface for PiecewiseHeston {
    fn verdict(&self, _times: &[f64], term_structure: TermStructure) -> Verdict {
        martingale_verdict(term_structure)
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let piece @ HestonPiece { end, kappa, theta, xi, rho } = self.piece_at(time);
        let names = ["v0", "piece_end", "kappa", "theta", "xi", "rho", "feller_ratio"];
        let values = [self.params().v0, end, kappa, theta, xi, rho, feller_ratio(&piece)];
        names.into_iter().zip(values).map(|(name, value)| Parameter::new(name, value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_jacobian_matches_differences() {
        super::super::tests::check_jacobian(&Pieces { ends: vec![0.1, 1.0], feller: false });
    }
}
