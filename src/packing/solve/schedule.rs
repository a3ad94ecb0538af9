//! Shares the work between the proof and the layout search.
//!
//! They take turns in slices that double, each on all threads of all ranks. Slices are counted in
//! work of about a nanosecond a unit, so one thread and one seed always take the same course.

use std::thread;
use std::time::Duration;

use super::effort::{Effort, Spent};
use super::incumbent::{SAME_SCORE, SharedIncumbent, Task};
use super::pool::SearchPool;
use crate::options::LayoutStrategy;
use crate::packing::count::{self, FollowerProver, Incumbent, Progress, Prover};
use crate::packing::layout::construct;
use crate::packing::{Goal, Layout};
use crate::tree::{Level, Stop};

const FIRST_SLICE: f64 = 4e7;
/// Threads wait for each other when a slice ends, and one descent on thousands of items takes
/// seconds. So slices may grow with the number of items. They grow with the number of ranks too,
/// which all return their nodes to the leader in between.
const MAX_SLICE: f64 = 4e8;
const MAX_SLICE_PER_ITEM: f64 = 5e6;
/// A following rank with nothing to do looks for an invitation this often.
const IDLE_PAUSE: Duration = Duration::from_millis(1);
/// With more variables than this, the general engine would do worse than more layout search.
const MAX_VARIABLES_TO_HAND_ON: usize = 100;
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
    task.phases.serve(task.search);
    let incumbent = &SharedIncumbent::new(task);
    let spent = Spent::earlier(task.search, task.phases);
    // A resumed run should not try the same layouts again.
    let seed = task.options.seed.wrapping_add(spent.on_layouts as u64);
    let mut pool = SearchPool::new(task, incumbent, seed);
    begin(task, incumbent, &mut pool, start);
    if task.search.is_follower() {
        follow(task, incumbent, pool, successor);
    } else {
        let score = incumbent.best_score().unwrap_or(f64::INFINITY);
        let schedule = Schedule {
            task,
            incumbent,
            prover: Some(Prover::new(incumbent.context())),
            pool,
            effort: Effort::new(task, spent, score),
            has_warned: false,
        };
        schedule.lead(successor);
    }
    incumbent.finish();
}

/// The first bound and the first layouts.
fn begin(task: Task, incumbent: &SharedIncumbent, pool: &mut SearchPool, start: Option<Layout>) {
    let Task {
        objective_map,
        search,
        ..
    } = task;
    search.begin("looking for a first layout");
    search.raise_bound(objective_map.bound(f64::INFINITY));
    if incumbent.best_score().is_none()
        && should_construct(task)
        && let Some(layout) = construct(task.problem, search.deadline())
    {
        incumbent.submit(&layout, "construction");
    }
    search.raise_bound(objective_map.bound(count::root_bound(task.relaxed)));
    if task.options.heuristics && !task.phases.is_resuming(search) && !search.should_stop() {
        if let Some(start) = start {
            incumbent.polish(&start, "start point");
        }
        pool.search_quickly();
    }
}

/// Reading a large input may use up a short time limit, and should still lead to a layout. A named
/// strategy runs alone, so that it can be compared with others.
fn should_construct(task: Task) -> bool {
    let Task {
        options, search, ..
    } = task;
    let may_work = match search.stop_reason() {
        Some(Stop::Time) => options.time_limit > 0.0,
        reason => reason.is_none(),
    };
    let is_wanted = options.heuristics && options.strategy == LayoutStrategy::Auto;
    is_wanted && may_work && !search.is_settled() && !search.is_follower()
}

/// A following rank proves while the leader does, and looks for layouts in between.
fn follow(task: Task, incumbent: &SharedIncumbent, mut pool: SearchPool, successor: Successor) {
    let mut prover = FollowerProver::new(incumbent.context());
    while !task.search.should_stop() {
        let is_busy = prover.assist() || task.options.heuristics && pool.search(MAX_SLICE) > 0.0;
        if !is_busy {
            thread::sleep(IDLE_PAUSE);
        }
        // Layouts that are no points of the search help nobody, and the leader moves on too.
        let is_futile = incumbent.flush() == Some(false) && successor == Successor::WholeCore;
        if is_futile && !task.search.is_invited() {
            break;
        }
    }
    task.search.serve(&[]);
}

