//! Paths of Heston's forward and variance.

use serde::{Deserialize, Serialize};
use vol_core::{Error, OptionType, Result, Silent, require};
use vol_math::simd::{self, Kernel, Mask, Real};

use super::exact::ExactStep;
use super::{Heston, HestonParams, QeStep};
use crate::monte_carlo::{BLOCK_PATHS, Block, Draws, Estimate, MonteCarlo, make_normal};

/// Below this `ξ` the variance's move is too small to tell the price its share of the noise. The
/// two are then drawn independently, which changes the law by `O(ξ)`.
const FROZEN_XI: f64 = 1e-8;

/// How a step is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// Euler's, with full truncation (Lord, Koekkoek and van Dijk 2010).
    Euler,
    /// Milstein's step for the variance, and the exact law of the price given the variance, whose
    /// integral is a trapezoid (Mrázek and Pospíšil 2017). Slow to converge when `4κθ < ξ²`.
    Milstein,
    /// Andersen's (2008) quadratic-exponential scheme, with his martingale correction.
    #[default]
    QuadraticExponential,
    /// The variance from its exact law, and its integral by the trapezoid rule.
    ExactVariance,
    /// Broadie and Kaya's (2006) exact scheme: one step of any length has no bias.
    BroadieKaya,
}

/// One time step for a block of paths.
#[derive(Clone, Debug)]
pub struct PathStep {
    params: HestonParams,
    length: f64,
    rule: Rule,
}

#[derive(Clone, Debug)]
enum Rule {
    Euler,
    Milstein,
    QuadraticExponential(QeStep),
    Exact(ExactStep),
}

impl PathStep {
    /// The step of `length` years.
    ///
    /// # Errors
    /// If the length is not positive; or, for the two schemes that draw the variance exactly, if
    /// `xi` is below 1e-4.
    pub fn new(model: &Heston, scheme: Scheme, length: f64) -> Result<Self> {
        require::positive("step length", length)?;
        let mut params = model.params();
        if params.xi < FROZEN_XI {
            (params.xi, params.rho) = (FROZEN_XI, 0.0);
        }
        let rule = match scheme {
            Scheme::Euler => Rule::Euler,
            Scheme::Milstein => Rule::Milstein,
            Scheme::QuadraticExponential => Rule::QuadraticExponential(QeStep::new(model, length)?),
            Scheme::ExactVariance => Rule::Exact(ExactStep::new(model, length, false)?),
            Scheme::BroadieKaya => Rule::Exact(ExactStep::new(model, length, true)?),
        };
        Ok(Self { params, length, rule })
    }

    /// Moves each path's `ln(forward / forward now)` and variance to the end of the step. Under
    /// Euler's and Milstein's schemes the variance may be negative, and counts as zero.
    ///
    /// # Errors
    /// If the step is too long for the martingale correction, which takes a positive correlation.
    pub fn advance(
        &self,
        log_forward: &mut Block,
        variance: &mut Block,
        draws: &mut Draws,
    ) -> Result<()> {
        let [mut first, mut second] = [[0.0; BLOCK_PATHS]; 2];
        let mut normal = [0.0; BLOCK_PATHS];
        draws.fill_normal(&mut normal);
        match &self.rule {
            Rule::Euler | Rule::Milstein => draws.fill_normal(&mut first),
            Rule::QuadraticExponential(_) => draws.fill_uniform(&mut first),
            Rule::Exact(step) => step.draw(variance, &mut first, &mut second, draws)?,
        }
        let drawn = [&normal, &first, &second];
        if simd::dispatch(Advance { step: self, log_forward, variance, drawn }) {
            return Ok(());
        }
        let length = self.length;
        Err(Error::NoSolution(format!(
            "a path is not finite after {length} years: take shorter steps"
        )))
    }

    /// The move of the log forward, given the variance's move and integral over the step.
    #[inline(always)]
    fn conditional_move<V: Real>(&self, change: V, integral: V, normal: V) -> V {
        let HestonParams { kappa, theta, xi, rho, .. } = self.params;
        let shared = (integral.mul_add(kappa, change) - kappa * theta * self.length) * (rho / xi);
        (integral * (1.0 - rho * rho)).sqrt().mul_add(normal, integral.mul_add(-0.5, shared))
    }
}

/// Returns whether every path stays finite.
struct Advance<'a> {
    step: &'a PathStep,
    log_forward: &'a mut Block,
    variance: &'a mut Block,
    /// The price's own normal; then the variance's draw, or its next value and its integral.
    drawn: [&'a Block; 3],
}

