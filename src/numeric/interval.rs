//! Closed intervals with outward rounding.

use std::ops::{Add, Div, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

use super::round::{
    add_down, add_up, div_down, div_up, mul_down, mul_up, sqrt_down, sqrt_up, sub_up,
};

/// The reals from `lower` to `upper`. Ends may be infinite; `lower > upper` is the empty set.
///
/// Arithmetic encloses the exact result. It expects operands that are not empty.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const NON_NEGATIVE: Self = Self::at_least(0.0);
    pub const UNIT: Self = Self::new(0.0, 1.0);
    pub const ZERO: Self = Self::point(0.0);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub const fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    pub const fn at_most(upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, upper)
    }

    /// True when no real number lies inside, so also for `[inf, inf]`.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.lower > self.upper || self.lower == f64::INFINITY || self.upper == f64::NEG_INFINITY
    }

    #[inline]
    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    #[inline]
    pub fn is_bounded(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    #[inline]
    pub fn encloses(self, other: Self) -> bool {
        self.lower <= other.lower && other.upper <= self.upper
    }

    /// Rounded up.
    #[inline]
    pub fn width(self) -> f64 {
        sub_up(self.upper, self.lower)
    }

    /// A finite point inside: the middle, or the point nearest to zero if an end is infinite.
    #[inline]
    pub fn midpoint(self) -> f64 {
        self.clamp(if self.is_bounded() {
            0.5 * self.lower + 0.5 * self.upper
        } else {
            0.0
        })
    }

    /// The largest absolute value inside.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lower.abs().max(self.upper.abs())
    }

    /// The point inside that is nearest to `value`.
    #[inline]
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    /// The smallest interval around both. Either may be empty.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.lower.min(other.lower), self.upper.max(other.upper)),
        }
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self::new(self.clamp(0.0).abs(), self.magnitude())
    }

    #[inline]
    pub fn square(self) -> Self {
        let Self { lower, upper } = self.abs();
        Self::new(mul_down(lower, lower), mul_up(upper, upper))
    }

    /// The roots of the part that is not negative.
    #[inline]
    pub fn sqrt(self) -> Self {
        if self.upper < 0.0 {
            return Self::EMPTY;
        }
        Self::new(sqrt_down(self.lower.max(0.0)), sqrt_up(self.upper))
    }

    /// Division by an interval whose members, zero aside, are positive.
    #[inline]
    fn divide_by_positive(self, divisor: Self) -> Self {
        let (least, most) = (divisor.lower.abs(), divisor.upper);
        Self::new(
            div_down(self.lower, if self.lower >= 0.0 { most } else { least }),
            div_up(self.upper, if self.upper >= 0.0 { least } else { most }),
        )
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.upper, -self.lower)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(
            add_down(self.lower, other.lower),
            add_up(self.upper, other.upper),
        )
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        if factor >= 0.0 {
            Self::new(mul_down(self.lower, factor), mul_up(self.upper, factor))
        } else {
            Self::new(mul_down(self.upper, factor), mul_up(self.lower, factor))
        }
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (first, second) = (self * other.lower, self * other.upper);
        Self::new(first.lower.min(second.lower), first.upper.max(second.upper))
    }
}

impl Div for Interval {
    type Output = Self;

    /// All quotients by the divisor's members other than zero: empty if there is none.
    #[inline]
    fn div(self, divisor: Self) -> Self {
        if divisor == Self::ZERO {
            Self::EMPTY
        } else if divisor.lower >= 0.0 {
            self.divide_by_positive(divisor)
        } else if divisor.upper <= 0.0 {
            (-self).divide_by_positive(-divisor)
        } else if self == Self::ZERO {
            Self::ZERO
        } else {
            Self::ALL
        }
    }
}
