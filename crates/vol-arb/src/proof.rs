//! The proof that a spline surface has no static arbitrage at any strike or time.
//!
//! Between two expiries and two neighbouring knots, `4w²g` (Durrleman's `g`) is a polynomial in
//! log-moneyness and time, and so are `w` and its growth. Each is proved positive from its Bernstein
//! coefficients, with every rounding error bounded, unless a simpler bound on `g` is enough.
//! The unbounded wings and the times after the last
//! expiry are first mapped onto a unit interval. Before the first expiry `w` is scaled by a factor
//! in which `g` is concave, and `g` is a square at factor zero, so the first smile decides.

mod cell;
mod floor;

use cell::{Cell, Edge, Enclosure};
use vol_core::{ArbitrageKind, TermStructure};
use vol_math::ball::Ball;
use vol_math::bernstein::{Patch, Sign};
use vol_param::SplineSurface;

use crate::{Evidence, Verdict, Violation};

/// Where a failure at infinity is reported: this many times the size of the last finite point.
const FAR: f64 = 1e6;

/// The outcome of [`prove`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// How many cells cover the surface.
    pub cells: usize,
    /// A point in each cell where a condition certainly fails.
    pub violations: Vec<Violation>,
    /// A point in each cell where a condition is within rounding of failing.
    pub undecided: Vec<Violation>,
    /// Whether the calendar condition was part of it.
    pub term_structure: TermStructure,
}

/// Proves a spline surface free of static arbitrage, or finds where it isn't.
///
/// The claim is about the exact spline of the stored knots and coefficients: its total variance and
/// density are positive, its wings obey Lee's bound, and, for one underlying, its total variance
/// rises with time.
pub fn prove(surface: &SplineSurface, term_structure: TermStructure) -> Proof {
    let mut proof =
        Proof { cells: 0, violations: Vec::new(), undecided: Vec::new(), term_structure };
    let smiles: Vec<Enclosure> = surface.smiles().iter().map(Enclosure::new).collect();
    // With the calendar condition, later smiles lie above the first.
    let independent = if proof.has_calendar() { 1 } else { smiles.len() };
    for smile in &smiles[..independent] {
        proof.positive_variance(smile);
    }
    for pair in smiles.windows(2) {
        proof.between(&pair[0], &pair[1]);
    }
    if let Some(last) = smiles.last() {
        proof.after(last);
    }
    proof
}

impl Proof {
    /// Whether the proof went through.
    pub fn holds(&self) -> bool {
        self.violations.is_empty() && self.undecided.is_empty()
    }

    /// The verdict. Of several violations it names the one nearest the money.
    pub fn verdict(&self) -> Verdict {
        let nearest = self
            .violations
            .iter()
            .min_by(|a, b| a.log_moneyness.abs().total_cmp(&b.log_moneyness.abs()));
        let evidence = match (nearest, self.undecided.first()) {
            (Some(&worst), _) => Evidence::Violated { worst, count: self.violations.len() },
            (None, Some(Violation { kind, time, log_moneyness })) => Evidence::Checked {
                grid: format!(
                    "{} cells; the {kind} condition is within rounding of failing at time {time:.4} and \
                     log-moneyness {log_moneyness:.4}",
                    self.cells
                ),
            },
            (None, None) => {
                Evidence::Proved { method: format!("Bernstein bounds on {} cells", self.cells) }
            }
        };
        Verdict::new(evidence, self.term_structure)
    }

    fn has_calendar(&self) -> bool {
        self.term_structure == TermStructure::OneUnderlying
    }

    /// Files a failure, with `locate` turning the unit square into time and log-moneyness.
    fn record(&mut self, kind: ArbitrageKind, sign: Sign, locate: impl Fn(f64, f64) -> (f64, f64)) {
        let (list, (time, log_moneyness)) = match sign {
            Sign::Positive => return,
            Sign::Negative(u, v) => (&mut self.violations, locate(u, v)),
            Sign::Undecided(u, v) => (&mut self.undecided, locate(u, v)),
        };
        list.push(Violation { kind, time, log_moneyness });
    }

    /// Requires that a line which is positive at the start of a wing stays so along it.
    fn stays_positive(&mut self, kind: ArbitrageKind, time: f64, line: Edge) {
        let outward = line.slope * line.log_moneyness.signum();
        if !outward.is_non_negative() {
            let sign = if (-outward).is_positive() {
                Sign::Negative(0.0, 0.0)
            } else {
                Sign::Undecided(0.0, 0.0)
            };
            let to_root = (line.value.centre / outward.centre).abs().min(FAR / f64::EPSILON);
            self.record(kind, sign, |_, _| {
                (time, line.log_moneyness + (2.0 * to_root).copysign(line.log_moneyness))
            });
        }
    }

