//! Applies the symmetry plan's domain reduction to the columns.

use super::{Make, Tightener, Timing};
use crate::numeric::Interval;
use crate::spatial::context::Context;
use crate::spatial::focus::{End, Focus};
use crate::symmetry::Scratch;

pub const PLUGIN: Make = |context| {
    context
        .reduction
        .map(|_| Box::new(Symmetry(Scratch::default())) as _)
};

struct Symmetry(Scratch);

impl Tightener for Symmetry {
    fn timing(&self) -> Timing {
        Timing::Propagation
    }

    /// Removes points of which a symmetric image, with the same objective, stays in the tree.
    fn tighten(&mut self, focus: &mut Focus, _: u64) -> Result<u64, End> {
        let Context {
            problem,
            reduction: Some(reduction),
            ..
        } = focus.context
        else {
            return Ok(0);
        };
        let mut variables = problem.user_bounds(focus.bounds());
        if !reduction.propagate(&focus.branched, &mut variables, &mut self.0) {
            return Err(End::Closed(f64::INFINITY));
        }
        let known = focus.context.debug_solution;
        if known.is_some_and(|known| !known.has_variables_inside(&variables)) {
            focus.release_debug_solution();
        }
        for (origin, &bounds) in problem.origins.iter().zip(&variables) {
            if let [(column, scale)] = origin.terms[..] {
                let limits = (bounds - Interval::point(origin.constant)) / Interval::point(scale);
                focus.tighten(column, limits)?;
            }
        }
        Ok(variables.len() as u64)
    }
}
