//! Shares a thread's work between the tree, the search for layouts and the targets.
//!
//! A tree that is out of reach should leave the time to layouts, and one within reach should not
//! wait for them. The cube of the number of rows tells these apart: it is a small part of a proof
//! that can be finished, and outlasts any time limit soon after.

use rustc_hash::FxHashSet;

use crate::spatial::system::{Row, System};

/// In calls of rows. The tree has this much to itself, and then turns of this length.
const FIRST_TURN: u64 = 500_000;
const TURN: u64 = 50_000;
/// Units of the heuristics' work that take as long as one call of a row.
const HEURISTIC_UNITS: u64 = 20;
/// For the cube of the rows: the work after the last better layout during which layouts come first.
const PATIENCE: u64 = 5;
/// For each 100 units of the tree's work: those of the layouts and of the targets.
const EAGER: (u64, u64) = (800, 100);
const LAZY: (u64, u64) = (2, 3);

pub struct Effort {
    patience: u64,
    /// Spent on layouts since the incumbent last improved.
    fruitless: u64,
    objective: f64,
    next_turn: u64,
}

/// Work that is due.
pub struct Turn {
    /// In the heuristics' units.
    pub layouts: u64,
    pub targets: u64,
}

impl Effort {
    pub fn new(system: &System) -> Self {
        // Several rows on the same variables are one row in another spelling.
        let level = system.level().map(|level| level.0 as u32);
        let variables = |row: &Row| {
            let mut variables = row.variables();
            variables.retain(|&variable| Some(variable) != level);
            variables.sort_unstable();
            variables.dedup();
            variables
        };
        let rows = system
            .rows
            .iter()
            .map(variables)
            .filter(|set| set.len() > 2)
            .collect::<FxHashSet<_>>()
            .len();
        let rows = rows
            + system
                .energy
                .as_ref()
                .map_or(0, |_| system.variables.len().pow(2) / 8);
        Self {
            patience: PATIENCE.saturating_mul((rows as u64).saturating_pow(3)),
            fruitless: 0,
            objective: f64::INFINITY,
            next_turn: FIRST_TURN,
        }
    }

    /// For a tree that has done `work`, and an incumbent with this `objective`.
    #[inline]
    pub fn turn(&mut self, work: u64, objective: f64) -> Option<Turn> {
        (work >= self.next_turn).then_some(())?;
        if objective < std::mem::replace(&mut self.objective, objective) {
            self.fruitless = 0;
        }
        let (layouts, targets) = if self.fruitless < self.patience {
            EAGER
        } else {
            LAZY
        };
        let done = TURN + (work - self.next_turn).min(TURN);
        self.next_turn = work + TURN;
        self.fruitless += done * layouts / 100;
        Some(Turn {
            layouts: HEURISTIC_UNITS * done * layouts / 100,
            targets: done * targets / 100,
        })
    }
}
