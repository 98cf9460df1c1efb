//! The fitters of one SABR process for all expiries. Their vols are for a forward of one.

use serde::{Deserialize, Serialize};
use vol_arb::{Verdict, check_surface};
use vol_core::{Market, Result, TermStructure, require};
use vol_models::Sabr;
use vol_models::sabr::{
    LambdaSabr, LambdaSabrParams, PiecewiseSabr, PiecewiseSabrParams, SabrPiece,
};

use super::{Family, Hagan, Slopes, beta_variable, guess, level_variable, named, shape_variables};
use crate::engine::{ExpiryQuotes, Variable};
use crate::fourier::piecewise::ends;
use crate::fourier::sample::Sample;
use crate::{Calibration, Fitter, ModelSurface, Optimiser, Parameter, Settings};

/// Fits a [`LambdaSabr`] model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LambdaSabrFitter {
    /// The exponent; 1 by default.
    pub beta: f64,
    /// Whether `beta` is fitted too, starting from that value.
    pub fit_beta: bool,
}

impl Default for LambdaSabrFitter {
    fn default() -> Self {
        Self { beta: 1.0, fit_beta: false }
    }
}

impl Fitter for LambdaSabrFitter {
    type Surface = LambdaSabr;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&LambdaSabr>,
    ) -> Result<Calibration<LambdaSabr>> {
        let family = Reverting { beta: beta_variable(self.beta, self.fit_beta)? };
        let sample = Sample::new(market, settings)?;
        let expiries = sample.searched();
        let (first, last) = (&expiries[0], &expiries[expiries.len() - 1]);
        let [theta, rho, nu] = guess(last, self.beta);
        let start = |lambda: f64| {
            let nu = nu * (1.0 + 0.5 * lambda * last.time()).sqrt();
            vec![first.mid_vol_at(0.0), self.beta, rho, nu, lambda, theta]
        };
        let starts = [3.0, 0.5, 15.0].map(start).into();
        let prior = prior.map(|prior| prior.parameters(0.0).iter().map(|p| p.value).collect());
        sample.fit(&Hagan(&family), starts, settings, prior, Reverting::member)
    }
}

impl ModelSurface for LambdaSabr {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }

    fn parameters(&self, _time: f64) -> Vec<Parameter> {
        let LambdaSabrParams { alpha, beta, rho, nu, lambda, theta } = *self.params();
        let own = [("lambda", lambda), ("theta", theta)];
        [named([("alpha", alpha), ("beta", beta), ("rho", rho), ("nu", nu)]), named(own)].concat()
    }
}

struct Reverting {
    beta: Variable,
}

impl Reverting {
    fn member(x: &[f64]) -> Result<LambdaSabr> {
        let [alpha, beta, rho, nu, lambda, theta] = std::array::from_fn(|i| x[i]);
        LambdaSabr::new(LambdaSabrParams { alpha, beta, rho, nu, lambda, theta })
    }
}

impl Family for Reverting {
    fn variables(&self) -> Vec<Variable> {
        let reversion = [Variable::new("lambda", 1e-3, 200.0).scale(5.0), level_variable("theta")];
        [[level_variable("alpha"), self.beta.clone()], shape_variables(), reversion].concat()
    }

    fn effective(&self, x: &[f64], time: f64) -> Result<Sabr> {
        Self::member(x)?.effective(time)
    }

    fn effective_with_gradient(&self, x: &[f64], time: f64) -> Result<(Sabr, Slopes)> {
        Self::member(x)?.effective_with_gradient(time)
    }

    fn width(&self, _time: f64) -> usize {
        6
    }
}

/// Fits a [`PiecewiseSabr`] model: one `beta`, and each piece's `alpha`, `rho` and `nu`.
///
/// The pieces end at quoted expiries, spread evenly in the logarithm of time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PiecewiseSabrFitter {
    /// The exponent; 1 by default.
    pub beta: f64,
    /// Whether `beta` is fitted too, starting from that value.
    pub fit_beta: bool,
    /// The most pieces; 5 by default.
    pub max_pieces: usize,
}

impl Default for PiecewiseSabrFitter {
    fn default() -> Self {
        Self { beta: 1.0, fit_beta: false, max_pieces: 5 }
    }
}

