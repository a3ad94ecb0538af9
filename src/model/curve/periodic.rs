//! Sine, cosine and tangent on intervals.
//!
//! Zeros of sine and cosine are half a turn apart, and the library gets their signs right at any
//! size of argument. So signs at the ends of a shorter interval decide what lies inside it.

use std::f64::consts::{FRAC_PI_2, PI};

use super::{Curve, Function};
use crate::numeric::Interval;

/// Encloses pi.
pub const HALF_TURN: Interval = Interval::new(PI, PI.next_up());

/// Beyond this size multiples of pi are too coarse to be of use.
pub const MAX_ANGLE: f64 = 1e6;

/// The sign that `wave`, a multiple of sine or cosine by a positive function, keeps on `interval`.
pub fn constant_sign(wave: impl Fn(f64) -> f64, interval: Interval) -> Option<f64> {
    if interval.width() > PI {
        return None;
    }
    let (first, second) = (wave(interval.lower), wave(interval.upper));
    if first >= 0.0 && second >= 0.0 {
        Some(1.0)
    } else {
        (first <= 0.0 && second <= 0.0).then_some(-1.0)
    }
}

/// Whether the tangent has a pole inside.
pub fn has_pole(interval: Interval) -> bool {
    constant_sign(f64::cos, interval).is_none()
}

/// The image under sine or cosine.
pub fn wave_image(curve: Curve, argument: Interval) -> Interval {
    let full = Interval::new(-1.0, 1.0);
    let short_image = |part: Interval| {
        if part.width() > PI {
            return full;
        }
        let ends = curve.between_ends(part);
        let (first, second) = (curve.slope(part.lower), curve.slope(part.upper));
        let has_trough = first < 0.0 && second > 0.0;
        let has_crest = first > 0.0 && second < 0.0;
        Interval::new(
            if has_trough { -1.0 } else { ends.lower },
            if has_crest { 1.0 } else { ends.upper },
        )
    };
    if argument.width() <= PI {
        return short_image(argument);
    }
    let middle = argument.midpoint();
    short_image(Interval::new(argument.lower, middle))
        .hull(short_image(Interval::new(middle, argument.upper)))
}

/// The hull of the members of `argument` that lie in one of `patterns`, shifted by a multiple of
/// `half_turns * pi`. The patterns lie within one period of zero.
pub fn repeat(patterns: &[Interval], half_turns: f64, argument: Interval) -> Interval {
    let period = HALF_TURN * half_turns;
    let near = |end: f64| {
        if end.abs() > MAX_ANGLE {
            return argument;
        }
        let nearest = (end / period.lower).round();
        let shifts = (-2..=2).map(|step| period * (nearest + f64::from(step)));
        shifts
            .flat_map(|shift| patterns.iter().map(move |&pattern| pattern + shift))
            .fold(Interval::EMPTY, |hull, part| {
                hull.hull(part.intersect(argument))
            })
    };
    Interval::new(near(argument.lower).lower, near(argument.upper).upper)
}

/// The inflection points of `function` are this far from the multiples of pi.
pub fn inflection_offset(function: Function) -> f64 {
    if function == Function::Cos {
        FRAC_PI_2
    } else {
        0.0
    }
}
