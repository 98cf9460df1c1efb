//! Starts for an SVI fit.

use vol_math::dense::dot;

use super::shape::Shape;
use super::slice::Domain;
use crate::engine::ExpiryQuotes;
use crate::ssvi::term_structure::atm_total_variance;

/// The first grid has this many values of `m` and of `ln σ`.
const GRID: [usize; 2] = [7, 5];
/// How many times the search around the best point may move or halve its steps.
const MOVES: usize = 6;

/// The quasi-explicit fit (Zeliade Systems 2009). For a given `m` and `σ` total variance is linear
/// in the other three parameters, which leaves a search in two dimensions.
pub(super) fn quasi_explicit(expiry: &ExpiryQuotes, domain: &Domain) -> Shape {
    let mut regression = Regression::new(expiry, domain.slope.1);
    let strikes = expiry.log_moneyness();
    let (low, span) = (strikes[0], strikes[strikes.len() - 1] - strikes[0]);
    let mut steps = [span / (GRID[0] - 1) as f64, 1.0];
    let mut best = (f64::INFINITY, cautious(expiry));
    let mut consider = |best: &mut (f64, Shape), m: f64, sigma: f64| {
        let fit = regression
            .fit(m.clamp(domain.m.0, domain.m.1), sigma.clamp(domain.sigma.0, domain.sigma.1));
        if fit.0 < best.0 && fit.1.min_variance() > 0.0 {
            *best = fit;
        }
    };
    for j in 0..GRID[1] {
        let sigma = span * (-(j as f64) * steps[1]).exp();
        (0..GRID[0]).for_each(|i| consider(&mut best, low + i as f64 * steps[0], sigma));
    }
    for _ in 0..MOVES {
        steps = steps.map(|step| 0.6 * step);
        let (Shape { m, sigma, .. }, factor) = (best.1, steps[1].exp());
        for (shift, factor) in
            [(steps[0], 1.0), (-steps[0], 1.0), (0.0, factor), (0.0, 1.0 / factor)]
        {
            consider(&mut best, m + shift, sigma * factor);
        }
    }
    best.1
}

/// An SSVI smile with about the quotes' level and skew, well inside the no-arbitrage conditions.
pub(super) fn cautious(expiry: &ExpiryQuotes) -> Shape {
    let theta = atm_total_variance(expiry);
    let (total_vol, variance) = (theta.sqrt(), |k| expiry.mid_vol_at(k).powi(2) * expiry.time());
    let psi = total_vol.min(1.0);
    let rho =
        ((variance(total_vol) - variance(-total_vol)) / (2.0 * total_vol * psi)).clamp(-0.8, 0.8);
    Shape {
        a: 0.5 * theta * (1.0 - rho * rho),
        put: 0.5 * psi * (1.0 - rho),
        call: 0.5 * psi * (1.0 + rho),
        m: -rho * theta / psi,
        sigma: (1.0 - rho * rho).sqrt() * theta / psi,
    }
}

/// Weighted least squares of total variance `w` on 1, `k` and `r = √((k − m)² + σ²)`.
struct Regression<'a> {
    strikes: &'a [f64],
    max_slope: f64,
    /// The weights, which sum to one, and their products with the centred `k` and `w`.
    weights: [Vec<f64>; 3],
    mean_k: f64,
    mean_w: f64,
    kk: f64,
    kw: f64,
    roots: Vec<f64>,
}

impl<'a> Regression<'a> {
    fn new(expiry: &'a ExpiryQuotes, max_slope: f64) -> Self {
        let (strikes, vols) = (expiry.log_moneyness(), expiry.mid_vols());
        let mut weights: Vec<f64> =
            expiry.vol_weights().zip(vols).map(|(w, vol)| w / (vol * vol)).collect();
        let scale = weights.iter().sum::<f64>().recip();
        weights.iter_mut().for_each(|weight| *weight *= scale);
        let variances: Vec<f64> = vols.iter().map(|vol| vol * vol * expiry.time()).collect();
        let (mean_k, mean_w) = (dot(&weights, strikes), dot(&weights, &variances));
        let centred = |values: &[f64], mean: f64| -> Vec<f64> {
            values.iter().zip(&weights).map(|(x, weight)| weight * (x - mean)).collect()
        };
        let (by_k, by_w) = (centred(strikes, mean_k), centred(&variances, mean_w));
        let (kk, kw) = (dot(&by_k, strikes), dot(&by_k, &variances));
        Self {
            strikes,
            max_slope,
            weights: [weights, by_k, by_w],
            mean_k,
            mean_w,
            kk,
            kw,
            roots: variances,
        }
    }

    /// The best smile with wing slopes in their range, and its squared error less a constant.
    fn fit(&mut self, m: f64, sigma: f64) -> (f64, Shape) {
        for (root, k) in self.roots.iter_mut().zip(self.strikes) {
            *root = ((k - m) * (k - m) + sigma * sigma).sqrt();
        }
        let [mean_r, rk, rw] = self.weights.each_ref().map(|weights| dot(weights, &self.roots));
        let (mean_x, Self { kk, kw, max_slope, .. }) = (self.mean_k - m, &*self);
        let rr = kk + mean_x * mean_x + sigma * sigma - mean_r * mean_r;
        // Covariances of the wings (r − x)/2 and (r + x)/2, with each other and with w.
        let (pp, cc, pc) =
            (0.25 * (rr + kk) - 0.5 * rk, 0.25 * (rr + kk) + 0.5 * rk, 0.25 * (rr - kk));
        let (pw, cw) = (0.5 * (rw - kw), 0.5 * (rw + kw));
        let cost = |(p, c): (f64, f64)| {
            p * (p * pp - 2.0 * pw) + c * (c * cc - 2.0 * cw) + 2.0 * p * c * pc
        };
        let inside = |slope: f64| slope.clamp(0.0, *max_slope);
        let determinant = pp * cc - pc * pc;
        let mut best = ((pw * cc - cw * pc) / determinant, (cw * pp - pw * pc) / determinant);
        if best != (inside(best.0), inside(best.1)) {
            let edges = |end: f64| {
                [(end, inside((cw - end * pc) / cc)), (inside((pw - end * pc) / pp), end)]
            };
            let lower = |a, b| if cost(b) < cost(a) { b } else { a };
            best = [0.0, *max_slope].into_iter().flat_map(edges).fold((0.0, 0.0), lower);
        }
        let (put, call) = best;
        let a = self.mean_w - 0.5 * (put * (mean_r - mean_x) + call * (mean_r + mean_x));
        (cost(best), Shape { a, put, call, m, sigma })
    }
}
