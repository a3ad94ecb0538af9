//! What stays fixed while the general engine searches.

use super::blocks::Blocks;
use super::debug_solution::DebugSolution;
use super::detect::Structure;
use super::domain::Network;
use super::finding::ModelSolver;
use super::plugin::Environment;
use super::problem::Problem;
use crate::model::{Model, Variable};
use crate::options::{Options, Tuning};
use crate::symmetry::Reduction;
use crate::tree::Search;

pub struct Context<'a> {
    /// As the user wrote it, without symmetry-breaking rows.
    pub model: &'a Model,
    pub options: &'a Options,
    pub search: &'a Search<'a>,
    pub problem: &'a Problem,
    pub structure: &'a Structure,
    pub network: &'a Network,
    pub environment: &'a Environment,
    pub debug_solution: Option<&'a DebugSolution>,
    pub reduction: Option<&'a Reduction>,
    pub blocks: Option<&'a Blocks>,
    /// Whether count branching breaks the symmetry of the blocks.
    pub is_counted: bool,
    /// The optimum of the continuous relaxation over the user's variables, if that is convex.
    pub relaxed_point: Option<&'a [f64]>,
    /// The name of the tree in checkpoints. A subproblem's tree has none.
    pub phase: Option<&'static str>,
    pub threads: usize,
    /// Each thread stops after this much LP and propagation work.
    pub work_limit: u64,
    /// The whole engine, for a plug-in that solves a subproblem.
    pub solve: fn(&Context, Subproblem) -> Report,
    /// `None` in a subproblem, whose work is limited.
    pub solve_model: Option<ModelSolver>,
}

/// A problem to solve from inside a solve, and what that may cost.
pub struct Subproblem<'a> {
    /// Over the same model. Its points are checked on the model, and must beat the present cutoff.
    pub problem: Problem,
    pub node_limit: u64,
    pub work_limit: u64,
    /// Further plug-ins to switch off. A plug-in names itself here, unless it means to recurse.
    pub disabled: &'a [&'a str],
}

/// What a subproblem's solve found. Nothing has gone to the calling search.
pub struct Report {
    /// The best point, over the user's variables.
    pub point: Option<Vec<f64>>,
    /// Whether it is proven that the subproblem has no better one, up to the gap.
    pub is_complete: bool,
    pub work: u64,
}

/// Which points are still of interest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff {
    /// Points with a larger objective may be removed.
    pub limit: f64,
    /// No point that is removed so is better than this.
    pub floor: f64,
}

impl Cutoff {
    pub const NONE: Self = Self {
        limit: f64::INFINITY,
        floor: f64::INFINITY,
    };
}

impl<'a> Context<'a> {
    pub fn tuning(&self) -> &'a Tuning {
        &self.environment.tuning
    }

    /// The user's variables at a point over the columns: within their bounds, integers rounded.
    pub fn user_point(&self, point: &[f64]) -> Vec<f64> {
        let values = self
            .problem
            .user_point(point)
            .into_iter()
            .zip(&self.model.variables);
        let snap = |(value, variable): (f64, &Variable)| {
            variable.bounds.clamp(if variable.is_integer {
                value.round()
            } else {
                value
            }) + 0.0
        };
        values.map(snap).collect()
    }

    /// The search's cutoff, moved to the next attainable objective where only some are attainable.
    pub fn cutoff(&self) -> Cutoff {
        let cutoff = self.search.cutoff();
        match self.structure.objective_step {
            Some(step) => Cutoff {
                limit: step.below(cutoff),
                floor: step.round_up(cutoff),
            },
            None => Cutoff {
                limit: cutoff,
                floor: cutoff,
            },
        }
    }
}
