//! The fit of one SABR smile to vols in the formula's own convention, as rates desks quote them.
//!
//! The engine works in Black's vols on a positive forward, so this has a small descent of its own.

use std::array::from_fn;

use vol_core::{Error, Result, require};
use vol_math::marquardt::{Inequalities, NormalEquations};
use vol_models::sabr::{Formula, SabrSmile};
use vol_models::{Sabr, SabrParams};

use super::{MAX_NU, MAX_RHO, shape_guess};
use crate::Convergence;
use crate::engine::interpolate;

const MAX_ITERATIONS: usize = 200;
/// The descent has converged when a step promises less than this share of the cost.
const TOLERANCE: f64 = 1e-9;
/// A squared relative error that is rounding.
const EXACT: f64 = 1e-26;
const MAX_DAMPING: f64 = 1e8;
/// Of the level over its start, `beta`, `rho` and `nu`.
const BOUNDS: [(f64, f64); 4] = [(0.02, 50.0), (0.0, 1.0), (-MAX_RHO, MAX_RHO), (1e-4, MAX_NU)];
/// The `beta` from which a search for it starts.
const FIRST_BETA: f64 = 0.5;

/// Fits one [`SabrSmile`] by least squares in vol. Forwards and strikes may be negative, as far as
/// the formula and the shift allow.
///
/// ```
/// use vol_calib::SabrSmileFitter;
/// use vol_models::sabr::Formula;
///
/// let vols = [(-0.012, 0.0098), (-0.002, 0.0100), (0.008, 0.0110)];
/// let fitter = SabrSmileFitter::new(Formula::NormalBeta0, Some(0.0));
/// let (smile, _convergence) = fitter.fit(-0.002, 1.0, &vols)?;
/// assert!((smile.vol(0.008)? - 0.0110).abs() < 1e-10);
/// # Ok::<(), vol_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SabrSmileFitter {
    /// The expansion, whose convention the vols are in.
    pub formula: Formula,
    /// The exponent; `None` to fit it.
    pub beta: Option<f64>,
    /// The model's shift; zero by default.
    pub shift: f64,
    /// A vol that the smile must have at the money; none by default.
    pub atm_vol: Option<f64>,
}

impl SabrSmileFitter {
    /// The fitter with this formula and exponent.
    pub fn new(formula: Formula, beta: Option<f64>) -> Self {
        Self { formula, beta, shift: 0.0, atm_vol: None }
    }

    /// The smile nearest to these `(strike, vol)` pairs, and how the search ended.
    ///
    /// # Errors
    /// If an input is out of its domain, or there are fewer strikes than free parameters.
    pub fn fit(
        &self,
        forward: f64,
        time: f64,
        vols: &[(f64, f64)],
    ) -> Result<(SabrSmile, Convergence)> {
        let mut vols = vols.to_vec();
        for &(strike, vol) in &vols {
            require::finite("strike", strike).and(require::positive("vol", vol))?;
        }
        vols.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (count, needed) =
            (vols.chunk_by(|a, b| a.0 == b.0).count(), 3 + usize::from(self.beta.is_none()));
        if count < needed {
            return Err(Error::InsufficientData(format!(
                "too few strikes: {count} of {needed} needed"
            )));
        }
        let (strikes, quoted): (Vec<f64>, Vec<f64>) = vols.into_iter().unzip();
        let vol_at = |strike| interpolate(&strikes, &quoted, strike);
        let (vol, beta) = (vol_at(forward), self.beta.unwrap_or(FIRST_BETA));
        let unit = if self.formula == Formula::NormalBeta0 { 1.0 } else { forward + self.shift };
        let level = if self.formula.is_normal() { vol / unit } else { vol };
        // A flat start shows any error in the input.
        let flat =
            Sabr::new(SabrParams { alpha: 1.0, beta, rho: 0.0, nu: 0.0, shift: self.shift })?;
        flat.smile(self.formula, forward, time)?;

        let (deviation, root_time) = (level * time.sqrt(), time.sqrt());
        let backbone = beta - if self.formula.is_normal() { 0.0 } else { 1.0 };
        let [down, up] = [-deviation, deviation]
            .map(|k| vol_at(forward + unit * k) / vol - 1.0 - 0.5 * backbone * k);
        let (rho, spread) = shape_guess(down, up);
        let columns = vec![0.0; 5 * strikes.len()];
        let mut search =
            Search { fitter: self, forward, time, strikes, quoted, vol, level, unit, columns };
        let first = search.descend([1.0, beta, rho, spread / root_time]);
        let ends = match first {
            Ok((_, Convergence::Converged, _)) => vec![first],
            _ => vec![first, search.descend([1.0, beta, 0.0, 0.3 / root_time])],
        };
        let cost = |end: &Result<End>| end.as_ref().map_or(f64::INFINITY, |end| end.2);
        let best =
            ends.iter().fold(&ends[0], |best, end| if cost(end) < cost(best) { end } else { best });
        best.clone().map(|(smile, convergence, _)| (smile, convergence))
    }
}

