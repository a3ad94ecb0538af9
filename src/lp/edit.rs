//! Changes to the problem and the basis. Each keeps as much of the last solve as it can.

use super::scale::scale_range;
use super::{Basis, BasisStatus, Constraint, Lp};
use crate::numeric::Interval;

const REMOVED: u32 = u32::MAX;

impl Lp {
    pub fn set_cost(&mut self, column: usize, cost: f64) {
        if self.costs[column] != cost {
            self.costs[column] = cost;
            self.fresh.costs = false;
            self.certificate.forget();
        }
    }

    #[inline]
    pub fn set_bounds(&mut self, column: usize, bounds: Interval) {
        debug_assert!(column < self.column_count());
        if self.ranges[column] != bounds {
            self.set_range(column, bounds);
        }
    }

    pub(super) fn set_row_range(&mut self, row: usize, range: Interval) {
        let index = self.column_count() + row;
        if self.ranges[index] != range {
            self.set_range(index, range);
        }
    }

    /// Appends a basic row and returns its index. A row with a coefficient that is not finite
    /// says nothing, and is stored as empty and free.
    pub fn add_row(&mut self, terms: &[(usize, f64)], range: Interval) -> usize {
        let (terms, range) = usable(terms, range);
        let row = self.row_count();
        self.units.push(self.matrix.push(terms, &self.units));
        self.ranges.push(range);
        self.constraints.push(Constraint::new(BasisStatus::Basic));
        self.set_range(self.column_count() + row, range);
        self.refresh_activity(row);
        row
    }

    /// Gives a row new terms and a new range. It keeps its status.
    pub fn replace_row(&mut self, row: usize, terms: &[(usize, f64)], range: Interval) {
        let (terms, range) = usable(terms, range);
        if self.matrix.terms(row) == terms {
            return self.set_row_range(row, range);
        }
        let index = self.column_count() + row;
        self.units[index] = self.matrix.replace(row, terms, &self.units);
        self.set_range(index, range);
        if self.constraints[index].is_basic() {
            self.refresh_activity(row);
        } else {
            self.discard_factor();
        }
    }

    /// Keeps the first `count` rows.
    pub fn truncate_rows(&mut self, count: usize) {
        if count >= self.row_count() {
            return;
        }
        let end = self.column_count() + count;
        if !self.constraints[end..].iter().all(Constraint::is_basic) {
            self.discard_factor();
        }
        self.matrix.truncate(count);
        self.truncate_constraints(end);
    }

    /// Keeps the rows for which `keep` holds, in order. It is asked once for each, by old index.
    pub fn retain_rows(&mut self, mut keep: impl FnMut(usize) -> bool) {
        let (column_count, row_count) = (self.column_count(), self.row_count());
        let Some(first) = (0..row_count).find(|&row| !keep(row)) else {
            return;
        };
        let start = column_count + first;
        let mut numbering = std::mem::take(&mut self.scratch.numbering);
        numbering.clear();
        let mut end = start;
        for index in start..column_count + row_count {
            if index > start && keep(index - column_count) {
                self.constraints[end] = self.constraints[index];
                self.ranges[end] = self.ranges[index];
                self.units[end] = self.units[index];
                numbering.push(end as u32);
                end += 1;
            } else {
                numbering.push(REMOVED);
                if !self.constraints[index].is_basic() {
                    self.discard_factor();
                }
            }
        }
        if self.fresh.factor {
            for index in self.tight.iter_mut().filter(|at| **at as usize >= start) {
                *index = numbering[*index as usize - start];
            }
        }
        self.matrix
            .retain_from(first, |row| numbering[row - first] != REMOVED);
        self.truncate_constraints(end);
        self.scratch.numbering = numbering;
    }

    /// Starts the next solve from `basis`. Rows that it does not cover are basic.
    pub fn set_basis(&mut self, basis: &Basis) {
        let column_count = self.column_count();
        for column in 0..column_count {
            let status = basis.columns.get(column).copied();
            self.set_status(column, status.unwrap_or(BasisStatus::Free));
        }
        for row in 0..self.row_count() {
            let status = basis.rows.get(row).copied();
            self.set_status(column_count + row, status.unwrap_or_default());
        }
    }

    #[inline]
    fn set_status(&mut self, index: usize, status: BasisStatus) {
        let constraint = &mut self.constraints[index];
        if constraint.status == status {
            return;
        }
        let changes_tight_set = constraint.is_basic() || status == BasisStatus::Basic;
        constraint.status = status;
        self.fresh.values = false;
        if changes_tight_set {
            self.discard_factor();
        }
    }

    pub(super) fn set_range(&mut self, index: usize, range: Interval) {
        self.ranges[index] = range;
        self.may_be_empty |= range.is_empty();
        let constraint = &mut self.constraints[index];
        constraint.bounds = scale_range(range, self.units[index]);
        self.fresh.values &= constraint.is_basic();
        self.certificate.forget();
    }

    pub(super) fn discard_factor(&mut self) {
        self.fresh.factor = false;
        self.fresh.values = false;
        self.fresh.multipliers = false;
    }

    fn refresh_activity(&mut self, row: usize) {
        if self.fresh.values {
            self.compute_activity(row);
        }
    }

    fn truncate_constraints(&mut self, end: usize) {
        self.constraints.truncate(end);
        self.ranges.truncate(end);
        self.units.truncate(end);
        self.certificate.forget();
    }
}

fn usable(terms: &[(usize, f64)], range: Interval) -> (&[(usize, f64)], Interval) {
    let has_numbers = !range.lower.is_nan() && !range.upper.is_nan();
    if has_numbers && terms.iter().all(|term| term.1.is_finite()) {
        (terms, range)
    } else {
        (&[], Interval::ALL)
    }
}
