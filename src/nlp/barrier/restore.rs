//! What to do when the line search makes no progress: chiefly, minimise the violation (section 3.3).

use super::{Barrier, End};
use crate::nlp::FEASIBLE;
use crate::nlp::form::PENALTY;
use crate::numeric::sparse::largest;

const MAX_RESTORATIONS: usize = 6;
/// Restoration ends when the violation has fallen to this share.
const GOAL: f64 = 0.1;
/// The least damping after a restoration that did not move, so that the next step differs.
const MIN_DAMPING: f64 = 1e-4;

impl Barrier<'_> {
    /// Returns the end, if there is no way on.
    pub(super) fn recover(&mut self, has_moved: bool) -> Option<End> {
        if self.goal.is_none() && self.relative_violation() > 0.1 * FEASIBLE {
            self.short_steps = 0;
            return self.restore();
        }
        self.filter.clear();
        if !has_moved {
            self.newton.damping = (100.0 * self.newton.shift).max(MIN_DAMPING);
        }
        let is_hopeless = self.short_steps >= if has_moved { 20 } else { 3 };
        if is_hopeless {
            self.short_steps = 0;
            self.newton.damping = 0.0;
        }
        (is_hopeless && !self.reduce_barrier_parameter()).then_some(End::Stalled)
    }

    fn restore(&mut self) -> Option<End> {
        self.restorations += 1;
        if self.restorations > MAX_RESTORATIONS {
            return Some(End::Stalled);
        }
        let parameter = self.barrier_parameter.max(largest(&self.values.residuals));
        let (form, start) = self
            .form
            .elastic(&self.primal, &self.values.residuals, parameter);
        let mut inner = Barrier::new(self.problem, self.limits, form, start);
        inner.barrier_parameter = parameter;
        inner.goal = Some(GOAL * self.values.infeasibility);
        inner.center_bound_duals();
        let end = if inner.refresh() {
            inner.iterate()
        } else {
            End::Stalled
        };
        let count = self.primal.len();
        self.primal.copy_from_slice(&inner.primal[..count]);
        self.refresh();
        match end {
            End::Limit => return Some(End::Limit),
            End::Restored => {}
            _ if self.relative_violation() > FEASIBLE => return Some(End::Infeasible),
            _ => {}
        }
        self.filter.clear();
        self.newton.damping = 0.0;
        self.center_bound_duals();
        self.estimate_duals();
        None
    }

    fn center_bound_duals(&mut self) {
        for (side, dual) in self.form.sides.iter().zip(&mut self.bound_duals) {
            *dual = (self.barrier_parameter / side.distance(&self.primal)).min(PENALTY);
        }
    }

    /// While restoring: the sum of the residuals without the elastic variables.
    pub(super) fn true_infeasibility(&self) -> f64 {
        let residuals = &self.values.residuals;
        let elastic = self.primal[self.primal.len() - 2 * residuals.len()..].chunks_exact(2);
        (residuals.iter().zip(elastic))
            .map(|(residual, pair)| (residual + pair[0] - pair[1]).abs())
            .sum()
    }
}
