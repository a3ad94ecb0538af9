//! Bounds a fit's sum as one function of its parameters, in place of the LP.
//!
//! The LP has several columns for each term, and its error adds up over the terms. Here a node
//! costs one pass over them, and the error falls with the cube of the box's width.

mod minorant;
mod model;
mod quadratic;
#[cfg(test)]
mod tests;

use std::array::from_fn;

use self::minorant::{Plane, Sum};
use self::model::{Model, Vector, radius};
use self::quadratic::Quadratic;
use super::{Make, Tightener, Timing};
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::spatial::detect::{Fit, MAX_PARAMETERS};
use crate::spatial::focus::{End, Focus};
use crate::spatial::problem::Definition;

/// A node is bounded again once a parameter's range has shrunk to this share.
const SHRUNK: f64 = 0.5;
/// A plane is made for one end of a parameter if it should take this much from `[-1, 1]`.
const MIN_CUT: f64 = 0.2;
/// Newton steps towards the place of that cut.
const CUT_STEPS: usize = 3;
/// The work for one step of the fit, and for one residual in one plane.
const STEP_WORK: usize = 20;
const RESIDUAL_WORK: usize = 4;

pub const PLUGIN: Make = |context| {
    Some(match context.structure.fit.as_ref()?.parameters.len() {
        ..=2 => Box::new(Taylor::<2>::default()),
        3..=4 => Box::new(Taylor::<4>::default()),
        5..=6 => Box::new(Taylor::<6>::default()),
        _ => Box::new(Taylor::<MAX_PARAMETERS>::default()),
    })
};

/// For up to `N` parameters.
#[derive(Default)]
struct Taylor<const N: usize> {
    /// One for each column.
    models: Vec<Model<N>>,
    /// The parameters' ranges at the last call.
    ranges: Vec<Interval>,
}

/// What is known of the sum on a box.
struct Estimate<const N: usize> {
    bound: f64,
    /// Outside these the sum exceeds its limit.
    ranges: Vec<Interval>,
    /// Where the sum seems least, scaled to the cube.
    point: Vector<N>,
    scores: Vector<N>,
    work: usize,
}

impl<const N: usize> Tightener for Taylor<N> {
    fn timing(&self) -> Timing {
        Timing::Propagation
    }

    fn applies(&self, focus: &Focus) -> bool {
        let parameters = (focus.context.structure.fit.iter()).flat_map(|fit| &fit.parameters);
        let has_shrunk = |(&column, last): (&usize, &Interval)| {
            focus.bounds()[column].width() < SHRUNK * last.width()
        };
        focus.split_scores.is_empty() || parameters.zip(&self.ranges).any(has_shrunk)
    }

    /// The sum is at least each of its planes, so it exceeds its limit wherever one of them does.
    fn tighten(&mut self, focus: &mut Focus, _: u64) -> Result<u64, End> {
        let Some(fit) = &focus.context.structure.fit else {
            return Ok(0);
        };
        let limit = match fit.target {
            Some((column, sign)) => (focus.bounds()[column] * sign).upper,
            None => focus.cutoff.limit,
        };
        let estimate = self.estimate(fit, focus.bounds(), limit);
        focus.domain.spend(estimate.work);
        focus.skips_lp = true;
        focus.split_scores = estimate.scores[..fit.parameters.len()].to_vec();
        match fit.target {
            Some((column, sign)) => {
                let limits = Interval::at_least(estimate.bound) * sign;
                let outcome = focus.domain.impose(column, limits);
                focus.or_closed(outcome)?;
            }
            None => focus.raise_bound(estimate.bound)?,
        }
        for (&column, &range) in fit.parameters.iter().zip(&estimate.ranges) {
            focus.tighten(column, range)?;
        }
        self.move_point(fit, &estimate.point, focus);
        Ok(estimate.work as u64)
    }
}

impl<const N: usize> Taylor<N> {
    fn estimate(&mut self, fit: &Fit, bounds: &[Interval], limit: f64) -> Estimate<N> {
        self.ranges = (fit.parameters.iter().map(|&column| bounds[column])).collect();
        let mut estimate = Estimate {
            bound: f64::NEG_INFINITY,
            ranges: self.ranges.clone(),
            point: [0.0; N],
            scores: [0.0; N],
            work: fit.steps.len(),
        };
        if !self.ranges.iter().all(|range| range.is_bounded()) {
            return estimate;
        }
        let mut sum = self.sum(fit, bounds);
        estimate.work += STEP_WORK * fit.steps.len();
        let mut best = None;
        for trusts_cancellation in [true, false] {
            sum.linearise(trusts_cancellation);
            let quadratic = sum.minimise(estimate.point);
            let origin = quadratic.origin;
            estimate.work += 5 * RESIDUAL_WORK * sum.len();
            if trusts_cancellation {
                (estimate.point, estimate.scores) = (origin, sum.scores(&origin));
            }
            if let Some(plane) = sum.plane(&origin, &origin)
                && plane.least() > estimate.bound
            {
                estimate.bound = plane.least();
                self.cut(&plane, limit, &mut estimate.ranges);
                best = Some((quadratic, trusts_cancellation));
            }
            if estimate.bound >= limit {
                return estimate;
            }
        }
        if let Some((quadratic, trusts_cancellation)) = best.filter(|_| limit.is_finite()) {
            sum.linearise(trusts_cancellation);
            for point in cut_points(&quadratic, self.ranges.len(), limit - estimate.bound) {
                estimate.work += RESIDUAL_WORK * sum.len();
                if let Some(plane) = sum.plane(&quadratic.origin, &point) {
                    self.cut(&plane, limit, &mut estimate.ranges);
                }
            }
        }
        estimate
    }

