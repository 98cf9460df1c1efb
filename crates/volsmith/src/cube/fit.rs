//! Fitting each node, and bridging those that can't be fitted.

use rayon::prelude::*;
use vol_calib::{Convergence, SabrSmileFitter};
use vol_core::require;
use vol_market::ReadError;
use vol_math::median;
use vol_models::SabrParams;
use vol_models::sabr::Formula;

use super::quotes::{Nodes, Quoted, SAME_RATE, years};
use super::{Cube, CubeOptions, CubeQuotes, CubeSmile, Saved, State, VolConvention, grid};
use crate::{Error, Result};

const LOGNORMAL_BETA: f64 = 0.5;
/// The most times that the expansion is refitted to the quotes less the density equation's excess
/// over it, and the relative change in those targets after which one more is enough.
const CORRECTIONS: usize = 8;
const SETTLED: f64 = 1e-3;
/// The most steps that move a smile's level onto one quote, and the relative error that ends them.
const LEVEL_STEPS: usize = 40;
const LEVEL_TOLERANCE: f64 = 1e-13;
/// Two values of `alpha` this close, relatively, are one root of the cubic.
const SAME_ROOT: f64 = 1e-6;

/// A fitted cube, and how the fit went. It displays as a summary.
#[derive(Clone, Debug)]
pub struct CubeFit {
    pub(super) cube: Cube,
    pub(super) nodes: Vec<CubeNode>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

/// How one expiry and tenor was fitted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CubeNode {
    /// The option's expiry, as the quotes write it.
    pub expiry: String,
    /// The swap's tenor, as the quotes write it.
    pub tenor: String,
    /// The tenor in years.
    pub tenor_years: f64,
    /// `ok`; `sparse`, with its own level and its neighbours' shape; or `bridged`, with both theirs.
    pub status: &'static str,
    /// Why it is not `ok`, and anything else amiss.
    pub remarks: Vec<String>,
    /// The smile.
    pub smile: CubeSmile,
    /// The usable `(strike, vol)` quotes, in decimals.
    pub quotes: Vec<(f64, f64)>,
    /// The root-mean-square error in vol, at the quotes where the smile has one.
    pub rmse_vol: Option<f64>,
    /// The largest such error.
    pub max_error: Option<f64>,
    /// As [`CubeSmile::failing_strikes`].
    pub failing_strikes: [Option<f64>; 2],
}

