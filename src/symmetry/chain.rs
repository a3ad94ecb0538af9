//! A group as a chain of stabilisers with strong generators (Sims 1970).

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::permutation::{Literal, Permutation};
use crate::numeric::{DisjointSets, classes_by};

/// These generators and those of the deeper links fix all leaders above, and take this leader to
/// `orbit_size` places.
#[derive(Clone, Debug)]
pub(super) struct Link {
    pub leader: Literal,
    pub orbit_size: usize,
    pub generators: Vec<Permutation>,
}

/// A group of verified symmetries.
#[derive(Clone, Debug)]
pub struct Chain {
    /// The deepest first.
    pub(super) links: Vec<Link>,
    /// False if the search gave up, so that this may be only a subgroup.
    pub is_complete: bool,
}

impl Chain {
    pub(super) fn trivial() -> Self {
        Self {
            links: Vec::new(),
            is_complete: true,
        }
    }

    pub(super) fn abandoned() -> Self {
        Self {
            links: Vec::new(),
            is_complete: false,
        }
    }

    pub fn is_trivial(&self) -> bool {
        self.links.is_empty()
    }

    /// Exact, also for a subgroup.
    pub fn order(&self) -> BigUint {
        product(self.links.iter().map(|link| link.orbit_size))
    }

    /// The deepest first.
    pub fn generators(&self) -> impl DoubleEndedIterator<Item = &Permutation> + Clone {
        self.links.iter().flat_map(|link| &link.generators)
    }

    /// The variables that move, in ascending order.
    pub fn variables(&self) -> Vec<usize> {
        moved_variables(self.generators())
    }

    /// The orbits of the variables that move, signs aside.
    pub fn orbits(&self) -> Vec<Vec<usize>> {
        orbits(self.generators())
    }

    /// Groups that move disjoint sets of variables, and whose direct product is this one.
    pub fn factors(&self) -> Vec<Self> {
        let variables = self.variables();
        let mut sets = DisjointSets::new(variables.last().map_or(0, |last| last + 1));
        for link in &self.links {
            for variable in link.generators.iter().flat_map(Permutation::support) {
                sets.join(link.leader.variable(), variable);
            }
        }
        let top_first = self.links.iter().rev().cloned();
        let classes = classes_by(top_first, |link| sets.root(link.leader.variable()));
        let factors = classes.into_iter().map(|mut links| {
            links.reverse();
            Self {
                links,
                is_complete: self.is_complete,
            }
        });
        factors.collect()
    }

    /// Pairs of a leader and a member of its orbit, top links first. Every point has an image in
    /// which each leader is the least of its orbit: bring the least value to the top leader, and go
    /// on with its stabiliser. Pairs that follow from others by transitivity are left out.
    pub(super) fn leader_pairs(&self) -> Vec<(Literal, Literal)> {
        let variables = self.variables();
        let place = |literal: Literal| literal.among(&variables).index();
        let mut sets = DisjointSets::new(2 * variables.len());
        let literals = variables
            .iter()
            .map(|&variable| Literal::positive(variable));
        let mut unled: Vec<Vec<Literal>> = literals
            .flat_map(|literal| [vec![literal], vec![-literal]])
            .collect();
        let mut pairs = Vec::new();
        for Link {
            leader, generators, ..
        } in &self.links
        {
            for (from, to) in generators.iter().flat_map(Permutation::signed_moves) {
                if let Some((kept, gone)) = sets.join(place(from), place(to)) {
                    let members = std::mem::take(&mut unled[gone]);
                    unled[kept].extend(members);
                }
            }
            let mut members =
                std::mem::replace(&mut unled[sets.root(place(*leader))], vec![*leader]);
            members.sort_unstable_by(|a, b| b.cmp(a));
            pairs.extend(
                members
                    .into_iter()
                    .filter(|member| member != leader)
                    .map(|member| (*leader, member)),
            );
        }
        pairs.reverse();
        pairs
    }
}

fn moved_variables<'a>(generators: impl Iterator<Item = &'a Permutation>) -> Vec<usize> {
    let mut variables: Vec<usize> = generators.flat_map(Permutation::support).collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// The orbits of the variables that `generators` move, signs aside.
pub(super) fn orbits<'a>(
    generators: impl Iterator<Item = &'a Permutation> + Clone,
) -> Vec<Vec<usize>> {
    let variables = moved_variables(generators.clone());
    let places: FxHashMap<usize, usize> = variables.iter().copied().zip(0..).collect();
    let mut sets = DisjointSets::new(variables.len());
    for (from, to) in generators.flat_map(Permutation::moves) {
        sets.join(places[&from.variable()], places[&to.variable()]);
    }
    classes_by(variables, |variable| sets.root(places[variable]))
}

/// Multiplies in pairs, which keeps a huge factorial fast.
pub(super) fn product(factors: impl Iterator<Item = usize>) -> BigUint {
    let mut parts: Vec<BigUint> = factors.map(BigUint::from).collect();
    while parts.len() > 1 {
        parts = parts.chunks(2).map(|pair| pair.iter().product()).collect();
    }
    parts.pop().unwrap_or_else(|| BigUint::from(1u8))
}
