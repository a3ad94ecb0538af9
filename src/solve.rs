//! The pipeline: geometry, symmetry, the general engine, and a last local solve.

use crate::model::Model;
use crate::nl::{self, Sol};
use crate::numeric::Deadline;
use crate::options::{Options, SymmetryMode};
use crate::solution::{Solution, Status};
use crate::spatial::{self, Finding, Findings, Task};
use crate::symmetry::{self, Plan};
use crate::tree::{self, CheckpointError, Level, Observer, Search};
use crate::{first_point, packing, polish};

/// Why a solve could not start, or could not save its checkpoint.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct SolveError(#[from] Cause);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Checkpoint(CheckpointError),
    #[error(transparent)]
    DebugSolution(nl::Error),
    #[error("objno={0}, but the model has fewer objectives")]
    NoSuchObjective(usize),
    #[error("{0}")]
    NoSuchPlugin(String),
}

/// Solves the model to proven global optimality, or until a limit in `options`. Prints nothing.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, SolveError> {
    let deadline = Deadline::never().within(options.time_limit);
    let Some(number) = options.objective_number else {
        return run(model, options, deadline, &|_| {});
    };
    let mut model = model.clone();
    if !model.select_objective(number) {
        return Err(Cause::NoSuchObjective(number).into());
    }
    run(&model, options, deadline, &|_| {})
}

pub(crate) fn run(
    model: &Model,
    options: &Options,
    deadline: Deadline,
    observer: Observer,
) -> Result<Solution, SolveError> {
    spatial::check_names(&options.tuning.disabled).map_err(Cause::NoSuchPlugin)?;
    let known = options
        .debug_solution
        .as_deref()
        .map(|path| Sol::read(path, model));
    let known = known.transpose().map_err(Cause::DebugSolution)?;
    let known = known
        .as_ref()
        .map(|sol| &sol.primals[..])
        .filter(|point| !point.is_empty());
    let pipeline = |options: &Options, search: &Search| pipeline(model, known, options, search);
    Ok(tree::run_model(model, options, deadline, observer, pipeline).map_err(Cause::Checkpoint)?)
}

fn pipeline(
    model: &Model,
    debug_solution: Option<&[f64]>,
    options: &Options,
    search: &Search,
) -> Solution {
    first_point::offer(model, options, search);
    let first = search.incumbent();
    if !spatial::is_resuming(search) {
        packing::solve(model, options, search);
    }
    let layout = search
        .incumbent()
        .filter(|best| Some(best) != first.as_ref());
    let (finding, findings) = solve_general(model, debug_solution, options, search);
    // A layout is already feasible in exact arithmetic, which a local solve would undo.
    let may_move = search.incumbent() != layout;
    let duals = polish::finish(model, search, may_move, findings.duals);
    let solution = Solution {
        duals,
        ..Solution::from_search(search, model.sense())
    };
    match finding {
        Finding::Unbounded => Solution {
            status: Status::Unbounded,
            duals: None,
            ..solution
        },
        Finding::Unresolved(message) if !search.is_settled() => Solution {
            message,
            ..solution
        },
        Finding::Unresolved(_) | Finding::Recorded => solution,
    }
}

fn solve_general(
    model: &Model,
    debug_solution: Option<&[f64]>,
    options: &Options,
    search: &Search,
) -> (Finding, Findings) {
    let findings = spatial::take_shortcuts(model, options, search, solve_part);
    if findings.is_unbounded {
        return (Finding::Unbounded, findings);
    }
    if search.should_stop() {
        return (Finding::Recorded, findings);
    }
    let task = Task {
        model,
        plan: &break_symmetry(model, options, search),
        debug_solution,
        findings: &findings,
        solve_model: Some(solve_part),
    };
    (spatial::solve(&task, options, search), findings)
}

/// One of a model's independent parts.
fn solve_part(model: &Model, options: &Options, search: &Search) -> Finding {
    first_point::offer(model, options, search);
    solve_general(model, None, options, search).0
}

fn break_symmetry(model: &Model, options: &Options, search: &Search) -> Plan {
    if options.symmetry == SymmetryMode::Off {
        return Plan::default();
    }
    let group = symmetry::detect(model, search.deadline());
    search.note(Level::Summary, format_args!("Symmetry: {group}"));
    let plan = Plan::new(&group, options.symmetry, search.deadline());
    plan.notes
        .iter()
        .for_each(|note| search.note(Level::Warning, note));
    if !group.is_trivial() {
        let in_tree = if plan.reduction.is_some() {
            ", and reduction in the tree"
        } else {
            ""
        };
        search.note(
            Level::Summary,
            format_args!(
                "Symmetry breaking: {} constraints{in_tree}",
                plan.rows.len()
            ),
        );
    }
    plan
}
