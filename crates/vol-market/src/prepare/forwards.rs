//! Forwards and discounts of all the expiries together.

use vol_core::{Exercise, TermStructure};
use vol_math::weighted_median;

use super::PrepareOptions;
use super::expiry::{Expiry, Source};
use super::parity::{self, Estimate, Pair, RATE_DOUBT, Row};
use super::smooth::{Station, combine, random_walk};
use crate::{Chain, QuoteUnit};

/// The zero rate's standard deviation over one unit of the square root of time.
const RATE_WANDER: f64 = 0.01;
/// How far one log discount may lie off the curve, as days of interest to payment differ.
const DISCOUNT_NOISE: f64 = 1e-4;
/// How far an expiry's own quotes may take its rate from the curve.
const RATE_LEEWAY: f64 = 0.001;
/// The standard deviation of a year's dividends and borrow about their trend.
const YIELD_WANDER: f64 = 0.01;
/// The errors of mids don't average away: an expiry's pairs tell as much about the rate as this many
/// independent ones.
const INDEPENDENT_PAIRS: f64 = 4.0;
/// How closely the rate follows the growth of the forward, where that is higher.
const GROWTH_DOUBT: f64 = 0.01;
/// The noise in the logarithm of a forward that is not from the quotes' spreads.
const FORWARD_NOISE: f64 = 2e-4;
/// The error that stands for none.
const EXACT: f64 = 1e-12;
/// A forward that fewer pairs agree on may be overruled by the other expiries.
const FIRM_SUPPORT: f64 = 2.5;

/// What is known besides the quotes.
pub(super) struct Setting<'a> {
    pub(super) chain: &'a Chain,
    pub(super) options: &'a PrepareOptions,
    /// The spot in the input, which may be stale.
    pub(super) quoted_spot: Option<f64>,
    pub(super) is_one_underlying: bool,
    /// Whether the quotes hold an early-exercise premium.
    pub(super) has_premium: bool,
}

impl<'a> Setting<'a> {
    pub(super) fn new(chain: &'a Chain, options: &'a PrepareOptions, exercise: Exercise) -> Self {
        let quoted_spot = chain.spot.filter(|spot| *spot > 0.0 && spot.is_finite());
        let is_one_underlying = chain.term_structure == TermStructure::OneUnderlying;
        let has_premium = exercise == Exercise::American && chain.unit == QuoteUnit::Price;
        Self { chain, options, quoted_spot, is_one_underlying, has_premium }
    }

    /// Today's value of the user's dividends up to the expiry.
    fn dividend_value(&self, expiry: &Expiry) -> f64 {
        let paid = self.chain.dividends.iter().filter(|dividend| dividend.time <= expiry.time);
        paid.map(|dividend| dividend.amount * (-expiry.rate() * dividend.time).exp()).sum()
    }

    /// The spot that the expiry implies if nothing but the user's dividends is paid before it.
    pub(super) fn implied_spot(&self, expiry: &Expiry) -> f64 {
        expiry.prepaid() + self.dividend_value(expiry)
    }

    /// The user's spot; else the input's if it fits the first forward; else the implied one.
    pub(super) fn spot(&self, expiries: &[Expiry]) -> Option<f64> {
        let first = &expiries[nearest_reliable(expiries)?];
        let quoted = self.quoted_spot.filter(|&spot| self.fits(spot, first));
        self.options.spot.or(quoted).or(Some(self.implied_spot(first)))
    }

    /// Whether an ordinary yield takes this spot to the expiry's forward.
    fn fits(&self, spot: f64, expiry: &Expiry) -> bool {
        // FX strikes were worked out from the spot, and some currencies carry more than this.
        self.chain.fx.is_some()
            || (spot / self.implied_spot(expiry)).ln().abs() < 5e-4 + 0.15 * expiry.time
    }

    /// The expiry's pairs in money, less those whose forward is far from `anchor`, as those left
    /// from before a split are.
    pub(super) fn pairs(&self, expiry: &Expiry, anchor: Option<f64>) -> Vec<Pair> {
        if self.chain.unit == QuoteUnit::Vol {
            return Vec::new();
        }
        let mut pairs = parity::pairs(expiry, self.chain);
        if self.chain.unit == QuoteUnit::Coin {
            // In coins `call − put = 1 − strike / forward`, so each pair gives its own forward.
            for pair in &mut pairs {
                let scale = expiry.discount * pair.strike / (1.0 - pair.call + pair.put);
                (pair.call, pair.put) = (pair.call * scale, pair.put * scale);
                pair.half_width *= scale;
            }
        }
        let reach = (0.25 + 0.7 * expiry.time).exp();
        pairs.retain(|pair| {
            let forward = pair.forward(expiry.discount);
            let is_near = |anchor: f64| forward < anchor * reach && forward * reach > anchor;
            forward > 0.0 && pair.half_width.is_finite() && anchor.is_none_or(is_near)
        });
        pairs
    }

