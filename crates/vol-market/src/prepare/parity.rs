//! Robust regression of one expiry on put-call parity, `call − put = discount × (forward − strike)`.

use vol_core::Quote;
use vol_math::simd::{self, Kernel, Real};

use super::expiry::Expiry;
use crate::Chain;

/// A quote that last traded this many days ago counts half.
const HALF_TRUST_DAYS: f64 = 10.0;
/// Even a quote that has not traded for years may be live.
const MIN_TRUST: f64 = 0.1;
/// At most this many pairs are tried as the starting forward.
const CANDIDATES: usize = 16;
/// How far a first guess at the interest rate may be out.
pub(super) const RATE_DOUBT: f64 = 0.05;
/// Reweighting rounds under Cauchy's loss, then as many under Geman and McClure's.
const ROUNDS: usize = 3;
/// A mid's standard error as a share of its half-spread.
const MID_ERROR: f64 = 0.5;
/// Fewer pairs than this can't show their own scatter.
const PAIRS_FOR_SCATTER: usize = 6;
/// The scatter is taken from no more pairs than this.
const SCATTER_SAMPLE: usize = 48;

/// A call and a put of one strike, both with an ask.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub(super) strike: f64,
    pub(super) call: f64,
    pub(super) put: f64,
    /// The sum of the two half-spreads.
    pub(super) half_width: f64,
    /// From 1 down to [`MIN_TRUST`] with the age of the last trades.
    pub(super) trust: f64,
}

impl Pair {
    pub(super) fn forward(&self, discount: f64) -> f64 {
        self.strike + (self.call - self.put) / discount
    }

    /// Its equation, for European options.
    pub(super) fn row(&self, expiry: &Expiry) -> Row {
        let (prepaid, cash) = (expiry.prepaid(), self.strike * expiry.discount);
        Row {
            residual: self.call - self.put - (prepaid - cash),
            by_prepaid: prepaid,
            by_discount: -cash,
            half_width: self.half_width,
            trust: self.trust,
        }
    }
}

pub(super) fn trust(quote: &Quote, chain: &Chain) -> f64 {
    let days = chain.quotes[quote.index].days_since_trade.unwrap_or(0.0).max(0.0);
    (1.0 / (1.0 + days / HALF_TRUST_DAYS)).max(MIN_TRUST)
}

/// The expiry's pairs, by their mids, in the chain's unit.
pub(super) fn pairs(expiry: &Expiry, chain: &Chain) -> Vec<Pair> {
    let pair = |window: &[Quote]| {
        let (call, put) = (&window[0], &window[1]);
        let half_width = 0.5 * (call.ask - call.bid + put.ask - put.bid);
        let is_pair = call.strike == put.strike
            && call.status.is_live()
            && put.status.is_live()
            && half_width.is_finite()
            && call.bid + put.bid > 0.0;
        is_pair.then(|| Pair {
            strike: call.strike,
            call: 0.5 * (call.bid + call.ask),
            put: 0.5 * (put.bid + put.ask),
            half_width,
            trust: trust(call, chain).min(trust(put, chain)),
        })
    };
    expiry.quotes.windows(2).filter_map(pair).collect()
}

/// The forward that most pairs agree on, allowing for the doubt about the discount.
pub(super) fn vote(pairs: &[Pair], time: f64, discount: f64) -> Option<f64> {
    let doubt = |pair: &Pair| {
        let distance = (pair.call - pair.put).abs();
        pair.half_width + (RATE_DOUBT * time + 0.002) * distance + 1e-4 * pair.strike
    };
    let mut votes: Vec<_> =
        pairs.iter().map(|p| (p.forward(discount), doubt(p), p.trust)).collect();
    let rank = |a: &(f64, f64, f64), b: &(f64, f64, f64)| (a.1 / a.2).total_cmp(&(b.1 / b.2));
    if votes.len() > CANDIDATES {
        votes.select_nth_unstable_by(CANDIDATES, rank);
    }
    let candidates = std::array::from_fn(|i| votes.get(i).map_or(0.0, |vote| vote.0));
    let support = simd::dispatch(Support { candidates, votes: &votes });
    let scored = candidates.into_iter().zip(support).take(votes.len());
    scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}

/// How strongly the votes, each a forward with its doubt and trust, back each candidate forward.
struct Support<'a> {
    candidates: [f64; CANDIDATES],
    votes: &'a [(f64, f64, f64)],
}

