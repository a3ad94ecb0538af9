//! Sparse LU factors of the tight constraints' normals, with Forrest-Tomlin updates.
//!
//! The matrix has a row for each variable and a column for each tight constraint. Both are
//! renumbered in pivot order. A column's number is called its *position*, and a variable's its
//! *step*.
//!
//! An update retires one pivot of U and appends a new one, so the pivots are numbered by *slot*:
//! first one for each position, then one for each update. Both factors stay triangular in the order
//! of slots, and a solve finds its next nonzero in a bit set, with no graph search.

mod buckets;
mod build;
mod growing;
mod nucleus;
mod solve;
#[cfg(test)]
mod tests;
mod triangle;
mod update;

use super::bits::BitSet;
use super::vector::Entry;
use crate::numeric::sparse::Lists;
pub use solve::Kind;
use triangle::Triangle;

/// Sparse rows or columns.
type Lines = Lists<Entry>;

#[derive(Clone, Debug, Default)]
pub struct Factor {
    step_of: Vec<u32>,
    variable_at: Vec<u32>,
    slot_of: Vec<u32>,
    row_entry_count: usize,
    /// By slot. Zero for a retired one, which silences its entries without a search for them.
    inverse_diagonal: Vec<f64>,
    /// By column. The empty lines at the start of U are column bounds, whose normals are unit vectors.
    upper: Triangle,
    lower: Triangle,

    updates: Vec<update::Update>,
    /// The positions that have left their first slot.
    moved: BitSet,
    /// The row that each update adds to L.
    etas: Triangle,
    /// What the next update needs of the last solves: the new column of U and the new row of L.
    spike: Vec<Entry>,
    eta: Vec<Entry>,

    result_sizes: solve::ResultSizes,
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

    #[inline]
    pub fn slot_of(&self, position: usize) -> usize {
        self.slot_of[position] as usize
    }

    /// The length of the vectors that the solves work on.
    #[inline]
    pub fn slot_count(&self) -> usize {
        self.inverse_diagonal.len()
    }

    #[inline]
    fn size(&self) -> usize {
        self.step_of.len()
    }

    /// How many rows were tight when they were last factored.
    pub fn row_count(&self) -> usize {
        self.size() - self.upper.filled().start
    }

    /// How many entries those rows have.
    pub fn row_entry_count(&self) -> usize {
        self.row_entry_count
    }

    pub fn work(&self) -> u64 {
        self.work
    }
}
