//! The search's incumbent, as the layout search and the proof see it.
//!
//! The incumbent's one home is the [`Search`], as a point. A layout stays here only while the search
//! has no point as good, as when it misses rows that the problem leaves out.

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
const MAX_OVERLAP: f64 = 2e-10;
/// The share of the gap by which the target beats a layout that the search has no point for.
const GAP_USED: f64 = 0.98;
/// Scores and objectives that differ by a smaller share belong to one layout, polished again.
pub const SAME_SCORE: f64 = 1e-9;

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

#[derive(Default)]
struct Best {
    /// Of the best layout so far. The search's point may have lost a little of it to its repair.
    score: Option<f64>,
    /// That layout, unless the search has a point as good.
    candidate: Option<Candidate>,
}

struct Candidate {
    layout: Layout,
    source: &'static str,
    is_offered: bool,
}

pub struct SharedIncumbent<'a> {
    task: Task<'a>,
    best: Mutex<Best>,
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
            best: Mutex::default(),
            target: AtomicFloat::new(f64::NAN),
            followed: AtomicFloat::new(f64::INFINITY),
            polisher: Mutex::new(None),
        };
        incumbent.update_target(&Best::default());
        incumbent.follow_incumbent();
        incumbent
    }

    /// The context of a count search that refutes this incumbent's target.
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
        if Some(score) <= best.score {
            return false;
        }
        best.score = Some(score);
        best.candidate = Some(Candidate {
            layout: layout.clone(),
            source,
            is_offered: false,
        });
        // Fitting a layout to other rows is costly, so it waits for the end of a slice of work.
        match self.task.sink.is_whole() {
            true => self.pass_on(&mut best),
            false => self.update_target(&best),
        }
        true
    }

    /// Offers the best layout if that is still to do. Returns whether the search has a point as
    /// good, or `None` without a layout.
    pub fn flush(&self) -> Option<bool> {
        self.follow_incumbent();
        let mut best = lock(&self.best);
        self.pass_on(&mut best);
        best.score.map(|_| best.candidate.is_none())
    }

    pub fn finish(&self) {
        self.flush();
        self.task.sink.finish(&self.grace());
    }

    /// The best layout, if it has a higher score than `score`.
    pub fn better_than(&self, score: Option<f64>) -> Option<Layout> {
        self.follow_incumbent();
        let best = lock(&self.best);
        (best.score > score).then_some(())?;
        match &best.candidate {
            Some(candidate) => Some(candidate.layout.clone()),
            None => self.incumbent_layout(),
        }
    }

    pub fn best_score(&self) -> Option<f64> {
        lock(&self.best).score
    }

    fn incumbent_layout(&self) -> Option<Layout> {
        let incumbent = self.task.search.incumbent()?;
        Some(self.task.sink.layout_of(&incumbent.point))
    }

    fn pass_on(&self, best: &mut Best) {
        best.candidate.take_if(|candidate| {
            !std::mem::replace(&mut candidate.is_offered, true)
                && (self.task.sink).offer(&candidate.layout, candidate.source, &self.grace())
        });
        self.update_target(best);
    }

    /// Notices an incumbent that came from a checkpoint, another rank or an earlier core.
    fn follow_incumbent(&self) {
        let Task {
            problem,
            objective_map,
            search,
            ..
        } = self.task;
        if search.best_objective() == self.followed.get() {
            return;
        }
        let mut best = lock(&self.best);
        self.followed.set(search.best_objective());
        let own = (best.score).map_or(f64::INFINITY, |score| objective_map.objective(score));
        if search.best_objective() + SAME_SCORE * search.best_objective().abs() < own
            && let Some(layout) = self.incumbent_layout()
        {
            (best.score, best.candidate) = (Some(problem.score(&layout)), None);
        }
        self.update_target(&best);
    }

    fn update_target(&self, best: &Best) {
        let Task {
            problem,
            objective_map,
            search,
            ..
        } = self.task;
        let mut cutoff = search.cutoff();
        // The leader never hears of a layout that is no point of the search, and could not use
        // nodes that were closed at a higher target than its own.
        if let Some(score) = best.score
            && best.candidate.is_some()
            && !search.is_follower()
        {
            let objective = objective_map.objective(score);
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
        let is_feasible = || problem.violation(start) <= MAX_OVERLAP * problem.extent(start);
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
