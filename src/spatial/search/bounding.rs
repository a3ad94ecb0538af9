//! The cutting loop that gives a node its bound.

use std::sync::atomic::Ordering::Relaxed;

use super::End;
use super::points::CLEAN;
use super::worker::Worker;
use crate::lp::{Basis, Limits, Status};
use crate::numeric::round::{add_down, sub_up};

/// When to stop cutting while there is something to branch on.
#[derive(Clone, Copy, PartialEq)]
pub struct StallLimits {
    pub rounds: usize,
    /// How many rounds in a row may close less than `progress` of the gap.
    pub stalls: usize,
    pub progress: f64,
}

const IN_TREE: StallLimits = StallLimits {
    rounds: 3,
    stalls: 1,
    progress: 0.05,
};
/// With nothing to branch on, cutting is the only way forward.
const CONVEX: StallLimits = StallLimits {
    rounds: 500,
    stalls: 30,
    progress: 1e-4,
};

impl Worker<'_> {
    pub(super) fn relax(&mut self) -> Result<(), End> {
        self.relax_with(IN_TREE)
    }

    pub(super) fn relax_with(&mut self, mut patience: StallLimits) -> Result<(), End> {
        self.relaxation.set_bounds(self.domain.bounds());
        let (mut previous, mut stalls) = (None, 0);
        for round in 0.. {
            if !self.solve_lp()? {
                break;
            }
            let is_stalled = match (previous, self.objective) {
                (Some(before), Some(now)) => {
                    now - before <= patience.progress * self.gap_above(now)
                }
                (_, now) => now.is_none(),
            };
            (previous, stalls) = (self.objective, if is_stalled { stalls + 1 } else { 0 });
            if round >= patience.rounds || stalls >= patience.stalls {
                if patience == CONVEX || self.can_branch() {
                    break;
                }
                patience = CONVEX;
            }
            if patience == CONVEX {
                self.offer_point(CLEAN)?;
                if round % 8 == 0 && self.can_branch() {
                    break;
                }
            }
            if !self.relaxation.separate(&self.point, self.scope) {
                break;
            }
            self.statistics.rounds += 1;
        }
        self.take_safe_bound()
    }

    fn can_branch(&mut self) -> bool {
        let bounds = self.domain.bounds();
        self.brancher.has_fraction(&self.point, bounds)
            || self.brancher.has_nonconvex_violation(&self.point, bounds)
    }

    /// What is left to gain: the distance to the cutoff, or else the objective's own size.
    pub(super) fn gap_above(&self, objective: f64) -> f64 {
        (self.cutoff.limit - objective).min(objective.abs().max(1.0))
    }

    /// Solves the LP as it stands. Returns whether that gave a point to separate.
    fn solve_lp(&mut self) -> Result<bool, End> {
        let (deadline, constant) = (
            self.context.search.deadline(),
            self.context.problem.objective.constant,
        );
        let lp = &mut self.relaxation.lp;
        let iterations = 1000 + 20 * (lp.row_count() + lp.column_count());
        let limits = Limits {
            iterations,
            cutoff: sub_up(self.cutoff.limit, constant),
            deadline,
        };
        let mut status = lp.solve(limits);
        if deadline.is_expired() || self.shared.is_unbounded.load(Relaxed) {
            return self.take_safe_bound().and(Err(End::Stopped));
        }
        if matches!(status, Status::Trouble | Status::Limit) {
            self.statistics.lp_restarts += 1;
            lp.set_basis(&Basis::default());
            lp.rescale();
            status = lp.solve(limits);
        }
        self.check_known_in_lp();
        self.objective = None;
        match status {
            Status::Optimal => {
                self.objective = Some(self.relaxation.lp.objective() + constant);
                self.read_point();
                Ok(true)
            }
            Status::Infeasible | Status::Cutoff => {
                let bound = self.safe_bound();
                Err(self.closed(bound.max(self.cutoff.floor)))
            }
            Status::Unbounded => self.solve_within_reach(limits),
            Status::Trouble | Status::Limit => {
                self.statistics.lp_failures += 1;
                self.use_centre();
                Ok(false)
            }
        }
    }

    pub(super) fn read_point(&mut self) {
        let values = self.relaxation.lp.primal().iter().zip(self.domain.bounds());
        self.point
            .iter_mut()
            .zip(values)
            .for_each(|(slot, (&value, bounds))| *slot = bounds.clamp(value));
    }

    pub(super) fn use_centre(&mut self) {
        self.point
            .iter_mut()
            .zip(self.domain.bounds())
            .for_each(|(slot, bounds)| *slot = bounds.midpoint());
    }

    fn safe_bound(&mut self) -> f64 {
        add_down(
            self.relaxation.lp.safe_bound(),
            self.context.problem.objective.constant,
        )
    }

    fn take_safe_bound(&mut self) -> Result<(), End> {
        let bound = self.safe_bound();
        if self
            .objective
            .is_some_and(|objective| objective - bound > 1e-6 * objective.abs().max(1.0))
        {
            self.statistics.weak_bounds += 1;
        }
        self.raise_bound(bound)
    }

    /// Takes a proven bound, rounded up to an attainable objective, and closes the node if that
    /// reaches the cutoff.
    pub(super) fn raise_bound(&mut self, bound: f64) -> Result<(), End> {
        let rounded = self
            .context
            .structure
            .objective_step
            .map_or(bound, |step| step.round_up(bound));
        if let Some(known) = self.known() {
            known.expect_bound(rounded);
        }
        self.bound = self.bound.max(rounded);
        if self.bound >= self.cutoff.limit {
            Err(End::Closed(self.bound.max(self.cutoff.floor)))
        } else {
            Ok(())
        }
    }
}
