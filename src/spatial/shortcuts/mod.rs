//! Ways to a point or a proof that need no tree over the whole model. They run before its symmetry
//! is looked for, and what they prove holds for the model as it is.

use std::sync::Arc;

use super::finding::ModelSolver;
use super::halt::Halt;
use super::plugin::{Environment, Statistics, plugins};
use crate::model::Model;
use crate::options::Options;
use crate::tree::Search;

/// Gives points and bounds to the search, which may settle it.
pub trait Shortcut {
    /// Returns its work. An error ends only this shortcut.
    fn run(&self, input: &Input, findings: &mut Findings) -> Result<u64, Halt>;
}

plugins! { "shortcut", &dyn Shortcut:
    convex,
    components,
}

#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    pub search: &'a Search<'a>,
    pub environment: &'a Environment,
    pub solve_model: ModelSolver,
}

/// What the shortcuts know that the search does not record.
#[derive(Default)]
pub struct Findings {
    /// A stationary point, with the duals of the rows there.
    pub duals: Option<(Vec<f64>, Vec<f64>)>,
    /// The optimum of a convex relaxation.
    pub relaxed_point: Option<Vec<f64>>,
    pub is_unbounded: bool,
    pub(super) statistics: Arc<Statistics>,
}

pub fn run(input: &Input) -> Findings {
    let (search, statistics) = (input.search, input.environment.statistics.clone());
    let mut findings = Findings {
        statistics,
        ..Findings::default()
    };
    for (shortcut, mut account) in input.environment.enabled(PLUGINS) {
        if search.should_stop() || findings.is_unbounded {
            break;
        }
        let before = [search.best_objective(), search.bound()];
        let work = shortcut.run(input, &mut findings).unwrap_or(0);
        account.charge(
            work,
            usize::from(before != [search.best_objective(), search.bound()]),
        );
    }
    findings
}
