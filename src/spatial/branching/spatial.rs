//! Splits an argument of the violated definitions.

use super::scores::{Scores, WIDEST, relative_width};
use super::split::{can_split, split_at, split_point};
use super::{BranchingRule, Child, Choice, History, Make, Origin};
use crate::spatial::focus::Focus;
use crate::spatial::problem::{Definition, Form};

pub const PLUGIN: Make = |context| {
    Some(Box::new(Spatial {
        scores: Scores::new(context.problem),
        sensitivities: Vec::new(),
    }))
};

struct Spatial {
    scores: Scores,
    sensitivities: Vec<f64>,
}

impl BranchingRule for Spatial {
    fn branch(&mut self, focus: &mut Focus, history: &mut History) -> Option<Choice> {
        let definitions = &focus.context.problem.definitions;
        let violations = violations(focus);
        focus.relaxation.sensitivities(&mut self.sensitivities);
        let weights = self.weights(&violations, focus, history);
        let worst = weights.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let at_break = |&(index, _): &(usize, f64)| {
            split_at_break(&definitions[index], index == worst.0, focus)
        };
        if let Some(children) = weights.iter().find_map(at_break) {
            return Some(children.into());
        }
        self.scores.spread(&weights, focus, history);
        let column = self.best_column(focus, history)?;
        let mut children = split_at(focus, column, split_point(focus, column));
        for child in &mut children {
            child.origin = focus.objective.map(|objective| Origin {
                column,
                is_up: false,
                step: 1.0,
                objective,
                is_spatial: true,
            });
        }
        Some(children.into())
    }
}

/// The definitions that only branching can mend, by number, each with its error.
fn violations(focus: &mut Focus) -> Vec<(usize, f64)> {
    let (point, bounds, scope) = (&focus.point, focus.domain.bounds(), focus.scope);
    focus.violations.mark(point, bounds, scope);
    let violated = |(index, definition)| {
        Some((
            index,
            focus
                .violations
                .nonconvex_violation(definition, point, bounds, scope)?,
        ))
    };
    let definitions = focus.context.problem.definitions.iter();
    definitions.enumerate().filter_map(violated).collect()
}

impl Spatial {
    fn best_column(&self, focus: &Focus, history: &History) -> Option<usize> {
        let candidates = (self.scores.scores.iter().enumerate()).filter(|entry| *entry.1 > 0.0);
        let scored = candidates.map(|(column, score)| {
            let width = relative_width(history, column, focus.bounds());
            (
                column,
                score * width.cbrt() * history.pseudocosts.merit(column).powi(3),
            )
        });
        Some(scored.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
    }

    /// Each violation as a share of all: partly by what it costs the objective according to the
    /// duals, and partly by its size, since the duals of a degenerate LP say little.
    fn weights(
        &self,
        violations: &[(usize, f64)],
        focus: &Focus,
        history: &History,
    ) -> Vec<(usize, f64)> {
        let definitions = &focus.context.problem.definitions;
        let dual_weight = focus.context.tuning().dual_weight;
        let size = |&(index, violation): &(usize, f64)| {
            let root = history.root[definitions[index].result];
            let scale = root
                .width()
                .min(WIDEST * focus.point[definitions[index].result].abs().max(1.0));
            violation / scale.max(violation).sqrt()
        };
        let cost = |&(index, violation): &(usize, f64)| violation * self.sensitivities[index];
        let (sizes, costs): (f64, f64) = (
            violations.iter().map(size).sum(),
            violations.iter().map(cost).sum(),
        );
        let dual_share = if costs > 0.0 && costs.is_finite() && focus.objective.is_some() {
            dual_weight / costs
        } else {
            0.0
        };
        let weight = |entry: &(usize, f64)| {
            let by_cost = if dual_share > 0.0 {
                dual_share * cost(entry)
            } else {
                0.0
            };
            (entry.0, (1.0 - dual_weight) * size(entry) / sizes + by_cost)
        };
        violations.iter().map(weight).collect()
    }
}

/// A pole is always split first, since nothing is known across it. So is the kink or jump of
/// the worst violation: one such split makes both halves smooth.
fn split_at_break(definition: &Definition, is_worst: bool, focus: &Focus) -> Option<[Child; 2]> {
    let bounds = focus.bounds();
    let zero_inside = |column: usize| {
        (bounds[column].lower < 0.0 && bounds[column].upper > 0.0).then_some((column, 0.0))
    };
    let (column, at) = match definition.form {
        Form::Quotient(_, denominator) => zero_inside(denominator)?,
        Form::Max { difference, .. } if is_worst => zero_inside(difference)?,
        _ if definition.form.is_discontinuous()
            && is_worst
            && !bounds[definition.result].is_point() =>
        {
            (definition.result, split_point(focus, definition.result))
        }
        Form::Curve(curve, argument) if is_worst || !curve.image(bounds[argument]).is_bounded() => {
            (
                argument,
                curve.singularity(bounds[argument], focus.point[argument])?,
            )
        }
        _ => return None,
    };
    let description = &focus.context.problem.columns[column];
    can_split(description, bounds[column]).then(|| split_at(focus, column, at))
}
