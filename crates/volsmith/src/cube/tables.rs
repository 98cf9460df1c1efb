//! A fitted cube as tables, files and a summary.

use std::{fmt, path::Path};

use vol_models::SabrParams;

use vol_math::median;

use super::{Cube, CubeFit, CubeNode, FILE, VolConvention};
use crate::{Frame, Output, Result, Values};

/// A warning names at most this many nodes.
const NAMED_NODES: usize = 4;

impl CubeNode {
    /// The expiry and the tenor, as in `1Y x 10Y`.
    pub fn name(&self) -> String {
        format!("{} x {}", self.expiry, self.tenor)
    }
}

impl CubeFit {
    /// The cube.
    pub fn cube(&self) -> &Cube {
        &self.cube
    }

    /// Every tenor of the first expiry, and then of each later one.
    pub fn nodes(&self) -> &[CubeNode] {
        &self.nodes
    }

    /// What was inferred from the input.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What the user should know.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A row for each node: the content of `slices.csv`.
    pub fn slices_table(&self) -> Frame {
        let nodes = || self.nodes.iter();
        let numbers = |cell: fn(&CubeNode) -> Option<f64>| Values::numbers(nodes().map(cell));
        let parameter = |part: fn(SabrParams) -> f64| {
            Values::numbers(nodes().map(|node| part(node.smile.sabr().model().params())))
        };
        let failing = |side: usize| {
            let offset =
                |node: &CubeNode| Some(node.failing_strikes[side]? - node.smile.sabr().forward());
            Values::numbers(nodes().map(offset))
        };
        Frame::new()
            .with("expiry", Values::text(nodes().map(|node| &node.expiry)))
            .with("tenor", Values::text(nodes().map(|node| &node.tenor)))
            .with("status", Values::text(nodes().map(|node| node.status)))
            .with("time", numbers(|node| Some(node.smile.sabr().time())))
            .with("tenor_years", numbers(|node| Some(node.tenor_years)))
            .with("forward", numbers(|node| node.smile.forward()))
            .with("quotes", Values::Counts(nodes().map(|node| node.quotes.len()).collect()))
            .with("atm_vol", numbers(|node| node.smile.vol(node.smile.sabr().forward()).ok()))
            .with("rmse_vol", numbers(|node| node.rmse_vol))
            .with("max_error", numbers(|node| node.max_error))
            .with("alpha", parameter(|params| params.alpha))
            .with("beta", parameter(|params| params.beta))
            .with("rho", parameter(|params| params.rho))
            .with("nu", parameter(|params| params.nu))
            .with("shift", parameter(|params| params.shift))
            .with(
                "formula",
                Values::text(nodes().map(|node| node.smile.sabr().formula().to_string())),
            )
            .with("negative_density_below", failing(0))
            .with("negative_density_above", failing(1))
            .with("remarks", Values::text(nodes().map(|node| node.remarks.join("; "))))
    }

    /// A row for each usable quote, with its fitted vol in each convention: the content of
    /// `quotes.csv`.
    pub fn quotes_table(&self) -> Frame {
        let quotes = || {
            self.nodes.iter().flat_map(|node| node.quotes.iter().map(move |&quote| (node, quote)))
        };
        let numbers = |cell: fn(&CubeNode, f64) -> Option<f64>| {
            Values::numbers(quotes().map(|(node, quote)| cell(node, quote.0)))
        };
        let lognormal = |node: &CubeNode, strike| {
            Some(node.smile.shifted_vol(strike, node.smile.sabr().model().params().shift).ok()?.vol)
        };
        Frame::new()
            .with("expiry", Values::text(quotes().map(|(node, _)| &node.expiry)))
            .with("tenor", Values::text(quotes().map(|(node, _)| &node.tenor)))
            .with("strike", numbers(|node, strike| node.smile.forward().and(Some(strike))))
            .with("offset", numbers(|node, strike| Some(strike - node.smile.sabr().forward())))
            .with("vol", Values::numbers(quotes().map(|(_, quote)| quote.1)))
            .with("fitted_vol", numbers(|node, strike| node.smile.vol(strike).ok()))
            .with(
                "fitted_normal_vol",
                numbers(|node, strike| Some(node.smile.normal_vol(strike).ok()?.0)),
            )
            .with("fitted_lognormal_vol", numbers(lognormal))
    }

