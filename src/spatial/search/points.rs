//! The feasible points that a node yields, and the cutoff that follows from them.

use super::End;
use super::worker::Worker;
use crate::spatial::context::Context;
use crate::spatial::heuristics;

/// A point from the LP is offered at once if it is this feasible.
pub(super) const CLEAN: f64 = 1e-8;

impl Worker<'_> {
    /// Tries the LP's point, then the heuristics that are due.
    pub(super) fn find_points(&mut self) -> Result<(), End> {
        self.offer_point(CLEAN)?;
        if self.context.options.heuristics {
            self.heuristics.run(&heuristics::View {
                relaxation: &self.relaxation,
                domain: &self.domain,
                point: &self.point,
                objective: self.objective,
                depth: self.depth,
                tree_work: self.relaxation.lp.work() + self.domain.work,
            });
        }
        self.follow_incumbent()
    }

    /// Offers the LP's point if it is integral and violates no row by more than `tolerance`.
    pub(super) fn offer_point(&mut self, tolerance: f64) -> Result<(), End> {
        let Context {
            problem, search, ..
        } = self.context;
        if tolerance.is_finite()
            && self
                .brancher
                .has_fraction(&self.point, self.domain.bounds())
        {
            return Ok(());
        }
        let (point, violation) = self.brancher.exact_point(&self.point, self.domain.bounds());
        let is_better = problem.objective.value(point) < search.best_objective();
        if !tolerance.is_finite() || (violation <= tolerance && is_better) {
            search.offer(&self.context.user_point(point), "relaxation");
        }
        self.follow_incumbent()
    }

    /// Takes up a new cutoff.
    pub(super) fn follow_incumbent(&mut self) -> Result<(), End> {
        let cutoff = self.context.cutoff();
        if cutoff == self.cutoff {
            return Ok(());
        }
        if self.bound >= cutoff.limit {
            // Nothing more is removed, so the node keeps its own bound if that is the better one.
            return Err(End::Closed(self.bound.max(cutoff.floor)));
        }
        self.cutoff = cutoff;
        self.domain.limit_objective(cutoff.limit);
        self.propagate()
    }

    /// With all variables fixed, the model's own check decides the node.
    pub(super) fn close_if_single_point(&self) -> Result<(), End> {
        let Context {
            problem, search, ..
        } = self.context;
        let variables = problem.user_bounds(self.domain.bounds());
        if !variables.iter().all(|bounds| bounds.is_point()) {
            return Ok(());
        }
        let point: Vec<f64> = variables.iter().map(|bounds| bounds.lower).collect();
        search.offer(&point, "fixed box");
        Err(self.closed(search.check(&point).unwrap_or(f64::INFINITY)))
    }
}
