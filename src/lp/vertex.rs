//! The present vertex: its values and multipliers, and the steps that both simplex methods share.

use super::factor::Kind;
use super::vector::sparse_dot;
use super::{BasisStatus, Constraint, Lp};
use crate::numeric::Interval;

/// The violation that is accepted, in scaled units.
const PRIMAL_TOLERANCE: f64 = 1e-9;
/// The same in the caller's units, for constraints whose unit is large.
const UNSCALED_TOLERANCE: f64 = 1e-8;
const MIN_TOLERANCE: f64 = 1e-11;
/// The share of a value's terms that is put down to rounding.
const RELATIVE_NOISE: f64 = 2e-14;
/// The wrong sign that is accepted in a multiplier.
pub const DUAL_TOLERANCE: f64 = 1e-9;
/// A vertex at a bound this far away would lose too many digits.
pub const FAR: f64 = 1e9;

/// With more than one moving column for this many constraints, a change is treated as dense.
const DENSE_SHARE: usize = 16;
/// Starting on a row or a column takes as long as this many of its entries.
const LINE_COST: usize = 4;
/// A smaller change of a constraint is what rounding leaves of terms that cancel.
const CANCELLED: f64 = 1e-14;
/// The work of a pivot beside its entries: a constant, and the summaries of its patterns.
const PIVOT_WORK: u64 = 50;
const CONSTRAINTS_PER_WORK: u64 = 64;
/// If a pivot's two values differ by more than this share, the factors have lost too many digits.
const PIVOT_ERROR: f64 = 1e-7;

impl Constraint {
    /// The sign that a tight constraint's multiplier should have; zero if it is at no bound.
    #[inline]
    pub(super) fn inward(&self) -> f64 {
        const SIGNS: [f64; 4] = [0.0, 1.0, -1.0, 0.0];
        SIGNS[self.status as usize]
    }

    /// How much the objective falls for each unit by which this tight constraint is released.
    #[inline]
    pub(super) fn dual_violation(&self, multiplier: f64) -> f64 {
        if self.bounds.is_point() {
            0.0
        } else if self.status == BasisStatus::Free {
            multiplier.abs()
        } else {
            -multiplier * self.inward()
        }
    }

    /// Gives a tight constraint a status that its bounds allow and, if possible, that suits its
    /// multiplier. Returns the value that goes with it.
    #[inline]
    fn settle(&mut self, multiplier: f64) -> f64 {
        let Interval { lower, upper } = self.bounds;
        let (near_lower, near_upper) = (lower > -FAR, upper < FAR);
        self.status = match self.status {
            _ if multiplier > DUAL_TOLERANCE && near_lower => BasisStatus::AtLower,
            _ if multiplier < -DUAL_TOLERANCE && near_upper => BasisStatus::AtUpper,
            BasisStatus::AtLower if lower.is_finite() => BasisStatus::AtLower,
            BasisStatus::AtUpper if upper.is_finite() => BasisStatus::AtUpper,
            _ if near_lower && lower.abs() <= upper.abs() => BasisStatus::AtLower,
            _ if near_upper => BasisStatus::AtUpper,
            _ if near_lower => BasisStatus::AtLower,
            _ => BasisStatus::Free,
        };
        match self.status {
            BasisStatus::AtLower => lower,
            BasisStatus::AtUpper => upper,
            _ => 0.0,
        }
    }

    #[inline]
    fn set_value(&mut self, value: f64, term_sizes: f64, unit: f64) {
        let tolerance = (UNSCALED_TOLERANCE / unit).clamp(MIN_TOLERANCE, PRIMAL_TOLERANCE);
        self.value = value;
        self.tolerance = (tolerance + RELATIVE_NOISE * term_sizes) as f32;
    }
}

