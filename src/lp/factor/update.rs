//! The update of Forrest and Tomlin (1972), which only appends to the factors.
//!
//! The new normal, multiplied by the inverse of L, becomes the last column of U: the *spike*. The
//! retired pivot's row moves to the end too. The combination of U's rows that clears it there is a
//! row of U's inverse, and becomes the last row of L: the *eta*. Nothing is deleted, so strong
//! branching undoes its pivots by cutting the lists.

use super::Factor;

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
            || self.update_work as f64 > knob!("WORN", 1.0) * self.build_work as f64
    }

    pub(super) fn clear_updates(&mut self) {
        let size = self.size();
        self.updates.clear();
        self.slot_of.clear();
        self.slot_of.extend(0..size as u32);
        self.moved.reset(size);
        self.eta_rows.clear();
        self.eta_columns.reset(size);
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

        self.spike.retain(|entry| entry.index() != retired);
        self.upper_columns.extend(self.spike.iter().copied());
        self.upper_columns.end_list();
        if self.has_upper_rows {
            self.upper_rows.ensure_lines(slot + 1);
            self.upper_rows.push_across(slot, &self.spike);
        }

        let scale = -retired_inverse.recip();
        self.eta.iter_mut().for_each(|entry| entry.value *= scale);
        self.eta_rows.extend(self.eta.iter().copied());
        self.eta_rows.end_list();
        self.eta_columns.ensure_lines(slot + 1);
        self.eta_columns.push_across(slot, &self.eta);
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
        let size = self.size();
        for (index, update) in self.updates.iter().enumerate().skip(mark.update_count).rev() {
            self.eta_columns.pop_across(self.eta_rows.of(index));
            if self.has_upper_rows {
                (self.upper_rows).pop_across(self.upper_columns.of(size + index));
            }
            self.inverse_diagonal[update.retired_slot as usize] = update.retired_inverse;
            self.slot_of[update.position as usize] = update.retired_slot;
            if update.retired_slot == update.position {
                self.moved.remove(update.position as usize);
            }
        }
        self.updates.truncate(mark.update_count);
        self.eta_rows.resize(mark.update_count);
        self.upper_columns.resize(size + mark.update_count);
        self.inverse_diagonal.truncate(size + mark.update_count);
        self.update_work = mark.update_work;
    }
}
