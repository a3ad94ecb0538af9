//! What a group consists of: independent factors, blocks, axes and names.

mod blocks;
mod growth;
mod led;
mod names;
pub(super) mod schreier_sims;

pub use blocks::Blocks;
pub(super) use growth::find_families;
use led::Led;

use super::chain::{self, Chain};
use super::group::Group;
use super::interchange::Interchange;
use super::permutation::{Literal, Permutation};
use super::search::Searcher;
use crate::numeric::Deadline;
use crate::numeric::{DisjointSets, Meter};

/// A description of [`Group::plain`] or [`Group::signed`].
#[derive(Clone, Debug)]
pub struct Structure {
    /// Such as `C_2 x S_5`.
    pub description: String,
    /// False if the description gives some part only by its order.
    pub is_named: bool,
    pub factors: Vec<FactorStructure>,
}

/// A subgroup whose variables no other factor moves.
#[derive(Clone, Debug)]
pub struct FactorStructure {
    pub group: Chain,
    pub description: String,
    /// The family that stands for the items comes first.
    pub families: Vec<Blocks>,
    /// Variables that belong to several blocks at once, and must move when those do.
    pub followers: Vec<usize>,
    /// Sets of the first item's variables that trade places, in all items at once.
    pub permuted_axes: Vec<Vec<usize>>,
    /// The first item's variables that can be reflected, in all items at once.
    pub reflected_axes: Vec<usize>,
}

impl Structure {
    pub fn new(
        group: &Group,
        chain: &Chain,
        interchange: Option<&Interchange>,
        deadline: &Deadline,
    ) -> Self {
        let meter = &mut Meter::new(deadline).with_limit(group.work_limit);
        let mut parts = Vec::new();
        let mut factors = Vec::new();
        if let Some(searcher) = &group.searcher {
            let axes = searcher.formulation.axes();
            for factor in chain.factors() {
                let mut families = families(&factor, searcher, &axes, meter);
                let mut own_parts = names::decompose(&factor, &families, meter);
                let mut followers = Vec::new();
                if let Some(led) = interchange.and_then(|all| Led::new(all, &factor, &families)) {
                    if !own_parts.iter().all(names::Part::is_named)
                        && let Some(named) = led.decompose(&factor, searcher, meter)
                    {
                        own_parts = named;
                    }
                    families = led.merged_with(families);
                    followers = led.followers;
                }
                parts.extend_from_slice(&own_parts);
                let description = names::describe(own_parts);
                factors.push(FactorStructure::new(
                    factor,
                    description,
                    families,
                    followers,
                ));
            }
        }
        Self {
            is_named: parts.iter().all(names::Part::is_named),
            description: names::describe(parts),
            factors,
        }
    }
}

impl FactorStructure {
    fn new(
        group: Chain,
        description: String,
        families: Vec<Blocks>,
        followers: Vec<usize>,
    ) -> Self {
        let (mut permuted_axes, mut reflected_axes) = (Vec::new(), Vec::new());
        if let Some(items) = families.first()
            && let Some(twists) = group
                .generators()
                .map(|map| Some(items.action(map)?.twist))
                .collect::<Option<Vec<_>>>()
        {
            let mut signed = DisjointSets::new(2 * items.slot_count());
            for (from, to) in twists.iter().flat_map(Permutation::signed_moves) {
                signed.join(from.index(), to.index());
            }
            let variable = |slot: usize| items.blocks[0][slot].variable();
            let orbits = chain::orbits(twists.iter())
                .into_iter()
                .filter(|orbit| orbit.len() > 1);
            permuted_axes = orbits
                .map(|orbit| orbit.into_iter().map(variable).collect())
                .collect();
            let slots = (0..items.slot_count()).map(Literal::positive);
            let reflected = slots.filter(|&slot| signed.are_joined(slot.index(), (-slot).index()));
            reflected_axes = reflected.map(|slot| variable(slot.variable())).collect();
        }
        Self {
            group,
            description,
            families,
            followers,
            permuted_axes,
            reflected_axes,
        }
    }
}

/// The families of blocks that say something about a factor: those with coordinates first, then by
/// size. Any swap makes two blocks, so those count only if they are a direct factor or points.
pub(super) fn families(
    factor: &Chain,
    searcher: &Searcher,
    axes: &DisjointSets,
    meter: &mut Meter,
) -> Vec<Blocks> {
    let mut families = find_families(factor, searcher, meter);
    families.retain(|family| {
        family.count() > 2 || family.is_direct_factor || !family.coordinate_slots(axes).is_empty()
    });
    families.sort_by_cached_key(|family| family.coordinate_slots(axes).is_empty());
    families
}
