//! Prices, Greeks and implied vols of many European options at once.
//!
//! Rows go through the widest vectors that the processor has, and large batches through the current
//! `rayon` pool. Each row gets the same bits as from [`Black`](crate::Black) and its siblings, whatever
//! the other rows and the number of threads. A row that fails gets NaN and a [`Failure`].
//!
//! ```
//! use vol_core::OptionType;
//! use vol_core::batch::{Batch, Underlying, VolConvention};
//!
//! let calls = Batch {
//!     option_type: OptionType::Call.into(),
//!     underlying: Underlying::Forward { forward: 100.0.into(), discount: 0.99.into() },
//!     strike: (&[90.0, 100.0, 110.0]).into(),
//!     time: 0.5.into(),
//!     convention: VolConvention::Lognormal,
//! };
//! let mut vols = [0.0; 3];
//! let failures = calls.implied_vols(&[9.0, 5.6, 2.2], &mut vols)?;
//! assert_eq!(failures[0].row, 0); // 9 is below the intrinsic value.
//! assert!((vols[1] - 0.2).abs() < 0.001);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod column;

use vol_math::simd::{Kernel, Level, Mask, Real, dispatch};

use crate::normalised::formula::Law;
use crate::pricing::row::{Carry, Row};
use crate::{Error, Greek, OptionType, Result};
pub use column::Column;

/// Up to this many rows are not worth sharing between threads.
const UNSHARED_ROWS: usize = 16_384;
/// A batch that is shared is cut this finely, since threads stand idle while the last task runs.
const ROWS_PER_TASK: usize = 2_048;

/// European options, one per row.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    /// Call or put.
    pub option_type: Column<'a, OptionType>,
    /// What the options are written on.
    pub underlying: Underlying<'a>,
    /// The strike.
    pub strike: Column<'a>,
    /// Years to expiry.
    pub time: Column<'a>,
    /// What the vols mean, going in or coming out.
    pub convention: VolConvention<'a>,
}

/// What the options of a [`Batch`] are written on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Underlying<'a> {
    /// As in [`Black`](crate::Black).
    Forward {
        /// The forward price.
        forward: Column<'a>,
        /// The discount factor.
        discount: Column<'a>,
    },
    /// As in [`FuturesStyle`](crate::FuturesStyle).
    Futures {
        /// The futures price.
        forward: Column<'a>,
    },
    /// As in [`BlackScholes`](crate::BlackScholes).
    Spot {
        /// The asset's price now.
        spot: Column<'a>,
        /// The interest rate, continuously compounded.
        rate: Column<'a>,
        /// The dividend yield, continuously compounded.
        dividend_yield: Column<'a>,
    },
}

/// What the vols of a [`Batch`] mean.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum VolConvention<'a> {
    /// Black vols.
    Lognormal,
    /// Black vols of the forward plus this shift, as in [`ShiftedVol`](crate::ShiftedVol).
    Shifted(Column<'a>),
    /// Bachelier vols, as in [`NormalVol`](crate::NormalVol).
    Normal,
}

/// A row without an answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("row {row}: {error}")]
#[non_exhaustive]
pub struct Failure {
    /// The row, counted from zero.
    pub row: usize,
    /// Why.
    pub error: Error,
}

impl Batch<'_> {
    /// Writes each row's price, and returns the rows that have none, in order.
    ///
    /// # Errors
    /// If a column's length is not the output's.
    pub fn prices<'b>(&self, vol: impl Into<Column<'b>>, out: &mut [f64]) -> Result<Vec<Failure>> {
        self.answer(Task::Price, vol.into(), &mut [(Greek::Price, out)])
    }

    /// Writes each wanted Greek to the slice beside it, and returns the rows that have none, in order.
    ///
    /// # Errors
    /// If the columns and outputs differ in length.
    pub fn greeks<'b>(
        &self,
        vol: impl Into<Column<'b>>,
        out: &mut [(Greek, &mut [f64])],
    ) -> Result<Vec<Failure>> {
        self.answer(Task::Greeks, vol.into(), out)
    }

    /// Writes each row's implied vol, and returns the rows that have none, in order.
    ///
    /// # Errors
    /// If a column's length is not the output's.
    pub fn implied_vols<'b>(
        &self,
        price: impl Into<Column<'b>>,
        out: &mut [f64],
    ) -> Result<Vec<Failure>> {
        self.answer(Task::ImpliedVol, price.into(), &mut [(Greek::Price, out)])
    }

    fn answer(&self, task: Task, quote: Column, out: &mut Outputs) -> Result<Vec<Failure>> {
        let Some(rows) = out.first().map(|(_, values)| values.len()) else {
            return Err(Error::Inconsistent("no Greek was asked for".into()));
        };
        for (_, values) in out.iter() {
            Column::from(&**values).require_rows("another output", rows)?;
        }
        self.require_rows(rows)?;
        quote.require_rows(if task == Task::ImpliedVol { "price" } else { "vol" }, rows)?;
        let job = Job { batch: self, task, quote: &quote, first_row: 0, out };
        Ok(if rows <= UNSHARED_ROWS { job.finish() } else { job.share(Level::current()) })
    }

    fn require_rows(&self, rows: usize) -> Result<()> {
        self.option_type.require_rows("option_type", rows)?;
        self.strike.require_rows("strike", rows)?;
        self.time.require_rows("time", rows)?;
        if let VolConvention::Shifted(shift) = &self.convention {
            shift.require_rows("shift", rows)?;
        }
        match &self.underlying {
            Underlying::Forward { forward, discount } => {
                forward.require_rows("forward", rows)?;
                discount.require_rows("discount", rows)
            }
            Underlying::Futures { forward } => forward.require_rows("forward", rows),
            Underlying::Spot { spot, rate, dividend_yield } => {
                spot.require_rows("spot", rows)?;
                rate.require_rows("rate", rows)?;
                dividend_yield.require_rows("dividend_yield", rows)
            }
        }
    }

    #[inline(always)]
    fn load<V: Real>(&self, quote: &Column, row: usize) -> Row<V> {
        let (underlying, carry) = match &self.underlying {
            Underlying::Forward { forward, discount } => {
                (forward, Carry::Forward { discount: discount.load(row) })
            }
            Underlying::Futures { forward } => (forward, Carry::Futures),
            Underlying::Spot { spot, rate, dividend_yield } => (
                spot,
                Carry::Spot { rate: rate.load(row), dividend_yield: dividend_yield.load(row) },
            ),
        };
        let (law, shift) = match &self.convention {
            VolConvention::Lognormal => (Law::Lognormal, V::splat(0.0)),
            VolConvention::Shifted(shift) => (Law::Lognormal, shift.load(row)),
            VolConvention::Normal => (Law::Normal, V::splat(0.0)),
        };
        Row {
            law,
            sign: self.option_type.load_signs(row),
            underlying: underlying.load(row),
            carry,
            strike: self.strike.load(row),
            time: self.time.load(row),
            shift,
            quote: quote.load(row),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Task {
    Price,
    Greeks,
    ImpliedVol,
}

/// Slices of one length. Their labels matter only to [`Task::Greeks`].
type Outputs<'a> = [(Greek, &'a mut [f64])];

