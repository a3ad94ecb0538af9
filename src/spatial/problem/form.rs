//! The few operations to which every operator is reduced.

use super::{Column, Kind, Linear};
use crate::model::{Curve, Function};
use crate::numeric::Interval;

/// The right-hand side of a definition, over columns.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Linear(Linear),
    Product(usize, usize),
    Quotient(usize, usize),
    Curve(Curve, usize),
    /// `difference` is the column of `first - second`: branching on it at zero picks the larger.
    Max {
        first: usize,
        second: usize,
        difference: usize,
    },
}

impl Form {
    pub fn arguments(&self) -> impl Iterator<Item = usize> {
        let (terms, fixed, count): (&[(usize, f64)], _, _) = match *self {
            Self::Linear(ref linear) => (&linear.terms, [0; 3], 0),
            Self::Product(left, right) | Self::Quotient(left, right) => (&[], [left, right, 0], 2),
            Self::Curve(_, argument) => (&[], [argument, 0, 0], 1),
            Self::Max {
                first,
                second,
                difference,
            } => (&[], [first, second, difference], 3),
        };
        terms
            .iter()
            .map(|term| term.0)
            .chain(fixed.into_iter().take(count))
    }

    /// The same form over other columns.
    pub fn renamed(&self, name: impl Fn(usize) -> usize) -> Self {
        match *self {
            Self::Linear(ref linear) => Self::Linear(linear.renamed(name)),
            Self::Product(left, right) => Self::Product(name(left), name(right)),
            Self::Quotient(left, right) => Self::Quotient(name(left), name(right)),
            Self::Curve(curve, argument) => Self::Curve(curve, name(argument)),
            Self::Max {
                first,
                second,
                difference,
            } => Self::Max {
                first: name(first),
                second: name(second),
                difference: name(difference),
            },
        }
    }

    /// The two factors of a product or a square.
    pub fn factors(&self) -> Option<(usize, usize)> {
        match *self {
            Self::Product(left, right) => Some((left, right)),
            Self::Curve(curve, base) if curve == Curve::SQUARE => Some((base, base)),
            _ => None,
        }
    }

    /// The base of a square.
    pub fn squared(&self) -> Option<usize> {
        self.factors()
            .filter(|(left, right)| left == right)
            .map(|factors| factors.0)
    }

    pub fn is_discontinuous(&self) -> bool {
        matches!(
            self,
            Self::Curve(
                Curve::Step | Curve::Function(Function::Floor | Function::Ceil),
                _
            )
        )
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        match *self {
            Self::Linear(ref linear) => linear.value(point),
            Self::Product(left, right) => point[left] * point[right],
            Self::Quotient(left, right) => point[left] / point[right],
            Self::Curve(curve, argument) => curve.value(point[argument]),
            Self::Max { first, second, .. } => point[first].max(point[second]),
        }
    }

    /// Encloses the values over a box, where they are defined.
    #[inline]
    pub fn image(&self, bounds: impl Fn(usize) -> Interval) -> Interval {
        match *self {
            Self::Linear(ref linear) => linear.image(bounds),
            Self::Product(left, right) => bounds(left) * bounds(right),
            Self::Quotient(left, right) => bounds(left) / bounds(right),
            Self::Curve(curve, argument) => curve.image(bounds(argument)),
            Self::Max { first, second, .. } => {
                let (first, second) = (bounds(first), bounds(second));
                Interval::new(first.lower.max(second.lower), first.upper.max(second.upper))
            }
        }
    }

    /// What is known of the result's integrality.
    pub fn kind(&self, columns: &[Column]) -> Kind {
        let has_integral_arguments = self.arguments().all(|column| columns[column].is_integral());
        let is_integral = match self {
            _ if self.is_discontinuous() => return Kind::Integer,
            Self::Linear(linear) => linear.is_integral(columns),
            Self::Product(..) | Self::Max { .. } => has_integral_arguments,
            Self::Quotient(..) => false,
            Self::Curve(curve, _) => curve.is_integral(has_integral_arguments),
        };
        if is_integral {
            Kind::Implied
        } else {
            Kind::Continuous
        }
    }
}
