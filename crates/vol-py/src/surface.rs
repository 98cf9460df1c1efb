//! Fitted surfaces.

use std::path::PathBuf;

use pyo3::prelude::*;
use volsmith::{Expiry, FittedSurface, QueryOptions, Scenario};

use crate::table::{Frame, Rows};
use crate::work::{self, exception};

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Surface>()
}

#[pyclass(frozen, module = "volsmith._native")]
pub(crate) struct Surface(pub(crate) FittedSurface);

#[pymethods]
impl Surface {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::quietly(py, || FittedSurface::load(path)).map(Self)
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Self> {
        work::quietly(py, move || FittedSurface::from_json(&text)).map(Self)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        work::on(py, &self.0, |surface| surface.save(path))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        work::on(py, &self.0, |surface| surface.to_json())
    }

    fn model(&self) -> &'static str {
        self.0.model().name()
    }

    fn underlying(&self) -> Option<&str> {
        self.0.underlying()
    }

    fn date(&self) -> Option<String> {
        self.0.clock().date().map(|date| date.to_string())
    }

    fn spot(&self) -> f64 {
        self.0.curve().spot()
    }

    fn times(&self) -> Vec<f64> {
        self.0.times()
    }

    fn quoted_range(&self, time: f64) -> Option<(f64, f64)> {
        self.0.quoted_range(time)
    }

    /// The years to each expiry.
    fn years(&self, expiries: Vec<String>, root: &str) -> PyResult<Vec<f64>> {
        let years = |text: &String| self.0.clock().time(&text.parse::<Expiry>()?.with_root(root));
        expiries.iter().map(years).collect::<Result<_, _>>().map_err(exception)
    }

    fn verdict(&self, py: Python<'_>) -> PyResult<&'static str> {
        work::on(py, &self.0, |surface| Ok(surface.verdict().as_str()))
    }

    fn svg(&self, py: Python<'_>) -> PyResult<String> {
        work::on(py, &self.0, |surface| Ok(vol_report::smiles_svg(surface, None)))
    }

    /// The violations, the verdict, and whether there is arbitrage.
    fn check(&self, py: Python<'_>) -> PyResult<(Frame, String, bool)> {
        work::on(py, &self.0, |surface| {
            let check = volsmith::check_surface(surface);
            Ok((
                Frame(check.table(None)),
                check.verdict().to_string(),
                check.verdict().is_violated(),
            ))
        })
    }

    /// The values at some points, or with none on the grid.
    fn query(
        &self,
        py: Python<'_>,
        points: Option<Rows>,
        exercise: &str,
        delta_convention: Option<&str>,
    ) -> PyResult<Frame> {
        let mut options = QueryOptions::default();
        options.exercise = exercise.parse().map_err(exception)?;
        options.delta_convention =
            delta_convention.map(str::parse).transpose().map_err(exception)?;
        work::on(py, &self.0, move |surface| match points {
            Some(points) => surface.query(&points.read()?, &options).map(Frame),
            None => Ok(Frame(surface.grid(&options))),
        })
    }

    /// The shifts are of the spot, the vol, the skew and the time.
    fn scenario(&self, py: Python<'_>, sticky: &str, shifts: [f64; 4]) -> PyResult<Self> {
        let mut scenario = Scenario::default();
        scenario.sticky = sticky.parse().map_err(exception)?;
        [scenario.spot_shift, scenario.vol_shift, scenario.skew_shift, scenario.time_shift] =
            shifts;
        work::on(py, &self.0, move |surface| surface.scenario(&scenario)).map(Self)
    }

    /// The prices, and the notes.
    fn exotic(
        &self,
        py: Python<'_>,
        contracts: Rows,
        flags: Vec<String>,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<(Frame, Vec<String>)> {
        let surface = self.0.clone();
        work::run(py, progress, move |progress| {
            let (options, leverage_file) = vol_cli::flags::exotic(&flags)?;
            let mut prices = surface.exotic(&contracts.read()?, &options, progress)?;
            match (leverage_file, &prices.leverage) {
                (Some(path), Some(leverage)) => leverage.save(path)?,
                (Some(_), None) => {
                    prices.notes.push("no leverage is saved, since no row holds a contract".into());
                }
                (None, _) => {}
            }
            Ok((Frame(prices.table), prices.notes))
        })
    }
}
