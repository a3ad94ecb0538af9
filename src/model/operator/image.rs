//! Interval images.

use std::f64::consts::PI;

use super::Operator;
use super::value::{are_different, segments};
use crate::model::{Curve, Function};
use crate::numeric::Interval;

const TRUE: Interval = Interval::point(1.0);
pub const FALSE: Interval = Interval::ZERO;
/// The relative error allowed for the system's `atan2`: over four units in the last place.
const ATAN2_ERROR: f64 = 1e-15;

impl Operator {
    /// Encloses the values for operands in the given intervals. An empty interval stands for an
    /// expression that is nowhere defined.
    pub fn image(self, x: &[Interval]) -> Interval {
        if !self.is_lazy() && x.iter().any(|operand| operand.is_empty()) {
            return Interval::EMPTY;
        }
        match self {
            Self::Sum => x.iter().fold(Interval::ZERO, |sum, &term| sum + term),
            Self::Subtract => x[0] - x[1],
            Self::Negate => -x[0],
            Self::Multiply => x[0] * x[1],
            Self::Divide => x[0] / x[1],
            Self::Power | Self::SignPower => self.power_image(x[0], x[1]),
            Self::Function(function) => Curve::Function(function).image(x[0]),
            Self::Atan2 => angle(x[0], x[1]),
            Self::Remainder => remainder(x[0], x[1]),
            Self::IntegerDivide => truncated(x[0] / x[1]),
            Self::Excess => Self::Max.image(&[x[0] - x[1], Interval::ZERO]),
            Self::Precision | Self::Round | Self::Truncate => self.rounded_image(x[0], x[1]),
            Self::Min => -greatest(x.iter().map(|&operand| -operand)),
            Self::Max => greatest(x.iter().copied()),
            Self::PiecewiseLinear => piecewise_linear(x),
            Self::If => {
                let branch = |is_taken, branch| if is_taken { branch } else { Interval::EMPTY };
                branch(may_be(true, x[0]), x[1]).hull(branch(may_be(false, x[0]), x[2]))
            }
            Self::Less => truth(x[0].lower < x[1].upper, x[0].upper >= x[1].lower),
            Self::LessEqual => truth(x[0].lower <= x[1].upper, x[0].upper > x[1].lower),
            Self::Equal => equality(x[0], x[1]),
            Self::NotEqual => TRUE - equality(x[0], x[1]),
            Self::GreaterEqual => Self::LessEqual.image(&[x[1], x[0]]),
            Self::Greater => Self::Less.image(&[x[1], x[0]]),
            Self::Not => equality(x[0], FALSE),
            Self::And => short_circuit(x, false),
            Self::Or => short_circuit(x, true),
            Self::Iff => equality(equality(x[0], FALSE), equality(x[1], FALSE)),
            Self::Count => (x.iter()).fold(FALSE, |sum, &term| sum + TRUE - equality(term, FALSE)),
            Self::NumberOf => (x[1..].iter()).fold(FALSE, |sum, &term| sum + equality(term, x[0])),
            Self::AllDifferent => {
                let fixed = x.iter().filter(|operand| operand.is_point());
                let fixed: Vec<f64> = fixed.map(|operand| operand.lower).collect();
                let is_open = fixed.len() < x.len();
                let may_hold = are_different(fixed);
                truth(may_hold, is_open || !may_hold)
            }
        }
    }

    fn power_image(self, base: Interval, exponent: Interval) -> Interval {
        if exponent.is_point() {
            return self.with_exponent(exponent.lower).image(base);
        }
        // For a base that is not negative, the power is monotone in the exponent.
        let size = |base: Interval| {
            let base = base.intersect(Interval::NON_NEGATIVE);
            if base.is_empty() {
                return base;
            }
            if base.upper == 0.0 {
                return Interval::UNIT;
            }
            let logarithm = Curve::Function(Function::Log).image(base);
            Curve::Function(Function::Exp).image(logarithm * exponent)
        };
        let (right, left) = (size(base), size(-base));
        if self == Self::SignPower {
            right.hull(-left)
        } else if base.lower < 0.0 && exponent.lower.ceil() <= exponent.upper {
            right.hull(left).hull(-left)
        } else {
            right
        }
    }

