//! The general engine as the tree's driver sees it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::node::{Catalogue, Node, Parent};
use super::root::Root;
use super::worker::Worker;
use crate::numeric::Interval;
use crate::spatial::branching::{Child, Children};
use crate::spatial::focus::{Counters, End, Focus};
use crate::spatial::problem::Supports;
use crate::tree::{self, Engine, Expansion, lock};

/// After this many nodes that cannot be resolved, the bound will not move and the search ends.
const MAX_GIVEN_UP: u64 = 1000;

pub struct Tree<'a> {
    /// The state from which each thread starts.
    template: Mutex<Root<'a>>,
    root: Vec<Interval>,
    top: Arc<Parent>,
    catalogue: Arc<Catalogue>,
    /// Present if symmetry is reduced in the tree.
    supports: Option<Supports<'a>>,
    symmetry_fingerprint: u64,
    given_up: AtomicU64,
    pub is_unbounded: AtomicBool,
    /// Of the threads that have finished.
    pub counters: Mutex<Counters>,
}

impl<'a> Tree<'a> {
    pub fn new(mut template: Root<'a>, symmetry_fingerprint: u64) -> Self {
        let focus = &mut template.bounder.focus;
        let (context, root) = (focus.context, focus.bounds().to_vec());
        let catalogue = Arc::new(Catalogue::new(context.problem, &root));
        Self {
            top: snapshot(focus, &root, &catalogue, Vec::new()),
            catalogue,
            root,
            template: Mutex::new(template),
            supports: context.reduction.map(|_| Supports::new(context.problem)),
            symmetry_fingerprint,
            given_up: AtomicU64::new(0),
            is_unbounded: AtomicBool::new(false),
            counters: Mutex::default(),
        }
    }

    pub fn root_node(&self) -> Node {
        Node::Live(self.top.clone(), Child::default())
    }

    /// Reduction by symmetry needs every variable on which the branching depends.
    fn record_branching(&self, children: &Children, branched: &mut Vec<u32>) {
        let Some(supports) = &self.supports else {
            return;
        };
        let limits = children.iter().flat_map(|child| &child.limits);
        for variable in supports.variables(limits.map(|limit| limit.0)) {
            if !branched.contains(&variable) {
                branched.push(variable);
            }
        }
    }
}

fn snapshot(
    focus: &mut Focus,
    root: &[Interval],
    catalogue: &Arc<Catalogue>,
    split: Vec<usize>,
) -> Arc<Parent> {
    let columns = (0..).zip(focus.domain.bounds()).zip(root);
    Arc::new(Parent {
        catalogue: catalogue.clone(),
        bounds: columns
            .filter(|((_, now), root)| now != root)
            .map(|((column, &now), _)| (column, now))
            .collect(),
        split,
        branched: focus.branched.clone(),
        warm: focus.relaxation.warm_start(),
    })
}

impl<'a> Engine for Tree<'a> {
    type Node = Node;
    type Worker = Worker<'a>;

    fn worker(&self, index: usize) -> Worker<'a> {
        let mut worker = Worker::new(&lock(&self.template), index);
        worker.last_parent = Some(self.top.clone());
        worker
    }

    fn process(
        &self,
        worker: &mut Worker<'a>,
        node: Node,
        bound: f64,
        expansion: &mut Expansion<Node>,
    ) {
        let focus = &mut worker.bounder.focus;
        (focus.bound, focus.depth) = (bound, expansion.depth());
        let is_over =
            self.given_up.load(Relaxed) >= MAX_GIVEN_UP || self.is_unbounded.load(Relaxed);
        let outcome = if is_over {
            Err(End::Stopped)
        } else {
            worker.process(&node, &self.root, &self.catalogue)
        };
        let focus = &mut worker.bounder.focus;
        // Propagation and reduced costs have removed points no better than this.
        expansion.close(focus.cutoff.floor);
        match outcome {
            Ok(children) => {
                self.record_branching(&children, &mut focus.branched);
                let parent = snapshot(
                    focus,
                    &self.root,
                    &self.catalogue,
                    node.split_columns(&self.catalogue),
                );
                for child in children {
                    let bound = child.bound.max(focus.bound);
                    expansion.branch(Node::Live(parent.clone(), child), bound);
                }
                worker.last_parent = Some(parent);
            }
            Err(End::Closed(bound)) => expansion.close(bound),
            Err(End::Stopped) => expansion.put_back(node, focus.bound),
            Err(End::Unbounded) => {
                self.is_unbounded.store(true, Relaxed);
                expansion.put_back(node, focus.bound);
            }
            Err(End::GivenUp(reason)) => {
                self.given_up.fetch_add(1, Relaxed);
                expansion.give_up(focus.bound, reason);
            }
        }
    }

    fn retire(&self, worker: Worker<'a>) {
        let focus = &worker.bounder.focus;
        lock(&self.counters).add(&focus.counters.finish(&focus.relaxation.lp));
    }

    /// Nodes name their columns by key, so they rely only on how symmetry was broken.
    fn state(&self) -> Vec<u8> {
        tree::encode_state(&self.symmetry_fingerprint)
    }
}
