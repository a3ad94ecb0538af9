//! The tree of one selection, between its runs on the shared driver.

use std::time::Instant;

use super::capacity::{Capacities, Fit};
use super::context::Context;
use super::engine::{Run, RunSummary, State, TreeSetup};
use super::explore::{self, Tally};
use super::node::{MAX_SLOTS, Node};
use super::plan::Plan;
use super::region::{Block, Polygon, Region};
use super::space::{Frame, Selection, Space};
use crate::packing::MAX_DIMENSION;
use crate::tree::{self, Frontier, Order, Settings};

/// The work after which capacities are first looked for. It grows fourfold each time.
const FIRST_CAPACITY_WORK: u64 = 2_000_000;
/// The most work for one capacity, which is not interrupted.
const MAX_CAPACITY_WORK: u64 = 30_000_000;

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
    /// Goes on for about `work`. The tree goes into checkpoints and to other ranks as `phase`.
    fn advance(
        &mut self,
        context: Context,
        work: u64,
        phase: &'static str,
        tally: &mut Tally,
    ) -> Verdict;

    /// Searches afresh on this thread, without the incumbent, for at most `work`.
    fn probe(&self, uses_symmetry: bool, work: u64, tally: &mut Tally) -> Fit;

    fn plan(&self) -> &Plan;
}

/// Whether a node has too few slots for the items.
pub fn is_too_large(selection: &Selection) -> bool {
    selection.iter().map(|taken| taken.1).sum::<usize>() > MAX_SLOTS
}

/// The tree that refutes `selection` at `score`. `None` if it is beyond the count search.
pub fn plan_tree(
    context: Context,
    selection: Selection,
    score: f64,
    cursor: &[usize],
) -> Option<Box<dyn Tree>> {
    if is_too_large(&selection) {
        return None;
    }
    let instance = context.instance_for(score);
    let frame = Frame::new(&instance, &selection)?;
    let space = Space::new(&instance, &selection, &frame);
    let plan = Plan::new(&space, context.uses_symmetry)?;
    let state = State {
        score,
        cursor: cursor.to_vec(),
        plan: plan.checksum(&selection),
    };
    let setup = TreeSetup {
        selection,
        frame,
        space,
        plan,
        state,
        capacities: Capacities::default(),
    };
    Some(match context.problem.dimension {
        2 => Proof::<Polygon>::boxed(setup),
        ..=3 => Proof::<Block<3>>::boxed(setup),
        4..=6 => Proof::<Block<6>>::boxed(setup),
        _ => Proof::<Block<MAX_DIMENSION>>::boxed(setup),
    })
}

struct Proof<R: Region> {
    setup: TreeSetup,
    frontier: Frontier<Node<R>>,
    tally: Tally,
    next_capacity_work: u64,
    next_offer: Option<u64>,
}

impl<R: Region> Proof<R> {
    fn boxed(setup: TreeSetup) -> Box<dyn Tree> {
        Box::new(Self {
            frontier: Frontier::root(setup.plan.root(), f64::NEG_INFINITY),
            setup,
            tally: Tally::default(),
            next_capacity_work: FIRST_CAPACITY_WORK,
            next_offer: None,
        })
    }

    /// Spends a share of the work done so far on the capacities.
    fn tighten_capacities(&mut self, context: Context, tally: &mut Tally) {
        let TreeSetup {
            space,
            plan,
            capacities,
            ..
        } = &mut self.setup;
        let started = Instant::now();
        let budget = (self.tally.work / 4).min(MAX_CAPACITY_WORK);
        let end = tally.work + 4 * budget;
        capacities.tighten(plan, space, |smaller| {
            if tally.work > end || context.search.should_stop() {
                return Fit::Unknown;
            }
            explore::probe::<R>(smaller, context.uses_symmetry, budget, tally)
        });
        self.next_capacity_work = 4 * self.tally.work;
        // Every rank does this for itself, which benches/long_runs/simulate.py takes into account.
        log::trace!("capacities in {} us", started.elapsed().as_micros());
    }
}

impl<R: Region> Tree for Proof<R> {
    fn advance(
        &mut self,
        context: Context,
        work: u64,
        phase: &'static str,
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
            phase: Some(phase),
        };
        let run = Run::<R>::new(context, &self.setup, self.tally.nodes, self.next_offer);
        let frontier = std::mem::replace(&mut self.frontier, Frontier::roots(Vec::new()));
        let outcome = tree::run(&run, context.search, frontier, settings);
        let RunSummary {
            spent,
            next_offer,
            is_outdated,
            is_stuck,
        } = run.report();
        self.tally += spent;
        *tally += spent;
        self.next_offer = Some(next_offer);
        let verdict = if outcome.is_complete() {
            Verdict::Refuted(self.setup.state.score.max(-outcome.bound))
        } else if is_outdated {
            Verdict::Outdated
        } else if is_stuck || outcome.unresolved.is_some() {
            Verdict::Stuck
        } else {
            Verdict::Open
        };
        self.frontier = outcome.frontier;
        verdict
    }

    fn probe(&self, uses_symmetry: bool, work: u64, tally: &mut Tally) -> Fit {
        explore::probe::<R>(&self.setup.space, uses_symmetry, work, tally)
    }

    fn plan(&self) -> &Plan {
        &self.setup.plan
    }
}
