//! Solves with the factors. Each triangle is either swept along its nonzeros or passed in full,
//! whichever suited the last results of the same kind.

use std::ops::Range;

use super::{Factor, transpose};
use crate::lp::vector::{Entry, SparseVector, sparse_dot};

/// Smaller results of a solve are taken for rounding noise.
const NOISE: f64 = 1e-14;
/// The work of a sweep for each nonzero, beside the entries of its line.
const STEP_WORK: usize = 3;
/// The weight of the latest result in a running mean.
const RECENT_SHARE: f64 = 0.1;

/// What a transposed solve is for. Results of one kind are about equally dense.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Edge,
    Flips,
    Products,
    Full,
}

/// Running means of the nonzeros that the solves with each triangle give.
#[derive(Clone, Debug, Default)]
pub struct ResultSizes {
    upper: f64,
    /// By [`Kind`].
    upper_transposed: [f64; 4],
    lower_transposed: [f64; 4],
}

fn record(mean: &mut f64, count: usize) {
    *mean += RECENT_SHARE * (count as f64 - *mean);
}

impl Factor {
    /// Writes a vector, given by step, as a combination of the tight normals, by position.
    pub fn solve(&mut self, vector: &mut SparseVector) {
        self.solve_lower(vector);
        self.solve_upper(vector, true);
    }

    /// [`Self::solve`] for a normal that [`Self::update`] may bring in.
    pub fn solve_entering(&mut self, vector: &mut SparseVector) {
        self.solve_lower(vector);
        self.spike.clear();
        vector.for_each(|slot, value| {
            if value != 0.0 && self.inverse_diagonal[slot] != 0.0 {
                self.spike.push(Entry::new(slot, value));
            }
        });
        let is_dense = self.result_sizes.upper * knob!("FD", 6.0) > self.slot_count() as f64;
        self.solve_upper(vector, is_dense);
        record(&mut self.result_sizes.upper, vector.pattern.len());
    }

    /// Finds the point, by step, at which the tight normals take the given values, by slot.
    pub fn solve_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        self.solve_upper_transposed(vector, kind);
        self.solve_lower_transposed(vector, kind);
    }

    /// [`Self::solve_transposed`] for a unit at `position`, which [`Self::update`] may replace.
    pub fn solve_edge(&mut self, position: usize, vector: &mut SparseVector) {
        vector.reset(self.slot_count());
        vector.add(self.slot_of(position), 1.0);
        self.solve_upper_transposed(vector, Kind::Edge);
        self.eta.clear();
        vector.for_each(|slot, value| {
            if value != 0.0 {
                self.eta.push(Entry::new(slot, value));
            }
        });
        self.solve_lower_transposed(vector, Kind::Edge);
    }

    fn solve_lower(&mut self, vector: &mut SparseVector) {
        let steps = self.first_lower..self.size();
        let work = sweep_up(vector, steps, |step| (1.0, self.lower_columns.of(step)));
        self.work += work as u64;
        if !self.updates.is_empty() {
            let slots = 0..self.slot_count();
            let work = sweep_up(vector, slots, |slot| (1.0, self.eta_columns.of(slot)));
            self.count_update_work(work);
        }
    }

    fn solve_upper(&mut self, vector: &mut SparseVector, is_dense: bool) {
        let size = self.size();
        let pivot = |slot: usize| (self.inverse_diagonal[slot], self.upper_columns.of(slot));
        let (spikes, rows) = (size..self.slot_count(), self.first_row..size);
        let spike_work;
        if is_dense {
            spike_work = pass_down(vector, spikes, pivot);
            self.work += (pass_down(vector, rows, pivot) + size / 4) as u64;
            vector.rebuild_pattern(NOISE);
        } else {
            spike_work = sweep_down(vector, spikes, pivot);
            self.work += sweep_down(vector, rows, pivot) as u64;
            vector.drop_noise(NOISE);
        }
        // The spikes come back in the transposed solves, where they are not counted apart.
        self.update_work += 2 * spike_work;
        self.count_update_work(spike_work);
        if !self.updates.is_empty() {
            vector.clear_at(&self.moved);
            while let Some((slot, value)) = vector.pop_from(size) {
                vector.add(self.updates[slot - size].position as usize, value);
            }
        }
    }

    fn solve_upper_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        let slot_count = self.slot_count();
        let full_work = 2 * slot_count - self.first_row + self.upper_columns.items().len();
        let expected_count = self.result_sizes.upper_transposed[kind as usize];
        if kind == Kind::Full || expected_count * knob!("SU", 16.0) > full_work as f64 {
            let first = vector.pattern.first_from(0).unwrap_or(slot_count);
            let values = &mut vector.values[..];
            for slot in first.max(self.first_row)..slot_count {
                let known = sparse_dot(self.upper_columns.of(slot), values);
                values[slot] = (values[slot] - known) * self.inverse_diagonal[slot];
            }
            vector.rebuild_pattern(NOISE);
            self.work += full_work as u64 / 2;
            self.update_work += self.upper_columns.places(self.size()..slot_count).len() / 2;
        } else {
            if !std::mem::replace(&mut self.has_upper_rows, true) {
                self.upper_rows.transpose(&self.upper_columns, slot_count);
            }
            let pivot = |slot: usize| (self.inverse_diagonal[slot], self.upper_rows.of(slot));
            self.work += sweep_up(vector, 0..slot_count, pivot) as u64;
        }
        let mean = &mut self.result_sizes.upper_transposed[kind as usize];
        record(mean, vector.pattern.len());
    }

    fn solve_lower_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        let (size, mut eta_work) = (self.size(), 0);
        while let Some((slot, value)) = vector.pop_from(size) {
            if value.abs() > NOISE {
                let eta = self.eta_rows.of(slot - size);
                vector.add_multiple(-value, eta);
                eta_work += eta.len() + STEP_WORK;
            }
        }
        self.count_update_work(eta_work);
        let steps = self.first_lower..size;
        let full_work = size / 2 + 2 * steps.len() + self.lower_columns.items().len();
        let expected_count = self.result_sizes.lower_transposed[kind as usize];
        if kind == Kind::Full || expected_count * knob!("SL", 16.0) > full_work as f64 {
            let values = &mut vector.values[..];
            for step in steps.rev() {
                values[step] -= sparse_dot(self.lower_columns.of(step), values);
            }
            vector.rebuild_pattern(NOISE);
            self.work += full_work as u64 / 2;
        } else {
            if !steps.is_empty() && !std::mem::replace(&mut self.has_lower_rows, true) {
                transpose(&mut self.lower_rows, &self.lower_columns, size);
            }
            self.work += sweep_down(vector, steps, |step| (1.0, self.lower_rows.of(step))) as u64;
            vector.drop_noise(NOISE);
        }
        let mean = &mut self.result_sizes.lower_transposed[kind as usize];
        record(mean, vector.pattern.len());
    }

    fn count_update_work(&mut self, work: usize) {
        self.update_work += work;
        self.work += work as u64;
    }
}

