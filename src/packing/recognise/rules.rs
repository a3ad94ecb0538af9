//! From each item's own rules to the walls and zones that a class shares.
//!
//! Rules are only ever dropped or weakened here, so the result still relaxes the model.

use std::collections::BTreeMap;

use super::facts::Part;
use super::length_bound::{LengthBound, Reach};
use crate::numeric::Interval;
use crate::packing::{Affine, Class, Shape, Zone};

/// What rules of different items must share to be the same wall or zone.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// Per part, the shape and whether centres stay outside it.
    parts: Vec<(usize, bool)>,
    /// Sorts a bound that moves with the size before a fixed one.
    is_fixed: bool,
    /// Tells apart the rules of one item that agree in all else.
    rank: usize,
}

/// The length bounds of each rule's parts.
pub type Rules = BTreeMap<Key, Vec<LengthBound>>;

/// One item's rules. Of parallel ones, only the tightest stays.
pub fn keyed(rules: &[Vec<Part>]) -> Rules {
    let mut rules = rules.to_vec();
    rules
        .iter_mut()
        .for_each(|parts| parts.sort_by_key(|part| part.shape));
    let constants = |parts: &[Part]| {
        parts
            .iter()
            .map(|part| -part.length.nominal.constant)
            .collect::<Vec<_>>()
    };
    rules.sort_by(|a, b| {
        constants(a)
            .partial_cmp(&constants(b))
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    let is_parallel = |a: &[Part], b: &[Part]| match (a, b) {
        ([a], [b]) => {
            (a.shape, a.is_outside) == (b.shape, b.is_outside) && a.length.has_slope_of(&b.length)
        }
        _ => false,
    };
    let mut kept: Vec<Vec<Part>> = Vec::new();
    for rule in rules {
        if !kept.iter().any(|known| is_parallel(known, &rule)) {
            kept.push(rule);
        }
    }
    let mut keyed = Rules::new();
    for parts in kept {
        let mut key = Key {
            parts: parts
                .iter()
                .map(|part| (part.shape, part.is_outside))
                .collect(),
            is_fixed: parts.iter().all(|part| part.length.nominal.slope == 0.0),
            rank: 0,
        };
        while keyed.contains_key(&key) {
            key.rank += 1;
        }
        keyed.insert(key, parts.iter().map(|part| part.length).collect());
    }
    keyed
}

/// Without the rules that another implies at all of `sizes`, as `x >= r` does `x >= 0`.
pub fn essential(mut rules: Rules, sizes: Interval) -> Rules {
    for key in rules
        .keys()
        .filter(|key| key.parts.len() == 1)
        .cloned()
        .collect::<Vec<_>>()
    {
        let own = rules[&key][0].nominal;
        let is_implied = rules.iter().any(|(other, lengths)| {
            let rival = lengths[0].nominal;
            let lead =
                Interval::point(rival.constant - own.constant) + sizes * (rival.slope - own.slope);
            *other != key && other.parts == key.parts && lead.lower >= 0.0
        });
        if is_implied {
            rules.remove(&key);
        }
    }
    rules
}

pub fn are_alike(a: &Rules, b: &Rules) -> bool {
    let lengths = |rules| Rules::values(rules).flatten();
    a.keys().eq(b.keys()) && lengths(a).zip(lengths(b)).all(|(a, b)| a.is_like(b))
}

/// What holds for every one of `items`.
pub fn weakest<'a>(mut items: impl Iterator<Item = &'a Rules>) -> Rules {
    let mut shared = items.next().cloned().unwrap_or_default();
    for rules in items {
        shared.retain(|key, lengths| {
            let Some(others) = rules.get(key) else {
                return false;
            };
            let is_parallel = lengths
                .iter()
                .zip(others)
                .all(|(length, other)| length.has_slope_of(other));
            lengths
                .iter_mut()
                .zip(others)
                .for_each(|(length, other)| *length = length.weakest(other));
            is_parallel
        });
    }
    equalise(&mut shared);
    shared
}

/// Makes lengths that differ by rounding equal, so that the container keeps its symmetry.
fn equalise(rules: &mut Rules) {
    let mut kinds: Vec<LengthBound> = Vec::new();
    for length in rules.values().flatten() {
        match kinds.iter_mut().find(|kind| kind.is_like(length)) {
            Some(kind) => *kind = kind.weakest(length),
            None => kinds.push(*length),
        }
    }
    for length in rules.values_mut().flatten() {
        if let Some(kind) = kinds.iter().find(|kind| kind.is_like(length)) {
            *length = kind.weakest(length);
        }
    }
}

/// Drops the fixed axis bounds that only guard a container whose size is free, as `x <= 100`
/// does beside `x <= length - 1`. They would spoil the container's symmetry. `room` is a distance
/// from a ball's centre that no good layout reaches.
pub fn drop_guards(rules: &mut Rules, shapes: &[Shape], room: f64) {
    let free: Vec<_> = (rules.keys())
        .filter(|key| !key.is_fixed && key.parts.len() == 1)
        .map(|key| key.parts[0])
        .collect();
    rules.retain(|key, lengths| {
        let Some((axis, sign)) = key.as_bound(shapes).filter(|_| key.is_fixed) else {
            return true;
        };
        !free
            .iter()
            .any(|&(shape, is_outside)| match &shapes[shape] {
                Shape::HalfSpace { .. } => shape == key.parts[0].0,
                Shape::Ball { axes, centre } => {
                    !is_outside
                        && axes >> axis & 1 == 1
                        && sign * centre[axis] - lengths[0].nominal.constant >= room
                }
            })
    });
}

impl Key {
    /// The axis and sign of a rule `sign * x[axis] >= length`.
    fn as_bound(&self, shapes: &[Shape]) -> Option<(usize, f64)> {
        let ([_], Shape::HalfSpace { normal }) = (&self.parts[..], &shapes[self.parts[0].0]) else {
            return None;
        };
        let mut entries = normal
            .iter()
            .copied()
            .enumerate()
            .filter(|entry| entry.1 != 0.0);
        entries
            .next()
            .filter(|entry| entry.1.abs() == 1.0 && entries.next().is_none())
    }

    fn is_wall(&self, shapes: &[Shape]) -> bool {
        matches!(self.parts[..], [(shape, is_outside)] if !is_outside || matches!(shapes[shape], Shape::HalfSpace { .. }))
    }
}

/// The walls and zones that any class has.
pub struct Boundary<'a> {
    shapes: &'a [Shape],
    dimension: usize,
    walls: Vec<&'a Key>,
    zones: Vec<&'a Key>,
}

