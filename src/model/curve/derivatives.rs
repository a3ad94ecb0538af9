//! Enclosures of a curve's derivatives, for Taylor forms.

use std::f64::consts::LN_10;

use super::image::around;
use super::{Curve, Function, power};
use crate::numeric::Interval;

const ONE: Interval = Interval::point(1.0);
/// Beyond this size, taking 3 from a whole exponent may not be exact.
const MAX_WHOLE_EXPONENT: f64 = 1e15;

impl Curve {
    /// Encloses the value and the first three derivatives on `x`. `None` unless the curve is
    /// smooth on all of `x` and they are all bounded there.
    pub fn derivatives(self, x: Interval) -> Option<[Interval; 4]> {
        let value = self.image(x);
        if !self.domain().encloses(x) || value.is_empty() || !value.is_bounded() {
            return None;
        }
        let [first, second, third] = match self {
            Self::Function(function) => of_function(function, x, value)?,
            Self::Power(p) => of_power(p, x, value)?,
            Self::SignPower(p) if x.lower > 0.0 => of_power(p, x, value)?,
            Self::SignPower(p) if x.upper < 0.0 => {
                let [first, second, third] = of_power(p, -x, -value)?;
                [first, -second, third]
            }
            Self::XLogX if x.lower > 0.0 => {
                let inverse = ONE / x;
                [Function::Log.image(x) + ONE, inverse, -inverse.square()]
            }
            _ => return None,
        };
        let all = [value, first, second, third];
        (all.iter().all(|each| each.is_bounded() && !each.is_empty())).then_some(all)
    }
}

fn of_power(p: f64, x: Interval, value: Interval) -> Option<[Interval; 3]> {
    let is_whole = power::is_integer(p) && p.abs() < MAX_WHOLE_EXPONENT;
    if !is_whole && x.contains(0.0) {
        return None;
    }
    let (mut factor, mut lowered) = (ONE, value);
    Some([0.0, 1.0, 2.0].map(|order| {
        factor = factor * (Interval::point(p) - Interval::point(order));
        lowered = match p - order - 1.0 {
            _ if factor == Interval::ZERO => Interval::ZERO,
            0.0 if is_whole => ONE,
            exponent if is_whole && x.contains(0.0) => Curve::Power(exponent).image(x),
            _ => lowered / x,
        };
        factor * lowered
    }))
}

fn of_function(function: Function, x: Interval, value: Interval) -> Option<[Interval; 3]> {
    // For a function whose slope is a quadratic in its value: `y' = slope`, `y'' = factor * y'`.
    let riccati = |slope: Interval, factor: Interval, bend: f64| {
        [
            slope,
            factor * slope,
            slope * (factor.square() + slope * bend),
        ]
    };
    // For a function whose slope is `(shift + sign * x^2)^exponent`.
    let inverse = |shift: f64, sign: f64, exponent: f64| {
        let base = Interval::point(shift) + x.square() * sign;
        let slope = Curve::Power(exponent).image(base);
        (base.lower > 0.0).then(|| {
            let lowered = slope / base * (2.0 * sign * exponent);
            let growth = x.square() / base * (2.0 * sign * (exponent - 1.0));
            [slope, lowered * x, lowered * (ONE + growth)]
        })
    };
    let logarithm = |scale: Interval| {
        let inverse = ONE / x;
        let square = inverse.square();
        [inverse, -square, square * inverse * 2.0].map(|each| each * scale)
    };
    Some(match function {
        Function::Exp => [value; 3],
        Function::Log => logarithm(ONE),
        Function::Log10 => logarithm(ONE / around(LN_10)),
        Function::Sqrt => of_power(0.5, x, value)?,
        Function::Sin => {
            let slope = Function::Cos.image(x);
            [slope, -value, -slope]
        }
        Function::Cos => {
            let slope = -Function::Sin.image(x);
            [slope, -value, -slope]
        }
        Function::Sinh => {
            let slope = Function::Cosh.image(x);
            [slope, value, slope]
        }
        Function::Cosh => {
            let slope = Function::Sinh.image(x);
            [slope, value, slope]
        }
        Function::Tan => riccati(ONE + value.square(), value * 2.0, 2.0),
        Function::Tanh => riccati(ONE - value.square(), value * -2.0, -2.0),
        Function::Logistic => riccati(value * (ONE - value), ONE - value * 2.0, -2.0),
        Function::Atan => inverse(1.0, 1.0, -1.0)?,
        Function::Atanh => inverse(1.0, -1.0, -1.0)?,
        Function::Asin => inverse(1.0, -1.0, -0.5)?,
        Function::Acos => inverse(1.0, -1.0, -0.5)?.map(|each| -each),
        Function::Asinh => inverse(1.0, 1.0, -0.5)?,
        Function::Acosh => inverse(-1.0, 1.0, -0.5)?,
        Function::Abs | Function::Floor | Function::Ceil => return None,
    })
}