struct Schedule<'a> {
    task: Task<'a>,
    incumbent: &'a SharedIncumbent<'a>,
    /// `None` once it has given up.
    prover: Option<Prover<'a>>,
    pool: SearchPool<'a>,
    effort: Effort<'a>,
    has_warned: bool,
}

impl Schedule<'_> {
    fn lead(mut self, successor: Successor) {
        let Task {
            problem, search, ..
        } = self.task;
        let longest = (MAX_SLICE * search.ranks() as f64)
            .max(MAX_SLICE_PER_ITEM * problem.item_count() as f64);
        let mut slice = FIRST_SLICE;
        while self.goes_on(successor) {
            self.warn(successor);
            let share = (self.prover.as_ref()).map_or(0.0, |_| self.effort.proof_share());
            if self.prove(slice * share) == Progress::Closed {
                break;
            }
            self.search_layouts(slice * (1.0 - share));
            slice = (2.0 * slice).min(longest);
            search.tick();
        }
    }

    /// Tells a user who has set no limit, once, that the run will not end by itself.
    fn warn(&mut self, successor: Successor) {
        let Task {
            options, search, ..
        } = self.task;
        let is_endless =
            (self.effort.is_hopeless() || self.prover.is_none()) && !self.may_hand_on(successor);
        let has_limit = options.time_limit.is_finite() || options.node_limit < u64::MAX;
        if is_endless && !has_limit && !std::mem::replace(&mut self.has_warned, true) {
            let cause = if self.effort.is_hopeless() {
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
        let is_small = problem.item_count() * problem.dimension <= MAX_VARIABLES_TO_HAND_ON;
        successor != Successor::Nothing
            && is_small
            && (problem.dimension > 3 || self.prover.is_none())
    }

    fn goes_on(&self, successor: Successor) -> bool {
        let Task {
            options, search, ..
        } = self.task;
        let is_reached = self.incumbent.flush();
        if search.should_stop() || is_reached == Some(false) && successor == Successor::WholeCore {
            return false;
        }
        let allowance = WORK_IN_HIGH_DIMENSIONS.min(options.time_limit * 1e9 / 3.0);
        let is_unlikely = self.prover.is_none() || self.effort.is_hopeless();
        let has_waited = self.effort.is_stale() || self.effort.spent.on_layouts > allowance;
        match self.prover {
            None if !options.heuristics => false,
            // Only the proof counts nodes, so nothing else would end the run.
            None if options.node_limit < u64::MAX => !has_waited,
            _ if successor == Successor::Nothing || !has_waited => true,
            _ if is_unlikely && is_reached == Some(false) => false,
            _ => {
                !(self.may_hand_on(successor)
                    && (is_unlikely || self.effort.spent.on_proof > allowance))
            }
        }
    }

    fn prove(&mut self, work: f64) -> Progress {
        let Task {
            problem, search, ..
        } = self.task;
        // A target that the best layout reaches cannot be refuted. That happens where the problem
        // is a loose relaxation of the model.
        let target = self.incumbent.target().zip(self.incumbent.best_score());
        if problem.goal == Goal::LargestSize && target.is_some_and(|(target, best)| target <= best)
        {
            self.prover = None;
        }
        let Some(prover) = &mut self.prover else {
            return Progress::GaveUp;
        };
        search.begin("proving the packing's bound");
        let bound = search.bound();
        let progress = prover.run(work as u64);
        self.effort.spend_on_proof(work, search.bound() > bound);
        if progress == Progress::GaveUp {
            self.prover = None;
        }
        progress
    }

    fn search_layouts(&mut self, work: f64) {
        if work == 0.0 || self.task.search.should_stop() {
            return;
        }
        self.task.search.begin("searching for layouts");
        let to_beat = (self.incumbent.best_score()).map(|score| score + SAME_SCORE * score.abs());
        let done = self.pool.search(work);
        (self.effort).spend_on_layouts(work.max(done), self.incumbent.best_score() > to_beat);
    }
}
