//! One solve of a lifted problem: presolve, detection and search. It can be called from inside itself.

use super::blocks::Blocks;
use super::context::{Context, Report, Subproblem};
use super::debug_solution::DebugSolution;
use super::decomposition::linking_variables;
use super::detect::Structure;
use super::finding::{Finding, ModelSolver};
use super::focus::Counters;
use super::halt::Halt;
use super::plugin::Environment;
use super::problem::Problem;
use super::search;
use super::{count, presolve, propagators};
use crate::model::Model;
use crate::options::Options;
use crate::symmetry::Plan;
use crate::tree::{Level, Limits, Search};

/// What set-up costs for each entry of a problem, in units of work, beside what plug-ins count.
const SET_UP_WORK: u64 = 100;

/// All of a solve but its problem. [`Context`] describes the fields.
pub struct Pipeline<'a> {
    pub model: &'a Model,
    pub plan: &'a Plan,
    pub blocks: Option<&'a Blocks>,
    pub is_counted: bool,
    pub options: &'a Options,
    pub search: &'a Search<'a>,
    pub environment: &'a Environment,
    pub debug_solution: Option<&'a [f64]>,
    pub relaxed_point: Option<&'a [f64]>,
    pub solve_model: Option<ModelSolver>,
    pub phase: Option<&'static str>,
    pub threads: usize,
    pub work_limit: u64,
}

impl Pipeline<'_> {
    /// Incumbents and bounds go to the search.
    pub fn run(&self, mut problem: Problem) -> Result<(Finding, Counters), Halt> {
        let Self {
            search,
            environment,
            ..
        } = *self;
        search.begin("presolving");
        let implied_bounds = presolve::run(&mut problem, environment)?;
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
        let known = (self.debug_solution).map(|point| DebugSolution::new(&problem, point));
        search.begin("detecting structure");
        let network = propagators::network(&problem, environment)?;
        let mut structure = Structure::new(&problem, &network, environment)?;
        structure.implied_bounds = implied_bounds;
        if self.solve_model.is_some() {
            let bounds = problem.user_bounds(&problem.bounds());
            structure.linking =
                linking_variables(self.model, &bounds, self.relaxed_point.is_some());
        }
        if search.should_stop() {
            return Err(Halt::Deadline);
        }
        let context = Context {
            model: self.model,
            options: self.options,
            search,
            problem: &problem,
            structure: &structure,
            network: &network,
            environment,
            debug_solution: known.as_ref(),
            reduction: self.plan.reduction.as_ref(),
            blocks: self.blocks,
            is_counted: self.is_counted,
            relaxed_point: self.relaxed_point,
            solve_model: self.solve_model,
            phase: self.phase,
            threads: self.threads,
            work_limit: self.work_limit,
            solve: solve_subproblem,
        };
        match self.blocks.filter(|_| self.is_counted) {
            Some(blocks) => count::run(&context, blocks),
            None => search::run(&context, self.plan.fingerprint()),
        }
    }
}

/// Runs on the caller's thread, with a search of its own under the caller's deadline. It reduces no
/// symmetry, since a subproblem need not have the model's.
pub fn solve_subproblem(caller: &Context, subproblem: Subproblem) -> Report {
    let limits = Limits {
        cutoff: caller.search.cutoff(),
        nodes: subproblem.node_limit,
        ..*caller.search.limits()
    };
    let deadline = caller.search.deadline().clone();
    let search = Search::with_check(|point| caller.search.check(point), limits, deadline);
    let mut environment = caller.environment.without_statistics();
    (environment.tuning.disabled).extend(subproblem.disabled.iter().map(|&name| name.into()));
    let pipeline = Pipeline {
        model: caller.model,
        plan: &Plan::default(),
        blocks: None,
        is_counted: false,
        options: caller.options,
        search: &search,
        environment: &environment,
        debug_solution: None,
        relaxed_point: None,
        solve_model: None,
        phase: None,
        threads: 1,
        work_limit: subproblem.work_limit,
    };
    let set_up = SET_UP_WORK * subproblem.problem.size();
    let outcome = pipeline.run(subproblem.problem);
    Report {
        point: search.incumbent().map(|incumbent| incumbent.point),
        is_complete: search.is_settled() || matches!(outcome, Err(Halt::Infeasible)),
        work: set_up + outcome.map_or(0, |(_, counters)| counters.work),
    }
}
