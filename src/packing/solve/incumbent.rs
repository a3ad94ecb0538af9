//! Keeps the best layout, passes it on to the search, and tells the proof what to refute.

use std::sync::Mutex;

use crate::numeric::Deadline;
use crate::options::Options;
use crate::packing::count::{Context, Incumbent, Phases};
use crate::packing::layout::Searcher;
use crate::packing::recognise::ObjectiveMap;
use crate::packing::{Layout, Problem};
use crate::tree::{AtomicFloat, Search, lock};

/// The time allowed for writing down the answer once the deadline has passed.
const GRACE_SECONDS: f64 = 0.1;
/// An overlap within this share of the extent can be repaired.
const FEASIBLE: f64 = 2e-10;
/// A core that has no incumbent aims this much of the gap below its best layout.
const GAP_USED: f64 = 0.98;

/// Where layouts become points of the search.
pub trait LayoutSink: Sync {
    /// Whether the problem says all that the search asks of a point.
    fn is_whole(&self) -> bool;

    /// Returns whether the search now has a point as good as `layout`.
    fn offer(&self, layout: &Layout, source: &str, deadline: &Deadline) -> bool;

    fn layout_of(&self, point: &[f64]) -> Layout;

    /// Gives the incumbent its final form.
    fn finish(&self, deadline: &Deadline);
}

/// A problem to solve within a search.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub problem: &'a Problem,
    /// The same, as the proof may use it.
    pub relaxed: &'a Problem,
    pub objective_map: &'a ObjectiveMap,
    pub sink: &'a dyn LayoutSink,
    pub options: &'a Options,
    pub search: &'a Search<'a>,
    pub phases: Phases,
}

struct Best {
    layout: Layout,
    score: f64,
    source: &'static str,
    /// Whether the search has a point as good. `None` until it has been offered.
    is_reached: Option<bool>,
}

pub struct SharedIncumbent<'a> {
    task: Task<'a>,
    best: Mutex<Option<Best>>,
    /// NaN while there is none.
    target: AtomicFloat,
    /// The search's objective when `best` was last compared with it.
    followed: AtomicFloat,
    polisher: Mutex<Option<Searcher>>,
}

impl<'a> SharedIncumbent<'a> {
    pub fn new(task: Task<'a>) -> Self {
        let incumbent = Self {
            task,
            best: Mutex::new(None),
            target: AtomicFloat::new(f64::NAN),
            followed: AtomicFloat::new(f64::INFINITY),
            polisher: Mutex::new(None),
        };
        incumbent.update_target(None);
        incumbent.follow_incumbent();
        incumbent
    }

    /// What the count search needs to be judged by this incumbent.
    pub fn context(&self) -> Context<'_> {
        let Task {
            relaxed,
            options,
            search,
            phases,
            ..
        } = self.task;
        Context::new(relaxed, self, search, phases, options)
    }

    /// Takes a feasible layout. Returns whether it is the best so far.
    pub fn submit(&self, layout: &Layout, source: &'static str) -> bool {
        let score = self.task.problem.score(layout);
        let mut best = lock(&self.best);
        if best.as_ref().is_some_and(|best| score <= best.score) {
            return false;
        }
        *best = Some(Best {
            layout: layout.clone(),
            score,
            source,
            is_reached: None,
        });
        // Meeting other rows is costly, so that waits until a slice of work ends.
        match self.task.sink.is_whole() {
            true => self.pass_on(&mut best),
            false => self.update_target(best.as_ref()),
        }
        true
    }

    /// Offers the best layout if that is still to do. Returns whether the search has a point as
    /// good, or `None` without a layout.
    pub fn flush(&self) -> Option<bool> {
        self.follow_incumbent();
        let mut best = lock(&self.best);
        self.pass_on(&mut best);
        best.as_ref()?.is_reached
    }

    pub fn finish(&self) {
        self.flush();
        self.task.sink.finish(&self.grace());
    }

    /// The best layout, if it has a higher score than `score`.
    pub fn better_than(&self, score: Option<f64>) -> Option<Layout> {
        self.follow_incumbent();
        let best = lock(&self.best);
        best.as_ref()
            .filter(|best| Some(best.score) > score)
            .map(|best| best.layout.clone())
    }

    pub fn best_score(&self) -> Option<f64> {
        lock(&self.best).as_ref().map(|best| best.score)
    }

    fn pass_on(&self, best: &mut Option<Best>) {
        if let Some(best) = best.as_mut().filter(|best| best.is_reached.is_none()) {
            best.is_reached = Some(
                self.task
                    .sink
                    .offer(&best.layout, best.source, &self.grace()),
            );
        }
        self.update_target(best.as_ref());
    }

    /// Takes over an incumbent that came from a checkpoint, another rank or an earlier core.
    fn follow_incumbent(&self) {
        let Task {
            problem,
            objective_map,
            sink,
            search,
            ..
        } = self.task;
        if search.best_objective() == self.followed.get() {
            return;
        }
        let mut best = lock(&self.best);
        self.followed.set(search.best_objective());
        let own = best
            .as_ref()
            .map_or(f64::INFINITY, |best| objective_map.objective(best.score));
        if search.best_objective() + 1e-9 * search.best_objective().abs() < own
            && let Some(incumbent) = search.incumbent()
        {
            let layout = sink.layout_of(&incumbent.point);
            *best = Some(Best {
                score: problem.score(&layout),
                layout,
                source: "",
                is_reached: Some(true),
            });
        }
        self.update_target(best.as_ref());
    }

    fn update_target(&self, best: Option<&Best>) {
        let Task {
            problem,
            objective_map,
            search,
            ..
        } = self.task;
        let mut cutoff = search.cutoff();
        // The leader never hears of a layout that is no point of the search, and could not use
        // nodes that were closed at a higher target than its own.
        if let Some(best) =
            best.filter(|best| best.is_reached != Some(true) && !search.is_follower())
        {
            let objective = objective_map.objective(best.score);
            cutoff = cutoff.min(objective - GAP_USED * search.limits().gap_at(objective));
        }
        let target = objective_map.target(cutoff, problem.sizes);
        self.target
            .set(target.unwrap_or(f64::NAN).max(self.target.get()));
    }

    /// The search's deadline, or a moment from now if that has passed or is about to.
    fn grace(&self) -> Deadline {
        let deadline = self.task.search.deadline();
        match deadline.is_interrupted() || deadline.remaining_seconds() < GRACE_SECONDS {
            true => Deadline::never().within(GRACE_SECONDS),
            false => deadline.clone(),
        }
    }

    /// Polishes a layout that may overlap, and submits the result.
    pub fn polish(&self, start: &Layout, source: &'static str) -> bool {
        let Task {
            problem,
            options,
            search,
            ..
        } = self.task;
        let polished = lock(&self.polisher)
            .get_or_insert_with(|| Searcher::new(problem, options.seed, options.strategy))
            .polish(start, search.deadline());
        // A descent may lose a start that was feasible as it stood.
        let is_feasible = || problem.violation(start) <= FEASIBLE * problem.extent(start);
        polished.is_some_and(|layout| self.submit(&layout, source))
            || is_feasible() && self.submit(start, source)
    }
}

impl Incumbent for SharedIncumbent<'_> {
    fn target(&self) -> Option<f64> {
        self.follow_incumbent();
        Some(self.target.get()).filter(|target| !target.is_nan())
    }

    fn bound(&self, score: f64) -> f64 {
        self.task.objective_map.bound(score)
    }

    fn offer(&self, candidate: &Layout) -> bool {
        self.polish(candidate, "count search")
    }
}
