//! The state of one whole solve, shared by its phases, engines and threads.

use std::fmt::Display;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::hub::Hub;
use super::sync::{AtomicFloat, Ticker, lock};
use super::{Event, Level, Limits, Observer, Progress, Stop};
use crate::model::{Checker, Model};
use crate::numeric::Deadline;
use crate::numeric::memory::Pressure;
use crate::options::Options;

/// The cutoff uses only this much of the gap, which leaves room to polish the incumbent.
const CUTOFF_GAP_SHARE: f64 = 0.99;
/// After polishing it may use this much, which rounding errors cannot take beyond the whole gap.
const MAX_CUTOFF_GAP_SHARE: f64 = 0.9999;
/// A point with a larger value could overflow when the client evaluates the model in its own order.
const MAX_MAGNITUDE: f64 = 1e150;
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

/// The best feasible point known.
#[derive(Clone, Debug, PartialEq)]
pub struct Incumbent {
    pub point: Vec<f64>,
    pub objective: f64,
}

/// Gives the objective of a feasible point, and `None` for any other.
pub(super) type Check<'a> = dyn Fn(&[f64]) -> Option<f64> + Sync + 'a;

/// Incumbent, bound, limits and counters, in the minimisation sense.
pub struct Search<'a> {
    check: Box<Check<'a>>,
    /// The variables that are rounded in every point offered.
    integers: &'a [usize],
    /// The way to the checkpoint and to other ranks.
    hub: Option<Hub>,
    observer: Option<Observer<'a>>,
    limits: Limits,
    deadline: Deadline,
    started: Instant,
    incumbent: Mutex<Option<Incumbent>>,
    objective: AtomicFloat,
    cutoff: AtomicFloat,
    bound: AtomicFloat,
    /// Of this process's run, and of the runs before its checkpoint.
    nodes: AtomicU64,
    earlier_nodes: u64,
    /// The open nodes and the share done, as the current tree last reported them.
    tree: Mutex<(u64, Option<f64>)>,
    progress_ticker: Ticker,
}

/// Judges points on the model as the user wrote it.
pub(super) fn model_check<'a>(
    model: &'a Model,
    options: &Options,
) -> impl Fn(&[f64]) -> Option<f64> + Sync + use<'a> {
    let (feasibility, integrality) = (options.feasibility_tolerance, options.integrality_tolerance);
    let spare_checkers = Mutex::new(Vec::new());
    move |point| {
        if point.len() != model.variables.len() {
            return None;
        }
        let spare = lock(&spare_checkers).pop();
        let mut checker = spare.unwrap_or_else(|| Checker::new(model));
        let verdict = checker.check(point);
        lock(&spare_checkers).push(checker);
        (verdict.is_feasible(feasibility, integrality)).then_some(verdict.minimized)
    }
}

impl<'a> Search<'a> {
    /// A search on `model` that is neither saved nor shared. See [`run_model`](super::run_model).
    #[cfg(test)]
    pub fn new(model: &'a Model, options: &Options, deadline: Deadline) -> Self {
        let limits = Limits::from_options(options, model.sense());
        Self::with_check(model_check(model, options), limits, deadline)
    }

    /// A search within a search, on a model of its own with these `integers`.
    pub fn for_part(
        model: &'a Model,
        integers: &'a [usize],
        options: &Options,
        limits: Limits,
        deadline: Deadline,
    ) -> Self {
        Self::with_check(model_check(model, options), limits, deadline).with_integers(integers)
    }

    /// `check` gives the objective of a feasible point, and `None` for any other. Cheap enough for
    /// a search within a search, whose `deadline` should come from its parent's.
    pub fn with_check(
        check: impl Fn(&[f64]) -> Option<f64> + Sync + 'a,
        limits: Limits,
        deadline: Deadline,
    ) -> Self {
        Self {
            check: Box::new(check),
            integers: &[],
            hub: None,
            observer: None,
            limits,
            deadline,
            started: Instant::now(),
            incumbent: Mutex::new(None),
            objective: AtomicFloat::new(f64::INFINITY),
            cutoff: AtomicFloat::new(limits.cutoff),
            bound: AtomicFloat::new(f64::NEG_INFINITY),
            nodes: AtomicU64::new(0),
            earlier_nodes: 0,
            tree: Mutex::new((0, None)),
            progress_ticker: Ticker::new(PROGRESS_PERIOD, PROGRESS_PERIOD),
        }
    }

