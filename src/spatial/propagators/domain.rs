//! A box that shrinks, remembers how, and knows which rules must look at it again.

use std::collections::VecDeque;

use super::{Infeasible, Propagator, TOLERANCE, meet};
use crate::numeric::Interval;
use crate::spatial::problem::round_inward;

/// A continuous bound that moves by less than this share of its scale wakes no rule.
const SIGNIFICANT: f64 = 0.02;
/// Nor does one that moves by less than this.
const NEGLIGIBLE: f64 = 1e-9;
/// Work between two looks at the clock.
const POLL_INTERVAL: u64 = 100_000;

/// One thread's bounds on the columns.
#[derive(Clone)]
pub struct Domain<'a> {
    pub(super) propagator: &'a Propagator,
    pub(super) bounds: Vec<Interval>,
    /// Only points whose objective is at most this need to be kept.
    pub(super) objective_limit: f64,
    /// Each change, with the bounds before it.
    trail: Vec<(usize, Interval)>,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// Terms visited so far.
    pub work: u64,
}

impl<'a> Domain<'a> {
    /// All rules are due.
    pub fn new(propagator: &'a Propagator, bounds: Vec<Interval>) -> Self {
        let count = propagator.rules.len();
        Self {
            propagator,
            bounds,
            objective_limit: f64::INFINITY,
            trail: Vec::new(),
            queue: (0..count as u32).collect(),
            is_queued: vec![true; count],
            work: 0,
        }
    }

    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// Starts over from a box that has been propagated before.
    pub fn reset(&mut self, bounds: &[Interval]) {
        self.bounds.copy_from_slice(bounds);
        self.trail.clear();
        self.clear_queue();
    }

    /// Sets bounds that have been propagated before.
    pub fn restore(&mut self, column: usize, bounds: Interval) {
        self.bounds[column] = bounds;
    }

    /// From now on keeps only the points whose objective is at most `limit`.
    pub fn limit_objective(&mut self, limit: f64) {
        self.objective_limit = limit;
        self.enqueue(self.propagator.objective_rule);
    }

    /// A moment to return to with [`Domain::undo`].
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for (column, bounds) in self.trail.drain(mark..).rev() {
            self.bounds[column] = bounds;
        }
        self.clear_queue();
    }

    /// The columns changed since `mark`, with repeats.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = usize> {
        self.trail[mark..].iter().map(|change| change.0)
    }

    /// Applies the rules that are due until none is, a bounded amount of work is spent or the
    /// deadline passes. Stopping early only leaves the box larger.
    pub fn propagate(&mut self) -> Result<(), Infeasible> {
        let propagator = self.propagator;
        let limit = self.work + propagator.work_limit;
        let mut next_poll = self.work + POLL_INTERVAL;
        while let Some(rule) = self.queue.pop_front() {
            let outcome = propagator.apply(rule as usize, self);
            self.is_queued[rule as usize] = false;
            let is_late = self.work > next_poll && {
                next_poll = self.work + POLL_INTERVAL;
                propagator.deadline.is_expired()
            };
            if outcome.is_err() || self.work > limit || is_late {
                self.clear_queue();
                return outcome;
            }
        }
        Ok(())
    }

    /// Intersects a column's bounds with `limits`, and wakes its rules however small the change.
    pub fn impose(&mut self, column: usize, limits: Interval) -> Result<(), Infeasible> {
        let old = self.bounds[column];
        self.tighten(column, limits)?;
        let new = self.bounds[column];
        self.wake(column, new.lower != old.lower, new.upper != old.upper);
        Ok(())
    }

    /// Intersects a column's bounds with `limits`. Limits that miss a continuous column by no more
    /// than the tolerance leave it at its nearest bound.
    #[inline]
    pub fn tighten(&mut self, column: usize, limits: Interval) -> Result<(), Infeasible> {
        let old = self.bounds[column];
        if !(limits.lower > old.lower || limits.upper < old.upper) {
            return Ok(());
        }
        let new = self.narrowed(column, limits)?;
        if new != old {
            self.trail.push((column, old));
            self.bounds[column] = new;
            let is_fixed = new.is_point() || self.propagator.is_integral[column];
            let wakes =
                |from: f64, to: f64| from != to && (is_fixed || is_significant(old, from, to));
            self.wake(
                column,
                wakes(old.lower, new.lower),
                wakes(old.upper, new.upper),
            );
        }
        Ok(())
    }

    fn narrowed(&self, column: usize, limits: Interval) -> Result<Interval, Infeasible> {
        let old = self.bounds[column];
        if self.propagator.is_integral[column] {
            let new = round_inward(old.intersect(limits));
            return if new.is_empty() {
                Err(Infeasible)
            } else {
                Ok(new)
            };
        }
        meet(old, limits, TOLERANCE)
    }

    /// Whether moving one of a column's bounds from `from` to `to` would wake a rule.
    #[inline]
    pub(super) fn is_worth_moving(&self, column: usize, from: f64, to: f64) -> bool {
        self.propagator.is_integral[column] || is_significant(self.bounds[column], from, to)
    }

    #[inline]
    fn wake(&mut self, column: usize, has_risen: bool, has_fallen: bool) {
        let [on_lower, on_upper] = &self.propagator.watchers[column];
        if has_risen {
            on_lower.iter().for_each(|&rule| self.enqueue(rule));
        }
        if has_fallen {
            on_upper.iter().for_each(|&rule| self.enqueue(rule));
        }
    }

    #[inline]
    fn enqueue(&mut self, rule: u32) {
        if std::mem::replace(&mut self.is_queued[rule as usize], true) {
            return;
        }
        // The distance rules are the cheapest, and the most likely to end a node.
        if rule < self.propagator.distance_count {
            self.queue.push_front(rule);
        } else {
            self.queue.push_back(rule);
        }
    }

    fn clear_queue(&mut self) {
        for rule in self.queue.drain(..) {
            self.is_queued[rule as usize] = false;
        }
    }
}

/// The scale is the width, or the bound's own size if that is less: near zero, where poles and
/// signs are decided, small moves matter.
#[inline]
fn is_significant(bounds: Interval, from: f64, to: f64) -> bool {
    let step = (to - from).abs();
    let scale = (bounds.upper - bounds.lower).min(from.abs().max(to.abs()));
    from == 0.0 || to == 0.0 || (step > NEGLIGIBLE && step >= SIGNIFICANT * scale)
}
