//! A box that shrinks, remembers how and why, and knows which propagators must look at it again.

mod network;
mod trail;

use std::collections::VecDeque;

pub use network::{Event, Network, Propagator};
pub use trail::{Change, Reason};

use self::trail::Trail;
use super::halt::Halt;
use super::plugin::Account;
use super::problem::round_inward;
use crate::numeric::{Interval, Meter};

/// A conflict counts only beyond this share of the numbers involved, which is far above their
/// rounding and far below `feastol`.
pub const TOLERANCE: f64 = 1e-9;
/// A continuous bound that moves by less than this wakes no propagator.
const NEGLIGIBLE: f64 = 1e-9;
/// For costly propagators. See [`Account::is_due`].
const STALL_LIMIT: u32 = 8;
/// Work between two looks at the clock.
const POLL_INTERVAL: u64 = 100_000;

/// No point of the box satisfies the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infeasible;

impl From<Infeasible> for Halt {
    fn from(_: Infeasible) -> Self {
        Self::Infeasible
    }
}

/// One thread's bounds on the columns.
#[derive(Clone)]
pub struct Domain<'a> {
    network: &'a Network,
    bounds: Vec<Interval>,
    /// Only points whose objective is at most this need to be kept.
    objective_limit: f64,
    trail: Trail,
    /// For the changes that come next.
    reason: Reason,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    accounts: Vec<Account>,
    work: u64,
}

impl<'a> Domain<'a> {
    /// All propagators are due.
    pub fn new(network: &'a Network, bounds: Vec<Interval>) -> Self {
        let count = network.members.len();
        Self {
            network,
            trail: Trail::new(bounds.len()),
            bounds,
            objective_limit: f64::INFINITY,
            reason: Reason::Decision,
            queue: (0..count as u32).collect(),
            is_queued: vec![true; count],
            accounts: network.accounts.clone(),
            work: 0,
        }
    }

    /// For a box that has been propagated before: no propagator is due.
    pub fn propagated(network: &'a Network, bounds: Vec<Interval>) -> Self {
        let mut domain = Self::new(network, bounds);
        domain.clear_queue();
        domain
    }

