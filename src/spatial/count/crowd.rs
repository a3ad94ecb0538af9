//! Crowds: interchangeable blocks that a node treats alike.
//!
//! A node stands for the solutions whose blocks, and whose variables that no relabelling moves, lie
//! in its box. Its bounds on followers are consequences of that, since it never branches on one. So
//! if some blocks have equal boxes, relabelling them maps the node's solutions onto themselves.

use std::ops::Range;

use smallvec::SmallVec;

use super::region::Region;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// The blocks that may be relabelled, class by class. Each lists its variables.
pub type Classes = [Vec<Vec<usize>>];

/// Neighbours in one class. A split keeps the members of each new crowd together.
#[derive(Clone, Debug, PartialEq)]
pub struct Crowd {
    pub class: usize,
    pub members: Range<usize>,
}

/// Those with two members or more.
pub fn find(classes: &Classes, region: &Region) -> SmallVec<[Crowd; 8]> {
    let mut crowds = SmallVec::new();
    for (class, blocks) in classes.iter().enumerate() {
        let are_alike = |a: usize, b: usize| {
            let mut pairs = blocks[a].iter().zip(&blocks[b]);
            pairs.all(|(&x, &y)| region.bounds[x] == region.bounds[y])
                && (class > 0
                    || region
                        .pattern
                        .as_ref()
                        .is_none_or(|pattern| pattern.share_a_cell(a, b)))
        };
        let mut start = 0;
        for end in 1..=blocks.len() {
            if end == blocks.len() || !are_alike(start, end) {
                crowds.extend((end - start > 1).then_some(Crowd {
                    class,
                    members: start..end,
                }));
                start = end;
            }
        }
    }
    crowds
}

impl Crowd {
    /// One slot of each member.
    pub fn variables<'a>(
        &self,
        classes: &'a Classes,
        slot: usize,
    ) -> impl Iterator<Item = usize> + Clone + use<'a> {
        classes[self.class][self.members.clone()]
            .iter()
            .map(move |block| block[slot])
    }

    pub fn slots(&self, classes: &Classes) -> Range<usize> {
        0..classes[self.class][0].len()
    }
}

/// Gives each member of a crowd the bounds that were derived for any, since it was found. A solution
/// with one member outside them has a relabelling with the other outside, and there is none.
#[inline]
pub fn share_bounds(
    classes: &Classes,
    crowds: &[Crowd],
    region: &mut Region,
) -> Result<(), Infeasible> {
    for variables in crowds.iter().flat_map(|crowd| {
        crowd
            .slots(classes)
            .map(|slot| crowd.variables(classes, slot))
    }) {
        let common = (variables.clone()).fold(Interval::ALL, |common, variable| {
            common.intersect(region.bounds[variable])
        });
        for variable in variables {
            region.limit(variable, common)?;
        }
    }
    Ok(())
}

/// The child with the first `count` of a crowd's `variables` in the lower half and the others in the
/// upper, unless it is empty. Each solution has some number in the lower half, and a relabelling
/// puts those first.
pub fn child(
    region: &Region,
    variables: &[usize],
    halves: [Interval; 2],
    count: usize,
) -> Option<Region> {
    let mut child = region.clone();
    let mut places = variables.iter().enumerate();
    places
        .try_for_each(|(place, &variable)| {
            child.limit(variable, halves[usize::from(place >= count)])
        })
        .ok()?;
    Some(child)
}
