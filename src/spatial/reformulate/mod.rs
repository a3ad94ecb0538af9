//! From the user's model to the lifted problem.

mod lift;
#[cfg(test)]
mod tests;

pub use lift::{lift, lift_with_rows};

use super::halt::{Halt, poll};
use super::plugin::{Environment, plugins};
use super::problem::{Linear, Problem, Row};
use super::propagators::tighten_bounds;
use crate::model::Model;
use crate::numeric::Deadline;
use crate::symmetry::Plan;

/// Spells a lifted problem in a way that relaxes better. It runs once, on propagated bounds.
///
/// Every feasible point must stay feasible with the same objective, and no column may change its
/// meaning: see [`Column::key`](super::problem::Column::key).
pub trait Reformulator {
    /// Returns the new problem, and the number of places that changed.
    fn rewrite(&self, problem: Problem, deadline: &Deadline) -> Result<(Problem, usize), Halt>;
}

plugins! { "reformulator", &dyn Reformulator:
    quadratic,
    product_equations,
    grouping,
}

/// The lifted problem, with the rows that break its symmetry.
pub fn run(model: &Model, plan: &Plan, environment: &Environment) -> Result<Problem, Halt> {
    let bounds = model.variables.iter().map(|variable| variable.bounds);
    let ranges = model.constraints.iter().map(|row| row.range);
    if bounds.chain(ranges).any(|range| range.is_empty()) {
        return Err(Halt::Infeasible);
    }
    let mut problem = lift(model, &environment.deadline)?;
    for row in &plan.rows {
        let body = Linear::new(row.terms.clone(), 0.0);
        problem.rows.push(Row::new(body, row.range));
    }
    poll(&environment.deadline)?;
    problem.compact(&[]);
    tighten_bounds(&mut problem, environment)?;
    rewrite(problem, environment)
}

pub fn rewrite(mut problem: Problem, environment: &Environment) -> Result<Problem, Halt> {
    for (reformulator, mut account) in environment.enabled(PLUGINS) {
        let changes;
        (problem, changes) = reformulator.rewrite(problem, &environment.deadline)?;
        account.charge(problem.size(), changes);
    }
    Ok(problem)
}
