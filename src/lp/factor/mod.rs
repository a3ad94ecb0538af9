//! Sparse LU factors of the tight constraints' normals, with product-form updates.
//!
//! The matrix has a row for each variable and a column for each tight constraint. Both are
//! renumbered in pivot order, which makes it upper triangular but for one diagonal block, the
//! nucleus. Only that block has an L factor. A column's number is called its *position*, and a
//! variable's its *step*.
//!
//! Product-form updates suit a tree search: runs of pivots are short, and strong branching undoes
//! them by cutting the list.

mod buckets;
mod build;
mod nucleus;

use std::ops::Range;

use super::vector::{Entry, SparseVector, sparse_dot};
use crate::numeric::sparse::Lists;

/// Smaller results of a solve are taken for rounding noise.
const NOISE: f64 = 1e-14;
/// A sparse solve spends as much on each nonzero as a full one on this many entries.
const SPARSE_COST: f64 = 16.0;
/// A unit of work in a factorisation takes about as long as this many in the updates.
const REFACTOR_COST: f64 = 2.5;
const MAX_UPDATES: usize = 100;

/// Sparse rows or columns.
type Lines = Lists<Entry>;

/// What a transposed solve is for. Results of one kind are about equally dense.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Edge,
    Products,
    Full,
}

#[derive(Clone, Debug, Default)]
pub struct Factor {
    step_of: Vec<u32>,
    variable_at: Vec<u32>,
    /// The positions before this one hold column bounds, whose normals are unit vectors.
    first_row: usize,
    nucleus: Range<usize>,
    inverse_diagonal: Vec<f64>,
    upper_columns: Lines,
    upper_rows: Lines,
    lower_columns: Lines,
    lower_rows: Lines,
    /// The row-wise copies are made when a sparse solve first needs them.
    has_rows: bool,
    /// For each [`Kind`], a running mean of the nonzeros in its results.
    result_sizes: [f64; 3],
    /// For each update, the new column in terms of the old ones, without its pivot.
    updates: Lines,
    /// For each update, its position and the inverse of its pivot.
    update_pivots: Vec<Entry>,
    /// For each update, what the earlier ones hold at its position: a packed triangle.
    crossings: Vec<f64>,
    /// Scratch for [`Self::solve_edge`], by update.
    products: Vec<f64>,
    /// What the last factorisation cost, and what the updates have added to solves since.
    build_work: usize,
    update_work: usize,
    work: u64,
    builder: build::Builder,
}

impl Factor {
    #[inline]
    pub fn step_of(&self, variable: usize) -> usize {
        self.step_of[variable] as usize
    }

    #[inline]
    pub fn variable_at(&self, step: usize) -> usize {
        self.variable_at[step] as usize
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn update_count(&self) -> usize {
        self.update_pivots.len()
    }

    /// True once factoring anew is cheaper than carrying the updates further.
    pub fn is_worn(&self) -> bool {
        self.update_count() >= MAX_UPDATES
            || self.update_work as f64 > REFACTOR_COST * self.build_work as f64
    }

    /// Writes a vector, given by step, as a combination of the tight normals, by position.
    pub fn solve(&mut self, vector: &mut SparseVector) {
        let (size, nucleus) = (self.step_of.len(), self.nucleus.clone());
        let divide = |step: usize| self.inverse_diagonal[step];
        let mut work = sweep_down(vector, nucleus.end..size, &self.upper_columns, divide);
        work += sweep_up(vector, nucleus.clone(), &self.lower_columns, |_| 1.0);
        let head = self.first_row..nucleus.end;
        work += sweep_down(vector, head, &self.upper_columns, divide);
        // With long updates, one pass at the end finds the pattern sooner than marking each entry.
        let is_dense = self.updates.items().len() > size;
        for (update, pivot) in self.update_pivots.iter().enumerate() {
            let value = vector.values[pivot.index()];
            if value != 0.0 {
                let (value, line) = (value * pivot.value, self.updates.of(update));
                vector.values[pivot.index()] = value;
                if is_dense {
                    vector.add_multiple_unmarked(-value, line);
                } else {
                    vector.add_multiple(-value, line);
                }
                work += line.len();
            }
        }
        if is_dense {
            vector.rebuild_pattern(NOISE);
        } else {
            vector.drop_noise(NOISE);
        }
        self.work += (work + size / 16) as u64;
    }

    /// Finds the point, by step, at which the tight normals take the given values, by position.
    pub fn solve_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        for (update, pivot) in self.update_pivots.iter().enumerate().rev() {
            let product = sparse_dot(self.updates.of(update), &vector.values);
            let value = (vector.values[pivot.index()] - product) * pivot.value;
            vector.values[pivot.index()] = value;
            if value != 0.0 {
                vector.pattern.insert(pivot.index());
            }
        }
        self.work += self.updates.items().len() as u64;
        self.solve_factors_transposed(vector, kind);
    }

