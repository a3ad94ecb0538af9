//! Functions that are convex or concave as a whole, though the composition rules do not show it.

use super::{Convexity, Proven};
use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::detect::Perspective;
use crate::spatial::problem::{Form, Linear};

const EXP: Curve = Curve::Function(Function::Exp);
const LOG: Curve = Curve::Function(Function::Log);
/// Exponents such as 0.2 and 0.8 miss their sum by this much. Like the lifted coefficients, they
/// are taken to be exact up to that rounding.
const EXPONENT_ROUNDING: f64 = 2.0 * f64::EPSILON;
/// These keep the work for one column bounded.
const MAX_FACTORS: usize = 200;
const MAX_NESTED_SUMS: usize = 2;

impl Convexity<'_> {
    pub(super) fn known_form(&self, result: usize, form: &Form) -> Proven {
        match *form {
            Form::Linear(ref linear) => Proven::new(
                self.is_convex_sum(&linear.terms, 1.0),
                self.is_convex_sum(&linear.terms, -1.0),
            ),
            Form::Curve(Curve::Function(Function::Log | Function::Log10), argument) => {
                self.shapes[argument].logarithm
            }
            Form::Curve(Curve::Power(exponent), base) => {
                let is_norm =
                    0.0 < exponent && exponent < 1.0 && self.has_convex_root(base, exponent, 0);
                Proven::CONVEX.when(is_norm).or(self.monomial(result))
            }
            Form::Curve(curve, _) if curve == EXP => self.monomial(result),
            Form::Product(left, right) => (self.monomial(result))
                .or(self.perspective(result, left, right))
                .or(self.perspective(result, right, left))
                .or(self.entropy(left, right))
                .or(self.entropy(right, left)),
            Form::Quotient(above, below) => (self.monomial(result))
                .or(self.square_over_concave(above, below))
                .or(self.fraction(above, below)),
            _ => Proven::NOTHING,
        }
    }

    /// Whether the column is not negative and `column^root` is convex, for `0 < root < 1`. That of
    /// a sum is a norm of those of its terms, and a norm rises with entries that are not negative.
    fn has_convex_root(&self, column: usize, root: f64, depth: usize) -> bool {
        match self.forms[column] {
            _ if self.shapes[column].logarithm.convex => true,
            Some(&Form::Curve(Curve::Power(exponent), base)) => {
                let (shape, range, is_even) =
                    (self.of(base), self.ranges[base], exponent % 2.0 == 0.0);
                let has_convex_size = (shape.convex && range.lower >= 0.0)
                    || (is_even && shape.concave && (shape.convex || range.upper <= 0.0));
                exponent * root >= 1.0 - EXPONENT_ROUNDING && has_convex_size
            }
            Some(Form::Linear(sum)) if depth < MAX_NESTED_SUMS => {
                let has_root = |&(term, weight): &(usize, f64)| {
                    weight > 0.0 && self.has_convex_root(term, root, depth + 1)
                };
                (sum.constant >= 0.0 && sum.terms.iter().all(has_root))
                    || (root >= 0.5 && self.is_sum_of_squares(sum))
            }
            _ => false,
        }
    }

    /// `u^2 / v` is convex, and for `u, v >= 0` it rises with `u` and falls with `v`.
    fn square_over_concave(&self, above: usize, below: usize) -> Proven {
        let is_concave = self.of(below).concave && self.ranges[below].lower >= 0.0;
        Proven::CONVEX.when(is_concave && self.has_convex_root(above, 0.5, 0))
    }

    /// `(a x + b) / (c x + d)` is `a / c + (b - a d / c) / (c x + d)`.
    fn fraction(&self, above: usize, below: usize) -> Proven {
        let (top, bottom) = (self.expanded(above), self.expanded(below));
        let (&[(x, a)], &[(other, c)]) = (&top.terms[..], &bottom.terms[..]) else {
            return Proven::NOTHING;
        };
        let ratio = Interval::point(a) / Interval::point(c);
        let remainder = Interval::point(top.constant) - ratio * bottom.constant;
        let reciprocal = Proven::from(Curve::RECIPROCAL.curvature(self.ranges[below]));
        reciprocal
            .times(remainder)
            .when(x == other && self.is_affine(x))
    }

    /// `t f(u / t)` has the curvature of `f`. Along a segment `u / t` is monotone, so its bounds at
    /// the ends hold in between.
    fn perspective(&self, result: usize, factor: usize, other: usize) -> Proven {
        let Some(found) = Perspective::new(self.forms, result, factor, other) else {
            return Proven::NOTHING;
        };
        let range = self.ranges[found.argument].intersect(self.bounds[found.argument]);
        let is_usable = self.ranges[factor].lower >= 0.0
            && (found.scaled_argument.iter()).all(|term| self.is_affine(term.0))
            && !range.intersect(found.curve.domain()).is_empty()
            && self.forms[other].is_some_and(|form| !form.is_discontinuous());
        if is_usable {
            found.curve.curvature(range).into()
        } else {
            Proven::NOTHING
        }
    }

    /// `x (c + k log x^p)` is `c x + k p x log x`.
    fn entropy(&self, x: usize, other: usize) -> Proven {
        let &[(logarithm, weight)] = &self.expanded(other).terms[..] else {
            return Proven::NOTHING;
        };
        let inner = self
            .argument(logarithm, LOG)
            .or(self.argument(logarithm, Curve::Function(Function::Log10)));
        let exponent = match inner.map(|inner| (inner, self.forms[inner])) {
            Some((inner, _)) if inner == x => 1.0,
            Some((_, Some(&Form::Curve(Curve::Power(exponent), base)))) if base == x => exponent,
            _ => return Proven::NOTHING,
        };
        let is_usable = self.is_affine(x) && self.ranges[x].lower >= 0.0;
        Proven::CONVEX
            .times(Interval::point(weight) * exponent)
            .when(is_usable)
    }

    /// A product of powers of bases that are not negative is concave if the exponents are positive
    /// and sum to at most 1. It is convex if one is positive and they sum to at least 1 (Maranas and
    /// Floudas, 1995). It rises with the bases of positive exponent, and falls with the others.
    fn monomial(&self, result: usize) -> Proven {
        let Some(factors) = self.factors(result) else {
            return Proven::NOTHING;
        };
        let sum: f64 = factors.iter().map(|factor| factor.1).sum();
        let rounding = EXPONENT_ROUNDING * factors.len() as f64;
        let rising = factors.iter().filter(|factor| factor.1 > 0.0).count();
        let inner =
            |&(base, exponent): &(usize, f64)| self.of(base).times(Interval::point(exponent));
        let outer = Proven::new(
            rising == 1 && sum >= 1.0 - rounding,
            rising == factors.len() && sum <= 1.0 + rounding,
        );
        factors.iter().map(inner).fold(outer, Proven::and)
    }

    /// The bases and exponents of a product of powers, if no base can be negative.
    fn factors(&self, result: usize) -> Option<Vec<(usize, f64)>> {
        let (mut factors, mut stack) = (Vec::new(), vec![(result, 1.0)]);
        for _ in 0..2 * MAX_FACTORS {
            let Some((column, power)) = stack.pop() else {
                return Some(factors);
            };
            match self.forms[column] {
                Some(&Form::Product(left, right)) => stack.extend([(left, power), (right, power)]),
                Some(&Form::Quotient(above, below)) => {
                    stack.extend([(above, power), (below, -power)])
                }
                Some(&Form::Curve(Curve::Power(exponent), base)) => {
                    stack.push((base, power * exponent))
                }
                _ => match self.logarithms_under(column) {
                    Some(powers) => {
                        stack.extend(powers.iter().map(|term| (term.0, power * term.1)))
                    }
                    None if column != result && self.ranges[column].lower >= 0.0 => {
                        factors.push((column, power))
                    }
                    None => return None,
                },
            }
        }
        None
    }

    /// The factors of a column that is written as `exp(sum of exponent * log base)`.
    fn logarithms_under(&self, column: usize) -> Option<Vec<(usize, f64)>> {
        let sum = self.expanded(self.argument(column, EXP)?);
        let factor = |&(term, exponent): &(usize, f64)| Some((self.argument(term, LOG)?, exponent));
        (sum.constant == 0.0).then(|| sum.terms.iter().map(factor).collect())?
    }

    fn argument(&self, column: usize, of: Curve) -> Option<usize> {
        match *self.forms[column]? {
            Form::Curve(curve, argument) if curve == of => Some(argument),
            _ => None,
        }
    }

    /// Whether the sum is a multiple of `1 - logistic(u)` for an affine `u`. That is
    /// `logistic(-u)`, whose logarithm is concave.
    pub(super) fn is_complement_of_sigmoid(&self, sum: &Linear) -> bool {
        let &[(column, weight)] = &sum.terms[..] else {
            return false;
        };
        let is_exact = |divisor: f64| sum.constant.mul_add(divisor, weight) == 0.0;
        sum.constant > 0.0 && self.sigmoid_divisor(column).is_some_and(is_exact)
    }

    /// The `k` for which the column is `logistic(u) / k`.
    fn sigmoid_divisor(&self, column: usize) -> Option<f64> {
        // The constant, the exponential and its weight in `c + a exp(u)`.
        let denominator = |column: usize| {
            let Linear { terms, constant } = self.expanded(column);
            let &[(exponential, weight)] = &terms[..] else {
                return None;
            };
            let is_affine = self.is_affine(self.argument(exponential, EXP)?);
            (is_affine && constant > 0.0 && weight > 0.0).then_some((constant, exponential, weight))
        };
        match *self.forms[column]? {
            Form::Curve(Curve::Function(Function::Logistic), u) => self.is_affine(u).then_some(1.0),
            Form::Curve(Curve::Power(-1.0), below) => Some(denominator(below)?.0),
            Form::Quotient(above, below) => {
                let (_, exponential, weight) = denominator(below)?;
                (exponential == above).then_some(weight)
            }
            _ => None,
        }
    }
}
