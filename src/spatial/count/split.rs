//! Splits a region: first as its pattern needs, then its crowds, then single variables.

use smallvec::{SmallVec, smallvec};

use super::crowd::{self, Crowd};
use super::frame::Frame;
use super::region::Region;
use crate::numeric::Interval;

/// The one to explore first comes first.
pub type Regions = Vec<Region>;

/// The children that the region's pattern needs, if it has one.
pub fn for_pattern(frame: &Frame, region: &Region, crowds: &[Crowd]) -> Option<Regions> {
    let (grid, pattern) = (frame.grid(), region.pattern.as_ref()?);
    let halving = grid.next(pattern);
    let alone = Crowd {
        class: 0,
        members: halving.block..halving.block + 1,
    };
    let crowd = crowds
        .iter()
        .find(|crowd| crowd.class == 0 && crowd.members.contains(&halving.block))
        .unwrap_or(&alone);
    let variables: SmallVec<[usize; 16]> = crowd.variables(&frame.classes, halving.slot).collect();
    let halves = [
        Interval::at_most(halving.border),
        Interval::at_least(halving.border),
    ];
    let child = |count: usize| {
        let child = crowd::child(region, &variables, halves, count)?;
        let pattern = grid.child(pattern, &halving, crowd.members.clone(), count)?;
        Some(Region { pattern, ..child })
    };
    Some(even_first(variables.len()).filter_map(child).collect())
}

/// Halves a bounded `variable`, and with it the same slot of all its crowd.
pub fn on_variable(
    frame: &Frame,
    region: &Region,
    crowds: &[Crowd],
    variable: usize,
    preferred: f64,
) -> Regions {
    let slots = crowds.iter().flat_map(|crowd| {
        crowd
            .slots(&frame.classes)
            .map(|slot| crowd.variables(&frame.classes, slot))
    });
    let together = slots
        .into_iter()
        .find(|variables| variables.clone().any(|other| other == variable));
    let variables: SmallVec<[usize; 16]> = together.map_or(smallvec![variable], Iterator::collect);
    let (bounds, kind) = (region.bounds[variable], &frame.system.variables[variable]);
    let mut middle = bounds.midpoint();
    if kind.is_integer {
        let centre = kind.centre.midpoint();
        middle = (middle + centre - 0.25).floor() + 0.5 - centre;
    }
    let halves = [
        Interval::new(bounds.lower, middle),
        Interval::new(middle, bounds.upper),
    ];
    let child = |count| {
        crowd::child(
            region,
            &variables,
            halves.map(|half| kind.round_inward(half)),
            count,
        )
    };
    let mut children: Regions = even_first(variables.len()).filter_map(child).collect();
    if variables.len() == 1 && preferred < middle {
        children.reverse();
    }
    children
}

/// The counts from zero to `size`, from the middle outward: good solutions are spread out.
fn even_first(size: usize) -> impl Iterator<Item = usize> {
    (0..=size).map(move |turn| {
        if turn % 2 == 0 {
            size / 2 - turn / 2
        } else {
            size / 2 + turn.div_ceil(2)
        }
    })
}
