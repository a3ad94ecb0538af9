//! The local solver: a sparse interior-point method for the continuous part of a model.

mod barrier;
mod extend;
mod form;
mod kkt;
mod polish;
mod problem;
mod reduce;
mod substitute;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::model::Model;
use crate::numeric::{Deadline, Interval};
use barrier::{Barrier, End};
use extend::Extension;
use form::{Form, push_inside};
use problem::Problem;
use reduce::Reduction;
use substitute::Carrier;
pub use substitute::Carriers;

/// The violation up to which a point is reported as feasible.
const FEASIBLE: f64 = 1e-6;
/// A point with a larger violation is not worth projecting onto the rows.
const NEARLY_FEASIBLE: f64 = 1e-2;
/// A start is moved inside its bounds by at most this share, so that it stays in its valley.
const MAX_PUSH: f64 = 1e-2;

#[derive(Clone, Debug)]
pub struct Limits {
    pub iterations: usize,
    /// In the units of [`LocalSolution::work`].
    pub work: u64,
    /// The relative accuracy of the objective.
    pub tolerance: f64,
    /// The default lets the point travel far. About 1e-4 keeps it in the valley of the start.
    pub initial_barrier: f64,
    /// A convex problem has no valley to stay in, so its rows may start far from their limits.
    pub is_convex: bool,
    pub deadline: Deadline,
}

impl Limits {
    pub fn new(deadline: Deadline) -> Self {
        Self {
            iterations: 300,
            work: u64::MAX,
            tolerance: 1e-8,
            initial_barrier: 0.1,
            is_convex: false,
            deadline,
        }
    }

    fn push(&self) -> f64 {
        (0.1 * self.initial_barrier).min(MAX_PUSH)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalStatus {
    /// Feasible, and the first-order conditions hold.
    Optimal,
    /// Feasible, but the method stopped early.
    Feasible,
    /// No feasible point is near. This proves nothing about the rest of the box.
    Infeasible,
    /// Out of iterations, work or time before the point became feasible.
    Limit,
    Failed,
}

#[derive(Clone, Debug)]
pub struct LocalSolution {
    pub status: LocalStatus,
    /// Within the bounds, whatever the status.
    pub point: Vec<f64>,
    /// The point to which `duals` belong: the method's last, before its projection onto the rows.
    /// Near the tip of a cone, even so small a move changes the gradients.
    pub last_iterate: Vec<f64>,
    /// The change of the user's objective per unit increase of each row's limit. Estimates if the
    /// status is `Feasible`, and zero unless it is that or `Optimal`.
    pub duals: Vec<f64>,
    pub iterations: usize,
    /// Roughly the number of arithmetic operations; the same on every run.
    pub work: u64,
}

/// Finds local optima of one model.
///
/// It ignores integrality and logical rows, so callers fix integers by their bounds and check the
/// point. Ordered sets and complementarity hold in the way that the starting point suggests.
#[derive(Clone)]
pub struct LocalSolver<'a> {
    model: &'a Model,
    /// Found at the first solve.
    preparation: Option<Arc<Preparation>>,
}

struct Preparation {
    extension: Option<Extension>,
    /// Of the extended model.
    carriers: Vec<Carrier>,
}

impl Preparation {
    fn new(model: &Model) -> Self {
        let extension = Extension::new(model);
        Self {
            carriers: Carrier::find_all(extension.as_ref().map_or(model, |it| &it.model)),
            extension,
        }
    }
}

impl<'a> LocalSolver<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            preparation: None,
        }
    }

    pub fn solve(&mut self, bounds: &[Interval], start: &[f64], limits: &Limits) -> LocalSolution {
        let model = self.model;
        let preparation =
            (self.preparation).get_or_insert_with(|| Arc::new(Preparation::new(model)));
        let Preparation {
            extension,
            carriers,
        } = &**preparation;
        let Some(extension) = extension else {
            return Attempt { model, carriers }.solve(bounds, start, limits);
        };
        let (mut bounds, mut start) = (bounds.to_vec(), within(bounds, start));
        // The sums must start at their values where the method starts.
        for (x, &bounds) in start.iter_mut().zip(&bounds) {
            *x = push_inside(*x, bounds, limits.push());
        }
        extension.extend(model, &mut bounds, &mut start);
        let attempt = Attempt {
            model: &extension.model,
            carriers,
        };
        let mut solution = attempt.solve(&bounds, &start, limits);
        solution.point.truncate(model.variables.len());
        solution.last_iterate.truncate(model.variables.len());
        solution.duals.truncate(model.constraints.len());
        solution
    }
}

fn within(bounds: &[Interval], point: &[f64]) -> Vec<f64> {
    let inside =
        |(bounds, &x): (&Interval, &f64)| bounds.clamp(if x.is_finite() { x } else { 0.0 });
    bounds.iter().zip(point).map(inside).collect()
}

/// One solve of the model, or of its extension.
struct Attempt<'a> {
    model: &'a Model,
    carriers: &'a [Carrier],
}

