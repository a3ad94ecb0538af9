//! Solves the independent parts of a model one by one.
//!
//! The parts share no free variable, and the objective is the sum of theirs. So the sum of their
//! bounds is a bound, their points together are a point, and one infeasible part is enough.

mod linking;
mod part;
mod split;
#[cfg(test)]
mod tests;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

pub use linking::linking_variables;
pub use split::Split;

use self::part::Part;
use super::finding::{Finding, ModelSolver};
use crate::numeric::round::{add_down, mul_down};
use crate::numeric::{Deadline, classes_by};
use crate::options::Options;
use crate::tree::{self, Event, Incumbent, Limits, Search, lock};

/// Each part first gets this many nodes, so that all have a point before any takes long. One that is
/// still open starts again with this many times as much, and the last one has no limit.
const FIRST_NODES: u64 = 2000;
const NODE_GROWTH: u64 = 16;
/// The first round is shorter if it may show that the split is of no use.
const TRIAL_NODES: u64 = 20;
/// The parts together use this share of the gap.
const GAP_SHARE: f64 = 0.9;
/// Where objectives cancel, the gap is shared out anew at most this often.
const MAX_SHARINGS: usize = 4;

/// What is known of the whole.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub bound: f64,
    pub is_unbounded: bool,
}

/// Equal parts, which are solved once.
struct Class {
    parts: Vec<Part>,
    state: Mutex<State>,
}

#[derive(Clone)]
struct State {
    incumbent: Option<Incumbent>,
    bound: f64,
    /// Whether more nodes could still close its gap.
    is_open: bool,
    is_unbounded: bool,
}

pub struct Decomposition<'a> {
    pub split: &'a Split<'a>,
    pub options: &'a Options,
    /// It gets the points. The bound is the caller's to use.
    pub search: &'a Search<'a>,
    pub deadline: Deadline,
    pub solve_model: ModelSolver,
    /// Hears the bound now and then.
    pub watch: &'a (dyn Fn(f64) + Sync),
}

