//! One solve of the focus node's LP, and the safe bound that it gives.

use crate::lp::{Basis, Limits, Status};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, sub_up};
use crate::spatial::focus::{End, Focus};

/// How far out an unbounded LP is asked for a point to cut off or branch on.
const FAR: f64 = 1e3;
/// A safe bound this far below the LP's objective, relative to it, is counted as weak.
const WEAK: f64 = 1e-6;

/// How a solve ended that left the node open. In each case the focus has a point.
pub enum Outcome {
    Optimal,
    /// With the LP's ray, and whether the point satisfies its rows.
    Unbounded(Vec<f64>, bool),
    Failed,
}

/// Solves the LP as it stands.
pub fn solve(focus: &mut Focus) -> Result<Outcome, End> {
    let (deadline, constant) = (
        focus.context.search.deadline(),
        focus.context.problem.objective.constant,
    );
    let lp = &mut focus.relaxation.lp;
    let limits = Limits {
        iterations: 1000 + 20 * (lp.row_count() + lp.column_count()),
        cutoff: sub_up(focus.cutoff.limit, constant),
        deadline,
    };
    let mut status = lp.solve(limits);
    if deadline.is_expired() || lp.work() + focus.domain.work() > focus.context.work_limit {
        return take_safe_bound(focus).and(Err(End::Stopped));
    }
    if matches!(status, Status::NumericalFailure | Status::Limit) {
        focus.counters.lp_restarts += 1;
        lp.set_basis(&Basis::default());
        lp.rescale();
        status = lp.solve(limits);
    }
    check_debug_solution(focus);
    focus.objective = None;
    match status {
        Status::Optimal => {
            focus.objective = Some(focus.relaxation.lp.objective() + constant);
            read_point(focus);
            Ok(Outcome::Optimal)
        }
        Status::Infeasible | Status::Cutoff => {
            let bound = safe_bound(focus);
            Err(focus.closed(bound.max(focus.cutoff.floor)))
        }
        Status::Unbounded => Ok(solve_within_reach(focus, limits)),
        Status::NumericalFailure | Status::Limit => {
            focus.counters.lp_failures += 1;
            use_centre(focus);
            Ok(Outcome::Failed)
        }
    }
}

/// Raises the node's bound to what the last solve has proven.
pub fn take_safe_bound(focus: &mut Focus) -> Result<(), End> {
    let bound = safe_bound(focus);
    let is_weak = |objective: f64| objective - bound > WEAK * objective.abs().max(1.0);
    focus.counters.weak_bounds += u64::from(focus.objective.is_some_and(is_weak));
    focus.raise_bound(bound)
}

fn safe_bound(focus: &mut Focus) -> f64 {
    let constant = focus.context.problem.objective.constant;
    add_down(focus.relaxation.lp.safe_bound(), constant)
}

fn read_point(focus: &mut Focus) {
    let values = focus
        .relaxation
        .lp
        .primal()
        .iter()
        .zip(focus.domain.bounds());
    for (slot, (&value, bounds)) in focus.point.iter_mut().zip(values) {
        *slot = bounds.clamp(value);
    }
}

fn use_centre(focus: &mut Focus) {
    for (slot, bounds) in focus.point.iter_mut().zip(focus.domain.bounds()) {
        *slot = bounds.midpoint();
    }
}

fn check_debug_solution(focus: &Focus) {
    if let Some(known) = focus.debug_solution() {
        let lp = &focus.relaxation.lp;
        for (terms, range) in (0..lp.row_count()).map(|row| lp.row(row)) {
            known.expect_row(terms, range, "a cut");
        }
    }
}

/// Gets a point from an unbounded LP through temporary bounds. They only pick the point: no
/// bound is taken from that solve.
fn solve_within_reach(focus: &mut Focus, limits: Limits) -> Outcome {
    let lp = &mut focus.relaxation.lp;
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
        read_point(focus)
    } else {
        use_centre(focus)
    }
    for (column, bounds) in open {
        focus.relaxation.lp.set_bounds(column, bounds);
    }
    focus.counters.unbounded_lps += 1;
    Outcome::Unbounded(ray, is_solved)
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
