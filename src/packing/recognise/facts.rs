//! The geometric consequences of the rows, item by item.

use std::collections::BTreeSet;

use super::condition::{Anchor, Clause, Condition, Flat, Round};
use super::length_bound::{LengthBound, deviation, is_close};
use super::size::SizeMap;
use super::skeleton::{Coordinate, Skeleton};
use crate::numeric::{Deadline, Interval, round};
use crate::packing::Shape;

/// Further shapes are left to the model's other rows: looking one up takes linear time.
const MAX_SHAPES: usize = 2048;
/// With fewer of the pairs kept apart, the model is not a packing.
const MIN_SHARE_OF_PAIRS: f64 = 0.75;

/// `level >= length` if `is_outside`, and `-level >= length` otherwise. Half-spaces are all outside.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub shape: usize,
    pub is_outside: bool,
    pub length: LengthBound,
}

/// A wall `distance^2 <= length^2`, whose length is negative beyond the size `at`.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    pub item: usize,
    pub wall: Part,
    pub at: Interval,
}

pub struct Facts {
    pub shapes: Vec<Shape>,
    /// Per item, its rules. At least one part of a rule holds.
    pub rules: Vec<Vec<Vec<Part>>>,
    distances: Vec<Option<LengthBound>>,
    pub turns: Vec<Turn>,
    /// The rows that say something which is not among these facts.
    pub other_rows: BTreeSet<usize>,
    /// Whether a bound, or a part of the objective, does.
    pub has_other_clauses: bool,
}

impl Facts {
    pub fn gather(
        clauses: &[Clause],
        skeleton: &Skeleton,
        size: &SizeMap,
        deadline: &Deadline,
    ) -> Option<Self> {
        let count = skeleton.items.len();
        let pairs = count * (count - 1) / 2;
        (clauses.len() as f64 >= MIN_SHARE_OF_PAIRS * pairs as f64).then_some(())?;
        let mut gatherer = Gatherer {
            skeleton,
            size,
            facts: Self {
                shapes: Vec::new(),
                rules: vec![Vec::new(); count],
                distances: vec![None; pairs],
                turns: Vec::new(),
                other_rows: BTreeSet::new(),
                has_other_clauses: false,
            },
        };
        gatherer.add_fixed_coordinates()?;
        for (index, clause) in clauses.iter().enumerate() {
            (index % 1024 != 0 || !deadline.is_expired()).then_some(())?;
            if gatherer.add(clause).is_none() {
                gatherer.facts.other_rows.extend(clause.row);
                gatherer.facts.has_other_clauses |= clause.row.is_none();
            }
        }
        let known = gatherer.facts.distances.iter().flatten().count();
        (known > 0 && known as f64 >= MIN_SHARE_OF_PAIRS * pairs as f64).then_some(gatherer.facts)
    }

    /// Zero for a pair that no row keeps apart.
    pub fn distance(&self, a: usize, b: usize) -> LengthBound {
        self.distances[pair_index(a, b)].unwrap_or_default()
    }
}

fn pair_index(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) - 1) / 2 + a.min(b)
}

struct Gatherer<'a> {
    skeleton: &'a Skeleton,
    size: &'a SizeMap,
    facts: Facts,
}

