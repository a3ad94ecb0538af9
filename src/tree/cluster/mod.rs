//! One search on many processes. docs/internals/long-runs.md describes the protocol.
//!
//! Rank 0 leads: it runs the pipeline as if alone, and invites the others into each run that
//! lasts. They follow by resuming, as from a checkpoint without nodes.

mod follower;
mod launch;
mod leader;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(test)]
pub mod threads;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub(super) use self::follower::{Follower, Next};
pub use self::launch::Launch;
pub(super) use self::launch::take_transport;
pub(super) use self::leader::Leader;
use super::Search;
use super::checkpoint::Fingerprint;
use super::frontier::Summary;
use super::parcel::Parcel;
use super::store::Label;

/// How often each rank looks for messages.
pub(super) const POLL_PERIOD: Duration = Duration::from_millis(1);
const LEADER: usize = 0;

/// Reliable delivery of bytes, in order between any two ranks.
pub(super) trait Transport: Send {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Must not deadlock when two ranks send to each other at once.
    fn send(&mut self, rank: usize, bytes: &[u8]);
    /// The next message and its sender, without waiting.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;
}

/// From the leader to a follower.
#[derive(Debug, Serialize, Deserialize)]
enum Request {
    Incumbent(Vec<f64>),
    Join(Invitation),
    /// Work on these.
    Nodes(Parcel),
    /// Send some nodes. Answered by one [`Report::Nodes`], which may be empty.
    Share,
    /// Answered by [`Report::Snapshot`].
    Snapshot,
    /// The run is over. Answered by [`Report::Left`], after the nodes or only their bound.
    Leave {
        wants_nodes: bool,
    },
    /// The search is over. Answered by [`Report::Gone`].
    Exit,
}

/// What a follower needs to build the leader's engine.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Invitation {
    pub fingerprint: Fingerprint,
    pub label: Label,
    pub bound: f64,
}

/// From a follower to the leader.
#[derive(Debug, Serialize, Deserialize)]
enum Report {
    Incumbent(Vec<f64>),
    Status(Status),
    /// No longer the sender's to work on.
    Nodes(Parcel),
    /// A copy of the sender's nodes.
    Snapshot(Parcel),
    /// The sender's engine has another state than the leader's.
    Declined,
    Left,
    Gone,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Status {
    summary: Summary,
    /// Whether the sender is in the run, and takes nodes.
    is_present: bool,
    /// Nodes processed and parcels received since its last status.
    new_nodes: u64,
    new_parcels: u64,
}

fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(message).expect("a message is plain data")
}

fn decode<'a, Message: Deserialize<'a>>(bytes: &'a [u8]) -> Message {
    postcard::from_bytes(bytes).expect("all ranks run the same release of rustbb")
}

/// The best objective that the other side of a link knows.
struct SharedObjective(f64);

impl SharedObjective {
    /// The incumbent, if the other side has not heard of it.
    fn news(&mut self, search: &Search) -> Option<Vec<f64>> {
        let incumbent = (search.best_objective() < self.0).then(|| search.incumbent())??;
        self.0 = incumbent.objective;
        Some(incumbent.point)
    }
}
