//! Seeded, parallel Monte Carlo with standard errors.
//!
//! Paths come in blocks of [`BLOCK_PATHS`]. Each block has its own random stream and the blocks are
//! summed in order, so a result depends on the seed and never on the number of threads.
//!
//! ```
//! use vol_core::Silent;
//! use vol_models::monte_carlo::MonteCarlo;
//!
//! // E exp(Z) = √e for a standard normal Z.
//! let estimates = MonteCarlo::new(100_000).with_seed(7).estimate(1, &Silent, |draws, values| {
//!     draws.fill_normal(&mut values[0]);
//!     values[0] = values[0].map(f64::exp);
//!     Ok(())
//! })?;
//! assert!((estimates[0].value - 0.5f64.exp()).abs() < 4.0 * estimates[0].standard_error);
//! # Ok::<(), vol_core::Error>(())
//! ```

mod draws;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use vol_core::{Error, Progress, Result, require};
use vol_math::simd::Level;

pub use draws::Draws;
pub(crate) use draws::make_normal;

/// The number of paths that are simulated together.
pub const BLOCK_PATHS: usize = 256;

/// Blocks between two reports of progress.
const ROUND_BLOCKS: usize = 128;

/// One number for each path of a block.
pub type Block = [f64; BLOCK_PATHS];

/// How many paths to draw, and from which random numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MonteCarlo {
    /// The number of paths, mirror images included; rounded up to whole blocks. 100,000 by default.
    pub paths: usize,
    /// The seed; 0 by default.
    pub seed: u64,
    /// Whether the second half of each block mirrors the first; on by default.
    pub antithetic: bool,
}

/// A simulated expectation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over the paths.
    pub value: f64,
    /// The standard deviation of that mean. It leaves out any bias of the time steps.
    pub standard_error: f64,
}

impl Estimate {
    /// The estimate with this mean and standard error.
    pub fn new(value: f64, standard_error: f64) -> Self {
        Self { value, standard_error }
    }
}

impl Default for MonteCarlo {
    fn default() -> Self {
        Self::new(100_000)
    }
}

impl MonteCarlo {
    /// At least `paths` antithetic paths, from seed 0.
    pub fn new(paths: usize) -> Self {
        Self { paths, seed: 0, antithetic: true }
    }

    /// The same with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same with antithetic paths on or off.
    #[must_use]
    pub fn with_antithetic(self, antithetic: bool) -> Self {
        Self { antithetic, ..self }
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.paths.div_ceil(BLOCK_PATHS)
    }

    /// The random stream of one block, for methods that advance all their blocks together.
    pub fn draws(&self, block: usize) -> Draws {
        Draws::new(self.seed, block as u64, self.antithetic)
    }

    /// Estimates `outputs` expectations from the same paths.
    ///
    /// `simulate` is called once per block, from any thread, with that block's random stream. It
    /// writes each path's value of each output; the values start at zero.
    ///
    /// # Errors
    /// If there is no path, an estimate is not finite, or `simulate` or `progress` fails.
    pub fn estimate(
        &self,
        outputs: usize,
        progress: &dyn Progress,
        simulate: impl Fn(&mut Draws, &mut [Block]) -> Result<()> + Sync,
    ) -> Result<Vec<Estimate>> {
        self.run(outputs, progress, &simulate)
    }

    fn run(
        &self,
        outputs: usize,
        progress: &dyn Progress,
        simulate: &Simulate,
    ) -> Result<Vec<Estimate>> {
        require::positive("paths", self.paths as f64)?;
        let level = Level::current();
        let sample = |block: usize| -> Result<Vec<Moments>> {
            let mut values = vec![[0.0; BLOCK_PATHS]; outputs];
            level.force(|| simulate(&mut self.draws(block), &mut values))?;
            Ok(values.iter_mut().map(|values| Moments::of(self.independent(values))).collect())
        };
        let mut totals = vec![Moments::default(); outputs];
        for start in (0..self.blocks()).step_by(ROUND_BLOCKS) {
            let end = self.blocks().min(start + ROUND_BLOCKS);
            for block in (start..end).into_par_iter().map(sample).collect::<Vec<_>>() {
                totals.iter_mut().zip(block?).for_each(|(total, part)| total.merge(part));
            }
            progress.report(end, self.blocks())?;
        }
        totals.iter().map(Moments::estimate).collect()
    }

    /// The block's independent samples: a path and its mirror image count as one.
    fn independent<'a>(&self, values: &'a mut Block) -> &'a [f64] {
        if !self.antithetic {
            return values;
        }
        let (paths, mirrors) = values.split_at_mut(BLOCK_PATHS / 2);
        paths.iter_mut().zip(mirrors).for_each(|(path, mirror)| *path = 0.5 * (*path + *mirror));
        paths
    }
}

type Simulate<'a> = dyn Fn(&mut Draws, &mut [Block]) -> Result<()> + Sync + 'a;

#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of squared deviations from the mean.
    squares: f64,
}

impl Moments {
    fn of(samples: &[f64]) -> Self {
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count;
        Self { count, mean, squares: samples.iter().map(|x| (x - mean).powi(2)).sum() }
    }

    fn merge(&mut self, other: Self) {
        let (gap, share) = (other.mean - self.mean, other.count / (self.count + other.count));
        self.squares += other.squares + gap * gap * self.count * share;
        self.mean += gap * share;
        self.count += other.count;
    }

    fn estimate(&self) -> Result<Estimate> {
        let standard_error = (self.squares / (self.count * (self.count - 1.0))).sqrt();
        if standard_error.is_finite() {
            Ok(Estimate::new(self.mean, standard_error))
        } else {
            Err(Error::NoSolution("a simulated path has a value that is not finite".into()))
        }
    }
}
