//! Keeps one count pattern for each orbit of the remaining group.
//!
//! A twist permutes and reflects the slots of all blocks alike. So it maps a dyadic grid about the
//! centre onto itself. Put each block of a solution in a cell, and count the blocks in each cell,
//! level by level. Of the solution's images, the tree keeps that with the greatest counts.

use std::cmp::Ordering;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::numeric::{DisjointSets, Interval};

/// For each slot its image, and whether that is negated.
pub type Twist = Vec<(usize, bool)>;

/// The set of twists is one word. Any subset of the group prunes validly.
const MAX_TWISTS: usize = 64;
/// A block's cell is one word, with a byte for each slot.
const MAX_SLOTS: usize = 8;
/// Finer grids are seldom symmetric, and would dictate every split down to them.
const MAX_LEVEL: u32 = 2;

/// The cells to which a node has assigned the blocks of the first class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    /// For each block and twisted slot, a one followed by a bit for each half that was chosen. The
    /// box cannot tell this: one on a border belongs to either cell.
    cells: Vec<[u8; MAX_SLOTS]>,
    /// The twists that keep the counts of all finished levels.
    twists: u64,
}

/// The remaining group and its grid. Its serde form is part of the checkpoint format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// The slots that some twist moves, each with the distance from the centre to the grid's edge.
    slots: Vec<(usize, f64)>,
    /// Over places in `slots`, and without the identity.
    twists: Vec<Twist>,
}

/// The split that a pattern needs next.
pub struct Halving {
    place: usize,
    pub block: usize,
    pub slot: usize,
    pub border: f64,
}

impl Grid {
    /// `ranges` has the offsets of each slot, or `None` if they are integers.
    pub fn new(generators: &[Twist], ranges: &[Option<Interval>]) -> Self {
        let moved = |twist: &Twist| {
            (0..twist.len())
                .filter(|&slot| twist[slot] != (slot, false))
                .collect::<Vec<_>>()
        };
        let (mut slots, mut usable, mut orbits) =
            (Vec::new(), Vec::new(), DisjointSets::new(ranges.len()));
        for twist in generators {
            let mut more = [slots.clone(), moved(twist)].concat();
            more.sort_unstable();
            more.dedup();
            if more.len() <= MAX_SLOTS
                && more
                    .iter()
                    .all(|&slot| ranges[slot].is_some_and(Interval::is_bounded))
            {
                slots = more;
                usable.push(twist);
                (0..twist.len()).for_each(|slot| _ = orbits.join(slot, twist[slot].0));
            }
        }
        let place = |slot: usize| slots.partition_point(|&other| other < slot);
        let restrict = |twist: &&Twist| {
            slots
                .iter()
                .map(|&slot| (place(twist[slot].0), twist[slot].1))
                .collect()
        };
        let twists = closure(
            &usable.iter().map(restrict).collect::<Vec<_>>(),
            slots.len(),
        );
        let reach = |slot: usize| {
            let orbit = slots
                .iter()
                .filter(|&&other| orbits.are_joined(slot, other));
            orbit
                .filter_map(|&other| ranges[other])
                .map(Interval::magnitude)
                .fold(0.0, f64::max)
        };
        Self {
            slots: slots.iter().map(|&slot| (slot, reach(slot))).collect(),
            twists,
        }
    }

    /// With the identity.
    pub fn order(&self) -> usize {
        1 + self.twists.len()
    }

    pub fn root(&self, blocks: usize) -> Option<Pattern> {
        (!self.twists.is_empty() && blocks > 0).then(|| Pattern {
            cells: vec![[1; MAX_SLOTS]; blocks],
            twists: u64::MAX >> (MAX_TWISTS - self.twists.len()),
        })
    }

    /// The first block of those with the coarsest cells.
    pub fn next(&self, pattern: &Pattern) -> Halving {
        let all = (0..self.slots.len())
            .flat_map(|place| (0..pattern.cells.len()).map(move |block| (place, block)));
        let (place, block) = all
            .min_by_key(|&(place, block)| pattern.cells[block][place].ilog2())
            .unwrap_or_default();
        let (code, (slot, reach)) = (pattern.cells[block][place], self.slots[place]);
        let cells = f64::from(1u32 << code.ilog2());
        // Exactly antisymmetric, so that a reflection maps borders to borders.
        let border = reach * ((2.0 * f64::from(code) + 1.0 - 3.0 * cells) / cells);
        Halving {
            place,
            block,
            slot,
            border,
        }
    }

    /// The pattern with the first `count` of `members` in the lower half. `None` if a twist gives
    /// greater counts, and `Some(None)` if no twist is left to compare.
    pub fn child(
        &self,
        parent: &Pattern,
        halving: &Halving,
        members: Range<usize>,
        count: usize,
    ) -> Option<Option<Pattern>> {
        let mut pattern = parent.clone();
        for (rank, cell) in pattern.cells[members].iter_mut().enumerate() {
            cell[halving.place] = 2 * cell[halving.place] + u8::from(rank >= count);
        }
        let level = pattern.cells[halving.block][halving.place].ilog2();
        let mut codes = pattern
            .cells
            .iter()
            .flat_map(|cell| &cell[..self.slots.len()]);
        if codes.any(|code| code.ilog2() < level) {
            return Some(Some(pattern));
        }
        let identity: Twist = (0..self.slots.len()).map(|place| (place, false)).collect();
        let own = pattern.image(&identity, level);
        for (index, twist) in self
            .twists
            .iter()
            .enumerate()
            .filter(|(index, _)| parent.twists >> index & 1 == 1)
        {
            match pattern.image(twist, level).cmp(&own) {
                Ordering::Greater => return None,
                Ordering::Less => pattern.twists &= !(1 << index),
                Ordering::Equal => {}
            }
        }
        Some((pattern.twists != 0 && level < MAX_LEVEL).then_some(pattern))
    }
}

impl Pattern {
    pub fn share_a_cell(&self, a: usize, b: usize) -> bool {
        self.cells[a] == self.cells[b]
    }

    /// The blocks' cells after the twist, sorted, which says the same as the counts.
    fn image(&self, twist: &Twist, level: u32) -> Vec<[u8; MAX_SLOTS]> {
        let image = |cell: &[u8; MAX_SLOTS]| {
            let mut image = [0; MAX_SLOTS];
            for (&code, &(place, is_negated)) in cell.iter().zip(twist) {
                image[place] = if is_negated {
                    code ^ ((1 << level) - 1)
                } else {
                    code
                };
            }
            image
        };
        let mut cells: Vec<_> = self.cells.iter().map(image).collect();
        cells.sort_unstable();
        cells
    }
}

/// The first products of `generators`, the identity aside.
fn closure(generators: &[Twist], slots: usize) -> Vec<Twist> {
    let mut twists: Vec<Twist> = vec![(0..slots).map(|slot| (slot, false)).collect()];
    let mut next = 0;
    while next < twists.len() && twists.len() <= MAX_TWISTS {
        for generator in generators {
            let then = |&(slot, is_negated): &(usize, bool)| {
                (generator[slot].0, generator[slot].1 != is_negated)
            };
            let product: Twist = twists[next].iter().map(then).collect();
            if !twists.contains(&product) {
                twists.push(product);
            }
        }
        next += 1;
    }
    twists.into_iter().skip(1).take(MAX_TWISTS).collect()
}
