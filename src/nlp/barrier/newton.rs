//! Newton directions, with the extras and the bound duals eliminated.

use super::Barrier;
use crate::numeric::sparse::largest;

const FIRST_SHIFT: f64 = 1e-4;
const LARGEST_SHIFT: f64 = 1e20;
/// Larger estimates of the starting duals do more harm than good.
const LARGEST_ESTIMATE: f64 = 1e3;
/// A smaller shift is lost in the rounding of the diagonal.
const MIN_SHIFT: f64 = 1e-14;
/// Keeps the inverse of a curvature that is zero finite.
const MIN_CURVATURE: f64 = 1e-30;

#[derive(Clone, Default)]
pub struct Direction {
    pub primal: Vec<f64>,
    pub duals: Vec<f64>,
}

#[derive(Default)]
pub struct Newton {
    /// The multiple of the identity that was added to the Hessian.
    pub shift: f64,
    /// The last shift that was not zero.
    last_shift: f64,
    /// The least shift. It grows while steps are far too long, like a trust region that shrinks.
    pub damping: f64,
    /// What the barrier adds to the diagonal of the Hessian.
    curvature: Vec<f64>,
    pub barrier_gradient: Vec<f64>,
    pub dual_residual: Vec<f64>,
    right_side: Vec<f64>,
    solution: Vec<f64>,
}

impl Barrier<'_> {
    /// The least-squares duals (equation 36).
    pub(super) fn estimate_duals(&mut self) {
        self.duals.fill(0.0);
        self.newton.curvature.clear();
        self.newton.curvature.resize(self.primal.len(), 1.0);
        self.problem.set_hessian(0.0, &[]);
        if self.duals.is_empty() || !self.factorize(0.0) {
            return;
        }
        self.newton.dual_residual.clone_from(&self.gradient);
        for (side, dual) in self.form.sides.iter().zip(&self.bound_duals) {
            self.newton.dual_residual[side.variable] -= side.sign * dual;
        }
        let mut direction = Direction::default();
        self.solve_for(&vec![0.0; self.duals.len()], &mut direction);
        if largest(&direction.duals) <= LARGEST_ESTIMATE {
            self.duals = direction.duals;
        }
    }

    /// False if no shift makes the Hessian convex on the tangent space.
    pub(super) fn find_direction(&mut self) -> bool {
        let (newton, parameter) = (&mut self.newton, self.barrier_parameter);
        newton.curvature.clear();
        newton.curvature.resize(self.primal.len(), 0.0);
        for (curvature, (_, pull)) in newton.curvature.iter_mut().zip(&self.form.anchor) {
            *curvature = parameter.sqrt() * pull;
        }
        newton.barrier_gradient.clone_from(&self.gradient);
        for (side, dual) in self.form.sides.iter().zip(&self.bound_duals) {
            let nearness = side.distance(&self.primal).recip();
            newton.curvature[side.variable] += dual * nearness;
            newton.barrier_gradient[side.variable] +=
                side.sign * parameter * (side.damping - nearness);
        }
        newton.dual_residual.clone_from(&newton.barrier_gradient);
        (self.form).add_row_gradients(self.problem, &self.duals, &mut newton.dual_residual);
        self.problem.set_hessian(self.form.weight, &self.duals);
        if !self.correct_inertia() {
            return false;
        }
        let residuals = std::mem::take(&mut self.values.residuals);
        let mut direction = std::mem::take(&mut self.direction);
        self.solve_for(&residuals, &mut direction);
        (self.values.residuals, self.direction) = (residuals, direction);
        self.direction.primal.iter().sum::<f64>().is_finite()
    }

    /// Algorithm IC.
    fn correct_inertia(&mut self) -> bool {
        let Newton {
            damping,
            last_shift,
            ..
        } = self.newton;
        if self.factorize(damping) {
            return true;
        }
        let (first, growth) = match last_shift {
            0.0 => (FIRST_SHIFT, 100.0),
            _ => ((last_shift / 3.0).max(MIN_SHIFT), 8.0),
        };
        let mut shift = first.max(8.0 * damping);
        while !self.factorize(shift) {
            shift *= growth;
            if shift > LARGEST_SHIFT || self.limits.deadline.is_expired() {
                return false;
            }
        }
        self.newton.last_shift = shift;
        true
    }

    fn factorize(&mut self, shift: f64) -> bool {
        self.newton.shift = shift;
        let count = self.problem.variable_count();
        let (own, rows) = self.problem.kkt.diagonal.split_at_mut(count);
        let curvature = &self.newton.curvature;
        for ((entry, curvature), stiffness) in
            own.iter_mut().zip(curvature).zip(&self.problem.stiffness)
        {
            *entry = curvature + shift * stiffness;
        }
        rows.fill(0.0);
        for (extra, &curvature) in self.form.extras.iter().zip(&curvature[count..]) {
            rows[extra.row] -= compliance(curvature);
        }
        self.problem.factorize()
    }

    /// The direction that cancels `residuals` and the dual residual, to first order.
    pub(super) fn solve_for(&mut self, residuals: &[f64], direction: &mut Direction) {
        let count = self.problem.variable_count();
        let Newton {
            right_side,
            solution,
            curvature,
            dual_residual,
            ..
        } = &mut self.newton;
        let extras = || {
            self.form
                .extras
                .iter()
                .zip(&curvature[count..])
                .zip(&dual_residual[count..])
        };
        right_side.clear();
        right_side.extend(
            dual_residual[..count]
                .iter()
                .chain(residuals)
                .map(|value| -value),
        );
        for ((extra, &curvature), residual) in extras() {
            right_side[count + extra.row] += extra.coefficient * residual * compliance(curvature);
        }
        solution.resize(right_side.len(), 0.0);
        self.problem.solve(right_side, solution);
        let (own, duals) = solution.split_at(count);
        duals.clone_into(&mut direction.duals);
        own.clone_into(&mut direction.primal);
        direction
            .primal
            .extend(extras().map(|((extra, &curvature), residual)| {
                -(residual + extra.coefficient * duals[extra.row]) * compliance(curvature)
            }));
    }
}

/// The slack of a free row has no curvature.
fn compliance(curvature: f64) -> f64 {
    curvature.max(MIN_CURVATURE).recip()
}
