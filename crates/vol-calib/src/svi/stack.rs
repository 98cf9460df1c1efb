//! Fitting a run of SVI smiles: each alone, then together, then each between its neighbours.

use rayon::prelude::*;
use vol_core::{Error, Result, TermStructure};
use vol_param::{Svi, SviSurface, TimeInterpolation};

use super::joint::JointModel;
use super::scan::{blends_safely, calendar_dips, gap};
use super::shape::{Coordinates, Shape, to_svi};
use super::slice::{Domain, SliceModel};
use super::start::{cautious, quasi_explicit};
use crate::engine::{ExpiryQuotes, Problem, Solution};
use crate::ssvi::{MARGIN, term_structure};
use crate::{Calibration, Convergence, Optimiser, Settings};

/// Each [`JointModel::stiffness`] in turn, as a multiple of the smiles' typical error.
const STIFFNESSES: [f64; 3] = [1.0, 10.0, 100.0];
/// The joint fit is tried if fitting in turn raised the misfit by more than this factor.
const WORTHWHILE: f64 = 1.05;
/// The steps of the joint fit at each stiffness.
const JOINT_STEPS: usize = 30;

/// The SVI smiles of some expiries.
pub(crate) struct Stack<'a> {
    pub expiries: &'a [ExpiryQuotes],
    pub term_structure: TermStructure,
    pub settings: &'a Settings,
    pub prior: Option<&'a SviSurface>,
    /// A fixed `(time, smile)` after the last expiry, which the others must not cross.
    pub ceiling: Option<(f64, Svi)>,
}

/// `(time, smile)` pairs, and a rule between them that is free of arbitrage if they are.
pub(crate) type Smiles = (Vec<(f64, Svi)>, TimeInterpolation);

/// One expiry's fit so far, in raw coordinates.
#[derive(Clone)]
struct Layer<'a> {
    expiry: &'a ExpiryQuotes,
    solution: Solution,
}

impl Layer<'_> {
    fn raw(&self) -> [f64; 5] {
        self.solution.parameters.as_chunks().0[0]
    }

    fn shape(&self) -> Shape {
        Coordinates::Raw.shape(self.raw())
    }
}

