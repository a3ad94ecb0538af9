//! Local solves on the user's model.

use super::Toolkit;
use crate::nlp::{Limits, LocalSolution, LocalStatus};
use crate::numeric::Interval;

/// Units of the local solver's work that take as long as one of the tree's.
const WORK_RATIO: u64 = 4;
/// One local solve may take this much of its own work and this much for each evaluation's, or as
/// long as the tree has taken so far.
const SOLVE_WORK: u64 = 400_000_000;
const SOLVE_EVALUATIONS: u64 = 20_000;
const ITERATIONS: usize = 150;
/// Well below `feastol`, so that a solution passes the check on the model.
pub const TOLERANCE: f64 = 1e-8;
/// Initial barrier parameters: to let the point travel, and to keep it in its valley.
pub const FAR: f64 = 1e-1;
pub const NEAR: f64 = 1e-3;
/// A range this narrow, relative to its values, is one value widened by rounding.
const FIXED: f64 = 1e-11;

/// Solves over the user's variables, and offers the result.
pub fn solve_to(
    toolkit: &mut Toolkit,
    tolerance: f64,
    bounds: &[Interval],
    start: &[f64],
    initial_barrier: f64,
) -> LocalSolution {
    let limits = Limits {
        iterations: ITERATIONS,
        work: (SOLVE_WORK + SOLVE_EVALUATIONS * toolkit.evaluation_work)
            .max(WORK_RATIO * toolkit.grant.tree_work),
        tolerance,
        initial_barrier,
        ..Limits::new(toolkit.context.search.deadline().clone())
    };
    let solution = toolkit.solver.solve(bounds, start, &limits);
    toolkit.work += solution.work / WORK_RATIO;
    log::trace!(
        "local solve: {:?} after {} iterations",
        solution.status,
        solution.iterations
    );
    if solution.status != LocalStatus::Infeasible {
        toolkit.offer(&solution.point);
    }
    solution
}

/// The user's bounds within a box of the columns.
pub fn user_bounds_within(toolkit: &Toolkit, columns: &[Interval]) -> Vec<Interval> {
    let implied = toolkit.context.problem.user_bounds(columns).into_iter();
    let within = implied
        .zip(&toolkit.context.model.variables)
        .map(|(implied, variable)| {
            Interval::new(
                variable.bounds.clamp(implied.lower),
                variable.bounds.clamp(implied.upper),
            )
        });
    within.collect()
}

/// Solves within a box of the columns, with the user's integers fixed at their start.
pub fn solve_with_integers_fixed(
    toolkit: &mut Toolkit,
    columns: &[Interval],
    start: &[f64],
    barrier: f64,
) -> bool {
    let mut bounds = user_bounds_within(toolkit, columns);
    for ((bounds, variable), x) in bounds
        .iter_mut()
        .zip(&toolkit.context.model.variables)
        .zip(start)
    {
        if variable.is_integer {
            *bounds = Interval::point(bounds.clamp(*x).round() + 0.0);
        }
    }
    let finds = toolkit.finds;
    let is_settled = |bounds: &Interval| bounds.width() <= FIXED * bounds.magnitude().min(1e6);
    if bounds.iter().all(is_settled) {
        toolkit.offer(
            &bounds
                .iter()
                .map(|bounds| bounds.midpoint())
                .collect::<Vec<_>>(),
        );
    } else {
        solve_to(toolkit, TOLERANCE, &bounds, start, barrier);
    }
    toolkit.finds > finds
}

/// The sub-NLP for the integers that `toolkit.domain` has fixed, from a point over the columns.
/// It is skipped where propagation shows that it cannot beat the incumbent.
pub fn complete(toolkit: &mut Toolkit, point: &[f64], barrier: f64) -> bool {
    let bounds = toolkit.domain.bounds().to_vec();
    let point: Vec<f64> = bounds
        .iter()
        .zip(point)
        .map(|(bounds, &x)| bounds.clamp(x))
        .collect();
    toolkit.tried.insert(toolkit.assignment(&point));
    let mark = toolkit.domain.mark();
    toolkit
        .domain
        .limit_objective(toolkit.context.cutoff().limit);
    let is_promising = toolkit.domain.propagate().is_ok();
    toolkit.domain.limit_objective(f64::INFINITY);
    toolkit.domain.undo(mark);
    is_promising
        && solve_with_integers_fixed(
            toolkit,
            &bounds,
            &toolkit.context.user_point(&point),
            barrier,
        )
}

/// The sub-NLP for a point over the columns that is integral already.
pub fn complete_integral(toolkit: &mut Toolkit, point: &[f64], barrier: f64) -> bool {
    let mut integers = toolkit.integers.iter();
    let is_fixed = integers.all(|&column| {
        toolkit
            .domain
            .decide(column, Interval::point(point[column].round()))
            .is_ok()
    });
    let is_found = if is_fixed && toolkit.domain.propagate().is_ok() {
        complete(toolkit, point, barrier)
    } else {
        toolkit.tried.insert(toolkit.assignment(point));
        false
    };
    toolkit.domain.undo(0);
    is_found
}
