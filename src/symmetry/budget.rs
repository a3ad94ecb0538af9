//! A limit on work that does not depend on the clock, so that results repeat.

use crate::numeric::Deadline;

/// The work between two looks at the clock.
const POLL_INTERVAL: u64 = 20_000;

/// One unit is about one edge of the graph visited.
pub(super) struct Budget {
    spent: u64,
    limit: u64,
    next_poll: u64,
    deadline: Deadline,
}

impl Budget {
    pub fn new(limit: u64, deadline: &Deadline) -> Self {
        Self {
            spent: 0,
            limit,
            next_poll: 0,
            deadline: deadline.clone(),
        }
    }

    /// `None` once the work or the time is used up, and from then on.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Option<()> {
        self.spent += work as u64;
        if self.spent >= self.next_poll {
            if self.spent > self.limit || self.deadline.is_expired() {
                return None;
            }
            self.next_poll = self.limit.min(self.spent + POLL_INTERVAL);
        }
        Some(())
    }

    pub fn remaining(&self) -> u64 {
        self.limit.saturating_sub(self.spent)
    }

    pub fn deadline(&self) -> &Deadline {
        &self.deadline
    }
}
