//! The primal-dual interior-point method with a filter line search of Wächter and Biegler,
//! Mathematical Programming 106 (2006). Section and equation numbers refer to that paper.

mod newton;
mod progress;
mod restore;
mod search;

use super::Limits;
use super::form::{Form, Values};
use super::problem::Problem;

use newton::{Direction, Newton};
use progress::STALL_LIMIT;
use search::Filter;

/// A smaller share of the Newton step hardly moves.
const SHORT_STEP: f64 = 1e-2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Converged,
    /// Restoration has reached its goal.
    Restored,
    /// At a local minimum of the violation.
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
    /// While restoring: the violation at which to stop.
    goal: Option<f64>,
    restorations: usize,
    /// Iterations in a row that have hardly moved.
    short_steps: usize,
    /// An earlier iteration, with its merit and infeasibility.
    milestone: (usize, f64, f64),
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
            milestone: (0, f64::INFINITY, f64::INFINITY),
            problem,
            limits,
            form,
            primal,
        }
    }

    pub fn raise_parameter(&mut self, least: f64) {
        self.barrier_parameter = self.barrier_parameter.max(least);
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
            if self.is_stagnant() && !self.reduce_barrier_parameter() {
                return End::Stalled;
            }
            self.problem.iterations += 1;
            let length = if self.find_direction() {
                self.search_line()
            } else {
                None
            };
            self.trace(length);
            self.short_steps = match length {
                Some(length) if length >= SHORT_STEP => 0,
                _ => self.short_steps + 1,
            };
            let is_jammed = self.short_steps >= STALL_LIMIT;
            if let Some(end) = (length.is_none() || is_jammed)
                .then(|| self.recover(length.is_some()))
                .flatten()
            {
                return end;
            }
        }
    }

    fn trace(&self, length: Option<f64>) {
        log::trace!(
            "{} {}: objective {:.9e}, violation {:.1e}, barrier {:.1e}, shift {:.1e}, step {:.1e}",
            if self.goal.is_some() {
                "restoration"
            } else {
                "iteration"
            },
            self.problem.iterations,
            self.values.objective,
            self.values.infeasibility,
            self.barrier_parameter,
            self.newton.shift,
            length.unwrap_or(0.0)
        );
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
}
