//! The linear envelopes of single definitions.

use super::row::Inequality;
use crate::model::{Curve, Function, Line};
use crate::numeric::Interval;
use crate::numeric::round::{mul_down, sub_down};
use crate::spatial::detect::Side;
use crate::spatial::problem::{Definition, Form};

/// First tangents on an unbounded range are taken this far out.
const FIRST_REACH: f64 = 10.0;

/// One row of a definition's envelope, in terms that still make sense after its bounds change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Facet {
    /// McCormick's row at the corner where each factor is at its upper bound or not.
    Corner(bool, bool),
    /// The line that touches a curve's envelope at a point.
    Line(Side, f64),
    /// A maximum is at least its first argument, or its second.
    Argument(bool),
    /// The secant of a maximum across the difference of its arguments.
    Ridge,
}

/// The facets that can cut off a point that violates `side`; for a curve, the one at `point`.
pub fn facets(
    definition: &Definition,
    side: Side,
    bounds: &[Interval],
    point: &[f64],
) -> [Option<Facet>; 2] {
    let corners = |side| {
        [false, true].map(|first| Some(Facet::Corner(first, first == (side == Side::Under))))
    };
    match definition.form {
        Form::Linear(_) => [None; 2],
        Form::Product(..) => corners(side),
        Form::Quotient(_, below) if bounds[below].lower >= 0.0 => corners(side.times(-1.0)),
        Form::Quotient(_, below) if bounds[below].upper <= 0.0 => corners(side),
        Form::Quotient(..) => [None; 2],
        Form::Curve(_, argument) => [Some(Facet::Line(side, point[argument])), None],
        Form::Max { .. } if side == Side::Under => {
            [true, false].map(|first| Some(Facet::Argument(first)))
        }
        Form::Max { .. } => [Some(Facet::Ridge), None],
    }
}

/// Where the first LP takes facets: at three points of a convex curve, else at one.
pub fn first_points(definition: &Definition, side: Side, bounds: &[Interval]) -> Vec<(usize, f64)> {
    let Form::Curve(curve, argument) = definition.form else {
        return vec![(definition.result, 0.0)];
    };
    let range = bounds[argument];
    let centre = range.clamp(0.0);
    let reach = FIRST_REACH * centre.abs().max(1.0);
    let (lower, upper) = (
        range.lower.max(centre - reach),
        range.upper.min(centre + reach),
    );
    let shares: &[f64] = if super::is_convex(curve, side, range) {
        &[0.05, 0.5, 0.95]
    } else {
        &[0.5]
    };
    shares
        .iter()
        .map(|share| (argument, lower + share * (upper - lower)))
        .collect()
}

/// Writes a row that holds wherever the definition does, within `bounds`. False if there is none.
pub fn write(
    definition: &Definition,
    facet: Facet,
    bounds: &[Interval],
    is_integral: &[bool],
    row: &mut Inequality,
) -> bool {
    let result = definition.result;
    match (&definition.form, facet) {
        (&Form::Product(left, right), Facet::Corner(first, second)) => {
            mccormick([left, right, result], [first, second], bounds, row)
        }
        (&Form::Quotient(above, below), Facet::Corner(first, second)) => {
            mccormick([result, below, above], [first, second], bounds, row)
        }
        (&Form::Curve(curve, argument), Facet::Line(side, at)) => {
            let chord = is_integral[argument]
                .then(|| integer_chord(curve, side, at, bounds[argument]))
                .flatten();
            let sign = side.sign();
            chord
                .or_else(|| estimator(curve, side, bounds[argument], at))
                .is_some_and(|line| {
                    row.set(
                        &[(result, sign), (argument, -sign * line.slope)],
                        sign * line.intercept,
                        bounds,
                    )
                })
        }
        (&Form::Max { first, second, .. }, Facet::Argument(is_first)) => row.set(
            &[(result, 1.0), (if is_first { first } else { second }, -1.0)],
            0.0,
            bounds,
        ),
        // Twice the maximum is the sum plus the absolute difference.
        (
            &Form::Max {
                first,
                second,
                difference,
            },
            Facet::Ridge,
        ) => {
            let range = bounds[difference];
            let secant = Curve::Function(Function::Abs).overestimator(range, range.midpoint());
            secant.is_some_and(|line| {
                let terms = [
                    (first, 1.0),
                    (second, 1.0),
                    (difference, line.slope),
                    (result, -2.0),
                ];
                row.set(&terms, -line.intercept, bounds)
            })
        }
        _ => false,
    }
}

pub fn estimator(curve: Curve, side: Side, range: Interval, at: f64) -> Option<Line> {
    match side {
        Side::Under => curve.underestimator(range, range.clamp(at)),
        Side::Over => curve.overestimator(range, range.clamp(at)),
    }
}

/// `(x - a)(y - b)` has a known sign when `a` and `b` are bounds (McCormick, 1976). The
/// coefficients are those bounds, so only the constant is rounded.
fn mccormick(
    [x, y, product]: [usize; 3],
    [is_x_upper, is_y_upper]: [bool; 2],
    bounds: &[Interval],
    row: &mut Inequality,
) -> bool {
    let end = |column: usize, is_upper| {
        if is_upper {
            bounds[column].upper
        } else {
            bounds[column].lower
        }
    };
    // With one factor fixed the product of the two differences is zero, whatever the other constant.
    let finite_end = |column, is_upper, other: usize| match end(column, is_upper) {
        _ if bounds[other].is_point() => 0.0,
        end => end,
    };
    let a = finite_end(x, is_x_upper, y);
    let b = if bounds[y].is_point() {
        bounds[y].lower
    } else {
        finite_end(y, is_y_upper, x)
    };
    let sign = if is_x_upper == is_y_upper { 1.0 } else { -1.0 };
    a.is_finite()
        && b.is_finite()
        && row.set(
            &[(product, sign), (x, -sign * b), (y, -sign * a)],
            mul_down(-sign * a, b),
            bounds,
        )
}

/// On its convex side a curve lies beyond the chord between two neighbouring integers, at every
/// integer. The slope is rounded, so the intercept allows for the error across the whole range.
fn integer_chord(curve: Curve, side: Side, at: f64, range: Interval) -> Option<Line> {
    if !range.is_bounded() || range.is_point() || !super::is_convex(curve, side, range) {
        return None;
    }
    let left = at.floor().clamp(range.lower, range.upper - 1.0);
    let [first, second] = [left, left + 1.0].map(|x| curve.image(Interval::point(x)) * side.sign());
    if first.is_empty()
        || second.is_empty()
        || !(first.is_bounded() && second.is_bounded())
        || range.magnitude() > 1e15
    {
        return None;
    }
    let slope = (second - first).midpoint();
    let error = (second - first - Interval::point(slope)) * (range - Interval::point(left));
    let intercept = sub_down((first + error).lower, (Interval::point(slope) * left).upper);
    Some(Line {
        slope: side.sign() * slope,
        intercept: side.sign() * intercept,
    })
}