impl Kernel for Support<'_> {
    type Output = [f64; CANDIDATES];

    #[inline(always)]
    fn run<V: Real>(self) -> Self::Output {
        let mut support = [0.0; CANDIDATES];
        for first in (0..CANDIDATES).step_by(V::LANES) {
            let (forward, mut sum) = (V::load(&self.candidates[first..]), V::splat(0.0));
            for &(implied, doubt, trust) in self.votes {
                let gap = forward - implied;
                sum += V::splat(trust * doubt) / (gap * gap + doubt * doubt);
            }
            sum.store(&mut support[first..]);
        }
        support
    }
}

/// One pair's misfit, and how the model moves with relative changes in the two unknowns: the
/// prepaid forward (`discount × forward`) and the discount.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) residual: f64,
    pub(super) by_prepaid: f64,
    pub(super) by_discount: f64,
    pub(super) half_width: f64,
    pub(super) trust: f64,
}

/// A belief about a number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) value: f64,
    /// One over the variance; zero when nothing is known.
    pub(super) precision: f64,
}

impl Estimate {
    pub(super) const UNKNOWN: Self = Self { value: 0.0, precision: 0.0 };

    pub(super) fn new(value: f64, error: f64) -> Self {
        Self { value, precision: 1.0 / (error * error) }
    }

    pub(super) fn error(&self) -> f64 {
        self.precision.sqrt().recip()
    }
}

/// Relative changes that bring the model to the quotes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Solution {
    pub(super) prepaid: Estimate,
    pub(super) discount: f64,
    /// What the quotes alone say about the discount.
    pub(super) quoted_discount: Estimate,
    /// Roughly, how many pairs agree with the solution.
    pub(super) support: f64,
    /// A robust measure of misfit, to compare models on the same pairs.
    pub(super) loss: f64,
}

/// Fits the rows by iteratively reweighted least squares, starting from no change.
///
/// `prior` is the belief about the change in the discount. `None` if the rows say nothing.
pub(super) fn solve(rows: &[Row], forward: f64, prior: Estimate) -> Option<Solution> {
    // Holds the prepaid forward where no row depends on it, as when all are exercised at once.
    const PREPAID_DAMPING: f64 = 100.0;
    if rows.is_empty() {
        return None;
    }
    let least_scatter = forward * if rows.len() < PAIRS_FOR_SCATTER { 1e-4 } else { 1e-10 };
    let (mut prepaid, mut discount, mut solution) = (0.0, 0.0, None);
    let (mut sizes, mut scatter) = (Vec::with_capacity(SCATTER_SAMPLE), 0.0);
    for round in 0..2 * ROUNDS {
        let misfit =
            |row: &Row| row.residual - row.by_prepaid * prepaid - row.by_discount * discount;
        if round % ROUNDS < 2 {
            sizes.clear();
            sizes.extend(
                rows.iter().step_by(1 + rows.len() / SCATTER_SAMPLE).map(|row| misfit(row).abs()),
            );
            let rank = sizes.len() / 4;
            scatter =
                (2.0 * *sizes.select_nth_unstable_by(rank, f64::total_cmp).1).max(least_scatter);
        }

        let ([mut pp, mut pd, mut dd], [mut pr, mut dr]) = ([0.0; 3], [0.0; 2]);
        let (mut support, mut loss) = (0.0, 0.0);
        for row in rows {
            let variance = row.half_width.max(scatter).powi(2);
            let squared = misfit(row).powi(2);
            let cauchy = 1.0 / (variance + squared);
            let agreement = variance * cauchy;
            let weight = row.trust * cauchy * if round < ROUNDS { 1.0 } else { agreement };
            let (p, d) = (weight * row.by_prepaid, weight * row.by_discount);
            pp += p * row.by_prepaid;
            pd += p * row.by_discount;
            dd += d * row.by_discount;
            pr += p * row.residual;
            dr += d * row.residual;
            support += agreement * row.trust;
            if round + 1 == 2 * ROUNDS {
                let width = row.half_width.max(1e-5 * forward);
                loss += row.trust * (squared / (width * width)).ln_1p();
            }
        }
        let scale = MID_ERROR.powi(-2);
        let pp = pp + PREPAID_DAMPING / scale;
        let precision = (scale * (dd - pd * pd / pp)).max(0.0);
        let pull = scale * (dr - pd * pr / pp);
        let is_informed = precision > 1e-12 * scale * dd;
        let quoted_discount = if is_informed {
            Estimate { value: pull / precision, precision }
        } else {
            Estimate::UNKNOWN
        };
        discount = prior.value
            + (quoted_discount.value - prior.value) * quoted_discount.precision
                / (quoted_discount.precision + prior.precision);
        prepaid = (pr - pd * discount) / pp;
        let prepaid = Estimate { value: prepaid, precision: scale * pp };
        solution = Some(Solution { prepaid, discount, quoted_discount, support, loss });
    }
    solution.filter(|found| found.prepaid.value.abs() < 0.9 && found.discount.abs() < 0.9)
}