impl<'a> Stack<'a> {
    /// Fails only if every expiry does.
    pub(crate) fn fit(&self) -> Result<Calibration<Smiles>> {
        let alone = |expiry: &'a ExpiryQuotes| {
            let starts = [quasi_explicit(expiry, &self.domain(expiry)), cautious(expiry)];
            self.fit_between(expiry, [None, None], &starts).map_err(|error| (expiry, error))
        };
        let outcomes: Vec<_> = match self.expiries {
            [only] => vec![alone(only)],
            all => all.par_iter().map(alone).collect(),
        };
        let (mut layers, mut failures) = (Vec::new(), Vec::new());
        for outcome in outcomes {
            outcome
                .map(|layer| layers.push(layer))
                .unwrap_or_else(|failure| failures.push(failure));
        }
        let is_ordered = term_structure::is_ordered(self.term_structure, self.settings);
        if is_ordered && self.shapes(&layers).windows(2).any(|pair| crosses(&pair[0], &pair[1])) {
            let floor = misfit(&layers);
            layers = self.in_turn(layers, &mut failures);
            let is_worthwhile = !self.settings.sequential && misfit(&layers) > WORTHWHILE * floor;
            let together = is_worthwhile.then(|| self.together(layers.clone())).flatten();
            layers = together.filter(|joint| misfit(joint) < misfit(&layers)).unwrap_or(layers);
        }
        if layers.is_empty() && !failures.is_empty() {
            return Err(failures.swap_remove(0).1);
        }
        let mut fit = self.assemble(layers)?;
        fit.skipped
            .extend(failures.iter().map(|(expiry, error)| (expiry.index(), error.to_string())));
        Ok(fit)
    }

    fn domain(&self, expiry: &ExpiryQuotes) -> Domain {
        Domain::new(expiry, self.settings.allow_arbitrage)
    }

    fn ceiling_shape(&self) -> Option<Shape> {
        self.ceiling.map(|(_, smile)| Shape::new(&smile))
    }

    /// The prior's smile of the nearest expiry, at the same vols.
    fn prior_at(&self, time: f64) -> Option<Shape> {
        let distance = |other: f64| (other / time).ln().abs();
        let nearest =
            self.prior?.smiles().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))?;
        Some(Shape::new(nearest.1).scaled(time / nearest.0))
    }

    fn model(
        &self,
        expiry: &ExpiryQuotes,
        [earlier, later]: [Option<Shape>; 2],
        starts: &[Shape],
    ) -> SliceModel {
        let domain = starts.iter().fold(self.domain(expiry), Domain::including);
        let allow_arbitrage = self.settings.allow_arbitrage;
        SliceModel { coordinates: Coordinates::Raw, domain, allow_arbitrage, earlier, later }
    }

    /// Searches in wing coordinates, and finishes in the raw ones that the settings speak of.
    fn fit_between(
        &self,
        expiry: &'a ExpiryQuotes,
        neighbours: [Option<Shape>; 2],
        starts: &[Shape],
    ) -> Result<Layer<'a>> {
        let (quotes, prior) = (std::slice::from_ref(expiry), self.prior_at(expiry.time()));
        let raw = self.model(expiry, neighbours, starts);
        let (wings, plain) =
            (SliceModel { coordinates: Coordinates::Wings, ..raw }, self.settings.for_a_start());
        let search =
            starts.iter().chain(&prior).fold(
                Problem::new(&wings, quotes, &plain).without_estimates(),
                |problem, start| problem.start(Coordinates::Wings.of(start)),
            );
        let found =
            search.solve().map(|best| Coordinates::Wings.shape(best.parameters.as_chunks().0[0]));

        // The quasi-explicit search has been the global stage, unless the settings move the minimum.
        let is_moved = !self.settings.fixed.is_empty() || self.is_pulled();
        let mut settings = self.settings.clone();
        if settings.optimiser == Optimiser::Auto && found.is_ok() && !is_moved {
            settings.optimiser = Optimiser::LevenbergMarquardt;
        }
        let others = starts.iter().filter(|_| is_moved || found.is_err());
        let pull = prior.filter(|_| self.is_pulled()).map(|prior| Coordinates::Raw.of(&prior));
        let finish = found
            .iter()
            .chain(others)
            .fold(Problem::new(&raw, quotes, &settings).prior(pull), |problem, start| {
                problem.start(Coordinates::Raw.of(start))
            });
        Ok(Layer { expiry, solution: finish.solve()? })
    }

    fn is_pulled(&self) -> bool {
        self.prior.is_some() && self.settings.prior_weight > 0.0
    }

    /// The smiles, and then the ceiling.
    fn shapes(&self, layers: &[Layer]) -> Vec<Shape> {
        layers.iter().map(Layer::shape).chain(self.ceiling_shape()).collect()
    }

    /// From the last expiry back, refits each smile that is not below the next.
    fn in_turn(
        &self,
        layers: Vec<Layer<'a>>,
        failures: &mut Vec<(&'a ExpiryQuotes, Error)>,
    ) -> Vec<Layer<'a>> {
        let (mut done, mut later) = (Vec::new(), self.ceiling_shape());
        for layer in layers.into_iter().rev() {
            let (expiry, is_crossing) =
                (layer.expiry, later.is_some_and(|later| crosses(&layer.shape(), &later)));
            match if is_crossing { self.refit_below(&layer, later) } else { Ok(layer) } {
                Ok(layer) => {
                    later = Some(layer.shape());
                    done.push(layer);
                }
                Err(error) => failures.push((expiry, error)),
            }
        }
        done.reverse();
        done
    }

    /// Going back in time there is always a feasible start: the later smile, scaled down.
    fn refit_below(&self, layer: &Layer<'a>, later: Option<Shape>) -> Result<Layer<'a>> {
        let theta = self.domain(layer.expiry).theta;
        let Some(next) = later else {
            return self.fit_between(
                layer.expiry,
                [None, None],
                &[layer.shape(), cautious(layer.expiry)],
            );
        };
        let share = (theta / next.variance(0.0)).min(0.99);
        let starts = [layer.shape(), next.scaled(share).narrowed(share.sqrt()), next.scaled(share)];
        self.fit_between(layer.expiry, [None, later], &starts)
    }

    /// The joint fit, with each smile then moved as little as meets the exact conditions.
    fn together(&self, mut layers: Vec<Layer<'a>>) -> Option<Vec<Layer<'a>>> {
        self.negotiate(&mut layers).ok()?;
        let mut later = self.ceiling_shape();
        for layer in layers.iter_mut().rev() {
            let model = self.model(layer.expiry, [None, later], &[layer.shape()]);
            let problem = Problem::new(&model, std::slice::from_ref(layer.expiry), self.settings);
            layer.solution = match problem.start(layer.raw()).nearest_feasible() {
                Ok(solution) => solution,
                Err(_) => self.refit_below(layer, later).ok()?.solution,
            };
            later = Some(layer.shape());
        }
        self.polish(&mut layers);
        Some(layers)
    }

    /// Moves the smiles to the joint fit's, which have little arbitrage left.
    fn negotiate(&self, layers: &mut [Layer]) -> Result<()> {
        let is_raw = !self.settings.fixed.is_empty();
        let coordinates = if is_raw { Coordinates::Raw } else { Coordinates::Wings };
        let expiries: Vec<ExpiryQuotes> = layers.iter().map(|layer| layer.expiry.clone()).collect();
        let mut settings =
            Settings { fixed: self.settings.fixed.clone(), ..self.settings.for_a_start() };
        settings.max_iterations = JOINT_STEPS;
        let mut x: Vec<f64> =
            layers.iter().flat_map(|layer| coordinates.of(&layer.shape())).collect();
        let error = (misfit(layers)
            / expiries.iter().flat_map(ExpiryQuotes::vol_weights).sum::<f64>())
        .sqrt();
        for stiffness in STIFFNESSES.map(|multiple| multiple * error) {
            let domains = expiries.iter().map(|expiry| self.domain(expiry)).collect();
            let model = JointModel {
                coordinates,
                expiries: &expiries,
                domains,
                ceiling: self.ceiling_shape(),
                stiffness,
            };
            let problem = Problem::new(&model, &expiries, &settings).without_estimates();
            x = problem.start(x).solve()?.parameters;
        }
        for (layer, &x) in layers.iter_mut().zip(x.as_chunks().0) {
            layer.solution.parameters = Coordinates::Raw.of(&coordinates.shape(x)).into();
        }
        Ok(())
    }

    /// Refits each smile between its neighbours: the even ones, and then the odd.
    fn polish(&self, layers: &mut [Layer<'a>]) {
        for parity in 0..2 {
            let shapes = self.shapes(layers);
            layers.par_iter_mut().enumerate().filter(|(i, _)| i % 2 == parity).for_each(
                |(i, layer)| {
                    let neighbours = [i.wrapping_sub(1), i + 1].map(|j| shapes.get(j).copied());
                    match self.fit_between(layer.expiry, neighbours, &shapes[i..=i]) {
                        Ok(refitted) => *layer = refitted,
                        Err(_) => layer.solution.convergence = Convergence::Stalled,
                    }
                },
            );
        }
    }

    fn assemble(&self, layers: Vec<Layer>) -> Result<Calibration<Smiles>> {
        let shapes = self.shapes(&layers);
        let is_linear = self.settings.allow_arbitrage
            || shapes.windows(2).all(|pair| blends_safely(&pair[0], &pair[1]));
        let rule =
            if is_linear { TimeInterpolation::TotalVariance } else { TimeInterpolation::Price };
        let mut fit = Calibration::new((Vec::new(), rule), Convergence::Converged);
        if !is_linear {
            fit.warnings.push(
                "Prices are interpolated between expiries, since interpolating total variance \
                 would make a density negative."
                    .into(),
            );
        }
        let is_unsettled = |layer: &&Layer| layer.solution.convergence > Convergence::AtBound;
        let unsettled: Vec<&str> =
            layers.iter().filter(is_unsettled).map(|layer| layer.expiry.label()).collect();
        if !unsettled.is_empty() {
            fit.warnings
                .push(format!("A closer SVI smile may exist for {}.", unsettled.join(", ")));
        }
        for layer in layers {
            let time = layer.expiry.time();
            fit.surface.0.push((time, to_svi(layer.raw())?));
            fit.convergence = fit.convergence.max(layer.solution.convergence);
            for mut estimate in layer.solution.estimates {
                estimate.time = Some(time);
                fit.estimates.push(estimate);
            }
        }
        Ok(fit)
    }
}

/// The weighted sum of the losses.
fn misfit(layers: &[Layer]) -> f64 {
    layers.iter().map(|layer| layer.solution.cost * layer.expiry.vol_weights().sum::<f64>()).sum()
}

fn crosses(earlier: &Shape, later: &Shape) -> bool {
    let wings = [gap(earlier.put, later.put), gap(earlier.call, later.call)];
    calendar_dips(earlier, later).iter().map(|dip| dip.1).chain(wings).any(|gap| gap < MARGIN)
}
