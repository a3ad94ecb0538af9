//! Rational numbers that cost no more than floats while float arithmetic is exact.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero, float::FloatCore};

use crate::numeric::Interval;

/// Below this size the error of a product may itself underflow.
const TINY: f64 = 1e-290;

/// A rational number. Arithmetic works on references: `&a * &b`.
#[derive(Clone, Debug, PartialEq)]
pub struct Exact(Stored);

/// Each number has one representation, so that equality and hashing can be structural.
#[derive(Clone, Debug, PartialEq)]
enum Stored {
    /// Finite, and never minus zero.
    Float(f64),
    /// Not equal to any float.
    Ratio(Box<BigRational>),
}

impl Exact {
    pub const ZERO: Self = Self(Stored::Float(0.0));
    pub const ONE: Self = Self(Stored::Float(1.0));

    /// `None` for infinities and NaN.
    #[inline]
    pub fn new(value: f64) -> Option<Self> {
        value.is_finite().then(|| Self::float(value))
    }

    #[inline]
    fn float(value: f64) -> Self {
        Self(Stored::Float(value + 0.0))
    }

    fn from_ratio(ratio: BigRational) -> Self {
        let numerator = ratio.numer();
        let digits = numerator.bits() - numerator.trailing_zeros().unwrap_or(0);
        if digits <= 53
            && binary_places(&ratio).is_some()
            && let Some(value) = ratio.to_f64().filter(|value| value.is_finite())
            && (value.is_normal() && value.abs() > TINY || float_ratio(value) == ratio)
        {
            return Self::float(value);
        }
        Self(Stored::Ratio(Box::new(ratio)))
    }

    fn to_ratio(&self) -> BigRational {
        match &self.0 {
            Stored::Float(value) => float_ratio(*value),
            Stored::Ratio(ratio) => (**ratio).clone(),
        }
    }

    /// The float that equals this number, if there is one.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self.0 {
            Stored::Float(value) => Some(value),
            Stored::Ratio(_) => None,
        }
    }

    /// The nearest float; infinite on overflow.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Stored::Float(value) => *value,
            Stored::Ratio(ratio) => ratio.to_f64().unwrap_or(f64::NAN),
        }
    }

    /// The float nearest to `self / divisor`, without the cost of reducing the fraction.
    #[inline]
    pub fn quotient_to_f64(&self, divisor: &Self) -> f64 {
        if let (Stored::Float(a), Stored::Float(b)) = (&self.0, &divisor.0) {
            return a / b;
        }
        let (a, b) = (self.to_ratio(), divisor.to_ratio());
        let quotient = BigRational::new_raw(a.numer() * b.denom(), a.denom() * b.numer());
        quotient.to_f64().unwrap_or(f64::NAN)
    }

    /// The greatest integer that is not larger.
    pub fn floor(&self) -> Self {
        match &self.0 {
            Stored::Float(value) => Self::float(value.floor()),
            Stored::Ratio(ratio) => Self::from_ratio(ratio.floor()),
        }
    }

    /// The tightest interval of floats around this number.
    pub fn interval(&self) -> Interval {
        if let Stored::Float(value) = self.0 {
            return Interval::point(value);
        }
        let nearest = self.to_f64().clamp(f64::MIN, f64::MAX);
        if Self::float(nearest) < *self {
            Interval::new(nearest, nearest.next_up())
        } else {
            Interval::new(nearest.next_down(), nearest)
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Stored::Float(0.0))
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Stored::Float(value) => *value < 0.0,
            Stored::Ratio(ratio) => ratio.is_negative(),
        }
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    #[inline]
    pub fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// Whether further arithmetic on this number would be slow.
    pub(super) fn is_oversized(&self) -> bool {
        match &self.0 {
            Stored::Float(_) => false,
            Stored::Ratio(ratio) => ratio.numer().bits() + ratio.denom().bits() > 2048,
        }
    }

    #[cold]
    fn add_slowly(&self, other: &Self) -> Self {
        let (a, b) = (self.to_ratio(), other.to_ratio());
        Self::from_ratio(match (binary_places(&a), binary_places(&b)) {
            (Some(first), Some(second)) => {
                let places = first.max(second);
                let sum = (a.numer() << (places - first)) + (b.numer() << (places - second));
                binary_fraction(sum, places)
            }
            _ => a + b,
        })
    }

    #[cold]
    fn multiply_slowly(&self, other: &Self) -> Self {
        let (a, b) = (self.to_ratio(), other.to_ratio());
        Self::from_ratio(match (binary_places(&a), binary_places(&b)) {
            (Some(first), Some(second)) => binary_fraction(a.numer() * b.numer(), first + second),
            _ => a * b,
        })
    }
}

