//! The count search as an engine of the shared driver.

use std::marker::PhantomData;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::Context;
use super::capacity::Capacities;
use super::explore::{Explorer, NodeOutcome, Tally};
use super::node::Node;
use super::plan::Plan;
use super::propagate::Propagator;
use super::region::{Region, members};
use super::space::{Frame, Selection, Space};
use crate::packing::{Goal, Layout};
use crate::tree::{self, Engine, Expansion, lock};

/// The nodes before the first trial centres that overlap go to a local solve.
const FIRST_OFFER: u64 = 256;
/// A target that rises by less than this share, as by polishing, is not worth a new plan.
const SLIGHT_RISE: f64 = 1e-7;

/// The relative error of a sum of weights. It only decides whether to plan a new tree.
const WEIGHT_ROUNDING: f64 = 1e-12;

/// What the saved nodes rely on. Part of the checkpoint format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The score for which the tree was planned.
    pub score: f64,
    /// The position of its selection among all.
    pub cursor: Vec<usize>,
    /// A checksum of the selection, the grids, the pins and the symmetries.
    pub plan: u32,
}

/// What the workers of a tree share.
pub struct TreeSetup {
    pub selection: Selection,
    pub frame: Frame,
    pub space: Space,
    pub plan: Plan,
    pub state: State,
    pub capacities: Capacities,
}

/// One run on a tree. To the driver, the bound of a closed node is minus the score refuted there.
pub struct Run<'a, R> {
    context: Context<'a>,
    setup: &'a TreeSetup,
    tally: Mutex<Tally>,
    earlier_nodes: u64,
    next_offer: AtomicU64,
    is_outdated: AtomicBool,
    is_stuck: AtomicBool,
    region: PhantomData<R>,
}

pub struct Worker<'a, R> {
    explorer: Explorer<'a, R>,
    score: f64,
    children: Vec<Node<R>>,
    /// Whether a leaf has shown that a score of this tree may be feasible.
    has_seen_leaf: bool,
}

/// What a run leaves behind, beside its open nodes.
pub struct RunSummary {
    pub spent: Tally,
    /// The node count at which the next local solve is due.
    pub next_offer: u64,
    pub is_outdated: bool,
    pub is_stuck: bool,
}

impl<'a, R: Region> Run<'a, R> {
    pub fn new(
        context: Context<'a>,
        setup: &'a TreeSetup,
        earlier_nodes: u64,
        next_offer: Option<u64>,
    ) -> Self {
        Self {
            context,
            setup,
            tally: Mutex::default(),
            earlier_nodes,
            next_offer: AtomicU64::new(next_offer.unwrap_or(FIRST_OFFER)),
            is_outdated: AtomicBool::new(false),
            is_stuck: AtomicBool::new(false),
            region: PhantomData,
        }
    }

    pub fn report(self) -> RunSummary {
        RunSummary {
            spent: *lock(&self.tally),
            next_offer: self.next_offer.into_inner(),
            is_outdated: self.is_outdated.into_inner(),
            is_stuck: self.is_stuck.into_inner(),
        }
    }

    /// Moves the worker on to the target if that has risen. False if the tree cannot follow.
    fn follow_target(&self, worker: &mut Worker<'a, R>) -> bool {
        let least = if worker.has_seen_leaf {
            worker.score
        } else {
            worker.score + SLIGHT_RISE * worker.score.abs()
        };
        let Some(target) = self
            .context
            .incumbent
            .target()
            .filter(|&target| target > least)
        else {
            return true;
        };
        let (problem, setup) = (self.context.problem, self.setup);
        if problem.goal != Goal::LargestSize {
            let weights = setup
                .selection
                .iter()
                .map(|&(class, count)| count as f64 * problem.classes[class].weight);
            // After a leaf, only a tree planned at the target can tell that it is stuck.
            return !worker.has_seen_leaf
                && weights.sum::<f64>() * (1.0 + WEIGHT_ROUNDING) >= target;
        }
        let space = Space::new(&problem.at(target), &setup.selection, &setup.frame);
        let has_same_grids = |plan: Plan| plan.grids == setup.plan.grids;
        if !setup.plan.holds_in(&space)
            || !Plan::new(&space, self.context.uses_symmetry).is_some_and(has_same_grids)
        {
            return false;
        }
        let explorer = &mut worker.explorer;
        let pairs = explorer.propagator.pairs;
        explorer.propagator = Propagator::new::<R>(&setup.plan, &setup.capacities, space);
        explorer.propagator.pairs = pairs;
        (explorer.size, worker.score) = (target, target);
        true
    }