    /// Terms visited so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.work += work as u64;
    }

    #[inline]
    pub fn objective_limit(&self) -> f64 {
        self.objective_limit
    }

    #[inline]
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// Makes the present box the one that the trail starts from.
    pub fn forget_changes(&mut self) {
        self.trail = Trail::new(self.bounds.len());
    }

    /// Each column that has changed since the trail's start, with its bounds.
    pub fn changed_bounds(&self) -> impl ExactSizeIterator<Item = (usize, Interval)> {
        self.trail
            .columns()
            .map(|column| (column, self.bounds[column]))
    }

    /// Sets bounds that have been propagated before.
    pub fn restore(&mut self, column: usize, bounds: Interval) {
        let before = std::mem::replace(&mut self.bounds[column], bounds);
        if before != bounds {
            let reason = Reason::Inherited;
            self.trail.push(Change {
                column,
                before,
                reason,
            });
        }
    }

    /// Gives the reason for the changes that follow, up to the next decision or propagation.
    pub fn set_reason(&mut self, reason: Reason) {
        self.reason = reason;
    }

    /// The plug-in or step behind a change, in words.
    pub fn describe(&self, reason: Reason) -> String {
        match reason {
            Reason::Decision => "a branching".into(),
            Reason::Inherited => "an ancestor of the node".into(),
            Reason::Plugin(id) => id.to_string(),
            Reason::Propagator(number) => {
                let account = self.network.members[number as usize].account;
                self.accounts[usize::from(account)].id.to_string()
            }
        }
    }

    /// From now on keeps only the points whose objective is at most `limit`.
    pub fn limit_objective(&mut self, limit: f64) {
        self.objective_limit = limit;
        self.notify(Event::Cutoff);
    }

    /// A moment to return to with [`Domain::undo`].
    pub fn mark(&self) -> usize {
        self.trail.changes().len()
    }

    pub fn undo(&mut self, mark: usize) {
        for change in self.trail.pop_to(mark) {
            self.bounds[change.column] = change.before;
        }
        self.clear_queue();
    }

    /// In order, and with repeats of a column.
    pub fn changes_since(&self, mark: usize) -> &[Change] {
        &self.trail.changes()[mark..]
    }

    /// The columns changed since `mark`, with repeats.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = usize> {
        self.changes_since(mark).iter().map(|change| change.column)
    }

    /// Runs the propagators that are due until none is, a bounded amount of work is spent or the
    /// deadline passes. Stopping early only leaves the box larger.
    pub fn propagate(&mut self) -> Result<(), Infeasible> {
        let network = self.network;
        let mut meter = Meter::borrowing(&network.deadline)
            .with_poll_interval(POLL_INTERVAL)
            .with_limit(self.work + network.work_limit)
            .starting_at(self.work);
        while let Some(number) = self.queue.pop_front() {
            let outcome = self.run(number);
            self.is_queued[number as usize] = false;
            meter.advance_to(self.work);
            if outcome.is_err() || meter.is_exhausted() {
                self.clear_queue();
                return outcome;
            }
        }
        Ok(())
    }

    #[inline]
    fn run(&mut self, number: u32) -> Result<(), Infeasible> {
        let member = &self.network.members[number as usize];
        if member.is_costly && !self.accounts[usize::from(member.account)].is_due(STALL_LIMIT) {
            return Ok(());
        }
        let (work, mark) = (self.work, self.mark());
        self.reason = Reason::Propagator(number);
        let outcome = member.propagator.propagate(self);
        let gain = self.mark() - mark + usize::from(outcome.is_err());
        self.accounts[usize::from(member.account)].charge(self.work - work, gain);
        outcome
    }

    /// [`Domain::impose`] as a decision.
    pub fn decide(&mut self, column: usize, limits: Interval) -> Result<(), Infeasible> {
        self.reason = Reason::Decision;
        self.impose(column, limits)
    }

    /// Decides and propagates. Returns whether the box survives.
    pub fn assume(&mut self, column: usize, limits: Interval) -> bool {
        self.decide(column, limits).is_ok() && self.propagate().is_ok()
    }

    /// Intersects a column's bounds with `limits`, and wakes its propagators however small the change.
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
            self.trail.push(Change {
                column,
                before: old,
                reason: self.reason,
            });
            self.bounds[column] = new;
            let is_fixed = new.is_point() || self.network.is_integral[column];
            let wakes =
                |from: f64, to: f64| from != to && (is_fixed || self.is_significant(old, from, to));
            let (has_risen, has_fallen) =
                (wakes(old.lower, new.lower), wakes(old.upper, new.upper));
            self.wake(column, has_risen, has_fallen);
        }
        Ok(())
    }

    fn narrowed(&self, column: usize, limits: Interval) -> Result<Interval, Infeasible> {
        let old = self.bounds[column];
        if self.network.is_integral[column] {
            let new = round_inward(old.intersect(limits));
            return if new.is_empty() {
                Err(Infeasible)
            } else {
                Ok(new)
            };
        }
        meet(old, limits, TOLERANCE)
    }

    /// Whether moving one of a column's bounds from `from` to `to` would wake a propagator.
    #[inline]
    pub fn is_worth_moving(&self, column: usize, from: f64, to: f64) -> bool {
        self.network.is_integral[column] || self.is_significant(self.bounds[column], from, to)
    }

    #[inline]
    fn wake(&mut self, column: usize, has_risen: bool, has_fallen: bool) {
        if has_risen {
            self.notify(Event::LowerRises(column));
        }
        if has_fallen {
            self.notify(Event::UpperFalls(column));
        }
    }

    #[inline]
    fn notify(&mut self, event: Event) {
        for &number in self.network.watchers(event) {
            if std::mem::replace(&mut self.is_queued[number as usize], true) {
                continue;
            }
            if self.network.members[number as usize].is_urgent {
                self.queue.push_front(number);
            } else {
                self.queue.push_back(number);
            }
        }
    }

    /// The scale is the width, or the bound's own size if that is less: near zero, where poles and
    /// signs are decided, small moves matter.
    #[inline]
    fn is_significant(&self, bounds: Interval, from: f64, to: f64) -> bool {
        let step = (to - from).abs();
        let scale = (bounds.upper - bounds.lower).min(from.abs().max(to.abs()));
        from == 0.0
            || from.is_infinite()
            || to == 0.0
            || (step > NEGLIGIBLE && step >= self.network.significant_change * scale)
    }

    fn clear_queue(&mut self) {
        for number in self.queue.drain(..) {
            self.is_queued[number as usize] = false;
        }
    }
}

/// The common part of two ranges. If they miss each other by no more than the relative
/// `tolerance`, the end of `range` that is nearest.
#[inline]
pub fn meet(range: Interval, other: Interval, tolerance: f64) -> Result<Interval, Infeasible> {
    let common = range.intersect(other);
    if !common.is_empty() {
        return Ok(common);
    }
    let nearest = range.clamp(common.lower);
    let is_near = common.lower - common.upper <= tolerance * nearest.abs().max(1.0);
    (is_near && nearest.is_finite())
        .then_some(Interval::point(nearest))
        .ok_or(Infeasible)
}
