//! A safe bound from one point and its multipliers, in linear time and without an LP.
//!
//! A convex Lagrangian lies above its tangent at the point. The tangent's least value over the box
//! is therefore a bound, however poor the point and the multipliers are.

use super::lagrangian::Lagrangian;
use crate::numeric::round::{add_down, div_up, mul_up};
use crate::numeric::{Deadline, Interval};
use crate::spatial::detect::{Aim, Cone, Convexity, Tangent, values_at};
use crate::spatial::problem::{Form, Linear, Problem, Row};

/// The half widths of the trust boxes that are tried, relative to the point.
const RADII: [f64; 3] = [1e3, 1e-1, 1e-3];

/// The Lagrangian near one point.
pub struct Linearization<'a> {
    problem: &'a Problem,
    forms: &'a [Option<&'a Form>],
    deadline: &'a Deadline,
    terms: Vec<(usize, Interval)>,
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
        let add = |sum, &(column, weight): &(usize, Interval)| sum + weight * values[column];
        let value = terms.iter().fold(lagrangian.constant, add);
        let is_finite = value.is_bounded() && gradient.iter().all(|slope| slope.is_bounded());
        is_finite.then_some(Self {
            problem,
            forms,
            deadline,
            terms,
            values,
            value: value.lower,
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
        let floor = convexity.hessian_floor(&self.terms, Aim::Convex)?;
        let bends = self.dense(floor.diagonal(Aim::Convex, self.deadline)?);
        let changes = self.least_changes(convexity.ranges(), &bends);
        let mut change = sum_down(&changes);
        if change < -tolerance && bends.iter().all(|&bend| bend >= 0.0) {
            let share = tolerance / changes.len() as f64;
            let wide: Vec<usize> = (0..changes.len())
                .filter(|&column| changes[column] < -share)
                .collect();
            let mut nearby = RADII
                .iter()
                .filter_map(|&radius| self.change_nearby(convexity.ranges(), &wide, radius));
            change = nearby.next().map_or(change, |nearby| nearby.max(change));
        }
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

    /// The least change within a trust box on the `wide` columns, if the Lagrangian rises on each
    /// face of that box. By convexity it then goes on rising beyond them.
    fn change_nearby(&self, ranges: &[Interval], wide: &[usize], radius: f64) -> Option<f64> {
        let (mut near, mut reaches) = (ranges.to_vec(), Vec::new());
        for &column in wide {
            let reach = radius * self.values[column].magnitude().max(1.0);
            near[column] =
                near[column].intersect(self.values[column] + Interval::new(-reach, reach));
            reaches.push(reach);
        }
        let convexity = Convexity::new(self.problem, self.forms, &near, self.deadline).ok()?;
        let mut floor = convexity.hessian_floor(&self.terms, Aim::StronglyConvex)?;
        let mut excess = 0.0;
        for (weight, terms, residual) in self.flat_equations(wide) {
            if floor.add(Interval::point(weight), terms, terms) {
                excess = add_down(excess, -(residual.square() * weight).upper);
            }
        }
        let bends = self.dense(floor.diagonal(Aim::StronglyConvex, self.deadline)?);
        let change = add_down(
            excess,
            sum_down(&self.least_changes(convexity.ranges(), &bends)),
        );
        let rises = |(&column, &reach): (&usize, &f64)| {
            let slope = Interval::point(self.gradient[column].magnitude());
            let steepness = Interval::point(bends[column]) * reach - slope;
            self.values[column].is_point() && add_down(change, (steepness * reach).lower) > 0.0
        };
        wide.iter().zip(&reaches).all(rises).then_some(change)
    }

    /// Along a segment to a feasible point, a linear equation changes by no more than its residual
    /// at the point. So its square may be added to the curvature, at almost no cost.
    fn flat_equations(&self, wide: &[usize]) -> Vec<(f64, &'a [(usize, f64)], Interval)> {
        let is_flat = |terms: &[(usize, f64)]| {
            terms.iter().all(|term| self.forms[term.0].is_none())
                && terms.iter().any(|term| wide.binary_search(&term.0).is_ok())
        };
        let rows = self.problem.rows.iter();
        let equations = rows.filter(|row| row.range.is_point() && is_flat(&row.terms));
        let equation = |row: &'a Row| {
            let body = Linear {
                terms: row.terms.clone(),
                constant: -row.range.lower,
            };
            let norm: f64 = row.terms.iter().map(|term| term.1 * term.1).sum();
            (
                norm.recip(),
                &row.terms[..],
                body.image(|column| self.values[column]),
            )
        };
        equations
            .map(equation)
            .filter(|found| found.0.is_normal())
            .collect()
    }
}

fn sum_down(terms: &[f64]) -> f64 {
    terms.iter().fold(0.0, |sum, &term| add_down(sum, term))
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
