//! A model, its quotes and the settings, solved.

use rayon::prelude::*;
use vol_core::{Error, Result, require};
use vol_math::dense::inverse_diagonal;
use vol_math::marquardt::NormalEquations;

use super::inspect::show;
use super::misfit::misfit;
use super::optimise::{Derivatives, Minimum, Objective, minimise};
use super::{ExpiryQuotes, Inequalities, Model, Variable};
use crate::{Calibration, Convergence, ParameterEstimate, Settings};

/// The fit of one model to some expiries.
#[derive(Debug)]
pub struct Problem<'a, M> {
    model: &'a M,
    expiries: &'a [ExpiryQuotes],
    settings: &'a Settings,
    starts: Vec<Vec<f64>>,
    prior: Option<Vec<f64>>,
    wants_estimates: bool,
    /// False to stop at the first feasible point.
    wants_minimum: bool,
}

/// The parameters that fit best.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Every parameter, fixed ones included, in the model's order.
    pub parameters: Vec<f64>,
    /// The objective there. Its root is about the weighted mean error in vol.
    pub cost: f64,
    /// How the optimiser ended.
    pub convergence: Convergence,
    /// The parameters that were free, with their standard errors.
    pub estimates: Vec<ParameterEstimate>,
}

impl Solution {
    /// The calibration whose surface was built from this solution.
    pub fn into_calibration<S>(self, surface: S, skipped: Vec<(usize, String)>) -> Calibration<S> {
        let calibration = Calibration::new(surface, self.convergence);
        Calibration { skipped, estimates: self.estimates, ..calibration }
    }
}

impl<'a, M: Model> Problem<'a, M> {
    /// The fit of `model` to all these expiries. With no start, the search is global.
    pub fn new(model: &'a M, expiries: &'a [ExpiryQuotes], settings: &'a Settings) -> Self {
        Self {
            model,
            expiries,
            settings,
            starts: Vec::new(),
            prior: None,
            wants_estimates: true,
            wants_minimum: true,
        }
    }

    /// Adds a start, which is moved inside the bounds. Give the most promising first: later ones
    /// are tried only until two agree or one fits within the spreads.
    pub fn start(mut self, parameters: impl Into<Vec<f64>>) -> Self {
        self.starts.push(parameters.into());
        self
    }

    /// Starts from the prior first, if there is one, and pulls toward it by the settings' weight.
    pub fn prior(mut self, parameters: Option<impl Into<Vec<f64>>>) -> Self {
        self.prior = parameters.map(Into::into);
        self
    }

    /// Saves the work of the standard errors.
    pub(crate) fn without_estimates(self) -> Self {
        Self { wants_estimates: false, ..self }
    }

    /// The parameters that meet the constraints and fit most nearly as the first start does.
    pub(crate) fn nearest_feasible(self) -> Result<Solution> {
        Self { wants_minimum: false, ..self }.solve()
    }

    /// Finds the parameters.
    ///
    /// # Errors
    /// If a fixed parameter is not the model's, there are fewer quotes than free parameters, or no
    /// parameters are found at which the model is defined and meets its constraints.
    pub fn solve(self) -> Result<Solution> {
        self.settings.validate()?;
        let variables = self.model.variables();
        let held = held_values(&variables, self.settings)?;
        let starts: Vec<&[f64]> = self.prior.iter().chain(&self.starts).map(|x| &x[..]).collect();
        if starts.iter().any(|x| x.len() != variables.len() || x.iter().any(|x| x.is_nan())) {
            return Err(Error::Inconsistent("a start needs one number per parameter".into()));
        }
        let inside = |(i, v): (usize, &Variable)| {
            let value = starts.first().map_or(0.5 * (v.lower + v.upper), |start| start[i]);
            held[i].unwrap_or(value.clamp(v.lower, v.upper))
        };
        let mut solution = Solution {
            parameters: variables.iter().enumerate().map(inside).collect(),
            cost: 0.0,
            convergence: Convergence::Converged,
            estimates: Vec::new(),
        };
        let total_weight: f64 = self.expiries.iter().flat_map(ExpiryQuotes::vol_weights).sum();
        for (expiries, free) in self.stages(&held) {
            let stage = Stage::new(&self, &variables, expiries, free, solution.parameters.clone());
            stage.solve_into(&mut solution, &starts, total_weight)?;
        }
        Ok(solution)
    }

