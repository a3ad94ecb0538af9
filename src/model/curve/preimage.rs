//! Reverse propagation through a curve.

use std::f64::consts::{E, FRAC_PI_2};

use super::image::around;
use super::root::find_crossing;
use super::{Curve, Function, power};
use crate::numeric::Interval;
use crate::numeric::round::add_up;

/// An approximate crossing is moved outward by this share, so that its certification succeeds.
const CROSSING_MARGIN: f64 = 1e-10;

impl Curve {
    /// Encloses the members of `argument` at which the curve is defined with a value in `result`.
    #[inline]
    pub fn preimage(self, result: Interval, argument: Interval) -> Interval {
        let argument = argument.intersect(self.domain());
        if argument.is_empty() || result.is_empty() {
            return Interval::EMPTY;
        }
        let members = match self {
            Self::Function(function) => {
                let rules = function.rules();
                let result = result.intersect(rules.range);
                if result.is_empty() {
                    return Interval::EMPTY;
                }
                (rules.preimage)(result, argument)
            }
            Self::Power(0.0) if result.contains(1.0) => argument,
            Self::Power(0.0) => Interval::EMPTY,
            Self::SignPower(0.0) => of_step(result, argument, [-1.0, 0.0, 1.0]),
            Self::Step => of_step(result, argument, [0.0, 1.0, 1.0]),
            Self::Power(p) if !power::is_odd(p) => either_sign(power::roots(result, p), argument),
            Self::Power(p) | Self::SignPower(p) => {
                let left = -power::roots(-result, p);
                let right = power::roots(result, p);
                left.intersect(argument).hull(right.intersect(argument))
            }
            Self::XLogX => of_x_log_x(result, argument),
        };
        members.intersect(argument)
    }
}

/// The hull of the members of `argument` whose absolute value lies in `size`.
#[inline]
pub fn either_sign(size: Interval, argument: Interval) -> Interval {
    (-size).intersect(argument).hull(size.intersect(argument))
}

pub fn of_floor(result: Interval, argument: Interval) -> Interval {
    let (least, most) = (result.lower.ceil(), result.upper.floor());
    if least > most || argument.lower.floor() > most {
        return Interval::EMPTY;
    }
    Interval::new(least, add_up(most, 1.0))
}

/// For a function with the given values left of zero, at zero and right of zero.
fn of_step(result: Interval, argument: Interval, values: [f64; 3]) -> Interval {
    let parts = [
        (argument.lower < 0.0, Interval::at_most(0.0)),
        (argument.contains(0.0), Interval::ZERO),
        (argument.upper > 0.0, Interval::NON_NEGATIVE),
    ];
    (parts.into_iter().zip(values))
        .filter(|&((is_reached, _), value)| is_reached && result.contains(value))
        .fold(Interval::EMPTY, |hull, ((_, part), _)| hull.hull(part))
}

/// Widens `result` by the library's error. A function that levels off attains its limit in
/// floating point, and such arguments have to stay.
pub fn unsaturated(result: Interval) -> Interval {
    let widened = |end: f64| match end {
        0.0 => Interval::ZERO,
        _ => around(end),
    };
    Interval::new(widened(result.lower).lower, widened(result.upper).upper)
}

pub fn of_atan(result: Interval) -> Interval {
    let least = |y: f64| {
        if y <= -FRAC_PI_2 {
            f64::NEG_INFINITY
        } else {
            Curve::Function(Function::Tan)
                .enclose(y.min(FRAC_PI_2))
                .lower
        }
    };
    let result = unsaturated(result);
    Interval::new(least(result.lower), -least(-result.upper))
}

/// Cuts a piece off each end, where the image of the piece proves that it holds no member.
fn of_x_log_x(result: Interval, argument: Interval) -> Interval {
    let curve = Curve::XLogX;
    let misses = |part: Interval| curve.image(part).intersect(result).is_empty();
    if misses(argument) {
        return Interval::EMPTY;
    }
    let crossing = |y: f64, is_rising: bool| {
        let (sign, branch) = if is_rising {
            (1.0, Interval::at_least(1.0 / E))
        } else {
            (-1.0, Interval::new(0.0, 1.0 / E))
        };
        let excess = |x| (sign * (curve.limit(x) - y), sign * curve.slope(x));
        find_crossing(excess, branch, if is_rising { 1.0 + y.abs() } else { 0.1 })
    };
    let mut members = argument;
    let first = curve.limit(argument.lower);
    if !result.contains(first) {
        let lower = crossing(result.clamp(first), first < result.lower) * (1.0 - CROSSING_MARGIN);
        if lower > argument.lower && misses(Interval::new(argument.lower, lower)) {
            members.lower = lower;
        }
    }
    let last = curve.limit(argument.upper);
    if !result.contains(last) {
        let upper = crossing(result.clamp(last), last > result.upper) * (1.0 + CROSSING_MARGIN);
        if upper < argument.upper && misses(Interval::new(upper, argument.upper)) {
            members.upper = upper;
        }
    }
    members
}