impl Lp {
    /// Brings the scaling, the factors and the multipliers up to date.
    pub(super) fn refresh_multipliers(&mut self) {
        if !self.fresh.scaling {
            self.rescale();
        }
        if !self.fresh.costs {
            self.scale_costs();
        }
        if !self.fresh.factor {
            self.refactor(usize::MAX);
        }
        if !self.fresh.multipliers {
            self.compute_multipliers();
        }
    }

    /// Rows that elimination has not reached within `work_limit` become basic.
    pub(super) fn refactor(&mut self, work_limit: usize) {
        let size = self.column_count();
        self.tight.clear();
        for (index, constraint) in self.constraints.iter().enumerate() {
            if !constraint.is_basic() {
                self.tight.push(index as u32);
            }
        }
        let before = &mut self.scratch.numbering;
        before.clone_from(&self.tight);
        self.factor
            .rebuild(&self.matrix, size, &mut self.tight, work_limit);
        let is_tight = |&index: &u32| !self.constraints[index as usize].is_basic();
        if before.len() != size || !self.tight.iter().all(is_tight) {
            self.adopt_repaired_basis();
        }
        self.fresh.factor = true;
    }

    fn adopt_repaired_basis(&mut self) {
        let mut is_tight = std::mem::take(&mut self.scratch.numbering);
        is_tight.clear();
        is_tight.resize(self.constraints.len(), 0);
        for &index in &self.tight {
            is_tight[index as usize] = 1;
        }
        for (constraint, &is_tight) in self.constraints.iter_mut().zip(&is_tight) {
            if is_tight == 0 {
                constraint.status = BasisStatus::Basic;
            } else if constraint.is_basic() {
                constraint.status = BasisStatus::Free;
            }
        }
        self.scratch.numbering = is_tight;
    }

    fn compute_multipliers(&mut self) {
        let vector = &mut self.scratch.row;
        vector.reset(self.factor.slot_count());
        for (column, &cost) in self.working_costs.iter().enumerate() {
            if cost != 0.0 {
                vector.add(self.factor.step_of(column), cost);
            }
        }
        self.factor.solve(vector);
        self.multipliers
            .copy_from_slice(&vector.values[..self.costs.len()]);
        self.fresh.multipliers = true;
    }

    /// Puts each tight constraint at a bound and brings all values up to date. With `may_flip`, it
    /// is the bound that the multiplier asks for.
    pub(super) fn refresh_values(&mut self, may_flip: bool) {
        for (&index, &multiplier) in self.tight.iter().zip(&self.multipliers) {
            let constraint = &mut self.constraints[index as usize];
            let value = constraint.settle(if may_flip { multiplier } else { 0.0 });
            self.fresh.values &= constraint.value == value;
            constraint.value = value;
        }
        if !self.fresh.values {
            self.compute_values();
        }
        self.suspects
            .select(&self.constraints, Constraint::is_violated);
        self.work += self.constraints.len() as u64;
    }

    fn compute_values(&mut self) {
        let vector = &mut self.scratch.direction;
        vector.reset(self.factor.slot_count());
        for (position, &index) in self.tight.iter().enumerate() {
            let value = self.constraints[index as usize].value;
            if value != 0.0 {
                vector.add(self.factor.slot_of(position), value);
            }
        }
        self.factor.solve_transposed(vector, Kind::Full);
        for (column, constraint) in self.constraints[..self.costs.len()].iter_mut().enumerate() {
            let value = match constraint.status {
                BasisStatus::Basic => vector.values[self.factor.step_of(column)],
                _ => constraint.value,
            };
            constraint.set_value(value, value.abs(), self.units[column]);
        }
        for row in 0..self.row_count() {
            self.compute_activity(row);
        }
        self.fresh.values = true;
        self.drift = 0;
    }

