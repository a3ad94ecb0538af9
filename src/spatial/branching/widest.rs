//! The last resort: halves an integer, or else the widest column that some definition depends on.

use super::scores::{Scores, relative_width};
use super::split::{can_split, split_at, split_point};
use super::{BranchingRule, Choice, History, Make};
use crate::spatial::focus::Focus;
use crate::spatial::problem::{Form, Kind};

pub const PLUGIN: Make = |context| Some(Box::new(Widest(Scores::new(context.problem))));

struct Widest(Scores);

impl BranchingRule for Widest {
    fn is_last_resort(&self) -> bool {
        true
    }

    fn branch(&mut self, focus: &mut Focus, history: &mut History) -> Option<Choice> {
        let (problem, bounds) = (focus.context.problem, focus.bounds());
        let definitions = problem.definitions.iter().enumerate();
        let nonlinear =
            definitions.filter(|(_, definition)| !matches!(definition.form, Form::Linear(_)));
        let weights: Vec<(usize, f64)> = nonlinear.map(|(index, _)| (index, 1.0)).collect();
        self.0.spread(&weights, focus, history);
        let is_candidate = |&column: &usize| {
            let description = &problem.columns[column];
            (self.0.scores[column] > 0.0 || description.kind == Kind::Integer)
                && can_split(description, bounds[column])
        };
        let width = |&column: &usize| relative_width(history, column, bounds);
        let candidates = (0..bounds.len()).filter(is_candidate);
        let column = candidates.max_by(|a, b| width(a).total_cmp(&width(b)))?;
        Some(split_at(focus, column, split_point(focus, column)).into())
    }
}
