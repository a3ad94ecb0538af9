//! Signed permutations of variables.

use std::ops::Neg;

use num_bigint::BigUint;
use num_integer::Integer;
use rustc_hash::FxHashSet;

/// A variable's offset from its centre, or the negative of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal(pub(super) u32);

impl Literal {
    #[inline]
    pub fn positive(variable: usize) -> Self {
        Self(2 * variable as u32)
    }

    #[inline]
    pub fn variable(self) -> usize {
        self.index() / 2
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(super) fn negated_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }

    /// The same literal, with its variable numbered by its place among the sorted `variables`.
    pub(super) fn among(self, variables: &[usize]) -> Self {
        let place = variables.partition_point(|&other| other < self.variable());
        Self::positive(place).negated_if(self.is_negative())
    }
}

impl Neg for Literal {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.negated_if(true)
    }
}

/// A bijection of literals that commutes with negation. Only what moves is stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Permutation {
    /// Positive literals in ascending order, and their images.
    moves: Vec<(Literal, Literal)>,
}

impl Permutation {
    /// From pairs of a literal and its image, one for each variable that may move.
    pub(super) fn new(pairs: impl IntoIterator<Item = (Literal, Literal)>) -> Self {
        let moving = pairs.into_iter().filter(|(from, to)| from != to);
        let mut moves: Vec<_> = moving
            .map(|(from, to)| {
                (
                    Literal::positive(from.variable()),
                    to.negated_if(from.is_negative()),
                )
            })
            .collect();
        moves.sort_unstable();
        Self { moves }
    }

    /// Reflects each of `variables` about its centre.
    pub(super) fn reflection(variables: impl IntoIterator<Item = usize>) -> Self {
        let literals = variables.into_iter().map(Literal::positive);
        Self::new(literals.map(|literal| (literal, -literal)))
    }

    pub(super) fn moves(&self) -> &[(Literal, Literal)] {
        &self.moves
    }

    /// The moves of both signs.
    pub(super) fn signed_moves(&self) -> impl Iterator<Item = (Literal, Literal)> {
        self.moves
            .iter()
            .flat_map(|&(from, to)| [(from, to), (-from, -to)])
    }

    pub(super) fn support(&self) -> impl Iterator<Item = usize> {
        self.moves.iter().map(|(from, _)| from.variable())
    }

    pub(super) fn is_identity(&self) -> bool {
        self.moves.is_empty()
    }

    pub(super) fn is_bijective(&self) -> bool {
        let mut targets: Vec<usize> = self.moves.iter().map(|(_, to)| to.variable()).collect();
        targets.sort_unstable();
        targets.dedup();
        targets.into_iter().eq(self.support())
    }

    pub(super) fn is_involution(&self) -> bool {
        !self.is_identity() && self.moves.iter().all(|&(from, to)| self.image(to) == from)
    }

    #[inline]
    pub(super) fn image(&self, literal: Literal) -> Literal {
        let from = Literal::positive(literal.variable());
        match self.moves.binary_search_by_key(&from, |pair| pair.0) {
            Ok(place) => self.moves[place].1.negated_if(literal.is_negative()),
            Err(_) => literal,
        }
    }

    pub(super) fn inverse(&self) -> Self {
        Self::new(self.moves.iter().map(|&(from, to)| (to, from)))
    }

    /// First `self`, then `next`.
    pub(super) fn then(&self, next: &Self) -> Self {
        let own = self.moves.iter().map(|&(from, to)| (from, next.image(to)));
        let others = next
            .moves
            .iter()
            .filter(|&&(from, _)| self.image(from) == from);
        Self::new(own.chain(others.copied()))
    }

    /// The same map with every literal renamed by `renaming`.
    pub(super) fn conjugate(&self, renaming: &Self) -> Self {
        let pairs = self.moves.iter();
        Self::new(pairs.map(|&(from, to)| (renaming.image(from), renaming.image(to))))
    }

    /// The cycles that start at a positive literal, without their mirror images.
    pub fn cycles(&self) -> Vec<Vec<Literal>> {
        let mut seen = FxHashSet::default();
        let mut cycles = Vec::new();
        for &(start, _) in &self.moves {
            if !seen.contains(&start.variable()) {
                let next = |&literal: &Literal| Some(self.image(literal)).filter(|&to| to != start);
                let cycle: Vec<_> = std::iter::successors(Some(start), next).collect();
                seen.extend(cycle.iter().map(|literal| literal.variable()));
                cycles.push(cycle);
            }
        }
        cycles
    }

    pub(super) fn order(&self) -> BigUint {
        let lengths = self
            .cycles()
            .into_iter()
            .map(|cycle| BigUint::from(cycle.len()));
        lengths.fold(BigUint::from(1u8), |order, length| order.lcm(&length))
    }
}
