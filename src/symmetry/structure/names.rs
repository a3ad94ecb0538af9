//! Writes a group as a direct product, and names the parts whose type can be proven.

use num_bigint::BigUint;
use num_integer::Integer;
use rustc_hash::FxHashSet;

use super::Blocks;
use super::schreier_sims::induced_order;
use crate::numeric::Meter;
use crate::symmetry::chain::{Chain, orbits, product};
use crate::symmetry::group::short_order;
use crate::symmetry::permutation::Permutation;

/// Larger orbits, and groups with more generators, are not tried for a name.
const MAX_NAMED_SIZE: usize = 32;

/// A direct factor.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Part {
    order: BigUint,
    name: Option<String>,
}

impl Part {
    /// All permutations of `count` things.
    fn symmetric(count: usize) -> Self {
        let name = if count == 2 {
            "C_2".into()
        } else {
            format!("S_{count}")
        };
        Self {
            order: product(1..=count),
            name: Some(name),
        }
    }

    pub fn is_named(&self) -> bool {
        self.name.is_some()
    }
}

/// Such as `C_2^3 x S_5`, the smallest part first.
pub(super) fn describe(mut parts: Vec<Part>) -> String {
    parts.sort();
    let texts = parts.chunk_by(|a, b| a == b).map(|run| {
        let unnamed = || format!("(a group of order {})", short_order(&run[0].order));
        let name = run[0].name.clone().unwrap_or_else(unnamed);
        match run.len() {
            1 => name,
            2 => format!("{name} x {name}"),
            count => format!("{name}^{count}"),
        }
    });
    let text = texts.collect::<Vec<_>>().join(" x ");
    if text.is_empty() {
        "trivial".into()
    } else {
        text
    }
}

/// Splits off each family of blocks that every generator treats alike. The permutations of such
/// blocks are a normal subgroup, and so is the kernel of the action on them: a direct product.
pub(super) fn decompose(group: &Chain, families: &[Blocks], meter: &mut Meter) -> Vec<Part> {
    let mut order = group.order();
    if let Some(name) = name_wreath_product(&order, families) {
        return vec![Part {
            order,
            name: Some(name),
        }];
    }
    let mut generators: Vec<Permutation> = group.generators().cloned().collect();
    let mut parts = Vec::new();
    let mut split_off: Vec<&Blocks> = Vec::new();
    for family in families.iter().filter(|family| family.is_direct_factor) {
        let swap = family.permutation([(0, 1), (1, 0)]);
        let is_in_kernel = |old: &&Blocks| {
            old.action(&swap)
                .is_some_and(|action| action.block_moves.is_empty())
        };
        if meter
            .try_spend(64 * generators.len() + split_off.len())
            .is_none()
            || !split_off.iter().all(is_in_kernel)
        {
            continue;
        }
        let Some(kernel) = without_block_moves(&generators, family) else {
            continue;
        };
        generators = kernel;
        let part = Part::symmetric(family.count());
        order /= &part.order;
        parts.push(part);
        split_off.push(family);
    }
    if !generators.is_empty() {
        parts.extend(name_remainder(&generators, order, meter));
    }
    parts
}

/// For a group of this `order` that moves only the blocks of `families`, which share no variable.
/// If each generator treats the blocks of a family alike, the group lies in the direct product of
/// their permutations and of what it does to their slots. Equal orders make it that product.
pub(super) fn decompose_on_blocks(
    mut generators: Vec<Permutation>,
    order: &BigUint,
    families: &[Blocks],
    meter: &mut Meter,
) -> Option<Vec<Part>> {
    let mut parts = Vec::new();
    for family in families {
        generators = without_block_moves(&generators, family)?;
        parts.push(Part::symmetric(family.count()));
    }
    let first_blocks = families.iter().flat_map(|family| &family.blocks[0]);
    let mut slots: Vec<usize> = first_blocks.map(|literal| literal.variable()).collect();
    slots.sort_unstable();
    if !generators.is_empty() {
        (slots.len() <= MAX_NAMED_SIZE).then_some(())?;
        let on_slots = |map: &Permutation| {
            let moves = map.moves().iter().copied();
            Permutation::new(moves.filter(|pair| slots.contains(&pair.0.variable())))
        };
        let twists: Vec<Permutation> = generators.iter().map(on_slots).collect();
        let twist_order = induced_order(twists.iter(), &slots, true, meter)?;
        parts.extend(name_remainder(&twists, twist_order, meter));
    }
    let product: BigUint = parts.iter().map(|part| &part.order).product();
    (product == *order).then_some(parts)
}

