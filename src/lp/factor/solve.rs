//! Solves with the factors. Each is either swept along its nonzeros or passed in full, whichever
//! would have been cheaper for the last results of the same kind.

use super::Factor;
use super::triangle::{NOISE, STEP_WORK, sweep_down, sweep_up};
use crate::lp::vector::{Entry, SparseVector};

/// The weight of the latest result in a running mean.
const RECENT_SHARE: f64 = 0.1;
/// A nonzero is visited once for L and once for the etas.
const LOWER_SWEEPS: f64 = 2.0;

/// What a solve is for. Results of one kind are about equally dense.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Entering,
    Edge,
    Flips,
    Products,
    Full,
}

/// For each [`Kind`], running means of the nonzeros after each factor.
#[derive(Clone, Debug, Default)]
pub struct ResultSizes {
    lower: [f64; 5],
    upper: [f64; 5],
}

fn record(mean: &mut f64, vector: &SparseVector) {
    *mean += RECENT_SHARE * (vector.pattern.len() as f64 - *mean);
}

/// A flat pass over U leaves each value undivided.
fn divide(values: &mut [f64], inverse_diagonal: &[f64]) {
    for (value, inverse) in values.iter_mut().zip(inverse_diagonal) {
        *value *= inverse;
    }
}

impl Factor {
    /// Writes a vector, given by step, as a combination of the tight normals, by position.
    pub fn solve(&mut self, vector: &mut SparseVector) {
        self.pass_lower(vector);
        self.pass_upper(vector);
        self.move_to_positions(vector);
    }

    /// [`Self::solve`] for a normal that [`Self::update`] may bring in.
    pub fn solve_entering(&mut self, vector: &mut SparseVector) {
        const KIND: usize = Kind::Entering as usize;
        if self.is_lower_dense(Kind::Entering) {
            self.pass_lower(vector);
            vector.rebuild_pattern(NOISE);
        } else {
            self.sweep_lower(vector);
        }
        record(&mut self.result_sizes.lower[KIND], vector);
        self.spike.clear();
        vector.for_each(|slot, value| {
            if self.inverse_diagonal[slot] != 0.0 {
                self.spike.push(Entry::new(slot, value));
            }
        });
        if self.is_upper_dense(Kind::Entering) {
            self.pass_upper(vector);
        } else {
            self.sweep_upper(vector);
        }
        record(&mut self.result_sizes.upper[KIND], vector);
        self.move_to_positions(vector);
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
        vector.for_each(|slot, value| self.eta.push(Entry::new(slot, value)));
        self.solve_lower_transposed(vector, Kind::Edge);
    }

