//! Lines that are certain to stay on one side of a curve.
//!
//! The slope is chosen in plain floating point. The intercept is then a certified lower bound on
//! `f(x) - slope * x`, taken over pieces of known curvature.

use std::f64::consts::PI;

use smallvec::SmallVec;

use super::corners::Corners;
use super::image::sides;
use super::root::find_crossing;
use super::{Curvature, Curve, Function, periodic};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, div_up, mul_down, mul_up, sqrt_down, sub_down};

/// The relative error of `Curve::slope`. The worst case is `x^(p - 1)` with `p - 1` rounded.
const SLOPE_ERROR: f64 = 2e-13;
/// Absolute. The slope of x log x is a sum, whose error does not vanish with it.
const X_LOG_X_SLOPE_ERROR: f64 = 1e-15;
/// Absolute, for a slope so small that it loses digits to underflow.
const UNDERFLOW_SLOPE_ERROR: f64 = 1e-300;
/// A wave's inflection point is off by less than 1e-9, which bends a piece by its square.
const INFLECTION_ERROR: f64 = 1e-17;

/// How far the true slope may lie from a computed one.
pub(super) fn slope_error(curve: Curve, slope: f64) -> f64 {
    let floor = match curve {
        Curve::XLogX => X_LOG_X_SLOPE_ERROR,
        _ => UNDERFLOW_SLOPE_ERROR,
    };
    SLOPE_ERROR * slope.abs() + floor
}

// The values below only choose the line. Its certification makes it valid whatever they are.

/// On a narrower interval, relative to its ends, a difference quotient loses half its digits.
const MIN_SECANT_WIDTH: f64 = 1e-8;
/// A line this near to the curve, or a slope that changes this little, cannot usefully improve.
const CONTACT_TOLERANCE: f64 = 1e-11;
/// The first relative step away from a point of contact, in search of a bracket around it.
const FIRST_BRACKET_STEP: f64 = 1e-3;

/// A tangent steeper than this is moved away from a nearby vertical one.
const STEEP: f64 = 1e5;
/// How far it is moved, as a share of the interval. Slopes grow much faster near a pole.
const VERTICAL_MARGIN: f64 = 1e-6;
const POLE_MARGIN: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
}

impl Line {
    pub fn value(self, x: f64) -> f64 {
        self.slope * x + self.intercept
    }
}

impl Curve {
    /// A line that is nowhere above the curve on `interval`, and as high at `at` as such a line
    /// can be, up to rounding. `None` across a pole and where no finite line exists.
    #[inline]
    pub fn underestimator(self, interval: Interval, at: f64) -> Option<Line> {
        Graph::new(self, 1.0, interval)?.underestimator(at)
    }

    /// The mirror image of [`Self::underestimator`].
    #[inline]
    pub fn overestimator(self, interval: Interval, at: f64) -> Option<Line> {
        let line = Graph::new(self, -1.0, interval)?.underestimator(at)?;
        Some(Line {
            slope: -line.slope,
            intercept: -line.intercept,
        })
    }
}

/// The graph of `sign * curve` over an interval within its domain.
#[derive(Clone, Copy)]
struct Graph {
    curve: Curve,
    sign: f64,
    interval: Interval,
}

/// A part of the interval on which the graph is convex, or else concave.
type Piece = (Interval, bool);

impl Graph {
    #[inline]
    fn new(curve: Curve, sign: f64, interval: Interval) -> Option<Self> {
        let interval = match sides(interval.intersect(curve.domain())) {
            [Some(left), Some(right)] => Interval::new(left.lower, right.upper),
            [left, right] => left.or(right)?,
        };
        (!interval.is_empty() && !curve.has_pole_inside(interval)).then_some(Self {
            curve,
            sign,
            interval,
        })
    }

    fn value(&self, x: f64) -> f64 {
        self.sign * self.curve.limit(x)
    }

    fn slope(&self, x: f64) -> f64 {
        self.sign * self.curve.slope(x)
    }

    fn underestimator(&self, at: f64) -> Option<Line> {
        let at = self.interval.clamp(if at.is_finite() { at } else { 0.0 });
        let line = if self.curve == Curve::SQUARE && self.sign > 0.0 {
            Line {
                slope: 2.0 * at,
                intercept: -mul_up(at, at),
            }
        } else if let Some(corners) = Corners::new(self.curve, self.sign, self.interval) {
            corners.underestimator(at)?
        } else if self.interval.is_point() || self.is_far_wave() {
            self.level()?
        } else {
            match self.curve.curvature(self.interval).times(self.sign) {
                Curvature::Convex => self.tangent(at)?,
                Curvature::Concave if self.interval.is_bounded() => self.secant(),
                _ => self.supporting_line(at)?,
            }
        };
        (line.slope.is_finite() && line.intercept.is_finite()).then_some(line)
    }

    fn level(&self) -> Option<Line> {
        let image = self.curve.image(self.interval);
        (!image.is_empty()).then(|| Line {
            slope: 0.0,
            intercept: (image * self.sign).lower,
        })
    }

