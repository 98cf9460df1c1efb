//! Differential evolution (Storn and Price 1997), with the current-to-pbest mutation of Zhang and
//! Sanderson (2009) and the feasibility rules of Deb (2000).
//!
//! One stream draws every trial and only their scoring is parallel, so threads can't change the result.

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::{Bounds, Derivatives, EXACT, FEASIBLE, Objective};
use crate::{Convergence, Settings};

const MEMBERS_PER_PARAMETER: usize = 6;
const MIN_MEMBERS: usize = 20;
const MAX_MEMBERS: usize = 80;
const CROSSOVER: f64 = 0.9;
/// Mutants are drawn toward one of the best members: one in this many.
const ELITE: usize = 5;
/// A positive range whose ends differ by this factor is searched in the logarithm.
const WIDE_RANGE: f64 = 100.0;

/// How far the search goes.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// Until a local method can take over.
    Basin,
    /// To the minimum itself.
    Minimum,
}

struct Member {
    /// Where it is in each range, from zero to one.
    shares: Vec<f64>,
    /// The violation of the constraints and then the cost, to be compared in that order.
    rank: (f64, f64),
}

pub(super) fn evolve(
    objective: &dyn Objective,
    bounds: &Bounds,
    starts: &[Vec<f64>],
    settings: &Settings,
    goal: Goal,
) -> (Vec<f64>, Convergence) {
    let (generations, tolerance) = match goal {
        Goal::Basin => (settings.max_iterations.div_ceil(5), 0.1),
        Goal::Minimum => (settings.max_iterations.saturating_mul(10), 1e-7),
    };
    let point = |shares: &[f64]| -> Vec<f64> {
        bounds.iter().zip(shares).map(|(&range, &share)| position(range, share)).collect()
    };
    let score = |shares: Vec<f64>| Member { rank: rank(objective, &point(&shares)), shares };
    let mut random = StdRng::seed_from_u64(settings.seed);
    let first = first_generation(bounds, starts, &mut random);
    let mut members: Vec<Member> = first.into_par_iter().map(score).collect();
    let order =
        |a: &Member, b: &Member| a.rank.0.total_cmp(&b.rank.0).then(a.rank.1.total_cmp(&b.rank.1));
    members.sort_by(order);
    for _ in 0..generations {
        let (best, middle) = (members[0].rank.1, members[members.len() / 2].rank.1);
        if middle - best <= tolerance * best + EXACT {
            return (point(&members[0].shares), Convergence::Converged);
        }
        let trials: Vec<_> = (0..members.len()).map(|i| trial(&members, i, &mut random)).collect();
        let trials: Vec<Member> = trials.into_par_iter().map(score).collect();
        for (member, trial) in members.iter_mut().zip(trials) {
            if trial.rank <= member.rank {
                *member = trial;
            }
        }
        members.sort_by(order);
    }
    (point(&members[0].shares), Convergence::IterationLimit)
}

fn rank(objective: &dyn Objective, point: &[f64]) -> (f64, f64) {
    match objective.constraints(point).violation() {
        violation if violation > FEASIBLE => (violation, f64::INFINITY),
        _ => (
            0.0,
            objective
                .evaluate(point, Derivatives::None)
                .map_or(f64::INFINITY, |normal| normal.cost),
        ),
    }
}

/// The starts, and a Latin hypercube.
fn first_generation(bounds: &Bounds, starts: &[Vec<f64>], random: &mut StdRng) -> Vec<Vec<f64>> {
    let count = (MEMBERS_PER_PARAMETER * bounds.len()).clamp(MIN_MEMBERS, MAX_MEMBERS);
    let mut members = vec![Vec::new(); count];
    for _ in bounds {
        members.shuffle(random);
        for (stratum, member) in members.iter_mut().enumerate() {
            member.push((stratum as f64 + random.random::<f64>()) / count as f64);
        }
    }
    let shares = |start: &Vec<f64>| bounds.iter().zip(start).map(|(&r, &x)| share(r, x)).collect();
    members.extend(starts.iter().map(shares));
    members
}

fn trial(members: &[Member], index: usize, random: &mut StdRng) -> Vec<f64> {
    let (own, count) = (&members[index].shares, members.len());
    let elite = &members[random.random_range(0..count / ELITE)].shares;
    let first = random.random_range(0..count);
    let second = (first + random.random_range(1..count)) % count;
    let (first, second) = (&members[first].shares, &members[second].shares);
    let (reach, forced) = (random.random_range(0.5..1.0), random.random_range(0..own.len()));
    let gene = |i: usize| {
        if i != forced && !random.random_bool(CROSSOVER) {
            return own[i];
        }
        let mutant = own[i] + reach * (elite[i] - own[i] + first[i] - second[i]);
        // Going halfway to a bound that it would cross keeps the population off the walls.
        if (0.0..=1.0).contains(&mutant) { mutant } else { 0.5 * (own[i] + mutant.clamp(0.0, 1.0)) }
    };
    (0..own.len()).map(gene).collect()
}

fn is_wide((lower, upper): (f64, f64)) -> bool {
    lower > 0.0 && upper >= WIDE_RANGE * lower
}

/// The value that lies this share of the way through a range.
pub(super) fn position(range @ (lower, upper): (f64, f64), share: f64) -> f64 {
    let linear = lower + share * (upper - lower);
    if is_wide(range) { lower * (upper / lower).powf(share) } else { linear }.clamp(lower, upper)
}

/// The derivative of [`position`] in the share, at this value.
pub(super) fn stretch(range @ (lower, upper): (f64, f64), value: f64) -> f64 {
    if is_wide(range) { value * (upper / lower).ln() } else { upper - lower }
}

/// The inverse of [`position`].
pub(super) fn share(range @ (lower, upper): (f64, f64), value: f64) -> f64 {
    if is_wide(range) {
        (value / lower).log(upper / lower)
    } else {
        (value - lower) / (upper - lower)
    }
}
