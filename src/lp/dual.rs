//! The dual simplex method, with steepest-edge pricing (Forrest and Goldfarb, 1992) and a
//! bound-flipping ratio test with Harris's tolerances (Koberstein, 2005).

use super::factor::Kind;
use super::solve::{Run, Step};
use super::vector::sparse_dot;
use super::vertex::{DUAL_TOLERANCE, FAR, scatter};
use super::{BasisStatus, Lp, Status};

/// Smaller tableau entries are no pivots, unless nothing else helps.
const LEAST_PIVOT: f64 = 1e-9;
const LAST_RESORT_PIVOT: f64 = 1e-12;
/// A long step is shortened if its pivot is below this share of one that it passed.
const PIVOT_SHARE: f64 = 0.02;
const LEAST_WEIGHT: f64 = 1e-4;
/// Steps of length zero after which the costs are perturbed.
const STALL_LIMIT: usize = 20;
const PERTURBATION: f64 = 2e-7;
/// A violation up to this size that can be neither removed nor proven is accepted.
const EXCUSABLE_VIOLATION: f64 = 1e-6;

/// The dual step at which the multiplier of a tight constraint changes sign.
#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    position: usize,
    ratio: f64,
    /// The step at which the wrong sign exceeds the tolerance.
    loose_ratio: f64,
    pivot: f64,
    /// How much of the violation goes away if the constraint moves to its other bound.
    relief: f64,
}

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
        let mut leaving = self.choose_leaving(sign, excess, LEAST_PIVOT);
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
        if run.steps as f64 > tune!(DEVEX, 0.0) {
            self.move_and_reweigh(entering, position, length);
        } else {
            self.move_and_estimate(entering, position, length);
        }
        let multiplier = self.multipliers[position];
        if multiplier * pivot * sign < 0.0 {
            // Harris's test let a wrong sign through: a step backwards could cycle.
            self.shift_multiplier(position, -multiplier);
        }
        self.exchange(entering, status, position);
        run.stalls += usize::from(multiplier.abs() <= DUAL_TOLERANCE);
        if run.stalls >= tune!(STALL, STALL_LIMIT as f64) as usize {
            run.stalls = 0;
            self.perturb();
        }
        Step::Moved
    }

    /// The violated constraint with the steepest edge. Leaves its tableau row in `scratch.row`.
    fn choose_entering(&mut self) -> Option<usize> {
        let mut second_thoughts = tune!(THOUGHTS, 2.0) as usize;
        loop {
            let (mut best, mut best_score) = (None, 0.0);
            self.suspects.retain(|index| {
                let constraint = &self.constraints[index];
                let violation = constraint.violation();
                let is_violated = violation > f64::from(constraint.tolerance);
                if is_violated && violation * violation >= best_score * constraint.weight {
                    (best, best_score) = (Some(index), violation * violation / constraint.weight);
                }
                is_violated
            });
            let entering = best?;
            self.compute_tableau_row(entering);
            let weight = self.edge_weight(entering, &self.scratch.row);
            let believed = &mut self.constraints[entering].weight;
            let was_overrated = *believed < 0.25 * weight;
            *believed = weight.max(LEAST_WEIGHT);
            if !was_overrated || second_thoughts == 0 {
                return best;
            }
            second_thoughts -= 1;
        }
    }

    fn collect_breakpoints(&mut self, sign: f64, least_pivot: f64) {
        let breakpoints = &mut self.scratch.breakpoints;
        breakpoints.clear();
        self.scratch.row.for_each(|position, value| {
            let constraint = &self.constraints[self.tight[position] as usize];
            let inward = match constraint.status {
                BasisStatus::Free => (sign * value).signum(),
                _ => constraint.inward(),
            };
            let pivot = sign * value * inward;
            let width = constraint.bounds.upper - constraint.bounds.lower;
            if pivot > least_pivot && width > 0.0 {
                let (room, inverse) = (self.multipliers[position] * inward, pivot.recip());
                let reach = if width < FAR { width } else { f64::INFINITY };
                breakpoints.push(Breakpoint {
                    position,
                    ratio: room * inverse,
                    loose_ratio: (room + 0.5 * DUAL_TOLERANCE).max(0.0) * inverse,
                    pivot,
                    relief: pivot * reach,
                });
            }
        });
        self.work += 4 * breakpoints.len() as u64;
    }

    /// The ratio test. Passes groups of breakpoints while flipping them leaves some of the
    /// violation, and lists those in `scratch.flips`. None if the dual is unbounded.
    fn choose_leaving(&mut self, sign: f64, mut violation: f64, least_pivot: f64) -> Option<usize> {
        self.collect_breakpoints(sign, least_pivot);
        let (breakpoints, flips) = (&mut self.scratch.breakpoints, &mut self.scratch.flips);
        flips.clear();
        // The last group with a sound pivot, and how many flips come before it.
        let (mut choice, mut largest_pivot) = (None, 0.0);
        while !breakpoints.is_empty() {
            let ratios = breakpoints.iter().map(|point| point.loose_ratio);
            let limit = ratios.fold(f64::INFINITY, |a, b| if b < a { b } else { a });
            let (passed, mut position, mut pivot) = (flips.len(), 0, 0.0);
            breakpoints.retain(|point| {
                if point.ratio > limit {
                    return true;
                }
                violation -= point.relief;
                flips.push(point.position);
                if point.pivot > pivot {
                    (position, pivot) = (point.position, point.pivot);
                }
                false
            });
            if pivot >= PIVOT_SHARE * largest_pivot {
                choice = Some((position, passed));
                largest_pivot = pivot.max(largest_pivot).min(1.0);
            }
            if violation <= 0.0 {
                let (position, passed) = choice?;
                flips.truncate(passed);
                return Some(position);
            }
        }
        None
    }

    fn flip_bounds(&mut self) {
        if self.scratch.flips.is_empty() {
            return;
        }
        self.scratch.direction.reset(self.costs.len());
        for &position in &self.scratch.flips {
            let constraint = &mut self.constraints[self.tight[position] as usize];
            let before = constraint.value;
            (constraint.status, constraint.value) = match constraint.status {
                BasisStatus::AtLower => (BasisStatus::AtUpper, constraint.bounds.upper),
                _ => (BasisStatus::AtLower, constraint.bounds.lower),
            };
            (self.scratch.direction).add(position, constraint.value - before);
        }
        self.compute_change();
        self.apply_change(1.0);
    }

    /// Moves `length` along the edge in `scratch.change`, and updates the steepest-edge weights.
    fn move_and_reweigh(&mut self, entering: usize, position: usize, length: f64) {
        self.compute_edge_products();
        let column_count = self.costs.len();
        let products = &self.scratch.products[..];
        let inverse_pivot = self.scratch.row.values[position].recip();
        let weight = self.constraints[entering].weight;
        self.scratch.change.for_each(|index, change| {
            let constraint = &mut self.constraints[index];
            if !constraint.is_basic() || change == 0.0 {
                return;
            }
            constraint.value += length * change;
            self.suspects.insert_if(index, constraint.is_violated());
            let (product, least) = match index.checked_sub(column_count) {
                None => (products[index], LEAST_WEIGHT),
                Some(row) => (sparse_dot(self.matrix.scaled_row(row), products), 1.0),
            };
            let ratio = change * inverse_pivot;
            let updated = constraint.weight + ratio * (ratio * weight - 2.0 * product);
            constraint.weight = if updated > least { updated } else { least };
        });
        let leaving = &mut self.constraints[self.tight[position] as usize];
        leaving.value += length;
        leaving.weight = (weight * inverse_pivot * inverse_pivot).max(LEAST_WEIGHT);
    }

    /// The same with Devex's estimates of the weights, which saves a solve.
    fn move_and_estimate(&mut self, entering: usize, position: usize, length: f64) {
        let weight = self.constraints[entering].weight / self.scratch.row.values[position].powi(2);
        self.scratch.change.for_each(|index, change| {
            let constraint = &mut self.constraints[index];
            if constraint.is_basic() {
                constraint.value += length * change;
                let estimate = weight * change * change;
                if estimate > constraint.weight {
                    constraint.weight = estimate;
                }
                self.suspects.insert_if(index, constraint.is_violated());
            }
        });
        let leaving = &mut self.constraints[self.tight[position] as usize];
        leaving.value += length;
        leaving.weight = weight.max(LEAST_WEIGHT);
    }

    /// The point whose product with a normal is that constraint's dual edge times the entering one.
    fn compute_edge_products(&mut self) {
        let column_count = self.costs.len();
        let (direction, products) = (&mut self.scratch.direction, &mut self.scratch.products);
        direction.reset(column_count);
        self.scratch.row.for_each(|position, value| {
            if self.tight[position] as usize >= column_count {
                direction.add(position, value);
            }
        });
        self.factor.solve_transposed(direction, Kind::Products);
        products.clear();
        products.resize(column_count, 0.0);
        direction.for_each(|step, value| products[self.factor.variable_at(step)] = value);
    }
}