/// The distinct maps that remain when each generator's moves of blocks are undone. `None` if one
/// does not treat the blocks alike.
fn without_block_moves(generators: &[Permutation], family: &Blocks) -> Option<Vec<Permutation>> {
    let remainders = generators.iter().map(|generator| {
        let moves = family.action(generator)?.block_moves;
        let undoing = family.permutation(moves.into_iter().map(|(from, to)| (to, from)));
        Some(generator.then(&undoing))
    });
    let mut remainders: Vec<Permutation> = remainders.collect::<Option<_>>()?;
    let mut seen = FxHashSet::from_iter([Permutation::default()]);
    remainders.retain(|remainder| seen.insert(remainder.clone()));
    Some(remainders)
}

/// Interchangeable units that each hold interchangeable parts generate a wreath product, and that
/// is the whole group if the orders agree.
fn name_wreath_product(order: &BigUint, families: &[Blocks]) -> Option<String> {
    let units = families
        .iter()
        .max_by_key(|family| family.count() * family.slot_count())?;
    let parts = families
        .iter()
        .find(|family| units.holds_in_one_block(family))?;
    let size = product(1..=parts.count()).pow(units.count() as u32) * product(1..=units.count());
    (size == *order).then(|| format!("(S_{} wr S_{})", parts.count(), units.count()))
}

fn name_remainder(generators: &[Permutation], order: BigUint, meter: &mut Meter) -> Vec<Part> {
    let pairs = || {
        generators
            .iter()
            .flat_map(|a| generators.iter().map(move |b| (a, b)))
    };
    let size: usize = generators
        .iter()
        .map(|generator| generator.moves().len())
        .sum();
    let is_small = generators.len() <= 2 * MAX_NAMED_SIZE
        && meter.try_spend(16 * size * generators.len()).is_some();
    let mut name = None;
    if is_small && pairs().all(|(a, b)| a.then(b) == b.then(a)) {
        // The exponent of a commutative group is that of its generators.
        let exponent = generators
            .iter()
            .fold(BigUint::from(1u8), |multiple, next| {
                multiple.lcm(&next.order())
            });
        if exponent == BigUint::from(2u8) {
            return vec![Part::symmetric(2); order.bits() as usize - 1];
        }
        name = (exponent == order).then(|| format!("C_{order}"));
    } else if is_small {
        name =
            name_by_orbit(generators, &order, meter).or_else(|| name_dihedral(generators, &order));
    }
    vec![Part { order, name }]
}

/// A group that induces all permutations, or all signed ones, on an orbit, and has no more elements
/// than that, is the symmetric or the hyperoctahedral group.
fn name_by_orbit(generators: &[Permutation], order: &BigUint, meter: &mut Meter) -> Option<String> {
    orbits(generators.iter()).into_iter().find_map(|orbit| {
        let size = Some(orbit.len()).filter(|size| (3..=MAX_NAMED_SIZE).contains(size))?;
        let factorial = product(1..=size);
        let counts_signs = *order != factorial;
        let is_full = (!counts_signs || *order == factorial << size)
            && induced_order(generators.iter(), &orbit, counts_signs, meter)? == *order;
        is_full.then(|| format!("{}_{size}", if counts_signs { 'B' } else { 'S' }))
    })
}

/// Two involutions whose product has order `k` generate the dihedral group of order `2k`.
fn name_dihedral(generators: &[Permutation], order: &BigUint) -> Option<String> {
    let few = &generators[..generators.len().min(6)];
    let products = few.iter().flat_map(|a| few.iter().map(|b| a.then(b)));
    let involutions: Vec<_> = few
        .iter()
        .cloned()
        .chain(products)
        .filter(Permutation::is_involution)
        .collect();
    let mut pairs = involutions
        .iter()
        .flat_map(|a| involutions.iter().map(move |b| (a, b)));
    pairs
        .any(|(a, b)| a.then(b).order() * 2u8 == *order)
        .then(|| format!("D_{}", order / 2u8))
}