    /// The runs of expiries that are fitted together, each with the parameters that it decides. In
    /// sequence, a run starts at each expiry that depends on a new parameter.
    fn stages(&self, held: &[Option<f64>]) -> Vec<(&'a [ExpiryQuotes], Vec<usize>)> {
        let mut open: Vec<usize> = (0..held.len()).filter(|&i| held[i].is_none()).collect();
        if !self.settings.sequential || self.expiries.is_empty() {
            return vec![(self.expiries, open)];
        }
        let (mut stages, mut first): (Vec<(&[ExpiryQuotes], Vec<usize>)>, _) = (Vec::new(), 0);
        for (i, expiry) in self.expiries.iter().enumerate() {
            let columns = self.model.columns(expiry);
            let is_used = |j: &mut usize| columns.as_ref().is_none_or(|c| c.contains(j));
            let new: Vec<usize> = open.extract_if(.., is_used).collect();
            match stages.last_mut() {
                Some(stage) if new.is_empty() => stage.0 = &self.expiries[first..=i],
                _ => {
                    first = i;
                    stages.push((&self.expiries[i..=i], new));
                }
            }
        }
        stages
    }
}

/// The value of each parameter that the settings or its own bounds hold still.
fn held_values(variables: &[Variable], settings: &Settings) -> Result<Vec<Option<f64>>> {
    if let Some(name) = settings.fixed.keys().find(|&n| variables.iter().all(|v| v.name != **n)) {
        let mut names: Vec<&str> = variables.iter().map(|v| &*v.name).collect();
        names.sort_unstable();
        names.dedup();
        let names = names.join(", ");
        return Err(Error::Inconsistent(format!("can't fix {name:?}: the model has {names}")));
    }
    let held = |v: &Variable| {
        if !(v.lower <= v.upper && (v.upper - v.lower).is_finite()) {
            let Variable { name, lower, upper, .. } = v;
            return Err(Error::Inconsistent(format!("{name} can't range from {lower} to {upper}")));
        }
        Ok(settings.fixed.get(&*v.name).copied().or((v.lower == v.upper).then_some(v.lower)))
    };
    variables.iter().map(held).collect()
}

/// The objective in some of the parameters, with the rest held.
struct Stage<'a, M> {
    problem: &'a Problem<'a, M>,
    variables: &'a [Variable],
    expiries: &'a [ExpiryQuotes],
    free: Vec<usize>,
    parameters: Vec<f64>,
    /// Where each parameter is among the free ones.
    all_places: Vec<Option<usize>>,
    /// For each expiry, the same for the parameters that it depends on.
    places: Vec<Vec<Option<usize>>>,
    total_weight: f64,
}

impl<'a, M: Model> Stage<'a, M> {
    fn new(
        problem: &'a Problem<'a, M>,
        variables: &'a [Variable],
        expiries: &'a [ExpiryQuotes],
        free: Vec<usize>,
        parameters: Vec<f64>,
    ) -> Self {
        let all_places: Vec<_> =
            (0..variables.len()).map(|i| free.binary_search(&i).ok()).collect();
        let places = |expiry: &ExpiryQuotes| match problem.model.columns(expiry) {
            Some(columns) => columns.iter().map(|&column| all_places[column]).collect(),
            None => all_places.clone(),
        };
        let places = expiries.iter().map(places).collect();
        let total_weight = expiries.iter().flat_map(ExpiryQuotes::vol_weights).sum();
        Self { problem, variables, expiries, free, parameters, all_places, places, total_weight }
    }

    fn solve_into(&self, solution: &mut Solution, starts: &[&[f64]], weight: f64) -> Result<()> {
        let quotes: usize = self.expiries.iter().map(|expiry| expiry.mids.len()).sum();
        let size = self.free.len();
        if quotes == 0 || (quotes < size && self.pull().is_none()) {
            return Err(Error::InsufficientData(format!(
                "too few two-sided quotes: {quotes} for {size} free parameters"
            )));
        }
        let free = || self.free.iter().map(|&i| &self.variables[i]);
        let bounds: Vec<_> = free().map(|v| (v.lower, v.upper)).collect();
        let inside = |start: &&[f64]| {
            self.free.iter().zip(&bounds).map(|(&i, b)| start[i].clamp(b.0, b.1)).collect()
        };
        let starts: Vec<Vec<f64>> = starts.iter().map(inside).collect();
        let best = match starts.first() {
            Some(start) if !self.problem.wants_minimum => {
                Minimum::near(self, &bounds, start.clone(), Convergence::Stalled)?
            }
            _ => minimise(self, &bounds, &starts, self.problem.settings)?,
        };
        show(self, &best.point);

        let wants_estimates = self.problem.wants_estimates;
        let noise =
            (wants_estimates && quotes > size).then(|| best.normal.cost / (quotes - size) as f64);
        let variances = noise.and_then(|_| inverse_diagonal(&best.normal.hessian, size));
        for (i, variable) in free().enumerate().filter(|_| wants_estimates) {
            let (value, at_bound) = (best.point[i], best.is_at_bound(i, &bounds));
            let error = noise.zip(variances.as_ref()).map(|(noise, v)| (noise * v[i]).sqrt());
            solution.estimates.push(ParameterEstimate {
                name: variable.name.to_string(),
                time: variable.time,
                value,
                standard_error: error.filter(|error| error.is_finite() && !at_bound),
                at_bound,
            });
        }
        solution.parameters = self.expand(&best.point);
        solution.cost += best.normal.cost * self.total_weight / weight;
        solution.convergence = solution.convergence.max(best.convergence);
        Ok(())
    }

