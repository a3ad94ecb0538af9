//! The open nodes of a tree, and what is remembered of its closed ones.

use serde::{Deserialize, Serialize};

/// Freeing more nodes than this is left to another thread, so that a run ends on time.
const MAX_FREED_INLINE: usize = 20_000;

/// A node that waits to be processed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Open<Node> {
    pub bound: f64,
    /// The part of the whole tree below this node, if all siblings are taken as equal.
    pub share: f64,
    pub depth: u32,
    pub node: Node,
}

impl<Node> Open<Node> {
    pub fn summary(&self) -> Summary {
        Summary {
            bound: self.bound,
            open_nodes: 1,
            share: self.share,
        }
    }
}

/// A set of nodes in three numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Summary {
    pub bound: f64,
    pub open_nodes: u64,
    pub share: f64,
}

impl Default for Summary {
    fn default() -> Self {
        Self {
            bound: f64::INFINITY,
            open_nodes: 0,
            share: 0.0,
        }
    }
}

impl Summary {
    /// Stands for nodes of which nothing is known.
    pub const UNKNOWN: Self = Self {
        bound: f64::NEG_INFINITY,
        open_nodes: 0,
        share: 0.0,
    };

    pub fn plus(self, other: Self) -> Self {
        Self {
            bound: self.bound.min(other.bound),
            open_nodes: self.open_nodes + other.open_nodes,
            share: self.share + other.share,
        }
    }

    /// How much of the tree is closed, if these are all its open nodes.
    pub fn share_done(self) -> f64 {
        (1.0 - self.share).clamp(0.0, 1.0)
    }
}

/// What is left of the nodes that are no longer open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Closed {
    /// The least bound of them all, those given up included.
    pub bound: f64,
    /// The least bound of a node that was given up, and the reason.
    pub unresolved: Option<(f64, String)>,
}

impl Default for Closed {
    fn default() -> Self {
        Self {
            bound: f64::INFINITY,
            unresolved: None,
        }
    }
}

impl Closed {
    #[inline]
    pub fn close(&mut self, bound: f64) {
        self.bound = self.bound.min(bound);
    }

    pub fn give_up(&mut self, bound: f64, reason: &str) {
        self.close(bound);
        if self.unresolved.as_ref().is_none_or(|old| bound < old.0) {
            self.unresolved = Some((bound, reason.to_owned()));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.close(other.bound);
        if let Some((bound, reason)) = &other.unresolved {
            self.give_up(*bound, reason);
        }
    }
}

/// A tree between runs: its roots at first, later what a run has left of it.
pub struct Frontier<Node: Send + 'static> {
    /// Depth first, the last one is next.
    pub(super) open: Vec<Open<Node>>,
    pub(super) closed: Closed,
}

impl<Node: Send + 'static> Frontier<Node> {
    /// A tree of one node, for which `bound` holds.
    pub fn root(node: Node, bound: f64) -> Self {
        Self::roots(vec![(node, bound)])
    }

    /// Nodes with their bounds, the preferred one first, that together cover the search space.
    pub fn roots(roots: Vec<(Node, f64)>) -> Self {
        let share = 1.0 / roots.len() as f64;
        let open = roots.into_iter().rev().map(|(node, bound)| Open {
            bound: bound.max(f64::NEG_INFINITY),
            share,
            depth: 0,
            node,
        });
        Self {
            open: open.collect(),
            closed: Closed::default(),
        }
    }

    /// The number of open nodes.
    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// An estimate, from 0 to 1, of how much of the tree is closed.
    pub fn share_done(&self) -> f64 {
        self.summary().share_done()
    }

    /// Of the open nodes alone.
    pub(super) fn summary(&self) -> Summary {
        (self.open.iter()).fold(Summary::default(), |sum, open| sum.plus(open.summary()))
    }

    /// Closes the open nodes if all of them have reached `cutoff`.
    pub(super) fn close_if_beyond(&mut self, cutoff: f64) {
        let bound = self.summary().bound;
        if bound >= cutoff {
            let mut closed = std::mem::take(&mut self.closed);
            closed.close(bound);
            let open = Vec::new();
            *self = Self { open, closed };
        }
    }
}

impl<Node: Send + 'static> Drop for Frontier<Node> {
    fn drop(&mut self) {
        if self.open.len() > MAX_FREED_INLINE {
            let open = std::mem::take(&mut self.open);
            // If no thread can be had, the closure frees the nodes here.
            let _ = std::thread::Builder::new().spawn(move || drop(open));
        }
    }
}
