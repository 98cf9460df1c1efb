//! The numbers that a history keeps of a surface.

use vol_arb::Distribution;
use vol_calib::Parameter;
use vol_core::delta::{DeltaConvention, DeltaMarket};
use vol_core::{Result, Section, TermStructure};

use crate::{Fit, FittedSurface};

pub(super) const DAYS_PER_YEAR: f64 = 365.0;
/// The delta of the risk reversal and the butterfly.
const WING_DELTA: f64 = 0.25;
/// The filter's grid: eight maturities by five deltas, as in Carr and Wu (2010).
const GRID_DAYS: [f64; 8] = [30.0, 60.0, 90.0, 180.0, 270.0, 365.0, 545.0, 730.0];
const GRID_DELTAS: [f64; 5] = [-0.1, -0.25, 0.5, 0.25, 0.1];

type Columns = Vec<(String, Option<f64>)>;
type Measure = fn(&FittedSurface, f64) -> Result<f64>;

const MEASURES: [(&str, Measure); 4] = [
    ("atm_vol", atm_vol),
    ("risk_reversal", |surface, time| {
        Ok(at_delta(surface, time, WING_DELTA)?.1 - at_delta(surface, time, -WING_DELTA)?.1)
    }),
    ("butterfly", |surface, time| {
        let wings =
            at_delta(surface, time, WING_DELTA)?.1 + at_delta(surface, time, -WING_DELTA)?.1;
        Ok(0.5 * wings - atm_vol(surface, time)?)
    }),
    ("variance_swap", |surface, time| {
        Distribution::new(surface.model_surface(), time, 1.0)?.variance_swap_vol()
    }),
];

fn atm_vol(surface: &FittedSurface, time: f64) -> Result<f64> {
    surface.model_surface().vol(time, 0.0)
}

/// The log-moneyness and the vol at a forward delta.
fn at_delta(surface: &FittedSurface, time: f64, delta: f64) -> Result<(f64, f64)> {
    let (model, convention) = (surface.model_surface(), DeltaConvention::Forward);
    let market = DeltaMarket { forward: 1.0, time, foreign_discount: 1.0, convention };
    let log_moneyness = market.strike_on(delta, &Section::new(model, time))?.ln();
    Ok((log_moneyness, model.vol(time, log_moneyness)?))
}

/// The numeric columns of the fit's row. A tenor past the last expiry is empty, and any other
/// empty cell gets a warning.
pub(super) fn columns(fit: &Fit, tenors: &[u32], warnings: &mut Vec<String>) -> Columns {
    let (surface, accuracy) = (fit.surface(), fit.accuracy());
    let times = surface.times();
    let has_spot = surface.term_structure() == TermStructure::OneUnderlying;
    let mut columns: Columns = vec![
        ("inside".into(), accuracy.inside()),
        ("rmse_vol".into(), accuracy.rmse_vol()),
        ("quotes".into(), Some(accuracy.quotes() as f64)),
        ("expiries".into(), Some(times.len() as f64)),
        ("spot".into(), has_spot.then(|| surface.curve().spot())),
    ];
    // An expiry that is a tenor's days away may settle some hours short of it.
    let reach = times.last().map_or(0.0, |last| last + 1.0 / DAYS_PER_YEAR);
    let years = |days: u32| Some(f64::from(days) / DAYS_PER_YEAR).filter(|&time| time < reach);
    for (name, measure) in MEASURES {
        for &days in tenors {
            let name = format!("{name}_{days}d");
            let value = years(days).and_then(|time| {
                let value = measure(surface, time);
                value.inspect_err(|cause| warnings.push(format!("no {name}: {cause}"))).ok()
            });
            columns.push((name, value));
        }
    }
    let tenors: Vec<_> = tenors.iter().filter_map(|&days| Some((days, years(days)?))).collect();
    for Parameter { name, value, .. } in parameters(surface, &times, &tenors) {
        let prefix = if columns.iter().any(|column| column.0 == name) { "model_" } else { "" };
        columns.push((format!("{prefix}{name}"), Some(value)));
    }
    columns.iter_mut().for_each(|column| column.1 = column.1.filter(|value| value.is_finite()));
    columns
}

/// Those of the whole surface under their own names. Then, for each tenor, the time and the
/// remaining parameters of the nearest expiry.
fn parameters(surface: &FittedSurface, times: &[f64], tenors: &[(u32, f64)]) -> Vec<Parameter> {
    let model = surface.model_surface();
    let own: Vec<_> = times.iter().map(|&time| (time, model.parameters(time))).collect();
    let mut shared = times.first().map_or_else(Vec::new, |first| model.parameters(0.5 * first));
    shared.retain(|parameter| own.iter().all(|(_, all)| all.contains(parameter)));
    let mut columns = shared.clone();
    for &(days, tenor) in tenors {
        let distance = |expiry: &(f64, _)| (expiry.0 - tenor).abs();
        let nearest = own.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some((time, all)) = nearest.filter(|(_, all)| all.len() > shared.len()) else {
            continue;
        };
        columns.push(Parameter::new(format!("time_{days}d"), *time));
        let rest = all.iter().filter(|parameter| !shared.contains(parameter));
        columns.extend(rest.map(|one| Parameter::new(format!("{}_{days}d", one.name), one.value)));
    }
    columns
}

/// Time, log-moneyness and vol at the points of the filter's grid that lie within the quotes.
pub(super) fn grid(surface: &FittedSurface) -> Vec<[f64; 3]> {
    let point = |time: f64, delta: f64| {
        let (lowest, highest) = surface.quoted_range(time)?;
        let (k, vol) = at_delta(surface, time, delta).ok()?;
        (lowest..=highest).contains(&k).then_some([time, k, vol])
    };
    let smile = |days: f64| GRID_DELTAS.map(|delta| point(days / DAYS_PER_YEAR, delta));
    GRID_DAYS.into_iter().flat_map(smile).flatten().collect()
}
