//! Where to split a column.

use super::Child;
use crate::numeric::Interval;
use crate::spatial::focus::Focus;
use crate::spatial::problem::Column;

/// Narrower than this, relative to its values, a column is as good as fixed.
const NARROWEST: f64 = 1e-13;
/// A half-line that starts beyond this is not split further.
const FARTHEST: f64 = 1e18;
/// A range this many times wider than its values near the point is split by ratio, not in half.
const VAST: f64 = 1e4;
/// Near zero, widths are measured against this, so that splitting ends there too.
const MIN_SCALE: f64 = 1e-3;

pub fn can_split(column: &Column, bounds: Interval) -> bool {
    let nearest = bounds.abs().lower;
    match column.is_integral() {
        true => bounds.width() >= 1.0 && nearest < 1e15,
        false => {
            bounds.width() > NARROWEST * nearest.max(MIN_SCALE)
                && (bounds.is_bounded() || nearest < FARTHEST)
        }
    }
}

/// Between the LP's value, which the split should cut off, and the middle, which guarantees
/// progress.
pub fn split_point(focus: &Focus, column: usize) -> f64 {
    let (bounds, value) = (focus.bounds()[column], focus.point[column]);
    let centre = bounds.clamp(0.0);
    let scale = centre.abs().max(1.0);
    if bounds.width() > VAST * scale.max(value.abs().min(VAST * scale)) {
        let is_inside = bounds.lower < 0.0 && bounds.upper > 0.0;
        let step = (2.0 * (value - centre).abs()).clamp(10.0 * scale, 1e3 * scale);
        return if is_inside {
            0.0
        } else if bounds.lower >= 0.0 {
            centre + step
        } else {
            centre - step
        };
    }
    let weight = focus.context.tuning().midpoint_weight;
    weight * bounds.midpoint() + (1.0 - weight) * bounds.clamp(value)
}

/// The half with the LP's value comes first.
pub fn split_at(focus: &Focus, column: usize, at: f64) -> [Child; 2] {
    let (bounds, value) = (focus.bounds()[column], focus.point[column]);
    let (below, above) = match focus.context.problem.columns[column].is_integral() {
        true => {
            let below = at.floor().max(bounds.lower).min(bounds.upper - 1.0);
            (below, below + 1.0)
        }
        false => (at, at),
    };
    let mut children = [
        Child::new(column, Interval::at_most(below)),
        Child::new(column, Interval::at_least(above)),
    ];
    if value > below {
        children.reverse();
    }
    children
}
