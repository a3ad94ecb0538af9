//! What follows from a point being lexicographically greatest among its images.

use super::pool::Pool;
use super::{Factor, Family, Moved};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, sub_up};
use crate::symmetry::permutation::Literal;

/// Presolve rounds to nearest, so continuous values that are equal may differ by this share.
const NOISE: f64 = 1e-9;

/// The bounds of a factor's literals.
#[derive(Debug, Default)]
pub(super) struct Values {
    /// A literal's lower bound is the negative of its negative's upper bound.
    upper: Vec<f64>,
    is_integer: Vec<bool>,
    /// The size of each variable's centre, at least one.
    scales: Vec<f64>,
    pub changes: usize,
    pub is_empty: bool,
}

#[derive(Debug, Default)]
pub(super) struct Scratch {
    /// The orbitopal rule's listed variables of each block: place in the list, and slot.
    listed: Vec<Vec<(u32, Literal)>>,
    pairs: Vec<(u32, Literal, Literal)>,
    elements: Vec<u32>,
    /// The listed literals so far that are not at their floor, and a flag for each literal.
    raised: Vec<Literal>,
    is_raised: Vec<bool>,
    orbit: Vec<Literal>,
    is_in_orbit: Vec<bool>,
}

impl Values {
    pub fn load(&mut self, variables: &[Moved], bounds: &[Interval]) {
        self.upper.clear();
        self.is_integer.clear();
        self.scales.clear();
        for moved in variables {
            let offset = bounds[moved.variable] - moved.centre;
            self.upper.extend([offset.upper, -offset.lower]);
            self.is_integer.push(moved.is_integer);
            self.scales.push(moved.centre.magnitude().max(1.0));
        }
        (self.changes, self.is_empty) = (0, false);
    }

    #[inline]
    pub fn of(&self, literal: Literal) -> Interval {
        Interval::new(-self.upper[(-literal).index()], self.upper[literal.index()])
    }

    #[inline]
    fn loosened(&self, literal: Literal, upper: f64) -> f64 {
        match self.is_integer[literal.variable()] {
            true => upper,
            false => upper + NOISE * upper.abs().max(self.scales[literal.variable()]),
        }
    }

    /// Lowers a literal's upper bound to `upper`, with room for noise.
    #[inline]
    fn limit(&mut self, literal: Literal, upper: f64) {
        let upper = self.loosened(literal, upper);
        if upper < self.upper[literal.index()] {
            self.upper[literal.index()] = upper;
            self.changes += 1;
            self.is_empty |= upper < self.of(literal).lower;
        }
    }

    /// Enforces `low <= high`. True if the two are then sure to be equal.
    #[inline]
    fn order(&mut self, low: Literal, high: Literal) -> bool {
        if low == -high {
            self.limit(low, 0.0);
        } else {
            self.limit(low, self.of(high).upper);
            self.limit(-high, self.of(-low).upper);
        }
        self.of(high).upper <= self.of(low).lower
    }

    /// Enforces that the first members of `pairs` are lexicographically at least the second. While
    /// all earlier pairs are sure to be equal, the next one must be in order.
    #[inline]
    fn order_lists(&mut self, pairs: impl Iterator<Item = (Literal, Literal)>) {
        let mut pairs = pairs.filter(|(high, low)| high != low);
        let Some((high, low)) = pairs.find(|&(high, low)| !self.order(low, high)) else {
            return;
        };
        if !self.is_integer[high.variable()] || self.of(high).lower > self.of(low).upper {
            return;
        }
        // If a tie here would lose further on, the two must differ. Literals of one orbit have
        // their integers at the same offsets, so they differ by one or more.
        let mut leads = pairs.map(|(high, low)| (high, self.of(high).upper, self.of(low).lower));
        if leads
            .find(|(_, most, least)| most != least)
            .is_some_and(|(high, most, least)| self.loosened(high, most) < least)
        {
            self.limit(low, sub_up(self.of(high).upper, 1.0));
            self.limit(-high, -add_down(self.of(low).lower, 1.0));
        }
    }
}

/// Compares the point with its image under each element of the pool: the greatest among all images
/// is at least as great as each of these.
pub(super) fn lexicographic(pool: &Pool, list: &[Literal], values: &mut Values) {
    for element in 0..pool.count as u32 {
        values.order_lists(
            list.iter()
                .map(|&literal| (literal, pool.image(element, literal))),
        );
    }
}