    fn tangent(&self, at: f64) -> Option<Line> {
        let (at, slope) = self.contact_point(at);
        if slope == 0.0 {
            return self.level();
        }
        let intercept = (self.conjugate(slope))
            .unwrap_or_else(|| self.certify_convex(self.interval, slope, at));
        Some(Line { slope, intercept })
    }

    fn secant(&self) -> Line {
        let ends = [self.interval.lower, self.interval.upper];
        let values = ends.map(|x| (self.curve.enclose(x) * self.sign).lower);
        let slope = if ends[1] - ends[0] > MIN_SECANT_WIDTH * self.interval.magnitude() {
            (values[1] - values[0]) / (ends[1] - ends[0])
        } else {
            self.slope(self.interval.midpoint())
        };
        let [first, second] = [0, 1].map(|end| add_down(values[end], mul_down(-slope, ends[end])));
        Line {
            slope,
            intercept: first.min(second),
        }
    }

    /// The point of contact, moved off a vertical tangent, and the slope there.
    fn contact_point(&self, at: f64) -> (f64, f64) {
        let slope = self.slope(at);
        if slope.abs() <= STEEP {
            return (at, slope);
        }
        let domain = self.curve.domain();
        for edge in [domain.lower, domain.upper, 0.0] {
            let share = if self.curve.has_pole_at(edge) {
                POLE_MARGIN
            } else {
                VERTICAL_MARGIN
            };
            let margin = share * self.interval.width().min(1.0);
            if (at - edge).abs() < margin && self.slope(edge).is_infinite() {
                let is_right = at > edge || (at == edge && self.interval.upper > edge);
                let moved = (self.interval).clamp(edge + if is_right { margin } else { -margin });
                return (moved, self.slope(moved));
            }
        }
        (at, slope)
    }

    /// The intercept of the tangent of a convex graph in closed form, for the commonest curves.
    fn conjugate(&self, slope: f64) -> Option<f64> {
        let size = slope.abs();
        let logarithm = || Curve::Function(Function::Log).enclose(size);
        Some(match self.curve {
            Curve::Function(Function::Exp) => mul_down(size, sub_down(1.0, logarithm().upper)),
            Curve::Function(Function::Log) => add_down(1.0, logarithm().lower),
            Curve::Function(Function::Sqrt) | Curve::Power(0.5) => -div_up(0.25, size),
            Curve::Power(-1.0) => 2.0 * sqrt_down(size),
            _ => return None,
        })
    }

    /// A lower bound on `f(x) - slope * x` at one point.
    fn gap(&self, slope: f64, x: f64) -> f64 {
        let value = (self.curve.enclose(x) * self.sign).lower;
        add_down(value, mul_down(-slope, x))
    }

    /// Encloses `f'(x) - slope`.
    fn residual(&self, slope: f64, x: f64) -> Interval {
        let own = self.slope(x).clamp(f64::MIN, f64::MAX);
        let error = slope_error(self.curve, own);
        Interval::new(own - error, own + error) - Interval::point(slope)
    }

    /// A lower bound on `f(x) - slope * x` over a convex piece, whose least value is near `near`:
    /// the tangent there bounds it, on a bracket outside which it is certain to rise.
    fn certify_convex(&self, piece: Interval, slope: f64, near: f64) -> f64 {
        if !near.is_finite() {
            return f64::NEG_INFINITY;
        }
        let reach = |end: f64, direction: f64| {
            let mut step = FIRST_BRACKET_STEP * near.abs().max(FIRST_BRACKET_STEP);
            while step < (end - near).abs() {
                if (self.residual(slope, near + direction * step) * direction).lower >= 0.0 {
                    return near + direction * step;
                }
                step *= 32.0;
            }
            end
        };
        let bracket = if piece.width() <= near.abs().max(1.0) {
            piece
        } else {
            Interval::new(reach(piece.lower, -1.0), reach(piece.upper, 1.0))
        };
        let change = self.residual(slope, near) * (bracket - Interval::point(near));
        add_down(self.gap(slope, near), change.lower)
    }

    /// For a graph of mixed curvature. Each round takes the chord between two points on either
    /// side of `at`, and replaces one of them by the point that lies furthest below the chord.
    fn supporting_line(&self, at: f64) -> Option<Line> {
        let allowed = self.allowed_slopes();
        if allowed.is_empty() {
            return None;
        }
        let (at, own_slope) = self.contact_point(at);
        if self.sign * self.curve.bend(at) > 0.0 && allowed.contains(own_slope) {
            let line = self.certify(own_slope, at)?;
            let value = self.value(at);
            if value - line.value(at) <= CONTACT_TOLERANCE * (value.abs() + line.intercept.abs()) {
                return Some(line);
            }
        }
        let reach = 8.0 + 4.0 * at.abs();
        let finite_end = |end: f64, direction: f64| {
            if self.value(end).is_finite() && end.is_finite() {
                end
            } else {
                at + direction * reach.min(0.5 * (end - at).abs())
            }
        };
        let mut left = finite_end(self.interval.lower, -1.0);
        let mut right = finite_end(self.interval.upper, 1.0);
        let mut slope = f64::NAN;
        for _ in 0..30 {
            let chord = (self.value(right) - self.value(left)) / (right - left);
            let is_settled = (chord - slope).abs() <= CONTACT_TOLERANCE * chord.abs();
            if !chord.is_finite() || is_settled {
                break;
            }
            slope = allowed.clamp(chord);
            let lowest = self.lowest_point(slope, at);
            if !lowest.is_finite() || lowest == left || lowest == right {
                break;
            }
            if lowest < at || (lowest == at && right > at) {
                left = lowest;
            } else {
                right = lowest;
            }
        }
        self.certify(if slope.is_finite() { slope } else { 0.0 }, at)
    }

