//! The pipeline: geometry, scaling, symmetry, the general engine, and a last local solve.

use crate::model::Model;
use crate::nl::{self, Sol};
use crate::numeric::Deadline;
use crate::options::Options;
use crate::scaling::{self, Scaling};
use crate::solution::{Solution, Status};
use crate::spatial::{self, Breaking, Finding, Findings, Task};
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

pub(crate) fn pipeline(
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
    // A layout is already feasible in exact arithmetic, which a local solve would undo.
    let may_move = || search.incumbent() != layout;
    let (finding, duals) = in_good_units(model, options, search, |scaled, scaled_search| {
        let unscaled = (model, search);
        let (finding, findings) =
            solve_general(scaled, debug_solution, options, scaled_search, unscaled);
        search.begin("polishing the solution");
        (
            finding,
            polish::finish(scaled, scaled_search, may_move(), findings.duals),
        )
    });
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

/// What the stages after scaling have found, and the duals.
type Conclusion = (Finding, Option<Vec<f64>>);

/// Runs `stages` on a scaled copy of the model if it needs one, and else on the model itself.
///
/// The factors are a guess, so a search that they leave unresolved is repeated without them. So is
/// one that finds a ray, whose test applies `feastol` to the rows that the engine sees.
fn in_good_units(
    model: &Model,
    options: &Options,
    search: &Search,
    stages: impl Fn(&Model, &Search) -> Conclusion,
) -> Conclusion {
    if let Some(scaling) = choose_scaling(model, options, search)
        && let Some(scaled) = scaling.apply(model, search.deadline())
    {
        search.note(Level::Summary, format_args!("Scaling: {scaling}"));
        let needs_repair = scaling.shrinks_a_row();
        let repair = |point: &[f64], to_beat| {
            let tolerance = options.feasibility_tolerance;
            needs_repair.then(|| scaling::repair(model, tolerance, point, to_beat))?
        };
        let (finding, duals) = stages(&scaled, &search.scaled(&scaling, &repair));
        let is_open = matches!(finding, Finding::Unbounded) || !search.should_stop();
        if !is_open || search.is_follower() {
            return (finding, duals.map(|duals| scaling.duals_to_user(&duals)));
        }
        spatial::forget_trees(search);
        search.note(Level::Summary, "Searching again in the model's own units");
    }
    stages(model, search)
}

/// A saved tree, or the leading rank's, goes on in its own units whatever this run would choose.
fn choose_scaling(model: &Model, options: &Options, search: &Search) -> Option<Scaling> {
    if spatial::is_resuming(search) {
        return spatial::saved_scaling(search);
    }
    (!search.should_stop()).then_some(())?;
    search.begin("choosing units");
    Scaling::choose(model, options.tuning.scaling_threshold, search.deadline())
}

/// `unscaled` and `debug_solution` are in the user's units, which `model` and `search` need not be.
fn solve_general(
    model: &Model,
    debug_solution: Option<&[f64]>,
    options: &Options,
    search: &Search,
    unscaled: (&Model, &Search),
) -> (Finding, Findings) {
    let findings = spatial::take_shortcuts(model, options, search, unscaled, solve_part);
    if findings.is_unbounded {
        return (Finding::Unbounded, findings);
    }
    if search.should_stop() {
        return (Finding::Recorded, findings);
    }
    let scaled_solution =
        (debug_solution.zip(search.scaling())).map(|(point, scaling)| scaling.to_scaled(point));
    let task = Task {
        model,
        breaking: &Breaking::new(model, options, search),
        debug_solution: scaled_solution.as_deref().or(debug_solution),
        findings: &findings,
        solve_model: Some(solve_part),
    };
    (spatial::solve(&task, options, search), findings)
}

/// One of a model's independent parts.
fn solve_part(model: &Model, options: &Options, search: &Search) -> Finding {
    first_point::offer(model, options, search);
    let stages = |scaled: &Model, scaled_search: &Search| {
        let (finding, _) = solve_general(scaled, None, options, scaled_search, (model, search));
        (finding, None)
    };
    in_good_units(model, options, search, stages).0
}
