//! Finds families of blocks by growing them from generators that are swaps.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Blocks;
use crate::numeric::Meter;
use crate::symmetry::chain::Chain;
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::search::Searcher;

/// The work of following one move through a family, in units of the meter.
const MOVE_WORK: usize = 16;

/// The generators, and for each variable those that move it.
struct Generators<'a> {
    all: Vec<&'a Permutation>,
    movers: FxHashMap<usize, Vec<usize>>,
}

/// The generators that move some variable of a family. No others can add to it.
#[derive(Default)]
struct Nearby<'a> {
    list: Vec<&'a Permutation>,
    known: FxHashSet<usize>,
}

impl<'a> Nearby<'a> {
    fn include(&mut self, generators: &Generators<'a>, blocks: &[Vec<Literal>]) {
        let movers = blocks
            .iter()
            .flatten()
            .flat_map(|literal| &generators.movers[&literal.variable()]);
        let new = movers.filter(|&&index| self.known.insert(index));
        self.list.extend(new.map(|&index| generators.all[index]));
    }
}

/// The families of blocks in a group, those with the most blocks first.
pub(in crate::symmetry) fn find_families(
    group: &Chain,
    searcher: &Searcher,
    meter: &mut Meter,
) -> Vec<Blocks> {
    let mut generators = Generators {
        all: group.generators().collect(),
        movers: FxHashMap::default(),
    };
    for (index, generator) in generators.all.iter().enumerate() {
        generator
            .support()
            .for_each(|variable| generators.movers.entry(variable).or_default().push(index));
    }
    let mut families: Vec<Blocks> = Vec::new();
    let mut is_explained = vec![false; generators.all.len()];
    let mut seeds = Vec::new();
    for (index, &seed) in generators.all.iter().enumerate() {
        let is_swap = seed.is_involution() && seed.moves().iter().all(|&(from, to)| to != -from);
        if !is_swap || is_explained[index] {
            continue;
        }
        let Some((family, nearby)) = grow(seed, &generators, meter) else {
            break;
        };
        let mut family = family.sorted();
        if family.count() == 2 || is_verified(&family, searcher, meter) {
            family.is_direct_factor = nearby.list.iter().all(|map| family.action(map).is_some());
            for other in nearby.known.into_iter().filter(|&other| other != index) {
                is_explained[other] |= family.contains(generators.all[other]);
            }
            families.push(family);
            seeds.push(index);
        }
    }
    // A swap that could not grow by itself may have been absorbed later.
    let mut is_absorbed = seeds.into_iter().map(|seed| is_explained[seed]);
    families.retain(|_| is_absorbed.next() == Some(false));
    families.sort_by_key(|family| (usize::MAX - family.count(), family.blocks[0][0]));
    families
}

/// A swap and a full cycle generate all permutations.
fn is_verified(family: &Blocks, searcher: &Searcher, meter: &mut Meter) -> bool {
    let count = family.count();
    let cycle = family.permutation((0..count).map(|block| (block, (block + 1) % count)));
    let swap = family.permutation([(0, 1), (1, 0)]);
    searcher.is_symmetry(&swap, meter) && searcher.is_symmetry(&cycle, meter)
}

fn grow<'a>(
    seed: &Permutation,
    generators: &Generators<'a>,
    meter: &mut Meter,
) -> Option<(Blocks, Nearby<'a>)> {
    let pairs: Vec<(Literal, Literal)> = seed
        .moves()
        .iter()
        .copied()
        .filter(|(from, to)| from < to)
        .collect();
    let unoriented = two_blocks(&pairs);
    let mut nearby = Nearby::default();
    nearby.include(generators, &unoriented.blocks);
    meter.try_spend(
        MOVE_WORK
            * nearby
                .list
                .iter()
                .map(|map| map.moves().len())
                .sum::<usize>(),
    )?;
    let Some(mut family) = nearby
        .list
        .iter()
        .find_map(|map| three_blocks(seed, &pairs, map))
    else {
        return Some((unoriented, nearby));
    };
    let mut included = 2;
    loop {
        let before = family.count();
        let mut next = 0;
        while let Some(&map) = nearby.list.get(next) {
            meter.try_spend(MOVE_WORK * map.moves().len())?;
            next += usize::from(!family.extend(map));
            nearby.include(generators, &family.blocks[included..]);
            included = family.count();
        }
        if family.count() == before {
            return Some((family, nearby));
        }
    }
}

fn two_blocks(pairs: &[(Literal, Literal)]) -> Blocks {
    let (first, second) = pairs.iter().copied().unzip();
    Blocks::new(vec![first, second])
}

/// Which member of each pair is in which block shows only when a map keeps one block among these
/// variables and takes the other away.
fn three_blocks(
    seed: &Permutation,
    pairs: &[(Literal, Literal)],
    map: &Permutation,
) -> Option<Blocks> {
    let stays = |literal| seed.image(map.image(literal)) != map.image(literal);
    let oriented = pairs.iter().map(|&(a, b)| match (stays(a), stays(b)) {
        (true, false) => Some((a, b)),
        (false, true) => Some((b, a)),
        _ => None,
    });
    let mut family = two_blocks(&oriented.collect::<Option<Vec<_>>>()?);
    family.extend(map).then_some(family)
}
