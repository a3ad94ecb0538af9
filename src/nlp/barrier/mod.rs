//! The primal-dual interior-point method with a filter line search of Wächter and Biegler,
//! Mathematical Programming 106 (2006). Section and equation numbers refer to that paper.

mod newton;
mod restore;
mod search;

use super::Limits;
use super::form::{Form, Values};
use super::problem::Problem;
use crate::numeric::sparse::largest;
use newton::{Direction, Newton};
use search::Filter;

/// A barrier problem is solved when its error is this multiple of the barrier parameter.
const CENTRALITY: f64 = 10.0;
const LEAST_BARRIER_PARAMETER: f64 = 1e-14;
/// A variable of this size suggests that the problem is unbounded.
const DIVERGED: f64 = 1e18;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Converged,
    /// Restoration has reached its goal.
    Restored,
    /// At a local minimum of the breach.
    Infeasible,
    Limit,
    Stalled,
}

pub struct Barrier<'a> {
    problem: &'a mut Problem,
    limits: &'a Limits,
    form: Form,
    pub primal: Vec<f64>,
    /// The Lagrangian is `objective + duals * residuals`.
    pub duals: Vec<f64>,
    /// One per side of the form.
    bound_duals: Vec<f64>,
    values: Values,
    /// Of the form's objective.
    gradient: Vec<f64>,
    barrier_parameter: f64,
    newton: Newton,
    direction: Direction,
    filter: Filter,
    /// While restoring: the breach at which to stop.
    goal: Option<f64>,
    restorations: usize,
    /// Iterations in a row that have hardly moved.
    short_steps: usize,
}

/// How far the iterate is from satisfying the optimality conditions.
struct Errors {
    dual: f64,
    primal: f64,
    /// The least and the largest product of a bound's distance and its dual.
    products: (f64, f64),
    gap: f64,
    /// The size of the terms in the dual equations.
    dual_scale: f64,
}

impl<'a> Barrier<'a> {
    pub fn new(problem: &'a mut Problem, limits: &'a Limits, form: Form, primal: Vec<f64>) -> Self {
        Self {
            duals: vec![0.0; problem.row_count()],
            bound_duals: vec![1.0; form.sides.len()],
            values: Values::default(),
            gradient: Vec::new(),
            barrier_parameter: limits.initial_barrier,
            newton: Newton::default(),
            direction: Direction::default(),
            filter: Filter::default(),
            goal: None,
            restorations: 0,
            short_steps: 0,
            problem,
            limits,
            form,
            primal,
        }
    }

    pub fn solve(&mut self) -> End {
        if !self.refresh() {
            return End::Stalled;
        }
        self.estimate_duals();
        self.iterate()
    }

    fn iterate(&mut self) -> End {
        self.filter = Filter::new(self.values.infeasibility);
        loop {
            let errors = self.errors();
            if let Some(end) = self.verdict(&errors) {
                return end;
            }
            self.lower_barrier_parameter(&errors);
            self.problem.iterations += 1;
            let length = if self.find_direction() {
                self.search_line()
            } else {
                None
            };
            log::trace!(
                "{} {}: objective {:.9e}, breach {:.1e}, dual error {:.1e}, barrier {:.1e}, shift {:.1e}, move {:.1e} step {:.1e}",
                if self.goal.is_some() {
                    "restore"
                } else {
                    "iterate"
                },
                self.problem.iterations,
                self.values.objective,
                errors.primal,
                errors.dual,
                self.barrier_parameter,
                self.newton.shift,
                largest(&self.direction.primal),
                length.unwrap_or(0.0),
            );
            self.short_steps = match length {
                Some(length) if length >= crate::nlp::tune("SHORT", 1e-2) => 0,
                _ => self.short_steps + 1,
            };
            let is_jammed = self.short_steps >= crate::nlp::tune("JAM", 8.0) as usize;
            if let Some(end) = (length.is_none() || is_jammed)
                .then(|| self.recover(length.is_some()))
                .flatten()
            {
                return end;
            }
        }
    }

    /// Evaluates and differentiates at the iterate.
    fn refresh(&mut self) -> bool {
        let is_defined = (self.form).evaluate(
            self.problem,
            &self.primal,
            self.barrier_parameter,
            &mut self.values,
        );
        self.differentiate();
        is_defined
    }

