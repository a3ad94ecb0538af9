//! Between the problem's layouts and the kernel's arrangements.

use super::kernel::{Arrangement, Space};
use crate::packing::{Affine, Goal, Layout, Problem};

/// The problem with a size to maximise. In a given container the size is what every radius grows
/// by, so the items fit exactly when it can reach 0 (the residual of Stoyan et al. 2020, 5.1).
pub fn with_free_size(problem: &Problem) -> Problem {
    let mut free = problem.clone();
    if problem.goal == Goal::LargestSize {
        return free;
    }
    let tilt = |length: &mut Affine, slope: f64| {
        if length.constant.is_finite() {
            length.slope = slope;
        }
    };
    for class in &mut free.classes {
        let rising = class
            .lower
            .iter_mut()
            .chain(class.clearances.iter_mut().flatten());
        rising
            .chain([&mut class.radius])
            .for_each(|length| tilt(length, 1.0));
        let falling = class.upper.iter_mut().chain(&mut class.limits);
        falling.for_each(|length| tilt(length, -1.0));
    }
    free
}

/// The items of `space` are placed where `is_placed` says so, and come first in their classes.
pub fn to_layout(
    problem: &Problem,
    space: &Space,
    arrangement: &Arrangement,
    is_placed: impl Fn(usize) -> bool,
) -> Layout {
    let dimension = problem.dimension;
    let mut layout = empty_layout(problem);
    layout.size = arrangement.size;
    let mut cursors = first_items(problem);
    for item in (0..space.count).filter(|&item| is_placed(item)) {
        let class = &problem.classes[space.classes[item]];
        let cursor = &mut cursors[space.classes[item]];
        let point = space.point(&arrangement.coordinates, item);
        for (axis, mut coordinate) in point.into_iter().take(dimension).enumerate() {
            if problem.goal != Goal::LargestSize {
                let (lower, upper) = (class.lower[axis].constant, class.upper[axis].constant);
                coordinate = coordinate.max(lower).min(upper);
            }
            layout.centres[*cursor * dimension + axis] = coordinate;
        }
        layout.placed[*cursor] = true;
        *cursor += 1;
    }
    layout
}

/// `compact` with its centres handed, in order, to the items that `start` has placed.
pub fn renumbered(problem: &Problem, compact: &Layout, start: &Layout) -> Layout {
    let dimension = problem.dimension;
    let mut layout = Layout {
        size: compact.size,
        ..start.clone()
    };
    let [sources, targets] = [compact, start].map(|layout| placed_items(problem, layout).0);
    for (from, to) in sources.into_iter().zip(targets) {
        let centre = &compact.centres[from * dimension..][..dimension];
        layout.centres[to * dimension..][..dimension].copy_from_slice(centre);
    }
    layout
}

/// No item is placed.
pub fn empty_layout(problem: &Problem) -> Layout {
    Layout {
        centres: vec![0.0; problem.item_count() * problem.dimension],
        size: 0.0,
        placed: vec![false; problem.item_count()],
    }
}

/// The items that are placed, and their classes.
pub fn placed_items(problem: &Problem, layout: &Layout) -> (Vec<usize>, Vec<usize>) {
    let items = problem.item_classes().into_iter().enumerate();
    items.filter(|&(item, _)| layout.placed[item]).unzip()
}

/// The first items of `space` take the centres of `items`.
pub fn to_arrangement(space: &Space, layout: &Layout, items: &[usize]) -> Arrangement {
    let mut arrangement = space.arrangement(layout.size);
    for (place, &item) in items.iter().enumerate() {
        let centre = &layout.centres[item * space.dimension..];
        space.place(&mut arrangement.coordinates, place, centre);
    }
    arrangement
}

/// Per class, the number of its first item.
pub fn first_items(problem: &Problem) -> Vec<usize> {
    let counts = problem.classes.iter().map(|class| class.count);
    let firsts = counts.scan(0, |next, count| {
        Some(std::mem::replace(next, *next + count))
    });
    firsts.collect()
}
