//! Gaussian elimination with Markowitz's rule and threshold pivoting (Suhl and Suhl, 1990).

use std::ops::Range;

use super::Lines;
use super::buckets::Buckets;
use super::build::Pivot;
use crate::lp::vector::{Entry, SparseVector};

/// A pivot is at least this share of the largest entry in its column.
const THRESHOLD: f64 = 0.1;
/// A column with no larger entry depends on the others.
const MIN_PIVOT: f64 = 1e-11;
/// The search ends after this many lines.
const SEARCHED_LINES: usize = 3;
/// A column is long if it has more entries than this times the square root of their number.
const LONG_COLUMN: usize = 10;

#[derive(Clone, Debug, Default)]
struct Column {
    candidate: u32,
    /// Entries in variables without a pivot. Emptied when the column is done.
    live: Vec<Entry>,
    upper: Vec<Entry>,
}

impl Column {
    fn largest(&self) -> f64 {
        let sizes = self.live.iter().map(|entry| entry.value.abs());
        sizes.fold(0.0, |a, b| if a > b { a } else { b })
    }
}

/// A variable's part in the elimination.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    /// Its multiplier for the present pivot, or zero.
    multiplier: f64,
    /// The last column update that met it.
    visit: u32,
    count: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Nucleus {
    /// Those from `column_count` on are spares.
    columns: Vec<Column>,
    column_count: usize,
    /// The columns in which each variable occurs, finished ones included.
    patterns: Vec<Vec<u32>>,
    slots: Vec<Slot>,
    variables: Vec<u32>,
    column_buckets: Buckets,
    variable_buckets: Buckets,
    visit: u32,
    pivots: Vec<Pivot>,
    pivot_columns: Vec<u32>,
    lower: Lines,
    long_column: SparseVector,
}

impl Nucleus {
    fn forget_variables(&mut self) {
        for variable in self.variables.drain(..) {
            self.patterns[variable as usize].clear();
            self.slots[variable as usize] = Slot::default();
        }
    }

    pub fn clear(&mut self, size: usize) {
        self.forget_variables();
        self.patterns.resize(size, Vec::new());
        self.slots.resize(size, Slot::default());
        self.column_count = 0;
        self.visit = 0;
        self.pivots.clear();
        self.pivot_columns.clear();
        self.lower.clear();
    }

    pub fn push_column(&mut self, candidate: usize, entries: impl Iterator<Item = Entry>) {
        if self.column_count == self.columns.len() {
            self.columns.push(Column::default());
        }
        let column = &mut self.columns[self.column_count];
        column.candidate = candidate as u32;
        column.upper.clear();
        column.live.clear();
        column.live.extend(entries);
        self.column_count += 1;
    }

    pub fn pivots(&self) -> &[Pivot] {
        &self.pivots
    }

    pub fn lower_column(&self, pivot: usize) -> &[Entry] {
        self.lower.of(pivot)
    }

    pub fn upper_column(&self, pivot: usize) -> &[Entry] {
        &self.columns[self.pivot_columns[pivot] as usize].upper
    }

    /// Pivots until only negligible entries remain, or up to `work_limit`. Returns the work done.
    ///
    /// A long column would be passed in full by every pivot, which takes quadratic time. So those
    /// wait until the others are done, and then catch up in one pass each.
    pub fn eliminate(&mut self, work_limit: usize) -> usize {
        let long = LONG_COLUMN * self.column_count.isqrt();
        let columns = &mut self.columns[..self.column_count];
        let mut short_count = columns.len();
        for index in (0..columns.len()).rev() {
            if columns[index].live.len() > long {
                short_count -= 1;
                columns.swap(index, short_count);
            }
        }
        let mut work = self.eliminate_among(0..short_count, work_limit);
        let mut end = short_count;
        while end < self.column_count && work < work_limit {
            work += self.catch_up(end);
            end += 1;
        }
        if end > short_count {
            self.forget_variables();
            work += self.eliminate_among(short_count..end, work_limit.saturating_sub(work));
        }
        work
    }

    fn eliminate_among(&mut self, indices: Range<usize>, work_limit: usize) -> usize {
        for index in indices.clone() {
            for entry in &self.columns[index].live {
                let slot = &mut self.slots[entry.index()];
                if slot.count == 0 {
                    self.variables.push(entry.index);
                }
                slot.count += 1;
                self.patterns[entry.index()].push(index as u32);
            }
        }
        let largest_count = indices.len().max(self.variables.len());
        self.column_buckets.reset(indices.end, largest_count);
        self.variable_buckets.reset(self.slots.len(), largest_count);
        for index in indices {
            (self.column_buckets).insert(index, self.columns[index].live.len());
        }
        for &variable in &self.variables {
            let count = self.slots[variable as usize].count;
            (self.variable_buckets).insert(variable as usize, count as usize);
        }
        let mut work = 0;
        while work < work_limit
            && let Some((column, entry)) = self.find_pivot(largest_count)
        {
            work += 40 + self.pivot(column, entry);
        }
        work
    }

