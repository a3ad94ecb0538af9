//! What a pipeline learns from a checkpoint or from the leading rank, and what it leaves for them.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::archive::{Archive, Label, Purpose, SavedTree};
use super::{Search, encode_state};

impl Search<'_> {
    /// Whether a saved tree of this phase waits to be continued. Work that only leads up to that
    /// tree, such as heuristics, can then be skipped.
    pub fn is_resuming(&self, phase: &str) -> bool {
        self.archive()
            .is_some_and(|archive| archive.lock().waiting_tree(phase).is_some())
    }

    /// The [`Engine::state`](super::Engine::state) that the saved tree of this phase relies on.
    pub fn resumed_state<State: DeserializeOwned>(&self, phase: &str) -> Option<State> {
        let shelf = self.archive()?.lock();
        postcard::from_bytes(&shelf.waiting_tree(phase)?.label.state).ok()
    }

    /// Drops the saved tree of a phase that has ended.
    pub fn forget(&self, phase: &str) {
        if let Some(archive) = self.archive() {
            archive.lock().forget(phase);
        }
    }

    /// Keeps `memo` for later runs, as the state of a tree without nodes. A memo may steer effort,
    /// but no proof may rest on it: another release may ignore it, or read it differently.
    pub fn remember(&self, name: &str, memo: &impl Serialize) {
        if let Some(archive) = self.archive_for(Purpose::Saving) {
            let (phase, state) = (name.into(), encode_state(memo));
            archive
                .lock()
                .store(SavedTree::empty(Label { phase, state }));
        }
    }

    /// What an earlier run gave to [`Search::remember`].
    pub fn recall<Memo: DeserializeOwned>(&self, name: &str) -> Option<Memo> {
        self.resumed_state(name)
    }

    /// Whether this process only helps with the trees of a leading rank.
    pub fn is_follower(&self) -> bool {
        self.archive_for(Purpose::Following).is_some()
    }

    /// Whether the leading rank has a run going that this one should join.
    pub fn is_invited(&self) -> bool {
        self.archive_for(Purpose::Following)
            .is_some_and(|archive| archive.lock().invitation.is_some())
    }

    /// On a follower: promises to keep calling [`Search::accept_invitation`] for these phases, so
    /// that a new tree of theirs does not start the pipeline again. Ends any earlier promise.
    pub fn serve(&self, phases: &[&'static str]) {
        let Some(archive) = self.archive_for(Purpose::Following) else {
            return;
        };
        let mut shelf = archive.lock();
        for earlier in std::mem::replace(&mut shelf.served, phases.to_vec()) {
            if !phases.contains(&earlier) {
                shelf.forget(earlier);
            }
        }
    }

    /// The phase and the state of the leader's current tree, if that phase is served. A run with
    /// that state then joins it.
    pub fn accept_invitation<State: DeserializeOwned>(&self) -> Option<(&'static str, State)> {
        let mut shelf = self.archive_for(Purpose::Following)?.lock();
        let label = shelf.invitation.clone()?;
        let phase = *shelf.served.iter().find(|phase| **phase == label.phase)?;
        let state = postcard::from_bytes(&label.state).ok()?;
        shelf.set_waiting(SavedTree::empty(label));
        Some((phase, state))
    }

    fn archive_for(&self, purpose: Purpose) -> Option<&Archive> {
        self.archive().filter(|archive| archive.purpose == purpose)
    }
}