/// A run of rows.
struct Job<'a, 'b, 'c, 'd> {
    batch: &'a Batch<'b>,
    task: Task,
    quote: &'a Column<'c>,
    first_row: usize,
    out: &'a mut Outputs<'d>,
}

impl Job<'_, '_, '_, '_> {
    /// Answers every row on this thread.
    fn finish(mut self) -> Vec<Failure> {
        let left = dispatch(&mut self);
        left.into_iter().filter_map(|row| self.settle(row)).collect()
    }

    /// Halves the rows until they are few enough for one task.
    fn share(self, level: Level) -> Vec<Failure> {
        let Self { batch, task, quote, first_row, .. } = self;
        let rows = self.out[0].1.len();
        if rows <= ROWS_PER_TASK {
            return level.force(|| self.finish());
        }
        let middle = (rows / 2).next_multiple_of(vol_math::simd::MAX_LANES);
        let halves = self.out.iter_mut().map(|(greek, values)| {
            let (early, late) = values.split_at_mut(middle);
            ((*greek, early), (*greek, late))
        });
        let (mut early, mut late): (Vec<_>, Vec<_>) = halves.unzip();
        let (mut failures, later) = rayon::join(
            || Job { batch, task, quote, first_row, out: &mut early }.share(level),
            || {
                Job { batch, task, quote, first_row: first_row + middle, out: &mut late }
                    .share(level)
            },
        );
        failures.extend(later);
        failures
    }

    /// Finishes a row that the lanes left.
    fn settle(&mut self, offset: usize) -> Option<Failure> {
        let row = self.first_row + offset;
        let option = self.batch.load::<f64>(self.quote, row);
        let answer = match self.task {
            Task::ImpliedVol => option.extreme_implied_vol(),
            Task::Price | Task::Greeks => Err(option.pricing_error()),
        };
        for (_, values) in self.out.iter_mut() {
            values[offset] = *answer.as_ref().unwrap_or(&f64::NAN);
        }
        answer.err().map(|error| Failure { row, error })
    }
}

impl Kernel for &mut Job<'_, '_, '_, '_> {
    /// The offsets of the rows that were left.
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<V: Real>(self) -> Vec<usize> {
        let (rows, mut left) = (self.out[0].1.len(), Vec::new());
        for offset in (0..rows).step_by(V::LANES) {
            let options = self.batch.load::<V>(self.quote, self.first_row + offset);
            let answer = if self.task == Task::Greeks {
                let greeks = options.greeks();
                for (greek, values) in self.out.iter_mut() {
                    greeks.get(*greek).store(&mut values[offset..]);
                }
                greeks.get(Greek::Price)
            } else {
                let answer =
                    if self.task == Task::Price { options.price() } else { options.implied_vol() };
                answer.store(&mut self.out[0].1[offset..]);
                answer
            };
            let lanes = (!answer.equals(answer)).bits();
            if lanes != 0 {
                note_rows(&mut left, lanes, offset..rows.min(offset + V::LANES));
            }
        }
        left
    }
}

#[cold]
fn note_rows(left: &mut Vec<usize>, lanes: u32, rows: std::ops::Range<usize>) {
    left.extend(rows.enumerate().filter(|(lane, _)| lanes >> lane & 1 == 1).map(|(_, row)| row));
}
