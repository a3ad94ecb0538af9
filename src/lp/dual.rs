//! The dual simplex method, with steepest-edge pricing (Forrest and Goldfarb, 1992) or, in short
//! solves, its Devex estimate.

use super::factor::Kind;
use super::solve::{Run, Step};
use super::vector::sparse_dot;
use super::vertex::{DUAL_TOLERANCE, scatter};
use super::{BasisStatus, Lp, Status};

/// Smaller tableau entries are no pivots, unless nothing else helps.
const MIN_PIVOT: f64 = 1e-9;
const LAST_RESORT_PIVOT: f64 = 1e-12;
pub(super) const MIN_WEIGHT: f64 = 1e-4;
/// How often a choice is made again because its weight turned out far larger than believed.
const SECOND_THOUGHTS: usize = 2;
/// Steps of length zero after which the costs are perturbed.
const STALL_LIMIT: usize = 20;
const PERTURBATION: f64 = 2e-7;
/// Finding an entry in a row takes as long as passing this many.
const SEARCH_COST: usize = 16;
/// A violation up to this size that can be neither removed nor proven is accepted.
const EXCUSABLE_VIOLATION: f64 = 1e-6;

impl Lp {
    /// Shifts the costs so that every multiplier has its proper sign.
    pub(super) fn shift_to_dual_feasibility(&mut self) {
        for position in 0..self.tight.len() {
            let constraint = self.constraints[self.tight[position] as usize];
            let multiplier = self.multipliers[position];
            if constraint.dual_violation(multiplier) > DUAL_TOLERANCE {
                let margin = self.perturbation(position) * constraint.inward();
                self.shift_multiplier(position, margin - multiplier);
            }
        }
    }

    fn perturbation(&self, position: usize) -> f64 {
        PERTURBATION * (1.0 + scatter(position, self.iterations))
    }

    /// Breaks the ties among multipliers that are zero.
    fn perturb(&mut self) {
        for position in 0..self.tight.len() {
            let constraint = self.constraints[self.tight[position] as usize];
            if self.multipliers[position].abs() < PERTURBATION && !constraint.bounds.is_point() {
                self.shift_multiplier(position, self.perturbation(position) * constraint.inward());
            }
        }
    }

    pub(super) fn dual_step(&mut self, run: &mut Run) -> Step {
        let Some(entering) = self.choose_entering() else {
            return Step::Finished;
        };
        let constraint = self.constraints[entering];
        let (sign, status, target) = if constraint.value < constraint.bounds.lower {
            (1.0, BasisStatus::AtLower, constraint.bounds.lower)
        } else {
            (-1.0, BasisStatus::AtUpper, constraint.bounds.upper)
        };
        let excess = constraint.violation() - f64::from(constraint.tolerance);
        let mut leaving = self.choose_leaving(sign, excess, MIN_PIVOT);
        if leaving.is_none() {
            if self.prove_infeasible(entering, sign) {
                return Step::Ended(Status::Infeasible);
            }
            if self.factor.update_count() > 0 {
                return Step::Inaccurate;
            }
            if excess > EXCUSABLE_VIOLATION {
                leaving = self.choose_leaving(sign, excess, LAST_RESORT_PIVOT);
            }
        }
        let Some(position) = leaving else {
            run.has_unproven_violation |= excess > EXCUSABLE_VIOLATION;
            self.constraints[entering].tolerance = 2.0 * constraint.violation() as f32;
            return Step::Moved;
        };
        self.flip_bounds();
        self.compute_edge(position);
        if !self.is_pivot_accurate(entering, position) && self.factor.update_count() > 0 {
            return Step::Inaccurate;
        }
        let pivot = self.scratch.row.values[position];
        let length = (target - self.constraints[entering].value) / pivot;
        if run.steps <= run.devex_steps {
            self.move_with_devex(entering, position, length);
        } else {
            self.move_and_reweigh(entering, position, length);
        }
        let multiplier = self.multipliers[position];
        if multiplier * pivot * sign < 0.0 {
            // Harris's test let a wrong sign through: a step backwards could cycle.
            self.shift_multiplier(position, -multiplier);
        }
        self.exchange(entering, status, position);
        run.stalls += usize::from(multiplier.abs() <= DUAL_TOLERANCE);
        if run.stalls >= STALL_LIMIT && self.work() >= run.next_perturbation {
            run.stalls = 0;
            run.next_perturbation = self.work_after_pass(self.tight.len());
            self.perturb();
        }
        Step::Moved
    }

