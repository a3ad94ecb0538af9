//! Lower bounds on a sum of squares of Taylor models, by duality.
//!
//! `w z^2 >= m z - m^2 / 4w` for every multiplier `m`. So any multipliers turn the sum into one
//! Taylor model below it, in which the residuals' curvatures largely cancel. Floating point only
//! chooses them, at the minimum of the sum with its residuals linearised.

use std::array::from_fn;

use super::model::{Model, Vector, dot, norm};
use super::quadratic::{Quadratic, convex_factors};
use crate::numeric::Interval;

const NEWTON_STEPS: usize = 8;
const BISECTIONS: usize = 10;
/// Newton's method ends once a step promises less than this share of the value.
const MIN_DECREASE: f64 = 1e-9;
/// A constraint that is missed by its whole width costs this many times the sum's variation.
const PENALTY: f64 = 1e4;
/// The weight of a parameter's slope, against its nonlinearity, in its score. It keeps any
/// parameter from never being split.
const SLOPE_WEIGHT: f64 = 1e-4;

/// `weight` times the squared distance of a value from `free`. For a constraint that is zero at
/// every feasible point, whatever the weight.
struct Residual<const N: usize> {
    model: Model<N>,
    weight: f64,
    free: Interval,
    /// `free` less the model's constant, and widened by what its linear part misses.
    slack: Interval,
}

impl<const N: usize> Residual<N> {
    fn excess(&self, linear: f64) -> f64 {
        linear - self.slack.clamp(linear)
    }

    fn excess_at(&self, point: &Vector<N>) -> f64 {
        self.excess(dot(&self.model.linear, point))
    }
}

/// The residuals plus the `rest`. At feasible points it is at most the fit's sum.
pub struct Sum<const N: usize> {
    residuals: Vec<Residual<N>>,
    rest: Model<N>,
    /// The shares of the squares that were dropped, because their models are not finite.
    blame: Vector<N>,
}

/// At every feasible point the sum is at least `constant + slope . d`.
pub struct Plane<const N: usize> {
    pub constant: f64,
    pub slope: Vector<N>,
}

impl<const N: usize> Plane<N> {
    /// On the cube.
    pub fn least(&self) -> f64 {
        let fall = |sum, slope: &f64| sum - Interval::point(slope.abs());
        (self.slope.iter().fold(Interval::point(self.constant), fall)).lower
    }
}

impl<const N: usize> Sum<N> {
    /// The convex part of the rest's quadratic is moved into squares of its own.
    pub fn new(rest: Model<N>) -> Self {
        let mut sum = Self {
            residuals: Vec::new(),
            rest,
            blame: [0.0; N],
        };
        for factor in convex_factors(rest.quadratic) {
            let root = Model::affine(0.0, factor);
            sum.rest.add(-1.0, &root.times(&root));
            sum.add_square(1.0, &root);
        }
        sum
    }

    pub fn add_square(&mut self, weight: f64, model: &Model<N>) {
        if model.is_finite() {
            self.push(model, weight, Interval::ZERO);
        } else {
            self.blame = from_fn(|j| self.blame[j] + model.blame[j]);
        }
    }

    /// After the squares.
    pub fn add_constraints(&mut self, rows: impl Iterator<Item = (Model<N>, Interval)>) {
        let variation = |each: &Residual<N>| {
            let reach = norm(&each.model.linear);
            each.weight * reach * (2.0 * each.model.constant.abs() + reach)
        };
        let variation = norm(&self.rest.linear) + self.residuals.iter().map(variation).sum::<f64>();
        for (model, range) in rows {
            let weight = PENALTY * variation / norm(&model.linear).powi(2);
            if model.is_finite() && weight.is_normal() && !range.encloses(model.range()) {
                self.push(&model, weight, range);
            }
        }
    }

    fn push(&mut self, model: &Model<N>, weight: f64, free: Interval) {
        self.residuals.push(Residual {
            model: *model,
            weight,
            free,
            slack: free,
        });
    }

    pub fn len(&self) -> usize {
        self.residuals.len()
    }

    /// Reduces each residual by its error, and by its curvature unless those are trusted to cancel.
    pub fn linearise(&mut self, trusts_cancellation: bool) {
        for each in &mut self.residuals {
            let reach = match trusts_cancellation {
                true => Interval::new(-each.model.error, each.model.error),
                false => each.model.range_without_linear() - Interval::point(each.model.constant),
            };
            each.slack = each.free - Interval::point(each.model.constant) - reach;
        }
    }

