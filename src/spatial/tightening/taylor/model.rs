//! Taylor models of second order: a quadratic in the parameters, and a bound on what it misses.

use std::array::from_fn;

use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::spatial::problem::Form;

/// The share of the operands' sizes by which all coefficients of one operation are off together.
/// Each takes at most five roundings.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Covers the rounding of a sum of some hundred magnitudes.
const INFLATION: f64 = 1.0 + 1e-13;
/// Covers whatever underflows in one operation.
const UNDERFLOW: f64 = 1e-150;
/// Stands for an unbounded error when that is shared out among the parameters.
const MAX_BLAME: f64 = 1e100;
/// Lagrange's remainder is taken as it is if the third derivative varies by less than this factor.
const STEADY: f64 = 1.5;

pub type Vector<const N: usize> = [f64; N];
pub type Matrix<const N: usize> = [[f64; N]; N];

/// At every feasible point of the box, the value is within `error` of
/// `constant + linear . d + d . quadratic d`, where `d` is the parameters scaled to `[-1, 1]`.
#[derive(Clone, Copy, Debug)]
pub struct Model<const N: usize> {
    pub constant: f64,
    pub linear: Vector<N>,
    /// Symmetric.
    pub quadratic: Matrix<N>,
    pub error: f64,
    /// An estimate of each parameter's share of the error. It only guides branching.
    pub blame: Vector<N>,
}

impl<const N: usize> Model<N> {
    pub const ZERO: Self = Self::affine(0.0, [0.0; N]);

    pub const fn affine(constant: f64, linear: Vector<N>) -> Self {
        Self {
            constant,
            linear,
            quadratic: [[0.0; N]; N],
            error: 0.0,
            blame: [0.0; N],
        }
    }

    /// The model of a form, given those of the columns and a box that holds the feasible points.
    /// It is just the result's `range` where that says more.
    pub fn of(form: &Form, range: Interval, models: &[Self], bounds: &[Interval]) -> Self {
        let through = |curve, column: usize| models[column].through(curve, bounds[column]);
        let model = match *form {
            Form::Linear(ref linear) => Some(Self::sum(&linear.terms, linear.constant, models)),
            Form::Product(left, right) => Some(models[left].times(&models[right])),
            Form::Quotient(above, below) => {
                through(Curve::RECIPROCAL, below).map(|inverse| models[above].times(&inverse))
            }
            Form::Curve(curve, argument) => through(curve, argument),
            Form::Max {
                first,
                second,
                difference,
            } => through(Curve::Function(Function::Abs), difference).map(|distance| {
                let mut sum = Self::sum(&[(first, 0.5), (second, 0.5)], 0.0, models);
                sum.add(0.5, &distance);
                sum
            }),
        };
        match model.filter(Self::is_finite) {
            Some(model) if 2.0 * model.error + model.quadratic_size() <= range.width() => model,
            Some(model) => Self::within(range, model.variation()),
            None => {
                let has_pole = form.arguments().any(|each| !models[each].is_finite());
                let causes = form.arguments().map(|each| &models[each]);
                let shares = (causes.filter(|model| !has_pole || !model.is_finite()))
                    .map(|model| scaled_to(1.0, model.variation()))
                    .fold([0.0; N], |sum, own| from_fn(|j| sum[j] + own[j]));
                Self::within(range, shares)
            }
        }
    }

    pub fn sum(terms: &[(usize, f64)], constant: f64, models: &[Self]) -> Self {
        let mut sum = Self::affine(constant, [0.0; N]);
        (terms.iter()).for_each(|&(column, weight)| sum.add(weight, &models[column]));
        sum
    }

    pub fn is_finite(&self) -> bool {
        (self.size() + self.error).is_finite()
    }

    /// Encloses the values of a finite model.
    pub fn range(&self) -> Interval {
        let reach = INFLATION * norm(&self.linear);
        self.range_without_linear() + Interval::new(-reach, reach)
    }

    /// Encloses all but the linear part. A square is not negative.
    pub fn range_without_linear(&self) -> Interval {
        let (mut below, mut above) = (self.error, self.error);
        for (j, row) in self.quadratic.iter().enumerate() {
            for (k, &value) in row.iter().enumerate() {
                below += if j == k {
                    (-value).max(0.0)
                } else {
                    value.abs()
                };
                above += if j == k { value.max(0.0) } else { value.abs() };
            }
        }
        Interval::point(self.constant) + Interval::new(-INFLATION * below, INFLATION * above)
    }

    pub fn quadratic_size(&self) -> f64 {
        norm(&self.quadratic_sizes())
    }

    /// Each parameter's share of what is not linear.
    pub fn nonlinearity(&self) -> Vector<N> {
        let sizes = self.quadratic_sizes();
        from_fn(|j| sizes[j] + self.blame[j])
    }