    /// What was inferred or assumed.
    pub(super) fn notes(&self, expiries: &[Expiry], spot: Option<f64>) -> Vec<String> {
        let count = |source| expiries.iter().filter(|expiry| expiry.source == source).count();
        let sources = [
            (Source::Parity, "from put-call parity"),
            (Source::Given, "as given"),
            (Source::Neighbours, "from the other expiries"),
            (Source::Spot, "from the spot, rates and dividends"),
        ];
        let parts: Vec<_> = sources
            .into_iter()
            .filter(|&(source, _)| count(source) > 0)
            .map(|(source, words)| format!("{} {words}", count(source)))
            .collect();
        let mut notes = vec![format!("Forwards: {}.", parts.join(", "))];
        let is_rate_implied = expiries.iter().any(|expiry| expiry.rate_error < RATE_DOUBT);
        if let (true, [first, .., last] | [first @ last]) = (is_rate_implied, expiries) {
            let (first, last) = (100.0 * first.rate(), 100.0 * last.rate());
            notes.push(format!(
                "Rates from put-call parity: {first:.2}% to the first expiry, {last:.2}% to the last."
            ));
        } else if !expiries.iter().any(|expiry| expiry.is_discount_given) {
            notes
                .push("The quotes don't show the interest rate: it is taken as about zero.".into());
        }
        notes.extend(spot.and_then(|spot| self.spot_note(expiries, spot)));
        notes
    }

    /// Where the spot is from, unless it was given and fits the forwards.
    fn spot_note(&self, expiries: &[Expiry], spot: f64) -> Option<String> {
        let implied = |spot: f64| {
            let digits = (5 - spot.log10().floor() as i32).clamp(0, 12) as usize;
            format!("Spot {spot:.digits$} is implied by the forwards")
        };
        if self.options.spot.is_some() {
            let first = &expiries[nearest_reliable(expiries)?];
            return (!self.fits(spot, first)).then(|| {
                format!("{}, but the given {spot} is used.", implied(self.implied_spot(first)))
            });
        }
        match self.quoted_spot {
            None => Some(format!("{}.", implied(spot))),
            Some(quoted) => ((quoted / spot - 1.0).abs() > 2e-4)
                .then(|| format!("{}; the input's {quoted} is not used.", implied(spot))),
        }
    }
}

/// The expiry that says most about the spot: the first, unless its forward is doubtful.
pub(super) fn nearest_reliable(expiries: &[Expiry]) -> Option<usize> {
    let doubt = |expiry: &Expiry| expiry.forward_error + YIELD_WANDER * expiry.time.sqrt();
    let firm = expiries.iter().enumerate().filter(|entry| entry.1.is_firm);
    let best = firm.min_by(|a, b| doubt(a.1).total_cmp(&doubt(b.1))).map(|entry| entry.0);
    best.or_else(|| expiries.iter().position(Expiry::has_forward))
}

/// Sets every expiry's forward and discount, taking the quotes as European.
pub(super) fn estimate(expiries: &mut [Expiry], setting: &Setting) {
    let anchor = setting.is_one_underlying.then(|| anchor(expiries, setting)).flatten();
    let pairs: Vec<_> = expiries.iter().map(|expiry| setting.pairs(expiry, anchor)).collect();
    // The first pass starts from zero rates, and so may trust the wrong pairs.
    for _ in 0..2 {
        for (expiry, pairs) in expiries.iter_mut().zip(&pairs) {
            if expiry.source != Source::Given
                && let Some(forward) = parity::vote(pairs, expiry.time, expiry.discount)
                && forward > 0.0
            {
                (expiry.forward, expiry.source) = (forward, Source::Parity);
            }
        }
        let rows = |(expiry, pairs): (&Expiry, &Vec<Pair>)| -> Vec<Row> {
            pairs.iter().map(|pair| pair.row(expiry)).collect()
        };
        if setting.chain.unit == QuoteUnit::Coin {
            let rows: Vec<_> = expiries.iter().zip(&pairs).map(rows).collect();
            let rates = smooth_rates(expiries, &vec![Vec::new(); rows.len()], false);
            return move_forwards(expiries, &rows, &rates, setting);
        }
        let rows: Vec<_> = expiries.iter().zip(&pairs).map(rows).collect();
        if setting.has_premium {
            // Early exercise bends the parity line, so its slope is no guide to the rate.
            let rates =
                smooth_rates(expiries, &vec![Vec::new(); rows.len()], setting.is_one_underlying);
            move_forwards(expiries, &rows, &rates, setting);
        } else {
            improve(expiries, &rows, setting);
        }
    }
}

