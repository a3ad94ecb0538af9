//! The steps that shrink a node's box.

use super::End;
use super::worker::Worker;
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::spatial::context::Context;

/// Propagation and symmetry take turns at most this often.
const MAX_TURNS: usize = 10;

impl Worker<'_> {
    /// Shrinks the box by the rules and by symmetry. The objective's least value over it is a bound.
    pub(super) fn propagate(&mut self) -> Result<(), End> {
        for _ in 0..MAX_TURNS {
            let outcome = self.domain.propagate();
            self.or_closed(outcome)?;
            self.check_known_in_box("propagation");
            let mark = self.domain.mark();
            self.settle_jumps()?;
            self.reduce_symmetry()?;
            if self.domain.mark() == mark {
                break;
            }
        }
        let bounds = self.domain.bounds();
        self.raise_bound(
            self.context
                .problem
                .objective
                .image(|column| bounds[column])
                .lower,
        )
    }

    /// A discontinuous expression whose variables are fixed has the value that the model computes.
    fn settle_jumps(&mut self) -> Result<(), End> {
        let Context { problem, model, .. } = self.context;
        if problem.jumps.is_empty() {
            return Ok(());
        }
        let variables = problem.user_bounds(self.domain.bounds());
        let mut values = Vec::new();
        for jump in &problem.jumps {
            let is_open = self.domain.bounds()[jump.column].width() > 1e-9;
            if is_open
                && jump
                    .variables
                    .iter()
                    .all(|&variable| variables[variable].is_point())
            {
                if values.is_empty() {
                    let point: Vec<f64> =
                        variables.iter().map(|bounds| bounds.midpoint()).collect();
                    model.dag.evaluate(&point, &mut values);
                }
                let value = values[jump.node.index()];
                let slack = 1e-12 * value.abs().max(1.0);
                let outcome = self
                    .domain
                    .tighten(jump.column, Interval::new(value - slack, value + slack));
                self.or_closed(outcome)?;
            }
        }
        Ok(())
    }

    /// Removes points of which a symmetric image, with the same objective, stays in the tree.
    fn reduce_symmetry(&mut self) -> Result<(), End> {
        let Context {
            problem,
            reduction: Some(reduction),
            ..
        } = self.context
        else {
            return Ok(());
        };
        let mut variables = problem.user_bounds(self.domain.bounds());
        let is_kept = reduction.propagate(&self.branched, &mut variables, &mut self.symmetry);
        // An image of the debug solution lives on elsewhere.
        self.holds_known &= is_kept
            && self
                .shared
                .known
                .as_ref()
                .is_some_and(|known| known.has_variables_inside(&variables));
        if !is_kept {
            self.statistics.closed_by_symmetry += 1;
            return Err(End::Closed(f64::INFINITY));
        }
        for (origin, &bounds) in problem.origins.iter().zip(&variables) {
            if let [(column, scale)] = origin.terms[..] {
                let limits = (bounds - Interval::point(origin.constant)) / Interval::point(scale);
                let outcome = self.domain.tighten(column, limits);
                self.or_closed(outcome)?;
            }
        }
        Ok(())
    }

    /// Removes the points that the duals show to be worse than the cutoff: see
    /// [`reduced_cost_bounds`](crate::lp::Lp::reduced_cost_bounds).
    /// Returns whether the box has shrunk so that the LP's point lies outside it.
    pub(super) fn tighten_by_reduced_costs(&mut self) -> Result<bool, End> {
        if self.objective.is_some() && self.cutoff.limit.is_finite() {
            let mut limits = Vec::new();
            let cutoff = sub_up(self.cutoff.limit, self.context.problem.objective.constant);
            self.relaxation.lp.reduced_cost_bounds(cutoff, &mut limits);
            self.statistics.reduced_cost_bounds += limits.len() as u64;
            let outcome = limits
                .into_iter()
                .try_for_each(|(column, limits)| self.domain.tighten(column, limits));
            self.or_closed(outcome)?;
            self.check_known_in_box("reduced-cost tightening");
            self.propagate()?;
        }
        let is_outside = |(&value, bounds): (&f64, &Interval)| {
            (bounds.clamp(value) - value).abs() > 1e-6 * value.abs().max(1.0)
        };
        Ok(self.point.iter().zip(self.domain.bounds()).any(is_outside))
    }
}
