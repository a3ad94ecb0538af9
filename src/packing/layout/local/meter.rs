//! Counts work, and polls the deadline as it does.

use crate::numeric::Deadline;

/// The clock is read once in this much work.
const POLL_INTERVAL: u64 = 100_000;

/// Budgets are set in work, about a nanosecond a unit, so that a seed always gives the same run.
#[derive(Clone, Debug, Default)]
pub struct Meter {
    pub work: u64,
    deadline: Deadline,
    next_poll: u64,
    is_expired: bool,
}

impl Meter {
    pub fn watch(&mut self, deadline: &Deadline) {
        self.deadline = deadline.clone();
        self.is_expired = deadline.is_expired();
    }

    pub fn deadline(&self) -> &Deadline {
        &self.deadline
    }

    #[inline]
    pub fn spend(&mut self, work: u64) {
        self.work += work;
        if self.work >= self.next_poll {
            self.next_poll = self.work + POLL_INTERVAL;
            self.is_expired = self.deadline.is_expired();
        }
    }

    #[inline]
    pub fn is_expired(&self) -> bool {
        self.is_expired
    }
}
