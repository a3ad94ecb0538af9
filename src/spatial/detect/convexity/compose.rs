//! The composition rules, for values and for their logarithms (Boyd and Vandenberghe, Convex
//! Optimization, sections 3.2 and 3.5).

use super::{Convexity, Proven};
use crate::model::{Curvature, Curve, Function, Monotonicity};
use crate::numeric::Interval;
use crate::spatial::problem::{Form, Linear};

impl From<Curvature> for Proven {
    fn from(curvature: Curvature) -> Self {
        match curvature {
            Curvature::Linear => Self::AFFINE,
            Curvature::Convex => Self::CONVEX,
            Curvature::Concave => Self::CONCAVE,
            Curvature::Unknown => Self::NOTHING,
        }
    }
}

impl Convexity<'_> {
    /// What follows from the shapes of the arguments alone.
    pub(super) fn composed(&self, form: &Form) -> Proven {
        match *form {
            _ if form.is_discontinuous() => Proven::NOTHING,
            Form::Linear(ref linear) => self.termwise(&linear.terms),
            Form::Product(left, right) => self.multiple(left, right).or(self.multiple(right, left)),
            Form::Quotient(above, below) => self.multiple(above, below),
            Form::Curve(curve, argument) => self.curve_of(curve, argument),
            Form::Max { first, second, .. } => {
                Proven::CONVEX.when(self.of(first).convex && self.of(second).convex)
            }
        }
    }

    pub(super) fn termwise(&self, terms: &[(usize, f64)]) -> Proven {
        let term = |&(column, value): &(usize, f64)| self.of(column).times(Interval::point(value));
        terms.iter().map(term).fold(Proven::AFFINE, Proven::and)
    }

    /// A column times or over another that is fixed.
    fn multiple(&self, column: usize, factor: usize) -> Proven {
        let range = self.ranges[factor];
        (self.of(column).times(range)).when(self.is_affine(factor) && range.is_point())
    }

    fn curve_of(&self, curve: Curve, argument: usize) -> Proven {
        let (inner, range, domain) = (self.of(argument), self.ranges[argument], curve.domain());
        // The ends lie in the domain. A concave argument stays above them, a convex one below.
        let stays_defined = (range.lower >= domain.lower || inner.concave)
            && (range.upper <= domain.upper || inner.convex);
        if !stays_defined || range.intersect(domain).is_empty() || curve == Curve::SignPower(0.0) {
            return Proven::NOTHING;
        }
        let inner = match curve.monotonicity(range) {
            Monotonicity::Increasing => inner,
            Monotonicity::Decreasing => inner.times(-Interval::UNIT),
            _ => Proven::AFFINE.when(inner == Proven::AFFINE),
        };
        Proven::from(curve.curvature(range)).and(inner)
    }

    /// The shape of the form's logarithm.
    pub(super) fn logarithm(&self, form: &Form) -> Proven {
        let of = |column: usize| self.shapes[column].logarithm;
        match *form {
            Form::Linear(ref linear) => self.logarithm_of_sum(linear),
            Form::Product(left, right) => of(left).and(of(right)),
            Form::Quotient(above, below) => of(above).and(of(below).times(-Interval::UNIT)),
            Form::Curve(Curve::Power(exponent), base) => of(base).times(Interval::point(exponent)),
            Form::Curve(Curve::Function(function), argument) => match function {
                Function::Exp => self.of(argument),
                Function::Cosh => Proven::CONVEX.when(self.is_affine(argument)),
                Function::Logistic => Proven::CONCAVE.when(self.of(argument).concave),
                _ => Proven::NOTHING,
            },
            Form::Curve(..) => Proven::NOTHING,
            Form::Max { first, second, .. } => Proven::CONVEX.and(of(first)).and(of(second)),
        }
    }

    /// Sums of log-convex functions are log-convex. That covers log-sum-exp and softplus.
    fn logarithm_of_sum(&self, sum: &Linear) -> Proven {
        if let Some((column, factor)) = sum.as_multiple() {
            return self.shapes[column].logarithm.when(factor > 0.0);
        }
        let is_log_convex =
            |&(column, value): &(usize, f64)| value > 0.0 && self.shapes[column].logarithm.convex;
        let is_sum =
            sum.constant >= 0.0 && !sum.terms.is_empty() && sum.terms.iter().all(is_log_convex);
        Proven::new(is_sum, self.is_complement_of_sigmoid(sum))
    }
}