    /// The slopes of lines that can stay under the graph towards the infinite ends.
    fn allowed_slopes(&self) -> Interval {
        let far_slope = |end: f64| self.wave().map_or(self.slope(end), |_| 0.0);
        let Interval { lower, upper } = self.interval;
        Interval::new(
            if lower.is_finite() {
                f64::NEG_INFINITY
            } else {
                far_slope(lower)
            },
            if upper.is_finite() {
                f64::INFINITY
            } else {
                far_slope(upper)
            },
        )
    }

    /// Where `f(x) - slope * x` is least on a convex piece.
    fn contact(&self, piece: Interval, slope: f64, guess: f64) -> f64 {
        let excess = |x| (self.slope(x) - slope, self.sign * self.curve.bend(x));
        find_crossing(excess, piece, guess)
    }

    /// The points of a piece at which `f(x) - slope * x` can be least. Towards an infinite end of
    /// a concave piece it does not fall, because the slope is an allowed one.
    fn candidates(&self, (piece, is_convex): Piece, slope: f64, guess: f64) -> SmallVec<[f64; 2]> {
        if is_convex {
            return SmallVec::from_slice(&[self.contact(piece, slope, guess)]);
        }
        let ends = [piece.lower, piece.upper].into_iter();
        ends.filter(|end| end.is_finite()).collect()
    }

    fn lowest_point(&self, slope: f64, guess: f64) -> f64 {
        let pieces = self.pieces(slope).into_iter();
        let points = pieces.flat_map(|piece| self.candidates(piece, slope, guess));
        let gaps = points.map(|x| (self.value(x) - slope * x, x));
        let lowest = gaps.min_by(|a, b| a.0.total_cmp(&b.0));
        lowest.map_or(f64::NAN, |(_, x)| x)
    }

    /// The highest certain line of an allowed slope.
    fn certify(&self, slope: f64, guess: f64) -> Option<Line> {
        let pieces = self.pieces(slope);
        if slope == 0.0 || pieces.is_empty() {
            return self.level();
        }
        let mut intercept = f64::INFINITY;
        for piece in pieces {
            for x in self.candidates(piece, slope, guess) {
                intercept = intercept.min(match piece {
                    (part, true) => self.certify_convex(part, slope, x),
                    (_, false) => self.gap(slope, x),
                });
            }
        }
        if self.wave().is_some() {
            intercept = sub_down(intercept, INFLECTION_ERROR);
        }
        Some(Line { slope, intercept })
    }

    fn wave(&self) -> Option<Function> {
        match self.curve {
            Curve::Function(wave @ (Function::Sin | Function::Cos | Function::Tan)) => Some(wave),
            _ => None,
        }
    }

    fn is_far_wave(&self) -> bool {
        self.wave().is_some() && self.interval.abs().lower > periodic::MAX_ANGLE
    }

    /// Pieces among which `f(x) - slope * x` is least; none if they are out of reach.
    fn pieces(&self, slope: f64) -> SmallVec<[Piece; 4]> {
        let Some(wave) = self.wave() else {
            let curvatures = self.curve.shape().curvature;
            let is_convex = curvatures.map(|side| side.times(self.sign) == Curvature::Convex);
            let sides = sides(self.interval).into_iter().zip(is_convex);
            return sides
                .filter_map(|(side, is_convex)| Some((side?, is_convex)))
                .collect();
        };
        // One period further downhill the difference is lower, so only the last period counts.
        let Interval { lower, upper } = self.interval;
        let mut rest = self.interval.intersect(if slope > 0.0 {
            Interval::at_least(upper - 7.0)
        } else {
            Interval::at_most(lower + 7.0)
        });
        let mut pieces = SmallVec::new();
        if rest.magnitude() > periodic::MAX_ANGLE {
            return pieces;
        }
        let offset = periodic::inflection_offset(wave);
        let mut count = ((rest.lower - offset) / PI).floor();
        while rest.lower < rest.upper {
            count += 1.0;
            let end = rest.clamp(offset + count * PI);
            let piece = Interval::new(rest.lower, end);
            pieces.push((piece, self.sign * self.curve.bend(piece.midpoint()) > 0.0));
            rest.lower = end;
        }
        pieces
    }
}