    /// The violated constraint with the steepest edge. Leaves its tableau row in `scratch.row`.
    fn choose_entering(&mut self) -> Option<usize> {
        let mut second_thoughts = SECOND_THOUGHTS;
        loop {
            let entering = self.suspects.best(|at| self.constraints[at].price())?;
            // Whatever happens next changes its price.
            self.suspects.insert(entering);
            self.compute_tableau_row(entering);
            let weight = self.edge_weight(entering);
            let believed = &mut self.constraints[entering].weight;
            let was_overrated = *believed < 0.25 * weight;
            *believed = weight.max(MIN_WEIGHT);
            if !was_overrated || second_thoughts == 0 {
                return Some(entering);
            }
            second_thoughts -= 1;
        }
    }

    fn flip_bounds(&mut self) {
        if self.scratch.flips.is_empty() {
            return;
        }
        self.scratch.direction.reset(self.factor.slot_count());
        for &position in &self.scratch.flips {
            let constraint = &mut self.constraints[self.tight[position] as usize];
            let before = constraint.value;
            (constraint.status, constraint.value) = match constraint.status {
                BasisStatus::AtLower => (BasisStatus::AtUpper, constraint.bounds.upper),
                _ => (BasisStatus::AtLower, constraint.bounds.lower),
            };
            (self.scratch.direction).add(self.factor.slot_of(position), constraint.value - before);
        }
        self.compute_change();
        self.apply_change(1.0);
    }

    /// Moves `length` along the edge in `scratch.change`, and estimates the new weights without the
    /// products of the edges (Harris, 1973).
    fn move_with_devex(&mut self, entering: usize, position: usize, length: f64) {
        let weight = self.constraints[entering].weight / self.scratch.row.values[position].powi(2);
        let changes = &self.scratch.change;
        self.suspects.revise(&changes.pattern, |index| {
            let (constraint, change) = (&mut self.constraints[index], changes.values[index]);
            if !constraint.is_basic() {
                return false;
            }
            constraint.value += length * change;
            let estimate = change * change * weight;
            constraint.weight = if estimate > constraint.weight {
                estimate
            } else {
                constraint.weight
            };
            constraint.is_violated()
        });
        let leaving = &mut self.constraints[self.tight[position] as usize];
        leaving.value += length;
        leaving.weight = weight.max(MIN_WEIGHT);
    }

    /// Moves `length` along the edge in `scratch.change`, and updates the steepest-edge weights.
    fn move_and_reweigh(&mut self, entering: usize, position: usize, length: f64) {
        self.compute_edge_products();
        let column_count = self.costs.len();
        let (changes, products) = (&self.scratch.change, &self.scratch.products);
        let long_row = SEARCH_COST * products.pattern.len();
        let inverse_pivot = self.scratch.row.values[position].recip();
        let weight = self.constraints[entering].weight;
        self.suspects.revise(&changes.pattern, |index| {
            let (constraint, change) = (&mut self.constraints[index], changes.values[index]);
            if !constraint.is_basic() {
                return false;
            }
            constraint.value += length * change;
            let row = index.checked_sub(column_count);
            let (product, least) = match row.map(|row| self.matrix.scaled_row(row)) {
                None => (products.values[index], MIN_WEIGHT),
                Some(row) if row.len() > long_row => (products.dot_by_search(row), 1.0),
                Some(row) => (sparse_dot(row, &products.values), 1.0),
            };
            let ratio = change * inverse_pivot;
            let updated = constraint.weight + ratio * (ratio * weight - 2.0 * product);
            constraint.weight = if updated > least { updated } else { least };
            constraint.is_violated()
        });
        let leaving = &mut self.constraints[self.tight[position] as usize];
        leaving.value += length;
        leaving.weight = (weight * inverse_pivot * inverse_pivot).max(MIN_WEIGHT);
    }

    /// The point whose product with a normal is that constraint's dual edge times the entering one.
    fn compute_edge_products(&mut self) {
        let column_count = self.costs.len();
        let (direction, products) = (&mut self.scratch.direction, &mut self.scratch.products);
        direction.reset(self.factor.slot_count());
        for entry in &self.scratch.dual_edge[..self.scratch.dual_edge_length] {
            direction.add(self.factor.slot_of(entry.index()), entry.value);
        }
        self.factor.solve_transposed(direction, Kind::Products);
        products.reset(column_count);
        direction.for_each(|step, value| products.add(self.factor.variable_at(step), value));
    }
}
