//! Enclosures of a curve's values.

use std::f64::consts::E;

use super::{Curve, Function, periodic, power};
use crate::numeric::Interval;

/// Allows the platform's elementary functions an error of 4 ulps, and covers that of
/// the few operations that some formulas add to them.
const VALUE_ERROR: f64 = 6.0 * f64::EPSILON;

/// Encloses the number that a library function has rounded to `value`.
#[inline]
pub fn around(value: f64) -> Interval {
    if value.is_infinite() {
        let beyond = Interval::at_least(0.5 * f64::MAX);
        return if value > 0.0 { beyond } else { -beyond };
    }
    let error = value.abs() * VALUE_ERROR + f64::MIN_POSITIVE;
    Interval::new(value - error, value + error)
}

impl Curve {
    /// Encloses the values on `argument`. Empty if there is none.
    #[inline]
    pub fn image(self, argument: Interval) -> Interval {
        let argument = argument.intersect(self.domain());
        if argument.is_empty() {
            return Interval::EMPTY;
        }
        match self {
            Self::Power(2.0) => argument.square(),
            Self::Power(-1.0) => Interval::point(1.0) / argument,
            Self::Function(Function::Abs) => argument.abs(),
            Self::Function(Function::Sqrt) => argument.sqrt(),
            _ => self.general_image(argument),
        }
    }

    fn general_image(self, argument: Interval) -> Interval {
        if argument.is_point() && self.has_pole_at(argument.lower) {
            return Interval::EMPTY;
        }
        match self {
            Self::Function(Function::Sin | Function::Cos) => periodic::wave_image(self, argument),
            Self::Function(Function::Tan) if periodic::has_pole(argument) => Interval::ALL,
            Self::XLogX if !argument.intersect(around(1.0 / E)).is_empty() => {
                Interval::new(around(-1.0 / E).lower, self.between_ends(argument).upper)
            }
            Self::SignPower(0.0) => self.between_ends(argument),
            Self::Power(_) | Self::SignPower(_) | Self::Function(Function::Cosh) => {
                let sides = sides(argument).into_iter().flatten();
                sides.fold(Interval::EMPTY, |image, side| {
                    image.hull(self.between_ends(side))
                })
            }
            _ => self.between_ends(argument),
        }
    }

    /// The image of an interval on which the curve is monotone.
    pub(super) fn between_ends(self, argument: Interval) -> Interval {
        let (first, second) = (self.enclose(argument.lower), self.enclose(argument.upper));
        Interval::new(first.lower.min(second.lower), first.upper.max(second.upper))
    }

    /// Encloses the value or limit at `x`. The ends may be equal and infinite.
    pub(super) fn enclose(self, x: f64) -> Interval {
        match self {
            Self::Function(Function::Abs | Function::Floor | Function::Ceil)
            | Self::Step
            | Self::SignPower(0.0) => Interval::point(self.limit(x)),
            Self::Function(Function::Sqrt) => power::enclose(x.abs(), 0.5),
            Self::Function(function) => {
                let rules = function.rules();
                let value = (rules.value)(x);
                if x == rules.exact_at {
                    return Interval::point(value);
                }
                around(value).intersect(rules.range)
            }
            Self::Power(p) if x.is_sign_positive() || !power::is_odd(p) => {
                power::enclose(x.abs(), p)
            }
            Self::Power(p) | Self::SignPower(p) if x.is_sign_negative() => -power::enclose(-x, p),
            Self::Power(p) | Self::SignPower(p) => power::enclose(x, p),
            Self::XLogX if x == 0.0 || x == 1.0 => Interval::ZERO,
            Self::XLogX => around(self.limit(x)),
        }
    }

    /// Whether the curve grows without bound at `x`, a finite member of its domain.
    pub(super) fn has_pole_at(self, x: f64) -> bool {
        (x == 0.0 || x.abs() == 1.0) && self.limit(x).is_infinite()
    }
}

/// The parts to the left and to the right of zero, with zeros signed to match.
pub fn sides(interval: Interval) -> [Option<Interval>; 2] {
    let Interval { lower, upper } = interval;
    let left = Interval::new(lower, if upper < 0.0 { upper } else { -0.0 });
    let right = Interval::new(if lower > 0.0 { lower } else { 0.0 }, upper + 0.0);
    [
        (lower < 0.0).then_some(left),
        (upper > 0.0 || lower >= 0.0).then_some(right),
    ]
}
