//! What is known about a surface's static arbitrage, and how it is known.

use std::fmt;

use serde::{Deserialize, Serialize};
use vol_core::{ArbitrageKind, TermStructure};

/// A point at which a surface has arbitrage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    /// The condition that fails.
    pub kind: ArbitrageKind,
    /// Years to expiry.
    pub time: f64,
    /// `ln(strike / forward)`.
    pub log_moneyness: f64,
}

impl Violation {
    /// A violation of this kind at this point.
    pub fn new(kind: ArbitrageKind, time: f64, log_moneyness: f64) -> Self {
        Self { kind, time, log_moneyness }
    }
}

/// How a verdict is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "evidence", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Evidence {
    /// Proved for these parameters at every strike and time, rounding included.
    Proved {
        /// How, in a few words.
        method: String,
    },
    /// The model can't have arbitrage.
    ByConstruction {
        /// Why, in a few words.
        reason: String,
    },
    /// None was found on a grid. Nothing is claimed between or beyond its points.
    Checked {
        /// The grid, in a few words.
        grid: String,
    },
    /// None was found on a grid, but at some of its points the surface has no answer.
    Incomplete {
        /// The grid, in a few words.
        grid: String,
        /// How many points have no answer.
        count: usize,
        /// Where the one nearest the money is, and why it has none.
        nearest: String,
    },
    /// There is arbitrage.
    Violated {
        /// The worst point found.
        worst: Violation,
        /// How many failing points were found.
        count: usize,
    },
}

/// Whether a surface is free of static arbitrage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The finding and its strength.
    #[serde(flatten)]
    pub evidence: Evidence,
    /// Whether the calendar condition is part of it.
    pub term_structure: TermStructure,
}

impl Verdict {
    /// The verdict with this evidence.
    pub fn new(evidence: Evidence, term_structure: TermStructure) -> Self {
        Self { evidence, term_structure }
    }

    /// Whether arbitrage was found.
    pub fn is_violated(&self) -> bool {
        matches!(self.evidence, Evidence::Violated { .. })
    }

    /// One word for tables: `proved`, `by-construction`, `checked`, `incomplete` or `violated`.
    pub fn as_str(&self) -> &'static str {
        match self.evidence {
            Evidence::Proved { .. } => "proved",
            Evidence::ByConstruction { .. } => "by-construction",
            Evidence::Checked { .. } => "checked",
            Evidence::Incomplete { .. } => "incomplete",
            Evidence::Violated { .. } => "violated",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.evidence {
            Evidence::Proved { method } => {
                write!(f, "none, proved at every strike and time ({method})")
            }
            Evidence::ByConstruction { reason } => write!(f, "none, by construction ({reason})"),
            Evidence::Checked { grid } => write!(f, "none found on a grid ({grid}); not proved"),
            Evidence::Incomplete { grid, count, nearest } => write!(
                f,
                "none found on a grid ({grid}), but {count} of its points have no answer, the nearest {nearest}"
            ),
            Evidence::Violated { worst: Violation { kind, time, log_moneyness }, count } => write!(
                f,
                "violated: {kind} arbitrage at time {time:.4} and log-moneyness {log_moneyness:.4} (failing points: {count})"
            ),
        }?;
        if self.term_structure == TermStructure::SeparateContracts {
            f.write_str("; expiries are separate contracts, so no calendar condition applies")?;
        }
        Ok(())
    }
}
