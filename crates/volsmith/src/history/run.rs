//! Many dates at a time.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use vol_core::Progress;
use vol_market::ChainHistory;

use super::{FittedHistory, HistoryOptions, HistoryRow, row::fit_date};
use crate::{Error, Output, Result};

/// Fits a surface to each date of some files and folders, several dates at a time.
///
/// Each thread holds one date's quotes, and only a short row is kept of a date that is done. A date
/// that can't be read or fitted gets a status, and the rest go on. `progress` hears of each date
/// that ends.
///
/// ```
/// use volsmith::{HistoryOptions, core::Silent};
///
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/chain.csv");
/// let history = volsmith::history(&[path], &HistoryOptions::default(), &Silent)?;
/// assert!(history.rows()[0].value("variance_swap_30d") > history.rows()[0].value("atm_vol_30d"));
/// # Ok::<(), volsmith::Error>(())
/// ```
///
/// # Errors
/// If an option is invalid, no file has a date, a file can't be written, or `progress` stops the
/// work. The dates that were written by then are kept for the next run.
pub fn history(
    paths: &[impl AsRef<Path>],
    options: &HistoryOptions,
    progress: &dyn Progress,
) -> Result<FittedHistory> {
    options.validate()?;
    let chains = ChainHistory::open(paths, &options.read)?;
    let unread: Vec<_> = chains.unread().iter().map(|why| HistoryRow::failed(None, why)).collect();
    options.out.iter().for_each(|out| Output::remove_leftovers(out));
    let mut rows = fit_dates(chains, options, progress)?;
    rows.extend(unread);
    Ok(FittedHistory::new(rows))
}

fn fit_dates(
    chains: ChainHistory,
    options: &HistoryOptions,
    progress: &dyn Progress,
) -> Result<Vec<HistoryRow>> {
    let (total, threads) = (chains.len(), rayon::current_num_threads());
    let workers = if options.follow { 1 } else { threads.min(total).max(1) };
    let (waiting, finished) = (Mutex::new(chains), Mutex::new(Vec::new()));
    let is_stopped = AtomicBool::new(false);
    let next = || {
        let mut waiting = waiting.lock().unwrap_or_else(PoisonError::into_inner);
        if is_stopped.load(Ordering::Relaxed) { None } else { waiting.next_deferred() }
    };
    let work = || -> Result<()> {
        let mut options = options.clone();
        while let Some((date, read)) = next() {
            let (row, surface) = match read() {
                Ok(chain) => fit_date(date, &chain, &options)?,
                Err(cause) => (HistoryRow::failed(Some(date), cause), None),
            };
            if options.follow && surface.is_some() {
                options.fit.prior = surface;
            }
            let mut finished = finished.lock().unwrap_or_else(PoisonError::into_inner);
            finished.push(row);
            progress.report(finished.len(), total)?;
        }
        Ok(())
    };
    progress.report(0, total)?;
    // Each worker has its own pool. In a shared one, a date that waits for its tasks would start on
    // another date, and memory would have no bound.
    let alone = || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads / workers).build();
        let pool = pool.map_err(|cause| Error::Usage(format!("can't start a thread: {cause}")));
        pool?.install(work).inspect_err(|_| is_stopped.store(true, Ordering::Relaxed))
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..workers).map(|_| scope.spawn(alone)).collect();
        workers.into_iter().try_for_each(|worker| {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })?;
    Ok(finished.into_inner().unwrap_or_else(PoisonError::into_inner))
}
