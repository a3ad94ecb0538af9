//! A lower bound on a length, with the error that rounding may have added to it.

use crate::numeric::{Interval, round};
use crate::packing::Affine;

/// Numbers that differ by less than this, relatively, were meant to be equal.
const ROUNDING: f64 = 1e-12;

pub fn is_close(a: f64, b: f64, scale: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs().max(b.abs()).max(scale)
}

/// How far `value` may lie from a number in `enclosure`.
pub fn deviation(value: f64, enclosure: Interval) -> f64 {
    (enclosure - Interval::point(value)).magnitude()
}

/// The sizes and coordinates for which weakened lengths have to be valid.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub size: f64,
    pub coordinate: f64,
}

/// The model's own length is at least `nominal - error - slope_error |size| - drift |x|`.
#[derive(Clone, Copy, Debug, Default)]
pub struct LengthBound {
    pub nominal: Affine,
    pub error: f64,
    pub slope_error: f64,
    pub drift: f64,
}

impl LengthBound {
    /// `None` unless a larger size is harder.
    pub fn new(constant: Interval, slope: Interval) -> Option<Self> {
        let is_usable = |value: Interval| !value.is_empty() && value.magnitude() < 1e100;
        (is_usable(constant) && is_usable(slope) && slope.lower >= 0.0).then(|| {
            let nominal = Affine::new(constant.midpoint() + 0.0, slope.midpoint() + 0.0);
            Self {
                nominal,
                error: deviation(nominal.constant, constant),
                slope_error: deviation(nominal.slope, slope),
                drift: 0.0,
            }
        })
    }

    pub fn with_error(self, error: f64) -> Self {
        Self {
            error: round::add_up(self.error, error),
            ..self
        }
    }

    pub fn has_slope_of(&self, other: &Self) -> bool {
        is_close(self.nominal.slope, other.nominal.slope, 0.0)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.has_slope_of(other)
            && is_close(
                self.nominal.constant,
                other.nominal.constant,
                self.nominal.slope,
            )
    }

    /// The same bound around another nominal length, with errors that cover the change.
    pub fn restated(&self, nominal: Affine) -> Self {
        let raised = round::sub_up(nominal.constant, self.nominal.constant).max(0.0);
        let tilted = deviation(nominal.slope, Interval::point(self.nominal.slope));
        Self {
            nominal,
            slope_error: round::add_up(self.slope_error, tilted),
            ..self.with_error(raised)
        }
    }

    /// What holds for both: the weaker of the two.
    pub fn weakest(&self, other: &Self) -> Self {
        let is_weaker = other.nominal.constant < self.nominal.constant && !self.is_like(other);
        let nominal = if is_weaker {
            other.nominal
        } else {
            self.nominal
        };
        let [a, b] = [self, other].map(|length| length.restated(nominal));
        Self {
            nominal,
            error: a.error.max(b.error),
            slope_error: a.slope_error.max(b.slope_error),
            drift: a.drift.max(b.drift),
        }
    }

    /// At least what rounding may have added, within `reach`.
    pub fn margin(&self, reach: Reach) -> f64 {
        let tilt = round::mul_up(self.slope_error, reach.size);
        round::add_up(
            round::add_up(self.error, tilt),
            round::mul_up(self.drift, reach.coordinate),
        )
    }

    /// The nominal length, or with `reach` one that the model surely demands.
    pub fn length(&self, reach: Option<Reach>) -> Affine {
        let margin = reach.map_or(0.0, |reach| self.margin(reach));
        Affine::new(
            round::sub_down(self.nominal.constant, margin) + 0.0,
            self.nominal.slope,
        )
    }
}
