//! The fitters of SABR and its extensions.
//!
//! A [`Family`] gives each expiry a constant SABR for a forward of one, and Hagan's formula does
//! the rest.

mod smile;
mod term_structure;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use vol_arb::{Verdict, check_surface};
use vol_core::{Error, Market, Result, TermStructure, require};
use vol_math::dense::dot;
use vol_math::dual::Dual;
use vol_models::sabr::{Formula, SabrSmile};
use vol_models::{Sabr, SabrParams};
use vol_param::{SliceSurface, TimeInterpolation};

pub use smile::SabrSmileFitter;
pub use term_structure::{LambdaSabrFitter, PiecewiseSabrFitter};

use crate::engine::{ExpiryQuotes, Model, Output, Problem, Solution, Values, Variable};
use crate::{Calibration, Convergence, Fitter, ModelSurface, Parameter, Settings};

const MAX_RHO: f64 = 0.999;
const MAX_NU: f64 = 100.0;

/// Fits a SABR smile to each expiry on its own. Nothing keeps the result free of arbitrage: the
/// verdict says whether it is.
///
/// `alpha` is for each expiry's own forward. The search, and so a fixed parameter or an estimate,
/// has `level = alpha × forward^(beta − 1)` in its place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SabrFitter {
    /// The exponent; 1 by default.
    pub beta: f64,
    /// Whether `beta` is fitted too, starting from that value. Quotes seldom tell it from `rho`.
    pub fit_beta: bool,
    /// `lognormal`, the default, or `obloj`.
    pub formula: Formula,
    /// The rule between expiries.
    pub interpolation: TimeInterpolation,
}

impl Default for SabrFitter {
    fn default() -> Self {
        let (formula, interpolation) = Default::default();
        Self { beta: 1.0, fit_beta: false, formula, interpolation }
    }
}

impl Fitter for SabrFitter {
    type Surface = SliceSurface<SabrSmile>;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Self::Surface>,
    ) -> Result<Calibration<Self::Surface>> {
        if self.formula.is_normal() {
            return Err(Error::Inconsistent("formula must be lognormal or obloj".into()));
        }
        let family =
            Constant { beta: beta_variable(self.beta, self.fit_beta)?, formula: self.formula };
        let is_free =
            |name: &&str| !settings.fixed.contains_key(*name) && (*name != "beta" || self.fit_beta);
        let free = ["level", "beta", "rho", "nu"].into_iter().filter(is_free).count();
        let (expiries, mut skipped) = ExpiryQuotes::all(market, settings, free)?;
        let fit = |expiry| self.fit_expiry(&family, expiry, settings, prior);
        let fits: Vec<_> = expiries.par_iter().map(fit).collect();
        if let Some(Err(error)) = fits.first().filter(|_| fits.iter().all(Result::is_err)) {
            return Err(error.clone());
        }
        let (mut smiles, mut estimates, mut convergence) = (vec![], vec![], Convergence::Converged);
        for (expiry, fit) in expiries.iter().zip(fits) {
            match fit {
                Ok((smile, mut solution)) => {
                    solution
                        .estimates
                        .iter_mut()
                        .for_each(|found| found.time = Some(expiry.time()));
                    estimates.append(&mut solution.estimates);
                    convergence = convergence.max(solution.convergence);
                    smiles.push((expiry.time(), smile));
                }
                Err(error) => skipped.push((expiry.index(), error.to_string())),
            }
        }
        skipped.sort();
        let surface = SliceSurface::new(smiles, self.interpolation)?;
        Ok(Calibration { skipped, estimates, ..Calibration::new(surface, convergence) })
    }
}

impl SabrFitter {
    fn fit_expiry(
        &self,
        family: &Constant,
        expiry: &ExpiryQuotes,
        settings: &Settings,
        prior: Option<&SliceSurface<SabrSmile>>,
    ) -> Result<(SabrSmile, Solution)> {
        let distance = |time: f64| (time / expiry.time()).ln().abs();
        let nearest =
            prior.and_then(|p| p.smiles().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0))));
        let prior = nearest.map(|(_, smile)| {
            let SabrParams { alpha, beta, rho, nu, .. } = smile.model().params();
            [alpha * smile.forward().powf(beta - 1.0), beta, rho, nu]
        });
        let [level, rho, nu] = guess(expiry, self.beta);
        let solution = Problem::new(&Hagan(family), std::slice::from_ref(expiry), settings)
            .prior(prior)
            .start([level, self.beta, rho, nu])
            .start([level, self.beta, 0.0, 0.5 * nu])
            .solve()?;
        let params = family.effective(&solution.parameters, expiry.time())?.params();
        let alpha = params.alpha * expiry.forward().powf(1.0 - params.beta);
        let model = Sabr::new(SabrParams { alpha, ..params })?;
        Ok((model.smile(self.formula, expiry.forward(), expiry.time())?, solution))
    }
}

impl ModelSurface for SliceSurface<SabrSmile> {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        self.smile_at(time).map_or_else(Vec::new, |smile| {
            let SabrParams { alpha, beta, rho, nu, .. } = smile.model().params();
            named([("alpha", alpha), ("beta", beta), ("rho", rho), ("nu", nu)])
        })
    }
}

fn named<const N: usize>(values: [(&str, f64); N]) -> Vec<Parameter> {
    values.map(|(name, value)| Parameter::new(name, value)).into()
}

