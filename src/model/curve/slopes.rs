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
            // On a range that ends at the kink, `abs` counts as concave too.
            Self::Function(Function::Abs) if interval.contains(0.0) => {
                return Some(Interval::new(-1.0, 1.0));
            }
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

    /// Encloses the second derivatives on `interval`, if the curve is smooth there.
    pub fn bends(self, interval: Interval) -> Option<Interval> {
        match self {
            Self::Power(2.0) => Some(Interval::point(2.0)),
            _ => self.derivatives(interval).map(|[_, _, bends, _]| bends),
        }
    }
}
