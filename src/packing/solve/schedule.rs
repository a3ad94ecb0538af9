//! Shares the work between the proof and the layout search.
//!
//! They take turns in slices that double, each on all threads. Slices are counted in work of about
//! a nanosecond a unit, so one thread and one seed always take the same course.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use super::referee::{Referee, Task};
use crate::numeric::Interval;
use crate::packing::count::{self, Judge, Progress, Prover};
use crate::packing::layout::Searcher;
use crate::packing::{Goal, Layout};
use crate::tree::Level;

const FIRST_SLICE: f64 = 4e7;
/// Threads wait for each other when a slice ends, and one descent on thousands of items takes
/// seconds. So slices may grow with the number of items.
const LONGEST_SLICE: f64 = 4e8;
const LONGEST_SLICE_PER_ITEM: f64 = 5e6;
/// The work after which the threads exchange their best layouts.
const LONGEST_PIECE: f64 = 1e8;
/// The layout search is stale once it has spent this many times the work that found its best, and
/// at least [`LEAST_WORK`] times the cube of the number of items.
const PATIENCE: f64 = 8.0;
const LEAST_WORK: f64 = 2e4;
/// The nodes that a thread proves in a second, and the seconds assumed without a time limit.
const NODES_PER_SECOND: f64 = 1e6;
const SECONDS_WITHOUT_LIMIT: f64 = 600.0;
/// A proof is in doubt if its estimated size is within these orders of magnitude of the nodes
/// that there is time for.
const DOUBT: Interval = Interval::new(-1.0, 0.5);
/// With more variables than this, the general engine would do worse than more layout search.
const MOST_VARIABLES_TO_HAND_ON: usize = 100;
/// From four dimensions on, boxes hold points loosely. The proof gets this much work, or a third
/// of the time, before the general engine has its turn.
const WORK_IN_HIGH_DIMENSIONS: f64 = 1e10;

/// What comes after this task, if it ends with the gap open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Successor {
    /// A problem that says all that the model does.
    WholeCore,
    GeneralEngine,
    Nothing,
}

/// Works on `task` until the search stops or `successor` would do better.
pub fn run(task: Task, start: Option<Layout>, successor: Successor) {
    let referee = Referee::new(task);
    let mut schedule = Schedule {
        task,
        referee: &referee,
        prover: Some(Prover::new(task.relaxed, task.options)),
        searchers: Vec::new(),
        layout_work: 0.0,
        work_at_best: 0.0,
        proof_work: 0.0,
        work_at_bound: 0.0,
        excess: f64::NEG_INFINITY,
        has_warned: false,
    };
    schedule.begin(start);
    let longest = LONGEST_SLICE.max(LONGEST_SLICE_PER_ITEM * task.problem.item_count() as f64);
    let mut slice = FIRST_SLICE;
    while schedule.goes_on(successor) {
        schedule.warn(successor);
        let share = schedule.proof_share();
        if schedule.prove(slice * share) == Progress::Closed {
            break;
        }
        schedule.search_layouts(slice * (1.0 - share));
        slice = (2.0 * slice).min(longest);
        task.search.tick();
    }
    referee.finish();
}

struct Schedule<'a> {
    task: Task<'a>,
    referee: &'a Referee<'a>,
    /// `None` once it has given up.
    prover: Option<Prover<'a>>,
    searchers: Vec<Searcher>,
    /// Per thread: the work so far, and what it was at the last better layout or bound.
    layout_work: f64,
    work_at_best: f64,
    proof_work: f64,
    work_at_bound: f64,
    /// The orders of magnitude by which the proof seems to exceed the time.
    excess: f64,
    has_warned: bool,
}