    /// Adds `weight * other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.constant += weight * other.constant;
        for j in 0..N {
            self.linear[j] += weight * other.linear[j];
            self.blame[j] += weight.abs() * other.blame[j];
            for k in 0..N {
                self.quadratic[j][k] += weight * other.quadratic[j][k];
            }
        }
        let rounding = ROUNDING * (self.size() + weight.abs() * other.size());
        self.error = rounded_up(self.error + weight.abs() * other.error + rounding);
    }

    /// Terms of third and fourth order go into the error.
    pub fn times(&self, other: &Self) -> Self {
        let (a, b) = (self, other);
        let (linear_a, linear_b) = (norm(&a.linear), norm(&b.linear));
        let (high_a, high_b) = (a.quadratic_size() + a.error, b.quadratic_size() + b.error);
        let (size_a, size_b) = (a.constant.abs(), b.constant.abs());
        let inherited = size_a * b.error + size_b * a.error;
        let dropped = linear_a * high_b + high_a * (linear_b + high_b);
        let rounding = ROUNDING * (size_a + linear_a + high_a) * (size_b + linear_b + high_b);
        let (shares_a, shares_b) = (a.nonlinearity(), b.nonlinearity());
        let blame = |j: usize| {
            let of_a = a.linear[j].abs() * high_b + shares_a[j] * (linear_b + high_b);
            let of_b = b.linear[j].abs() * high_a + shares_b[j] * (linear_a + high_a);
            size_a * b.blame[j] + size_b * a.blame[j] + 0.5 * (of_a + of_b)
        };
        let entry = |j: usize, k: usize| {
            let cross = a.linear[j] * b.linear[k] + a.linear[k] * b.linear[j];
            a.constant * b.quadratic[j][k] + b.constant * a.quadratic[j][k] + 0.5 * cross
        };
        Self {
            constant: a.constant * b.constant,
            linear: from_fn(|j| a.constant * b.linear[j] + b.constant * a.linear[j]),
            quadratic: from_fn(|j| from_fn(|k| entry(j, k))),
            error: rounded_up(inherited + dropped + rounding),
            blame: from_fn(blame),
        }
    }

    /// `curve(self)`, for an argument that lies in `bounds` at all feasible points.
    fn through(&self, curve: Curve, bounds: Interval) -> Option<Self> {
        if !self.is_finite() {
            return None;
        } else if curve == Curve::SQUARE {
            return Some(self.times(self));
        }
        let range = Some(self.range().intersect(bounds)).filter(|range| !range.is_empty())?;
        let (centre, [slope, bend], remainder) = match curve {
            Curve::Function(Function::Abs) => chord_of_abs(range),
            _ => parabola(curve, range, range.clamp(self.constant))?,
        };
        let mut step = *self;
        step.add(1.0, &Self::affine(-centre, [0.0; N]));
        let mut result = Self::within(remainder, self.variation());
        result.add(slope, &step);
        result.add(bend, &step.times(&step));
        Some(result)
    }

    /// A value of which only its range is known.
    fn within(range: Interval, shares: Vector<N>) -> Self {
        let constant = range.midpoint();
        let error = radius(range, constant);
        Self {
            error,
            blame: scaled_to(error.min(MAX_BLAME), shares),
            ..Self::affine(constant, [0.0; N])
        }
    }

    /// Each parameter's share of the width.
    fn variation(&self) -> Vector<N> {
        let nonlinear = self.nonlinearity();
        from_fn(|j| self.linear[j].abs() + nonlinear[j])
    }

    fn quadratic_sizes(&self) -> Vector<N> {
        let add = |sum: Vector<N>, row: &Vector<N>| from_fn(|k| sum[k] + row[k].abs());
        self.quadratic.iter().fold([0.0; N], add)
    }

    fn size(&self) -> f64 {
        self.constant.abs() + norm(&self.linear) + self.quadratic_size()
    }
}

/// A centre, the coefficients of `x - centre` and of its square, and an enclosure of the rest.
type Expansion = (f64, [f64; 2], Interval);

/// Taylor's theorem. If the third derivative keeps its sign, the remainder is monotone, so its
/// values at the ends enclose it too. On a wide range they do so far more tightly.
fn parabola(curve: Curve, range: Interval, centre: f64) -> Option<Expansion> {
    let third = curve.derivatives(range)?[3];
    let [value, slope, bend, _] = curve.derivatives(Interval::point(centre))?;
    let (bend, step) = (bend * 0.5, range - Interval::point(centre));
    let cube = Interval::new(
        (Interval::point(step.lower).square() * step.lower).lower,
        (Interval::point(step.upper).square() * step.upper).upper,
    );
    let mut remainder = third * cube / Interval::point(6.0);
    let has_one_sign = third.lower >= 0.0 || third.upper <= 0.0;
    if has_one_sign && third.magnitude() > STEADY * third.abs().lower {
        let at = |end: f64| {
            let step = Interval::point(end) - Interval::point(centre);
            curve.image(Interval::point(end)) - (value + slope * step + bend * step.square())
        };
        remainder = remainder.intersect(at(range.lower).hull(at(range.upper)));
    }
    let off = |exact: Interval| exact - Interval::point(exact.midpoint());
    let rest = value + off(slope) * step + off(bend) * step.square() + remainder;
    Some((centre, [slope.midpoint(), bend.midpoint()], rest))
}

/// `|x| - slope * x` is convex and, for a slope within `[-1, 1]`, not negative.
fn chord_of_abs(range: Interval) -> Expansion {
    let slope = match range {
        _ if range.lower >= 0.0 => 1.0,
        _ if range.upper <= 0.0 => -1.0,
        _ => ((range.upper + range.lower) / range.width()).clamp(-1.0, 1.0),
    };
    let at = |end: f64| (Interval::point(end.abs()) - Interval::point(end) * slope).upper;
    let rest = Interval::new(0.0, at(range.lower).max(at(range.upper)));
    (0.0, [slope, 0.0], rest)
}

/// At least the distance from `centre` to either end.
pub fn radius(range: Interval, centre: f64) -> f64 {
    sub_up(range.upper, centre).max(sub_up(centre, range.lower))
}

pub fn dot<const N: usize>(a: &Vector<N>, b: &Vector<N>) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm<const N: usize>(vector: &Vector<N>) -> f64 {
    vector.iter().map(|value| value.abs()).sum()
}

fn rounded_up(error: f64) -> f64 {
    INFLATION * error + UNDERFLOW
}

fn scaled_to<const N: usize>(total: f64, shares: Vector<N>) -> Vector<N> {
    let sum = norm(&shares);
    shares.map(|share| {
        if sum.is_normal() {
            share / sum * total
        } else {
            0.0
        }
    })
}
