//! The general engine as the tree's driver sees it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use smallvec::SmallVec;

use super::cache::Cache;
use super::node::{Ancestor, Decision, Node, Step};
use super::prefixes::Prefixes;
use super::root::Root;
use super::snapshot::Snapshot;
use super::worker::Worker;
use crate::numeric::Interval;
use crate::scaling::Scaling;
use crate::spatial::branching::Children;
use crate::spatial::focus::{Counters, End};
use crate::spatial::problem::Supports;
use crate::tree::{self, Engine, Expansion, Search, lock};

/// After this many nodes that cannot be resolved, the bound will not move and the search ends.
const MAX_GIVEN_UP: u64 = 1000;

pub struct Tree<'a> {
    /// The state from which each thread starts.
    root: Mutex<Root<'a>>,
    cache: Cache,
    /// Of the nodes decoded since one was last processed.
    prefixes: Mutex<Prefixes>,
    has_prefixes: AtomicBool,
    /// Present if symmetry is reduced in the tree.
    supports: Option<Supports<'a>>,
    state: Vec<u8>,
    given_up: AtomicU64,
    pub is_unbounded: AtomicBool,
    /// Of the threads that have finished.
    pub counters: Mutex<Counters>,
}

impl<'a> Tree<'a> {
    pub fn new(root: Root<'a>, symmetry_fingerprint: u64) -> Self {
        let context = root.bounder.focus.context;
        Self {
            root: Mutex::new(root),
            cache: Cache::default(),
            prefixes: Mutex::default(),
            has_prefixes: AtomicBool::new(false),
            supports: context.reduction.map(|_| Supports::new(context.problem)),
            state: match context.search.scaling() {
                Some(scaling) => tree::encode_state(&(symmetry_fingerprint, scaling)),
                None => tree::encode_state(&symmetry_fingerprint),
            },
            given_up: AtomicU64::new(0),
            is_unbounded: AtomicBool::new(false),
            counters: Mutex::default(),
        }
    }

    /// [`Engine::process`], for any tree that has ordinary nodes among its own.
    pub fn expand<N: From<Node>>(
        &self,
        worker: &mut Worker,
        node: Node,
        bound: f64,
        expansion: &mut Expansion<N>,
    ) {
        match self.bound(worker, &node, bound, expansion) {
            Ok(children) => self.split(worker, &node, children, expansion),
            Err(end) => self.end(worker, node.into(), end, expansion),
        }
    }

    /// Makes `node` the worker's focus, bounds it and proposes a split.
    pub fn bound<N>(
        &self,
        worker: &mut Worker,
        node: &Node,
        bound: f64,
        expansion: &mut Expansion<N>,
    ) -> Result<Children, End> {
        if self.has_prefixes.load(Relaxed) && self.has_prefixes.swap(false, Relaxed) {
            *lock(&self.prefixes) = Prefixes::default();
        }
        let focus = &mut worker.bounder.focus;
        (focus.bound, focus.depth) = (bound, expansion.depth());
        let is_over =
            self.given_up.load(Relaxed) >= MAX_GIVEN_UP || self.is_unbounded.load(Relaxed);
        let outcome = if is_over {
            Err(End::Stopped)
        } else {
            worker.process(node)
        };
        // Propagation and reduced costs have removed points no better than this.
        expansion.close(worker.bounder.focus.cutoff.floor);
        outcome
    }

    /// Records why the worker's focus, which is `node`, was not split.
    pub fn end<N>(&self, worker: &Worker, node: N, end: End, expansion: &mut Expansion<N>) {
        let bound = worker.bounder.focus.bound;
        match end {
            End::Closed(bound) => expansion.close(bound),
            End::Stopped => expansion.put_back(node, bound),
            End::Unbounded => {
                self.is_unbounded.store(true, Relaxed);
                expansion.put_back(node, bound);
            }
            End::GivenUp(reason) => {
                self.given_up.fetch_add(1, Relaxed);
                expansion.give_up(bound, reason);
            }
        }
    }

    /// Makes the worker's focus, which is `node`, the parent of `children`.
    pub fn split<N: From<Node>>(
        &self,
        worker: &mut Worker,
        node: &Node,
        children: Children,
        expansion: &mut Expansion<N>,
    ) {
        let focus = &mut worker.bounder.focus;
        let (context, parent) = (
            focus.context,
            Ancestor::new(node.parent().cloned(), node.step.clone()),
        );
        let branched = self.newly_branched(&children, &focus.branched);
        let decision =
            |&(column, bounds): &(usize, Interval)| (context.problem.columns[column].key, bounds);
        for (rank, child) in (0..).zip(&children) {
            let decisions: SmallVec<[Decision; 1]> = child.limits.iter().map(decision).collect();
            let node = Node::new(Some(parent.clone()), Step::new(&decisions, &branched), rank);
            expansion.branch(node.into(), child.bound.max(focus.bound));
        }
        let origins = children.iter().map(|child| child.origin).collect();
        let snapshot = Snapshot::new(focus, origins, &self.cache.usage);
        self.cache.store(&parent, snapshot, focus.bound, context);
        worker.path.descend(parent, focus);
    }

    /// Reduction by symmetry needs every variable on which the branching depends.
    fn newly_branched(&self, children: &Children, branched: &[u32]) -> Vec<u32> {
        let Some(supports) = &self.supports else {
            return Vec::new();
        };
        let limits = children.iter().flat_map(|child| &child.limits);
        let mut variables = supports.variables(limits.map(|limit| limit.0));
        variables.retain(|variable| !branched.contains(variable));
        variables
    }
}

impl<'a> Engine for Tree<'a> {
    type Node = Node;
    type Worker = Worker<'a>;

    fn worker(&self, index: usize) -> Worker<'a> {
        Worker::new(&lock(&self.root), index)
    }

    fn process(
        &self,
        worker: &mut Worker<'a>,
        node: Node,
        bound: f64,
        expansion: &mut Expansion<Node>,
    ) {
        self.expand(worker, node, bound, expansion);
    }

    fn retire(&self, worker: Worker<'a>) {
        let counters = worker.counters(&lock(&self.root).counters());
        lock(&self.counters).add(&counters);
    }

    fn adopt(&self, node: &mut Node) {
        *node = lock(&self.prefixes).share(node);
        self.has_prefixes.store(true, Relaxed);
    }

    /// Nodes name their columns by key, so they rely only on how symmetry was broken, and on the
    /// units. An unscaled tree's state ends before those.
    fn state(&self) -> Vec<u8> {
        self.state.clone()
    }
}

/// The units of the saved tree of this phase, unless they are the user's.
pub fn saved_scaling(search: &Search, phase: &str) -> Option<Scaling> {
    let (_, scaling): (u64, Scaling) = search.resumed_state(phase)?;
    Some(scaling)
}