    /// Minimises the linearised sum by Newton's method. Returns its quadratic at the minimum.
    pub fn minimise(&self, mut point: Vector<N>) -> Quadratic<N> {
        let mut steps = 0..NEWTON_STEPS;
        loop {
            let (size, quadratic) = self.quadratic_at(point);
            let goal = quadratic.minimiser(point, None);
            let is_promising = -quadratic.value(&goal) > MIN_DECREASE * size;
            if !is_promising || steps.next().is_none() {
                return quadratic;
            }
            let step = from_fn(|j| goal[j] - point[j]);
            let length = self.step_length(&point, &step);
            point = from_fn(|j| (point[j] + length * step[j]).clamp(-1.0, 1.0));
        }
    }

    /// With the size of the value there.
    fn quadratic_at(&self, origin: Vector<N>) -> (f64, Quadratic<N>) {
        let (mut size, mut gradient) = (self.rest.constant.abs(), self.rest.linear);
        let mut hessian = [[0.0; N]; N];
        for each in &self.residuals {
            let (excess, linear) = (each.excess_at(&origin), &each.model.linear);
            if excess != 0.0 || each.slack.is_point() {
                size += each.weight * excess * excess;
                for j in 0..N {
                    let scaled = 2.0 * each.weight * linear[j];
                    gradient[j] += scaled * excess;
                    hessian[j] = from_fn(|k| hessian[j][k] + scaled * linear[k]);
                }
            }
        }
        let quadratic = Quadratic {
            origin,
            gradient,
            hessian,
        };
        (size, quadratic)
    }

    /// A little beyond the minimum along the step, so that a constraint that stops it counts next time.
    fn step_length(&self, point: &Vector<N>, step: &Vector<N>) -> f64 {
        let line = |each: &Residual<N>| [point, step].map(|d| dot(&each.model.linear, d));
        let lines: Vec<[f64; 2]> = self.residuals.iter().map(line).collect();
        let slope = |length: f64| {
            let own = |(each, [start, rate]): (&Residual<N>, &[f64; 2])| {
                2.0 * each.weight * rate * each.excess(start + length * rate)
            };
            dot(&self.rest.linear, step) + self.residuals.iter().zip(&lines).map(own).sum::<f64>()
        };
        let (mut short, mut long) = (0.0, 1.0);
        if slope(long) > -MIN_DECREASE * slope(short) {
            for _ in 0..BISECTIONS {
                let middle = 0.5 * (short + long);
                *(if slope(middle) > 0.0 {
                    &mut long
                } else {
                    &mut short
                }) = middle;
            }
        }
        long
    }

    /// The plane for the multipliers at `point`, of the residuals that count at `origin`.
    pub fn plane(&self, origin: &Vector<N>, point: &Vector<N>) -> Option<Plane<N>> {
        let (mut total, mut cost) = (self.rest, Interval::ZERO);
        let step = from_fn(|j| point[j] - origin[j]);
        for each in &self.residuals {
            let excess = each.excess_at(origin);
            let multiplier = 2.0 * each.weight * (excess + dot(&each.model.linear, &step));
            let end = if multiplier > 0.0 {
                each.free.upper
            } else {
                each.free.lower
            };
            if (excess != 0.0 || each.slack.is_point()) && (multiplier + end).is_finite() {
                total.add(multiplier, &each.model);
                let square = Interval::point(multiplier).square() / Interval::point(each.weight);
                cost = cost + Interval::point(end) * multiplier + square * 0.25;
            }
        }
        let constant = total
            .is_finite()
            .then(|| total.range_without_linear() - cost)?;
        constant.lower.is_finite().then_some(Plane {
            constant: constant.lower,
            slope: total.linear,
        })
    }

    /// For each parameter, about how much of the bound's shortfall at `point` it causes.
    pub fn scores(&self, point: &Vector<N>) -> Vector<N> {
        let shares = |model: &Model<N>| -> Vector<N> {
            let nonlinear = model.nonlinearity();
            from_fn(|j| nonlinear[j] + SLOPE_WEIGHT * model.linear[j].abs())
        };
        let mut scores = shares(&self.rest);
        for each in &self.residuals {
            let value = each.model.constant + dot(&each.model.linear, point);
            let distance = (value - each.free.clamp(value)).abs();
            let weight = match each.free == Interval::ZERO {
                true => 2.0 * distance + each.model.error,
                false => 2.0 * each.excess_at(point).abs(),
            };
            let own = shares(&each.model);
            scores = from_fn(|j| scores[j] + each.weight * weight * own[j]);
        }
        from_fn(|j| scores[j] + self.blame[j])
    }
}