    /// With a fixed number of digits, rounding is monotone. With any number, it keeps the sign
    /// and at most doubles the size.
    fn rounded_image(self, x: Interval, digits: Interval) -> Interval {
        if digits.lower.trunc() != digits.upper.trunc() {
            return (x * 2.0).hull(Interval::ZERO);
        }
        let end = |end: f64, fallback: f64| match self.value(&[end, digits.lower]) {
            value if value.is_nan() => fallback,
            value => value,
        };
        Interval::new(end(x.lower, f64::NEG_INFINITY), end(x.upper, f64::INFINITY))
    }
}

/// Whether a condition in `interval` can have the given truth.
pub fn may_be(truth: bool, interval: Interval) -> bool {
    if truth {
        !interval.is_empty() && interval != FALSE
    } else {
        interval.contains(0.0)
    }
}

fn truth(may_hold: bool, may_fail: bool) -> Interval {
    Interval::new(f64::from(!may_fail), f64::from(may_hold))
}

fn equality(a: Interval, b: Interval) -> Interval {
    truth(!a.intersect(b).is_empty(), !(a.is_point() && a == b))
}

fn short_circuit(operands: &[Interval], decisive: bool) -> Interval {
    let (mut may_stop, mut may_pass) = (false, true);
    for &operand in operands {
        may_stop |= may_pass && may_be(decisive, operand);
        may_pass &= may_be(!decisive, operand);
    }
    if decisive {
        truth(may_stop, may_pass)
    } else {
        truth(may_pass, may_stop)
    }
}

fn greatest(operands: impl Iterator<Item = Interval>) -> Interval {
    operands.fold(Interval::point(f64::NEG_INFINITY), |most, next| {
        Interval::new(most.lower.max(next.lower), most.upper.max(next.upper))
    })
}

fn truncated(x: Interval) -> Interval {
    Interval::new(x.lower.trunc(), x.upper.trunc())
}

/// Off the cut along the negative axis, the angle is extreme at corners of the box.
fn angle(y: Interval, x: Interval) -> Interval {
    let full = Interval::new(-PI.next_up(), PI.next_up());
    if x.lower < 0.0 && y.lower < 0.0 && y.upper >= 0.0 {
        return full;
    }
    let corners = [y.lower, y.upper].map(|y| [x.lower, x.upper].map(|x| (y + 0.0).atan2(x + 0.0)));
    let around =
        |angle: f64| Interval::point(angle) * Interval::new(1.0 - ATAN2_ERROR, 1.0 + ATAN2_ERROR);
    let angles = corners.into_iter().flatten().map(around);
    angles.fold(Interval::EMPTY, Interval::hull).intersect(full)
}

/// The remainder has the sign of `a`, and is no larger than either operand.
fn remainder(a: Interval, b: Interval) -> Interval {
    if b == Interval::ZERO {
        return Interval::EMPTY;
    }
    let reach = Interval::new(-b.magnitude(), b.magnitude());
    let coarse = a.hull(Interval::ZERO).intersect(reach);
    coarse.intersect(a - truncated(a / b) * b)
}

/// The constants of a piecewise-linear term, and its argument.
pub fn split_piecewise(operands: &[Interval]) -> (Vec<f64>, Interval) {
    let last = operands.len() - 1;
    let constants = operands[..last].iter().map(|constant| constant.lower);
    (constants.collect(), operands[last])
}

/// Calls `visit` with each segment's interval and slope, a point of it and the value there.
pub fn visit_segments(constants: &[f64], mut visit: impl FnMut(Interval, f64, f64, Interval)) {
    let rise =
        |slope: f64, from: f64, to: f64| (Interval::point(to) - Interval::point(from)) * slope;
    let first = constants.get(1).copied().unwrap_or(0.0);
    let mut height = segments(constants).fold(Interval::ZERO, |sum, (slope, from, to)| {
        let segment = Interval::new(from, to);
        sum + rise(slope, segment.clamp(0.0), segment.clamp(first))
    });
    for (slope, from, to) in segments(constants) {
        let anchor = if from.is_finite() { from } else { first };
        visit(Interval::new(from, to), slope, anchor, height);
        if to.is_finite() {
            height = height + rise(slope, anchor, to);
        }
    }
}

fn piecewise_linear(operands: &[Interval]) -> Interval {
    let (constants, argument) = split_piecewise(operands);
    let mut image = Interval::EMPTY;
    visit_segments(&constants, |segment, slope, anchor, height| {
        let part = segment.intersect(argument);
        if !part.is_empty() {
            image = image.hull(height + (part - Interval::point(anchor)) * slope);
        }
    });
    image
}
