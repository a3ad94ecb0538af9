//! Enclosures of a curve's first and second derivative.

use super::envelope::slope_error;
use super::{Curvature, Curve, Function};
use crate::numeric::Interval;

impl Curve {
    /// Encloses the slopes on `interval`, from both sides at the kink of `abs`. `None` unless the
    /// curve is defined there and has one curvature, so that its slope is monotone.
    pub fn slopes(self, interval: Interval) -> Option<Interval> {
        let is_step = matches!(
            self,
            Self::Step | Self::SignPower(0.0) | Self::Function(Function::Floor | Function::Ceil)
        );
        if is_step || interval.is_empty() || !self.domain().encloses(interval) {
            return None;
        }
        match self {
            Self::Power(2.0) => return Some(interval * 2.0),
            _ if self.curvature(interval) == Curvature::Unknown => return None,
            _ => {}
        }
        // The sign of a zero picks the side of a pole.
        let upper = if interval.upper == 0.0 && interval.lower < 0.0 {
            -0.0
        } else {
            interval.upper
        };
        let [a, b] = [interval.lower + 0.0, upper].map(|x| self.slope(x));
        let widened = |slope: f64, sign: f64| {
            let slope = slope.clamp(f64::MIN, f64::MAX);
            slope + sign * slope_error(self, slope)
        };
        (!a.is_nan() && !b.is_nan())
            .then(|| Interval::new(widened(a.min(b), -1.0), widened(a.max(b), 1.0)))
    }

    /// Encloses the second derivatives on `interval`, for the curves of which convex models are made.
    pub fn bends(self, interval: Interval) -> Option<Interval> {
        if !self.domain().encloses(interval) || self.singularity(interval, 0.0).is_some() {
            return None;
        }
        let bends = match self {
            Self::Power(2.0) => Interval::point(2.0),
            // An exponent that is rounded could change the sign for a negative base.
            Self::Power(p) if (p - 2.0) + 2.0 == p || interval.lower >= 0.0 => {
                let p = Interval::point(p);
                let exponent = p - Interval::point(2.0);
                let powers =
                    [exponent.lower, exponent.upper].map(|q| Self::Power(q).image(interval));
                p * (p - Interval::point(1.0)) * powers[0].hull(powers[1])
            }
            Self::Function(Function::Exp | Function::Cosh | Function::Sinh) => self.image(interval),
            Self::Function(Function::Sin | Function::Cos) => -self.image(interval),
            Self::Function(Function::Log) => -(Interval::point(1.0) / interval.square()),
            Self::XLogX => Interval::point(1.0) / interval,
            _ => return None,
        };
        (!bends.is_empty()).then_some(bends)
    }
}
