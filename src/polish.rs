//! The last local solve, which sharpens the incumbent and gives the duals.

use crate::model::{Checker, Model, Variable};
use crate::nlp::{Limits, LocalSolver, LocalStatus};
use crate::numeric::Interval;
use crate::tree::Search;

/// A point that is this feasible is not traded for a worse one.
const CLEAN: f64 = 1e-9;
/// Duals are a service, and must not take longer than most solves: this much work, and this much
/// more for each node, variable and row.
const FREE_WORK: u64 = 500_000_000;
const WORK_PER_ITEM: u64 = 10_000;
/// The duals are the incumbent's only if the local solve ends within this share of its objective.
const SAME_OBJECTIVE: f64 = 1e-5;

/// Solves locally from the incumbent, with the integers fixed. Returns the duals if that ends at
/// a stationary point with the incumbent's objective. `known` is such a point with its duals.
pub fn finish(
    model: &Model,
    search: &Search,
    may_move: bool,
    known: Option<(Vec<f64>, Vec<f64>)>,
) -> Option<Vec<f64>> {
    let incumbent = search.incumbent()?;
    if let Some((_, duals)) = known.filter(|(point, _)| *point == incumbent.point) {
        return Some(duals);
    }
    if search.deadline().is_expired() {
        return None;
    }
    let fixed = |(variable, &value): (&Variable, &f64)| {
        if variable.is_integer {
            Interval::point(value.round())
        } else {
            variable.bounds
        }
    };
    let bounds: Vec<Interval> = model
        .variables
        .iter()
        .zip(&incumbent.point)
        .map(fixed)
        .collect();
    let limits = Limits {
        iterations: 100,
        work: FREE_WORK
            + WORK_PER_ITEM * (model.dag.len() + bounds.len() + model.constraints.len()) as u64,
        initial_barrier: 1e-6,
        ..Limits::new(search.deadline().clone())
    };
    let local = LocalSolver::new(model).solve(&bounds, &incumbent.point, &limits);
    let objective = search.check(&local.point)?;
    let mut checker = Checker::new(model);
    let [before, after] =
        [&incumbent.point, &local.point].map(|point| checker.check(point).violation);
    let is_better = objective < incumbent.objective - CLEAN * objective.abs().max(1.0)
        && after <= before.max(CLEAN);
    if may_move && (is_better || (before > CLEAN && after < before)) {
        search.replace_incumbent(&local.point);
    }
    let is_same =
        (objective - search.best_objective()).abs() <= SAME_OBJECTIVE * objective.abs().max(1.0);
    (local.status == LocalStatus::Optimal && is_same).then_some(local.duals)
}