/// The level, `rho` and `nu` that the slope and curvature at the money suggest.
fn guess(expiry: &ExpiryQuotes, beta: f64) -> [f64; 3] {
    let (vol, root_time) = (expiry.mid_vol_at(0.0), expiry.time().sqrt());
    let [down, up] = [-1.0, 1.0].map(|side| {
        let k = side * vol * root_time;
        expiry.mid_vol_at(k) / vol - 1.0 + 0.5 * (1.0 - beta) * k
    });
    let (rho, nu) = shape_guess(down, up);
    [vol, rho, nu / root_time]
}

/// `rho` and `nu √time`, from how far the vol one deviation to each side exceeds that at the money.
fn shape_guess(down: f64, up: f64) -> (f64, f64) {
    let skew = up - down;
    let spread = (3.0 * (up + down) + 1.5 * skew * skew).max(0.0).sqrt().clamp(0.1, 1.5);
    ((skew / spread).clamp(-0.8, 0.8), spread)
}

fn beta_variable(beta: f64, is_fitted: bool) -> Result<Variable> {
    require::that("beta", beta, (0.0..=1.0).contains(&beta), "from 0 to 1")?;
    Ok(if is_fitted { Variable::new("beta", 0.0, 1.0) } else { Variable::new("beta", beta, beta) })
}

fn level_variable(name: &'static str) -> Variable {
    Variable::new(name, 1e-4, 10.0).scale(0.2)
}

fn shape_variables() -> [Variable; 2] {
    [Variable::new("rho", -MAX_RHO, MAX_RHO), Variable::new("nu", 1e-4, MAX_NU).scale(2.0)]
}

type Slopes = Vec<[f64; 4]>;

/// The models of one kind, as the engine searches them.
trait Family: Sync {
    fn variables(&self) -> Vec<Variable>;

    fn effective(&self, parameters: &[f64], time: f64) -> Result<Sabr>;

    /// The same, with its `[alpha, beta, rho, nu]`'s derivatives in each parameter.
    fn effective_with_gradient(&self, parameters: &[f64], time: f64) -> Result<(Sabr, Slopes)>;

    /// How many of the leading parameters matter at this time.
    fn width(&self, time: f64) -> usize;

    fn formula(&self) -> Formula {
        Formula::Lognormal
    }
}

struct Constant {
    beta: Variable,
    formula: Formula,
}

impl Family for Constant {
    fn variables(&self) -> Vec<Variable> {
        [[level_variable("level"), self.beta.clone()], shape_variables()].concat()
    }

    fn effective(&self, x: &[f64], _time: f64) -> Result<Sabr> {
        Sabr::new(SabrParams { alpha: x[0], beta: x[1], rho: x[2], nu: x[3], shift: 0.0 })
    }

    fn effective_with_gradient(&self, x: &[f64], time: f64) -> Result<(Sabr, Slopes)> {
        Ok((self.effective(x, time)?, Dual::variables([0.0; 4]).map(|x| x.gradient).into()))
    }

    fn width(&self, _time: f64) -> usize {
        4
    }

    fn formula(&self) -> Formula {
        self.formula
    }
}

struct Hagan<'a, F>(&'a F);

impl<F: Family> Hagan<'_, F> {
    fn fill(
        &self,
        model: Sabr,
        expiry: &ExpiryQuotes,
        vols: &mut [f64],
        rows: &mut [f64],
    ) -> Result<()> {
        let strikes: Vec<f64> = expiry.log_moneyness().iter().map(|k| k.exp()).collect();
        model.smile(self.0.formula(), 1.0, expiry.time())?.fill_vols(&strikes, vols, rows)
    }
}

impl<F: Family> Model for Hagan<'_, F> {
    const OUTPUT: Output = Output::Vol;

    fn variables(&self) -> Vec<Variable> {
        self.0.variables()
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        let (vols, jacobian) = values.split();
        if jacobian.is_empty() {
            return self.fill(self.0.effective(x, expiry.time())?, expiry, vols, &mut []);
        }
        let (model, slopes) = self.0.effective_with_gradient(x, expiry.time())?;
        let mut rows = vec![0.0; 4 * vols.len()];
        self.fill(model, expiry, vols, &mut rows)?;
        jacobian.fill(0.0);
        for (column, slopes) in jacobian.chunks_exact_mut(vols.len()).zip(slopes) {
            for (row, slope) in rows.chunks_exact(vols.len()).zip(slopes) {
                column.iter_mut().zip(row).for_each(|(entry, by_own)| *entry += slope * by_own);
            }
        }
        Ok(())
    }

    fn adjoint(
        &self,
        x: &[f64],
        expiry: &ExpiryQuotes,
        differentiate: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let (time, count) = (expiry.time(), expiry.log_moneyness().len());
        let (model, slopes) = self.0.effective_with_gradient(x, time)?;
        let mut columns = vec![0.0; 5 * count];
        let (vols, rows) = columns.split_at_mut(count);
        self.fill(model, expiry, vols, rows)?;
        differentiate(vols)?;
        let by_effective = [0, 1, 2, 3].map(|i| dot(&rows[i * count..], vols));
        Ok(slopes[..self.0.width(time)].iter().map(|slope| dot(slope, &by_effective)).collect())
    }

    fn columns(&self, expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        Some((0..self.0.width(expiry.time())).collect())
    }
}