    /// Applies all pivots so far to a column that they have passed over. Returns the work done.
    fn catch_up(&mut self, index: usize) -> usize {
        let (column, dense) = (&mut self.columns[index], &mut self.long_column);
        dense.reset(self.slots.len());
        dense.add_multiple(1.0, &column.live);
        for (pivot, multipliers) in self.pivots.iter().zip(self.lower.iter()) {
            let value = std::mem::take(&mut dense.values[pivot.variable as usize]);
            if value != 0.0 {
                column
                    .upper
                    .push(Entry::new(pivot.variable as usize, value));
                dense.add_multiple(-value, multipliers);
            }
        }
        column.live.clear();
        dense.for_each(|variable, value| {
            if value != 0.0 {
                column.live.push(Entry::new(variable, value));
            }
        });
        self.pivots.len() + self.lower.items().len()
    }

    /// A line without a stable pivot is set aside until it changes, or each search would pass it.
    fn find_pivot(&mut self, largest_count: usize) -> Option<(usize, Entry)> {
        let (mut best, mut least_fill, mut searched) = (None, usize::MAX, 0);
        for count in 1..=largest_count {
            let mut columns = self.column_buckets.first(count);
            let mut variables = self.variable_buckets.first(count);
            loop {
                let found = if let Some(index) = columns {
                    columns = self.column_buckets.next(index);
                    let found = self.best_in_column(index);
                    if found.is_none() {
                        self.column_buckets.set_aside(index);
                    }
                    found
                } else if let Some(index) = variables {
                    variables = self.variable_buckets.next(index);
                    let found = self.best_for_variable(index);
                    if found.is_none() {
                        self.variable_buckets.set_aside(index);
                    }
                    found
                } else {
                    break;
                };
                let Some((column, entry)) = found else {
                    continue;
                };
                let others = self.slots[entry.index()].count as usize - 1;
                let fill = others * (self.columns[column].live.len() - 1);
                if fill < least_fill {
                    (best, least_fill) = (found, fill);
                }
                searched += 1;
                if searched >= SEARCHED_LINES || least_fill <= count * (count - 1) {
                    return best;
                }
            }
        }
        best
    }

    fn best_in_column(&self, index: usize) -> Option<(usize, Entry)> {
        let column = &self.columns[index];
        let least = (THRESHOLD * column.largest()).max(MIN_PIVOT);
        let stable = column.live.iter().filter(|at| at.value.abs() >= least);
        let sparsest = stable.min_by_key(|entry| self.slots[entry.index()].count);
        sparsest.map(|&entry| (index, entry))
    }

    fn best_for_variable(&self, variable: usize) -> Option<(usize, Entry)> {
        let (mut best, mut shortest) = (None, usize::MAX);
        for &index in &self.patterns[variable] {
            let column = &self.columns[index as usize];
            if column.live.len() < shortest
                && let Some(&entry) = column.live.iter().find(|at| at.index() == variable)
                && entry.value.abs() >= (THRESHOLD * column.largest()).max(MIN_PIVOT)
            {
                (best, shortest) = (Some((index as usize, entry)), column.live.len());
            }
        }
        best
    }

    fn pivot(&mut self, index: usize, pivot: Entry) -> usize {
        self.column_buckets.remove(index);
        self.variable_buckets.remove(pivot.index());
        let column = &mut self.columns[index];
        for entry in column.live.drain(..).filter(|at| at.index != pivot.index) {
            let slot = &mut self.slots[entry.index()];
            slot.count -= 1;
            slot.multiplier = entry.value / pivot.value;
            self.lower.push(Entry::new(entry.index(), slot.multiplier));
        }
        self.lower.end_list();
        self.pivot_columns.push(index as u32);
        self.pivots.push(Pivot {
            candidate: column.candidate,
            variable: pivot.index,
            value: pivot.value,
        });
        let mut work = 0;
        for place in 0..self.patterns[pivot.index()].len() {
            let other = self.patterns[pivot.index()][place];
            work += self.update_column(other as usize, pivot.index);
        }
        for entry in self.lower.of(self.pivots.len() - 1) {
            let slot = &mut self.slots[entry.index()];
            slot.multiplier = 0.0;
            self.variable_buckets.remove(entry.index());
            (self.variable_buckets).insert(entry.index(), slot.count as usize);
        }
        work
    }

    /// Eliminates the pivot's variable from one column.
    fn update_column(&mut self, index: usize, variable: u32) -> usize {
        let column = &mut self.columns[index];
        let Some(place) = column.live.iter().position(|at| at.index == variable) else {
            return 0;
        };
        let taken = column.live.swap_remove(place);
        column.upper.push(taken);
        let multipliers = self.lower.of(self.pivots.len() - 1);
        self.visit += 1;
        for entry in &mut column.live {
            let slot = &mut self.slots[entry.index()];
            entry.value -= taken.value * slot.multiplier;
            slot.visit = self.visit;
        }
        for entry in multipliers {
            let slot = &mut self.slots[entry.index()];
            if slot.visit != self.visit {
                slot.count += 1;
                (column.live).push(Entry::new(entry.index(), -taken.value * entry.value));
                self.patterns[entry.index()].push(index as u32);
            }
        }
        self.column_buckets.remove(index);
        self.column_buckets.insert(index, column.live.len());
        column.live.len() + multipliers.len()
    }
}
