//! The named trees of a search: those saved, and the one that is running.
//!
//! Here a run meets the thread that writes checkpoints and talks to other ranks.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::exchange::Exchange;
use super::frontier::Summary;
use super::parcel::{Encodable, Parcel};
use super::pool::Pool;
use super::sync::lock;
use super::{Frontier, Level, Order, Search};

/// Says which tree some nodes belong to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Label {
    pub phase: String,
    /// The engine's own account of what its nodes rely on.
    pub state: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SavedTree {
    pub label: Label,
    pub nodes: Parcel,
}

impl SavedTree {
    pub fn empty(label: Label) -> Self {
        let nodes = Parcel::default();
        Self { label, nodes }
    }
}

/// What an archive is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Trees are kept for a checkpoint, and may be shared too.
    Saving,
    /// Trees are only shared with other ranks.
    Sharing,
    /// The saved trees have no nodes: they stand for the leading rank's, which this one may join.
    Following,
}

pub(super) struct Archive {
    pub purpose: Purpose,
    shelf: Mutex<Shelf>,
    released: Condvar,
}

#[derive(Default)]
pub(super) struct Shelf {
    /// The latest complete account of each phase's tree.
    pub trees: Vec<SavedTree>,
    /// The phases whose trees come from elsewhere and have not been continued yet.
    pub waiting: Vec<String>,
    /// Whether an engine's state differed from that of a waiting tree.
    pub has_declined: bool,
    pub current: Option<Current>,
    /// On a follower: the tree that the leader is running.
    pub invitation: Option<Label>,
    /// On a follower: the phases in which the pipeline joins whatever tree the leader has.
    pub served: Vec<&'static str>,
}

/// The running tree.
pub(super) struct Current {
    pub label: Label,
    pub exchange: Arc<dyn Exchange>,
    pub started: Instant,
    /// Whether other ranks may hold nodes. The run does not return before they are back.
    pub is_shared: bool,
    /// Whether the workers have left.
    pub is_closing: bool,
    /// The other ranks' part of the snapshot that is being taken.
    pub remote_snapshot: Option<Parcel>,
}

impl Shelf {
    pub fn store(&mut self, tree: SavedTree) {
        self.trees.retain(|old| old.label.phase != tree.label.phase);
        self.trees.push(tree);
    }

    pub fn set_waiting(&mut self, tree: SavedTree) {
        self.forget(&tree.label.phase);
        self.waiting.push(tree.label.phase.clone());
        self.trees.push(tree);
    }

    pub fn forget(&mut self, phase: &str) {
        self.trees.retain(|tree| tree.label.phase != phase);
        self.waiting.retain(|waiting| waiting != phase);
    }

    /// Whether the pipeline, as it stands, will come to join the tree with this label.
    pub fn expects(&self, label: &Label) -> bool {
        let waiting = self.waiting_tree(&label.phase);
        self.served.contains(&label.phase.as_str())
            || waiting.is_some_and(|tree| tree.label == *label)
    }

    pub fn waiting_tree(&self, phase: &str) -> Option<&SavedTree> {
        let is_waiting = self.waiting.iter().any(|waiting| waiting == phase);
        let tree = self.trees.iter().find(|tree| tree.label.phase == phase);
        tree.filter(|_| is_waiting)
    }

    /// The waiting nodes of this phase, if they rely on exactly the state that the engine has.
    fn resume<Node: Encodable>(
        &mut self,
        label: &Label,
        search: &Search,
    ) -> Option<Frontier<Node>> {
        let phase = &label.phase;
        let tree = self.waiting_tree(phase)?;
        let frontier = (tree.label == *label)
            .then(|| tree.nodes.unpack())
            .flatten();
        if frontier.is_none() {
            self.has_declined = true;
            let text = format!("the saved {phase} tree does not fit this run, and starts afresh");
            search.note(Level::Warning, text);
        }
        frontier
    }
}

impl Archive {
    pub fn new(purpose: Purpose, trees: Vec<SavedTree>) -> Self {
        let waiting = trees.iter().map(|tree| tree.label.phase.clone()).collect();
        Self {
            purpose,
            shelf: Mutex::new(Shelf {
                trees,
                waiting,
                ..Shelf::default()
            }),
            released: Condvar::new(),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, Shelf> {
        lock(&self.shelf)
    }

    /// Has `explore` work on the waiting nodes of this tree if there are any, and else on `roots`.
    /// Returns what is left, once other ranks have given their nodes back.
    pub fn run<Node: Encodable>(
        &self,
        label: Label,
        roots: Frontier<Node>,
        order: Order,
        search: &Search,
        explore: impl FnOnce(&Pool<Node>),
    ) -> Frontier<Node> {
        let mut shelf = self.lock();
        let resumed = shelf.resume(&label, search);
        let is_guest = resumed.is_some() && self.purpose == Purpose::Following;
        // A guest sees only a part of the tree and may conclude nothing, so its caller gets the
        // roots back untouched. Its invitation stands for further runs.
        let (frontier, untouched) = match resumed {
            Some(resumed) => (resumed, is_guest.then_some(roots)),
            None => (roots, None),
        };
        let pool = Arc::new(Pool::new(frontier, order));
        if is_guest {
            pool.set_remote(Summary::UNKNOWN);
        } else {
            shelf.waiting.retain(|waiting| *waiting != label.phase);
        }
        shelf.current = Some(Current {
            label: label.clone(),
            exchange: pool.clone(),
            started: Instant::now(),
            is_shared: is_guest,
            is_closing: false,
            remote_snapshot: None,
        });
        drop(shelf);
        explore(&pool);
        let mut shelf = self.close();
        let mut frontier = pool.take_frontier();
        if self.purpose == Purpose::Saving {
            frontier.close_if_beyond(search.cutoff());
            let nodes = Parcel::of(&frontier);
            shelf.store(SavedTree { label, nodes });
        }
        untouched.unwrap_or(frontier)
    }

    /// Waits until no other rank holds nodes of the run whose workers have left.
    fn close(&self) -> MutexGuard<'_, Shelf> {
        let mut shelf = self.lock();
        shelf
            .current
            .iter_mut()
            .for_each(|run| run.is_closing = true);
        let is_shared = |shelf: &mut Shelf| shelf.current.as_ref().is_some_and(|run| run.is_shared);
        shelf =
            (self.released.wait_while(shelf, is_shared)).unwrap_or_else(PoisonError::into_inner);
        shelf.current = None;
        shelf
    }

    /// Lets a closing run return, now that no other rank holds any of its nodes.
    pub fn release(&self, current: &mut Current) {
        current.is_shared = false;
        self.released.notify_all();
    }
}
