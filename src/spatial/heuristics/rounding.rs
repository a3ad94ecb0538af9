//! Heuristics that fix integers one at a time and propagate after each.

use rand::Rng;
use rand::seq::SliceRandom;

use super::local::{FAR, NEAR, draw};
use super::{Heuristics, fractionality};
use crate::nlp::LocalStatus;
use crate::numeric::Interval;

/// A nonlinear dive fixes every integer that is this near to a value.
const SETTLED: f64 = 1e-4;
/// And at least this share of the others, so that it takes few solves.
const STRIDE: f64 = 0.25;
/// The tolerance of the solves that only guide a dive.
const ROUGH: f64 = 1e-6;

impl Heuristics<'_> {
    /// Fixes a column near `wanted`, or else at the next value. False if neither survives.
    fn fix(&mut self, column: usize, wanted: f64) -> bool {
        let bounds = self.domain.bounds()[column];
        let first = bounds.clamp(if wanted.is_finite() {
            wanted.round()
        } else {
            0.0
        });
        let is_up = first == bounds.lower || (wanted > first && first < bounds.upper);
        bounds.is_point()
            || self.restrict(column, Interval::point(first))
            || self.restrict(
                column,
                Interval::point(first + if is_up { 1.0 } else { -1.0 }),
            )
    }

    /// Undoes the restriction if propagation refutes it.
    fn restrict(&mut self, column: usize, limits: Interval) -> bool {
        let mark = self.domain.mark();
        let is_kept = self.domain.impose(column, limits).is_ok() && self.domain.propagate().is_ok();
        if !is_kept {
            self.domain.undo(mark);
        }
        is_kept
    }

    /// The open integers, those that `point` is surest of first. Of two equally sure ones the
    /// larger goes first, since switching a thing on tells propagation more than switching it off.
    fn by_confidence(&mut self, point: &[f64]) -> Vec<usize> {
        let mut order = self.integers.clone();
        order.retain(|&column| !self.domain.bounds()[column].is_point());
        order.shuffle(&mut self.random);
        let doubt = |column: usize| {
            let is_off = point[column].round() <= self.domain.bounds()[column].lower;
            let fraction = fractionality(point[column]);
            if is_off && fraction > SETTLED {
                1.0 - fraction
            } else {
                fraction
            }
        };
        order.sort_by(|&a, &b| doubt(a).total_cmp(&doubt(b)));
        order
    }

    /// Fixes the columns in `order` near `point`, in `self.domain`.
    fn fix_all(&mut self, order: &[usize], point: &[f64]) -> bool {
        let deadline = self.context.search.deadline();
        order.chunks(8).all(|columns| {
            !deadline.is_expired()
                && columns
                    .iter()
                    .all(|&column| self.fix(column, point[column]))
        })
    }

    /// Rounds with propagation, going on where it fails. Tells whether it never did.
    pub(super) fn round(&mut self, point: &mut [f64]) -> bool {
        let order = self.by_confidence(point);
        let is_consistent = self.fix_all(&order, point);
        for &column in &self.integers {
            point[column] = self.domain.bounds()[column].clamp(point[column].round());
        }
        is_consistent
    }

    pub(super) fn round_and_complete(&mut self, point: &[f64]) {
        let mut point = point.to_vec();
        if self.round(&mut point) && !self.tried.contains(&self.assignment(&point)) {
            self.complete(&point, FAR);
        }
        self.domain.undo(0);
    }

    /// Alternates local solves of the continuous relaxation with rounding (Bonami and Gonçalves,
    /// Computational Optimization and Applications 51, 2012). Unlike the LP, these solves see
    /// the nonconvex rows as they are.
    pub(super) fn dive_nonlinear(&mut self, point: &[f64]) {
        let mut point = point.to_vec();
        if self.schedule.turn() % 3 == 2 {
            let columns = self.context.problem.columns.iter();
            point = columns
                .map(|column| draw(&mut self.random, column.bounds))
                .collect();
        }
        let mut last_choice: Option<(usize, usize, Interval)> = None;
        let mut barrier = FAR;
        while !self.context.search.should_stop() {
            let Some(solved) = self.solve_relaxation(&point, barrier) else {
                // Take back the last batch, and turn its first decision round.
                let Some((mark, column, other)) = last_choice.take() else {
                    break;
                };
                self.domain.undo(mark);
                if self.restrict(column, other) {
                    continue;
                } else {
                    break;
                }
            };
            (point, barrier) = (solved, NEAR);
            let order = self.by_confidence(&point);
            let settled = order.partition_point(|&column| fractionality(point[column]) <= SETTLED);
            let open = &order[settled..];
            let Some(&column) = open.first() else {
                if self.fix_all(&order, &point) {
                    self.complete(&point, NEAR);
                }
                break;
            };
            let x = point[column];
            let other = if x.round() > x {
                Interval::at_most(x.floor())
            } else {
                Interval::at_least(x.ceil())
            };
            last_choice = Some((self.domain.mark(), column, other));
            let share = if self.is_spent() {
                2.0 * STRIDE
            } else {
                STRIDE
            };
            let batch = &open[..(share * open.len() as f64).ceil() as usize];
            if !self.fix_all(batch, &point) {
                break;
            }
        }
        self.domain.undo(0);
    }

    /// A local optimum over the columns within `self.domain`, unless it cannot beat the incumbent.
    fn solve_relaxation(&mut self, start: &[f64], barrier: f64) -> Option<Vec<f64>> {
        let problem = self.context.problem;
        let bounds = self.user_bounds(self.domain.bounds());
        let solution = self.solve_to(ROUGH, &bounds, &problem.user_point(start), barrier);
        let point = problem.lifted_point(&solution.point);
        let is_hopeless = match solution.status {
            LocalStatus::Infeasible => true,
            LocalStatus::Limit | LocalStatus::Failed => self.schedule.is_overrun(self.total_work()),
            LocalStatus::Optimal => problem.objective.value(&point) >= self.context.search.cutoff(),
            LocalStatus::Feasible => false,
        };
        (!is_hopeless).then_some(point)
    }

    /// Moves one integer of the incumbent by one, lets propagation repair the others, and keeps
    /// what is better.
    pub(super) fn one_opt(&mut self) {
        let limit = self.total_work() + 300 * self.evaluation_work;
        let mut order = self.integers.clone();
        order.shuffle(&mut self.random);
        let mut incumbent = self.lifted_incumbent().unwrap_or_default();
        for position in 0..order.len() {
            if self.is_spent() || self.total_work() > limit {
                break;
            }
            let column = order[position];
            let (x, bounds) = (incumbent[column].round(), self.domain.bounds()[column]);
            let is_up = x <= bounds.lower || (x < bounds.upper && self.random.random());
            self.domain.limit_objective(self.context.cutoff().limit);
            let is_fixed = self
                .restrict(column, Interval::point(x + if is_up { 1.0 } else { -1.0 }))
                && self.fix_all(&order[position..], &incumbent)
                && self.fix_all(&order[..position], &incumbent);
            let bounds = self.domain.bounds().iter().zip(&incumbent);
            let moved: Vec<f64> = bounds.map(|(bounds, &x)| bounds.clamp(x)).collect();
            self.work += moved.len() as u64;
            self.domain.limit_objective(f64::INFINITY);
            self.domain.undo(0);
            if is_fixed
                && !self.tried.contains(&self.assignment(&moved))
                && self.complete_integral(&moved, FAR)
            {
                incumbent = self.lifted_incumbent().unwrap_or_default();
            }
        }
    }
}
