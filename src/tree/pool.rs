//! What the workers of one run share: the queue, the node budget and the tree's bound.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::frontier::{Closed, Open, Summary};
use super::parcel::{Encodable, Parcel};
use super::queue::Queue;
use super::sync::lock;
use super::{Frontier, Order};

/// A worker without nodes looks at the limits this often.
const IDLE_WAIT: Duration = Duration::from_millis(20);

/// Every open node of a run is in the queue, among the arrivals, in a worker's stack, or on
/// another rank.
pub(super) struct Pool<Node> {
    state: Mutex<State<Node>>,
    changed: Condvar,
    /// Busy workers read these two after every node, so they stay outside the lock.
    has_demand: AtomicBool,
    is_finished: AtomicBool,
}

pub(super) struct State<Node> {
    pub queue: Queue<Node>,
    /// Nodes from other ranks. They wait for a worker, which has the engine to decode them.
    pub arrivals: Vec<Parcel>,
    pub closed: Closed,
    pub lanes: Vec<Lane>,
    /// Nodes processed in this run.
    pub nodes: u64,
    /// The part of the tree that other ranks hold, if the tree is shared with them.
    pub remote: Option<Summary>,
    /// Whether another rank waits for nodes from this one.
    pub is_asked: bool,
    /// The copy of the open nodes that is being put together.
    pub snapshot: Option<Parcel>,
}

/// What a worker held when it last visited the pool. Its work since only raises the bound.
#[derive(Clone, Copy, Default)]
pub(super) struct Lane {
    pub summary: Summary,
    /// The nodes that it may process before its next visit.
    pub lease: u64,
    pub is_waiting: bool,
    /// Whether its stack is still missing from the snapshot.
    pub is_awaited: bool,
}

impl<Node: Encodable> Pool<Node> {
    pub fn new(mut frontier: Frontier<Node>, order: Order) -> Self {
        let mut queue = Queue::new(order);
        queue.push_all(std::mem::take(&mut frontier.open));
        Self::with_queue(queue, std::mem::take(&mut frontier.closed))
    }

    pub fn with_queue(queue: Queue<Node>, closed: Closed) -> Self {
        Self {
            state: Mutex::new(State {
                queue,
                arrivals: Vec::new(),
                closed,
                lanes: Vec::new(),
                nodes: 0,
                remote: None,
                is_asked: false,
                snapshot: None,
            }),
            changed: Condvar::new(),
            has_demand: AtomicBool::new(false),
            is_finished: AtomicBool::new(false),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, State<Node>> {
        lock(&self.state)
    }

    /// Releases the lock until something has changed, or for a short while.
    pub fn wait(&self, state: MutexGuard<'_, State<Node>>) {
        let result = self.changed.wait_timeout(state, IDLE_WAIT);
        drop(result.unwrap_or_else(PoisonError::into_inner));
    }

    /// To be called before the lock is released, whenever the queue or its takers have changed.
    pub fn signal(&self, state: &State<Node>) {
        let has_demand = state.takers() > state.queue.len();
        // An unconditional store would take the cache line from the other workers.
        if has_demand != self.has_demand() {
            self.has_demand.store(has_demand, Relaxed);
        }
        let has_nodes = !state.queue.is_empty() || !state.arrivals.is_empty();
        if has_nodes && state.lanes.iter().any(|lane| lane.is_waiting) {
            self.changed.notify_all();
        }
    }

    /// Whether somebody waits for nodes that only a busy worker can give.
    #[inline]
    pub fn has_demand(&self) -> bool {
        self.has_demand.load(Relaxed)
    }

    #[inline]
    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Relaxed)
    }

    /// Makes every worker return its nodes and leave.
    pub fn finish(&self) {
        self.is_finished.store(true, Relaxed);
        self.changed.notify_all();
    }

    /// What is left of the tree once the workers have gone.
    pub fn take_frontier(&self) -> Frontier<Node> {
        let mut state = self.lock();
        Frontier {
            open: state.queue.drain(),
            closed: state.closed.clone(),
        }
    }
}

impl<Node: Encodable> State<Node> {
    /// The part of the tree in this process.
    pub fn local_summary(&self) -> Summary {
        let queued = Summary {
            bound: self.queue.bound().min(self.closed.bound),
            open_nodes: self.queue.len() as u64,
            share: self.queue.share(),
        };
        let arrived = self.arrivals.iter().map(|parcel| parcel.summary);
        let held = self.lanes.iter().map(|lane| lane.summary);
        arrived.chain(held).fold(queued, Summary::plus)
    }

    /// Moves the arrivals to the queue, each node by way of `adopt`.
    pub fn unpack_arrivals(&mut self, adopt: impl Fn(&mut Node)) {
        for parcel in std::mem::take(&mut self.arrivals) {
            let unpacked = parcel.unpack(|mut open| {
                adopt(&mut open.node);
                self.queue.push(open);
                Ok(())
            });
            if unpacked.is_err() {
                (self.closed).give_up(parcel.summary.bound, "a rank sent unreadable nodes");
            }
        }
    }

    /// The whole tree.
    pub fn summary(&self) -> Summary {
        self.local_summary().plus(self.remote.unwrap_or_default())
    }

    /// How many wait for a node.
    pub fn takers(&self) -> usize {
        self.lanes.iter().filter(|lane| lane.is_waiting).count() + usize::from(self.is_asked)
    }

    /// Copies a worker's stack into the snapshot, if it is due. A worker does this before it
    /// exchanges any node with the queue, so each open node is copied exactly once.
    pub fn contribute(&mut self, index: usize, stack: &VecDeque<Open<Node>>) {
        if std::mem::take(&mut self.lanes[index].is_awaited)
            && let Some(snapshot) = &mut self.snapshot
        {
            stack.iter().for_each(|open| snapshot.push(open));
        }
    }
}
