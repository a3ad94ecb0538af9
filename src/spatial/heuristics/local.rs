//! Local solves on the user's model: from the user's start, from a node, and from random points.

use rand::Rng;
use rand::rngs::SmallRng;

use super::{Heuristics, View};
use crate::nlp::{Limits, LocalSolution, LocalStatus};
use crate::numeric::Interval;

/// Units of the local solver's work that take as long as one of the tree's.
const WORK_RATIO: u64 = 4;
/// One local solve may take this much of its own work, or as long as the tree has taken so far.
const SOLVE_WORK: u64 = 400_000_000;
const ITERATIONS: usize = 150;
const TOLERANCE: f64 = 1e-8;
/// Initial barrier parameters: to let the point travel, and to keep it in its valley.
pub const FAR: f64 = 1e-1;
pub const NEAR: f64 = 1e-3;

impl Heuristics<'_> {
    /// Solves over the user's variables, and offers the result.
    pub(super) fn solve_to(
        &mut self,
        tolerance: f64,
        bounds: &[Interval],
        start: &[f64],
        initial_barrier: f64,
    ) -> LocalSolution {
        let limits = Limits {
            iterations: ITERATIONS,
            work: SOLVE_WORK.max(WORK_RATIO * self.schedule.tree_work()),
            tolerance,
            initial_barrier,
            deadline: self.context.search.deadline().clone(),
        };
        let solution = self.solver.solve(bounds, start, &limits);
        self.work += solution.work / WORK_RATIO;
        log::trace!(
            "local solve: {:?} after {} iterations",
            solution.status,
            solution.iterations
        );
        if solution.status != LocalStatus::Infeasible {
            self.offer(&solution.point);
        }
        solution
    }

    /// The user's bounds within a box of the columns.
    pub(super) fn user_bounds(&self, columns: &[Interval]) -> Vec<Interval> {
        let implied = self.context.problem.user_bounds(columns).into_iter();
        let within = implied
            .zip(&self.context.model.variables)
            .map(|(implied, variable)| {
                Interval::new(
                    variable.bounds.clamp(implied.lower),
                    variable.bounds.clamp(implied.upper),
                )
            });
        within.collect()
    }

    /// Solves within a box of the columns, with the user's integers fixed at their start.
    fn solve_with_integers_fixed(
        &mut self,
        columns: &[Interval],
        start: &[f64],
        barrier: f64,
    ) -> bool {
        let mut bounds = self.user_bounds(columns);
        for ((bounds, variable), x) in bounds
            .iter_mut()
            .zip(&self.context.model.variables)
            .zip(start)
        {
            if variable.is_integer {
                *bounds = Interval::point(bounds.clamp(*x).round() + 0.0);
            }
        }
        let finds = self.finds;
        let is_settled = |bounds: &Interval| bounds.width() <= 1e-11 * bounds.magnitude().min(1e6);
        if bounds.iter().all(is_settled) {
            self.offer(
                &bounds
                    .iter()
                    .map(|bounds| bounds.midpoint())
                    .collect::<Vec<_>>(),
            );
        } else {
            self.solve_to(TOLERANCE, &bounds, start, barrier);
        }
        self.finds > finds
    }

    /// The sub-NLP for the integers that `self.domain` has fixed, from a point over the columns.
    /// It is skipped where propagation shows that it cannot beat the incumbent.
    pub(super) fn complete(&mut self, point: &[f64], barrier: f64) -> bool {
        let bounds = self.domain.bounds().to_vec();
        let point: Vec<f64> = bounds
            .iter()
            .zip(point)
            .map(|(bounds, &x)| bounds.clamp(x))
            .collect();
        self.tried.insert(self.assignment(&point));
        let mark = self.domain.mark();
        self.domain.limit_objective(self.context.cutoff().limit);
        let is_promising = self.domain.propagate().is_ok();
        self.domain.limit_objective(f64::INFINITY);
        self.domain.undo(mark);
        is_promising
            && self.solve_with_integers_fixed(&bounds, &self.context.user_point(&point), barrier)
    }

    /// The sub-NLP for a point over the columns that is integral already.
    pub(super) fn complete_integral(&mut self, point: &[f64], barrier: f64) -> bool {
        let mut integers = self.integers.iter();
        let is_fixed = integers.all(|&column| {
            self.domain
                .impose(column, Interval::point(point[column].round()))
                .is_ok()
        });
        let is_found = if is_fixed && self.domain.propagate().is_ok() {
            self.complete(point, barrier)
        } else {
            self.tried.insert(self.assignment(point));
            false
        };
        self.domain.undo(0);
        is_found
    }

    pub(super) fn try_user_start(&mut self) {
        let variables = &self.context.model.variables;
        let start: Vec<f64> = variables
            .iter()
            .map(|variable| variable.bounds.clamp(variable.start.unwrap_or(0.0)))
            .collect();
        self.offer(&start);
        let is_integral = variables
            .iter()
            .all(|variable| !variable.is_integer || variable.start.is_some_and(|x| x == x.round()));
        if is_integral {
            // The problem's own box may exclude the start, by the way in which symmetry was broken.
            let mut bounds = self.context.model.bounds();
            for ((bounds, variable), &x) in bounds.iter_mut().zip(variables).zip(&start) {
                if variable.is_integer {
                    *bounds = Interval::point(x);
                }
            }
            self.solve_to(TOLERANCE, &bounds, &start, NEAR);
        } else {
            self.dive_nonlinear(&self.context.problem.lifted_point(&start));
        }
    }

    /// From an integral LP point. Every other repeat stays within the node, which keeps the solve
    /// from sliding into a valley that is known.
    pub(super) fn solve_from_node(&mut self, view: &View) {
        let is_repeat = self.tried.contains(&self.assignment(view.point));
        if is_repeat && self.schedule.turn() % 2 == 1 {
            let start = self.context.user_point(view.point);
            if self.solve_with_integers_fixed(view.domain.bounds(), &start, NEAR) {
                let found = self.lifted_incumbent().unwrap_or_default();
                self.complete_integral(&found, 1e-2 * NEAR);
            }
        } else {
            self.complete_integral(view.point, if is_repeat { NEAR } else { FAR });
        }
    }

    /// Draws the continuous columns anew: all of them, or some of the incumbent's.
    pub(super) fn multistart(&mut self) {
        let incumbent = self.lifted_incumbent();
        let turn = self.schedule.turn();
        // A part that is drawn anew should hold a few variables even in a tiny model.
        let part = (3.0 / self.context.model.variables.len() as f64).clamp(0.3, 1.0);
        let share = if incumbent.is_some() && turn % 2 == 1 {
            part
        } else {
            1.0
        };
        let columns = &self.context.problem.columns;
        let mut point = incumbent.unwrap_or_else(|| vec![0.0; columns.len()]);
        for (x, column) in point.iter_mut().zip(columns) {
            if !column.is_integral() && self.random.random_bool(share) {
                *x = draw(&mut self.random, column.bounds);
            }
        }
        self.complete_integral(&point, if turn.is_multiple_of(3) { FAR } else { NEAR });
    }
}

/// Uniform, but a wide interval is first cut down to a random order of magnitude.
pub fn draw(random: &mut SmallRng, bounds: Interval) -> f64 {
    let centre = bounds.clamp(0.0);
    let mut window = bounds;
    if bounds.width() > 1e3 {
        let reach = 10f64.powf(random.random_range(0.0..bounds.width().log10().min(5.0)));
        window = bounds.intersect(Interval::new(centre - reach, centre + reach));
    }
    window.clamp(window.lower + random.random::<f64>() * window.width())
}