/// A smile, how its search ended, and its cost.
type End = (SabrSmile, Convergence, f64);

struct Search<'a> {
    fitter: &'a SabrSmileFitter,
    forward: f64,
    time: f64,
    strikes: Vec<f64>,
    quoted: Vec<f64>,
    /// The quoted vol at the money, the unit of the errors.
    vol: f64,
    /// The first `alpha × unit^(beta − 1)`, which unlike `alpha` hardly moves with `beta`.
    level: f64,
    unit: f64,
    /// Room for the model's vols and their four derivatives.
    columns: Vec<f64>,
}

impl Search<'_> {
    fn evaluate(
        &mut self,
        [size, beta, rho, nu]: [f64; 4],
    ) -> Result<(SabrSmile, NormalEquations)> {
        let SabrSmileFitter { formula, shift, atm_vol, .. } = *self.fitter;
        let alpha = size * self.level * self.unit.powf(1.0 - beta);
        let model = Sabr::new(SabrParams { alpha, beta, rho, nu, shift })?;
        let mut smile = model.smile(formula, self.forward, self.time)?;
        let mut alpha_slopes = [alpha / size, -alpha * self.unit.ln(), 0.0, 0.0];
        if let Some(vol) = atm_vol {
            smile = smile.with_atm_vol(vol)?;
            let (_, slopes) = smile.vol_with_gradient(self.forward)?;
            alpha_slopes = [0.0, slopes[1], slopes[2], slopes[3]].map(|slope| -slope / slopes[0]);
        }
        let is_free = [atm_vol.is_none(), self.fitter.beta.is_none(), true, true];
        let (count, per_vol) = (self.strikes.len(), self.vol.recip());
        let (vols, gradient) = self.columns.split_at_mut(count);
        smile.fill_vols(&self.strikes, vols, gradient)?;
        let units = is_free.map(|is_free| if is_free { per_vol } else { 0.0 });
        let (mut cost, mut slopes, mut hessian) = (0.0, [0.0; 4], [[0.0; 4]; 4]);
        for (quote, (vol, quoted)) in vols.iter().zip(&self.quoted).enumerate() {
            let own = |i: usize| if i > 0 { gradient[i * count + quote] } else { 0.0 };
            let row: [f64; 4] =
                from_fn(|i| (gradient[quote] * alpha_slopes[i] + own(i)) * units[i]);
            let error = (vol - quoted) * per_vol;
            cost += error * error;
            for i in 0..4 {
                slopes[i] += row[i] * error;
                hessian[i] = from_fn(|j| hessian[i][j] + row[i] * row[j]);
            }
        }
        let normal = NormalEquations { cost, gradient: slopes.into(), hessian: hessian.concat() };
        Ok((smile, normal))
    }

    fn descend(&mut self, mut point: [f64; 4]) -> Result<End> {
        point[3] = point[3].clamp(BOUNDS[3].0, BOUNDS[3].1);
        let (mut smile, mut normal) = self.evaluate(point)?;
        let (mut damping, mut scales) = (1e-4, [1e-8_f64; 4]);
        let (mut convergence, unconstrained) = (Convergence::IterationLimit, Inequalities::new(4));
        for _ in 0..MAX_ITERATIONS {
            scales = [0, 1, 2, 3].map(|i| scales[i].max(normal.hessian[5 * i]));
            let ranges = [0, 1, 2, 3].map(|i| (BOUNDS[i].0 - point[i], BOUNDS[i].1 - point[i]));
            let damped = normal.damped(&scales.map(|scale| damping * scale));
            let step = damped.and_then(|damped| damped.step(&ranges, &unconstrained));
            let Some(step) = step.filter(|_| damping < MAX_DAMPING) else {
                convergence = Convergence::Stalled;
                break;
            };
            let promise = normal.predicted_fall(&step);
            if promise <= TOLERANCE * normal.cost + EXACT {
                convergence = Convergence::Converged;
                break;
            }
            let moved = [0, 1, 2, 3].map(|i| (point[i] + step[i]).clamp(BOUNDS[i].0, BOUNDS[i].1));
            match self.evaluate(moved) {
                Ok(trial) if trial.1.cost < normal.cost => {
                    let gain = (normal.cost - trial.1.cost) / promise;
                    damping = (damping * (1.0 - (2.0 * gain - 1.0).powi(3)).max(0.1)).max(1e-13);
                    (point, (smile, normal)) = (moved, trial);
                }
                _ => damping *= 8.0,
            }
        }
        let is_held = |i: usize| (point[i] - BOUNDS[i].0).min(BOUNDS[i].1 - point[i]) < 1e-9;
        if (0..4).any(|i| is_held(i) && (i != 1 || self.fitter.beta.is_none())) {
            convergence = convergence.max(Convergence::AtBound);
        }
        Ok((smile, convergence, normal.cost))
    }
}
