//! The named functions of one argument: one table entry says all that the solver knows of each.

use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI};

use super::Curvature::{self, Concave, Convex, Linear, Unknown};
use super::Monotonicity::{self, Decreasing, Increasing};
use super::{Curve, periodic, preimage};
use crate::numeric::Interval;

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    Abs,
    Floor,
    Ceil,
    Sqrt,
    Exp,
    Log,
    Log10,
    Logistic,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

/// How a function behaves to the left and to the right of zero.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub monotonicity: [Monotonicity; 2],
    pub curvature: [Curvature; 2],
}

pub(super) struct Rules {
    pub name: &'static str,
    /// Right to a few ulps. Gives the limit at infinity and at an open end of the domain.
    pub value: fn(f64) -> f64,
    /// Right to `SLOPE_ERROR`, with limits as for `value`.
    pub slope: fn(f64) -> f64,
    /// The second derivative.
    pub bend: fn(f64) -> f64,
    /// Encloses the members of the second interval whose value lies in the first.
    pub preimage: fn(Interval, Interval) -> Interval,
    pub domain: Interval,
    pub range: Interval,
    /// An argument at which `value` is exact.
    pub exact_at: f64,
    pub shape: Shape,
}

const fn rising(left: Curvature, right: Curvature) -> Shape {
    Shape {
        monotonicity: [Increasing; 2],
        curvature: [left, right],
    }
}

const fn valley(curvature: Curvature) -> Shape {
    Shape {
        monotonicity: [Decreasing, Increasing],
        curvature: [curvature; 2],
    }
}

const SIGNED_UNIT: Interval = Interval::new(-1.0, 1.0);
const QUARTER_TURNS: Interval = Interval::new(-FRAC_PI_2.next_up(), FRAC_PI_2.next_up());
const LOG_OF_TEN: Interval = Interval::new(LN_10.next_down(), LN_10.next_up());

/// Entries override what differs from this, the identity.
const PLAIN: Rules = Rules {
    name: "",
    value: |x| x,
    slope: |_| 0.0,
    bend: |_| 0.0,
    preimage: |_, x| x,
    domain: Interval::ALL,
    range: Interval::ALL,
    exact_at: 0.0,
    shape: Shape {
        monotonicity: [Monotonicity::Unknown; 2],
        curvature: [Unknown; 2],
    },
};