/// Fits SABR to each expiry and tenor. A node that can't be fitted is bridged from its neighbours.
///
/// ```
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/swaptions.csv");
/// let fit = volsmith::cube(&volsmith::CubeQuotes::read(path)?, &Default::default())?;
/// let smile = fit.cube().smile(1.5, 7.0, None)?;
/// let payer_per_annuity = smile.price(volsmith::OptionType::Call, 0.03)?;
/// # assert!(payer_per_annuity > 0.0);
/// # Ok::<(), volsmith::Error>(())
/// ```
///
/// # Errors
/// If the options don't suit the quotes, or no node has a usable quote.
pub fn cube(quotes: &CubeQuotes, options: &CubeOptions) -> Result<CubeFit> {
    let Nodes { convention, expiries, tenors, mut nodes, notes, mut warnings } =
        Nodes::new(quotes, options)?;
    let plan = Plan::new(options, convention, nodes[0].forward.is_some())?;
    let (times, lengths) = (years(&expiries), years(&tenors));
    let time = |at: usize| times[at / lengths.len()];
    nodes.iter_mut().for_each(|node| plan.drop_below_barrier(node));

    let fit = |(at, node)| plan.fit(node, time(at));
    let fits: Vec<Result<(State, Convergence), Failure>> =
        nodes.par_iter().enumerate().map(fit).collect();
    let fitted = |at: usize| fits[at].as_ref().ok().map(|fit| fit.0);
    let bridge = |part: &dyn Fn(usize) -> Option<f64>| {
        grid::bridge(&times, &lengths, (0..nodes.len()).map(part))
    };
    let shape = |part: fn(State) -> f64, flat: f64| {
        bridge(&|at| fitted(at).map(part)).unwrap_or_else(|| vec![flat; nodes.len()])
    };
    let betas = shape(|state| state.beta, plan.beta.unwrap_or(LOGNORMAL_BETA));
    let (rhos, total_nus) = (shape(|state| state.rho, 0.0), shape(|state| state.total_nu, 0.0));
    let state = |at: usize, atm_vol: f64| {
        let Quoted { forward, shift, .. } = nodes[at];
        State { forward, shift, atm_vol, beta: betas[at], rho: rhos[at], total_nu: total_nus[at] }
    };
    let own_level = |at: usize| match &fits[at] {
        Ok(fit) => Ok(fit.0.atm_vol),
        Err(Failure::Sparse) => {
            plan.level(&nodes[at], state(at, f64::NAN), time(at)).map_err(|e| e.to_string())
        }
        Err(Failure::Bad(reason)) => Err(reason.clone()),
    };
    let own_levels: Vec<_> = (0..nodes.len()).into_par_iter().map(own_level).collect();
    let Some(levels) = bridge(&|at| own_levels[at].clone().ok()) else {
        let reason = own_levels[0].clone().err().unwrap_or_default();
        return Err(ReadError::new(
            quotes.name(),
            format!("no node can be fitted; at the first, {reason}"),
        )
        .into());
    };
    let mut states: Vec<State> = (0..nodes.len()).map(|at| state(at, levels[at])).collect();

    let smile = |(at, state): (usize, &State)| plan.smile(state, time(at));
    let smiles: Vec<_> = states.par_iter().enumerate().map(smile).collect();
    let sound: Vec<usize> = (0..states.len()).filter(|&at| smiles[at].is_ok()).collect();
    let mut settled = Vec::new();
    for (at, smile) in smiles.into_iter().enumerate() {
        let (status, remark) = match (&fits[at], &own_levels[at]) {
            (_, Err(reason)) => ("bridged", Some(reason.clone())),
            (Err(_), _) => ("sparse", Some("too few strikes for a smile of its own".into())),
            (Ok((_, Convergence::Converged)), _) => ("ok", None),
            (Ok((_, convergence)), _) => ("ok", Some(format!("the search ended as {convergence}"))),
        };
        let mut remarks = Vec::from_iter(remark);
        // Even bridged values can fail, as when the node's own forward is below the barrier.
        let smile = smile.or_else(|error| {
            let width = lengths.len();
            let distance = |&&other: &&usize| {
                (other / width).abs_diff(at / width) + (other % width).abs_diff(at % width)
            };
            let Some(&nearest) = sound.iter().min_by_key(distance) else { return Err(error) };
            remarks.push(format!("it copies its nearest neighbour, forward and all, as {error}"));
            states[at] = states[nearest];
            plan.smile(&states[at], time(at))
        })?;
        settled.push((status, remarks, smile));
    }
    let report =
        |(at, (node, (status, mut remarks, smile))): (usize, (Quoted, (_, Vec<_>, CubeSmile)))| {
            let errors = errors(&smile, &node.vols);
            remarks.extend(plan.remarks(&node, errors.len()));
            let tenor = &tenors[at % lengths.len()];
            CubeNode {
                expiry: expiries[at / lengths.len()].label.clone(),
                tenor: tenor.label.clone(),
                tenor_years: tenor.years,
                status,
                remarks,
                quotes: node.vols,
                rmse_vol: root_mean_square(&errors),
                max_error: errors.iter().map(|error| error.abs()).reduce(f64::max),
                failing_strikes: smile.failing_strikes(),
                smile,
            }
        };
    let dropped: usize = nodes.iter().map(|node| node.dropped.len()).sum();
    let nodes: Vec<CubeNode> = nodes.into_par_iter().zip(settled).enumerate().map(report).collect();
    if dropped > 0 {
        warnings.push(format!(
            "{dropped} of {} quotes are left out; each node's remarks say why",
            quotes.rows.len()
        ));
    }
    warnings.extend(super::tables::warnings(&nodes));
    let (formula, arbitrage_free) = (plan.formula, options.arbitrage_free);
    let saved = Saved { formula, arbitrage_free, expiries: times, tenors: lengths, nodes: states };
    Ok(CubeFit { cube: Cube { saved }, nodes, notes, warnings })
}

/// Why a node has no smile of its own.
enum Failure {
    Sparse,
    Bad(String),
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Bad(error.into().to_string())
    }
}

/// The model that every node gets.
struct Plan<'a> {
    options: &'a CubeOptions,
    formula: Formula,
    beta: Option<f64>,
}

impl<'a> Plan<'a> {
    fn new(
        options: &'a CubeOptions,
        convention: VolConvention,
        has_forwards: bool,
    ) -> Result<Self> {
        require::positive("max_error", options.max_error)?;
        let is_normal = convention == VolConvention::Normal;
        let beta = options.beta.unwrap_or(if is_normal { 0.0 } else { LOGNORMAL_BETA });
        require::that("beta", beta, (0.0..=1.0).contains(&beta), "from 0 to 1")?;
        let beta = (!options.fit_beta).then_some(beta);
        let formula = match (is_normal, beta) {
            (true, Some(0.0)) => Formula::NormalBeta0,
            (true, _) => Formula::Normal,
            (false, _) => Formula::Lognormal,
        };
        if !has_forwards && formula != Formula::NormalBeta0 {
            return Err(Error::Usage(
                "without forwards, only normal vols with beta 0 can be fitted".into(),
            ));
        }
        Ok(Self { options, formula, beta })
    }

    fn smile(&self, state: &State, time: f64) -> Result<CubeSmile> {
        state.smile(self.formula, time, self.options.arbitrage_free)
    }