    pub fn observed_by(mut self, observer: Observer<'a>) -> Self {
        self.observer = Some(observer);
        self
    }

    pub(super) fn with_integers(mut self, integers: &'a [usize]) -> Self {
        self.integers = integers;
        self
    }

    pub(super) fn with_hub(mut self, hub: Hub) -> Self {
        self.hub = Some(hub);
        self
    }

    pub(super) fn with_earlier_nodes(mut self, nodes: u64) -> Self {
        self.earlier_nodes = nodes;
        self
    }

    pub(super) fn hub(&self) -> Option<&Hub> {
        self.hub.as_ref()
    }

    /// Whether its trees go into checkpoints or to other ranks.
    pub fn is_saved_or_shared(&self) -> bool {
        self.hub.is_some()
    }

    pub fn deadline(&self) -> &Deadline {
        &self.deadline
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The objective of `point`, if it is feasible.
    pub fn check(&self, point: &[f64]) -> Option<f64> {
        (self.check)(point).filter(|objective| objective.is_finite())
    }

    /// `point` with its integers rounded, if that is feasible. Within the integrality tolerance a
    /// binary could open a big-M row, and equal integers could pass for different ones.
    fn candidate(&self, point: &[f64]) -> Option<Incumbent> {
        let mut point = point.to_vec();
        for &index in self.integers {
            let value = point.get_mut(index)?;
            *value = value.round() + 0.0;
        }
        let objective = self.check(&point)?;
        Some(Incumbent { point, objective })
    }

    /// Keeps `point` if it is feasible and better than the incumbent, and says whether it did.
    pub fn offer(&self, point: &[f64], source: &str) -> bool {
        if point.iter().any(|value| value.abs() > MAX_MAGNITUDE) {
            return false;
        }
        let Some(candidate) = self.candidate(point) else {
            return false;
        };
        let objective = candidate.objective;
        let mut incumbent = lock(&self.incumbent);
        if objective >= self.best_objective() || objective > self.limits.cutoff {
            return false;
        }
        self.install(&mut incumbent, candidate, source);
        true
    }

    /// Makes a polished `point` the incumbent even if it is marginally worse: by less than the
    /// gap, and never so that a solved search is no longer solved. Meant for the end of a phase.
    pub fn replace_incumbent(&self, point: &[f64]) -> bool {
        let Some(candidate) = self.candidate(point) else {
            return false;
        };
        let objective = candidate.objective;
        let mut incumbent = lock(&self.incumbent);
        let best = self.best_objective();
        let reference = if self.is_solved() { self.bound() } else { best };
        let is_close = objective - reference <= self.limits.gap_at(objective);
        let keeps_stop =
            best > self.limits.objective_stop || objective <= self.limits.objective_stop;
        let is_kept = is_close && keeps_stop && objective <= self.limits.cutoff;
        if is_kept {
            self.install(&mut incumbent, candidate, "polish");
        }
        is_kept
    }

    /// Under the incumbent's lock, so that observers get the points in order.
    fn install(&self, slot: &mut Option<Incumbent>, incumbent: Incumbent, source: &str) {
        let Incumbent {
            ref point,
            objective,
        } = *slot.insert(incumbent);
        self.objective.set(objective);
        // For a polished point the cutoff rises no more than it must, so closed nodes stay closed.
        let gap = self.limits.gap_at(objective);
        let cutoff = self.cutoff().min(objective - CUTOFF_GAP_SHARE * gap);
        self.cutoff
            .set(cutoff.max(objective - MAX_CUTOFF_GAP_SHARE * gap));
        let progress = self.progress();
        self.emit(Event::Incumbent {
            source,
            point,
            progress,
        });
    }

    pub fn incumbent(&self) -> Option<Incumbent> {
        lock(&self.incumbent).clone()
    }

    /// Infinite without an incumbent.
    #[inline]
    pub fn best_objective(&self) -> f64 {
        self.objective.get()
    }

    /// A node whose bound is at least this may be closed. It lies just within the gap of the
    /// incumbent; without one it is the user's cutoff, or infinite.
    #[inline]
    pub fn cutoff(&self) -> f64 {
        self.cutoff.get()
    }

    /// Records a proof that no feasible point is better than `bound`.
    pub fn raise_bound(&self, bound: f64) {
        self.bound.raise(bound);
    }

    /// Whether a search has found no point at all, though one may be known within tolerances.
    pub fn is_proven_empty(&self) -> bool {
        self.bound.get() == f64::INFINITY
    }

    /// Forgets an infinite bound, before a search of a larger set of points.
    pub fn retract_bound(&self) {
        self.bound.set(f64::NEG_INFINITY);
    }

    /// The best bound proven, at most the incumbent's objective. Infinite means infeasible.
    pub fn bound(&self) -> f64 {
        self.bound.get().min(self.best_objective())
    }

    /// The bound, unless [`Search::retract_bound`] may be about to take it back.
    pub(super) fn irrevocable_bound(&self) -> f64 {
        match self.bound.get() {
            f64::INFINITY => f64::NEG_INFINITY,
            bound => bound.min(self.best_objective()),
        }
    }

    /// Whether there is an incumbent, and the bound closes its gap.
    pub fn is_solved(&self) -> bool {
        let objective = self.best_objective();
        objective.is_finite() && objective - self.bound() <= self.limits.gap_at(objective)
    }

    /// Whether nothing is left to prove: solved, infeasible, or nothing beats the user's cutoff.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.bound.get() >= self.cutoff()
    }