    /// A tight row keeps the value of its bound.
    #[inline]
    pub(super) fn compute_activity(&mut self, row: usize) {
        let index = self.column_count() + row;
        let constraint = &self.constraints[index];
        let (mut value, mut sizes) = (constraint.value, constraint.value.abs());
        if constraint.is_basic() {
            let entries = self.matrix.scaled_row(row);
            (value, sizes) = (0.0, 0.0);
            for entry in entries {
                let term = entry.value * self.constraints[entry.index()].value;
                value += term;
                sizes += term.abs();
            }
            self.work += entries.len() as u64;
        }
        self.constraints[index].set_value(value, sizes, self.units[index]);
    }

    /// Writes a constraint in terms of the tight ones, into `scratch.row`.
    pub(super) fn compute_tableau_row(&mut self, index: usize) {
        let vector = &mut self.scratch.row;
        vector.reset(self.factor.slot_count());
        match index.checked_sub(self.costs.len()) {
            None => vector.add(self.factor.step_of(index), 1.0),
            Some(row) => {
                for entry in self.matrix.scaled_row(row) {
                    vector.add(self.factor.step_of(entry.index()), entry.value);
                }
            }
        }
        self.factor.solve_entering(vector);
    }

    /// Finds what raising the tight constraint at `position` by one does, into `scratch.change`.
    pub(super) fn compute_edge(&mut self, position: usize) {
        self.factor
            .solve_edge(position, &mut self.scratch.direction);
        self.spread_direction();
    }

    /// Turns the moves of tight constraints in `scratch.direction` into `scratch.change`.
    pub(super) fn compute_change(&mut self) {
        self.factor
            .solve_transposed(&mut self.scratch.direction, Kind::Flips);
        self.spread_direction();
    }

    /// What the move of the columns in `scratch.direction` does to each constraint.
    fn spread_direction(&mut self) {
        self.scratch.change.reset(self.constraints.len());
        let moving = self.scratch.direction.pattern.len();
        let column_length = self.matrix.entry_count() / self.costs.len().max(1);
        if moving * (column_length + LINE_COST) > self.cost_of_slack_rows() {
            self.spread_by_rows();
        } else {
            self.spread_by_columns(DENSE_SHARE * moving > self.constraints.len());
        }
    }

    /// In entries visited, going by the last factorisation.
    fn cost_of_slack_rows(&self) -> usize {
        let entries = (self.matrix.entry_count()).saturating_sub(self.factor.row_entry_count());
        let rows = self.row_count().saturating_sub(self.factor.row_count());
        self.row_count() + entries + LINE_COST * rows
    }

    fn spread_by_columns(&mut self, is_dense: bool) {
        let change = &mut self.scratch.change;
        self.scratch.direction.for_each(|step, value| {
            let column = self.factor.variable_at(step);
            let entries = self.matrix.scaled_column(column);
            if is_dense {
                change.values[column] = value;
                change.add_multiple_unmarked(value, entries);
            } else {
                change.add(column, value);
                change.add_multiple(value, entries);
            }
            self.work += 2 * entries.len() as u64 + 2;
        });
        if is_dense {
            change.rebuild_pattern(CANCELLED);
        } else {
            change.drop_noise(CANCELLED);
        }
    }

    /// Skips the tight rows, whose moves are known.
    fn spread_by_rows(&mut self) {
        let (columns, rows) = self.scratch.change.values.split_at_mut(self.costs.len());
        for (column, change) in columns.iter_mut().enumerate() {
            *change = self.scratch.direction.values[self.factor.step_of(column)];
        }
        let constraints = &self.constraints[columns.len()..];
        for (row, (change, constraint)) in rows.iter_mut().zip(constraints).enumerate() {
            if constraint.is_basic() {
                let entries = self.matrix.scaled_row(row);
                *change = sparse_dot(entries, columns);
                self.work += entries.len() as u64 + 2;
            }
        }
        self.work += self.constraints.len() as u64;
        self.scratch.change.rebuild_pattern(CANCELLED);
    }

    /// Moves the basic constraints by `length` times `scratch.change`.
    pub(super) fn apply_change(&mut self, length: f64) {
        let change = &self.scratch.change;
        self.suspects.revise(&change.pattern, |index| {
            let constraint = &mut self.constraints[index];
            if constraint.is_basic() {
                constraint.value += length * change.values[index];
            }
            constraint.is_violated()
        });
    }

