//! When to lower the barrier parameter, and when to stop.

use super::{Barrier, End};
use crate::numeric::sparse::{dot, largest, line};

/// A barrier problem is solved when its error is this multiple of the barrier parameter.
const CENTRALITY: f64 = 10.0;
const MIN_BARRIER_PARAMETER: f64 = 1e-14;
/// A variable of this size suggests that the problem is unbounded.
const DIVERGED: f64 = 1e18;
/// Iterations without progress after which the method changes course.
pub const STALL_LIMIT: usize = 8;
/// Restoration's relative gap. It is tiny, since other tests usually end restoration first.
const RESTORATION_GAP: f64 = 1e-9;
/// The least penalty against which that gap is measured.
const MIN_PENALTY: f64 = 1e-6;
/// In a rough optimum, the gap and the residuals are at most this share of what they are errors in.
const ROUGH_SHARE: f64 = 1e-2;
/// The same for the dual residual, which tells a minimum from a slope.
const ROUGH_DUAL_SHARE: f64 = 1e-4;
/// Below this share of the penalty, the pull towards the anchor holds nothing back.
const WEAK_PULL: f64 = 1e-5;
/// A row's residual is measured against this share of its terms, if that exceeds its scale.
const LARGE_ROW_SHARE: f64 = 1e-4;
/// A barrier problem with a smaller error is solved whatever its parameter.
const SOLVED: f64 = 1e-9;
/// The share of the objective that counts as progress, in restoration and otherwise.
const RESTORATION_PROGRESS: f64 = 1e-3;
const PROGRESS: f64 = 1e-6;
/// Halving a violation above this counts as progress. One above the next never counts as stalled.
const SMALL_VIOLATION: f64 = 1e-6;
const LARGE_VIOLATION: f64 = 1e-2;

/// How far the iterate is from satisfying the optimality conditions.
pub struct Errors {
    dual: f64,
    primal: f64,
    /// The least and the largest product of a bound's distance and its dual.
    products: (f64, f64),
    gap: f64,
    /// The size of the terms in the dual equations.
    dual_scale: f64,
}

