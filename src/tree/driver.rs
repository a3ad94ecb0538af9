//! One run of an engine on a tree.

use std::panic::resume_unwind;
use std::thread;
use std::time::{Duration, Instant};

use super::pool::Pool;
use super::worker::{Shared, Worker};
use super::{Engine, Frontier, Search};

/// A run that ends sooner than this starts no thread.
const SOLO_TIME: Duration = Duration::from_micros(500);
/// As much as the main thread has.
pub(super) const STACK_BYTES: usize = 8 << 20;

/// Which open node comes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The least bound, followed by a plunge among its descendants.
    BestBound,
    /// The newest. Takes no lock and allocates nothing per node.
    DepthFirst,
}

/// How one run goes.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub order: Order,
    /// The most threads to use, the caller's included.
    pub threads: usize,
    /// The run returns once this process has done so many nodes.
    pub node_budget: u64,
    /// Whether the tree covers the whole problem, so that its bound is the search's.
    pub publishes_bound: bool,
    /// The name under which the tree goes into checkpoints and to other ranks, if it does.
    pub phase: Option<&'static str>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            order: Order::BestBound,
            threads: 1,
            node_budget: u64::MAX,
            publishes_bound: true,
            phase: None,
        }
    }
}

/// How a run ended.
pub struct Outcome<Node: Send + 'static> {
    /// No point below the roots is better: the least bound of all nodes, open or not.
    pub bound: f64,
    /// Why the worst node was given up, if one was with a bound below the cutoff.
    pub unresolved: Option<String>,
    /// Another run can continue from here. Empty when the tree is exhausted.
    pub frontier: Frontier<Node>,
}

impl<Node: Send + 'static> Outcome<Node> {
    /// Whether every node was closed.
    pub fn is_complete(&self) -> bool {
        self.frontier.is_empty() && self.unresolved.is_none()
    }
}

/// Explores the tree below `frontier` until it is exhausted, the budget is spent or the search
/// should stop. Nodes whose bound reaches [`Search::cutoff`] are closed without being processed.
pub fn run<E: Engine>(
    engine: &E,
    search: &Search,
    frontier: Frontier<E::Node>,
    settings: Settings,
) -> Outcome<E::Node> {
    let explore = |pool: &Pool<E::Node>| {
        explore(&Shared {
            engine,
            search,
            pool,
            settings,
        });
    };
    let mut frontier = match search.hub().zip(settings.phase) {
        Some((hub, phase)) => hub.run(engine, search, frontier, (phase, settings.order), explore),
        None => {
            let pool = Pool::new(frontier, settings.order);
            explore(&pool);
            pool.take_frontier()
        }
    };
    frontier.close_if_beyond(search.cutoff());
    let bound = frontier.summary().bound.min(frontier.closed.bound);
    if settings.publishes_bound {
        search.raise_bound(bound);
    }
    let share_done = (!frontier.is_empty()).then(|| frontier.share_done());
    search.describe_tree(frontier.len() as u64, share_done);
    let unresolved = frontier.closed.unresolved.clone();
    Outcome {
        bound,
        unresolved: unresolved
            .filter(|(bound, _)| *bound < search.cutoff())
            .map(|(_, reason)| reason),
        frontier,
    }
}

/// A helper with a full stack. If the system refuses a thread, the others must do its work.
pub fn spawn<'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Option<thread::ScopedJoinHandle<'scope, ()>> {
    let builder = thread::Builder::new().stack_size(STACK_BYTES);
    builder.spawn_scoped(scope, work).ok()
}

/// Works on the caller's thread, and on more as work for them turns up.
fn explore<E: Engine>(shared: &Shared<E>) {
    let started = Instant::now();
    thread::scope(|scope| {
        let mut helpers = Vec::new();
        let mut vacancies = shared.settings.threads.saturating_sub(1);
        Worker::new(shared).work(|| {
            if vacancies > 0 && started.elapsed() >= SOLO_TIME && !shared.search.is_memory_tight() {
                vacancies -= 1;
                helpers.extend(spawn(scope, || Worker::new(shared).work(|| ())));
            }
        });
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    });
}
