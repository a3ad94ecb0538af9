//! The general engine: spatial branch-and-bound over a factorable reformulation.

mod branch;
mod context;
mod cuts;
mod heuristics;
mod lift;
#[cfg(test)]
mod planted;
mod presolve;
mod problem;
mod products;
mod propagate;
mod quadratic;
mod relax;
mod search;
mod structure;
mod unbounded;

pub use search::Finding;

use self::context::Context;
use self::cuts::Cut;
use self::problem::{Linear, Problem, Row};
use self::propagate::{Infeasible, Propagator, tighten_bounds};
use self::search::Known;
use self::structure::Structure;
use crate::model::Model;
use crate::numeric::Interval;
use crate::options::Options;
use crate::symmetry::Plan;
use crate::tree::{Level, Search};

/// The names of the engine's trees in checkpoints.
const EXACT: &str = "spatial";
const WIDENED: &str = "spatial-widened";

/// A model, and how its symmetry is broken.
pub struct Task<'a> {
    pub model: &'a Model,
    pub plan: &'a Plan,
    /// A feasible point that no step may cut off.
    pub debug_solution: Option<&'a [f64]>,
}

/// Searches until the gap is closed or a limit is hit. Incumbents and bounds go to `search`.
///
/// Some models have no solution in exact arithmetic, but do within `feastol`. So before a model is
/// called infeasible, it is searched again with its rows widened.
pub fn solve(task: &Task, options: &Options, search: &Search) -> Finding {
    if !search.is_resuming(WIDENED) {
        let finding = solve_phase(task, EXACT, options, search);
        if !search.is_proven_empty() {
            return finding;
        }
        search.retract_bound();
    }
    search.note(
        Level::Summary,
        "No point satisfies the rows exactly; trying within feastol",
    );
    let slack = 0.5 * options.feasibility_tolerance;
    let mut model = task.model.clone();
    for row in &mut model.constraints {
        row.range = Interval::new(row.range.lower - slack, row.range.upper + slack);
    }
    solve_phase(
        &Task {
            model: &model,
            ..*task
        },
        WIDENED,
        options,
        search,
    )
}

/// Whether a saved tree of this engine waits to be continued.
pub fn is_resuming(search: &Search) -> bool {
    search.is_resuming(EXACT) || search.is_resuming(WIDENED)
}

fn solve_phase(task: &Task, phase: &'static str, options: &Options, search: &Search) -> Finding {
    let (problem, implied) = match reformulate(task, search) {
        Ok(reformulated) => reformulated,
        Err(finding) => return finding,
    };
    search.note(
        Level::Summary,
        format_args!(
            "Reformulation: {} columns, {} rows, {} definitions",
            problem.columns.len(),
            problem.rows.len(),
            problem.definitions.len()
        ),
    );
    log::trace!("{problem:#?}");
    let known = task
        .debug_solution
        .map(|point| Known::new(&problem, point, "presolve"));
    let (structure, propagator) = (Structure::new(&problem), Propagator::new(&problem));
    if search.should_stop() {
        return Finding::Recorded;
    }
    let context = Context {
        model: task.model,
        options,
        search,
        problem: &problem,
        structure: &structure,
        propagator: &propagator,
        reduction: task.plan.reduction.as_ref(),
        phase,
    };
    search::run(&context, implied, known, task.plan.fingerprint())
}

/// The presolved problem and the inequalities that probing found, or how the solve ends early.
fn reformulate(task: &Task, search: &Search) -> Result<(Problem, Vec<Cut>), Finding> {
    let deadline = search.deadline();
    let infeasible = |Infeasible| {
        search.raise_bound(f64::INFINITY);
        Finding::Recorded
    };
    let bounds = task.model.bounds();
    if bounds.iter().any(|bounds| bounds.is_empty())
        || task
            .model
            .constraints
            .iter()
            .any(|row| row.range.is_empty())
    {
        return Err(infeasible(Infeasible));
    }
    let mut problem =
        lift::lift(task.model, &bounds, deadline).map_err(|failure| match failure {
            lift::Failure::Deadline => Finding::Recorded,
            lift::Failure::NotFinite => Finding::Unresolved(
                "a coefficient overflows double precision; rescale the model".into(),
            ),
        })?;
    let rows = task
        .plan
        .rows
        .iter()
        .map(|row| Row::new(Linear::new(row.terms.clone(), 0.0), row.range));
    problem.rows.extend(rows);
    problem.compact(&[]);
    tighten_bounds(&mut problem).map_err(infeasible)?;
    let problem = quadratic::rewrite(problem, deadline);
    let mut problem = products::complete_equations(problem);
    let implied = presolve::run(&mut problem, deadline).map_err(infeasible)?;
    Ok((problem, implied))
}