    /// Whether this worker should try a local solve now. They get rarer as the tree grows.
    fn is_offer_due(&self, worker: &Worker<R>) -> bool {
        let nodes = self.earlier_nodes + worker.explorer.tally().nodes;
        let next = |due| (nodes >= due).then_some(nodes + nodes / 4 + FIRST_OFFER);
        self.next_offer.fetch_update(Relaxed, Relaxed, next).is_ok()
    }

    /// Hands the trial centres of the worker's first child to the incumbent.
    fn offer(&self, worker: &Worker<R>) {
        let (problem, node) = (self.context.problem, &worker.children[0]);
        let dimension = problem.dimension;
        let mut layout = Layout {
            centres: vec![0.0; problem.item_count() * dimension],
            size: worker.explorer.size,
            placed: vec![false; problem.item_count()],
        };
        let counts = |class: usize| {
            problem.classes[..class]
                .iter()
                .map(|class| class.count)
                .sum()
        };
        let mut next_items: Vec<usize> =
            (self.setup.selection.iter().map(|taken| counts(taken.0))).collect();
        for index in members(node.certain) {
            let slot = &node.slots[index];
            let point = &worker.explorer.points[index * dimension..][..dimension];
            for _ in 0..slot.count {
                let item = &mut next_items[usize::from(slot.class)];
                let moved = point
                    .iter()
                    .zip(&self.setup.frame.origin)
                    .map(|(x, origin)| x + origin);
                (layout.centres[*item * dimension..].iter_mut().zip(moved))
                    .for_each(|(to, x)| *to = x);
                layout.placed[*item] = true;
                *item += 1;
            }
        }
        self.context.incumbent.offer(&layout);
    }
}

impl<'a, R: Region> Engine for Run<'a, R> {
    type Node = Node<R>;
    type Worker = Worker<'a, R>;

    fn worker(&self, _index: usize) -> Self::Worker {
        let TreeSetup {
            space,
            plan,
            state,
            capacities,
            ..
        } = self.setup;
        let size = self.context.size_for(state.score);
        Worker {
            explorer: Explorer::new(plan, capacities, space.clone(), size),
            score: state.score,
            children: Vec::new(),
            has_seen_leaf: false,
        }
    }

    fn process(
        &self,
        worker: &mut Self::Worker,
        node: Node<R>,
        bound: f64,
        expansion: &mut Expansion<Node<R>>,
    ) {
        if !self.follow_target(worker) {
            self.is_outdated.store(true, Relaxed);
            return expansion.put_back(node, bound);
        }
        let slots = node.slots.len();
        let step = worker.explorer.expand(node, &mut worker.children);
        expansion.close(-worker.score);
        let has_no_crowd = || worker.children.len() == 2 && worker.children[0].slots.len() == slots;
        if step == NodeOutcome::Leaf {
            worker.has_seen_leaf = true;
            let before = self.context.incumbent.target();
            self.offer(worker);
            let target = self.context.incumbent.target();
            if target == before && target <= Some(worker.score) {
                self.is_stuck.store(true, Relaxed);
                return (worker.children.drain(..))
                    .for_each(|leaf| expansion.put_back(leaf, bound));
            }
        } else if step == NodeOutcome::Split && has_no_crowd() && self.is_offer_due(worker) {
            self.offer(worker);
        }
        (worker.children.drain(..)).for_each(|child| expansion.branch(child, bound));
    }

    fn retire(&self, worker: Self::Worker) {
        *lock(&self.tally) += worker.explorer.tally();
    }

    fn state(&self) -> Vec<u8> {
        tree::encode_state(&self.setup.state)
    }
}