    fn positive_variance(&mut self, smile: &Enclosure) {
        let (kind, time, knots) = (ArbitrageKind::PriceBound, smile.time(), smile.knots());
        for (i, ends) in knots.windows(2).enumerate() {
            let sign = Patch::new([smile.cell(i + 1, ends[0], ends[1]).value]).sign();
            self.record(kind, sign, |u, _| (time, mix(ends[0], ends[1], u)));
        }
        for start in [knots[0], knots[knots.len() - 1]] {
            self.stays_positive(kind, time, smile.wing(start));
        }
    }

    fn between(&mut self, earlier: &Enclosure, later: &Enclosure) {
        let (smiles, times) = ([earlier, later], [earlier.time(), later.time()]);
        // The next knot of either smile, and the piece of each that starts there.
        let next = |pieces: [usize; 2]| {
            let [a, b] =
                [0, 1].map(|i| *smiles[i].knots().get(pieces[i]).unwrap_or(&f64::INFINITY));
            let knot = a.min(b);
            (knot, [pieces[0] + usize::from(a == knot), pieces[1] + usize::from(b == knot)])
        };
        let (first, mut pieces) = next([0, 0]);
        let mut from = later.edge(pieces[1], first).above(earlier.edge(pieces[0], first));
        while let (right, next_pieces) = next(pieces)
            && right.is_finite()
        {
            let left = from.log_moneyness;
            let floor = |i: usize| smiles[i].floor(pieces[i], left, right);
            if !earlier.floors[pieces[0]].blend(later.floors[pieces[1]]).is_positive()
                && !floor(0).blend(floor(1)).is_positive()
            {
                let span = |i: usize| smiles[i].cell(pieces[i], left, right);
                let sign = Cell::between(&span(0), &span(1)).sign();
                self.record(ArbitrageKind::Butterfly, sign, |u, v| {
                    (mix(times[0], times[1], v), mix(left, right, u))
                });
            }
            // Value and slope are continuous, so the next pieces give them for this cell too.
            pieces = next_pieces;
            let to = later.edge(pieces[1], right).above(earlier.edge(pieces[0], right));
            let growth = from.cubic_to(to);
            if self.has_calendar() && !growth.iter().all(|point| point.is_positive()) {
                self.record(ArbitrageKind::Calendar, Patch::new([growth]).sign(), |u, _| {
                    (times[1], mix(left, right, u))
                });
            }
            from = to;
            self.cells += 1;
        }
        for start in [first, from.log_moneyness] {
            let (from, to) = (earlier.wing(start), later.wing(start));
            self.wing([from, to], times);
            if self.has_calendar() {
                self.stays_positive(ArbitrageKind::Calendar, times[1], to.above(from));
            }
        }
        self.cells += 2;
    }

    /// The butterfly condition from the start of a wing to infinity, which includes Lee's bound.
    fn wing(&mut self, edges: [Edge; 2], times: [f64; 2]) {
        let [from, to] = edges;
        self.record(ArbitrageKind::Butterfly, Cell::wing(from, to).sign(), |u, v| {
            let reach = mix(from.value.centre, to.value.centre, v)
                / mix(from.slope.centre, to.slope.centre, v);
            let distance = (reach.abs() * stretch(u)).min(FAR / f64::EPSILON);
            (mix(times[0], times[1], v), from.log_moneyness + distance.copysign(from.log_moneyness))
        });
    }

    fn after(&mut self, last: &Enclosure) {
        let (time, knots) = (last.time(), last.knots());
        let time_at =
            |added_variance: f64| time * (1.0 + added_variance / last.total_variance(0.0));
        for (i, ends) in knots.windows(2).enumerate() {
            let sign = Cell::after(&last.cell(i + 1, ends[0], ends[1])).sign();
            self.record(ArbitrageKind::Butterfly, sign, |u, v| {
                let log_moneyness = mix(ends[0], ends[1], u);
                (time_at(last.total_variance(log_moneyness) * stretch(v)), log_moneyness)
            });
        }
        for start in [knots[0], knots[knots.len() - 1]] {
            let edge = last.wing(start);
            self.wing([edge; 2], [time; 2]);
            // While 2w > k w′, adding variance only raises g. Otherwise g is negative once it has
            // made the two equal.
            let headroom: Ball = edge.value * 2.0 - edge.slope * start;
            let locate = |_, _| (time_at(0.5 * headroom.centre.abs()), start);
            self.record(ArbitrageKind::Butterfly, Patch::new([[headroom]]).sign(), locate);
        }
        self.cells += knots.len() + 1;
    }
}

fn mix(from: f64, to: f64, share: f64) -> f64 {
    if share == 1.0 { to } else { from + share * (to - from) }
}

/// By what multiple of itself a variance has grown when its reciprocal has shrunk to `share`.
fn stretch(share: f64) -> f64 {
    (1.0 / share - 1.0).min(FAR)
}