impl Decomposition<'_> {
    /// Ends when the bound reaches the search's cutoff, when no part can do better, or at a limit.
    pub fn solve(&self) -> Outcome {
        let classes = self.classes();
        let count: usize = classes.iter().map(|class| class.parts.len()).sum();
        let whole = self.search.limits();
        let mut limits = Limits {
            relative_gap: GAP_SHARE * whole.relative_gap,
            absolute_gap: GAP_SHARE * whole.absolute_gap / count as f64,
            ..Limits::default()
        };
        for _ in 0..MAX_SHARINGS {
            self.close_gaps(&classes, limits);
            let outcome = self.publish(&classes);
            let Some(objective) = self
                .objective(&classes)
                .filter(|_| !self.is_over(outcome) && self.fits(&classes, outcome))
            else {
                break;
            };
            let gap = whole.gap_at(objective.abs().min(outcome.bound.abs()));
            let share = GAP_SHARE * gap / count as f64;
            let is_finer = limits.relative_gap > 0.0 || share < limits.absolute_gap;
            (limits.relative_gap, limits.absolute_gap) = (
                0.0,
                if is_finer {
                    share
                } else {
                    0.5 * limits.absolute_gap
                },
            );
            for class in &classes {
                let state = &mut *lock(&class.state);
                let best = state
                    .incumbent
                    .as_ref()
                    .map_or(f64::INFINITY, |best| best.objective);
                state.is_open = best - state.bound > limits.absolute_gap;
            }
        }
        self.publish(&classes)
    }

    fn classes(&self) -> Vec<Class> {
        let split = self.split;
        let rest = (split.rest.size > 0 || !split.rest.rows.is_empty()).then_some(&split.rest);
        let parts = rest
            .into_iter()
            .chain(&split.hard)
            .map(|group| Part::new(split, group));
        let state = State {
            incumbent: None,
            bound: f64::NEG_INFINITY,
            is_open: true,
            is_unbounded: false,
        };
        let class = |parts| Class {
            parts,
            state: Mutex::new(state.clone()),
        };
        classes_by(parts, Part::spelling)
            .into_iter()
            .map(class)
            .collect()
    }

    fn is_over(&self, outcome: Outcome) -> bool {
        outcome.is_unbounded || outcome.bound >= self.search.cutoff() || self.should_stop()
    }

    /// Whether the bounds of the carriers, which no part sees, have not mattered so far: the parts
    /// are bounded without them, and the whole has a point as good as theirs.
    fn fits(&self, classes: &[Class], outcome: Outcome) -> bool {
        let is_reached =
            |sum: f64| self.search.best_objective() <= sum + self.search.limits().gap_at(sum);
        outcome.bound.is_finite() && self.objective(classes).is_some_and(is_reached)
    }

    fn should_stop(&self) -> bool {
        self.search.should_stop() || self.deadline.is_expired()
    }

    /// Rounds over the open parts, on all threads, with ever more nodes.
    fn close_gaps(&self, classes: &[Class], mut limits: Limits) {
        let first = if self.split.is_exact() {
            FIRST_NODES
        } else {
            TRIAL_NODES
        };
        limits.nodes = first;
        loop {
            let open: Vec<&Class> = classes
                .iter()
                .filter(|class| lock(&class.state).is_open)
                .collect();
            let outcome = self.publish(classes);
            let is_trusted =
                self.split.is_exact() || (limits.nodes > first && self.fits(classes, outcome));
            if open.is_empty() || self.is_over(outcome) || (limits.nodes > first && !is_trusted) {
                return;
            }
            if open.len() == 1 && is_trusted {
                limits.nodes = u64::MAX;
            }
            let threads = self.options.thread_count();
            let (workers, next) = (threads.min(open.len()), AtomicUsize::new(0));
            let work = || loop {
                let index = next.fetch_add(1, Relaxed);
                if index >= open.len() || self.should_stop() {
                    break;
                }
                // No part may take the time in which the others would find their first points.
                let share = (2.0 * workers as f64 / (open.len() - index + 1) as f64).min(1.0);
                let deadline = self
                    .deadline
                    .within(share.max(0.5 * share.sqrt()) * self.deadline.remaining_seconds());
                if self.solve_class(open[index], classes, (limits, deadline), threads / workers)
                    == f64::INFINITY
                {
                    next.store(open.len(), Relaxed);
                }
            };
            thread::scope(|scope| {
                (1..workers).for_each(|_| _ = tree::spawn(scope, work));
                work();
            });
            limits.nodes = limits.nodes.saturating_mul(NODE_GROWTH);
        }
    }

    /// Returns the part's bound.
    fn solve_class(
        &self,
        class: &Class,
        all: &[Class],
        (mut limits, deadline): (Limits, Deadline),
        threads: usize,
    ) -> f64 {
        let model = &class.parts[0].model;
        let options = &Options {
            threads,
            ..self.options.clone()
        };
        limits.nodes = limits.nodes.min(self.search.nodes_left());
        let counted = Mutex::new(0);
        let count_nodes = |nodes: u64| {
            let counted = &mut *lock(&counted);
            self.search.add_nodes(nodes.saturating_sub(*counted));
            *counted = nodes.max(*counted);
        };
        let observer = |event: Event| match event {
            Event::Incumbent {
                point, progress, ..
            } => {
                lock(&class.state).incumbent = Some(Incumbent {
                    point: point.to_vec(),
                    objective: progress.objective,
                });
            }
            // An infinite bound is taken back if there is a point within the tolerance.
            Event::Progress(progress) if progress.bound < f64::INFINITY => {
                count_nodes(progress.nodes);
                lock(&class.state).raise_bound(progress.bound);
                self.publish(all);
            }
            _ => {}
        };
        let integers = model.integers();
        let search =
            Search::for_part(model, &integers, options, limits, deadline).observed_by(&observer);
        let State {
            incumbent, bound, ..
        } = lock(&class.state).clone();
        incumbent
            .iter()
            .for_each(|known| _ = search.offer(&known.point, "an earlier round"));
        search.raise_bound(bound);
        let finding = (self.solve_model)(model, options, &search);
        count_nodes(search.nodes());
        self.search.tick();
        let state = &mut *lock(&class.state);
        state.raise_bound(search.bound());
        state.is_unbounded = matches!(finding, Finding::Unbounded);
        state.is_open =
            !search.is_settled() && !state.is_unbounded && search.stop_reason().is_some();
        state.bound
    }

    fn objective(&self, classes: &[Class]) -> Option<f64> {
        let objective = |class: &Class| {
            Some(class.parts.len() as f64 * lock(&class.state).incumbent.as_ref()?.objective)
        };
        Some(self.split.constant + classes.iter().map(objective).sum::<Option<f64>>()?)
    }

    /// Offers the parts' points, and sums their bounds. An unbounded part counts only if the others
    /// have points.
    fn publish(&self, classes: &[Class]) -> Outcome {
        let (mut bound, mut is_unbounded) = (self.split.constant, false);
        let mut is_infeasible = false;
        for class in classes {
            let state = lock(&class.state);
            bound = add_down(bound, mul_down(class.parts.len() as f64, state.bound));
            is_infeasible |= state.bound == f64::INFINITY;
            is_unbounded |= state.is_unbounded;
        }
        let point = self.point(classes);
        point
            .iter()
            .for_each(|point| _ = self.search.offer(point, "parts"));
        is_unbounded &=
            self.split.is_exact() && point.is_some_and(|point| self.search.check(&point).is_some());
        let bound = if is_infeasible { f64::INFINITY } else { bound };
        (self.watch)(bound);
        Outcome {
            bound,
            is_unbounded,
        }
    }

    /// A part without a point of its own keeps the incumbent's values.
    fn point(&self, classes: &[Class]) -> Option<Vec<f64>> {
        let Split {
            model,
            bounds,
            carriers,
            ..
        } = self.split;
        let mut point: Vec<f64> = bounds.iter().map(|bounds| bounds.midpoint()).collect();
        let known = self.search.incumbent();
        for class in classes {
            let state = lock(&class.state);
            let Some(Incumbent { point: values, .. }) = &state.incumbent else {
                let variables = class.parts.iter().flat_map(|part| &part.variables);
                let known = &known.as_ref()?.point;
                variables.for_each(|&variable| {
                    point[variable] = bounds[variable].clamp(known[variable])
                });
                continue;
            };
            for part in &class.parts {
                part.variables
                    .iter()
                    .zip(values)
                    .for_each(|(&variable, &value)| point[variable] = value);
            }
        }
        carriers.restore(model, &mut point);
        Some(point)
    }
}

impl State {
    fn raise_bound(&mut self, bound: f64) {
        self.bound = self.bound.max(bound);
    }
}