/// Substitution in rising order of the nonzeros. `pivot` gives a slot's inverse diagonal entry and
/// its line. Returns the work done.
#[inline]
fn sweep_up<'a>(
    vector: &mut SparseVector,
    slots: Range<usize>,
    pivot: impl Fn(usize) -> (f64, &'a [Entry]),
) -> usize {
    let (mut next, mut work) = (slots.start, 0);
    while let Some(slot) = vector.pattern.first_from(next).filter(|&at| at < slots.end) {
        if let Some((value, line)) = divide(vector, slot, &pivot) {
            vector.add_multiple(-value, line);
            work += line.len();
        }
        (next, work) = (slot + 1, work + STEP_WORK);
    }
    work
}

/// As [`sweep_up`], in falling order.
#[inline]
fn sweep_down<'a>(
    vector: &mut SparseVector,
    slots: Range<usize>,
    pivot: impl Fn(usize) -> (f64, &'a [Entry]),
) -> usize {
    let (mut end, mut work) = (slots.end, 0);
    while let Some(slot) = (vector.pattern.last_below(end)).filter(|&at| at >= slots.start) {
        if let Some((value, line)) = divide(vector, slot, &pivot) {
            vector.add_multiple(-value, line);
            work += line.len();
        }
        (end, work) = (slot, work + STEP_WORK);
    }
    work
}

/// As [`sweep_down`], but tests every slot and does not keep the pattern.
#[inline]
fn pass_down<'a>(
    vector: &mut SparseVector,
    slots: Range<usize>,
    pivot: impl Fn(usize) -> (f64, &'a [Entry]),
) -> usize {
    let mut work = slots.len() / 2;
    for slot in slots.rev() {
        if let Some((value, line)) = divide(vector, slot, &pivot) {
            vector.add_multiple_unmarked(-value, line);
            work += line.len() + 2;
        }
    }
    work
}

/// Makes the value at `slot` final. Returns it with the slot's line, unless it is zero.
#[inline(always)]
fn divide<'a>(
    vector: &mut SparseVector,
    slot: usize,
    pivot: impl Fn(usize) -> (f64, &'a [Entry]),
) -> Option<(f64, &'a [Entry])> {
    let value = &mut vector.values[slot];
    if value.abs() <= NOISE {
        *value = 0.0;
        return None;
    }
    let (inverse, line) = pivot(slot);
    *value *= inverse;
    (inverse != 0.0).then_some((*value, line))
}
