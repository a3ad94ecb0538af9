//! Classes of interchangeable blocks, the variables that move with them, and what else is left of
//! the group.
//!
//! `column` guesses one variable of each block, and `class` builds the blocks around those and
//! proves them. `twists` and `motion` describe the maps that act on all blocks alike.

mod class;
mod column;
mod motion;
mod twists;

use std::cmp::Reverse;

use class::Proven;

use super::group::Group;
use super::permutation::Literal;
use super::search::Searcher;
use crate::numeric::{Deadline, DisjointSets, Meter, classes_by};

/// Each seed costs a few passes over the whole graph, so only the most promising are tried.
const MAX_SEEDS: usize = 32;

/// The interchangeable blocks of a model. Every map acts on the offsets from [`Group::centre`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Interchange {
    /// They share no variable. The first stands for the items: points, or else the most blocks.
    pub classes: Vec<Class>,
    /// The variables in no block that some permutation of blocks moves, in ascending order.
    pub followers: Vec<usize>,
    /// Generators of symmetries that keep each block of the first class and act alike on all. Each
    /// lists, by slot, the slot to which that goes and whether it is negated. They may move any
    /// other variable.
    pub twists: Vec<Vec<(usize, bool)>>,
    pub motion: Option<Motion>,
}

/// Every permutation of the blocks, offset for offset and with no sign, extends to a symmetry that
/// moves only these blocks and followers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Class {
    /// The variables of each block, by slot. There are two blocks or more.
    pub blocks: Vec<Vec<usize>>,
    /// The slots in which the blocks are multiplied or subtracted, as coordinates are. A radius is
    /// not among them. This is a guess, on which no proof may rest.
    pub coordinate_slots: Vec<usize>,
}

/// Continuous symmetries of the points in the first class.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Motion {
    /// Two or more slots of the first class, all continuous.
    pub axes: Vec<usize>,
    /// If false, every orthogonal map about the centre, applied to these points and perhaps to
    /// others, is a symmetry, bounds included.
    ///
    /// If true, all blocks have the same centre on these axes, and all translations and orthogonal
    /// maps of these points, with all else fixed, keep the rows and the objective. They need not
    /// keep the bounds of the coordinates, among which linear rows on one variable count.
    pub can_translate: bool,
}

impl Group {
    /// `None` unless two blocks are proven interchangeable. Short of the deadline, the result
    /// depends on the model alone.
    pub fn interchange(&self, deadline: &Deadline) -> Option<Interchange> {
        let searcher = self.searcher.as_ref()?;
        if self.signed.is_complete && self.signed.is_trivial() {
            return None;
        }
        let meter = || Meter::new(deadline).with_limit(self.work_limit);
        let axes = searcher.formulation.axes();
        let mut proven = find_classes(searcher, &axes, &mut meter());
        proven.sort_by_key(|Proven { class, .. }| {
            (
                class.coordinate_slots.is_empty(),
                Reverse(class.blocks.len()),
            )
        });
        let followers = proven.iter().flat_map(Proven::followers);
        let mut followers: Vec<usize> = followers.collect();
        followers.sort_unstable();
        followers.dedup();
        let classes: Vec<Class> = proven.into_iter().map(|proven| proven.class).collect();
        let items = classes.first()?;
        Some(Interchange {
            twists: twists::find(items, searcher, &self.signed, &axes, &mut meter()),
            motion: motion::find(&classes, searcher, &axes, &mut meter()),
            classes,
            followers,
        })
    }
}

/// Grows a class from each variable that no earlier class moves.
fn find_classes(searcher: &Searcher, axes: &DisjointSets, meter: &mut Meter) -> Vec<Proven> {
    let mut classes: Vec<Proven> = Vec::new();
    let mut seeds = 0..MAX_SEEDS;
    for mut cell in seed_cells(searcher, axes) {
        loop {
            cell.retain(|literal| !classes.iter().any(|class| class.moves(literal.variable())));
            if cell.len() < 2 {
                break;
            }
            if seeds.next().is_none() || meter.is_exhausted() {
                return classes;
            }
            let columns = column::guess(&cell, searcher, axes, meter).unwrap_or_default();
            let is_admitted = columns.iter().any(|column| {
                Proven::new(column, searcher, axes, meter)
                    .is_some_and(|class| admit(class, &mut classes))
            });
            if !is_admitted {
                cell.remove(0);
                if !columns.is_empty() || cell.len() > MAX_SEEDS {
                    break;
                }
            }
        }
    }
    classes
}

/// The sets of variables that refinement cannot tell apart. Coordinates come first, and then the
/// small sets, since followers outnumber their blocks.
fn seed_cells(searcher: &Searcher, axes: &DisjointSets) -> Vec<Vec<Literal>> {
    let domains = &searcher.formulation.domains;
    let variables = (0..domains.len()).filter(|&variable| !domains[variable].is_fixed());
    let mut cells = classes_by(variables, |&variable| searcher.cell(variable));
    cells.retain(|cell| cell.len() > 1);
    cells.sort_by_cached_key(|cell| {
        let is_on_axis = |&other: &usize| axes.are_joined(cell[0], other);
        let has_coordinates = cell[1..].iter().any(is_on_axis);
        let degree = Reverse(searcher.degree(cell[0]));
        (!has_coordinates, cell.len() == 2, cell.len(), degree)
    });
    let literals = |cell: Vec<usize>| cell.into_iter().map(Literal::positive).collect();
    cells.into_iter().map(literals).collect()
}

/// Adds a class, and makes followers of the slots that both it and another class move. It is
/// refused if that would take a coordinate or the last slot from any of them.
fn admit(mut new: Proven, classes: &mut Vec<Proven>) -> bool {
    let own_slots = new.slots_fixed_by(classes);
    let kept_slots: Option<Vec<_>> = classes
        .iter()
        .map(|old| old.slots_fixed_by(std::slice::from_ref(&new)))
        .collect();
    let (Some(own_slots), Some(kept_slots)) = (own_slots, kept_slots) else {
        return false;
    };
    new.keep_slots(&own_slots);
    for (old, slots) in classes.iter_mut().zip(kept_slots) {
        old.keep_slots(&slots);
    }
    classes.push(new);
    true
}
