//! The problem in the form `min f(v)` subject to `c(v) = 0` and bounds on `v`.
//!
//! `v` is the problem's variables followed by extras that each occur in one row: slacks and,
//! while feasibility is restored, the elastic variables that absorb a row's violation.

use super::problem::Problem;
use crate::numeric::Interval;
use crate::numeric::sparse::line;

/// Inequalities are widened by this much, so that they leave an interior.
const WIDENING: f64 = 1e-9;
/// The cost of one unit of violation during restoration.
pub const PENALTY: f64 = 1e3;
/// The slope, per unit of barrier parameter, that keeps a half-bounded variable from drifting off.
const DAMPING: f64 = 1e-4;
/// A side is also widened by this share of itself, or the widening of a large one would round away.
const SIDE_ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy)]
pub struct Extra {
    pub row: usize,
    /// 1 or -1.
    pub coefficient: f64,
    pub cost: f64,
}

/// One finite bound.
#[derive(Clone, Copy)]
pub struct Side {
    pub variable: usize,
    pub limit: f64,
    /// 1 for a lower bound, -1 for an upper bound.
    pub sign: f64,
    pub damping: f64,
}

impl Side {
    #[inline]
    pub fn distance(&self, primal: &[f64]) -> f64 {
        self.sign * (primal[self.variable] - self.limit)
    }
}

#[derive(Clone)]
pub struct Form {
    pub extras: Vec<Extra>,
    pub sides: Vec<Side>,
    /// The right-hand side of each equation; zero for a row with a slack.
    targets: Vec<f64>,
    /// The factor on the problem's objective.
    pub weight: f64,
    /// During restoration: the point to stay near, and each variable's pull towards it.
    pub anchor: Vec<(f64, f64)>,
}

/// The values of a form at a point.
#[derive(Clone, Default)]
pub struct Values {
    pub objective: f64,
    pub residuals: Vec<f64>,
    /// The sum of the residuals' sizes.
    pub infeasibility: f64,
    /// The barrier term, without its parameter.
    barrier: f64,
}

impl Values {
    pub fn merit(&self, barrier_parameter: f64) -> f64 {
        self.objective + barrier_parameter * self.barrier
    }
}

impl Form {
    /// The form and its starting point, for `x`, the last point evaluated.
    pub fn new(problem: &Problem, weight: f64, x: &[f64], push: f64) -> (Self, Vec<f64>) {
        let mut form = Self {
            extras: Vec::new(),
            sides: Vec::new(),
            targets: vec![0.0; problem.row_count()],
            weight,
            anchor: Vec::new(),
        };
        let mut primal = x.to_vec();
        for (variable, &bounds) in problem.bounds.iter().enumerate() {
            form.add_sides(variable, bounds);
        }
        for (row, &range) in problem.ranges.iter().enumerate() {
            if range.is_point() {
                form.targets[row] = range.lower;
                continue;
            }
            let margin = |end: f64| WIDENING * problem.row_scales[row] + SIDE_ROUNDING * end.abs();
            let range = Interval::new(
                range.lower - margin(range.lower),
                range.upper + margin(range.upper),
            );
            form.add_sides(primal.len(), range);
            form.extras.push(Extra {
                row,
                coefficient: -1.0,
                cost: 0.0,
            });
            primal.push(push_inside(problem.row(row), range, push));
        }
        (form, primal)
    }

    /// Moves each slack as far inside its range as the worst inequality is outside, and returns
    /// that depth (after Mehrotra, 1992). Slacks next to their limits would cut the first steps
    /// short, one row after the other.
    pub fn deepen_slacks(&self, problem: &Problem, primal: &mut [f64]) -> f64 {
        let miss = |extra: &Extra| {
            (problem.ranges[extra.row].clamp(problem.row(extra.row)) - problem.row(extra.row)).abs()
        };
        let depth = self.extras.iter().map(miss).fold(0.0, f64::max);
        for (extra, slack) in self
            .extras
            .iter()
            .zip(&mut primal[problem.variable_count()..])
        {
            let range = problem.ranges[extra.row];
            let margin = depth.min(0.5 * range.width());
            *slack = slack.max(range.lower + margin).min(range.upper - margin);
        }
        depth
    }

    fn add_sides(&mut self, variable: usize, bounds: Interval) {
        let damping = if bounds.is_bounded() { 0.0 } else { DAMPING };
        for (limit, sign) in [(bounds.lower, 1.0), (bounds.upper, -1.0)] {
            if limit.is_finite() {
                self.sides.push(Side {
                    variable,
                    limit,
                    sign,
                    damping,
                });
            }
        }
    }

