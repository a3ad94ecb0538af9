//! Where the cuts of one round go, and how long the search for them may take.

use crate::numeric::{Deadline, Meter};
use crate::spatial::problem::Cut;
use crate::spatial::relaxation::Inequality;
use crate::spatial::relaxation::envelope::Facet;

/// A cut, with its definition and facet if it is part of an envelope.
type Entry = (Inequality, Option<(u32, Facet)>);

#[derive(Clone)]
pub struct Found<'a> {
    /// Those from `count` on are spare buffers.
    entries: Vec<Entry>,
    count: usize,
    /// For the separator that is running.
    pub(super) meter: Meter<&'a Deadline>,
}

impl<'a> Found<'a> {
    pub(super) fn new(deadline: &'a Deadline) -> Self {
        Self {
            entries: Vec::new(),
            count: 0,
            meter: Meter::borrowing(deadline),
        }
    }

    pub(super) fn clear(&mut self) {
        self.count = 0;
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.entries[..self.count].iter()
    }

    /// Keeps the row that `write` gives, if it gives one and `point` violates it.
    pub fn try_row(&mut self, point: &[f64], write: impl FnOnce(&mut Inequality) -> bool) {
        self.try_facet(None, point, write);
    }

    pub fn try_facet(
        &mut self,
        facet: Option<(u32, Facet)>,
        point: &[f64],
        write: impl FnOnce(&mut Inequality) -> bool,
    ) {
        let entry = self.spare();
        entry.1 = facet;
        let is_kept = write(&mut entry.0) && entry.0.excess(point) > 0.0;
        self.count += usize::from(is_kept);
    }

    /// Returns whether there was a cut.
    pub fn offer(&mut self, cut: Option<Cut>) -> bool {
        let Some(cut) = &cut else { return false };
        *self.spare() = (cut.into(), None);
        self.count += 1;
        true
    }

    /// Of the cuts from number `first` on, keeps the `limit` that lie furthest from `point`.
    pub fn keep_deepest(&mut self, first: usize, limit: usize, point: &[f64]) {
        let depth = |entry: &Entry| std::cmp::Reverse(entry.0.efficacy(point).to_bits());
        self.entries[first..self.count].sort_by_cached_key(depth);
        self.count = self.count.min(first + limit);
    }

    fn spare(&mut self) -> &mut Entry {
        if self.count == self.entries.len() {
            self.entries.push(Entry::default());
        }
        &mut self.entries[self.count]
    }

    pub fn spend(&mut self, work: usize) {
        self.meter.spend(work as u64);
    }

    /// Whether the work limit or the deadline has passed.
    pub fn is_over(&self) -> bool {
        self.meter.is_exhausted()
    }
}
