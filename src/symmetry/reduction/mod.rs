//! Symmetry handling in the tree, for integer and continuous variables alike, in the framework of
//! van Doornmalen and Hojny (2024).
//!
//! List the variables in the order in which a node's path first branched on them. The node needs to
//! keep only those points that are lexicographically greatest on that list among their images. They
//! agree on every listed variable, so a branching sends all that are still greatest to one child,
//! and a leaf keeps at least one. Every rule here follows from that one condition, which is why
//! they are valid together.

mod pool;
mod rules;

use pool::Pool;
use rules::Values;

use super::chain::Chain;
use super::colour::colour;
use super::formulation::Domain;
use super::permutation::Literal;
use super::search::Searcher;
use super::structure::{Blocks, find_families};
use crate::numeric::{Interval, Meter};

/// How often the rules are repeated while they still change something.
const ROUNDS: usize = 3;

/// Tightens the bounds of a node by symmetry.
///
/// It assumes three things of the engine.
///
/// - Every other step keeps *all* feasible points in the node's box that beat the cutoff, as
///   propagation, valid cuts and reduced-cost tightening do. A step that keeps only *some* optimum,
///   such as dual fixing, must leave alone the variables for which [`Self::moves`] holds, and must
///   not depend on their values.
/// - Each branching appends its variable to the list, if it is not there yet, in all children alike.
///   A branching on anything else, such as an auxiliary variable or an ordered set, appends every
///   variable of the user's on which it depends. Appending more than that is valid too.
/// - What was derived with a longer list, as in strong branching, is not used with a shorter one.
#[derive(Debug)]
pub struct Reduction {
    factors: Vec<Factor>,
    /// For each of the user's variables, its factor and its index there.
    places: Vec<Option<(u32, u32)>>,
}

/// One independent factor. Literals here are in the factor's own indices.
#[derive(Debug)]
struct Factor {
    variables: Vec<Moved>,
    pool: Pool,
    families: Vec<Family>,
}

#[derive(Debug)]
struct Moved {
    variable: usize,
    centre: Interval,
    is_integer: bool,
    /// No feasible offset of this variable, or of any literal in its orbit, is lower.
    floor: f64,
    /// Nor is any higher.
    ceiling: f64,
}

/// Interchangeable blocks: the columns of an orbitope.
#[derive(Debug)]
struct Family {
    blocks: Vec<Vec<Literal>>,
    /// For each variable its block, and its slot as a literal.
    places: Vec<Option<(u32, Literal)>>,
}

/// Work space for [`Reduction::propagate`], one for each thread.
#[derive(Debug, Default)]
pub struct Scratch {
    lists: Vec<Vec<Literal>>,
    is_listed: Vec<bool>,
    values: Values,
    rules: rules::Scratch,
}

impl Reduction {
    pub(super) fn new(groups: &[Chain], searcher: &Searcher, meter: &mut Meter) -> Self {
        let factors: Vec<Factor> = groups
            .iter()
            .map(|group| Factor::new(group, searcher, meter))
            .collect();
        let mut places = vec![None; searcher.formulation.domains.len()];
        for (number, factor) in (0..).zip(&factors) {
            for (index, moved) in (0..).zip(&factor.variables) {
                places[moved.variable] = Some((number, index));
            }
        }
        Self { factors, places }
    }

    /// Whether this variable of the user's takes part.
    pub fn moves(&self, variable: usize) -> bool {
        self.places.get(variable).is_some_and(Option::is_some)
    }

    pub(super) fn fingerprint(&self) -> u64 {
        colour(&self.places)
    }

    /// Tightens `bounds`, which start with the user's variables. `branched` lists the user's
    /// variables in the order of their first branching; repeats do no harm. False: drop the node.
    pub fn propagate(
        &self,
        branched: &[u32],
        bounds: &mut [Interval],
        scratch: &mut Scratch,
    ) -> bool {
        let Scratch {
            lists,
            is_listed,
            values,
            rules,
        } = scratch;
        lists.resize(self.factors.len(), Vec::new());
        lists.iter_mut().for_each(Vec::clear);
        is_listed.resize(self.places.len(), false);
        let listed = branched
            .iter()
            .map(|&variable| variable as usize)
            .filter(|&variable| self.moves(variable));
        for variable in listed.clone() {
            if let Some((factor, index)) = self.places[variable]
                && !std::mem::replace(&mut is_listed[variable], true)
            {
                lists[factor as usize].push(Literal::positive(index as usize));
            }
        }
        listed.for_each(|variable| is_listed[variable] = false);
        let mut active = self
            .factors
            .iter()
            .zip(lists)
            .filter(|(_, list)| !list.is_empty());
        active.all(|(factor, list)| factor.propagate(list, bounds, values, rules))
    }
}

impl Factor {
    fn new(group: &Chain, searcher: &Searcher, meter: &mut Meter) -> Self {
        let variables = group.variables();
        let mut families = find_families(group, searcher, meter);
        families.retain(|family| family.count() > 2);
        families.truncate(pool::MAX_ENTRIES / variables.len());
        let domains = &searcher.formulation.domains;
        let moved = |&variable: &usize| Moved::new(variable, &domains[variable]);
        Self {
            variables: variables.iter().map(moved).collect(),
            pool: Pool::new(group, &families, meter),
            families: families
                .iter()
                .map(|family| Family::new(family, &variables))
                .collect(),
        }
    }

    /// False if no point of the box is lexicographically greatest.
    fn propagate(
        &self,
        list: &[Literal],
        bounds: &mut [Interval],
        values: &mut Values,
        scratch: &mut rules::Scratch,
    ) -> bool {
        values.load(&self.variables, bounds);
        for _ in 0..ROUNDS {
            let before = values.changes;
            for family in &self.families {
                rules::orbitopal(family, list, values, scratch);
            }
            rules::lexicographic(&self.pool, list, values);
            rules::orbital(self, list, values, scratch);
            if values.changes == before || values.is_empty {
                break;
            }
        }
        if values.changes == 0 || values.is_empty {
            return !values.is_empty;
        }
        self.variables.iter().enumerate().all(|(index, moved)| {
            let mut tighter = values.of(Literal::positive(index)) + moved.centre;
            if moved.is_integer {
                tighter = Interval::new(tighter.lower.ceil(), tighter.upper.floor());
            }
            bounds[moved.variable] = bounds[moved.variable].intersect(tighter);
            !bounds[moved.variable].is_empty()
        })
    }
}

impl Moved {
    fn new(variable: usize, domain: &Domain) -> Self {
        let offsets = domain.offsets(false).interval();
        Self {
            variable,
            centre: domain.centre.interval(),
            is_integer: domain.is_integer,
            floor: offsets.lower,
            ceiling: offsets.upper,
        }
    }
}

impl Family {
    fn new(family: &Blocks, variables: &[usize]) -> Self {
        let local = |block: &Vec<Literal>| {
            block
                .iter()
                .map(|literal| literal.among(variables))
                .collect()
        };
        let blocks: Vec<Vec<Literal>> = family.blocks.iter().map(local).collect();
        let mut places = vec![None; variables.len()];
        for (block, literals) in (0..).zip(&blocks) {
            for (slot, literal) in literals.iter().enumerate() {
                places[literal.variable()] = Some((
                    block,
                    Literal::positive(slot).negated_if(literal.is_negative()),
                ));
            }
        }
        Self { blocks, places }
    }

    fn at(&self, block: u32, slot: Literal) -> Literal {
        self.blocks[block as usize][slot.variable()].negated_if(slot.is_negative())
    }
}