impl Fitter for PiecewiseSabrFitter {
    type Surface = PiecewiseSabr;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&PiecewiseSabr>,
    ) -> Result<Calibration<PiecewiseSabr>> {
        require::positive("max_pieces", self.max_pieces as f64)?;
        let sample = Sample::new(market, settings)?;
        let expiries = sample.searched();
        let beta = beta_variable(self.beta, self.fit_beta)?;
        let family = Pieces { beta, ends: ends(expiries, self.max_pieces, 1) };
        let at_ends = expiries.iter().filter(|expiry| family.ends.contains(&expiry.time()));
        let own = |expiry: &ExpiryQuotes| {
            let [alpha, rho, nu] = guess(expiry, self.beta);
            [alpha, rho, 0.5 * nu]
        };
        let varied = [self.beta].into_iter().chain(at_ends.flat_map(own)).collect();
        let last = guess(&expiries[expiries.len() - 1], self.beta);
        let constant = [vec![self.beta], last.repeat(family.ends.len())].concat();
        let prior = prior.map(|prior| {
            let pieces = family.ends.iter().map(|&end| prior.piece_at(end));
            let values = pieces.flat_map(|piece| [piece.alpha, piece.rho, piece.nu]);
            [prior.params().beta].into_iter().chain(values).collect()
        });
        // A global search in this many dimensions is slow, and no better than the two starts.
        let mut settings = settings.clone();
        if settings.optimiser == Optimiser::Auto {
            settings.optimiser = Optimiser::LevenbergMarquardt;
        }
        sample.fit(&Hagan(&family), vec![constant, varied], &settings, prior, |x| family.member(x))
    }
}

impl ModelSurface for PiecewiseSabr {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        check_surface(self, times, term_structure).verdict
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let SabrPiece { end, alpha, rho, nu } = self.piece_at(time);
        let beta = self.params().beta;
        named([("piece_end", end), ("alpha", alpha), ("beta", beta), ("rho", rho), ("nu", nu)])
    }
}

/// The parameters are `beta`, and then `alpha`, `rho` and `nu` for each piece in turn.
struct Pieces {
    beta: Variable,
    ends: Vec<f64>,
}

impl Pieces {
    fn member(&self, x: &[f64]) -> Result<PiecewiseSabr> {
        let pieces = (self.ends.iter().zip(x[1..].as_chunks().0))
            .map(|(&end, &[alpha, rho, nu])| SabrPiece { end, alpha, rho, nu });
        PiecewiseSabr::new(PiecewiseSabrParams { beta: x[0], pieces: pieces.collect() })
    }
}

impl Family for Pieces {
    fn variables(&self) -> Vec<Variable> {
        let [rho, nu] = shape_variables();
        let own = [level_variable("alpha"), rho, nu];
        let pieces = self.ends.iter().flat_map(|&end| own.clone().map(|variable| variable.at(end)));
        [self.beta.clone()].into_iter().chain(pieces).collect()
    }

    fn effective(&self, x: &[f64], time: f64) -> Result<Sabr> {
        self.member(x)?.effective(time)
    }

    fn effective_with_gradient(&self, x: &[f64], time: f64) -> Result<(Sabr, Slopes)> {
        self.member(x)?.effective_with_gradient(time)
    }

    fn width(&self, time: f64) -> usize {
        4 + 3 * self.ends.partition_point(|&end| end < time).min(self.ends.len() - 1)
    }
}

#[test]
fn jacobians_match_differences() {
    use crate::engine::{assert_jacobian, sample_expiries};

    let beta = Variable::new("beta", 0.0, 1.0);
    let pieces = Pieces { beta: beta.clone(), ends: vec![0.25, 1.0] };
    let reverting = Reverting { beta };
    for expiry in &sample_expiries() {
        assert_jacobian(&Hagan(&reverting), &[0.2, 0.7, -0.5, 1.2, 2.0, 0.25], expiry, 1e-5);
        // The mean reversion has settled long before the later expiry.
        assert_jacobian(&Hagan(&reverting), &[0.2, 0.7, -0.5, 4.0, 60.0, 0.25], expiry, 1e-4);
        assert_jacobian(&Hagan(&pieces), &[0.7, 0.2, -0.5, 1.2, 0.25, -0.3, 0.6], expiry, 1e-7);
    }
}
