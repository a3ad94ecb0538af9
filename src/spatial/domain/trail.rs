//! The record of how a box has shrunk.

use crate::numeric::Interval;
use crate::spatial::plugin::Id;

/// Why a bound holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    /// A branching, a probe or a dive chose it.
    Decision,
    /// An ancestor of the node had proven it.
    Inherited,
    /// The network's propagator of this number derived it from the bounds before it on the trail.
    Propagator(u32),
    /// A plug-in derived it from the node as a whole: its LP, or its place in the tree.
    Plugin(&'static Id),
}

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub column: usize,
    pub before: Interval,
    pub reason: Reason,
}

/// The changes in order, and the columns that they touch.
#[derive(Clone)]
pub struct Trail {
    changes: Vec<Change>,
    /// Each changed column once, with the place of its first change.
    columns: Vec<(u32, u32)>,
    is_changed: Vec<bool>,
}

impl Trail {
    pub fn new(column_count: usize) -> Self {
        Self {
            changes: Vec::new(),
            columns: Vec::new(),
            is_changed: vec![false; column_count],
        }
    }

    #[inline]
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = usize> {
        self.columns.iter().map(|entry| entry.0 as usize)
    }

    #[inline]
    pub fn push(&mut self, change: Change) {
        if !std::mem::replace(&mut self.is_changed[change.column], true) {
            self.columns
                .push((change.column as u32, self.changes.len() as u32));
        }
        self.changes.push(change);
    }

    /// Removes the changes from `mark` on, and gives them newest first.
    pub fn pop_to(&mut self, mark: usize) -> impl Iterator<Item = Change> {
        while let Some((column, _)) = self.columns.pop_if(|entry| entry.1 as usize >= mark) {
            self.is_changed[column as usize] = false;
        }
        self.changes.drain(mark..).rev()
    }
}