    /// [`Self::solve_transposed`] for the unit vector at `position`. The updates change it only at their
    /// own positions, so the crossings are all that is needed of them.
    pub fn solve_edge(&mut self, position: usize, vector: &mut SparseVector) {
        vector.reset(self.step_of.len());
        vector.add(position, 1.0);
        self.products.clear();
        self.products
            .extend(self.updates.iter().map(|line| entry_at(line, position)));
        for (update, pivot) in self.update_pivots.iter().enumerate().rev() {
            let before = vector.values[pivot.index()];
            let value = (before - self.products[update]) * pivot.value;
            if value != before {
                vector.values[pivot.index()] = value;
                vector.pattern.insert(pivot.index());
                let crossings = &self.crossings[triangle(update)..][..update];
                for (product, crossing) in self.products.iter_mut().zip(crossings) {
                    *product += (value - before) * crossing;
                }
            }
        }
        self.work += 10 * self.update_count() as u64;
        self.solve_factors_transposed(vector, Kind::Edge);
    }

    fn solve_factors_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        let size = self.step_of.len();
        let entry_count = self.upper_columns.items().len() + self.lower_columns.items().len();
        let full_work = size + (size - self.first_row) + entry_count;
        let expected_count = self.result_sizes[kind as usize];
        let work = if kind == Kind::Full || expected_count * SPARSE_COST > full_work as f64 {
            self.gather_transposed(vector);
            full_work / 2
        } else {
            self.scatter_transposed(vector)
        };
        self.result_sizes[kind as usize] += 0.1 * (vector.pattern.len() as f64 - expected_count);
        self.work += (work + size / 16) as u64;
    }

    /// Visits every entry, but with no bookkeeping and few unforeseen branches.
    fn gather_transposed(&self, vector: &mut SparseVector) {
        let values = &mut vector.values[..];
        let substitute = |values: &mut [f64], steps: Range<usize>| {
            for step in steps {
                let known = sparse_dot(self.upper_columns.of(step), values);
                values[step] = (values[step] - known) * self.inverse_diagonal[step];
            }
        };
        substitute(values, self.first_row..self.nucleus.end);
        for step in self.nucleus.clone().rev() {
            values[step] -= sparse_dot(self.lower_columns.of(step), values);
        }
        substitute(values, self.nucleus.end..self.step_of.len());
        vector.rebuild_pattern(NOISE);
    }

    /// Visits only what the nonzeros reach. Returns the work done.
    fn scatter_transposed(&mut self, vector: &mut SparseVector) -> usize {
        if !self.has_rows {
            self.store_rows();
        }
        let (size, nucleus) = (self.step_of.len(), self.nucleus.clone());
        let divide = |step: usize| self.inverse_diagonal[step];
        sweep_up(vector, 0..nucleus.end, &self.upper_rows, divide)
            + sweep_down(vector, nucleus.clone(), &self.lower_rows, |_| 1.0)
            + self.couple_nucleus_to_tail(vector)
            + sweep_up(vector, nucleus.end..size, &self.upper_rows, divide)
    }

    /// The columns after the nucleus were never multiplied by its L, so they meet its variables
    /// only once those are final.
    fn couple_nucleus_to_tail(&self, vector: &mut SparseVector) -> usize {
        let (mut next, mut work) = (self.nucleus.start, 0);
        while let Some(step) = (vector.pattern.first_from(next)).filter(|&at| at < self.nucleus.end)
        {
            let (value, line) = (
                vector.values[step],
                self.upper_rows.of(self.coupling_line(step)),
            );
            if value != 0.0 {
                vector.add_multiple(-value, line);
                work += line.len();
            }
            next = step + 1;
        }
        work
    }

    /// The line of `upper_rows` that holds a nucleus variable's entries after the nucleus.
    #[inline]
    fn coupling_line(&self, step: usize) -> usize {
        self.step_of.len() + step - self.nucleus.start
    }

    /// Puts at `position` the normal that [`Self::solve`] turned into `column`.
    pub fn update(&mut self, position: usize, column: &SparseVector) {
        self.crossings.truncate(triangle(self.update_count()));
        self.crossings
            .extend(self.updates.iter().map(|line| entry_at(line, position)));
        column.for_each(|index, value| {
            if index != position {
                self.updates.push(Entry::new(index, value));
            }
        });
        self.updates.end_list();
        let pivot = Entry::new(position, column.values[position].recip());
        self.update_pivots.push(pivot);
        self.update_work += self.updates.items().len() + 4 * self.update_pivots.len();
    }

    /// The state that [`Self::undo_updates`] returns to.
    pub fn mark(&self) -> Mark {
        Mark {
            update_count: self.update_count(),
            update_work: self.update_work,
        }
    }

    /// Valid if nothing was factored since the mark.
    pub fn undo_updates(&mut self, mark: Mark) {
        self.updates.resize(mark.update_count);
        self.update_pivots.truncate(mark.update_count);
        self.update_work = mark.update_work;
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    update_count: usize,
    update_work: usize,
}

