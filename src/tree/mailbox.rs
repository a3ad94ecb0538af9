//! What the pipeline of a following rank and the thread that talks to the leader tell each other.

use std::sync::MutexGuard;

use serde::de::DeserializeOwned;

use super::Search;
use super::hub::{Hub, HubState, Role};
use super::store::{Label, SavedTree, TreeStore};

#[derive(Default)]
pub(super) struct Mailbox {
    /// The tree that the leader is running.
    pub invitation: Option<Label>,
    /// Whether an engine's state differed from that of the tree it was to continue.
    pub has_declined: bool,
    /// The phases in which the pipeline joins whatever tree the leader has.
    served: Vec<&'static str>,
}

impl Mailbox {
    /// Whether the pipeline, as it stands, will come to join the tree with this label.
    pub fn expects(&self, label: &Label, store: &TreeStore) -> bool {
        let waiting = store.waiting_tree(&label.phase);
        self.served.contains(&label.phase.as_str())
            || waiting.is_some_and(|tree| tree.label == *label)
    }
}

impl Search<'_> {
    /// How many processes work on the trees that this one begins.
    pub fn ranks(&self) -> usize {
        match self.hub().map(|hub| hub.role) {
            Some(Role::Leader { ranks }) => ranks,
            Some(Role::Follower) | None => 1,
        }
    }

    /// Whether this process only helps with the trees of a leading rank.
    pub fn is_follower(&self) -> bool {
        self.hub().is_some_and(|hub| hub.role == Role::Follower)
    }

    /// Whether the leading rank has a run going that this one should join.
    pub fn is_invited(&self) -> bool {
        (self.follower_state()).is_some_and(|state| state.mailbox.invitation.is_some())
    }

    /// On a follower: promises to keep calling [`Search::accept_invitation`] for these phases, so
    /// that a new tree of theirs does not start the pipeline again. Ends any earlier promise.
    pub fn serve(&self, phases: &[&'static str]) {
        let Some(mut state) = self.follower_state() else {
            return;
        };
        for earlier in std::mem::replace(&mut state.mailbox.served, phases.to_vec()) {
            if !phases.contains(&earlier) {
                state.store.remove(earlier);
            }
        }
    }

    /// The phase and the state of the leader's current tree, if that phase is served. A run with
    /// that state then joins it.
    pub fn accept_invitation<State: DeserializeOwned>(&self) -> Option<(&'static str, State)> {
        let HubState { store, mailbox, .. } = &mut *self.follower_state()?;
        let label = mailbox.invitation.clone()?;
        let phase = *mailbox.served.iter().find(|phase| **phase == label.phase)?;
        let state = postcard::from_bytes(&label.state).ok()?;
        store.insert_waiting(SavedTree::empty(label));
        Some((phase, state))
    }

    fn follower_state(&self) -> Option<MutexGuard<'_, HubState>> {
        self.hub().filter(|_| self.is_follower()).map(Hub::lock)
    }
}
