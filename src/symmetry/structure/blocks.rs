//! Interchangeable blocks of variables: spheres, machines, colours, axes.

use rustc_hash::FxHashMap;

use crate::numeric::DisjointSets;
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::rotation::Rotation;

/// Lists of literals such that every permutation of the lists, slot for slot and with all other
/// variables fixed, is a symmetry. Only in a description for the report may followers move too.
#[derive(Clone, Debug)]
pub struct Blocks {
    pub blocks: Vec<Vec<Literal>>,
    /// Whether the permutations of the blocks are a direct factor of the group.
    pub(in crate::symmetry) is_direct_factor: bool,
    /// For each variable its block, and its slot as a literal.
    places: FxHashMap<usize, (usize, Literal)>,
}

/// What a symmetry does to the blocks, if it treats all of them alike.
pub(in crate::symmetry) struct Action {
    /// The blocks that move, and where to.
    pub block_moves: Vec<(usize, usize)>,
    /// The signed permutation of the slots.
    pub twist: Permutation,
}

impl Blocks {
    pub(super) fn new(blocks: Vec<Vec<Literal>>) -> Self {
        let mut result = Self {
            blocks: Vec::new(),
            is_direct_factor: false,
            places: FxHashMap::default(),
        };
        blocks.into_iter().for_each(|block| result.push(block));
        result
    }

    fn push(&mut self, block: Vec<Literal>) {
        for (slot, literal) in block.iter().enumerate() {
            let slot = Literal::positive(slot).negated_if(literal.is_negative());
            self.places
                .insert(literal.variable(), (self.blocks.len(), slot));
        }
        self.blocks.push(block);
    }

    pub fn count(&self) -> usize {
        self.blocks.len()
    }

    pub fn slot_count(&self) -> usize {
        self.blocks[0].len()
    }

    /// One slot of every block.
    pub(in crate::symmetry) fn column(&self, slot: usize) -> Vec<Literal> {
        self.blocks.iter().map(|block| block[slot]).collect()
    }

    pub(in crate::symmetry) fn variables(&self) -> impl Iterator<Item = usize> {
        self.blocks
            .iter()
            .flatten()
            .map(|literal| literal.variable())
    }

    pub(super) fn holds_in_one_block(&self, other: &Self) -> bool {
        let mut blocks = other
            .variables()
            .map(|variable| Some(self.places.get(&variable)?.0));
        blocks
            .next()
            .flatten()
            .is_some_and(|first| blocks.all(|block| block == Some(first)))
    }

    /// The slots in which the blocks are multiplied or subtracted, as coordinates are.
    pub(in crate::symmetry) fn coordinate_slots(&self, axes: &DisjointSets) -> Vec<usize> {
        let pairs = self.blocks[0].iter().zip(&self.blocks[1]).enumerate();
        let joined = pairs.filter(|(_, (a, b))| axes.are_joined(a.variable(), b.variable()));
        joined.map(|(slot, _)| slot).collect()
    }

    fn locate(&self, literal: Literal) -> Option<(usize, Literal)> {
        let &(block, slot) = self.places.get(&literal.variable())?;
        Some((block, slot.negated_if(literal.is_negative())))
    }

    /// The symmetry that carries out these moves of blocks.
    pub(in crate::symmetry) fn permutation(
        &self,
        moves: impl IntoIterator<Item = (usize, usize)>,
    ) -> Permutation {
        Permutation::new(moves.into_iter().flat_map(|(from, to)| {
            self.blocks[from]
                .iter()
                .copied()
                .zip(self.blocks[to].iter().copied())
        }))
    }

    fn touched_blocks(&self, map: &Permutation) -> Vec<usize> {
        let places = map
            .support()
            .filter_map(|variable| self.places.get(&variable));
        let mut touched: Vec<usize> = places.map(|place| place.0).collect();
        touched.sort_unstable();
        touched.dedup();
        touched
    }

