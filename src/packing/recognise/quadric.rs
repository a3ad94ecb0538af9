//! Completes the squares of a quadratic row, exactly.

use smallvec::SmallVec;

use super::condition::{Anchor, Offset, Round, Square};
use crate::model::normal::{Exact, Polynomial};
use crate::numeric::Interval;
use crate::packing::MAX_DIMENSION;

/// The polynomial `unit * (offsets + rest(v))`, where `v` is the size variable.
pub struct Quadric {
    pub offsets: SmallVec<[Offset; 3]>,
    pub unit: Exact,
    /// By rising power.
    pub rest: [Exact; 3],
}

/// Variables with their coefficients.
type Coefficients<'a> = SmallVec<[(usize, &'a Exact); 8]>;

/// The terms of a quadratic polynomial, by kind.
struct Terms<'a> {
    squares: Coefficients<'a>,
    lines: Coefficients<'a>,
    products: SmallVec<[((usize, usize), &'a Exact); 4]>,
    /// Those without a coordinate, by rising power of the size variable.
    rest: [Exact; 3],
}

impl<'a> Terms<'a> {
    fn new(polynomial: &'a Polynomial, size: Option<usize>) -> Option<Self> {
        (polynomial.terms().len() <= 6 * MAX_DIMENSION).then_some(())?;
        let mut terms = Self {
            squares: SmallVec::new(),
            lines: SmallVec::new(),
            products: SmallVec::new(),
            rest: [Exact::ZERO; 3],
        };
        for term in polynomial.terms() {
            let (degree, coefficient) = (term.degree(), &term.coefficient);
            match (degree, term.variable_to_the(degree)) {
                (3.., _) => return None,
                (0, _) => terms.rest[0] = coefficient.clone(),
                (_, Some(variable)) if Some(variable) == size => {
                    terms.rest[degree as usize] = coefficient.clone()
                }
                (1, Some(variable)) => terms.lines.push((variable, coefficient)),
                (_, Some(variable)) => terms.squares.push((variable, coefficient)),
                (_, None) => terms.products.push((term.variable_pair()?, coefficient)),
            }
        }
        Some(terms)
    }
}

impl Quadric {
    /// `None` unless the coordinates occur only in squared differences whose weights have one sign.
    pub fn new(polynomial: &Polynomial, size: Option<usize>) -> Option<Self> {
        let Terms {
            mut squares,
            mut lines,
            products,
            mut rest,
        } = Terms::new(polynomial, size)?;
        let unit = squares.first()?.1.clone();
        let offset = |variable, anchor, weight: &Exact| Offset {
            variable,
            anchor,
            weight: match *weight == unit {
                true => Interval::point(1.0),
                false => (weight / &unit).interval(),
            },
        };
        let mut offsets = SmallVec::<[Offset; 3]>::new();
        for ((variable, other), coefficient) in products {
            let weight = take(&mut squares, variable)?;
            (take(&mut squares, other)? == weight && *coefficient == -&(weight + weight))
                .then_some(())?;
            offsets.push(offset(variable, Anchor::Variable(other), weight));
        }
        for (variable, weight) in squares {
            let centre = take(&mut lines, variable)
                .map_or(Exact::ZERO, |slope| slope / &-&(weight + weight));
            rest[0] = &rest[0] - &(weight * &(&centre * &centre));
            offsets.push(offset(variable, Anchor::Point(centre.interval()), weight));
        }
        (lines.is_empty() && offsets.iter().all(|offset| offset.weight.lower > 0.0))
            .then_some(())?;
        let rest = rest.map(|coefficient| &coefficient / &unit);
        Some(Self {
            offsets,
            unit,
            rest,
        })
    }

    /// The condition that this is not negative. `None` if the squared length is concave in `v`.
    pub fn into_round(self) -> Option<Round> {
        let [constant, slope, curvature] = self.rest.map(|coefficient| -&coefficient);
        let square = if curvature.is_zero() {
            Square::Linear {
                constant: constant.interval(),
                slope: slope.interval(),
            }
        } else {
            curvature.is_positive().then_some(())?;
            let shift = &slope / &(&curvature + &curvature);
            let excess = &constant - &(&curvature * &(&shift * &shift));
            let slope = curvature.interval().sqrt();
            Square::Bracket {
                constant: slope * shift.interval(),
                slope,
                excess: excess.interval(),
                is_signed: false,
            }
        };
        Some(Round {
            offsets: self.offsets,
            is_far: self.unit.is_positive(),
            square,
        })
    }
}

fn take<'a>(list: &mut Coefficients<'a>, variable: usize) -> Option<&'a Exact> {
    let place = list.iter().position(|entry| entry.0 == variable)?;
    Some(list.remove(place).1)
}