    fn solve_upper_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        if self.is_upper_dense(kind) {
            self.pass_upper_transposed(vector);
        } else {
            let (slots, inverse) = (0..self.slot_count(), |at| self.inverse_diagonal[at]);
            self.work += sweep_up(vector, slots, self.upper.crossing_lines(), inverse) as u64;
        }
        record(&mut self.result_sizes.upper[kind as usize], vector);
    }

    fn solve_lower_transposed(&mut self, vector: &mut SparseVector, kind: Kind) {
        if self.is_lower_dense(kind) {
            self.pass_lower_transposed(vector);
        } else {
            self.sweep_lower_transposed(vector);
        }
        record(&mut self.result_sizes.lower[kind as usize], vector);
    }

    fn is_lower_dense(&self, kind: Kind) -> bool {
        let entry_count = self.lower.entry_count() + self.etas.entry_count();
        kind == Kind::Full
            || self.is_dense(
                LOWER_SWEEPS * self.result_sizes.lower[kind as usize],
                entry_count,
            )
    }

    fn is_upper_dense(&self, kind: Kind) -> bool {
        let entry_count = self.upper.entry_count();
        kind == Kind::Full || self.is_dense(self.result_sizes.upper[kind as usize], entry_count)
    }

    /// Whether a pass is cheaper than a sweep with so many nonzeros.
    fn is_dense(&self, nonzeros: f64, entry_count: usize) -> bool {
        let line_length = entry_count as f64 / self.slot_count() as f64;
        nonzeros * (STEP_WORK as f64 + line_length) > self.pass_work(entry_count) as f64
    }

    /// Includes finding the pattern again.
    fn pass_work(&self, entry_count: usize) -> usize {
        entry_count + self.slot_count() / 2
    }

    fn count_update_work(&mut self, work: usize) {
        self.update_work += work;
        self.work += work as u64;
    }

    fn sweep_lower(&mut self, vector: &mut SparseVector) {
        self.work += sweep_up(vector, self.lower.filled(), self.lower.lines(), |_| 1.0) as u64;
        if !self.updates.is_empty() {
            let slots = 0..self.slot_count();
            let work = sweep_up(vector, slots, self.etas.crossing_lines(), |_| 1.0);
            self.count_update_work(work);
        }
    }

    fn sweep_upper(&mut self, vector: &mut SparseVector) {
        let (lines, inverse) = (self.upper.lines(), |at| self.inverse_diagonal[at]);
        let spike_work = sweep_down(vector, self.size()..self.slot_count(), &lines, inverse);
        let rows = self.upper.filled().start..self.size();
        let work = spike_work + sweep_down(vector, rows, lines, inverse);
        vector.drop_noise(NOISE);
        self.work += work as u64;
        // The spikes come back in the transposed sweeps, where they are not counted apart.
        self.update_work += 2 * spike_work;
    }

    fn sweep_lower_transposed(&mut self, vector: &mut SparseVector) {
        let work = sweep_down(vector, self.etas.filled(), self.etas.lines(), |_| 1.0);
        self.count_update_work(work);
        while vector.pop_from(self.size()).is_some() {}
        if self.lower.entry_count() > 0 {
            let steps = self.lower.filled();
            self.work += sweep_down(vector, steps, self.lower.crossing_lines(), |_| 1.0) as u64;
        }
        vector.drop_noise(NOISE);
    }

    fn pass_lower(&mut self, vector: &mut SparseVector) {
        if self.lower.goes_by_line() {
            self.lower.scatter(vector, self.lower.filled(), |_| 1.0);
        } else {
            let values = &mut vector.values[..];
            for (column, row, value) in self.lower.entries() {
                values[row] -= value * values[column];
            }
        }
        self.etas
            .gather(&mut vector.values, self.etas.filled(), |_| 1.0);
        self.count_lower_pass();
    }

    fn pass_lower_transposed(&mut self, vector: &mut SparseVector) {
        self.etas.scatter(vector, self.etas.filled().rev(), |_| 1.0);
        let values = &mut vector.values[..];
        values[self.size()..].fill(0.0);
        if self.lower.goes_by_line() {
            self.lower
                .gather(values, self.lower.filled().rev(), |_| 1.0);
        } else {
            for (column, row, value) in self.lower.entries().rev() {
                values[column] -= value * values[row];
            }
        }
        vector.rebuild_pattern(NOISE);
        self.count_lower_pass();
    }

    fn count_lower_pass(&mut self) {
        self.work += self.pass_work(self.lower.entry_count()) as u64;
        self.count_update_work(self.etas.entry_count());
    }

    fn pass_upper(&mut self, vector: &mut SparseVector) {
        let inverse = &self.inverse_diagonal[..];
        if self.upper.goes_by_line() {
            self.upper
                .scatter(vector, self.upper.filled().rev(), |at| inverse[at]);
        } else {
            let values = &mut vector.values[..inverse.len()];
            for (column, row, value) in self.upper.entries().rev() {
                values[row] -= value * inverse[column] * values[column];
            }
            divide(values, inverse);
        }
        self.finish_upper_pass(vector);
    }

    fn pass_upper_transposed(&mut self, vector: &mut SparseVector) {
        let inverse = &self.inverse_diagonal[..];
        let values = &mut vector.values[..inverse.len()];
        if self.upper.goes_by_line() {
            self.upper
                .gather(values, self.upper.filled(), |at| inverse[at]);
        } else {
            for (column, row, value) in self.upper.entries() {
                values[column] -= value * inverse[row] * values[row];
            }
            divide(values, inverse);
        }
        self.finish_upper_pass(vector);
    }

    fn finish_upper_pass(&mut self, vector: &mut SparseVector) {
        vector.rebuild_pattern(NOISE);
        self.work += self.pass_work(self.upper.entry_count()) as u64;
        self.update_work += self.upper.entry_count_from(self.size());
    }

    fn move_to_positions(&self, vector: &mut SparseVector) {
        if self.updates.is_empty() {
            return;
        }
        vector.clear_at(&self.moved);
        while let Some((slot, value)) = vector.pop_from(self.size()) {
            vector.add(self.updates[slot - self.size()].position as usize, value);
        }
    }
}