impl Function {
    pub fn name(self) -> &'static str {
        self.rules().name
    }

    pub(super) fn image(self, argument: Interval) -> Interval {
        Curve::Function(self).image(argument)
    }

    #[inline]
    pub(super) fn rules(self) -> &'static Rules {
        match self {
            Self::Abs => &Rules {
                name: "abs",
                value: f64::abs,
                slope: |x| if x == 0.0 { 0.0 } else { x.signum() },
                preimage: preimage::either_sign,
                range: Interval::NON_NEGATIVE,
                shape: const { valley(Linear) },
                ..PLAIN
            },
            Self::Floor => &Rules {
                name: "floor",
                value: f64::floor,
                preimage: preimage::of_floor,
                shape: const { rising(Unknown, Unknown) },
                ..PLAIN
            },
            Self::Ceil => &Rules {
                name: "ceil",
                value: f64::ceil,
                preimage: |y, x| -preimage::of_floor(-y, -x),
                shape: const { rising(Unknown, Unknown) },
                ..PLAIN
            },
            Self::Sqrt => &Rules {
                name: "sqrt",
                value: f64::sqrt,
                slope: |x| 0.5 / (x + 0.0).sqrt(),
                bend: |x| -0.25 / (x * x.sqrt()),
                preimage: |y, _| y.square(),
                domain: Interval::NON_NEGATIVE,
                range: Interval::NON_NEGATIVE,
                shape: const { rising(Concave, Concave) },
                ..PLAIN
            },
            Self::Exp => &Rules {
                name: "exp",
                value: f64::exp,
                slope: f64::exp,
                bend: f64::exp,
                preimage: |y, _| Self::Log.image(y),
                range: Interval::NON_NEGATIVE,
                shape: const { rising(Convex, Convex) },
                ..PLAIN
            },
            Self::Log => &Rules {
                name: "log",
                value: f64::ln,
                slope: |x| 1.0 / (x + 0.0),
                bend: |x| -1.0 / (x * x),
                preimage: |y, _| Self::Exp.image(y),
                domain: Interval::NON_NEGATIVE,
                exact_at: 1.0,
                shape: const { rising(Concave, Concave) },
                ..PLAIN
            },
            Self::Log10 => &Rules {
                name: "log10",
                value: f64::log10,
                slope: |x| 1.0 / (LN_10 * x + 0.0),
                bend: |x| -1.0 / (LN_10 * x * x),
                preimage: |y, _| Self::Exp.image(y * LOG_OF_TEN),
                domain: Interval::NON_NEGATIVE,
                exact_at: 1.0,
                shape: const { rising(Concave, Concave) },
                ..PLAIN
            },
            Self::Logistic => &Rules {
                name: "logistic",
                value: logistic,
                slope: |x| logistic(x) * logistic(-x),
                bend: |x| -logistic(x) * logistic(-x) * (0.5 * x).tanh(),
                preimage: |y, _| {
                    let y = preimage::unsaturated(y).intersect(Interval::UNIT);
                    Self::Log.image(y / (Interval::point(1.0) - y))
                },
                range: Interval::UNIT,
                shape: const { rising(Convex, Concave) },
                ..PLAIN
            },
            Self::Sin => &Rules {
                name: "sin",
                value: f64::sin,
                slope: f64::cos,
                bend: |x| -x.sin(),
                preimage: |y, x| {
                    let first = Self::Asin.image(y);
                    periodic::repeat(&[first, periodic::HALF_TURN - first], 2.0, x)
                },
                range: SIGNED_UNIT,
                ..PLAIN
            },
            Self::Cos => &Rules {
                name: "cos",
                value: f64::cos,
                slope: |x| -x.sin(),
                bend: |x| -x.cos(),
                preimage: |y, x| {
                    let first = Self::Acos.image(y);
                    periodic::repeat(&[first, -first], 2.0, x)
                },
                range: SIGNED_UNIT,
                ..PLAIN
            },
            Self::Tan => &Rules {
                name: "tan",
                value: f64::tan,
                slope: |x| x.cos().powi(-2),
                bend: |x| 2.0 * x.tan() * x.cos().powi(-2),
                preimage: |y, x| periodic::repeat(&[Self::Atan.image(y)], 1.0, x),
                ..PLAIN
            },
            Self::Asin => &Rules {
                name: "asin",
                value: f64::asin,
                slope: |x| 1.0 / one_less_square(x).sqrt(),
                bend: |x| x * one_less_square(x).powf(-1.5),
                preimage: |y, _| Self::Sin.image(y),
                domain: SIGNED_UNIT,
                range: QUARTER_TURNS,
                shape: const { rising(Concave, Convex) },
                ..PLAIN
            },
            Self::Acos => &Rules {
                name: "acos",
                value: f64::acos,
                slope: |x| -1.0 / one_less_square(x).sqrt(),
                bend: |x| -x * one_less_square(x).powf(-1.5),
                preimage: |y, _| Self::Cos.image(y),
                domain: SIGNED_UNIT,
                range: const { Interval::new(0.0, PI.next_up()) },
                exact_at: 1.0,
                shape: Shape {
                    monotonicity: [Decreasing; 2],
                    curvature: [Convex, Concave],
                },
            },
            Self::Atan => &Rules {
                name: "atan",
                value: f64::atan,
                slope: |x| 1.0 / (1.0 + x * x),
                bend: |x| -2.0 * x / (1.0 + x * x).powi(2),
                preimage: |y, _| preimage::of_atan(y),
                range: QUARTER_TURNS,
                shape: const { rising(Convex, Concave) },
                ..PLAIN
            },
            Self::Sinh => &Rules {
                name: "sinh",
                value: f64::sinh,
                slope: f64::cosh,
                bend: f64::sinh,
                preimage: |y, _| Self::Asinh.image(y),
                shape: const { rising(Concave, Convex) },
                ..PLAIN
            },
            Self::Cosh => &Rules {
                name: "cosh",
                value: f64::cosh,
                slope: f64::sinh,
                bend: f64::cosh,
                preimage: |y, x| preimage::either_sign(Self::Acosh.image(y), x),
                range: const { Interval::at_least(1.0) },
                shape: const { valley(Convex) },
                ..PLAIN
            },
            Self::Tanh => &Rules {
                name: "tanh",
                value: f64::tanh,
                slope: |x| x.cosh().powi(-2),
                bend: |x| -2.0 * x.tanh() * x.cosh().powi(-2),
                preimage: |y, _| Self::Atanh.image(preimage::unsaturated(y)),
                range: SIGNED_UNIT,
                shape: const { rising(Convex, Concave) },
                ..PLAIN
            },
            Self::Asinh => &Rules {
                name: "asinh",
                value: asinh,
                slope: |x| 1.0 / x.hypot(1.0),
                bend: |x| -x / x.hypot(1.0).powi(3),
                preimage: |y, _| Self::Sinh.image(y),
                shape: const { rising(Convex, Concave) },
                ..PLAIN
            },
            Self::Acosh => &Rules {
                name: "acosh",
                value: acosh,
                slope: |x| 1.0 / ((x - 1.0).sqrt() * (x + 1.0).sqrt()),
                bend: |x| -x * (-one_less_square(x)).powf(-1.5),
                preimage: |y, _| Self::Cosh.image(y),
                domain: const { Interval::at_least(1.0) },
                range: Interval::NON_NEGATIVE,
                exact_at: 1.0,
                shape: const { rising(Concave, Concave) },
            },
            Self::Atanh => &Rules {
                name: "atanh",
                value: |x| (0.5 * (2.0 * x.abs() / (1.0 - x.abs())).ln_1p()).copysign(x),
                slope: |x| 1.0 / one_less_square(x),
                bend: |x| 2.0 * x / one_less_square(x).powi(2),
                preimage: |y, _| Self::Tanh.image(y),
                domain: SIGNED_UNIT,
                shape: const { rising(Concave, Convex) },
                ..PLAIN
            },
        }
    }
}

fn one_less_square(x: f64) -> f64 {
    (1.0 - x) * (1.0 + x)
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// Beyond this size `sqrt(x^2 ± 1)` rounds to `|x|`.
const LARGE: f64 = 1e9;

/// The standard library's formula overflows.
fn asinh(x: f64) -> f64 {
    if x.abs() > LARGE {
        (x.abs().ln() + LN_2).copysign(x)
    } else {
        x.asinh()
    }
}

/// The standard library's formula overflows, and loses digits near 1.
fn acosh(x: f64) -> f64 {
    if x > LARGE {
        return x.ln() + LN_2;
    }
    let above = x - 1.0;
    (above + above.sqrt() * (x + 1.0).sqrt()).ln_1p()
}
