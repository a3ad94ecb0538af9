//! Optimisation-based bound tightening.
//!
//! The relaxation holds every feasible point of the box that is no worse than the cutoff. So a safe
//! bound on a column's least or greatest value over the relaxation holds for all those points.

use super::{Make, Tightener, Timing};
use crate::lp::{Limits, Lp, Status};
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::spatial::focus::{End, Focus};

/// A bound that an LP's point comes this close to, as a share of the width, cannot be tightened.
const TOUCHED: f64 = 1e-3;

/// A new bound keeps this relative distance from the relaxation, so that the simplex has an interior.
const INTERIOR: f64 = 1e-9;

pub const PLUGIN: Make = |_| Some(Box::new(Obbt));

struct Obbt;

impl Tightener for Obbt {
    fn timing(&self) -> Timing {
        Timing::Root
    }

    fn applies(&self, focus: &Focus) -> bool {
        !focus.skips_lp
    }

    /// Minimises and maximises over the relaxation each column whose bounds shape an envelope.
    fn tighten(&mut self, focus: &mut Focus, work_limit: u64) -> Result<u64, End> {
        let columns = focus.violations.shaping_columns(focus.bounds());
        if columns.is_empty() {
            return Ok(0);
        }
        focus.relaxation.set_bounds(focus.domain.bounds());
        let mut lp = objective_as_row(focus);
        let (start, mut is_open) = (lp.work(), vec![[true; 2]; columns.len()]);
        strike_touched(focus, &focus.point, &columns, &mut is_open);
        for (position, end) in
            (0..2).flat_map(|end| (0..columns.len()).map(move |position| (position, end)))
        {
            if lp.work() - start > work_limit || focus.context.search.deadline().is_expired() {
                break;
            }
            if is_open[position][end] && push_bound(focus, &mut lp, columns[position], end)? {
                strike_touched(focus, lp.primal(), &columns, &mut is_open);
            }
        }
        Ok(lp.work() - start)
    }
}

/// A copy of the LP without costs, in which the cutoff is a row.
fn objective_as_row(focus: &Focus) -> Lp {
    let (mut lp, objective) = (
        focus.relaxation.lp.clone(),
        &focus.context.problem.objective,
    );
    objective
        .terms
        .iter()
        .for_each(|term| lp.set_cost(term.0, 0.0));
    if focus.cutoff.limit.is_finite() {
        lp.add_row(
            &objective.terms,
            Interval::at_most(sub_up(focus.cutoff.limit, objective.constant)),
        );
    }
    lp
}

/// Moves one end (0 lower, 1 upper) to the LP's safe bound. Returns whether the LP has a point.
fn push_bound(focus: &mut Focus, lp: &mut Lp, column: usize, end: usize) -> Result<bool, End> {
    lp.set_cost(column, if end == 0 { 1.0 } else { -1.0 });
    let iterations = 100 + 2 * lp.column_count();
    let status = lp.solve(Limits {
        iterations,
        ..Limits::new(focus.context.search.deadline())
    });
    let bound = lp.safe_bound();
    lp.set_cost(column, 0.0);
    let bound = if bound.is_finite() && bound != 0.0 {
        bound - INTERIOR * bound.abs()
    } else {
        bound
    };
    focus.tighten(
        column,
        if end == 0 {
            Interval::at_least(bound)
        } else {
            Interval::at_most(-bound)
        },
    )?;
    if focus.relaxation.is_integral()[column] {
        lp.set_bounds(column, focus.domain.bounds()[column]);
    }
    Ok(status == Status::Optimal)
}

/// Gives up on the ends that `point`, a point of the relaxation, reaches.
fn strike_touched(focus: &Focus, point: &[f64], columns: &[usize], is_open: &mut [[bool; 2]]) {
    for (&column, is_open) in columns.iter().zip(is_open) {
        let (value, bounds) = (point[column], focus.domain.bounds()[column]);
        let near = TOUCHED * bounds.width().min(value.abs().max(1.0));
        is_open[0] &= value > bounds.lower + near;
        is_open[1] &= value < bounds.upper - near;
    }
}
