//! The `essvi` fitter.

use serde::{Deserialize, Serialize};
use vol_arb::{Evidence, Verdict, check_surface};
use vol_core::{Market, Result, TermStructure};
use vol_math::dual::Dual;
use vol_param::{Essvi, EssviSlice};

use crate::engine::{ExpiryQuotes, Inequalities, Model, Output, Problem, Values, Variable};
use crate::ssvi::{MARGIN, MAX_RHO, THETA_RANGE, set_smile, term_structure};
use crate::{Calibration, Fitter, ModelSurface, Parameter, Settings, SsviFitter};

/// `theta`, `rho` and `psi`.
const PER_EXPIRY: usize = 3;

/// Fits an [`Essvi`] surface: every expiry's `theta`, `rho` and `psi` at once, under conditions
/// that rule out arbitrage, from the best SSVI surface.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EssviFitter {}

impl Fitter for EssviFitter {
    type Surface = Essvi;

    fn fit_from(
        &self,
        market: &Market,
        settings: &Settings,
        prior: Option<&Essvi>,
    ) -> Result<Calibration<Essvi>> {
        let (expiries, skipped) = ExpiryQuotes::all(market, settings, PER_EXPIRY)?;
        let plain = settings.for_a_start();
        let ssvi =
            SsviFitter::default().fit_expiries(&expiries, market.term_structure, &plain, None)?;
        let start = flatten(&expiries, |time| ssvi.surface.slice(time))?;
        let prior = prior.map(|prior| flatten(&expiries, |time| prior.slice(time))).transpose()?;
        let model = EssviModel {
            expiries: &expiries,
            start: &start,
            is_constrained: !settings.allow_arbitrage,
            is_ordered: term_structure::is_ordered(market.term_structure, settings),
        };
        let solution =
            Problem::new(&model, &expiries, settings).prior(prior).start(&start[..]).solve()?;
        let slice = |(expiry, &[theta, rho, psi]): (&ExpiryQuotes, &[f64; 3])| EssviSlice {
            time: expiry.time(),
            theta,
            rho,
            psi,
        };
        let slices = expiries.iter().zip(solution.parameters.as_chunks().0).map(slice).collect();
        let mut fit = solution.into_calibration(Essvi::new(slices)?, skipped);
        fit.warnings.extend(term_structure::warning(&expiries, market.term_structure, settings));
        Ok(fit)
    }
}

fn flatten(
    expiries: &[ExpiryQuotes],
    slice: impl Fn(f64) -> Result<EssviSlice>,
) -> Result<Vec<f64>> {
    let slices: Vec<_> = expiries.iter().map(|e| slice(e.time())).collect::<Result<_>>()?;
    Ok(slices.iter().flat_map(|slice| [slice.theta, slice.rho, slice.psi]).collect())
}

struct EssviModel<'a> {
    expiries: &'a [ExpiryQuotes],
    start: &'a [f64],
    is_constrained: bool,
    is_ordered: bool,
}

impl Model for EssviModel<'_> {
    const OUTPUT: Output = Output::TotalVariance;

    fn variables(&self) -> Vec<Variable> {
        let variables = |(expiry, &theta): (&ExpiryQuotes, &f64)| {
            [
                Variable::new("theta", theta / THETA_RANGE, theta * THETA_RANGE).scale(theta),
                Variable::new("rho", -MAX_RHO, MAX_RHO).scale(1.0),
                Variable::new("psi", 1e-7 * theta, 8.0).scale(theta.sqrt()),
            ]
            .map(|variable| variable.at(expiry.time()))
        };
        self.expiries
            .iter()
            .zip(self.start.iter().step_by(PER_EXPIRY))
            .flat_map(variables)
            .collect()
    }

    fn columns(&self, expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        let first = PER_EXPIRY * expiry.place_in(self.expiries);
        Some((first..first + PER_EXPIRY).collect())
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        set_smile(Dual::variables(x.as_chunks().0[expiry.place_in(self.expiries)]), expiry, values);
        Ok(())
    }

    /// Those of [`Essvi::meets_no_arbitrage_conditions`]. The rise of `θ` follows from the rest.
    fn constraints(&self, x: &[f64], constraints: &mut Inequalities) {
        for first in (0..x.len()).step_by(PER_EXPIRY).filter(|_| self.is_constrained) {
            let earlier = first.saturating_sub(PER_EXPIRY);
            let columns = [earlier, earlier + 1, earlier + 2, first, first + 1, first + 2];
            let [last_theta, last_rho, last_psi, theta, rho, psi] =
                Dual::variables(columns.map(|i| x[i]));
            let mut require = |room: Dual<6>| {
                constraints.push_sparse(room.value, columns.into_iter().zip(room.gradient));
            };
            let (unit_theta, unit_psi) = (self.start[first], self.start[first + 2]);
            let is_ordered = self.is_ordered && first > 0;
            for side in [-1.0, 1.0] {
                let wing = psi * (rho * side + 1.0);
                require(-wing / 4.0 + (1.0 - MARGIN));
                require((theta - psi * wing / 4.0) / unit_theta - MARGIN);
                if is_ordered {
                    require((wing - last_psi * (last_rho * side + 1.0)) / unit_psi - 0.01 * MARGIN);
                }
            }
            if is_ordered {
                require(
                    (last_psi * theta - psi * last_theta) / (unit_psi * unit_theta) - 0.01 * MARGIN,
                );
            }
        }
    }
}

impl ModelSurface for Essvi {
    fn verdict(&self, times: &[f64], term_structure: TermStructure) -> Verdict {
        if !self.meets_no_arbitrage_conditions() {
            return check_surface(self, times, term_structure).verdict;
        }
        let reason = "the eSSVI butterfly and calendar conditions hold at every time".into();
        Verdict::new(Evidence::ByConstruction { reason }, term_structure)
    }

    fn parameters(&self, time: f64) -> Vec<Parameter> {
        let named = self.slice(time).map(|s| [("theta", s.theta), ("rho", s.rho), ("psi", s.psi)]);
        named.into_iter().flatten().map(|(name, value)| Parameter::new(name, value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{assert_jacobian, sample_expiries};

    #[test]
    fn the_jacobian_matches_differences() {
        let (expiries, start) = (&sample_expiries(), &[0.01, -0.6, 0.1, 0.04, -0.5, 0.2]);
        let model = EssviModel { expiries, start, is_constrained: true, is_ordered: true };
        expiries.iter().for_each(|expiry| assert_jacobian(&model, start, expiry, 1e-7));
    }
}
