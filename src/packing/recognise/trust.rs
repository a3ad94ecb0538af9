//! The sizes and coordinates within which a proof about a core holds for the model.

use super::facts::Facts;
use super::length_bound::Reach;
use crate::numeric::round;
use crate::packing::{Affine, Class, Problem, Shape};

/// Bounds on the sizes of interest, and on the coordinates at any of them. The second is doubled,
/// which covers what rounding moves the walls by.
pub fn reach(problem: &Problem) -> Reach {
    let size = problem.size_scale().min(problem.sizes.magnitude());
    let loosest = problem.sizes.clamp(-size);
    let sides = problem
        .classes
        .iter()
        .flat_map(|class| problem.domain(class, loosest).bounds);
    let ends = sides.flat_map(|side| [side.lower.abs(), side.upper.abs()]);
    let lengths = problem
        .classes
        .iter()
        .flat_map(Class::lengths)
        .map(|length| length.at(loosest).abs());
    let largest = ends
        .chain(lengths)
        .filter(|end| end.is_finite())
        .fold(0.0, f64::max);
    Reach {
        size,
        coordinate: 2.0 * largest,
    }
}

/// The largest size at which a refutation holds for the model.
///
/// A row `|x - c|^2 <= L(t)^2` allows `|x - c| <= |L(t)|`, which grows again once `L` is negative.
/// A point feasible at a size above the target meets the target's wall only if `L(target)` is at
/// least `-L` at the highest size.
pub fn highest_trusted(facts: &Facts, dimension: usize, highest: f64) -> f64 {
    let highest = highest.min(last_feasible(facts, dimension).unwrap_or(f64::INFINITY));
    let turns = facts
        .turns
        .iter()
        .map(|turn| turn.at.lower)
        .filter(|&at| at < highest);
    turns
        .map(|at| round::sub_down(2.0 * at, highest))
        .fold(f64::INFINITY, f64::min)
}

/// A size beyond which two items in one ball are further apart than the ball ever lets them be,
/// however its turned wall grows: so the radius in `|x|^2 <= (1 - r)^2` needs no upper bound.
fn last_feasible(facts: &Facts, dimension: usize) -> Option<f64> {
    let is_ball = |shape: &Shape| match shape {
        Shape::Ball { axes, .. } => axes.count_ones() as usize == dimension,
        Shape::HalfSpace { .. } => false,
    };
    let mut turns = facts
        .turns
        .iter()
        .filter(|turn| is_ball(&facts.shapes[turn.wall.shape]));
    let first = turns.next()?;
    let second =
        turns.find(|turn| turn.item != first.item && turn.wall.shape == first.wall.shape)?;
    let last = first.at.upper.max(second.at.upper);
    let distance = facts.distance(first.item, second.item);
    let slopes = [first, second]
        .map(|turn| round::add_up(turn.wall.length.nominal.slope, turn.wall.length.slope_error));
    let outruns = round::sub_down(distance.nominal.slope, distance.slope_error)
        >= round::add_up(slopes[0], slopes[1]);
    let width: f64 = ([first, second].iter().zip(slopes))
        .map(|(turn, slope)| slope * (last - turn.at.lower) + turn.wall.length.error)
        .sum();
    let least: Affine = distance.length(Some(Reach {
        size: last.abs(),
        coordinate: 0.0,
    }));
    (outruns && least.down(last) > 2.0 * width).then_some(last)
}
