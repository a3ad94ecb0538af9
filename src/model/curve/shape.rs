//! Where a curve rises, falls, bends and breaks.

use std::f64::consts::{E, FRAC_PI_2, PI};

use super::function::Shape;
use super::image::{around, sides};
use super::{Curve, Function, periodic, power};
use crate::numeric::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    Linear,
    Convex,
    Concave,
    Unknown,
}

impl Curvature {
    /// The curvature of a multiple by `factor`, which is not zero.
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Convex if factor < 0.0 => Self::Concave,
            Self::Concave if factor < 0.0 => Self::Convex,
            _ => self,
        }
    }
}

/// Not strict: an increasing function may have flat parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Monotonicity {
    Constant,
    Increasing,
    Decreasing,
    Unknown,
}

impl Monotonicity {
    fn of_slope(slope: f64) -> Self {
        if slope > 0.0 {
            Self::Increasing
        } else {
            Self::Decreasing
        }
    }
}

impl Curve {
    /// The curvature on all of `interval`, for certain.
    #[inline]
    pub fn curvature(self, interval: Interval) -> Curvature {
        let interval = interval.intersect(self.domain());
        match self {
            Self::Power(2.0) => Curvature::Convex,
            _ if self.is_constant(interval) => Curvature::Linear,
            _ if self.has_pole_inside(interval) => Curvature::Unknown,
            Self::Function(Function::Sin | Function::Cos | Function::Tan) => {
                periodic::constant_sign(|x| self.bend(x), interval)
                    .map_or(Curvature::Unknown, |sign| Curvature::Convex.times(sign))
            }
            Self::Function(Function::Abs) if straddles_zero(interval) => Curvature::Convex,
            _ => common(self.shape().curvature, interval).unwrap_or(Curvature::Unknown),
        }
    }

    /// The direction on all of `interval`, for certain.
    pub fn monotonicity(self, interval: Interval) -> Monotonicity {
        let interval = interval.intersect(self.domain());
        match self {
            _ if self.is_constant(interval) => Monotonicity::Constant,
            _ if self.has_pole_inside(interval) => Monotonicity::Unknown,
            Self::Function(Function::Tan) => Monotonicity::Increasing,
            Self::Function(Function::Sin | Function::Cos) => {
                periodic::constant_sign(|x| self.slope(x), interval)
                    .map_or(Monotonicity::Unknown, Monotonicity::of_slope)
            }
            Self::XLogX if interval.intersect(around(1.0 / E)).is_empty() => {
                Monotonicity::of_slope(interval.lower - 1.0 / E)
            }
            _ => common(self.shape().monotonicity, interval).unwrap_or(Monotonicity::Unknown),
        }
    }

    /// The pole, jump, kink or vertical tangent strictly inside `interval` that is nearest to
    /// `near`. A pole of the tangent function is rounded.
    pub fn singularity(self, interval: Interval, near: f64) -> Option<f64> {
        let is_inside = |x: &f64| interval.lower < *x && *x < interval.upper;
        let nearest = |offset: f64, spacing: f64| {
            let near = interval.clamp(near);
            let count = ((near - offset) / spacing).round();
            let candidates = [count, count - 1.0, count + 1.0].map(|k| offset + k * spacing);
            (candidates.into_iter().filter(is_inside))
                .min_by(|a, b| (a - near).abs().total_cmp(&(b - near).abs()))
        };
        match self {
            Self::Function(Function::Floor | Function::Ceil) => nearest(0.0, 1.0),
            Self::Function(Function::Tan) => nearest(FRAC_PI_2, PI),
            Self::Function(Function::Abs) | Self::Step => Some(0.0).filter(is_inside),
            Self::Power(p) if p < 0.0 && power::is_integer(p) => Some(0.0).filter(is_inside),
            Self::SignPower(p) if p < 1.0 => Some(0.0).filter(is_inside),
            _ => None,
        }
    }

    pub(super) fn has_pole_inside(self, interval: Interval) -> bool {
        match self {
            Self::Function(Function::Tan) => periodic::has_pole(interval),
            Self::Power(p) | Self::SignPower(p) => p < 0.0 && straddles_zero(interval),
            _ => false,
        }
    }

    fn is_constant(self, interval: Interval) -> bool {
        match self {
            Self::Power(0.0) => true,
            Self::Function(Function::Floor | Function::Ceil)
            | Self::Step
            | Self::SignPower(0.0) => self.limit(interval.lower) == self.limit(interval.upper),
            _ => false,
        }
    }

    pub(super) fn shape(self) -> Shape {
        match self {
            Self::Function(function) => function.rules().shape,
            Self::SignPower(0.0) | Self::Step => Shape {
                monotonicity: [Monotonicity::Increasing; 2],
                curvature: [Curvature::Unknown; 2],
            },
            Self::Power(p) => power_shape(p, power::is_odd(p)),
            Self::SignPower(p) => power_shape(p, true),
            Self::XLogX => Shape {
                monotonicity: [Monotonicity::Unknown; 2],
                curvature: [Curvature::Convex; 2],
            },
        }
    }
}

fn power_shape(p: f64, is_odd: bool) -> Shape {
    let mirror = if is_odd { -1.0 } else { 1.0 };
    let right = match p {
        0.0 | 1.0 => Curvature::Linear,
        0.0..1.0 => Curvature::Concave,
        _ => Curvature::Convex,
    };
    Shape {
        monotonicity: [-mirror * p, p].map(Monotonicity::of_slope),
        curvature: [right.times(mirror), right],
    }
}

fn straddles_zero(interval: Interval) -> bool {
    interval.lower < 0.0 && interval.upper > 0.0
}

/// The property of the sides of zero that `interval` reaches, if they agree.
fn common<T: Copy + PartialEq>([left, right]: [T; 2], interval: Interval) -> Option<T> {
    match sides(interval) {
        [None, _] => Some(right),
        [_, None] => Some(left),
        _ => (left == right).then_some(left),
    }
}
