//! The general engine: spatial branch-and-bound over a factorable reformulation.

mod blocks;
mod branching;
mod breaking;
mod catalogue;
mod context;
mod count;
mod debug_solution;
mod decomposition;
mod detect;
mod domain;
mod finding;
mod focus;
mod halt;
mod heuristics;
mod phase;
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

pub use breaking::Breaking;
pub use catalogue::check_names;
pub use finding::{Finding, ModelSolver};
pub use shortcuts::Findings;

use self::blocks::Blocks;
use self::halt::Halt;
use self::phase::Phase;
use self::pipeline::Pipeline;
use self::plugin::Environment;
use crate::model::{Model, Variable};
use crate::numeric::Interval;
use crate::options::Options;
use crate::scaling::Scaling;
use crate::tree::{Level, Search};

/// The share of `feastol` by which the later phases widen the model.
const SLACK_SHARE: f64 = 0.5;

/// A model, and how its symmetry is broken.
pub struct Task<'a> {
    pub model: &'a Model,
    pub breaking: &'a Breaking,
    /// A feasible point that no step may cut off.
    pub debug_solution: Option<&'a [f64]>,
    pub findings: &'a Findings,
    /// Without it, no node is solved part by part.
    pub solve_model: Option<ModelSolver>,
}

/// Tries what needs no tree over the whole model. A rank that joins a tree leaves that to its leader.
pub fn take_shortcuts(
    model: &Model,
    options: &Options,
    search: &Search,
    unscaled: (&Model, &Search),
    solve_model: ModelSolver,
) -> Findings {
    if is_resuming(search) && search.is_follower() {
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
    let phases = &Phase::ALL[..if has_epsilons { 3 } else { 2 }];
    let first = Phase::waiting(search).map_or(Phase::Exact, |waiting| waiting.0);
    let mut finding = Finding::Recorded;
    for (turn, &phase) in phases.iter().filter(|&&phase| phase >= first).enumerate() {
        if turn > 0 {
            if !search.is_proven_empty() {
                break;
            }
            search.retract_bound();
        }
        finding = match phase {
            Phase::Exact => {
                solve_phase(task, task.breaking.blocks.as_ref(), phase, options, search)
            }
            _ => solve_widened(task, phase, options, search),
        };
    }
    finding
}

fn solve_widened(task: &Task, phase: Phase, options: &Options, search: &Search) -> Finding {
    // The copy of a large model takes a while.
    if search.deadline().is_expired() {
        return Finding::Recorded;
    }
    let text = match phase {
        Phase::Widened => "No point satisfies the rows exactly; trying within feastol",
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
    if phase == Phase::WidenedBounds {
        for (variable, bounds) in widened_epsilon_bounds(task.model, options, search) {
            model.variables[variable].bounds = bounds;
        }
    }
    let factors = (0..model.constraints.len()).filter_map(|row| Some(scaling?.row_factor(row)));
    let least_slack = slack * factors.reduce(f64::min).unwrap_or(1.0);
    let mut blocks = task.breaking.blocks.clone();
    blocks
        .iter_mut()
        .for_each(|blocks| blocks.system.widen(least_slack, &model, search.deadline()));
    let model = &model;
    solve_phase(
        &Task { model, ..*task },
        blocks.as_ref(),
        phase,
        options,
        search,
    )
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
    Phase::waiting(search).is_some()
}

/// Drops the saved trees, before a search in other units.
pub fn forget_trees(search: &Search) {
    Phase::trees().for_each(|(phase, is_counted)| search.forget(phase.name(is_counted)));
}

/// The units of the tree that waits, unless they are the user's.
pub fn saved_scaling(search: &Search) -> Option<Scaling> {
    match Phase::waiting(search)? {
        (phase, true) => count::saved_scaling(search, phase.name(true)),
        (phase, false) => search::saved_scaling(search, phase.name(false)),
    }
}

fn solve_phase(
    task: &Task,
    blocks: Option<&Blocks>,
    phase: Phase,
    options: &Options,
    search: &Search,
) -> Finding {
    let environment = Environment {
        statistics: task.findings.statistics.clone(),
        ..Environment::new(options, search)
    };
    let pipeline = Pipeline {
        model: task.model,
        plan: &task.breaking.plan,
        blocks,
        is_counted: task.breaking.is_counted,
        options,
        search,
        environment: &environment,
        debug_solution: task.debug_solution,
        relaxed_point: task.findings.relaxed_point.as_deref(),
        solve_model: task.solve_model,
        phase: Some(phase.name(task.breaking.is_counted)),
        threads: options.thread_count(),
        work_limit: u64::MAX,
    };
    search.begin("reformulating");
    let outcome = reformulate::run(task.model, &task.breaking.plan, &environment)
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
