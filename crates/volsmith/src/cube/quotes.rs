//! Quotes in decimals, gathered by node.

use vol_core::require;
use vol_market::ReadError;
use vol_math::median;

use super::QuotedUnit::{self, BasisPoints, Decimal, Percent};
use super::read::{self, Period, Row};
use super::{CubeOptions, CubeQuotes, VolConvention, grid};
use crate::{Error, Result};

/// Sizes from which a number can't be a decimal, and from which it can't be percent either.
const NORMAL_VOL_LIMITS: [f64; 2] = [0.05, 5.0];
const LOGNORMAL_VOL_LIMITS: [f64; 2] = [3.0, 1000.0];
const OFFSET_LIMITS: [f64; 2] = [0.15, 8.0];
const RATE_LIMITS: [f64; 2] = [0.5, 50.0];
/// Two rates this close are the same.
pub(super) const SAME_RATE: f64 = 1e-9;
const MAX_NODES: usize = 100_000;

/// Every node of the rectangle of the quoted expiries and tenors.
pub(super) struct Nodes {
    pub(super) convention: VolConvention,
    pub(super) expiries: Vec<Period>,
    pub(super) tenors: Vec<Period>,
    pub(super) nodes: Vec<Quoted>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Default)]
pub(super) struct Quoted {
    /// Bridged if need be; `None` if the whole cube has none.
    pub(super) forward: Option<f64>,
    pub(super) shift: f64,
    /// `(strike, vol)` in order of strike. Without forwards, strikes are offsets.
    pub(super) vols: Vec<(f64, f64)>,
    /// Why each of the other quotes is left out.
    pub(super) dropped: Vec<String>,
}

pub(super) fn years(axis: &[Period]) -> Vec<f64> {
    axis.iter().map(|period| period.years).collect()
}

impl Nodes {
    pub(super) fn new(quotes: &CubeQuotes, options: &CubeOptions) -> Result<Self> {
        let (rows, refuse) =
            (&quotes.rows, |cause: &str| Error::from(ReadError::new(&quotes.name, cause)));
        let (expiries, tenors) = (axis(rows, |row| &row.expiry), axis(rows, |row| &row.tenor));
        let (times, lengths) = (years(&expiries), years(&tenors));
        let count = times.len() * lengths.len();
        if count > MAX_NODES {
            return Err(refuse(&format!(
                "its expiries and tenors make {count} nodes; the most is {MAX_NODES}"
            )));
        }
        let place = |expiry: f64, tenor: f64| {
            let find = |axis: &[f64], at: f64| axis.binary_search_by(|x| x.total_cmp(&at)).ok();
            Some(find(&times, expiry)? * lengths.len() + find(&lengths, tenor)?)
        };
        let mut groups: Vec<Vec<&Row>> = vec![Vec::new(); count];
        for row in rows {
            place(row.expiry.years, row.tenor.years)
                .into_iter()
                .for_each(|at| groups[at].push(row));
        }
        let mut notes = Vec::new();
        let typical = |part: fn(&Row) -> Option<f64>| -> Vec<_> {
            groups.iter().map(|rows| median(rows.iter().filter_map(|row| part(row)))).collect()
        };
        let (mut forwards, shifts) = (typical(|row| row.forward), typical(|row| row.shift));
        let strikes = || rows.iter().filter_map(|row| row.strike).map(f64::abs);
        let rates = forwards.iter().chain(&shifts).flatten().map(|rate| rate.abs());
        let size = high(rates.chain(strikes().filter(|_| !quotes.has_offsets)));
        let rate_unit = unit("rates", options.rate_unit, size, RATE_LIMITS, &mut notes);
        forwards.iter_mut().flatten().for_each(|forward| *forward /= rate_unit);
        if let Some(table) = &options.forwards {
            let given = read::forwards(table)?;
            let size = high(given.iter().map(|row| row.2.abs()));
            let unit = unit("forwards", options.rate_unit, size, RATE_LIMITS, &mut notes);
            let matched: Vec<_> =
                given.iter().filter_map(|row| Some((place(row.0, row.1)?, row.2))).collect();
            if matched.is_empty() {
                return Err(ReadError::new(
                    table.name(),
                    "has no forward for any quoted expiry and tenor",
                )
                .into());
            }
            matched.into_iter().for_each(|(at, forward)| forwards[at] = Some(forward / unit));
        }
        let bridged = grid::bridge(&times, &lengths, forwards.iter().copied());
        if bridged.is_none() && !quotes.has_offsets && strikes().next().is_some() {
            return Err(refuse(
                "absolute strikes need forwards: add a `forward` column, or a table of forwards",
            ));
        }
        let shift = options.shift.map(|shift| require::finite("shift", shift)).transpose()?;
        let shifts = shifts.into_iter().map(|own| shift.or(own.map(|own| own / rate_unit)));
        let shifts = grid::bridge(&times, &lengths, shifts).unwrap_or_else(|| vec![0.0; count]);
        let strike_unit = match quotes.has_offsets {
            true => unit(
                "offsets",
                options.offset_unit.or(quotes.offset_unit),
                high(strikes()),
                OFFSET_LIMITS,
                &mut notes,
            ),
            false => rate_unit,
        };

        let level = median(rows.iter().filter_map(|row| row.vol.clone().ok()));
        let level = level.ok_or_else(|| refuse("has no usable vol"))?;
        let stated = options.vol_unit.or(quotes.vol_unit);
        let convention = match options.convention.or(quotes.convention) {
            Some(convention) => convention,
            None => infer_convention(level, stated, bridged.is_some(), &mut notes).ok_or_else(|| {
                refuse("its vols may be normal, in basis points, or lognormal, in percent: state the \
                        convention, or name the column normal_vol or lognormal_vol")
            })?,
        };
        let limits = if convention == VolConvention::Normal {
            NORMAL_VOL_LIMITS
        } else {
            LOGNORMAL_VOL_LIMITS
        };
        let vol_unit = unit("vols", stated, Some(level), limits, &mut notes);

        let node = |at: usize| {
            let forward = bridged.as_ref().map(|all| all[at]);
            let (centre, mut node) = (
                forward.unwrap_or(0.0),
                Quoted { forward, shift: shifts[at], ..Quoted::default() },
            );
            for row in &groups[at] {
                let strike = match row.strike {
                    None => Ok(centre),
                    Some(offset) if quotes.has_offsets => Ok(centre + offset / strike_unit),
                    Some(strike) if forwards[at].is_some() => Ok(strike / strike_unit),
                    Some(_) => Err("the node has no forward".to_owned()),
                };
                match strike.and_then(|strike| Ok((strike, row.vol.clone()? / vol_unit))) {
                    Ok(quote) => node.vols.push(quote),
                    Err(reason) => node.dropped.push(reason),
                }
            }
            node.vols.sort_by(|a, b| a.0.total_cmp(&b.0));
            node
        };
        let nodes = (0..count).map(node).collect();
        let gaps = forwards.iter().filter(|forward| forward.is_none() && bridged.is_some()).count();
        let warning =
            format!("{gaps} of {count} nodes have no forward, and take one from their neighbours");
        let warnings = (gaps > 0).then_some(warning).into_iter().collect();
        Ok(Self { convention, expiries, tenors, nodes, notes, warnings })
    }
}

