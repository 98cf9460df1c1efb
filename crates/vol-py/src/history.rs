//! Histories, whole and a chain at a time. Rows pass through Python as JSON.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use vol_report::Page;
use volsmith::market::ChainHistory;
use volsmith::param::CarrWuForm;
use volsmith::{Error, FittedHistory, HistoryOptions, HistoryRow};

use crate::chain::{Options, Quotes};
use crate::table::Frame;
use crate::work::{self, exception};

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<History>()?;
    module.add_function(wrap_pyfunction!(history_files, module)?)?;
    module.add_function(wrap_pyfunction!(history_dates, module)?)?;
    module.add_function(wrap_pyfunction!(date_rows, module)?)?;
    module.add_function(wrap_pyfunction!(chain_row, module)?)
}

#[derive(FromPyObject)]
struct Job {
    options: Options,
    tenors: Option<Vec<u32>>,
    out: Option<PathBuf>,
    refit: bool,
    follow: bool,
}

impl Job {
    fn resolve(self) -> volsmith::Result<HistoryOptions> {
        let mut options = HistoryOptions::default();
        (options.read, options.fit) = self.options.resolve()?;
        options.tenors = self.tenors.unwrap_or(options.tenors);
        (options.out, options.refit, options.follow) = (self.out, self.refit, self.follow);
        Ok(options)
    }
}

/// The files at these paths, with folders listed.
#[pyfunction]
fn history_files(py: Python<'_>, paths: Vec<PathBuf>) -> PyResult<Vec<PathBuf>> {
    py.detach(|| ChainHistory::files(&paths)).map_err(exception)
}

/// The dates in one file; none if it is unreadable or holds no options.
#[pyfunction]
fn history_dates(py: Python<'_>, file: PathBuf, job: Job) -> PyResult<Vec<String>> {
    work::quietly(py, move || {
        let dates = ChainHistory::open(&[file], &job.resolve()?.read).map(|chains| chains.dates());
        Ok(dates.unwrap_or_default().iter().map(ToString::to_string).collect())
    })
}

/// The row of one date in some files, and the rows of the files that have no date.
#[pyfunction]
fn date_rows(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    date: String,
    job: Job,
) -> PyResult<(Vec<String>, Vec<String>)> {
    work::quietly(py, move || {
        let mut options = job.resolve()?;
        options.read.date = Some(date.parse()?);
        let chains = ChainHistory::open(&paths, &options.read)?;
        let unread = chains.unread().iter().map(|why| HistoryRow::failed(None, why).to_json());
        let unread = unread.collect::<volsmith::Result<_>>()?;
        let rows = chains.map(|(date, chain)| match chain {
            Ok(chain) => volsmith::history_row(&chain, &options)?.to_json(),
            Err(why) => HistoryRow::failed(Some(date), why).to_json(),
        });
        Ok((rows.collect::<volsmith::Result<_>>()?, unread))
    })
}

/// The row of a chain in memory.
#[pyfunction]
fn chain_row(py: Python<'_>, quotes: Quotes, name: String, job: Job) -> PyResult<String> {
    work::quietly(py, move || {
        let options = job.resolve()?;
        match quotes.read(&options.read) {
            Ok(chain) if chain.clock.date().is_some() => volsmith::history_row(&chain, &options)?,
            Ok(_) => HistoryRow::failed(None, format!("{name}: has no valuation date")),
            Err(why @ Error::Read(_)) => HistoryRow::failed(None, why),
            Err(other) => return Err(other),
        }
        .to_json()
    })
}

#[pyclass(frozen, module = "volsmith._native")]
struct History(Arc<FittedHistory>);

#[pymethods]
impl History {
    #[new]
    fn new(py: Python<'_>, rows: Vec<String>) -> PyResult<Self> {
        work::quietly(py, move || {
            let rows: volsmith::Result<_> =
                rows.iter().map(|row| HistoryRow::from_json(row)).collect();
            Ok(Self(Arc::new(FittedHistory::new(rows?))))
        })
    }

    fn table(&self) -> Frame {
        Frame(self.0.table())
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    /// Fits every date in some files.
    #[staticmethod]
    fn run(
        py: Python<'_>,
        paths: Vec<PathBuf>,
        job: Job,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        work::run(py, progress, move |progress| {
            Ok(Self(Arc::new(volsmith::history(&paths, &job.resolve()?, progress)?)))
        })
    }

    fn rows(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        work::on(py, &self.0, |history| history.rows().iter().map(HistoryRow::to_json).collect())
    }

    fn filtered(&self, py: Python<'_>, form: &str) -> PyResult<Self> {
        let form = form.parse::<CarrWuForm>().map_err(exception)?;
        let mut history = FittedHistory::clone(&self.0);
        work::run(py, None, move |progress| {
            history.filter(form, progress)?;
            Ok(Self(Arc::new(history)))
        })
    }

    fn report(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        work::on(py, &self.0, |history| Page::of_history(history).save(path))
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        work::on(py, &self.0, |history| history.save(folder))
    }
}
