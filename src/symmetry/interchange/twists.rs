//! The symmetries that act alike on the slots of all blocks, such as those of a square container.

use rustc_hash::FxHashMap;

use super::Class;
use crate::numeric::{DisjointSets, Meter};
use crate::symmetry::chain::Chain;
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::search::Searcher;

/// By slot, its image and whether that is negated.
type Twist = Vec<(usize, bool)>;

/// What the symmetries that keep every block do to the first one, where a verified symmetry does
/// the same to all.
pub(super) fn find(
    class: &Class,
    searcher: &Searcher,
    known: &Chain,
    axes: &DisjointSets,
    meter: &mut Meter,
) -> Vec<Twist> {
    let mut marks = Vec::new();
    for (mark, block) in (0..).zip(&class.blocks) {
        let literals = block.iter().map(|&variable| Literal::positive(variable));
        marks.extend(literals.flat_map(|literal| [(literal, mark), (-literal, mark)]));
    }
    let first = &class.blocks[0];
    let slots: FxHashMap<usize, usize> = first.iter().copied().zip(0..).collect();
    let mut twists = Vec::new();
    for map in searcher.search(&marks, first, known, meter).generators() {
        let Some(twist) = action(map, first, &slots).filter(|twist| !twists.contains(twist)) else {
            continue;
        };
        let pairs = moves(class, &twist);
        let obeys = pairs.iter().all(|&(from, to)| map.image(from) == to);
        if obeys || searcher.extend(&pairs, axes, meter).is_some() {
            twists.push(twist);
        }
    }
    twists
}

/// `None` if the map fixes the block, or does not keep it.
fn action(map: &Permutation, block: &[usize], slots: &FxHashMap<usize, usize>) -> Option<Twist> {
    map.support()
        .find(|variable| slots.contains_key(variable))?;
    let images = block.iter().map(|&variable| {
        let image = map.image(Literal::positive(variable));
        Some((*slots.get(&image.variable())?, image.is_negative()))
    });
    images.collect()
}

fn moves(class: &Class, twist: &Twist) -> Vec<(Literal, Literal)> {
    let of_blocks = class.blocks.iter().flat_map(|block| {
        block
            .iter()
            .zip(twist)
            .map(|(&variable, &(slot, is_negated))| {
                let image = Literal::positive(block[slot]).negated_if(is_negated);
                (Literal::positive(variable), image)
            })
    });
    of_blocks.collect()
}