impl<'a> Boundary<'a> {
    pub fn new(classes: &'a [Rules], shapes: &'a [Shape], dimension: usize) -> Self {
        let mut keys = Vec::new();
        for rules in classes {
            // The first rule for each side of an axis is its bound; any further one is a wall.
            let mut last = None;
            keys.extend(rules.keys().filter(|key| {
                let bound = key.as_bound(shapes);
                bound.is_none() || std::mem::replace(&mut last, bound) == bound
            }));
        }
        keys.sort();
        keys.dedup();
        let (walls, zones) = keys.into_iter().partition(|key| key.is_wall(shapes));
        Self {
            shapes,
            dimension,
            walls,
            zones,
        }
    }

    pub fn walls(&self) -> Vec<Shape> {
        let wall = |key: &&Key| match &self.shapes[key.parts[0].0] {
            Shape::HalfSpace { normal } => Shape::HalfSpace {
                normal: normal.iter().map(|entry| 0.0 - entry).collect(),
            },
            ball => ball.clone(),
        };
        self.walls.iter().map(wall).collect()
    }

    pub fn zones(&self) -> Vec<Zone> {
        let parts = |key: &Key| {
            key.parts
                .iter()
                .map(|part| self.shapes[part.0].clone())
                .collect()
        };
        self.zones
            .iter()
            .map(|key| Zone { parts: parts(key) })
            .collect()
    }

    /// A class of one item without radius that obeys `rules`, weakened for `reach` if given.
    pub fn class(&self, rules: &Rules, reach: Option<Reach>) -> Class {
        let absent = Affine::fixed(f64::NEG_INFINITY);
        let length = |key: &Key, part: usize| {
            rules
                .get(key)
                .map_or(absent, |lengths| lengths[part].length(reach))
        };
        let negated = |length: Affine| Affine::new(0.0 - length.constant, 0.0 - length.slope);
        let side = |axis, sign| {
            let key = rules
                .keys()
                .find(|key| key.as_bound(self.shapes) == Some((axis, sign)));
            key.map_or(absent, |key| length(key, 0))
        };
        Class {
            count: 1,
            radius: Affine::default(),
            weight: 1.0,
            lower: (0..self.dimension).map(|axis| side(axis, 1.0)).collect(),
            upper: (0..self.dimension)
                .map(|axis| negated(side(axis, -1.0)))
                .collect(),
            limits: self
                .walls
                .iter()
                .map(|key| negated(length(key, 0)))
                .collect(),
            clearances: (self.zones.iter())
                .map(|key| (0..key.parts.len()).map(|part| length(key, part)).collect())
                .collect(),
        }
    }
}
