//! The general engine: spatial branch-and-bound over a factorable reformulation.

mod branching;
mod catalogue;
mod context;
mod debug_solution;
mod decomposition;
mod detect;
mod domain;
mod finding;
mod focus;
mod halt;
mod heuristics;
mod pipeline;
#[cfg(test)]
mod planted;
mod plugin;
mod presolve;
mod problem;
mod propagators;
mod reformulate;
mod relaxation;
mod search;
mod separators;
mod shortcuts;
mod tightening;
mod unbounded;

pub use catalogue::check_names;
pub use finding::{Finding, ModelSolver};
pub use shortcuts::Findings;

use self::halt::Halt;
use self::pipeline::Pipeline;
use self::plugin::Environment;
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
    pub findings: &'a Findings,
    /// Without it, no node is solved part by part.
    pub solve_model: Option<ModelSolver>,
}

/// Tries what needs no tree over the whole model. A saved tree has had that before it began.
pub fn take_shortcuts(
    model: &Model,
    options: &Options,
    search: &Search,
    solve_model: ModelSolver,
) -> Findings {
    if is_resuming(search) {
        return Findings::default();
    }
    let environment = &Environment::new(options, search);
    let findings = shortcuts::run(&shortcuts::Input {
        model,
        options,
        search,
        environment,
        solve_model,
    });
    if search.should_stop() || findings.is_unbounded {
        search.note(
            Level::Detail,
            environment.statistics.table(catalogue::all()),
        );
    }
    findings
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
    // The copy of a large model takes a while.
    if search.deadline().is_expired() {
        return Finding::Recorded;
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
    let environment = Environment {
        statistics: task.findings.statistics.clone(),
        ..Environment::new(options, search)
    };
    let pipeline = Pipeline {
        model: task.model,
        plan: task.plan,
        options,
        search,
        environment: &environment,
        debug_solution: task.debug_solution,
        relaxed_point: task.findings.relaxed_point.as_deref(),
        solve_model: task.solve_model,
        phase: Some(phase),
        threads: options.thread_count(),
        work_limit: u64::MAX,
    };
    let outcome = reformulate::run(task.model, task.plan, &environment)
        .and_then(|problem| pipeline.run(problem));
    search.note(
        Level::Detail,
        environment.statistics.table(catalogue::all()),
    );
    match outcome {
        Ok((finding, counters)) => {
            search.note(Level::Detail, counters);
            finding
        }
        Err(Halt::Deadline) => Finding::Recorded,
        Err(Halt::Infeasible) => {
            search.raise_bound(f64::INFINITY);
            Finding::Recorded
        }
        Err(Halt::NotFinite) => Finding::Unresolved(
            "a coefficient overflows double precision; rescale the model".into(),
        ),
    }
}