    /// Models every column.
    fn sum(&mut self, fit: &Fit, bounds: &[Interval]) -> Sum<N> {
        self.models.resize(bounds.len(), Model::ZERO);
        for (j, &column) in fit.parameters.iter().enumerate() {
            let (centre, radius) = self.scale(j);
            let linear = from_fn(|k| if k == j { radius } else { 0.0 });
            self.models[column] = Model::affine(centre, linear);
        }
        for Definition { result, form } in &fit.steps {
            self.models[*result] = Model::of(form, bounds[*result], &self.models, bounds);
        }
        let models = &self.models;
        let mut sum = Sum::new(Model::sum(&fit.rest.terms, fit.rest.constant, models));
        for &(column, weight) in &fit.squares {
            sum.add_square(weight, &models[column]);
        }
        let rows = fit.constraints.iter();
        sum.add_constraints(rows.map(|row| (Model::sum(&row.terms, 0.0, models), row.range)));
        sum
    }

    /// Parameter `j` is `centre + radius * d[j]`.
    fn scale(&self, j: usize) -> (f64, f64) {
        let centre = self.ranges[j].midpoint();
        (centre, radius(self.ranges[j], centre))
    }

    /// No coordinate may raise the plane from its least value to beyond the limit.
    fn cut(&self, plane: &Plane<N>, limit: f64, ranges: &mut [Interval]) {
        let room = Interval::point(sub_up(limit, plane.least()).max(0.0));
        for (j, range) in ranges.iter_mut().enumerate() {
            let slope = plane.slope[j];
            if room.upper < (2.0 - MIN_CUT / 2.0) * slope.abs() {
                let end = room / Interval::point(slope.abs()) - Interval::point(1.0);
                let (centre, radius) = self.scale(j);
                let steps = Interval::new(-1.0, end.upper) * radius.copysign(slope);
                *range = range.intersect(Interval::point(centre) + steps);
            }
        }
    }

    /// Gives the heuristics and the branching a point, as the LP would.
    fn move_point(&self, fit: &Fit, scaled: &Vector<N>, focus: &mut Focus) {
        let (point, bounds) = (&mut focus.point, focus.domain.bounds());
        let inside = |column: usize, value: f64| match value.is_finite() {
            true => bounds[column].clamp(value),
            false => bounds[column].midpoint(),
        };
        for (j, &column) in fit.parameters.iter().enumerate() {
            let (centre, radius) = self.scale(j);
            point[column] = inside(column, centre + radius * scaled[j]);
        }
        for Definition { result, form } in &fit.steps {
            point[*result] = form.value(point);
        }
        if let Some((column, sign)) = fit.target {
            let squares = (fit.squares.iter()).map(|term| term.1 * point[term.0].powi(2));
            point[column] = sign * (squares.sum::<f64>() + fit.rest.value(point));
        }
        for (column, value) in point.iter_mut().enumerate() {
            *value = inside(column, *value);
        }
    }
}

/// For each end of each coordinate that the quadratic cuts off, the point of the cut: there it
/// reaches `room`, although the other coordinates do their best.
fn cut_points<const N: usize>(
    quadratic: &Quadratic<N>,
    count: usize,
    room: f64,
) -> impl Iterator<Item = Vector<N>> {
    let ends = (0..count).flat_map(|j| [(j, -1.0), (j, 1.0)]);
    ends.filter_map(move |(j, side): (usize, f64)| {
        let (mut point, mut at) = (quadratic.origin, side * (1.0 - MIN_CUT));
        for step in 0..CUT_STEPS {
            if (at - quadratic.origin[j]) * side <= 0.0 {
                return None;
            }
            point[j] = at;
            point = quadratic.minimiser(point, Some(j));
            let excess = quadratic.value(&point) - room;
            if excess <= 0.0 {
                return (step > 0).then_some(point);
            }
            // Exact for a parabola with its vertex at the origin.
            at = quadratic.origin[j] + (at - quadratic.origin[j]) * (room / (excess + room)).sqrt();
        }
        Some(point)
    })
}
