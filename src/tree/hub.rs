//! Where a run meets the service thread, which writes checkpoints and talks to other ranks.

use std::io::ErrorKind;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::exchange::Exchange;
use super::frontier::Summary;
use super::mailbox::Mailbox;
use super::parcel::Parcel;
use super::pool::Pool;
use super::queue::Queue;
use super::store::{Label, SavedTree, TreeStore};
use super::sync::lock;
use super::{Engine, Frontier, Level, Order, Search};

/// This process's place among the ranks. Without MPI it is the leader of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Leader { ranks: usize },
    Follower,
}

/// Only a search that is saved or shared has one.
pub(super) struct Hub {
    pub role: Role,
    state: Mutex<HubState>,
    released: Condvar,
}

/// Under one lock, because a run begins and ends in all three at once.
pub(super) struct HubState {
    pub store: TreeStore,
    pub mailbox: Mailbox,
    pub active: Option<ActiveRun>,
}

/// The tree that is being explored.
pub(super) struct ActiveRun {
    pub label: Label,
    pub exchange: Arc<dyn Exchange>,
    pub started: Instant,
    /// Whether other ranks may hold nodes. The run does not return before they are back.
    pub is_shared: bool,
    /// Whether the workers have left.
    pub is_closing: bool,
    /// Whether this rank's nodes are being copied for a checkpoint.
    pub is_copying: bool,
}

/// What came of looking for a saved tree.
enum Resumption<Node> {
    Resumed(Arc<Pool<Node>>),
    Afresh,
    OutOfMemory,
}

impl Hub {
    pub fn new(role: Role, store: TreeStore) -> Self {
        Self {
            role,
            state: Mutex::new(HubState {
                store,
                mailbox: Mailbox::default(),
                active: None,
            }),
            released: Condvar::new(),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, HubState> {
        lock(&self.state)
    }

    /// Has `explore` work on the waiting nodes of this phase if there are any, and else on `roots`.
    /// Returns what is left, once other ranks have given their nodes back.
    pub fn run<E: Engine>(
        &self,
        engine: &E,
        search: &Search,
        roots: Frontier<E::Node>,
        (phase, order): (&str, Order),
        explore: impl FnOnce(&Pool<E::Node>),
    ) -> Frontier<E::Node> {
        let label = Label {
            phase: phase.into(),
            state: engine.state(),
        };
        let mut state = self.lock();
        let (pool, unused_roots) = match state.resume(engine, search, &label, order) {
            Resumption::Resumed(pool) => (pool, Some(roots)),
            Resumption::Afresh => (Arc::new(Pool::new(roots, order)), None),
            // The saved tree stays as it is, and the roots still cover the search space.
            Resumption::OutOfMemory => return roots,
        };
        // A guest sees only a part of the tree and may conclude nothing, so its caller gets the
        // roots back untouched. Its invitation stands for further runs.
        let guest_roots = unused_roots.filter(|_| self.role == Role::Follower);
        match guest_roots {
            Some(_) => pool.set_remote(Summary::UNKNOWN),
            None => state.store.stop_waiting(phase),
        }
        state.active = Some(ActiveRun {
            label: label.clone(),
            exchange: pool.clone(),
            started: Instant::now(),
            is_shared: guest_roots.is_some(),
            is_closing: false,
            is_copying: false,
        });
        drop(state);
        search.begin("searching the tree");
        explore(&pool);
        let store = &mut self.close().store;
        pool.lock().unpack_arrivals(|node| engine.adopt(node));
        let mut frontier = pool.take_frontier();
        drop(pool);
        if store.is_saved() {
            search.begin("saving the tree");
            frontier.close_if_beyond(search.cutoff());
            let mut nodes = store.new_parcel();
            nodes.push_all(&frontier);
            store.insert(SavedTree { label, nodes });
        }
        guest_roots.unwrap_or(frontier)
    }

    /// Waits until no other rank holds nodes of the run whose workers have left.
    fn close(&self) -> MutexGuard<'_, HubState> {
        let mut state = self.lock();
        (state.active.iter_mut()).for_each(|run| run.is_closing = true);
        let is_shared = |state: &mut HubState| state.active.iter().any(|run| run.is_shared);
        state =
            (self.released.wait_while(state, is_shared)).unwrap_or_else(PoisonError::into_inner);
        state.active = None;
        state
    }

    /// Lets a closing run return, now that no other rank holds any of its nodes.
    pub fn release(&self, run: &mut ActiveRun) {
        run.is_shared = false;
        self.released.notify_all();
    }
}

impl HubState {
    /// Decodes the waiting nodes of this phase, if they rely on exactly the engine's state.
    fn resume<E: Engine>(
        &mut self,
        engine: &E,
        search: &Search,
        label: &Label,
        order: Order,
    ) -> Resumption<E::Node> {
        let phase = &label.phase;
        let Some(tree) = self.store.waiting_tree(phase) else {
            return Resumption::Afresh;
        };
        let pool = (tree.label == *label).then(|| unpack(&tree.nodes, engine, search, order));
        let (resumption, fate) = match pool {
            Some(Ok(pool)) => return Resumption::Resumed(Arc::new(pool)),
            Some(Err(ErrorKind::OutOfMemory)) => {
                (Resumption::OutOfMemory, "in memory, and is kept")
            }
            _ => {
                self.mailbox.has_declined = true;
                (Resumption::Afresh, "this run, and starts afresh")
            }
        };
        let text = format_args!("the saved {phase} tree does not fit {fate}");
        search.note(Level::Warning, text);
        resumption
    }
}

fn unpack<E: Engine>(
    nodes: &Parcel,
    engine: &E,
    search: &Search,
    order: Order,
) -> Result<Pool<E::Node>, ErrorKind> {
    search.begin("reading the saved tree");
    let mut queue = Queue::new(order);
    let unpacked = nodes.unpack(|mut open| {
        engine.adopt(&mut open.node);
        queue.push(open);
        match search.deadline().poll_memory() {
            true => Err(ErrorKind::OutOfMemory.into()),
            false => Ok(()),
        }
    });
    unpacked.map_err(|error| error.kind())?;
    Ok(Pool::with_queue(queue, nodes.closed.clone()))
}