    fn differentiate(&mut self) {
        self.problem.differentiate(&self.primal);
        (self.form).gradient(
            self.problem,
            &self.primal,
            self.barrier_parameter,
            &mut self.gradient,
        );
    }

    fn errors(&mut self) -> Errors {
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

    /// The duality gap at which the form counts as solved. Restoration only has to tell whether
    /// the breach can vanish.
    fn allowed_gap(&self) -> f64 {
        match self.goal {
            Some(_) => 0.1 * self.values.objective.abs().max(1e-6),
            None => self.limits.tolerance * self.values.objective.abs().max(0.1 * self.form.weight),
        }
    }

    fn verdict(&self, errors: &Errors) -> Option<End> {
        let is_solved = match self.goal {
            Some(goal) if self.true_infeasibility() <= goal => return Some(End::Restored),
            Some(_) => {
                errors.dual
                    <= crate::nlp::tune("RDUAL", 1e-4)
                        * self.values.objective.min(errors.dual_scale.max(1.0))
                    && self.values.infeasibility <= 0.01 * self.true_infeasibility()
            }
            None => {
                let tolerance = self.limits.tolerance;
                let dual_scale = self
                    .form
                    .weight
                    .max(0.01 * errors.dual_scale)
                    .max(0.01 * largest(&self.gradient));
                let drift: f64 = (self.duals.iter().zip(&self.values.residuals))
                    .map(|(y, c)| y * c)
                    .sum();
                errors.dual <= 10.0 * tolerance * dual_scale
                    && drift.abs() <= 10.0 * self.allowed_gap()
                    && self.relative_breach() <= tolerance
            }
        };
        let is_closed =
            errors.gap <= self.allowed_gap() || errors.products.1 <= 2.0 * LEAST_BARRIER_PARAMETER;
        let limits = self.limits;
        if is_solved && is_closed {
            Some(End::Converged)
        } else if self.problem.iterations >= limits.iterations
            || self.problem.work() > limits.work
            || limits.deadline.is_expired()
        {
            Some(End::Limit)
        } else {
            (largest(&self.primal[..self.problem.variable_count()]) > DIVERGED
                || !errors.dual.is_finite())
            .then_some(End::Stalled)
        }
    }

    /// The largest residual, with large rows allowed more for their rounding.
    fn relative_breach(&self) -> f64 {
        let residuals = self.values.residuals.iter().enumerate();
        residuals.fold(0.0, |worst, (row, residual)| {
            let entries = crate::numeric::sparse::line(&self.problem.jacobian, row);
            let size: f64 = entries
                .map(|(j, entry)| (entry * self.primal[j]).abs())
                .sum();
            worst.max(residual.abs() / self.problem.row_scales[row].max(1e-4 * size))
        })
    }

    fn least_barrier_parameter(&self) -> f64 {
        (0.3 * self.allowed_gap() / self.form.sides.len().max(1) as f64)
            .max(LEAST_BARRIER_PARAMETER)
    }

    /// Equations 5 to 7.
    fn lower_barrier_parameter(&mut self, errors: &Errors) {
        let scale = (0.01 * errors.dual_scale).max(1.0);
        loop {
            let parameter = self.barrier_parameter;
            let spread = (errors.products.1 - parameter).max(parameter - errors.products.0);
            let error = (errors.dual.max(spread) / scale).max(errors.primal);
            let is_solved =
                error <= crate::nlp::tune("CENT", CENTRALITY) * parameter || error <= 1e-9;
            if !is_solved || !self.reduce_barrier_parameter() {
                break;
            }
        }
    }

    /// False if it is as small as is needed.
    fn reduce_barrier_parameter(&mut self) -> bool {
        let (old, least) = (self.barrier_parameter, self.least_barrier_parameter());
        if old <= 1.5 * least {
            return false;
        }
        self.barrier_parameter = (crate::nlp::tune("MUF", 0.2) * old)
            .min(old * old.sqrt())
            .max(least);
        self.filter.clear();
        if self.goal.is_some() {
            self.refresh();
        }
        true
    }
}