    /// True if the pivot came out the same from its row and from its column.
    pub(super) fn is_pivot_accurate(&self, entering: usize, position: usize) -> bool {
        let by_row = self.scratch.row.values[position];
        let by_column = self.scratch.change.values[entering];
        (by_row - by_column).abs() <= PIVOT_ERROR * by_row.abs()
    }

    /// Makes `entering` tight in place of the constraint at `position`, once the values have
    /// moved. `scratch.row` must hold its tableau row.
    pub(super) fn exchange(&mut self, entering: usize, status: BasisStatus, position: usize) {
        let row = &self.scratch.row;
        let step = self.multipliers[position] / row.values[position];
        if step != 0.0 {
            row.for_each(|at, value| self.multipliers[at] -= step * value);
        }
        self.multipliers[position] = step;
        let leaving = std::mem::replace(&mut self.tight[position], entering as u32) as usize;
        self.constraints[leaving].status = BasisStatus::Basic;
        self.suspects.insert(leaving);
        self.suspects.insert(entering);
        let constraint = &mut self.constraints[entering];
        constraint.status = status;
        constraint.value = match status {
            BasisStatus::AtLower => constraint.bounds.lower,
            _ => constraint.bounds.upper,
        };
        self.factor.update(position, row.values[position]);
        self.iterations += 1;
        self.drift += 1;
        self.work += PIVOT_WORK + self.constraints.len() as u64 / CONSTRAINTS_PER_WORK;
    }

    /// Changes the working costs so that one multiplier grows by `amount`.
    pub(super) fn shift_multiplier(&mut self, position: usize, amount: f64) {
        let index = self.tight[position] as usize;
        match index.checked_sub(self.costs.len()) {
            None => self.working_costs[index] += amount,
            Some(row) => {
                for entry in self.matrix.scaled_row(row) {
                    self.working_costs[entry.index()] += amount * entry.value;
                }
            }
        }
        self.multipliers[position] += amount;
        self.is_shifted = true;
    }

    pub(super) fn remove_shifts(&mut self) {
        if self.is_shifted {
            self.reset_working_costs();
        }
        self.refresh_multipliers();
    }

    /// The squared norm of the dual edge of `index`, whose tableau row is in `scratch.row`. Leaves
    /// the edge in `scratch.dual_edge`.
    pub(super) fn edge_weight(&mut self, index: usize) -> f64 {
        let (scratch, column_count) = (&mut self.scratch, self.costs.len());
        let is_row = |position: usize, _| self.tight[position] as usize >= column_count;
        let edge = scratch.row.filter_into(&mut scratch.dual_edge, is_row);
        scratch.dual_edge_length = edge.len();
        let squares = edge.iter().map(|entry| entry.value * entry.value);
        f64::from(index >= column_count) + squares.sum::<f64>()
    }

    /// Multipliers for the tight rows whose sum has coefficient one in the basic `column` and
    /// about zero in the other basic columns. Empty if the column is not basic.
    pub fn tableau_row(&mut self, column: usize, multipliers: &mut Vec<(usize, f64)>) {
        multipliers.clear();
        self.refresh_multipliers();
        if !self.constraints[column].is_basic() {
            return;
        }
        self.compute_tableau_row(column);
        self.scratch.row.for_each(|position, value| {
            let index = self.tight[position] as usize;
            if let Some(row) = index.checked_sub(self.costs.len()) {
                multipliers.push((row, value * self.units[column] / self.units[index]));
            }
        });
    }
}

/// A number in `[0, 1)` that looks random but depends on its arguments alone.
pub fn scatter(index: usize, round: u64) -> f64 {
    let mixed = (index as u64 ^ (round << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed >> 11) as f64 / (1u64 << 53) as f64
}
