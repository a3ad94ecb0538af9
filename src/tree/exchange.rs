//! A running tree as checkpoints and other ranks see it: without the type of its nodes.

use super::frontier::{Open, Summary};
use super::parcel::{Encodable, Parcel};
use super::pool::Pool;

/// The most nodes that go to another rank at once.
const MAX_TRANSFER: usize = 32;

/// The part of a tree that is being explored in this process.
pub(super) trait Exchange: Send + Sync {
    /// The local nodes, open and closed, and how many have been processed in this run.
    fn status(&self) -> (Summary, u64);

    /// Tells the run what other ranks hold.
    fn set_remote(&self, summary: Summary);

    /// Takes some nodes out for another rank. If none can be had at once, the workers are asked
    /// for some, and a later call may succeed.
    fn take_spare(&self) -> Option<Parcel>;

    /// Takes everything out, once the workers have left. Nodes not wanted leave only their bound.
    fn take_all(&self, wants_nodes: bool) -> Parcel;

    /// Adds nodes from another rank.
    fn receive(&self, parcel: Parcel);

    /// Starts to add a copy of the open nodes to `snapshot`. The workers carry on meanwhile.
    fn begin_snapshot(&self, snapshot: Parcel);

    /// The copy, once each worker has finished the node that it was processing.
    fn take_snapshot(&self) -> Option<Parcel>;

    /// Ends the run.
    fn finish(&self);
}

impl<Node: Encodable> Exchange for Pool<Node> {
    fn status(&self) -> (Summary, u64) {
        let state = self.lock();
        (state.local_summary(), state.nodes)
    }

    fn set_remote(&self, summary: Summary) {
        self.lock().remote = Some(summary);
    }

    fn take_spare(&self) -> Option<Parcel> {
        let mut state = self.lock();
        let half = (state.local_summary().open_nodes / 2) as usize;
        let count = half.min(state.queue.len().div_ceil(2)).min(MAX_TRANSFER);
        // Every second node goes, so that both sides get nodes of the same quality.
        let mut parcel = Parcel::default();
        let mut kept: Vec<Open<Node>> = Vec::new();
        for _ in 0..count {
            parcel.push(&state.queue.pop()?);
            kept.extend(state.queue.pop());
        }
        (kept.into_iter().rev()).for_each(|open| state.queue.push(open));
        // Within the same lock, so that the tree's bound never overlooks the parcel.
        state.remote = state.remote.map(|remote| remote.plus(parcel.summary));
        state.is_asked = parcel.is_empty();
        self.signal(&state);
        (!parcel.is_empty()).then_some(parcel)
    }

    fn take_all(&self, wants_nodes: bool) -> Parcel {
        let arrivals = std::mem::take(&mut self.lock().arrivals);
        let frontier = self.take_frontier();
        let mut parcel = Parcel::default();
        if wants_nodes {
            parcel.push_all(&frontier);
            arrivals.iter().for_each(|arrival| parcel.append(arrival));
            return parcel;
        }
        let arrived = arrivals.iter().map(|arrival| arrival.summary);
        let open = arrived.fold(frontier.summary(), Summary::plus);
        parcel.closed.merge(&frontier.closed);
        if open.open_nodes > 0 {
            parcel.closed.give_up(open.bound, "the search was stopped");
        }
        parcel
    }

    fn receive(&self, parcel: Parcel) {
        let mut state = self.lock();
        state.closed.merge(&parcel.closed);
        if !parcel.is_empty() {
            state.arrivals.push(parcel);
        }
        self.signal(&state);
    }

    fn begin_snapshot(&self, mut snapshot: Parcel) {
        let mut state = self.lock();
        state.queue.for_each(|open| snapshot.push(open));
        (state.arrivals.iter()).for_each(|arrival| snapshot.append(arrival));
        state.snapshot = Some(snapshot);
        for lane in &mut state.lanes {
            lane.is_awaited = lane.summary.open_nodes > 0;
        }
    }

    fn take_snapshot(&self) -> Option<Parcel> {
        let mut state = self.lock();
        if state.lanes.iter().any(|lane| lane.is_awaited) {
            return None;
        }
        let mut snapshot = state.snapshot.take()?;
        snapshot.closed.merge(&state.closed);
        Some(snapshot)
    }

    fn finish(&self) {
        Pool::finish(self);
    }
}
