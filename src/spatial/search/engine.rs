//! The general engine as the tree's driver sees it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use super::End;
use super::node::{Catalogue, Node, Parent};
use super::statistics::Statistics;
use super::worker::Worker;
use crate::numeric::Interval;
use crate::spatial::branching::Child;
use crate::tree::{self, Engine, Expansion};

/// After this many nodes that cannot be resolved, the bound will not move and the search ends.
const MAX_GIVEN_UP: u64 = 1000;

pub struct Tree<'a> {
    /// The state after the root, from which each thread starts.
    template: Mutex<Worker<'a>>,
    root: Vec<Interval>,
    catalogue: Arc<Catalogue>,
    symmetry_fingerprint: u64,
    given_up: AtomicU64,
    statistics: Mutex<Statistics>,
}

impl<'a> Tree<'a> {
    pub fn new(worker: Worker<'a>, symmetry_fingerprint: u64) -> Self {
        let root = worker.domain.bounds().to_vec();
        Self {
            catalogue: Arc::new(Catalogue::new(worker.context.problem, &root)),
            root,
            template: Mutex::new(worker),
            symmetry_fingerprint,
            given_up: AtomicU64::new(0),
            statistics: Mutex::default(),
        }
    }

    fn template(&self) -> MutexGuard<'_, Worker<'a>> {
        tree::lock(&self.template)
    }

    /// The counts of the threads that have finished.
    pub fn statistics(&self) -> MutexGuard<'_, Statistics> {
        tree::lock(&self.statistics)
    }

    pub fn root_node(&self) -> Node {
        let parent = self.snapshot(&mut self.template(), Vec::new());
        Node::Live(parent, Child::default())
    }

    fn snapshot(&self, worker: &mut Worker, split: Vec<usize>) -> Arc<Parent> {
        let columns = (0..).zip(worker.domain.bounds()).zip(&self.root);
        let parent = Arc::new(Parent {
            catalogue: self.catalogue.clone(),
            bounds: columns
                .filter(|((_, now), root)| now != root)
                .map(|((column, &now), _)| (column, now))
                .collect(),
            split,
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
        let outcome = match self.given_up.load(Relaxed) < MAX_GIVEN_UP {
            true => worker
                .enter(&node, &self.root, &self.catalogue)
                .and_then(|()| worker.split()),
            false => Err(End::Stopped),
        };
        // Propagation and reduced costs have removed points no better than this.
        expansion.close(worker.cutoff.floor);
        match outcome {
            Ok(children) => {
                let parent = self.snapshot(worker, node.split_columns(&self.catalogue));
                for child in children {
                    let bound = child.bound.max(worker.bound);
                    expansion.branch(Node::Live(parent.clone(), child), bound);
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

    fn retire(&self, worker: Worker<'a>) {
        self.statistics().add(&worker.final_statistics());
    }

    /// Nodes name their columns by key, so they rely only on how symmetry was broken.
    fn state(&self) -> Vec<u8> {
        tree::encode_state(&self.symmetry_fingerprint)
    }
}