/// `k` if the denominator is `2^k`. Sums and products of floats are such, and need no gcd.
fn binary_places(ratio: &BigRational) -> Option<u64> {
    let denominator = ratio.denom();
    denominator
        .trailing_zeros()
        .filter(|zeros| zeros + 1 == denominator.bits())
}

/// `numerator / 2^places` in lowest terms.
fn binary_fraction(numerator: BigInt, places: u64) -> BigRational {
    let Some(zeros) = numerator.trailing_zeros() else {
        return BigRational::zero();
    };
    let common = zeros.min(places);
    BigRational::new_raw(numerator >> common, BigInt::one() << (places - common))
}

fn float_ratio(value: f64) -> BigRational {
    let (mantissa, exponent, sign) = value.integer_decode();
    let numerator = BigInt::from(mantissa as i64 * i64::from(sign));
    binary_fraction(numerator << exponent.max(0), (-exponent).max(0) as u64)
}

impl From<i32> for Exact {
    #[inline]
    fn from(value: i32) -> Self {
        Self::float(f64::from(value))
    }
}

impl Add for &Exact {
    type Output = Exact;

    #[inline]
    fn add(self, other: Self) -> Exact {
        if let (&Stored::Float(a), &Stored::Float(b)) = (&self.0, &other.0) {
            // Subtracting the larger operand is always exact, so this shows any rounding.
            let sum = a + b;
            if sum - a == b && sum - b == a {
                return Exact::float(sum);
            }
        }
        self.add_slowly(other)
    }
}

impl Sub for &Exact {
    type Output = Exact;

    #[inline]
    fn sub(self, other: Self) -> Exact {
        self + &-other
    }
}

impl Mul for &Exact {
    type Output = Exact;

    #[inline]
    fn mul(self, other: Self) -> Exact {
        match (&self.0, &other.0) {
            (Stored::Float(1.0), _) => other.clone(),
            (_, Stored::Float(1.0)) => self.clone(),
            (Stored::Float(0.0), _) | (_, Stored::Float(0.0)) => Exact::ZERO,
            (&Stored::Float(a), &Stored::Float(b))
                if (a * b).abs() > TINY && a.mul_add(b, -(a * b)) == 0.0 =>
            {
                Exact::float(a * b)
            }
            _ => self.multiply_slowly(other),
        }
    }
}

impl Div for &Exact {
    type Output = Exact;

    /// Panics if the divisor is zero.
    #[inline]
    fn div(self, divisor: Self) -> Exact {
        if let (&Stored::Float(a), &Stored::Float(b)) = (&self.0, &divisor.0)
            && (a.abs() > TINY || a == 0.0)
            && (a / b).mul_add(b, -a) == 0.0
        {
            return Exact::float(a / b);
        }
        Exact::from_ratio(self.to_ratio() / divisor.to_ratio())
    }
}

impl Neg for &Exact {
    type Output = Exact;

    #[inline]
    fn neg(self) -> Exact {
        match &self.0 {
            Stored::Float(value) => Exact::float(-value),
            Stored::Ratio(ratio) => Exact(Stored::Ratio(Box::new(-&**ratio))),
        }
    }
}

impl Eq for Exact {}

impl Ord for Exact {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Stored::Float(a), Stored::Float(b)) => a.total_cmp(b),
            _ => {
                let (a, b) = (self.to_ratio(), other.to_ratio());
                (a.numer() * b.denom()).cmp(&(b.numer() * a.denom()))
            }
        }
    }
}

impl PartialOrd for Exact {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Exact {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            // Round numbers differ only in their high bits, which multiplicative hashes lose.
            Stored::Float(value) => (value.to_bits() ^ (value.to_bits() >> 40)).hash(state),
            Stored::Ratio(ratio) => (ratio.numer(), ratio.denom()).hash(state),
        }
    }
}