impl Gatherer<'_> {
    fn add_fixed_coordinates(&mut self) -> Option<()> {
        for (item, coordinates) in self.skeleton.items.iter().enumerate() {
            for (axis, coordinate) in coordinates.iter().enumerate() {
                let &Coordinate::Fixed(value) = coordinate else {
                    continue;
                };
                for sign in [1.0, -1.0] {
                    let level = Interval::point(sign * value) * self.skeleton.scales[axis];
                    let mut normal = vec![Interval::ZERO; coordinates.len()];
                    normal[axis] = Interval::point(sign);
                    let part =
                        self.half_space(&normal, LengthBound::new(level, Interval::ZERO)?)?;
                    self.facts.rules[item].push(vec![part]);
                }
            }
        }
        Some(())
    }

    /// `None` if the clause does not fit the skeleton.
    fn add(&mut self, clause: &Clause) -> Option<()> {
        let span = match clause.as_far() {
            Some(round) => self.skeleton.span(round.variables())?,
            None => self
                .skeleton
                .span(clause.any.iter().flat_map(Condition::variables))?,
        };
        let is_own = |gate: &usize| {
            span.iter()
                .any(|&item| self.skeleton.gates[item].variable == *gate)
        };
        clause.gates.iter().all(is_own).then_some(())?;
        if span[0] != span[1] {
            return self.add_pair(clause.as_far()?, span);
        }
        let (mut parts, mut turn) = (Vec::new(), None);
        for condition in &clause.any {
            parts.push(match condition {
                Condition::Flat(flat) => self.flat_part(flat)?,
                Condition::Round(round) if round.is_far || clause.any.len() == 1 => {
                    let (wall, at) = self.round_part(round, span[0])?;
                    turn = at.map(|at| Turn {
                        item: span[0],
                        wall,
                        at,
                    });
                    wall
                }
                Condition::Round(_) => return None,
            });
        }
        self.facts.turns.extend(turn);
        self.facts.rules[span[0]].push(parts);
        Some(())
    }

    /// The distance that `round` asks of two items. An axis on which both are fixed is missing from
    /// the row, so its share is added back.
    fn pair_bound(&self, round: &Round, [a, b]: [usize; 2]) -> Option<LengthBound> {
        let (mut hidden, mut error, mut covered) = (Interval::ZERO, 0.0, 0);
        let offset_of = |variable| {
            round
                .offsets
                .iter()
                .find(|offset| offset.variable == variable)
        };
        for (axis, &scale) in self.skeleton.scales.iter().enumerate() {
            match (self.skeleton.items[a][axis], self.skeleton.items[b][axis]) {
                (Coordinate::Fixed(x), Coordinate::Fixed(y)) => {
                    hidden = hidden + ((Interval::point(x) - Interval::point(y)) * scale).square();
                    continue;
                }
                (Coordinate::Variable(x), Coordinate::Variable(y)) => {
                    round
                        .links()
                        .any(|link| link == (x.min(y), x.max(y)))
                        .then_some(())?;
                }
                (Coordinate::Variable(x), Coordinate::Fixed(value))
                | (Coordinate::Fixed(value), Coordinate::Variable(x)) => {
                    let Anchor::Point(centre) = offset_of(x)?.anchor else {
                        return None;
                    };
                    is_close(value, centre.midpoint(), 0.0).then_some(())?;
                    error = round::add_up(error, round::mul_up(deviation(value, centre), scale));
                }
            }
            covered += 1;
        }
        (covered == round.offsets.len()).then_some(())?;
        let demand = self.size.demand(round, self.unit(round)?, hidden)?;
        Some(demand.length.with_error(error))
    }

    /// `None` if the row does not fit, or the pair already has another distance. Either one alone
    /// still relaxes the model.
    fn add_pair(&mut self, round: &Round, [a, b]: [usize; 2]) -> Option<()> {
        let length = self.pair_bound(round, [a, b])?;
        match &mut self.facts.distances[pair_index(a, b)] {
            Some(known) if known.is_like(&length) => {}
            // A distance that grows with the size is kept before a fixed one: it bounds the objective.
            Some(known) => {
                let rank = |length: &LengthBound| (length.nominal.slope, length.nominal.constant);
                if rank(&length) > rank(known) {
                    *known = length;
                    self.facts.has_other_clauses = true;
                }
                return None;
            }
            unknown => *unknown = Some(length),
        }
        Some(())
    }

    /// The factor between the row's offsets and the squared geometric distance.
    fn unit(&self, round: &Round) -> Option<Interval> {
        let mut unit = Interval::EMPTY;
        for offset in &round.offsets {
            let scale = self.skeleton.scales[self.skeleton.places[offset.variable]?.1];
            unit = unit.hull(if scale == 1.0 {
                offset.weight
            } else {
                offset.weight / Interval::point(scale).square()
            });
        }
        is_close(unit.lower, unit.upper, 0.0).then_some(unit)
    }

    fn round_part(&mut self, round: &Round, item: usize) -> Option<(Part, Option<Interval>)> {
        let coordinates = &self.skeleton.items[item];
        let mut centre = vec![Interval::ZERO; coordinates.len()];
        let mut axes = 0u32;
        for offset in &round.offsets {
            let (Anchor::Point(value), Some((_, axis))) =
                (offset.anchor, self.skeleton.places[offset.variable])
            else {
                return None;
            };
            centre[axis] = value * self.skeleton.scales[axis];
            axes |= 1 << axis;
        }
        // A ball centred on the fixed coordinates gives the same distance, and other items may share it.
        for (axis, coordinate) in coordinates.iter().enumerate() {
            if let &Coordinate::Fixed(value) = coordinate {
                centre[axis] = Interval::point(value) * self.skeleton.scales[axis];
                axes |= 1 << axis;
            }
        }
        let demand = self.size.demand(round, self.unit(round)?, Interval::ZERO)?;
        let scale = demand.length.nominal.constant.abs();
        let (shape, error) = self.intern(&centre, scale, |centre| Shape::Ball { axes, centre })?;
        let length = demand.length.with_error(error);
        Some((
            Part {
                shape,
                is_outside: round.is_far,
                length,
            },
            demand.turn,
        ))
    }

    fn flat_part(&mut self, flat: &Flat) -> Option<Part> {
        let mut normal = vec![Interval::ZERO; self.skeleton.dimension()];
        for &(variable, coefficient) in &flat.terms {
            let axis = self.skeleton.places[variable]?.1;
            normal[axis] = coefficient / Interval::point(self.skeleton.scales[axis]);
        }
        let length = match flat.terms.len() {
            0 => return None,
            1 => normal
                .iter()
                .fold(Interval::ZERO, |sum, entry| sum + entry.abs()),
            _ => normal
                .iter()
                .fold(Interval::ZERO, |sum, entry| sum + entry.square())
                .sqrt(),
        };
        for entry in normal.iter_mut().filter(|entry| **entry != Interval::ZERO) {
            *entry = if flat.terms.len() == 1 {
                Interval::point(entry.lower.signum())
            } else {
                *entry / length
            };
        }
        let length = self
            .size
            .linear_bound(-flat.constant / length, -flat.slope / length)?;
        self.half_space(&normal, length)
    }

    fn half_space(&mut self, normal: &[Interval], length: LengthBound) -> Option<Part> {
        let (shape, drift) = self.intern(normal, 1.0, |normal| Shape::HalfSpace { normal })?;
        Some(Part {
            shape,
            is_outside: true,
            length: LengthBound { drift, ..length },
        })
    }

    /// A shape whose vector is `vector` but for rounding, and the sum of the differences.
    fn intern(
        &mut self,
        vector: &[Interval],
        scale: f64,
        make: impl Fn(Vec<f64>) -> Shape,
    ) -> Option<(usize, f64)> {
        let shape = make(vector.iter().map(|entry| entry.midpoint() + 0.0).collect());
        let (axes, numbers) = numbers_of(&shape);
        let shapes = &mut self.facts.shapes;
        let index = shapes.iter().map(numbers_of).position(|known| {
            known.0 == axes
                && known
                    .1
                    .iter()
                    .zip(numbers)
                    .all(|(&a, &b)| is_close(a, b, scale))
        });
        let index = index.unwrap_or(shapes.len());
        if index == shapes.len() {
            (index < MAX_SHAPES).then(|| shapes.push(shape))?;
        }
        let differences = numbers_of(&shapes[index]).1.iter().zip(vector);
        Some((
            index,
            differences
                .map(|(&value, &entry)| deviation(value, entry))
                .fold(0.0, round::add_up),
        ))
    }
}

fn numbers_of(shape: &Shape) -> (Option<u32>, &[f64]) {
    match shape {
        Shape::HalfSpace { normal } => (None, normal),
        Shape::Ball { axes, centre } => (Some(*axes), centre),
    }
}
