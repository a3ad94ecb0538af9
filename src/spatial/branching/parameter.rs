//! Splits a parameter of a fit whose nodes have no LP.

use super::scores::relative_width;
use super::split::{can_split, split_at, split_point};
use super::{BranchingRule, Choice, History, Make};
use crate::numeric::Interval;
use crate::spatial::focus::Focus;

/// A range whose ends differ by more than this factor is split by ratio.
const MAX_RATIO: f64 = 100.0;
/// A range is split at zero, where poles are, if that leaves each child this share of it.
const MIN_SHARE: f64 = 0.1;

pub const PLUGIN: Make =
    |context| (context.structure.fit.as_ref()).map(|_| Box::new(Parameter) as _);

struct Parameter;

impl BranchingRule for Parameter {
    /// A parameter without bounds comes first, the one that is nearest to zero. Then comes the one
    /// that costs the bound most.
    fn branch(&mut self, focus: &mut Focus, history: &mut History) -> Option<Choice> {
        let (context, bounds) = (focus.context, focus.bounds());
        let parameters = &context.structure.fit.as_ref()?.parameters;
        let merit = |&(&column, &score): &(&usize, &f64)| match bounds[column].is_bounded() {
            true => [0.0, score.max(0.0), relative_width(history, column, bounds)],
            false => [1.0, -bounds[column].abs().lower, 0.0],
        };
        let (&column, _) = (parameters.iter().zip(&focus.split_scores))
            .filter(|&(&column, _)| can_split(&context.problem.columns[column], bounds[column]))
            .reduce(|best, next| {
                if merit(&next) > merit(&best) {
                    next
                } else {
                    best
                }
            })?;
        let at = match bounds[column].width().is_finite() {
            true => middle(bounds[column]),
            false => split_point(focus, column),
        };
        Some(split_at(focus, column, at).into())
    }
}

fn middle(range: Interval) -> f64 {
    let Interval { lower, upper } = range.abs();
    if (-range.lower).min(range.upper) > MIN_SHARE * range.width() {
        0.0
    } else if lower > 0.0 && upper > MAX_RATIO * lower {
        (lower.sqrt() * upper.sqrt()).copysign(range.upper)
    } else {
        range.midpoint()
    }
}