impl Schedule<'_> {
    /// The first bound and the first layouts.
    fn begin(&mut self, start: Option<Layout>) {
        let Task {
            relaxed,
            worth,
            options,
            search,
            ..
        } = self.task;
        search.raise_bound(worth.bound(f64::INFINITY));
        search.raise_bound(worth.bound(count::root_bound(relaxed)));
        if options.heuristics && !search.is_resuming(self.task.phase) && !search.should_stop() {
            if let Some(start) = start {
                self.referee.polish(&start, "start point");
            }
            self.hire(1);
            let report = &mut reporter(self.task, self.referee);
            self.searchers[0].quick(search.deadline(), report);
        }
        let seconds = Some(options.time_limit)
            .filter(|limit| limit.is_finite())
            .unwrap_or(SECONDS_WITHOUT_LIMIT);
        let nodes = seconds * NODES_PER_SECOND * options.thread_count() as f64;
        self.excess = count::estimate(relaxed, self.referee.best_score().unwrap_or(f64::INFINITY))
            - nodes.log10();
    }

    /// Tells a user who has set no limit, once, that the run will not end by itself.
    fn warn(&mut self, successor: Successor) {
        let Task {
            options, search, ..
        } = self.task;
        let is_endless =
            (self.is_hopeless() || self.prover.is_none()) && !self.may_hand_on(successor);
        let has_limit = options.time_limit.is_finite() || options.node_limit < u64::MAX;
        if is_endless && !has_limit && !std::mem::replace(&mut self.has_warned, true) {
            let cause = if self.is_hopeless() {
                "this packing is probably too large to prove"
            } else {
                "the proof cannot close the gap"
            };
            let advice = "The search for better layouts goes on until a limit such as timelim, or Ctrl-C, ends it with the best one.";
            search.note(Level::Warning, format_args!("{cause}. {advice}"));
        }
    }

    /// Whether the problem is small enough for what comes next to be worth a try.
    fn may_hand_on(&self, successor: Successor) -> bool {
        let problem = self.task.problem;
        let is_small = problem.item_count() * problem.dimension <= MOST_VARIABLES_TO_HAND_ON;
        successor != Successor::Nothing
            && is_small
            && (problem.dimension > 3 || self.prover.is_none())
    }

    fn goes_on(&self, successor: Successor) -> bool {
        let Task {
            options, search, ..
        } = self.task;
        let is_reached = self.referee.flush();
        if search.should_stop() || is_reached == Some(false) && successor == Successor::WholeCore {
            return false;
        }
        let allowance = WORK_IN_HIGH_DIMENSIONS.min(options.time_limit * 1e9 / 3.0);
        let is_unlikely = self.prover.is_none() || self.is_hopeless();
        let has_waited = self.is_stale() || self.layout_work > allowance;
        match self.prover {
            None if !options.heuristics => false,
            // Only the proof counts nodes, so nothing else would end the run.
            None if options.node_limit < u64::MAX => !has_waited,
            _ if successor == Successor::Nothing || !has_waited => true,
            _ if is_unlikely && is_reached == Some(false) => false,
            _ => !(self.may_hand_on(successor) && (is_unlikely || self.proof_work > allowance)),
        }
    }

    fn is_hopeless(&self) -> bool {
        self.excess > DOUBT.upper
    }

    fn is_stale(&self) -> bool {
        let least = LEAST_WORK * (self.task.problem.item_count() as f64).powi(3);
        !self.task.options.heuristics || self.layout_work > least.max(PATIENCE * self.work_at_best)
    }

    fn proof_share(&self) -> f64 {
        let is_bound_moving = self.proof_work <= 3.0 * self.work_at_bound + 2e7;
        match (self.is_hopeless(), self.is_stale()) {
            _ if !self.task.options.heuristics => 1.0,
            _ if self.prover.is_none() => 0.0,
            (false, _) if DOUBT.contains(self.excess) => 0.5,
            (false, true) => 0.95,
            (false, false) => 0.75,
            (true, true) => 0.15,
            (true, false) if is_bound_moving => 0.1,
            (true, false) => 0.02,
        }
    }

    fn prove(&mut self, work: f64) -> Progress {
        let Task {
            problem,
            options,
            search,
            ..
        } = self.task;
        // The model's own spelling can make a layout's neighbourhood too loose to refute.
        let target = self.referee.target().zip(self.referee.best_score());
        if problem.goal == Goal::LargestSize && target.is_some_and(|(target, best)| target <= best)
        {
            self.prover = None;
        }
        let Some(prover) = &mut self.prover else {
            return Progress::GaveUp;
        };
        let (bound, threads) = (search.bound(), options.thread_count());
        let progress = prover.run(self.referee, search, threads, work as u64 * threads as u64);
        self.proof_work += work;
        if search.bound() > bound {
            self.work_at_bound = self.proof_work;
        }
        if progress == Progress::GaveUp {
            self.prover = None;
        }
        progress
    }

    fn search_layouts(&mut self, work: f64) {
        let (task, referee) = (self.task, self.referee);
        if work == 0.0 || task.search.should_stop() {
            return;
        }
        self.hire(task.options.thread_count());
        let score = referee.best_score();
        let (first, others) = self.searchers.split_at_mut(1);
        let (first, is_over) = (&mut first[0], &AtomicBool::new(false));
        let end = first.work_done() + work as u64;
        let piece = (work / 8.0).min(LONGEST_PIECE) as u64 + 1;
        thread::scope(|scope| {
            for searcher in others {
                scope.spawn(move || {
                    while !is_over.load(Relaxed) && advance(task, referee, searcher, piece) {}
                });
            }
            while first.work_done() < end && advance(task, referee, first, piece) {
                task.search.tick();
            }
            is_over.store(true, Relaxed);
        });
        self.layout_work += work + first.work_done().saturating_sub(end) as f64;
        if referee.best_score() > score.map(|score| score + 1e-9 * score.abs()) {
            self.work_at_best = self.layout_work;
        }
    }

    /// Makes sure of `count` searchers, each with a seed of its own.
    fn hire(&mut self, count: usize) {
        let Task {
            problem, options, ..
        } = self.task;
        for index in self.searchers.len()..count {
            let seed = options.seed.wrapping_add((index as u64) << 20);
            self.searchers
                .push(Searcher::new(problem, seed, options.strategy));
        }
    }
}

/// Runs `searcher` on from the best layout of all. Returns whether there is more to do.
fn advance(task: Task, referee: &Referee, searcher: &mut Searcher, work: u64) -> bool {
    let own = searcher.best().map(|layout| task.problem.score(layout));
    referee
        .better_than(own)
        .inspect(|best| searcher.adopt(best));
    let before = searcher.work_done();
    searcher.run(work, task.search.deadline(), &mut reporter(task, referee));
    searcher.work_done() > before && !task.search.should_stop()
}

fn reporter<'a>(
    task: Task<'a>,
    referee: &'a Referee,
) -> impl FnMut(&Layout) -> ControlFlow<()> + 'a {
    move |layout| {
        referee.submit(layout, "layout search");
        match task.search.should_stop() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
