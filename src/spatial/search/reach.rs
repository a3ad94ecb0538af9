//! What a node does when its LP is unbounded.

use std::sync::atomic::Ordering::Relaxed;

use super::End;
use super::points::CLEAN;
use super::worker::Worker;
use crate::lp::{Limits, Status};
use crate::numeric::Interval;
use crate::spatial::unbounded;

/// How far out an unbounded LP is asked for a point to cut off or branch on.
const FAR: f64 = 1e3;
/// The attempts to prove unboundedness thin out after this many unbounded LPs.
const EAGER_PROOFS: u64 = 20;

impl Worker<'_> {
    /// Gets a point from an unbounded LP through temporary bounds. They only pick the point: no
    /// bound is taken from that solve. Returns whether it found one.
    pub(super) fn solve_within_reach(&mut self, limits: Limits) -> Result<bool, End> {
        let lp = &mut self.relaxation.lp;
        let ray = lp.ray().to_vec();
        let open: Vec<(usize, Interval)> = (0..lp.column_count())
            .map(|column| (column, lp.bounds(column)))
            .filter(|(_, bounds)| !bounds.is_bounded())
            .collect();
        let limits = Limits {
            cutoff: f64::INFINITY,
            ..limits
        };
        let is_solved = [FAR, FAR * FAR, FAR * FAR * FAR].into_iter().any(|reach| {
            for &(column, bounds) in &open {
                lp.set_bounds(column, within_reach(bounds, reach));
            }
            lp.solve(limits) == Status::Optimal
        });
        if is_solved {
            self.read_point()
        } else {
            self.use_centre()
        }
        for (column, bounds) in open {
            self.relaxation.lp.set_bounds(column, bounds);
        }
        self.statistics.unbounded_lps += 1;
        self.offer_point(CLEAN)?;
        self.prove_unbounded(&ray).map(|()| is_solved)
    }

    /// Stops the search if the model itself is unbounded along `ray` or another simple direction.
    pub(super) fn prove_unbounded(&mut self, ray: &[f64]) -> Result<(), End> {
        let count = self.statistics.unbounded_lps;
        let is_due = count <= EAGER_PROOFS || count.is_power_of_two();
        if is_due && unbounded::prove(self.context, ray) {
            self.shared.is_unbounded.store(true, Relaxed);
            return Err(End::Stopped);
        }
        Ok(())
    }
}

/// Moves each infinite end to `reach`, in units of the other end if that is large.
fn within_reach(bounds: Interval, reach: f64) -> Interval {
    let end = |own: f64, other: f64| match (own.is_finite(), other.is_finite()) {
        (true, _) => own,
        (false, true) => reach.copysign(own) * other.abs().max(1.0),
        (false, false) => reach.copysign(own),
    };
    Interval::new(
        end(bounds.lower, bounds.upper),
        end(bounds.upper, bounds.lower),
    )
}