/// The value of a sorted line at `index`.
fn entry_at(line: &[Entry], index: usize) -> f64 {
    let place = line.binary_search_by_key(&index, |entry| entry.index());
    place.map_or(0.0, |place| line[place].value)
}

/// Where a row of a packed, strictly lower triangle starts.
fn triangle(row: usize) -> usize {
    row * row.saturating_sub(1) / 2
}

/// The indices in `source` are below `size`.
fn transpose(target: &mut Lines, source: &Lines, size: usize) {
    let moved = |line, entry: &Entry| Entry::new(line, entry.value);
    target.transpose(source, size, |entry| entry.index(), moved);
}

/// Substitution in rising order of steps. Returns the work done.
#[inline]
fn sweep_up(
    vector: &mut SparseVector,
    steps: Range<usize>,
    lines: &Lines,
    factor: impl Fn(usize) -> f64,
) -> usize {
    let (mut next, mut work) = (steps.start, 0);
    while let Some(step) = vector.pattern.first_from(next).filter(|&at| at < steps.end) {
        work += substitute(vector, step, lines, factor(step));
        next = step + 1;
    }
    work
}

/// Substitution in falling order of steps. Returns the work done.
#[inline]
fn sweep_down(
    vector: &mut SparseVector,
    steps: Range<usize>,
    lines: &Lines,
    factor: impl Fn(usize) -> f64,
) -> usize {
    let (mut end, mut work) = (steps.end, 0);
    while let Some(step) = (vector.pattern.last_below(end)).filter(|&at| at >= steps.start) {
        work += substitute(vector, step, lines, factor(step));
        end = step;
    }
    work
}

#[inline(always)]
fn substitute(vector: &mut SparseVector, step: usize, lines: &Lines, factor: f64) -> usize {
    let value = vector.values[step];
    if value.abs() <= NOISE {
        vector.values[step] = 0.0;
        return 1;
    }
    let (value, line) = (value * factor, lines.of(step));
    vector.values[step] = value;
    vector.add_multiple(-value, line);
    line.len() + 2
}