impl Kernel for Advance<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        let PathStep { params: HestonParams { kappa, theta, xi, rho, .. }, length, .. } =
            *self.step;
        if let Rule::QuadraticExponential(step) = &self.step.rule {
            return self.quadratic_exponential::<V>(step);
        }
        let mut is_finite = true;
        for i in (0..BLOCK_PATHS).step_by(V::LANES) {
            let (normal, draw) = (V::load(&self.drawn[0][i..]), V::load(&self.drawn[1][i..]));
            let variance = V::load(&self.variance[i..]);
            let positive = variance.max(0.0);
            let (next, change) = match &self.step.rule {
                Rule::Euler | Rule::Milstein => {
                    let total_vol = (positive * length).sqrt();
                    let next =
                        variance + (positive - theta) * (-kappa * length) + total_vol * draw * xi;
                    if let Rule::Euler = self.step.rule {
                        let noise = draw * rho + normal * (1.0 - rho * rho).sqrt();
                        (next, total_vol * total_vol.mul_add(-0.5, noise))
                    } else {
                        let next = next + (draw * draw - 1.0) * (0.25 * xi * xi * length);
                        let integral = (positive + next.max(0.0)) * (0.5 * length);
                        (next, self.step.conditional_move(next - variance, integral, normal))
                    }
                }
                // The variance was drawn exactly.
                _ => {
                    let integral = V::load(&self.drawn[2][i..]);
                    (draw, self.step.conditional_move(draw - variance, integral, normal))
                }
            };
            is_finite &= change.is_finite().all();
            next.store(&mut self.variance[i..]);
            (V::load(&self.log_forward[i..]) + change).store(&mut self.log_forward[i..]);
        }
        is_finite
    }
}

impl Advance<'_> {
    /// In several passes, since one would be too long a chain of roots and divisions to overlap.
    #[inline(always)]
    fn quadratic_exponential<V: Real>(self, step: &QeStep) -> bool {
        let PathStep { params: HestonParams { kappa, xi, rho, .. }, length, .. } = *self.step;
        // Andersen's K₂ and K₃ = K₄; the correction takes the place of K₀ and K₁.
        let k2 = 0.5 * length * (kappa * rho / xi - 0.5) + rho / xi;
        let k3 = 0.5 * length * (1.0 - rho * rho);
        let [normals, uniforms, _] = self.drawn;
        let mut quantiles = *uniforms;
        make_normal::<V>(&mut quantiles);
        let [mut nexts, mut shifts, mut bases] = [[0.0; BLOCK_PATHS]; 3];
        for i in (0..BLOCK_PATHS).step_by(V::LANES) {
            let draw = [V::load(&uniforms[i..]), V::load(&quantiles[i..])];
            let variance = V::load(&self.variance[i..]).max(0.0);
            let (next, shift, base) = step.draw(variance, draw, k2 + 0.5 * k3);
            next.store(&mut nexts[i..]);
            shift.store(&mut shifts[i..]);
            base.store(&mut bases[i..]);
        }
        let mut is_finite = true;
        for i in (0..BLOCK_PATHS).step_by(V::LANES) {
            let (variance, next) = (V::load(&self.variance[i..]).max(0.0), V::load(&nexts[i..]));
            let correction = V::load(&bases[i..]).ln().mul_add(-0.5, V::load(&shifts[i..]));
            let drift = next * k2 - variance.mul_add(0.5 * k3, correction);
            let change = ((variance + next) * k3).sqrt().mul_add(V::load(&normals[i..]), drift);
            is_finite &= change.is_finite().all();
            next.store(&mut self.variance[i..]);
            (V::load(&self.log_forward[i..]) + change).store(&mut self.log_forward[i..]);
        }
        is_finite
    }
}

impl Heston {
    /// Simulated prices of the out-of-the-money options of one expiry, undiscounted and per unit of
    /// forward, from paths of `steps` equal steps.
    ///
    /// # Errors
    /// If an input is out of its domain, or as [`PathStep`].
    pub fn simulated_prices(
        &self,
        time: f64,
        log_moneyness: &[f64],
        scheme: Scheme,
        steps: usize,
        monte_carlo: &MonteCarlo,
    ) -> Result<Vec<Estimate>> {
        let length = require::positive("time", time)? / require::positive("steps", steps as f64)?;
        let step = PathStep::new(self, scheme, length)?;
        for &k in log_moneyness {
            require::finite("log_moneyness", k)?;
        }
        monte_carlo.estimate(log_moneyness.len(), &Silent, |draws, values| {
            let mut log_forward = [0.0; BLOCK_PATHS];
            let mut variance = [self.params.v0; BLOCK_PATHS];
            for _ in 0..steps {
                step.advance(&mut log_forward, &mut variance, draws)?;
            }
            let forward = log_forward.map(f64::exp);
            for (values, &k) in values.iter_mut().zip(log_moneyness) {
                let (option_type, strike) = (OptionType::out_of_the_money(k), k.exp());
                *values = forward.map(|forward| option_type.payoff(forward, strike));
            }
            Ok(())
        })
    }
}
