//! Functions of one affine column, with enclosures of their first two derivatives.

use super::{Convexity, Proven};
use crate::model::Curve;
use crate::numeric::Interval;
use crate::spatial::problem::{Form, Linear};

/// The column is a smooth function of `base` inside a segment, with derivatives in these ranges.
#[derive(Clone, Copy)]
pub struct Ridge {
    pub base: usize,
    slope: Interval,
    pub bend: Interval,
}

impl Ridge {
    pub fn base(column: usize) -> Self {
        Self {
            base: column,
            slope: Interval::point(1.0),
            bend: Interval::ZERO,
        }
    }

    pub fn curvature(self) -> Proven {
        Proven::new(self.bend.lower >= 0.0, self.bend.upper <= 0.0)
    }

    /// The product rule, for factors with the given ranges.
    fn times(self, range: Interval, other: Self, other_range: Interval) -> Option<Self> {
        (self.base == other.base).then(|| Self {
            base: self.base,
            slope: self.slope * other_range + range * other.slope,
            bend: self.bend * other_range + self.slope * other.slope * 2.0 + range * other.bend,
        })
    }
}

impl Convexity<'_> {
    pub(super) fn ridge(&self, result: usize, form: &Form) -> Option<Ridge> {
        let of = |column: usize| self.shapes[column].ridge;
        match *form {
            Form::Linear(ref sum) => self.ridge_of_sum(sum).or_else(|| {
                (self.termwise(&sum.terms) == Proven::AFFINE).then(|| Ridge::base(result))
            }),
            Form::Product(left, right) => {
                of(left)?.times(self.ranges[left], of(right)?, self.ranges[right])
            }
            Form::Quotient(above, below) => {
                let reciprocal = self.ridge_of_curve(Curve::RECIPROCAL, below)?;
                let range = Curve::RECIPROCAL.image(self.ranges[below]);
                of(above)?.times(self.ranges[above], reciprocal, range)
            }
            Form::Curve(curve, argument) => self.ridge_of_curve(curve, argument),
            Form::Max { .. } => None,
        }
    }

    fn ridge_of_sum(&self, sum: &Linear) -> Option<Ridge> {
        let base = self.shapes[sum.terms.first()?.0].ridge?.base;
        let (mut slope, mut bend) = (Interval::ZERO, Interval::ZERO);
        for &(column, weight) in &sum.terms {
            let term = self.shapes[column].ridge.filter(|term| term.base == base)?;
            (slope, bend) = (slope + term.slope * weight, bend + term.bend * weight);
        }
        Some(Ridge { base, slope, bend })
    }

    /// The chain rule.
    fn ridge_of_curve(&self, curve: Curve, argument: usize) -> Option<Ridge> {
        let (inner, range) = (self.shapes[argument].ridge?, self.ranges[argument]);
        let (slope, bend) = (curve.slopes(range)?, curve.bends(range)?);
        Some(Ridge {
            base: inner.base,
            slope: slope * inner.slope,
            bend: bend * inner.slope.square() + slope * inner.bend,
        })
    }
}