/// Roughly the underlying's price: the median forward, weighted to near and fresh pairs.
fn anchor(expiries: &[Expiry], setting: &Setting) -> Option<f64> {
    let mut votes = Vec::new();
    for expiry in expiries {
        let pairs = setting.pairs(expiry, None);
        let weight = pairs.iter().map(|pair| pair.trust).sum::<f64>() / (expiry.time + 0.05);
        votes.extend(parity::vote(&pairs, expiry.time, expiry.discount).map(|f| (f, weight)));
    }
    weighted_median(votes)
}

/// One Gauss-Newton step: `rows` are each expiry's equations at its present forward and discount.
pub(super) fn improve(expiries: &mut [Expiry], rows: &[Vec<Row>], setting: &Setting) {
    let rates = smooth_rates(expiries, rows, setting.has_premium && setting.is_one_underlying);
    move_forwards(expiries, rows, &rates, setting);
}

/// The forward's rate of growth from the first expiry to each, which the interest rate is unlikely
/// to be below, as yields are not negative.
fn growth_rates(expiries: &[Expiry]) -> Vec<Estimate> {
    let first = nearest_reliable(expiries).map(|index| &expiries[index]);
    let growth = |expiry: &Expiry| {
        let first = first.filter(|first| first.time < expiry.time && expiry.is_firm)?;
        let span = expiry.time - first.time;
        let noise = (first.forward_error + expiry.forward_error + FORWARD_NOISE) / span;
        Some(Estimate::new((expiry.forward / first.forward).ln() / span, noise.hypot(GROWTH_DOUBT)))
    };
    expiries.iter().map(|expiry| growth(expiry).unwrap_or(Estimate::UNKNOWN)).collect()
}

/// Each expiry's zero rate, from its own quotes and its neighbours'.
fn smooth_rates(expiries: &mut [Expiry], rows: &[Vec<Row>], heeds_growth: bool) -> Vec<f64> {
    let mut before = 0.0;
    let station = |(expiry, rows): (&mut Expiry, &Vec<Row>)| {
        let (seen, support) = match expiry.is_discount_given {
            true => (Estimate::new(expiry.rate(), EXACT), f64::INFINITY),
            false => quoted_rate(expiry, rows)
                .inspect(|found| expiry.rate_error = found.0.error())
                .unwrap_or((Estimate::UNKNOWN, 0.0)),
        };
        let step_variance = RATE_WANDER.powi(2) * (expiry.time.sqrt() - before);
        before = expiry.time.sqrt();
        Station { step_variance, seen, is_doubtful: support < 2.0 * FIRM_SUPPORT }
    };
    let mut stations: Vec<_> = expiries.iter_mut().zip(rows).map(station).collect();
    let start = Estimate::new(0.0, 2.0 * RATE_DOUBT);
    let rates = random_walk(start, &stations);
    if !heeds_growth {
        return rates;
    }
    for ((station, growth), rate) in stations.iter_mut().zip(growth_rates(expiries)).zip(rates) {
        if growth.value > rate {
            station.seen = combine(station.seen, growth);
        }
    }
    random_walk(start, &stations)
}

/// The zero rate that one expiry's quotes give, and how many pairs agree on it.
fn quoted_rate(expiry: &Expiry, rows: &[Row]) -> Option<(Estimate, f64)> {
    let prior = Estimate::new(0.0, RATE_DOUBT * expiry.time + DISCOUNT_NOISE);
    let found = parity::solve(rows, expiry.forward, prior)?;
    let change = Some(found.quoted_discount).filter(|change| change.value.abs() < 0.9)?;
    let error = change.error() * (found.support / INDEPENDENT_PAIRS).max(1.0).sqrt();
    let rate = expiry.rate() - change.value.ln_1p() / expiry.time;
    Some((Estimate::new(rate, error.hypot(DISCOUNT_NOISE) / expiry.time), found.support))
}

