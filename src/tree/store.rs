//! The named trees that a checkpoint holds, and what a pipeline can learn from them or add.

use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::parcel::Parcel;
use super::{Search, encode_state};

/// Says which tree some nodes belong to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Label {
    pub phase: String,
    /// The engine's own account of what its nodes rely on.
    pub state: Vec<u8>,
}

#[derive(Debug)]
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

/// The latest complete account of each phase's tree. On a follower the trees have no nodes: they
/// stand for the leader's, which this rank may join.
#[derive(Default)]
pub(super) struct TreeStore {
    /// The checkpoint's folder, if there is a checkpoint.
    folder: Option<Arc<Path>>,
    trees: Vec<Arc<SavedTree>>,
    /// The phases whose trees come from elsewhere and have not been continued yet.
    waiting: Vec<String>,
}

impl TreeStore {
    pub fn new(folder: Option<&Path>, waiting: impl IntoIterator<Item = SavedTree>) -> Self {
        let mut store = Self {
            folder: folder.map(Arc::from),
            ..Self::default()
        };
        (waiting.into_iter()).for_each(|tree| store.insert_waiting(tree));
        store
    }

    /// Whether the trees go into a checkpoint.
    pub fn is_saved(&self) -> bool {
        self.folder.is_some()
    }

    /// An empty parcel that can take a whole tree without holding it in memory.
    pub fn new_parcel(&self) -> Parcel {
        Parcel::spooled(self.folder.clone())
    }

    pub fn trees(&self) -> &[Arc<SavedTree>] {
        &self.trees
    }

    pub fn insert(&mut self, tree: SavedTree) {
        self.trees.retain(|old| old.label.phase != tree.label.phase);
        self.trees.push(Arc::new(tree));
    }

    pub fn insert_waiting(&mut self, tree: SavedTree) {
        self.stop_waiting(&tree.label.phase);
        self.waiting.push(tree.label.phase.clone());
        self.insert(tree);
    }

    pub fn waiting_tree(&self, phase: &str) -> Option<&SavedTree> {
        let is_waiting = self.waiting.iter().any(|waiting| waiting == phase);
        let tree = self.trees.iter().find(|tree| tree.label.phase == phase);
        tree.filter(|_| is_waiting).map(Arc::as_ref)
    }

    pub fn stop_waiting(&mut self, phase: &str) {
        self.waiting.retain(|waiting| waiting != phase);
    }

    pub fn remove(&mut self, phase: &str) {
        self.trees.retain(|tree| tree.label.phase != phase);
        self.stop_waiting(phase);
    }
}

impl Search<'_> {
    /// Whether a saved tree of this phase waits to be continued. Work that only leads up to that
    /// tree, such as heuristics, can then be skipped.
    pub fn is_resuming(&self, phase: &str) -> bool {
        (self.hub()).is_some_and(|hub| hub.lock().store.waiting_tree(phase).is_some())
    }

    /// The [`Engine::state`](super::Engine::state) that the saved tree of this phase relies on.
    pub fn resumed_state<State: DeserializeOwned>(&self, phase: &str) -> Option<State> {
        let store = &self.hub()?.lock().store;
        postcard::from_bytes(&store.waiting_tree(phase)?.label.state).ok()
    }

    /// Drops the saved tree of a phase that has ended.
    pub fn forget(&self, phase: &str) {
        if let Some(hub) = self.hub() {
            hub.lock().store.remove(phase);
        }
    }

    /// Keeps `memo` for later runs, as the state of a tree without nodes. A memo may steer effort,
    /// but no proof may rest on it: another release may ignore it, or read it differently.
    pub fn remember(&self, name: &str, memo: &impl Serialize) {
        if let Some(hub) = self.hub()
            && let store = &mut hub.lock().store
            && store.is_saved()
        {
            let (phase, state) = (name.into(), encode_state(memo));
            store.insert(SavedTree::empty(Label { phase, state }));
        }
    }

    /// What an earlier run gave to [`Search::remember`].
    pub fn recall<Memo: DeserializeOwned>(&self, name: &str) -> Option<Memo> {
        self.resumed_state(name)
    }
}
