//! A safe bound from one point and its multipliers, in linear time and without an LP.
//!
//! A convex Lagrangian lies above its tangent at the point. The tangent's least value over the box
//! is therefore a bound, however poor the point and the multipliers are.

mod loans;
mod nearby;

use super::lagrangian::Lagrangian;
use crate::numeric::round::{add_down, div_up, mul_up, sum_down};
use crate::numeric::{Deadline, Interval};
use crate::spatial::detect::{Aim, Cone, Convexity, Tangent, values_at};
use crate::spatial::problem::{Form, Problem};

/// The Lagrangian near one point.
pub struct Linearization<'a> {
    problem: &'a Problem,
    forms: &'a [Option<&'a Form>],
    deadline: &'a Deadline,
    terms: Vec<(usize, Interval)>,
    /// Of the rows that are in the Lagrangian as they stand.
    multipliers: Vec<f64>,
    values: Vec<Interval>,
    value: f64,
    gradient: Vec<Interval>,
}

impl<'a> Linearization<'a> {
    /// `point` is over the columns, and `multipliers` over the rows. `None` where the Lagrangian
    /// has no finite gradient.
    pub fn new(
        problem: &'a Problem,
        forms: &'a [Option<&'a Form>],
        cones: &[Cone],
        (point, multipliers): (&[f64], &[f64]),
        deadline: &'a Deadline,
    ) -> Option<Self> {
        let mut values: Vec<Interval> = point.iter().map(|&x| Interval::point(x)).collect();
        values_at(problem.definitions.iter(), &mut values);
        let lagrangian = Lagrangian::new(problem, multipliers, cones, &values);
        let (terms, mut gradient) = (lagrangian.terms(), lagrangian.weights);
        Tangent {
            values: &values,
            weights: &mut gradient,
        }
        .sweep(problem.definitions.iter())?;
        let parts = terms
            .iter()
            .map(|&(column, weight)| weight * values[column]);
        let parts: Vec<Interval> = parts.chain([lagrangian.constant]).collect();
        let value = sum_down(parts.iter().map(|part| part.lower));
        let is_finite = parts.iter().chain(&gradient).all(|each| each.is_bounded());
        is_finite.then_some(Self {
            problem,
            forms,
            deadline,
            terms,
            multipliers: lagrangian.multipliers,
            values,
            value,
            gradient,
        })
    }

    /// A bound for the feasible points whose columns lie within `bounds`. Where the box is so wide
    /// that rounding costs more than `tolerance`, the Lagrangian's curvature is used too.
    pub fn bound(&self, bounds: &[Interval], tolerance: f64) -> Option<f64> {
        let ends = bounds
            .iter()
            .zip(&self.values)
            .map(|(bounds, &value)| bounds.hull(value));
        let ends: Vec<Interval> = ends.collect();
        let convexity = Convexity::new(self.problem, self.forms, &ends, self.deadline).ok()?;
        let floor = convexity.hessian_floor(&self.terms)?;
        let bends = self.dense(floor.diagonal(Aim::Convex, self.deadline)?);
        let changes = self.least_changes(convexity.ranges(), &bends);
        let mut change = sum_down(changes.iter().copied());
        if change < -tolerance && bends.iter().all(|&bend| bend >= 0.0) {
            let nearby = self.change_nearby(convexity.ranges(), &changes, tolerance);
            change = nearby.map_or(change, |nearby| nearby.max(change));
        }
        log::debug!("Lagrangian {}, and {change:e} over the box", self.value);
        Some(add_down(self.value, change))
    }

    fn dense(&self, diagonal: Vec<(usize, f64)>) -> Vec<f64> {
        let mut bends = vec![0.0; self.values.len()];
        diagonal
            .into_iter()
            .for_each(|(column, bend)| bends[column] = bend);
        bends
    }

    /// For each column, the least of `slope * d + bend * d^2` over its steps `d` from the point.
    fn least_changes(&self, ranges: &[Interval], bends: &[f64]) -> Vec<f64> {
        let change = |column: usize| match (self.gradient[column], bends[column]) {
            (Interval::ZERO, 0.0..) => 0.0,
            (slope, bend) => least_change(slope, bend, ranges[column] - self.values[column]),
        };
        (0..ranges.len()).map(change).collect()
    }
}

/// At most `slope * d + bend * d^2` for each `d` in `steps`, and at most zero.
fn least_change(slope: Interval, bend: f64, steps: Interval) -> f64 {
    let linear = (slope * steps).lower.min(0.0);
    if bend > 0.0 {
        linear.max(-div_up(
            mul_up(slope.magnitude(), slope.magnitude()),
            4.0 * bend,
        ))
    } else {
        add_down(linear, (steps.square() * bend).lower)
    }
}
