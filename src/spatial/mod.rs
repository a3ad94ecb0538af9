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
mod system;
mod tightening;
mod unbounded;

pub use catalogue::check_names;
pub use finding::{Finding, ModelSolver};
pub use shortcuts::Findings;

use self::halt::Halt;
use self::pipeline::Pipeline;
use self::plugin::Environment;
use crate::model::{Model, Variable};
use crate::numeric::Interval;
use crate::options::Options;
use crate::scaling::Scaling;
use crate::symmetry::Plan;
use crate::tree::{Level, Search};

/// The names of the engine's trees in checkpoints.
const EXACT: &str = "spatial";
const WIDENED: &str = "spatial-widened";
const WIDENED_BOUNDS: &str = "spatial-widened-bounds";
const PHASES: [&str; 3] = [EXACT, WIDENED, WIDENED_BOUNDS];

/// The share of `feastol` by which the later phases widen the model.
const SLACK_SHARE: f64 = 0.5;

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
    unscaled: (&Model, &Search),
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
        unscaled,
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
/// called infeasible, it is searched again with its rows widened. A row in a small unit gains next
/// to nothing from that, so a scaled model is then searched with its epsilon bounds widened too.
pub fn solve(task: &Task, options: &Options, search: &Search) -> Finding {
    let has_epsilons = !widened_epsilon_bounds(task.model, options, search).is_empty();
    let phases = &PHASES[..if has_epsilons { 3 } else { 2 }];
    let first = phases.iter().rposition(|phase| search.is_resuming(phase));
    let mut finding = Finding::Recorded;
    for (turn, &phase) in phases[first.unwrap_or(0)..].iter().enumerate() {
        if turn > 0 {
            if !search.is_proven_empty() {
                break;
            }
            search.retract_bound();
        }
        finding = match phase {
            EXACT => solve_phase(task, phase, options, search),
            _ => solve_widened(task, phase, options, search),
        };
    }
    finding
}

fn solve_widened(task: &Task, phase: &'static str, options: &Options, search: &Search) -> Finding {
    // The copy of a large model takes a while.
    if search.deadline().is_expired() {
        return Finding::Recorded;
    }
    let text = match phase {
        WIDENED => "No point satisfies the rows exactly; trying within feastol",
        _ => "No point satisfies the bounds exactly; trying within feastol",
    };
    search.note(Level::Summary, text);
    // The slack is in the user's units.
    let (slack, scaling) = (
        SLACK_SHARE * options.feasibility_tolerance,
        search.scaling(),
    );
    let mut model = task.model.clone();
    for (index, row) in model.constraints.iter_mut().enumerate() {
        let slack = slack * scaling.map_or(1.0, |scaling| scaling.row_factor(index));
        row.range = Interval::new(row.range.lower - slack, row.range.upper + slack);
    }
    if phase == WIDENED_BOUNDS {
        for (variable, bounds) in widened_epsilon_bounds(task.model, options, search) {
            model.variables[variable].bounds = bounds;
        }
    }
    let model = &model;
    solve_phase(&Task { model, ..*task }, phase, options, search)
}

/// New bounds for the variables of a scaled model that have one such as `x >= 1e-8`, which the check
/// cannot tell from zero. Other bounds stay: beyond them may lie a jump, or a function's domain.
fn widened_epsilon_bounds(
    model: &Model,
    options: &Options,
    search: &Search,
) -> Vec<(usize, Interval)> {
    let widened = |(index, variable): (usize, &Variable)| {
        let factor = search.scaling()?.variable_factor(index);
        let (slack, bounds) = (
            SLACK_SHARE * options.feasibility_tolerance * factor,
            variable.bounds,
        );
        let sizes = bounds.abs();
        let is_epsilon = 0.0 < sizes.lower && sizes.lower < slack && sizes.upper >= factor;
        (is_epsilon && !variable.is_integer).then(|| match bounds.lower > 0.0 {
            true => (index, Interval::new(bounds.lower - slack, bounds.upper)),
            false => (index, Interval::new(bounds.lower, bounds.upper + slack)),
        })
    };
    model
        .variables
        .iter()
        .enumerate()
        .filter_map(widened)
        .collect()
}

/// Whether a saved tree of this engine waits to be continued.
pub fn is_resuming(search: &Search) -> bool {
    PHASES.iter().any(|phase| search.is_resuming(phase))
}

/// Drops the saved trees, before a search in other units.
pub fn forget_trees(search: &Search) {
    PHASES.iter().for_each(|phase| search.forget(phase));
}

/// The units of the tree that waits, unless they are the user's.
pub fn saved_scaling(search: &Search) -> Option<Scaling> {
    let phase = PHASES.iter().rfind(|phase| search.is_resuming(phase))?;
    search::saved_scaling(search, phase)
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
    search.begin("reformulating");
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