    /// The block onto which `map` takes this one, and how it permutes the slots on the way.
    fn image(&self, block: usize, map: &Permutation) -> Option<(usize, Permutation)> {
        let (target, _) = self.locate(map.image(self.blocks[block][0]))?;
        let slots = self.blocks[block]
            .iter()
            .enumerate()
            .map(|(slot, &literal)| {
                let (block, image) = self.locate(map.image(literal))?;
                (block == target).then_some((Literal::positive(slot), image))
            });
        Some((target, Permutation::new(slots.collect::<Option<Vec<_>>>()?)))
    }

    pub(in crate::symmetry) fn action(&self, map: &Permutation) -> Option<Action> {
        let touched = self.touched_blocks(map);
        let mut common = (touched.len() < self.count()).then(Permutation::default);
        let mut block_moves = Vec::new();
        for block in touched {
            let (target, twist) = self.image(block, map)?;
            if *common.get_or_insert_with(|| twist.clone()) != twist {
                return None;
            }
            block_moves.extend((target != block).then_some((block, target)));
        }
        Some(Action {
            block_moves,
            twist: common?,
        })
    }

    /// Whether `map` permutes the blocks and does nothing else.
    pub(in crate::symmetry) fn contains(&self, map: &Permutation) -> bool {
        map.support()
            .all(|variable| self.places.contains_key(&variable))
            && self
                .action(map)
                .is_some_and(|action| action.twist.is_identity())
    }

    /// If `map` takes one block to a known one and another to fresh variables, then the conjugate
    /// of their swap is the swap of the known block and the fresh one. True if that added a block.
    pub(super) fn extend(&mut self, map: &Permutation) -> bool {
        let touched = self.touched_blocks(map);
        let twist = if touched.len() < self.count() {
            Some(Permutation::default())
        } else {
            touched
                .iter()
                .find_map(|&block| Some(self.image(block, map)?.1))
        };
        let Some(twist) = twist else {
            return false;
        };
        let before = self.count();
        for block in touched {
            let images = self.blocks[block].iter().map(|&literal| map.image(literal));
            if images.clone().all(|image| self.locate(image).is_none()) {
                let mut fresh = self.blocks[block].clone();
                for (slot, image) in images.enumerate() {
                    let slot = twist.image(Literal::positive(slot));
                    fresh[slot.variable()] = image.negated_if(slot.is_negative());
                }
                self.push(fresh);
            }
        }
        self.count() > before
    }

    /// Blocks and slots in the order of the user's variables, the first block without signs.
    pub(super) fn sorted(self) -> Self {
        let mut blocks = self.blocks;
        blocks.sort_by_cached_key(|block| block.iter().min().copied());
        let mut slots: Vec<(Literal, usize)> = blocks[0].iter().copied().zip(0..).collect();
        slots.sort_unstable();
        let arrange = |block: &Vec<Literal>| {
            slots
                .iter()
                .map(|&(first, slot)| block[slot].negated_if(first.is_negative()))
                .collect()
        };
        Self::new(blocks.iter().map(arrange).collect())
    }
}

impl Rotation {
    /// Whether each slot that holds a coordinate holds the same axis in all blocks, and each block
    /// holds all coordinates of its points, in the slots where the first block does.
    pub(in crate::symmetry) fn moves_whole_points(&self, family: &Blocks) -> bool {
        let places = self.places();
        let layout = |block: &Vec<Literal>| {
            let mut points = Vec::new();
            let mut slots = Vec::new();
            for literal in block {
                let place = places.get(&literal.variable());
                points.extend(
                    place
                        .map(|place| place.0)
                        .filter(|point| !points.contains(point)),
                );
                let rank = |point| points.iter().position(|&known| known == point);
                slots.push(place.map(|&(point, axis)| (rank(point), axis)));
            }
            let is_whole = slots.iter().flatten().count() == points.len() * self.dimension();
            is_whole.then_some(slots)
        };
        let first = layout(&family.blocks[0]);
        first.is_some() && family.blocks.iter().all(|block| layout(block) == first)
    }
}