    fn drop_below_barrier(&self, node: &mut Quoted) {
        if self.formula != Formula::NormalBeta0 {
            let count = node.vols.partition_point(|quote| quote.0 + node.shift <= 0.0);
            let reason = |_| "the strike is not above minus the shift".to_owned();
            node.dropped.extend(node.vols.drain(..count).map(reason));
        }
    }

    fn fit(&self, node: &Quoted, time: f64) -> Result<(State, Convergence), Failure> {
        let typical = median(node.vols.iter().map(|quote| quote.1));
        let typical = typical.ok_or_else(|| Failure::Bad("it has no usable quote".into()))?;
        let (forward, mut targets) = (node.forward.unwrap_or(0.0), node.vols.clone());
        let mut rounds = if self.options.arbitrage_free { CORRECTIONS } else { 0 };
        loop {
            let mut fitter = SabrSmileFitter::new(self.formula, self.beta);
            fitter.shift = node.shift;
            fitter.atm_vol = atm_vol(&targets, forward).filter(|_| self.options.match_atm);
            let (sabr, convergence) = match fitter.fit(forward, time, &targets) {
                Err(vol_core::Error::InsufficientData(_)) => return Err(Failure::Sparse),
                fit => fit?,
            };
            let SabrParams { alpha, beta, rho, nu, shift } = sabr.model().params();
            let (atm_vol, total_nu) = (sabr.vol(forward)?, nu * time.sqrt());
            let state = State { forward: node.forward, shift, atm_vol, beta, rho, total_nu };
            let smile = self.smile(&state, time)?;
            if (smile.sabr().model().params().alpha / alpha - 1.0).abs() > SAME_ROOT {
                return Err(Failure::Bad(
                    "its best fit is where the expansion's vol falls with alpha".into(),
                ));
            }
            if rounds == 0 {
                let share = root_mean_square(&errors(&smile, &node.vols)).unwrap_or(f64::INFINITY)
                    / typical;
                if share > self.options.max_error {
                    return Err(Failure::Bad(format!(
                        "SABR misses its quotes by {:.1}% of their vol",
                        100.0 * share
                    )));
                }
                return Ok((state, convergence));
            }
            let before = targets.clone();
            for (target, &(strike, quoted)) in targets.iter_mut().zip(&node.vols) {
                target.1 = smile
                    .vol(strike)
                    .map_or(Ok(quoted), |vol| sabr.vol(strike).map(|own| quoted * own / vol))?;
            }
            let is_settled =
                targets.iter().zip(before).all(|(a, b)| (a.1 / b.1 - 1.0).abs() < SETTLED);
            rounds = if is_settled { 0 } else { rounds - 1 };
        }
    }

    /// The at-the-money vol that takes a smile of this shape through the quote nearest the money.
    fn level(&self, node: &Quoted, mut state: State, time: f64) -> Result<f64> {
        let distance = |quote: &(f64, f64)| (quote.0 - node.forward.unwrap_or(0.0)).abs();
        let nearest =
            |a: (f64, f64), b: &(f64, f64)| if distance(b) < distance(&a) { *b } else { a };
        let (strike, quoted) = node.vols.iter().fold(node.vols[0], nearest);
        state.atm_vol = quoted;
        for _ in 0..LEVEL_STEPS {
            let ratio = quoted / self.smile(&state, time)?.vol(strike)?;
            if (ratio - 1.0).abs() < LEVEL_TOLERANCE {
                break;
            }
            state.atm_vol *= ratio;
        }
        Ok(state.atm_vol)
    }

    fn remarks(&self, node: &Quoted, answered: usize) -> Vec<String> {
        let mut reasons = node.dropped.clone();
        reasons.sort();
        let left_out = |same: &[String]| format!("{} left out: {}", same.len(), same[0]);
        let mut remarks: Vec<String> = reasons.chunk_by(|a, b| a == b).map(left_out).collect();
        if self.options.match_atm && atm_vol(&node.vols, node.forward.unwrap_or(0.0)).is_none() {
            remarks.push("no at-the-money quote to match".into());
        }
        if answered < node.vols.len() {
            remarks.push(format!(
                "the smile has no vol at {} of its quotes",
                node.vols.len() - answered
            ));
        }
        remarks
    }
}

fn atm_vol(vols: &[(f64, f64)], forward: f64) -> Option<f64> {
    vols.iter().find(|quote| (quote.0 - forward).abs() < SAME_RATE).map(|quote| quote.1)
}

fn errors(smile: &CubeSmile, vols: &[(f64, f64)]) -> Vec<f64> {
    vols.iter().filter_map(|&(strike, quoted)| Some(smile.vol(strike).ok()? - quoted)).collect()
}

fn root_mean_square(errors: &[f64]) -> Option<f64> {
    let sum: f64 = errors.iter().map(|error| error * error).sum();
    (!errors.is_empty()).then(|| (sum / errors.len() as f64).sqrt())
}
