//! Branches first on the few integers that hold a model's parts together.

use super::split::split_at;
use super::{BranchingRule, Choice, History, Make};
use crate::spatial::focus::Focus;

pub const PLUGIN: Make =
    |context| (!context.structure.linking.is_empty()).then(|| Box::new(Linking) as _);

struct Linking;

impl BranchingRule for Linking {
    /// Once they are fixed, `tightener.components` solves each part alone. The LP need not find
    /// them fractional for that to pay.
    fn branch(&mut self, focus: &mut Focus, _: &mut History) -> Option<Choice> {
        let (problem, linking) = (focus.context.problem, &focus.context.structure.linking);
        let mut columns = linking
            .iter()
            .flat_map(|&variable| &problem.origins[variable].terms);
        let &(column, _) = columns.find(|term| {
            problem.columns[term.0].is_integral() && focus.bounds()[term.0].width() >= 1.0
        })?;
        Some(split_at(focus, column, focus.point[column]).into())
    }
}
