//! The tree of one selection, on the shared driver.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::Judge;
use super::capacity::{Capacities, Fit};
use super::explore::{self, Explorer, Step, Tally};
use super::node::Node;
use super::plan::Plan;
use super::propagate::Propagator;
use super::region::{Block, Polygon, Region, members};
use super::space::{Selection, Space};
use crate::packing::{Goal, Layout, MAX_DIMENSION, Problem};
use crate::tree::{self, Engine, Expansion, Frontier, Order, Search, Settings};

/// The name of the tree in checkpoints.
pub const PHASE: &str = "count";
/// The work after which capacities are first looked for. It grows fourfold each time.
const FIRST_CAPACITY_WORK: u64 = 2_000_000;
/// The most work for one capacity, which is not interrupted.
const MOST_CAPACITY_WORK: u64 = 30_000_000;
/// The nodes before the first trial centres that overlap go to a local solve.
const FIRST_OFFER: u64 = 256;

/// What the saved nodes rely on. Part of the checkpoint format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    /// The score for which the tree was planned.
    pub score: f64,
    /// The position of its selection among all.
    pub cursor: Vec<usize>,
    /// A checksum of the selection, the grids, the pins and the symmetries.
    pub plan: u32,
}

/// What every tree of a proof needs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub problem: &'a Problem,
    pub judge: &'a dyn Judge,
    pub search: &'a Search<'a>,
    pub threads: usize,
    pub uses_symmetry: bool,
}

/// How a run on a tree ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Open,
    /// At this score, which is the planned one or a later target.
    Refuted(f64),
    /// A better incumbent calls for another plan.
    Outdated,
    /// A leaf can be neither refuted nor turned into a better incumbent.
    Stuck,
}

/// A tree between runs, whatever its type of region.
pub trait Tree: Send {
    /// Goes on for about `work`. A tree that `is_saved` goes into checkpoints and to other ranks.
    fn advance(
        &mut self,
        context: Context,
        work: u64,
        is_saved: bool,
        tally: &mut Tally,
    ) -> Verdict;

    /// Searches afresh on this thread, without the judge, for at most `work`.
    fn probe(&self, uses_symmetry: bool, work: u64, tally: &mut Tally) -> Fit;

    fn plan(&self) -> &Plan;
}

/// The size at which a layout with this score must fit.
pub fn size_for(problem: &Problem, score: f64) -> f64 {
    if problem.goal == Goal::LargestSize {
        score
    } else {
        0.0
    }
}

/// The tree that refutes `selection` at `score`. `None` if it is beyond the count search.
pub fn plant(
    context: Context,
    selection: Selection,
    score: f64,
    cursor: &[usize],
) -> Option<Box<dyn Tree>> {
    let instance = context.problem.at(size_for(context.problem, score));
    if selection.len() > super::node::MOST_SLOTS {
        return None;
    }
    let space = Space::new(
        &instance,
        &selection,
        Space::margin_for(&instance, &selection)?,
    );
    let plan = Plan::new(&space, context.uses_symmetry)?;
    let state = State {
        score,
        cursor: cursor.to_vec(),
        plan: plan.checksum(&selection),
    };
    let basis = Basis {
        selection,
        space,
        plan,
        state,
        capacities: Capacities::default(),
    };
    Some(match context.problem.dimension {
        2 => Proof::<Polygon>::boxed(basis),
        ..=3 => Proof::<Block<3>>::boxed(basis),
        4..=6 => Proof::<Block<6>>::boxed(basis),
        _ => Proof::<Block<MAX_DIMENSION>>::boxed(basis),
    })
}

/// What the workers of a tree share.
struct Basis {
    selection: Selection,
    space: Space,
    plan: Plan,
    state: State,
    capacities: Capacities,
}

struct Proof<R: Region> {
    basis: Basis,
    frontier: Frontier<Node<R>>,
    tally: Tally,
    next_capacity_work: u64,
    next_offer: u64,
}

impl<R: Region> Proof<R> {
    fn boxed(basis: Basis) -> Box<dyn Tree> {
        Box::new(Self {
            frontier: Frontier::root(basis.plan.root(), f64::NEG_INFINITY),
            basis,
            tally: Tally::default(),
            next_capacity_work: FIRST_CAPACITY_WORK,
            next_offer: FIRST_OFFER,
        })
    }

    /// Spends a share of the work done so far on the capacities.
    fn tighten_capacities(&mut self, context: Context, tally: &mut Tally) {
        let Basis {
            space,
            plan,
            capacities,
            ..
        } = &mut self.basis;
        let budget = (self.tally.work / 4).min(MOST_CAPACITY_WORK);
        let end = tally.work + 4 * budget;
        capacities.tighten(plan, space, |smaller| {
            if tally.work > end || context.search.should_stop() {
                return Fit::Unknown;
            }
            explore::probe::<R>(smaller, context.uses_symmetry, budget, tally)
        });
        self.next_capacity_work = 4 * self.tally.work;
    }
}

