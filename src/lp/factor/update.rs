//! The update of Forrest and Tomlin (1972), which only appends to the factors.
//!
//! The new normal, multiplied by the inverse of L, becomes the last column of U: the *spike*. The
//! retired pivot's row moves to the end too. The combination of U's rows that clears it there is a
//! row of U's inverse, and becomes the last row of L: the *eta*. Nothing is deleted, so strong
//! branching undoes its pivots by cutting the lists.

use super::Factor;
use crate::lp::vector::Entry;

/// Rounding errors add up along a chain of updates. In a larger matrix fewer of them meet, so it
/// may take one more for so many columns.
const MAX_UPDATES: usize = 100;
const COLUMNS_PER_UPDATE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Update {
    pub position: u32,
    retired_slot: u32,
    retired_inverse: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    update_count: usize,
    update_work: usize,
}

impl Factor {
    pub fn update_count(&self) -> usize {
        self.updates.len()
    }

    /// True once the updates have cost as much as factoring anew, which is the best time for it if
    /// their cost grows evenly.
    pub fn is_worn(&self) -> bool {
        self.update_count() >= MAX_UPDATES + self.size() / COLUMNS_PER_UPDATE
            || self.update_work > self.build_work
    }

    pub(super) fn clear_updates(&mut self) {
        let size = self.size();
        self.updates.clear();
        self.slot_of.clear();
        self.slot_of.extend(0..size as u32);
        self.moved.reset(size);
        self.etas.reset(size);
        self.update_work = 0;
    }

    /// Puts the normal of the last [`Self::solve_entering`] at the position of the last
    /// [`Self::solve_edge`]. `pivot` is the entry of the former's result at that position.
    pub fn update(&mut self, position: usize, pivot: f64) {
        let (retired, slot) = (self.slot_of(position), self.slot_count());
        let retired_inverse = std::mem::take(&mut self.inverse_diagonal[retired]);
        self.inverse_diagonal.push(retired_inverse / pivot);
        self.slot_of[position] = slot as u32;
        self.moved.insert(position);
        self.updates.push(Update {
            position: position as u32,
            retired_slot: retired as u32,
            retired_inverse,
        });

        let spike = self.spike.iter().copied();
        self.upper
            .push(spike.filter(|entry| entry.index() != retired));
        let scale = -retired_inverse.recip();
        let scaled = |entry: &Entry| Entry::new(entry.index(), scale * entry.value);
        self.etas.push(self.eta.iter().map(scaled));
        self.work += 4 * (self.spike.len() + self.eta.len()) as u64;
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
        for update in self.updates.drain(mark.update_count..).rev() {
            self.inverse_diagonal[update.retired_slot as usize] = update.retired_inverse;
            self.slot_of[update.position as usize] = update.retired_slot;
            if update.retired_slot == update.position {
                self.moved.remove(update.position as usize);
            }
        }
        let slot_count = self.size() + mark.update_count;
        self.etas.truncate(slot_count);
        self.upper.truncate(slot_count);
        self.inverse_diagonal.truncate(slot_count);
        self.update_work = mark.update_work;
    }
}
