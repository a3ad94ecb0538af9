//! Functions of one argument, with everything that a relaxation needs to know about them.

mod corners;
mod derivatives;
mod envelope;
mod function;
mod image;
mod periodic;
mod power;
mod preimage;
mod root;
mod shape;
mod slopes;
#[cfg(test)]
pub(super) mod tests;

use std::hash::{Hash, Hasher};

pub use envelope::Line;
pub use function::Function;
pub use shape::{Curvature, Monotonicity};

use crate::numeric::Interval;

/// A function of one argument. Exponents are finite.
///
/// Methods that take an interval speak of the part of it on which the function is defined.
#[derive(Clone, Copy, Debug)]
pub enum Curve {
    Function(Function),
    /// `x^p`. Negative `x` is allowed if `p` is an integer.
    Power(f64),
    /// `sign(x) |x|^p`.
    SignPower(f64),
    /// `x log x`, and 0 at 0.
    XLogX,
    /// 1 if `x >= 0`, else 0.
    Step,
}

impl Curve {
    pub const SQUARE: Self = Self::Power(2.0);
    pub const RECIPROCAL: Self = Self::Power(-1.0);

    /// NaN where the function is undefined or overflows.
    #[inline]
    pub fn value(self, x: f64) -> f64 {
        let value = self.limit(x);
        if value.is_finite() && !x.is_nan() {
            value
        } else {
            f64::NAN
        }
    }

    /// The value, or the limit at infinity or at a pole. The sign of a zero picks the side.
    #[inline]
    fn limit(self, x: f64) -> f64 {
        match self {
            Self::Function(function) => (function.rules().value)(x),
            Self::Power(p) => power::value(x, p),
            Self::SignPower(p) if x == 0.0 && p >= 0.0 => 0.0,
            Self::SignPower(p) => power::value(x.abs(), p).copysign(x),
            Self::XLogX if x == 0.0 => 0.0,
            Self::XLogX => x * x.ln(),
            Self::Step => f64::from(x >= 0.0),
        }
    }

    /// The derivative: infinite at a vertical tangent, zero at a jump and at the kink of `abs`.
    #[inline]
    pub fn slope(self, x: f64) -> f64 {
        match self {
            Self::Function(function) => (function.rules().slope)(x),
            Self::Power(0.0) | Self::SignPower(0.0) | Self::Step => 0.0,
            Self::Power(p) => p * power::value(x, p - 1.0),
            Self::SignPower(p) => p * power::value(x.abs(), p - 1.0),
            Self::XLogX => x.ln() + 1.0,
        }
    }

    /// The second derivative.
    #[inline]
    pub fn bend(self, x: f64) -> f64 {
        match self {
            Self::Function(function) => (function.rules().bend)(x),
            Self::Power(0.0 | 1.0) | Self::SignPower(0.0 | 1.0) | Self::Step => 0.0,
            Self::Power(p) => p * (p - 1.0) * power::value(x, p - 2.0),
            Self::SignPower(p) => p * (p - 1.0) * power::value(x.abs(), p - 2.0) * x.signum(),
            Self::XLogX => 1.0 / x,
        }
    }

    /// The closed hull of the arguments at which the function is defined.
    #[inline]
    pub fn domain(self) -> Interval {
        match self {
            Self::Function(function) => function.rules().domain,
            Self::Power(p) if !power::is_integer(p) => Interval::NON_NEGATIVE,
            Self::XLogX => Interval::NON_NEGATIVE,
            _ => Interval::ALL,
        }
    }

    /// Whether every value is an integer.
    pub fn is_integral(self, argument_is_integer: bool) -> bool {
        match self {
            Self::Function(Function::Floor | Function::Ceil) | Self::Step => true,
            Self::Power(0.0) | Self::SignPower(0.0) => true,
            Self::Function(Function::Abs) => argument_is_integer,
            Self::Power(p) | Self::SignPower(p) => {
                argument_is_integer && p > 0.0 && power::is_integer(p)
            }
            _ => false,
        }
    }

    fn key(self) -> (u8, u64) {
        match self {
            Self::Function(function) => (0, function as u64),
            Self::Power(p) => (1, (p + 0.0).to_bits()),
            Self::SignPower(p) => (2, (p + 0.0).to_bits()),
            Self::XLogX => (3, 0),
            Self::Step => (4, 0),
        }
    }
}

impl PartialEq for Curve {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Curve {}

impl Hash for Curve {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}