    /// Writes `cube.json`, `slices.csv` and `quotes.csv` to the folder, together or not at all.
    ///
    /// # Errors
    /// If a file can't be written.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::new();
        self.add_files(folder, &mut output)?;
        output.commit()
    }

    /// Adds the files of [`CubeFit::save`] to a larger set.
    ///
    /// # Errors
    /// If a file can't be written.
    pub fn add_files(&self, folder: impl AsRef<Path>, output: &mut Output) -> Result<()> {
        let (folder, text) = (folder.as_ref(), self.cube.to_json()?);
        output.add(folder.join(FILE), |file| file.write_all(text.as_bytes()))?;
        output.add_table(folder.join("slices.csv"), &self.slices_table())?;
        output.add_table(folder.join("quotes.csv"), &self.quotes_table())
    }

    /// The headlines of the summary, each with its label.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let (nodes, saved) = (&self.nodes, &self.cube.saved);
        let count = |status: &str| nodes.iter().filter(|node| node.status == status).count();
        let shown = |vol: f64| match self.cube.convention() {
            VolConvention::Normal => format!("{:.2} bp", 1e4 * vol),
            VolConvention::Lognormal => format!("{:.2} vol points", 1e2 * vol),
        };
        let errors = || nodes.iter().filter_map(|node| Some((node.rmse_vol?, node)));
        let worst = errors().max_by(|a, b| a.0.total_cmp(&b.0));
        let error =
            median(errors().map(|error| error.0)).zip(worst).map(|(typical, (worst, node))| {
                format!(
                    "{} at the median node, {} at the worst, {}",
                    shown(typical),
                    shown(worst),
                    node.name()
                )
            });
        let (rows, columns) = (saved.expiries.len(), saved.tenors.len());
        let (own, sparse, bridged) = (count("ok"), count("sparse"), count("bridged"));
        let is_failing = |node: &&CubeNode| node.failing_strikes != [None; 2];
        let density = match nodes.iter().filter(is_failing).count() {
            _ if saved.arbitrage_free => "never negative, by construction".into(),
            0 => "positive at every node, on a grid to six deviations".into(),
            count => format!("negative at {count} of {} nodes", nodes.len()),
        };
        let kind = if saved.arbitrage_free { "arbitrage-free SABR" } else { "SABR" };
        vec![
            ("model", format!("{kind}, formula {}", saved.formula)),
            (
                "nodes",
                format!(
                    "{rows} expiries by {columns} tenors: {own} fitted, {sparse} sparse, {bridged} bridged"
                ),
            ),
            ("error", error.unwrap_or_else(|| "unknown".into())),
            ("density", density),
        ]
    }
}

impl fmt::Display for CubeFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = self.facts();
        lines.extend(self.notes.iter().map(|note| ("inferred", note.clone())));
        lines.extend(self.warnings.iter().map(|warning| ("warning", warning.clone())));
        let lines: Vec<_> =
            lines.iter().map(|(label, text)| format!("{label:<11}{text}")).collect();
        f.write_str(&lines.join("\n"))
    }
}

pub(super) fn warnings(nodes: &[CubeNode]) -> Vec<String> {
    let listed = |holds: fn(&CubeNode) -> bool| {
        let names: Vec<_> = nodes.iter().filter(|node| holds(node)).map(CubeNode::name).collect();
        let (named, others) = names.split_at(names.len().min(NAMED_NODES));
        let more =
            if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        (!names.is_empty()).then(|| named.join(", ") + &more)
    };
    let is_flat = nodes.iter().all(|node| node.status != "ok");
    let warnings = [
        is_flat.then(|| "no node has a smile of its own, so nu is zero everywhere".into()),
        listed(|node| node.status == "bridged")
            .map(|names| format!("bridged from their neighbours: {names}")),
        listed(|node| node.status == "ok" && !node.remarks.is_empty())
            .map(|names| format!("fitted, with remarks: {names}")),
        listed(|node| node.failing_strikes != [None; 2]).map(|names| {
            format!("the density turns negative at {names}; the arbitrage-free option removes that")
        }),
    ];
    warnings.into_iter().flatten().collect()
}