impl Barrier<'_> {
    pub(super) fn errors(&mut self) -> Errors {
        let residual = &mut self.newton.dual_residual;
        residual.clone_from(&self.gradient);
        self.form
            .add_row_gradients(self.problem, &self.duals, residual);
        let (mut least, mut most, mut gap) = (f64::INFINITY, 0f64, 0.0);
        for (side, dual) in self.form.sides.iter().zip(&self.bound_duals) {
            residual[side.variable] -= side.sign * (dual - side.damping * self.barrier_parameter);
            let product = dual * side.distance(&self.primal);
            (least, most, gap) = (least.min(product), most.max(product), gap + product);
        }
        let duals = self.duals.iter().chain(&self.bound_duals);
        let count = (self.duals.len() + self.bound_duals.len()).max(1);
        Errors {
            dual: largest(residual),
            primal: largest(&self.values.residuals),
            products: (least, most),
            gap,
            dual_scale: duals.map(|dual| dual.abs()).sum::<f64>() / count as f64,
        }
    }

    /// The duality gap at which the form counts as solved.
    fn allowed_gap(&self) -> f64 {
        let size = self.values.objective.abs();
        match self.goal {
            Some(_) => RESTORATION_GAP * size.max(MIN_PENALTY),
            None => self.limits.tolerance * size.max(0.1 * self.form.weight),
        }
    }

    pub(super) fn verdict(&self, errors: &Errors) -> Option<End> {
        let (problem, limits) = (&self.problem, self.limits);
        let is_converged = match self.goal {
            Some(goal) if self.true_infeasibility() <= goal => return Some(End::Restored),
            Some(_) => self.is_violation_least(errors),
            None => self.is_optimal(errors),
        };
        if is_converged {
            return Some(End::Converged);
        }
        if problem.iterations >= limits.iterations
            || problem.work() > limits.work
            || limits.deadline.is_expired()
        {
            return Some(End::Limit);
        }
        let size = largest(&self.primal[..problem.variable_count()]);
        (size > DIVERGED || !errors.dual.is_finite()).then_some(End::Stalled)
    }

    fn is_optimal(&self, errors: &Errors) -> bool {
        let (tolerance, gap) = (self.limits.tolerance, self.allowed_gap());
        let term_size = errors.dual_scale.max(largest(&self.gradient));
        // What the objective would change by if the residuals were removed.
        let drift = dot(&self.duals, &self.values.residuals);
        (errors.gap <= gap || errors.products.1 <= 2.0 * MIN_BARRIER_PARAMETER)
            && errors.dual
                <= 10.0
                    * tolerance.min(self.limits.dual_tolerance)
                    * self.form.weight.max(0.01 * term_size)
            && drift.abs() <= 10.0 * gap
            && self.relative_violation() <= tolerance
    }

    /// Restoration only has to tell whether the violation can vanish, so a rough optimum will do,
    /// once the pull towards the anchor is too weak to be what holds the point back.
    fn is_violation_least(&self, errors: &Errors) -> bool {
        let penalty = self.values.objective;
        errors.gap <= ROUGH_SHARE * penalty
            && errors.dual <= ROUGH_DUAL_SHARE * penalty.min(errors.dual_scale.max(1.0))
            && self.barrier_parameter.sqrt() <= WEAK_PULL * penalty.max(1.0)
            && self.values.infeasibility <= ROUGH_SHARE * self.true_infeasibility()
    }

    /// The largest residual, with large rows allowed more for their rounding.
    pub(super) fn relative_violation(&self) -> f64 {
        let residuals = self.values.residuals.iter().enumerate();
        residuals.fold(0.0, |worst, (row, residual)| {
            let entries = line(&self.problem.jacobian, row);
            let size: f64 = entries
                .map(|(column, entry)| (entry * self.primal[column]).abs())
                .sum();
            worst.max(residual.abs() / self.problem.row_scales[row].max(LARGE_ROW_SHARE * size))
        })
    }

    fn least_barrier_parameter(&self) -> f64 {
        (0.3 * self.allowed_gap() / self.form.sides.len().max(1) as f64).max(MIN_BARRIER_PARAMETER)
    }

    /// Equations 5 to 7.
    pub(super) fn lower_barrier_parameter(&mut self, errors: &Errors) {
        let scale = (0.01 * errors.dual_scale).max(1.0);
        loop {
            let parameter = self.barrier_parameter;
            let spread = (errors.products.1 - parameter).max(parameter - errors.products.0);
            let error = (errors.dual.max(spread) / scale).max(errors.primal);
            let is_solved = error <= CENTRALITY * parameter || error <= SOLVED;
            if !is_solved || !self.reduce_barrier_parameter() {
                break;
            }
        }
    }

    /// Whether many iterations have brought no progress, as happens at a kink or a cusp.
    pub(super) fn is_stagnant(&mut self) -> bool {
        let (iteration, old_merit, old_violation) = self.milestone;
        let (merit, violation) = (
            self.values.merit(self.barrier_parameter),
            self.values.infeasibility,
        );
        let share = if self.goal.is_some() {
            RESTORATION_PROGRESS
        } else {
            PROGRESS
        };
        let notable = self
            .barrier_parameter
            .max(share * self.values.objective.abs());
        let is_restoring_rows = violation > SMALL_VIOLATION
            && (violation < 0.5 * old_violation || violation > LARGE_VIOLATION);
        if (merit - old_merit).abs() > notable || is_restoring_rows && self.goal.is_none() {
            self.milestone = (self.problem.iterations, merit, violation);
            return false;
        }
        self.problem.iterations >= iteration + STALL_LIMIT
    }

    /// False if it is as small as is needed.
    pub(super) fn reduce_barrier_parameter(&mut self) -> bool {
        let (old, least) = (self.barrier_parameter, self.least_barrier_parameter());
        if old <= 1.5 * least {
            return false;
        }
        self.barrier_parameter = (0.2 * old).min(old * old.sqrt()).max(least);
        self.filter.clear();
        if self.goal.is_some() {
            self.refresh();
        }
        true
    }
}
