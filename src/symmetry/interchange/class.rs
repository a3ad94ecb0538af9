//! Builds the blocks around a column, and proves that they are interchangeable.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Class;
use crate::model::normal::{AtomId, Factor, Term};
use crate::numeric::{DisjointSets, Meter};
use crate::symmetry::formulation::{Formulation, TERM_WORK};
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::search::Searcher;

/// A class for which a swap of two blocks and a cycle of all were verified. These two generate
/// every permutation of the blocks, and no product of them moves a variable that both fix.
pub(super) struct Proven {
    pub class: Class,
    /// What the swap or the cycle moves.
    moved: FxHashSet<usize>,
}

/// One slot of all blocks.
type Column = Vec<Literal>;

impl Proven {
    pub fn new(
        column: &[Literal],
        searcher: &Searcher,
        axes: &DisjointSets,
        meter: &mut Meter,
    ) -> Option<Self> {
        let count = column.len();
        let swap_target = |block: usize| if block < 2 { 1 - block } else { block };
        let cycle_target = |block: usize| (block + 1) % count;
        let seed = [column.to_vec()];
        let swap = searcher.extend(&moves(&seed, swap_target), axes, meter)?;
        let (cycle, columns) = if count == 2 {
            let columns = two_blocks(column, &swap, &searcher.formulation, meter)?;
            (swap.clone(), columns)
        } else {
            let cycle = searcher.extend(&moves(&seed, cycle_target), axes, meter)?;
            let columns = many_blocks(count, &swap, &cycle, meter)?;
            (cycle, columns)
        };
        columns.iter().find(|found| *found == column)?;

        // All of the above is guessing. The proof is that two symmetries make exactly these moves.
        let mut confirm = |map: Permutation, pairs: Vec<(Literal, Literal)>| {
            let obeys = pairs.iter().all(|&(from, to)| map.image(from) == to);
            if obeys {
                Some(map)
            } else {
                searcher.extend(&pairs, axes, meter)
            }
        };
        let swap = confirm(swap, moves(&columns, swap_target))?;
        let cycle = confirm(cycle, moves(&columns, cycle_target))?;
        let blocks = sorted_blocks(&columns);
        Some(Self {
            class: Class {
                coordinate_slots: coordinate_slots(&blocks, &searcher.formulation, axes, meter)?,
                blocks,
            },
            moved: swap.support().chain(cycle.support()).collect(),
        })
    }

    pub fn moves(&self, variable: usize) -> bool {
        self.moved.contains(&variable)
    }

    /// In no particular order.
    pub fn followers(&self) -> impl Iterator<Item = usize> {
        let own: FxHashSet<usize> = self.class.blocks.iter().flatten().copied().collect();
        let moved = self.moved.iter().copied();
        moved.filter(move |variable| !own.contains(variable))
    }

    /// The slots that none of `others` moves; `None` if there is none, or a coordinate is missing.
    pub fn slots_fixed_by(&self, others: &[Self]) -> Option<Vec<usize>> {
        let Class {
            blocks,
            coordinate_slots,
        } = &self.class;
        let is_fixed = |slot: &usize| {
            let mut variables = blocks.iter().map(|block| block[*slot]);
            !variables.any(|variable| others.iter().any(|other| other.moves(variable)))
        };
        let slots: Vec<usize> = (0..blocks[0].len()).filter(is_fixed).collect();
        (!slots.is_empty() && coordinate_slots.iter().all(is_fixed)).then_some(slots)
    }

    /// The variables of the other slots become followers. `slots` is sorted.
    pub fn keep_slots(&mut self, slots: &[usize]) {
        for block in &mut self.class.blocks {
            *block = slots.iter().map(|&slot| block[slot]).collect();
        }
        let coordinates = self.class.coordinate_slots.iter();
        let renumbered = coordinates.filter_map(|slot| slots.binary_search(slot).ok());
        self.class.coordinate_slots = renumbered.collect();
    }
}

/// Each literal and its image, when each block goes to its `target`.
fn moves(columns: &[Column], target: impl Fn(usize) -> usize) -> Vec<(Literal, Literal)> {
    let mut pairs = Vec::new();
    for column in columns {
        pairs.extend((0..column.len()).map(|block| (column[block], column[target(block)])));
    }
    pairs
}

