//! Counts work against a limit, and polls the deadline as it does.

use std::borrow::Borrow;

use super::Deadline;

/// Suits a unit of a few nanoseconds, such as one nonzero or one edge visited.
const DEFAULT_POLL_INTERVAL: u64 = 20_000;

/// A count of work, in units that its owner chooses. Limits are set in work and not in time, so
/// that a seed always gives the same run.
///
/// A meter is exhausted once its work exceeds the limit or it has seen the deadline expire. It
/// reads the deadline at the first work spent, and then once in each poll interval. A short-lived
/// meter in a hot loop borrows its deadline: see [`Meter::borrowing`].
#[derive(Clone, Debug)]
pub struct Meter<D = Deadline> {
    work: u64,
    limit: u64,
    /// The work at which a poll is due whatever the interval.
    forced_poll: u64,
    next_poll: u64,
    poll_interval: u64,
    is_exhausted: bool,
    deadline: D,
}

impl Default for Meter {
    /// Only counts.
    fn default() -> Self {
        Self::unlimited(Deadline::never())
    }
}

impl Meter {
    /// No limit but the deadline.
    pub fn new(deadline: &Deadline) -> Self {
        Self::unlimited(deadline.clone())
    }

    /// Goes on counting, under another deadline.
    pub fn watch(&mut self, deadline: &Deadline) {
        self.deadline = deadline.clone();
        self.is_exhausted = self.work > self.limit || deadline.is_expired();
    }
}

impl<'a> Meter<&'a Deadline> {
    /// As [`Meter::new`], but writes to no memory that other threads read.
    pub fn borrowing(deadline: &'a Deadline) -> Self {
        Self::unlimited(deadline)
    }
}

impl<D: Borrow<Deadline>> Meter<D> {
    fn unlimited(deadline: D) -> Self {
        Self {
            work: 0,
            limit: u64::MAX,
            forced_poll: u64::MAX,
            next_poll: 0,
            poll_interval: DEFAULT_POLL_INTERVAL,
            is_exhausted: false,
            deadline,
        }
    }

    /// Exhausted by the first work beyond `limit`.
    pub fn with_limit(mut self, limit: u64) -> Self {
        (self.limit, self.forced_poll) = (limit, limit);
        self.next_poll = self.next_poll.min(limit);
        self
    }

    /// Exhausted at the first poll beyond `limit`, so up to one interval later.
    pub fn with_polled_limit(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    pub fn with_poll_interval(mut self, work: u64) -> Self {
        self.poll_interval = work;
        self
    }

    /// Takes over a count that is kept elsewhere, and first polls one interval later.
    pub fn starting_at(mut self, work: u64) -> Self {
        self.work = work;
        self.schedule_poll();
        self
    }

    #[inline]
    pub fn spend(&mut self, work: u64) {
        self.work += work;
        if self.work >= self.next_poll {
            self.poll();
        }
    }

    /// As [`Meter::spend`], for the `?` operator: `None` if the meter is exhausted.
    #[inline]
    pub fn try_spend(&mut self, work: usize) -> Option<()> {
        self.spend(work as u64);
        (!self.is_exhausted).then_some(())
    }

    /// Catches up with a count that is kept elsewhere.
    #[inline]
    pub fn advance_to(&mut self, work: u64) {
        self.work = work;
        self.spend(0);
    }

    #[cold]
    fn poll(&mut self) {
        self.is_exhausted =
            self.is_exhausted || self.work > self.limit || self.deadline().is_expired();
        self.schedule_poll();
    }

    fn schedule_poll(&mut self) {
        self.next_poll = (self.work.saturating_add(self.poll_interval)).min(self.forced_poll);
    }

    /// As of the last poll. Once true it stays so, until [`Meter::watch`].
    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    #[inline]
    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn remaining(&self) -> u64 {
        self.limit.saturating_sub(self.work)
    }

    pub fn deadline(&self) -> &Deadline {
        self.deadline.borrow()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_exact_and_a_polled_limit_waits_for_the_poll() {
        let first_refused = |mut meter: Meter| (1..).find(|_| meter.try_spend(1).is_none());
        let meter = Meter::default().with_poll_interval(10);
        assert_eq!(first_refused(meter.clone().with_limit(25)), Some(26));
        assert_eq!(first_refused(meter.with_polled_limit(25)), Some(31));
    }

    #[test]
    fn a_deadline_exhausts_a_meter_until_it_watches_another() {
        let expired = Deadline::never().within(0.0);
        let mut meter = Meter::new(&expired);
        assert_eq!([meter.try_spend(0), meter.try_spend(3)], [None, None]);
        meter.watch(&Deadline::never());
        assert_eq!((meter.try_spend(4), meter.work()), (Some(()), 7));

        let meter = Meter::borrowing(&expired).with_poll_interval(10);
        let mut meter = meter.starting_at(100);
        meter.advance_to(109);
        assert!(!meter.is_exhausted());
        meter.advance_to(110);
        assert!(meter.is_exhausted());
    }
}