/// Moves each discount to about its smoothed rate, and finds the forwards that go with them.
fn move_forwards(expiries: &mut [Expiry], rows: &[Vec<Row>], rates: &[f64], setting: &Setting) {
    for ((expiry, rows), rate) in expiries.iter_mut().zip(rows).zip(rates) {
        let change = match expiry.is_discount_given {
            true => 0.0,
            false => (-rate * expiry.time).exp() / expiry.discount - 1.0,
        };
        let is_free = !expiry.is_discount_given && setting.chain.unit == QuoteUnit::Price;
        let leeway = 0.5 * DISCOUNT_NOISE + RATE_LEEWAY * expiry.time;
        let prior = Estimate::new(0.0, if is_free { leeway } else { EXACT });
        // Start with the forward unchanged, where the pairs near the money still fit.
        let shift = |row: &Row| Row {
            residual: row.residual - change * (row.by_prepaid + row.by_discount),
            ..*row
        };
        let rows: Vec<_> = rows.iter().map(shift).collect();
        let found = parity::solve(&rows, expiry.forward, prior).filter(|_| change.abs() < 0.9);
        let discount_factor = 1.0 + change + found.map_or(0.0, |found| found.discount);
        if !expiry.is_discount_given && discount_factor > 0.0 {
            expiry.discount *= discount_factor;
        }
        if expiry.source == Source::Parity {
            expiry.forward_error = f64::INFINITY;
            if let Some(found) = found.filter(|_| discount_factor > 0.0) {
                expiry.forward *= ((1.0 + change + found.prepaid.value) / discount_factor).max(0.1);
                expiry.forward_error = found.prepaid.error();
            }
        }
        expiry.is_firm = expiry.source == Source::Given
            || found.is_some_and(|found| found.support > FIRM_SUPPORT);
    }
    if setting.is_one_underlying {
        smooth_forwards(expiries, setting);
    }
}

/// Draws doubtful forwards toward their neighbours, and gives one to each expiry that has none.
fn smooth_forwards(expiries: &mut [Expiry], setting: &Setting) {
    let seen = |expiry: &Expiry| match expiry.source {
        Source::Given | Source::Parity => {
            Estimate::new(setting.implied_spot(expiry).ln(), expiry.forward_error.max(EXACT))
        }
        _ => Estimate::UNKNOWN,
    };
    let known: Vec<_> = expiries.iter().filter(|expiry| seen(expiry).precision > 0.0).collect();
    let spot = setting.options.spot.or(setting.quoted_spot);
    let (start, source) = match (spot, known.is_empty()) {
        (None, true) => return,
        (Some(spot), true) => (Estimate::new(spot.ln(), EXACT), Source::Spot),
        (Some(spot), false) if !known.iter().any(|expiry| expiry.is_firm) => {
            (Estimate::new(spot.ln(), 0.01), Source::Neighbours)
        }
        _ => (Estimate::UNKNOWN, Source::Neighbours),
    };
    let slopes = known.iter().skip(1).map(|later| {
        let (from, to, span) = (seen(known[0]), seen(later), later.time - known[0].time);
        let error = from.error() + to.error() + YIELD_WANDER * span.sqrt();
        ((to.value - from.value) / span, (span / error).powi(2))
    });
    let trend = weighted_median(slopes.chain([(0.0, RATE_DOUBT.powi(-2))])).unwrap_or(0.0);

    let mut before = 0.0;
    let station = |expiry: &Expiry| {
        let step_variance = YIELD_WANDER.powi(2) * (expiry.time - before);
        before = expiry.time;
        let seen = Estimate { value: seen(expiry).value - trend * expiry.time, ..seen(expiry) };
        Station { step_variance, seen, is_doubtful: !expiry.is_firm }
    };
    let stations: Vec<_> = expiries.iter().map(station).collect();
    for (expiry, level) in expiries.iter_mut().zip(random_walk(start, &stations)) {
        let prepaid = (level + trend * expiry.time).exp() - setting.dividend_value(expiry);
        let forward = prepaid / expiry.discount;
        if !expiry.is_firm && forward > 0.0 && forward.is_finite() {
            expiry.forward = forward;
            if expiry.source != Source::Parity {
                expiry.source = source;
            }
        }
    }
}