/// Compares the point with its image under each swap of two blocks, without storing the swaps. For
/// a list of whole rows this says that the columns of the orbitope are sorted (Kaibel and Pfetsch
/// 2008; Bendotti, Fouilhoux and Rottner 2021).
pub(super) fn orbitopal(
    family: &Family,
    list: &[Literal],
    values: &mut Values,
    scratch: &mut Scratch,
) {
    let Scratch { listed, pairs, .. } = scratch;
    let count = family.blocks.len() as u32;
    listed.resize(listed.len().max(count as usize), Vec::new());
    listed.iter_mut().for_each(Vec::clear);
    for (place, literal) in (0..).zip(list) {
        if let Some((block, slot)) = family.places[literal.variable()] {
            listed[block as usize].push((place, slot));
        }
    }
    for first in (0..count).filter(|&block| !listed[block as usize].is_empty()) {
        for second in (0..count).filter(|&block| block > first || listed[block as usize].is_empty())
        {
            pairs.clear();
            for (own, other) in [(first, second), (second, first)] {
                let entries = listed[own as usize].iter();
                pairs.extend(
                    entries.map(|&(place, slot)| {
                        (place, family.at(own, slot), family.at(other, slot))
                    }),
                );
            }
            pairs.sort_unstable_by_key(|pair| pair.0);
            values.order_lists(pairs.iter().map(|&(_, high, low)| (high, low)));
        }
    }
}

/// Orbital reduction (Margot 2003; Ostrowski and others 2011). Take the maps that permute the
/// raised literals of a prefix of the list among those of equal value. They form a group, and none
/// lowers any literal of the prefix, since the others are at their floor. So the next literal is the
/// greatest of its orbit; and for the whole list, the images are lexicographically greatest too,
/// hence inside the node's box.
pub(super) fn orbital(
    factor: &Factor,
    list: &[Literal],
    values: &mut Values,
    scratch: &mut Scratch,
) {
    let pool = &factor.pool;
    if pool.orbital_count == 0 {
        return;
    }
    for flags in [&mut scratch.is_raised, &mut scratch.is_in_orbit] {
        flags.clear();
        flags.resize(2 * factor.variables.len(), false);
    }
    scratch.raised.clear();
    let mut is_current = false;
    for &literal in list {
        // A literal at its greatest value says nothing about its orbit.
        let floor = factor.variables[literal.variable()].floor;
        if values.of(literal).upper < factor.variables[literal.variable()].ceiling {
            if !std::mem::replace(&mut is_current, true) {
                scratch.select_stabiliser(pool, values);
            }
            scratch.find_orbit(pool, literal);
            for &member in &scratch.orbit[1..] {
                values.order(member, literal);
            }
        }
        if values.of(literal).upper > floor {
            scratch.raised.push(literal);
            scratch.is_raised[literal.index()] = true;
            is_current = false;
        }
    }
    scratch.select_stabiliser(pool, values);
    for &element in &scratch.elements {
        for &from in &pool.supports[element as usize] {
            let to = pool.image(element, from);
            values.limit(from, values.of(to).upper);
            values.limit(-from, values.of(-to).upper);
        }
    }
}

impl Scratch {
    fn select_stabiliser(&mut self, pool: &Pool, values: &Values) {
        let keeps = |&element: &u32| {
            self.raised.iter().all(|&literal| {
                let (image, value) = (pool.image(element, literal), values.of(literal));
                image == literal
                    || self.is_raised[image.index()]
                        && value.is_point()
                        && value == values.of(image)
            })
        };
        self.elements.clear();
        self.elements
            .extend((0..pool.orbital_count as u32).filter(keeps));
    }

    /// Lists `start`, and then the rest of its orbit under the selected elements.
    fn find_orbit(&mut self, pool: &Pool, start: Literal) {
        self.orbit.clear();
        self.orbit.push(start);
        self.is_in_orbit[start.index()] = true;
        let mut next = 0;
        while let Some(&literal) = self.orbit.get(next) {
            for &element in &self.elements {
                let image = pool.image(element, literal);
                if !std::mem::replace(&mut self.is_in_orbit[image.index()], true) {
                    self.orbit.push(image);
                }
            }
            next += 1;
        }
        self.orbit
            .iter()
            .for_each(|literal| self.is_in_orbit[literal.index()] = false);
    }
}
