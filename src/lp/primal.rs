//! The primal simplex method, with Devex pricing and Harris's ratio test (Harris, 1973).
//!
//! It takes over when only the objective has changed, and cleans up after shifted costs.

use super::dual::MIN_WEIGHT;
use super::solve::{Run, Step};
use super::vertex::{DUAL_TOLERANCE, scatter};
use super::{BasisStatus, Constraint, Lp, Status};

const MIN_PIVOT: f64 = 1e-9;
/// Steps of length zero in a row after which pricing turns random, so that it cannot cycle.
const STALL_LIMIT: usize = 100;
/// A larger weight has drifted too far from the norm that it stands for.
const MAX_DEVEX_WEIGHT: f64 = 1e8;

impl Constraint {
    /// How far the value may move in the direction of `rate`.
    #[inline]
    fn room(&self, rate: f64) -> f64 {
        // An index spares the processor a branch that it cannot foresee.
        [
            self.value - self.bounds.lower,
            self.bounds.upper - self.value,
        ][usize::from(rate > 0.0)]
    }
}

fn side_reached(rate: f64) -> BasisStatus {
    if rate > 0.0 {
        BasisStatus::AtUpper
    } else {
        BasisStatus::AtLower
    }
}

impl Lp {
    pub(super) fn reset_devex(&mut self) {
        self.scratch.devex.clear();
        self.scratch.devex.resize(self.constraints.len(), 1.0);
        self.list_releasable();
    }

    pub(super) fn list_releasable(&mut self) {
        (self.releasable).select(&self.multipliers, |value| value.abs() > DUAL_TOLERANCE);
        self.work += self.multipliers.len() as u64;
    }

    pub(super) fn primal_step(&mut self, run: &mut Run) -> Step {
        let Some(position) = self.choose_released(run.stalls >= STALL_LIMIT) else {
            return Step::Finished;
        };
        // Whatever happens next changes its price.
        self.releasable.insert(position);
        let released = self.tight[position] as usize;
        let sign = -self.multipliers[position].signum();
        self.compute_edge(position);
        let own_room = self.constraints[released].room(sign);
        let Some((entering, length)) = self.choose_blocking(sign, own_room) else {
            if own_room.is_infinite() {
                return self.follow_ray(sign);
            }
            self.apply_change(sign * own_room);
            let constraint = &mut self.constraints[released];
            constraint.status = side_reached(sign);
            constraint.value = constraint.bounds.clamp(sign * f64::INFINITY);
            self.drift += 1;
            return Step::Moved;
        };
        self.compute_tableau_row(entering);
        let pivot = self.scratch.row.values[position];
        if pivot == 0.0
            || (!self.is_pivot_accurate(entering, position) && self.factor.update_count() > 0)
        {
            return Step::Inaccurate;
        }
        run.stalls = if length > 0.0 { 0 } else { run.stalls + 1 };
        self.apply_change(sign * length);
        let weight = self.edge_weight(entering) / (pivot * pivot);
        let constraint = &mut self.constraints[released];
        constraint.value += sign * length;
        constraint.weight = weight.max(MIN_WEIGHT);
        self.update_devex(entering, position);
        self.exchange(entering, side_reached(sign * pivot), position);
        self.releasable.revise(&self.scratch.row.pattern, |at| {
            self.multipliers[at].abs() > DUAL_TOLERANCE
        });
        if self.scratch.devex[entering] > MAX_DEVEX_WEIGHT {
            self.reset_devex();
        }
        Step::Moved
    }

    /// The position of the tight constraint whose release pays most.
    fn choose_released(&mut self, at_random: bool) -> Option<usize> {
        self.releasable.best(|position| {
            let index = self.tight[position] as usize;
            let gain = self.constraints[index].dual_violation(self.multipliers[position]);
            (gain > DUAL_TOLERANCE).then(|| match at_random {
                true => scatter(index, self.iterations),
                false => gain * gain / self.scratch.devex[index],
            })
        })
    }

    /// The basic constraint that stops the move before `own_room`, and the length of the move.
    fn choose_blocking(&mut self, sign: f64, own_room: f64) -> Option<(usize, f64)> {
        let mut limit = f64::INFINITY;
        // Those beyond the limit so far are beyond the final one.
        let near = self
            .scratch
            .change
            .filter_into(&mut self.scratch.blocking, |index, change| {
                let constraint = &self.constraints[index];
                let (room, rate) = (constraint.room(sign * change), change.abs());
                let may_block = (rate > MIN_PIVOT) & constraint.is_basic();
                let loose_room = room + 0.5 * f64::from(constraint.tolerance);
                let is_near = may_block & (room <= limit * rate);
                if may_block & (loose_room < limit * rate) {
                    limit = loose_room.max(0.0) / rate;
                }
                is_near
            });
        if own_room <= limit {
            return None;
        }
        let (mut best, mut largest) = (None, MIN_PIVOT);
        for entry in near {
            let room = self.constraints[entry.index()].room(sign * entry.value);
            let (length, rate) = (room.max(0.0) / entry.value.abs(), entry.value.abs());
            if rate > largest && length <= limit {
                (best, largest) = (Some((entry.index(), length)), rate);
            }
        }
        best
    }

    fn update_devex(&mut self, entering: usize, position: usize) {
        let (row, devex) = (&self.scratch.row, &mut self.scratch.devex);
        let pivot = row.values[position];
        let reference = devex[self.tight[position] as usize] / (pivot * pivot);
        row.for_each(|at, value| {
            let weight = &mut devex[self.tight[at] as usize];
            *weight = weight.max(value * value * reference);
        });
        devex[entering] = reference.max(1.0);
    }

    fn follow_ray(&mut self, sign: f64) -> Step {
        if self.factor.update_count() > 0 {
            return Step::Inaccurate;
        }
        for (column, entry) in self.ray.iter_mut().enumerate() {
            *entry = sign * self.scratch.change.values[column] * self.units[column];
        }
        Step::Ended(Status::Unbounded)
    }
}
