//! The entries of a triangular matrix off its diagonal, and substitution with them.
//!
//! A *sweep* visits the lines of the nonzeros alone, and keeps the vector's pattern. A *pass* visits
//! every line with no bookkeeping, and leaves the pattern stale.

use std::ops::Range;

use super::Lines;
use super::growing::GrowingLines;
use crate::lp::vector::{Entry, SparseVector, sparse_dot};

/// Smaller results of a solve are taken for rounding noise.
pub const NOISE: f64 = 1e-14;
/// The work of a sweep for each nonzero, beside the entries of its line.
pub const STEP_WORK: usize = 8;
/// A flat pass was measured to pay up to this size, and this mean length of a line.
const MAX_FLAT_ENTRIES: usize = 3000;
const MAX_FLAT_LENGTH: usize = 6;

/// One line for each slot, be it a row or a column.
#[derive(Clone, Debug, Default)]
pub struct Triangle {
    lines: Lines,
    /// The line of each entry.
    owners: Vec<u32>,
    /// The lines before this one are empty.
    first_line: usize,
    line_count: usize,
    /// The transpose, made when a sweep first needs it.
    crossing: GrowingLines,
    has_crossing: bool,
}

impl Triangle {
    /// Becomes `count` empty lines.
    pub fn reset(&mut self, count: usize) {
        self.lines.clear();
        self.lines.resize(count);
        self.owners.clear();
        (self.first_line, self.line_count, self.has_crossing) = (count, count, false);
    }

    #[inline]
    pub fn push(&mut self, entries: impl Iterator<Item = Entry>) {
        entries.for_each(|entry| {
            self.lines.push(entry);
            self.owners.push(self.line_count as u32);
        });
        self.lines.end_list();
        if self.has_crossing {
            self.crossing.ensure_lines(self.line_count + 1);
            (self.crossing).push_across(self.line_count, self.lines.of(self.line_count));
        }
        self.line_count += 1;
    }

    /// Keeps the first `count` lines.
    pub fn truncate(&mut self, count: usize) {
        if self.has_crossing {
            let dropped = self.lines.places(count..self.line_count);
            self.crossing.pop_across(&self.lines.items()[dropped]);
        }
        self.lines.resize(count);
        self.owners.truncate(self.lines.items().len());
        self.line_count = count;
    }

    pub fn entry_count(&self) -> usize {
        self.owners.len()
    }

    /// The entries of the lines from `line` on.
    pub fn entry_count_from(&self, line: usize) -> usize {
        self.lines.places(line..self.line_count).len()
    }

    /// The slots whose lines may have entries.
    pub fn filled(&self) -> Range<usize> {
        self.first_line..self.line_count
    }

    pub fn lines<'a>(&'a self) -> impl Fn(usize) -> &'a [Entry] {
        |slot| self.lines.of(slot)
    }

    pub fn crossing_lines<'a>(&'a mut self) -> impl Fn(usize) -> &'a [Entry] {
        if !std::mem::replace(&mut self.has_crossing, true) {
            self.crossing.transpose(&self.lines, self.line_count);
        }
        |slot| self.crossing.of(slot)
    }

    /// Whether a pass should go line by line, so that a sum stays in a register and a zero spares
    /// its line. Otherwise one loop over [`Self::entries`] is faster: it has no branch to guess.
    pub fn goes_by_line(&self) -> bool {
        self.entry_count() > MAX_FLAT_ENTRIES.min(MAX_FLAT_LENGTH * self.filled().len())
    }

    /// Takes from each slot's value its line's product with the values.
    #[inline]
    pub fn gather(
        &self,
        values: &mut [f64],
        slots: impl Iterator<Item = usize>,
        inverse_diagonal: impl Fn(usize) -> f64,
    ) {
        for slot in slots {
            let known = sparse_dot(self.lines.of(slot), values);
            values[slot] = (values[slot] - known) * inverse_diagonal(slot);
        }
    }

    /// Takes from the values each slot's line times its value.
    #[inline]
    pub fn scatter(
        &self,
        vector: &mut SparseVector,
        slots: impl Iterator<Item = usize>,
        inverse_diagonal: impl Fn(usize) -> f64,
    ) {
        for slot in slots {
            let value = vector.values[slot] * inverse_diagonal(slot);
            vector.values[slot] = value;
            if value.abs() > NOISE {
                vector.add_multiple_unmarked(-value, self.lines.of(slot));
            }
        }
    }

    /// Each entry as its line, its index and its value, in order of lines.
    #[inline]
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (usize, usize, f64)> {
        let entries = self.owners.iter().zip(self.lines.items());
        entries.map(|(&line, entry)| (line as usize, entry.index(), entry.value))
    }
}

/// Substitution in rising order of the nonzeros. Returns the work done.
#[inline]
pub fn sweep_up<'a>(
    vector: &mut SparseVector,
    slots: Range<usize>,
    lines: impl Fn(usize) -> &'a [Entry],
    inverse_diagonal: impl Fn(usize) -> f64,
) -> usize {
    let (mut next, mut work) = (slots.start, 0);
    while let Some(slot) = vector.pattern.first_from(next).filter(|&at| at < slots.end) {
        work += substitute(vector, slot, lines(slot), inverse_diagonal(slot));
        next = slot + 1;
    }
    work
}

/// As [`sweep_up`], in falling order.
#[inline]
pub fn sweep_down<'a>(
    vector: &mut SparseVector,
    slots: Range<usize>,
    lines: impl Fn(usize) -> &'a [Entry],
    inverse_diagonal: impl Fn(usize) -> f64,
) -> usize {
    let (mut end, mut work) = (slots.end, 0);
    while let Some(slot) = (vector.pattern.last_below(end)).filter(|&at| at >= slots.start) {
        work += substitute(vector, slot, lines(slot), inverse_diagonal(slot));
        end = slot;
    }
    work
}

#[inline(always)]
fn substitute(vector: &mut SparseVector, slot: usize, line: &[Entry], inverse: f64) -> usize {
    let value = vector.values[slot] * inverse;
    if value.abs() <= NOISE {
        vector.values[slot] = 0.0;
        vector.pattern.remove(slot);
        return STEP_WORK / 2;
    }
    vector.values[slot] = value;
    vector.add_multiple(-value, line);
    line.len() + STEP_WORK
}
