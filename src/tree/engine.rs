//! What the driver asks of an engine.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frontier::{Closed, Open};

/// A way to bound and split the nodes of one tree.
pub trait Engine: Sync {
    /// A part of the search space. It must mean the same to every worker, also in another
    /// process, given [`Engine::state`]. Its serde form is part of the checkpoint format.
    type Node: Send + Clone + Serialize + DeserializeOwned + 'static;
    /// One thread's scratch space.
    type Worker;

    /// Called on the thread that will use the result. Worker 0 runs on the caller's thread.
    fn worker(&self, index: usize) -> Self::Worker;

    /// Accounts for all of `node` in `expansion`. `bound` is known to hold for the node.
    /// A node for which nothing is recorded counts as infeasible.
    fn process(
        &self,
        worker: &mut Self::Worker,
        node: Self::Node,
        bound: f64,
        expansion: &mut Expansion<Self::Node>,
    );

    /// Takes a worker back at the end of a run, for instance to add up its statistics.
    fn retire(&self, _worker: Self::Worker) {}

    /// Called on each node right after it is decoded from a checkpoint or from another rank, and
    /// before the next one is, so that nodes can share memory again. The node must keep its
    /// meaning. The caller holds the run's locks, so this must not call the search.
    fn adopt(&self, _node: &mut Self::Node) {}

    /// All that the nodes rely on beyond the model, from [`encode_state`]: symmetry decisions,
    /// root reformulation, target. Read once, at the start of a run that is saved or shared.
    ///
    /// Saved nodes replace the roots only if these bytes equal the saved ones. So an engine
    /// rebuilds itself from [`Search::resumed_state`](super::Search::resumed_state), and gives a
    /// hash of whatever it recomputes instead.
    fn state(&self) -> Vec<u8> {
        Vec::new()
    }
}

/// The bytes for [`Engine::state`].
pub fn encode_state(state: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(state).expect("an engine's state is plain data")
}

/// What became of one node. The calls may be mixed, for different parts of the node. A bound
/// below the node's own, or NaN, is raised to the node's.
pub struct Expansion<Node> {
    pub(super) children: Vec<Open<Node>>,
    pub(super) closed: Closed,
    pub(super) is_put_back: bool,
    pub(super) bound: f64,
    pub(super) depth: u32,
}

impl<Node> Default for Expansion<Node> {
    fn default() -> Self {
        Self {
            children: Vec::new(),
            closed: Closed::default(),
            is_put_back: false,
            bound: f64::NEG_INFINITY,
            depth: 0,
        }
    }
}

impl<Node> Expansion<Node> {
    /// The depth of the node being processed: 0 for a root.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Adds a child. The first one added is explored first.
    #[inline]
    pub fn branch(&mut self, node: Node, bound: f64) {
        self.children.push(Open {
            node,
            bound: bound.max(self.bound),
            share: 0.0,
            depth: self.depth.saturating_add(1),
        });
    }

    /// No point in the node is better than `bound`, which is infinite only if there is no point
    /// at all. Whatever was cut off with the help of a cutoff or a target is closed with that
    /// value, also when the rest of the node lives on in children.
    #[inline]
    pub fn close(&mut self, bound: f64) {
        self.closed.close(bound.max(self.bound));
    }

    /// The node can be neither closed nor split. Its `bound` caps the tree's for good.
    pub fn give_up(&mut self, bound: f64, reason: &str) {
        self.closed.give_up(bound.max(self.bound), reason);
    }

    /// The node is still open, because a limit cut its processing short.
    pub fn put_back(&mut self, node: Node, bound: f64) {
        self.is_put_back = true;
        self.children.push(Open {
            node,
            bound: bound.max(self.bound),
            share: 0.0,
            depth: self.depth,
        });
    }
}
