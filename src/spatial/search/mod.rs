//! The general engine's tree: what a node is, and what one thread does with it.

mod bounding;
mod integer_cuts;
mod known;
mod neighbours;
mod node;
mod points;
mod root;
mod statistics;
#[cfg(test)]
mod tests;
mod tighten;
mod worker;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

pub use known::Known;
pub use node::Node;
pub use worker::Worker;

use self::node::Parent;
use self::statistics::Statistics;
use super::context::Context;
use super::cuts::Cut;
use super::halt::Halt;
use super::problem::Supports;
use crate::numeric::Interval;
use crate::tree::{self, Engine, Expansion, Frontier, Level, Settings};

/// After this many nodes that cannot be resolved, the bound will not move and the search ends.
const MOST_GIVEN_UP: u64 = 1000;

/// Why the work on a node ended before it was split.
#[derive(Clone, Copy, Debug)]
enum End {
    /// No point that is left in the node is better than this.
    Closed(f64),
    GivenUp(&'static str),
    Stopped,
}

/// What the threads share beyond the [`Context`].
pub struct Shared<'a> {
    context: &'a Context<'a>,
    known: Option<Known>,
    /// Present if symmetry is reduced in the tree.
    supports: Option<Supports<'a>>,
    is_unbounded: AtomicBool,
}

pub enum Finding {
    /// The [`tree::Search`] says it all.
    Recorded,
    Unbounded,
    Unresolved(String),
}

struct Tree<'a> {
    /// The state after the root, from which each thread starts.
    template: Mutex<Worker<'a>>,
    root: Vec<Interval>,
    keys: Arc<[u64]>,
    columns_by_key: FxHashMap<u64, usize>,
    symmetry_fingerprint: u64,
    given_up: AtomicU64,
    statistics: Mutex<Statistics>,
}

pub fn run(
    context: &Context,
    implied: Vec<Cut>,
    known: Option<Known>,
    symmetry_fingerprint: u64,
) -> Result<Finding, Halt> {
    let supports = context.reduction.map(|_| Supports::new(context.problem));
    let shared = Shared {
        context,
        known,
        supports,
        is_unbounded: AtomicBool::new(false),
    };
    let search = context.search;
    let mut worker = Worker::new(&shared)?;
    let end = worker.solve_root(implied).err();
    search.raise_bound(worker.settled_bound(end));
    let mut statistics = worker.take_statistics();
    let unresolved = if end.is_none() && !search.should_stop() {
        let bound = worker.bound;
        let tree = Tree::new(worker, symmetry_fingerprint);
        let settings = Settings {
            threads: context.options.thread_count(),
            phase: Some(context.phase),
            ..Settings::default()
        };
        let outcome = tree::run(
            &tree,
            search,
            Frontier::root(tree.root_node(), bound),
            settings,
        );
        statistics.add(&tree.statistics.lock().expect("no worker panicked"));
        outcome.unresolved
    } else {
        search.add_nodes(1);
        None
    };
    search.note(Level::Detail, statistics);
    Ok(match unresolved {
        _ if shared.is_unbounded.load(Relaxed) => Finding::Unbounded,
        Some(reason) => Finding::Unresolved(reason),
        None => Finding::Recorded,
    })
}

impl<'a> Tree<'a> {
    fn new(worker: Worker<'a>, symmetry_fingerprint: u64) -> Self {
        let keys: Arc<[u64]> = worker
            .context
            .problem
            .columns
            .iter()
            .map(|column| column.key)
            .collect();
        Self {
            root: worker.domain.bounds().to_vec(),
            template: Mutex::new(worker),
            columns_by_key: keys.iter().copied().zip(0..).collect(),
            keys,
            symmetry_fingerprint,
            given_up: AtomicU64::new(0),
            statistics: Mutex::default(),
        }
    }

    fn template(&self) -> std::sync::MutexGuard<'_, Worker<'a>> {
        self.template.lock().expect("no worker panicked")
    }

    fn root_node(&self) -> Node {
        Node::whole(self.snapshot(&mut self.template()))
    }

    fn snapshot(&self, worker: &mut Worker) -> Arc<Parent> {
        let columns = (0..).zip(worker.domain.bounds()).zip(&self.root);
        let parent = Arc::new(Parent {
            keys: self.keys.clone(),
            bounds: columns
                .filter(|((_, now), root)| now != root)
                .map(|((column, &now), _)| (column, now))
                .collect(),
            branched: worker.branched.clone(),
            warm: worker.relaxation.warm_start(),
        });
        worker.last_parent = Some(parent.clone());
        parent
    }
}

impl<'a> Engine for Tree<'a> {
    type Node = Node;
    type Worker = Worker<'a>;

    fn worker(&self, index: usize) -> Worker<'a> {
        self.template().fork(index)
    }

    fn process(
        &self,
        worker: &mut Worker<'a>,
        node: Node,
        bound: f64,
        expansion: &mut Expansion<Node>,
    ) {
        worker.bound = bound;
        worker.depth = expansion.depth();
        let outcome = match self.given_up.load(Relaxed) < MOST_GIVEN_UP {
            true => worker
                .enter(&node, &self.root, &self.columns_by_key)
                .and_then(|()| worker.split()),
            false => Err(End::Stopped),
        };
        // Propagation and reduced costs have removed points no better than this.
        expansion.close(worker.cutoff.floor);
        match outcome {
            Ok(children) => {
                let parent = self.snapshot(worker);
                for child in children {
                    let bound = child.bound.max(worker.bound);
                    expansion.branch(Node::child(parent.clone(), child), bound);
                }
            }
            Err(End::Closed(bound)) => expansion.close(bound),
            Err(End::Stopped) => expansion.put_back(node, worker.bound),
            Err(End::GivenUp(reason)) => {
                self.given_up.fetch_add(1, Relaxed);
                expansion.give_up(worker.bound, reason);
            }
        }
    }

    fn retire(&self, mut worker: Worker<'a>) {
        self.statistics
            .lock()
            .expect("no worker panicked")
            .add(&worker.take_statistics());
    }

    /// Nodes name their columns by key, so they rely only on how symmetry was broken.
    fn state(&self) -> Vec<u8> {
        tree::encode_state(&self.symmetry_fingerprint)
    }
}