impl Attempt<'_> {
    fn solve(&self, bounds: &[Interval], start: &[f64], limits: &Limits) -> LocalSolution {
        let mut solution = LocalSolution {
            status: LocalStatus::Infeasible,
            point: within(bounds, start),
            last_iterate: Vec::new(),
            duals: vec![0.0; self.model.constraints.len()],
            iterations: 0,
            work: 0,
        };
        if bounds.iter().all(|bounds| !bounds.is_empty()) {
            let outcome = self.improve(bounds, limits, &mut solution);
            solution.status = outcome.unwrap_or_else(|status| status);
        }
        solution
    }

    fn improve(
        &self,
        bounds: &[Interval],
        limits: &Limits,
        solution: &mut LocalSolution,
    ) -> Result<LocalStatus, LocalStatus> {
        let mut reduction = Reduction::new(self.model, bounds, &solution.point);
        reduction.substitute(self.carriers);
        let tape = reduction.reduce(self.model, &limits.deadline, &mut solution.work)?;
        let variables = tape.variables().to_vec();
        let bounds: Vec<Interval> = variables
            .iter()
            .map(|&variable| reduction.bounds[variable])
            .collect();
        let start =
            |(&variable, bounds): (&usize, &Interval)| bounds.clamp(solution.point[variable]);
        let mut x: Vec<f64> = variables.iter().zip(&bounds).map(start).collect();
        let ranges = reduction.rows.iter().map(|row| row.range).collect();
        let problem = Problem::new(tape, bounds, ranges, limits);
        // The first factorisation comes before the method first looks at the clock.
        if limits.deadline.is_expired() {
            return Err(LocalStatus::Limit);
        }
        let mut problem = problem.ok_or(LocalStatus::Limit)?;
        let (end, duals) = minimize(&mut problem, &mut x, limits);
        let mut restored = |x: &[f64]| {
            (variables.iter().zip(x))
                .for_each(|(&variable, &value)| solution.point[variable] = value);
            reduction.restore(self.model, &mut solution.point);
            solution.point.clone()
        };
        let last_iterate = restored(&x);
        let is_near = problem.evaluate(&x)
            && (end == End::Converged || problem.violation() < NEARLY_FEASIBLE);
        let violation = if is_near {
            polish::polish(&mut problem, &mut x, &limits.deadline)
        } else {
            f64::INFINITY
        };
        restored(&x);
        solution.last_iterate = last_iterate;
        solution.iterations = problem.iterations;
        solution.work += problem.work();
        let status = match end {
            End::Converged if violation.is_finite() => LocalStatus::Optimal,
            _ if violation <= FEASIBLE => LocalStatus::Feasible,
            End::Infeasible => return Ok(LocalStatus::Infeasible),
            End::Limit => return Ok(LocalStatus::Limit),
            _ => return Ok(LocalStatus::Failed),
        };
        if duals.len() == reduction.rows.len() {
            let sign = self.model.sense().sign();
            let signed = |dual: f64| {
                if dual.is_finite() {
                    sign * dual + 0.0
                } else {
                    0.0
                }
            };
            let duals = reduction.recover_duals(self.model, &solution.last_iterate, &duals);
            solution.duals = duals.into_iter().map(signed).collect();
        }
        Ok(status)
    }
}

/// Moves `x` to a local minimum, and returns the duals of the rows in the user's units.
fn minimize(problem: &mut Problem, x: &mut [f64], limits: &Limits) -> (End, Vec<f64>) {
    let push = limits.push();
    if x.is_empty() && problem.row_count() == 0 {
        return (End::Converged, Vec::new());
    }
    if !find_defined_start(problem, x, push) {
        return (End::Stalled, Vec::new());
    }
    let weight = problem.scale(x);
    let (form, mut primal) = Form::new(problem, weight, x, push);
    let depth = if limits.is_convex {
        form.deepen_slacks(problem, &mut primal)
    } else {
        0.0
    };
    let mut barrier = Barrier::new(problem, limits, form, primal);
    barrier.raise_parameter(limits.initial_barrier * depth);
    let end = barrier.solve();
    x.copy_from_slice(&barrier.primal[..x.len()]);
    let duals = barrier.duals;
    let unscaled = duals
        .iter()
        .zip(&problem.row_scales)
        .map(|(dual, scale)| -dual * scale / weight);
    (end, unscaled.collect())
}

/// Moves `x` strictly inside its bounds, and on to other points until all functions are defined.
fn find_defined_start(problem: &mut Problem, x: &mut [f64], push: f64) -> bool {
    const ATTEMPTS: usize = 12;
    let start = x.to_vec();
    (0..ATTEMPTS).any(|attempt| {
        for (index, (x, &bounds)) in x.iter_mut().zip(&problem.bounds).enumerate() {
            // Multiples of the golden ratio give every variable a different share.
            let share = (0.618_033_988_749_895 * ((1 + index) * attempt) as f64).fract();
            let centre = bounds.clamp(0.0);
            let wanted = match attempt {
                0 => start[index],
                1 | 2 => start[index] + 0.1 * share,
                3..8 if bounds.width() < 1e3 => bounds.lower + share * bounds.width(),
                _ if centre == bounds.upper => centre - share,
                _ => centre + share * (attempt as f64 - 2.0),
            };
            *x = push_inside(wanted, bounds, push);
        }
        problem.evaluate(x)
    })
}