fn axis(rows: &[Row], part: fn(&Row) -> &Period) -> Vec<Period> {
    let mut periods: Vec<&Period> = rows.iter().map(part).collect();
    periods.sort_by(|a, b| a.years.total_cmp(&b.years));
    periods.dedup_by_key(|period| period.years);
    periods.into_iter().cloned().collect()
}

/// A size near the largest, which a few wild numbers don't move.
fn high(sizes: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = sizes.filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() * 9 / 10).copied()
}

/// How many of the column's unit make one.
fn unit(
    what: &str,
    stated: Option<QuotedUnit>,
    size: Option<f64>,
    limits: [f64; 2],
    notes: &mut Vec<String>,
) -> f64 {
    let inferred = size.map(|size| {
        [Decimal, Percent, BasisPoints][limits.partition_point(|&limit| limit <= size)]
    });
    if let (None, Some(unit)) = (stated, inferred) {
        notes.push(format!("{what} are in {}, going by their size", unit.plural()));
    }
    stated.or(inferred).unwrap_or(Decimal).count()
}

/// `None` if the vols could as well be either.
fn infer_convention(
    level: f64,
    unit: Option<QuotedUnit>,
    has_forwards: bool,
    notes: &mut Vec<String>,
) -> Option<VolConvention> {
    let size = level / unit.unwrap_or(Decimal).count();
    let (convention, note) = match size {
        _ if !has_forwards => {
            (VolConvention::Normal, "vols are normal, since there are no forwards")
        }
        _ if size < NORMAL_VOL_LIMITS[0] => {
            (VolConvention::Normal, "vols are normal, going by their size")
        }
        _ if size < LOGNORMAL_VOL_LIMITS[0] => {
            (VolConvention::Lognormal, "vols are lognormal, going by their size")
        }
        _ => return None,
    };
    notes.push(note.into());
    Some(convention)
}
