//! A node of the count search. Its serde form is part of the checkpoint format.

use serde::{Deserialize, Serialize};

/// A set of slots, one bit each.
pub type Set = u128;

pub const MAX_SLOTS: usize = Set::BITS as usize;

/// A region and the interchangeable centres assigned to it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Slot<R> {
    pub region: R,
    /// The position of the class in the selection.
    pub class: u8,
    /// 1, unless the slot is a crowd: several centres of a class that has no grid.
    pub count: u8,
}

/// The packings whose centres can be assigned to the slots: `count` to each certain slot, at most
/// one to each other possible slot, which is an undecided tile, and none to the rest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node<R> {
    /// The tiles, the pinned centres and then all others.
    pub slots: Vec<Slot<R>>,
    pub certain: Set,
    /// Includes the certain slots.
    pub possible: Set,
    /// The certain slots whose neighbours have not yet been cut to their present regions.
    pub changed: Set,
    /// The size at which the regions were last cut to the classes' bounds.
    pub size: f64,
}

impl<R> Node<R> {
    pub fn undecided(&self) -> Set {
        self.possible & !self.certain
    }

    pub fn occupy(&mut self, tiles: Set) {
        self.changed |= tiles & !self.certain;
        self.certain |= tiles;
    }
}

/// The storage of refuted nodes, kept so that new nodes need no allocation.
pub struct FreeList<R>(Vec<Vec<Slot<R>>>);

impl<R: Copy> FreeList<R> {
    /// Limits the memory of a worker that refutes many nodes which others made.
    const MAX_KEPT: usize = 1024;

    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn copy(&mut self, node: &Node<R>) -> Node<R> {
        let mut slots = self.0.pop().unwrap_or_default();
        slots.clear();
        slots.extend_from_slice(&node.slots);
        Node { slots, ..*node }
    }

    pub fn recycle(&mut self, node: Node<R>) {
        if self.0.len() < Self::MAX_KEPT {
            self.0.push(node.slots);
        }
    }
}
