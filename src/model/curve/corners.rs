//! Lines under the curves that are made of straight pieces.

use smallvec::SmallVec;

use super::{Curve, Function, Line};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, mul_down, sub_down};

/// The points that span the lower hull of a graph, and the slopes that stay under its
/// unbounded ends.
pub struct Corners {
    points: SmallVec<[(f64, f64); 8]>,
    slopes: Interval,
}

impl Corners {
    /// The corners of `sign * curve` on `interval`, if the curve is made of straight pieces.
    pub fn new(curve: Curve, sign: f64, interval: Interval) -> Option<Self> {
        let (breaks, [left_slope, right_slope]) = match curve {
            Curve::Function(Function::Floor | Function::Ceil) => {
                let (first, last) = (interval.lower.ceil(), interval.upper.floor());
                let inner = interval.clamp(0.0).round();
                ([first, first + 1.0, inner, last - 1.0, last], [1.0; 2])
            }
            Curve::Function(Function::Abs) => ([0.0; 5], [-1.0, 1.0]),
            Curve::Power(1.0) | Curve::SignPower(1.0) => ([0.0; 5], [1.0; 2]),
            Curve::Power(0.0) | Curve::SignPower(0.0) | Curve::Step => ([0.0; 5], [0.0; 2]),
            _ => return None,
        };
        let mut points = SmallVec::<[(f64, f64); 8]>::new();
        for x in [interval.lower, interval.upper].into_iter().chain(breaks) {
            if x.is_finite() && interval.contains(x) && points.iter().all(|point| point.0 != x) {
                points.push((x, least_near(curve, sign, x, interval)));
            }
        }
        let mut slopes = Interval::ALL;
        if interval.lower.is_infinite() {
            slopes.lower = sign * left_slope;
        }
        if interval.upper.is_infinite() {
            slopes.upper = sign * right_slope;
        }
        Some(Self { points, slopes })
    }

    /// The line under all corners that is highest at `at`.
    pub fn underestimator(&self, at: f64) -> Option<Line> {
        if self.slopes.is_empty() {
            return None;
        }
        let points = &self.points;
        let chords = points.iter().enumerate().flat_map(|(index, a)| {
            points[..index]
                .iter()
                .map(move |b| (a.1 - b.1) / (a.0 - b.0))
        });
        let slopes = chords.chain([0.0, self.slopes.lower, self.slopes.upper]);
        let lines = slopes.filter(|slope| slope.is_finite()).map(|slope| {
            let slope = self.slopes.clamp(slope);
            let gaps = points
                .iter()
                .map(|&(x, y)| add_down(y, mul_down(-slope, x)));
            let intercept = gaps.fold(f64::INFINITY, f64::min);
            Line { slope, intercept }
        });
        lines.reduce(|best, line| {
            if line.value(at) > best.value(at) {
                line
            } else {
                best
            }
        })
    }
}

/// The least of the value of `sign * curve` at `x` and its limits from within `interval`.
fn least_near(curve: Curve, sign: f64, x: f64, interval: Interval) -> f64 {
    let (rise_before, rise_after) = match curve {
        Curve::Function(Function::Floor) if x == x.floor() => (1.0, 0.0),
        Curve::Function(Function::Ceil) if x == x.ceil() => (0.0, 1.0),
        Curve::Step if x == 0.0 => (1.0, 0.0),
        Curve::SignPower(0.0) if x == 0.0 => (1.0, 1.0),
        _ => (0.0, 0.0),
    };
    let drop = if sign > 0.0 && x > interval.lower {
        rise_before
    } else if sign < 0.0 && x < interval.upper {
        rise_after
    } else {
        0.0
    };
    sub_down(sign * curve.limit(x), drop)
}