    fn pull(&self) -> Option<(&[f64], f64)> {
        let weight = self.problem.settings.prior_weight;
        Some((self.problem.prior.as_deref().filter(|_| weight > 0.0)?, weight))
    }

    fn expand(&self, point: &[f64]) -> Vec<f64> {
        let mut parameters = self.parameters.clone();
        self.free.iter().zip(point).for_each(|(&i, &x)| parameters[i] = x);
        parameters
    }
}

impl<M: Model> Objective for Stage<'_, M> {
    fn evaluate(&self, point: &[f64], wanted: Derivatives) -> Result<NormalEquations> {
        let (parameters, Problem { model, settings, .. }) = (self.expand(point), self.problem);
        let part = |i: usize| {
            misfit(*model, &parameters, &self.expiries[i], settings, (wanted, self.places[i].len()))
        };
        // Summed in order, so that the thread count can't change the rounding.
        let parts: Vec<_> = match self.expiries.len() {
            1 => vec![part(0)],
            count => (0..count).into_par_iter().map(part).collect(),
        };
        let size = if wanted == Derivatives::None { 0 } else { point.len() };
        let has_hessian = wanted == Derivatives::Hessian;
        let hessian = vec![0.0; if has_hessian { size * size } else { 0 }];
        let mut normal = NormalEquations { cost: 0.0, gradient: vec![0.0; size], hessian };
        let mut add = |part: NormalEquations, places: &[Option<usize>], scale: f64| {
            normal.cost += scale * part.cost;
            let free = || places.iter().enumerate().filter_map(|(i, &place)| Some((i, place?)));
            for (i, row) in free().take(size) {
                normal.gradient[row] += scale * part.gradient[i];
                if has_hessian {
                    let (from, to) = (i * places.len(), row * size);
                    for (j, column) in free() {
                        normal.hessian[to + column] += scale * part.hessian[from + j];
                    }
                }
            }
        };
        for (part, places) in parts.into_iter().zip(&self.places) {
            add(part?, places, 1.0 / self.total_weight);
        }
        if let Some(penalty) = model.penalty(&parameters) {
            add(penalty, &self.all_places, 1.0);
        }
        if let Some((prior, weight)) = self.pull() {
            for (row, &i) in self.free.iter().enumerate() {
                let stiffness = weight / self.variables[i].scale.powi(2);
                let distance = point[row] - prior[i];
                normal.cost += stiffness * distance * distance;
                if wanted != Derivatives::None {
                    normal.gradient[row] += stiffness * distance;
                }
                if has_hessian {
                    normal.hessian[row * size + row] += stiffness;
                }
            }
        }
        require::finite("the objective", normal.cost)?;
        Ok(normal)
    }

    fn constraints(&self, point: &[f64]) -> Inequalities {
        let mut all = Inequalities::new(self.parameters.len());
        if self.free.len() == self.parameters.len() {
            self.problem.model.constraints(point, &mut all);
            return all;
        }
        self.problem.model.constraints(&self.expand(point), &mut all);
        let mut reduced = Inequalities::new(point.len());
        for (value, gradient) in all.iter() {
            reduced.push_sparse(value, self.free.iter().map(|&i| gradient[i]).enumerate());
        }
        reduced
    }

    fn negligible_cost(&self) -> f64 {
        let squares = |e: &ExpiryQuotes| -> f64 {
            e.weights.iter().zip(&e.half_spreads).map(|(weight, half)| weight * half * half).sum()
        };
        self.expiries.iter().map(squares).sum::<f64>() / self.total_weight
    }
}