    /// The problem of least violation near `primal`, and its starting point on the central path
    /// (Wächter and Biegler 2006, section 3.3).
    pub fn elastic(
        &self,
        primal: &[f64],
        residuals: &[f64],
        barrier_parameter: f64,
    ) -> (Self, Vec<f64>) {
        let (mut form, mut start) = (self.clone(), primal.to_vec());
        let own = &primal[..primal.len() - self.extras.len()];
        form.weight = 0.0;
        form.anchor = own
            .iter()
            .map(|&x| (x, x.abs().max(1.0).powi(-2)))
            .collect();
        for (row, &residual) in residuals.iter().enumerate() {
            let share = barrier_parameter / PENALTY;
            let root = residual.hypot(share);
            let smaller = 0.5 * (share + share * share / (root + residual.abs()));
            for coefficient in [-1.0, 1.0] {
                form.add_sides(start.len(), Interval::NON_NEGATIVE);
                form.extras.push(Extra {
                    row,
                    coefficient,
                    cost: PENALTY,
                });
                start.push(smaller + (-coefficient * residual).max(0.0));
            }
        }
        (form, start)
    }

    /// Tells whether the form is defined at `primal`.
    pub fn evaluate(
        &self,
        problem: &mut Problem,
        primal: &[f64],
        barrier_parameter: f64,
        values: &mut Values,
    ) -> bool {
        let (own, extra) = primal.split_at(problem.variable_count());
        if !problem.evaluate(own) {
            return false;
        }
        values.residuals.clear();
        let rows = self.targets.iter().enumerate();
        (values.residuals).extend(rows.map(|(row, target)| problem.row(row) - target));
        let pulls = self.anchor.iter().zip(own);
        let strain: f64 = pulls
            .map(|((anchor, pull), x)| pull * (x - anchor).powi(2))
            .sum();
        values.objective =
            self.weight * problem.objective() + 0.5 * barrier_parameter.sqrt() * strain;
        for (extra, value) in self.extras.iter().zip(extra) {
            values.residuals[extra.row] += extra.coefficient * value;
            values.objective += extra.cost * value;
        }
        values.infeasibility = values.residuals.iter().map(|residual| residual.abs()).sum();
        values.barrier = 0.0;
        // One logarithm serves eight distances, whose product cannot leave the range of floats.
        for sides in self.sides.chunks(8) {
            let mut product = 1.0;
            for side in sides {
                let distance = side.distance(primal);
                product *= if distance > 0.0 {
                    distance.clamp(1e-35, 1e35)
                } else {
                    0.0
                };
                values.barrier += side.damping * distance;
            }
            values.barrier -= f64::ln(product);
        }
        (values.objective + values.barrier + values.infeasibility).is_finite()
    }

    /// Writes the gradient of the objective at the last point differentiated.
    pub fn gradient(
        &self,
        problem: &Problem,
        primal: &[f64],
        barrier_parameter: f64,
        gradient: &mut Vec<f64>,
    ) {
        gradient.clear();
        gradient.extend(problem.gradient.iter().map(|partial| self.weight * partial));
        for (index, (anchor, pull)) in self.anchor.iter().enumerate() {
            gradient[index] += barrier_parameter.sqrt() * pull * (primal[index] - anchor);
        }
        gradient.extend(self.extras.iter().map(|extra| extra.cost));
    }

    /// Adds the gradient of `duals * residuals`.
    pub fn add_row_gradients(&self, problem: &Problem, duals: &[f64], sum: &mut [f64]) {
        for (row, dual) in duals.iter().enumerate() {
            line(&problem.jacobian, row).for_each(|(column, entry)| sum[column] += dual * entry);
        }
        for (extra, sum) in self.extras.iter().zip(&mut sum[problem.variable_count()..]) {
            *sum += extra.coefficient * duals[extra.row];
        }
    }
}

/// Moves `x` off the bounds by the share `push` of their size or of their distance.
pub fn push_inside(x: f64, bounds: Interval, push: f64) -> f64 {
    let width = bounds.upper - bounds.lower;
    let margin = |end: f64| push * end.abs().max(1.0).min(width);
    // An infinite end gives NaN, which `max` and `min` pass over.
    x.max(bounds.lower + margin(bounds.lower))
        .min(bounds.upper - margin(bounds.upper))
}