    /// Whether the search is settled or at a limit. Costs about one clock read.
    #[inline]
    pub fn should_stop(&self) -> bool {
        self.is_settled() || self.stop_reason().is_some()
    }

    /// The limit that has been hit, if any. The search may be settled all the same.
    #[inline]
    pub fn stop_reason(&self) -> Option<Stop> {
        if self.deadline.is_interrupted() {
            Some(Stop::Interrupt)
        } else if self.best_objective() <= self.limits.objective_stop {
            Some(Stop::Objective)
        } else if self.nodes_left() == 0 {
            Some(Stop::Nodes)
        } else {
            (self.deadline.is_expired()).then(|| Stop::of_expired(&self.deadline))
        }
    }

    /// Whether memory is near its limit, so that trees go depth first and caches should not grow.
    pub fn is_memory_tight(&self) -> bool {
        self.deadline.memory_pressure() >= Pressure::Tight
    }

    /// Nodes processed, before a checkpoint too. A depth-first run adds them in batches.
    pub fn nodes(&self) -> u64 {
        self.earlier_nodes + self.nodes.load(Relaxed)
    }

    pub fn add_nodes(&self, count: u64) {
        self.nodes.fetch_add(count, Relaxed);
    }

    pub fn nodes_left(&self) -> u64 {
        self.limits.nodes.saturating_sub(self.nodes.load(Relaxed))
    }

    pub fn note(&self, level: Level, text: impl Display) {
        if self.observer.is_some() {
            let text = &text.to_string();
            self.emit(Event::Note { level, text });
        }
    }

    pub fn progress(&self) -> Progress {
        let (open_nodes, share_done) = *lock(&self.tree);
        Progress {
            seconds: self.started.elapsed().as_secs_f64(),
            nodes: self.nodes(),
            open_nodes,
            objective: self.best_objective(),
            bound: self.bound(),
            share_done,
        }
    }

    /// Sends a progress event if one is due. Long phases without a tree call it now and then.
    pub fn tick(&self) {
        if self.observer.is_some() && self.progress_ticker.is_due() {
            self.emit(Event::Progress(self.progress()));
        }
    }

    pub(super) fn describe_tree(&self, open_nodes: u64, share_done: Option<f64>) {
        *lock(&self.tree) = (open_nodes, share_done);
    }

    fn emit(&self, event: Event) {
        if let Some(observer) = self.observer {
            observer(event);
        }
    }
}
