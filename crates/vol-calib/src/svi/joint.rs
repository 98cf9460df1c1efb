//! All SVI smiles at once, with arbitrage as a penalty.
//!
//! Where two expiries' own best smiles cross, this decides how much each gives way. Fitting them in
//! turn would let one smile's unquoted wing dictate to all the others.

use vol_core::Result;
use vol_math::dual::Dual;
use vol_math::marquardt::NormalEquations;

use super::scan::{gap, offsets};
use super::shape::{Coordinates, Shape};
use super::slice::{Domain, set_smile};
use crate::engine::{ExpiryQuotes, Model, Output, Values, Variable};

/// Penalties apply this far inside the conditions, since they are soft and sampled at nodes.
const DENSITY_CUSHION: f64 = 0.005;
const CALENDAR_CUSHION: f64 = 1e-4;
/// Nodes reach 200 total vols.
const NODES: usize = 20;
/// More nodes for the density move with the bend, out to 18 σ.
const BEND_NODES: usize = 12;

/// The parameters are five per expiry.
pub(super) struct JointModel<'a> {
    pub coordinates: Coordinates,
    pub expiries: &'a [ExpiryQuotes],
    pub domains: Vec<Domain>,
    /// A fixed smile after the last expiry.
    pub ceiling: Option<Shape>,
    /// The error in vol that is as bad as a unit breach of a condition at one node.
    pub stiffness: f64,
}

impl Model for JointModel<'_> {
    const OUTPUT: Output = Output::TotalVariance;

    fn variables(&self) -> Vec<Variable> {
        self.domains.iter().flat_map(|domain| domain.variables(self.coordinates)).collect()
    }

    fn columns(&self, expiry: &ExpiryQuotes) -> Option<Vec<usize>> {
        let first = 5 * expiry.place_in(self.expiries);
        Some((first..first + 5).collect())
    }

    fn evaluate(&self, x: &[f64], expiry: &ExpiryQuotes, values: &mut Values) -> Result<()> {
        set_smile(
            self.coordinates,
            x.as_chunks().0[expiry.place_in(self.expiries)],
            expiry,
            values,
        );
        Ok(())
    }

    fn penalty(&self, x: &[f64]) -> Option<NormalEquations> {
        let mut penalty = NormalEquations::new(x.len());
        let dual = |&x: &[f64; 5]| self.coordinates.shape(Dual::variables(x));
        let mut duals: Vec<Shape<Dual<5>>> = x.as_chunks().0.iter().map(dual).collect();
        duals.extend(self.ceiling.map(|ceiling| ceiling.map(Dual::from)));
        let weight = self.stiffness.powi(2) / self.domains.len() as f64;
        for (i, (domain, dual)) in self.domains.iter().zip(&duals).enumerate() {
            // A value, and its gradients in this expiry's parameters and the next's.
            let mut charge = |value: f64, gradients: &[[f64; 5]]| {
                if !(value >= 0.0) {
                    let entries = || (5 * i..x.len()).zip(gradients.as_flattened());
                    penalty.cost += weight * value * value;
                    for (row, slope) in entries() {
                        penalty.gradient[row] += weight * slope * value;
                        for (column, other) in entries() {
                            penalty.hessian[row * x.len() + column] += weight * slope * other;
                        }
                    }
                }
            };
            domain.validity(dual).iter().for_each(|room| charge(room.value, &[room.gradient]));
            let shape = dual.map(|number| number.value);
            let strikes = offsets(NODES).iter().map(|z| domain.theta.sqrt() * z);
            let near_money = strikes.clone().map(|k| (k, 0.0));
            let near_bend = offsets(BEND_NODES).iter().map(|&z| (shape.m + shape.sigma * z, z));
            for (node, (k, z)) in near_money.chain(near_bend).enumerate() {
                if !(shape.durrleman_g(k) >= DENSITY_CUSHION) {
                    let moves = node > 2 * NODES;
                    let g =
                        dual.durrleman_g(if moves { dual.m + dual.sigma * z } else { k.into() });
                    charge(g.value - DENSITY_CUSHION, &[g.gradient]);
                }
            }
            let Some(next) = duals.get(i + 1) else { continue };
            let mut order = |earlier: Dual<5>, later: Dual<5>| {
                let [from, to] = Dual::variables([earlier.value, later.value]);
                let Dual { value, gradient } = gap(from, to);
                let gradients = [(earlier * gradient[0]).gradient, (later * gradient[1]).gradient];
                charge(value - CALENDAR_CUSHION, &gradients);
            };
            order(dual.put, next.put);
            order(dual.call, next.call);
            let later = next.map(|number| number.value);
            for k in
                strikes.filter(|&k| gap(shape.variance(k), later.variance(k)) < CALENDAR_CUSHION)
            {
                order(dual.variance(k.into()), next.variance(k.into()));
            }
        }
        Some(penalty)
    }
}