/// The columns of three blocks or more, which share no variable and have no sign.
///
/// Conjugating the swap by the `k`th power of the cycle gives the swap of blocks `k` and `k + 1`,
/// even if the cycle also turns the axes. A variable is in block 0 if only the first of these
/// swaps moves it, and they then pass it on from block to block.
fn many_blocks(
    count: usize,
    swap: &Permutation,
    cycle: &Permutation,
    meter: &mut Meter,
) -> Option<Vec<Column>> {
    meter.try_spend(TERM_WORK * cycle.moves().len())?;
    let backward = cycle.inverse();
    let unwound = |literal: Literal| {
        std::iter::successors(Some(literal), |&literal| Some(backward.image(literal)))
    };
    let mut columns = Vec::new();
    let mut taken = FxHashSet::default();
    for &(first, _) in swap.moves() {
        let later = unwound(first).skip(1).take(count - 2);
        let fixing = later
            .take_while(|&image| swap.image(image) == image)
            .count();
        meter.try_spend(TERM_WORK * (1 + fixing))?;
        if fixing < count - 2 {
            continue;
        }
        let mut column = vec![first];
        // The latest member of the column, taken back by as many cycles as it has predecessors.
        let mut member = first;
        for block in 1..count {
            let next = backward.image(swap.image(member));
            let (start, steps) = if next == member {
                (column[block - 1], 1)
            } else {
                (next, block)
            };
            meter.try_spend(TERM_WORK + steps)?;
            column.push((0..steps).fold(start, |literal, _| cycle.image(literal)));
            member = next;
        }
        let variables: FxHashSet<usize> = column.iter().map(|literal| literal.variable()).collect();
        let has_sign = column.iter().any(|literal| literal.is_negative());
        if !has_sign && variables.len() == count && variables.is_disjoint(&taken) {
            taken.extend(variables);
            columns.push(column);
        }
    }
    Some(columns)
}

/// Either variable of a swapped pair may go to either block. It goes where it meets the block's
/// variable in `column` in more polynomials.
fn two_blocks(
    column: &[Literal],
    swap: &Permutation,
    formulation: &Formulation,
    meter: &mut Meter,
) -> Option<Vec<Column>> {
    let mut meetings: FxHashMap<usize, usize> = FxHashMap::default();
    let leader = AtomId::variable(column[0].variable());
    for polynomial in formulation.polynomials() {
        meter.try_spend(polynomial.terms().len())?;
        if polynomial.atoms().any(|atom| atom == leader) {
            for variable in polynomial.atoms().filter_map(AtomId::as_variable) {
                *meetings.entry(variable).or_default() += 1;
            }
        }
    }
    let nearness = |literal: Literal| (literal == column[0], meetings.get(&literal.variable()));
    let is_pair = |&&(from, to): &&(Literal, Literal)| {
        from < to && !to.is_negative() && swap.image(to) == from
    };
    let columns = swap.moves().iter().filter(is_pair).map(|&(from, to)| {
        if nearness(from) >= nearness(to) {
            vec![from, to]
        } else {
            vec![to, from]
        }
    });
    Some(columns.collect())
}

/// Blocks and slots in the order of the user's variables.
fn sorted_blocks(columns: &[Column]) -> Vec<Vec<usize>> {
    let block = |index: usize| columns.iter().map(move |column| column[index].variable());
    let mut order: Vec<usize> = (0..columns[0].len()).collect();
    order.sort_by_cached_key(|&index| block(index).min());
    let mut slots: Vec<&Column> = columns.iter().collect();
    slots.sort_by_key(|column| column[order[0]]);
    let arrange = |&index: &usize| {
        slots
            .iter()
            .map(|column| column[index].variable())
            .collect()
    };
    order.iter().map(arrange).collect()
}

/// The slots whose variables lie on one axis, except those that occur as `(a + b)^2`: radii.
fn coordinate_slots(
    blocks: &[Vec<usize>],
    formulation: &Formulation,
    axes: &DisjointSets,
    meter: &mut Meter,
) -> Option<Vec<usize>> {
    let pairs = blocks[0].iter().zip(&blocks[1]).enumerate();
    let mut slots: FxHashMap<(usize, usize), usize> = pairs
        .filter(|&(_, (&a, &b))| axes.are_joined(a, b))
        .map(|(slot, (&a, &b))| ((a.min(b), a.max(b)), slot))
        .collect();
    for polynomial in formulation.polynomials() {
        meter.try_spend(polynomial.terms().len())?;
        for term @ Term { coefficient, .. } in polynomial.terms() {
            if let Some(pair) = term.variable_pair().filter(|pair| slots.contains_key(pair)) {
                let atom = AtomId::variable(pair.0);
                let square = polynomial.coefficient(&[Factor { atom, power: 2 }]);
                if &square + &square == *coefficient {
                    slots.remove(&pair);
                }
            }
        }
    }
    let mut slots: Vec<usize> = slots.into_values().collect();
    slots.sort_unstable();
    Some(slots)
}