impl<R: Region> Tree for Proof<R> {
    fn advance(
        &mut self,
        context: Context,
        work: u64,
        is_saved: bool,
        tally: &mut Tally,
    ) -> Verdict {
        if self.tally.work >= self.next_capacity_work {
            self.tighten_capacities(context, tally);
        }
        let work = work.min(self.next_capacity_work.saturating_sub(self.tally.work));
        let node_work = (self.tally.work + 500_000) / (self.tally.nodes + 50);
        let settings = Settings {
            order: Order::DepthFirst,
            threads: context.threads,
            node_budget: (work / node_work.max(1)).max(16),
            publishes_bound: false,
            phase: is_saved.then_some(PHASE),
        };
        let run = Run::<R> {
            context,
            basis: &self.basis,
            tally: Mutex::default(),
            earlier_nodes: self.tally.nodes,
            next_offer: AtomicU64::new(self.next_offer),
            is_outdated: AtomicBool::new(false),
            is_stuck: AtomicBool::new(false),
            region: std::marker::PhantomData,
        };
        let frontier = std::mem::replace(&mut self.frontier, Frontier::roots(Vec::new()));
        let outcome = tree::run(&run, context.search, frontier, settings);
        let spent = run
            .tally
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        self.tally += spent;
        *tally += spent;
        self.next_offer = run.next_offer.into_inner();
        let verdict = if outcome.is_complete() {
            Verdict::Refuted(self.basis.state.score.max(-outcome.bound))
        } else if run.is_outdated.into_inner() {
            Verdict::Outdated
        } else if run.is_stuck.into_inner() || outcome.unresolved.is_some() {
            Verdict::Stuck
        } else {
            Verdict::Open
        };
        self.frontier = outcome.frontier;
        verdict
    }

    fn probe(&self, uses_symmetry: bool, work: u64, tally: &mut Tally) -> Fit {
        explore::probe::<R>(&self.basis.space, uses_symmetry, work, tally)
    }

    fn plan(&self) -> &Plan {
        &self.basis.plan
    }
}

/// One run on a tree. To the driver, the bound of a closed node is minus the score refuted there.
struct Run<'a, R> {
    context: Context<'a>,
    basis: &'a Basis,
    tally: Mutex<Tally>,
    earlier_nodes: u64,
    next_offer: AtomicU64,
    is_outdated: AtomicBool,
    is_stuck: AtomicBool,
    region: std::marker::PhantomData<R>,
}

struct Worker<'a, R> {
    explorer: Explorer<'a, R>,
    score: f64,
    children: Vec<Node<R>>,
}

impl<'a, R: Region> Run<'a, R> {
    /// Moves the worker on to the judge's target if that has risen. False if the tree cannot follow.
    fn follow_target(&self, worker: &mut Worker<'a, R>) -> bool {
        let Some(target) = self
            .context
            .judge
            .target()
            .filter(|&target| target > worker.score)
        else {
            return true;
        };
        let (problem, basis) = (self.context.problem, self.basis);
        if problem.goal != Goal::LargestSize {
            let weights = basis
                .selection
                .iter()
                .map(|&(class, count)| count as f64 * problem.classes[class].weight);
            return weights.sum::<f64>() * (1.0 + 1e-12) >= target;
        }
        let space = Space::new(&problem.at(target), &basis.selection, basis.space.margin);
        let has_same_grids = |plan: Plan| plan.grids == basis.plan.grids;
        if !basis.plan.holds_in(&space)
            || !Plan::new(&space, self.context.uses_symmetry).is_some_and(has_same_grids)
        {
            return false;
        }
        let explorer = &mut worker.explorer;
        let pairs = explorer.propagator.pairs;
        explorer.propagator = Propagator::new::<R>(&basis.plan, &basis.capacities, space);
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

    /// Hands the trial centres of the worker's first child to the judge.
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
            (self.basis.selection.iter().map(|taken| counts(taken.0))).collect();
        for index in members(node.certain) {
            let slot = &node.slots[index];
            let point = &worker.explorer.points[index * dimension..][..dimension];
            for _ in 0..slot.count {
                let item = &mut next_items[usize::from(slot.class)];
                layout.centres[*item * dimension..][..dimension].copy_from_slice(point);
                layout.placed[*item] = true;
                *item += 1;
            }
        }
        self.context.judge.offer(&layout);
    }
}

impl<'a, R: Region> Engine for Run<'a, R> {
    type Node = Node<R>;
    type Worker = Worker<'a, R>;

    fn worker(&self, _index: usize) -> Self::Worker {
        let Basis {
            space,
            plan,
            state,
            capacities,
            ..
        } = self.basis;
        let size = size_for(self.context.problem, state.score);
        Worker {
            explorer: Explorer::new(plan, capacities, space.clone(), size),
            score: state.score,
            children: Vec::new(),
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
        if step == Step::Leaf {
            let before = self.context.judge.target();
            self.offer(worker);
            let target = self.context.judge.target();
            if target == before && target <= Some(worker.score) {
                self.is_stuck.store(true, Relaxed);
                return (worker.children.drain(..))
                    .for_each(|leaf| expansion.put_back(leaf, bound));
            }
        } else if step == Step::Split && has_no_crowd() && self.is_offer_due(worker) {
            self.offer(worker);
        }
        (worker.children.drain(..)).for_each(|child| expansion.branch(child, bound));
    }

    fn retire(&self, worker: Self::Worker) {
        *self.tally.lock().unwrap_or_else(PoisonError::into_inner) += worker.explorer.tally();
    }

    fn state(&self) -> Vec<u8> {
        tree::encode_state(&self.basis.state)
    }
}
