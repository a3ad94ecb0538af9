//! Reads points, their radii and their container from a model with interchangeable blocks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::quadric::Quadric;
use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Normalizer, Polynomial, Term};
use crate::model::{Function, Model, Operator};
use crate::numeric::{Deadline, Interval};
use crate::packing::Shape;
use crate::symmetry::{Class, Interchange};

/// The variables of one thing to draw.
#[derive(Clone)]
pub struct Point {
    pub coordinates: Vec<usize>,
    pub radius: Option<usize>,
}

/// A model whose first class of blocks are points in the plane or in space.
pub struct Figure<'a> {
    model: &'a Model,
    /// The constraints, and then the objective.
    rows: Vec<(Polynomial, Interval)>,
    atoms: Atoms,
    /// The blocks of the first class, and then other points that keep a distance from them.
    pub(super) points: Vec<Point>,
    /// Those of blocks and points, and the followers. No wall depends on them.
    moving: FxHashSet<usize>,
}

impl<'a> Figure<'a> {
    /// `None` unless the blocks have two or three coordinates.
    pub fn new(model: &'a Model, interchange: &Interchange) -> Option<Self> {
        let never = Deadline::never();
        let mut normalizer = Normalizer::new(&model.dag, &never);
        let constraints = model.constraints.iter().map(|row| (&row.body, row.range));
        let objective = model.objective().map(|goal| (&goal.body, Interval::ALL));
        let bodies = constraints.chain(objective);
        let rows = bodies.map(|(body, range)| Some((normalizer.body(body)?, range)));
        let classes = interchange.classes.iter();
        let in_blocks = classes.flat_map(|class| class.blocks.concat());
        let mut figure = Self {
            model,
            rows: rows.collect::<Option<_>>()?,
            atoms: normalizer.into_atoms(),
            points: Vec::new(),
            moving: in_blocks.chain(interchange.followers.clone()).collect(),
        };
        let class = &interchange.classes[0];
        figure.points = figure.find_points(class, &figure.find_axes(class)?);
        let variables = figure.points.iter().flat_map(Point::variables);
        figure.moving.extend(variables);
        Some(figure)
    }

    pub(super) fn dimension(&self) -> usize {
        self.points[0].coordinates.len()
    }

    fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        let rows = self.rows.iter().map(|row| &row.0);
        rows.chain(self.atoms.operands())
    }

    /// Blocks that never meet, like the centres of clusters, show their coordinates by squares.
    /// Failing that too, all continuous slots count.
    fn find_axes(&self, class: &Class) -> Option<Vec<usize>> {
        let terms = self.polynomials().flat_map(Polynomial::terms);
        let factors = terms.flat_map(|term| &term.monomial);
        let squares = factors.filter(|factor| factor.power == 2);
        let squared: FxHashSet<usize> = squares.filter_map(|f| f.atom.as_variable()).collect();
        let first = &class.blocks[0];
        let is_continuous = |slot: &usize| !self.model.variables[first[*slot]].is_integer;
        let continuous = (0..first.len()).filter(is_continuous);
        let in_squares = continuous
            .clone()
            .filter(|&slot| squared.contains(&first[slot]));
        let guesses = [
            class.coordinate_slots.clone(),
            in_squares.collect(),
            continuous.collect(),
        ];
        let axes = guesses.into_iter().find(|slots| !slots.is_empty())?;
        (2..=3).contains(&axes.len()).then_some(axes)
    }

    fn find_points(&self, class: &Class, axes: &[usize]) -> Vec<Point> {
        let coordinates =
            |block: &[usize]| axes.iter().map(|&slot| block[slot]).collect::<Vec<_>>();
        let first = &class.blocks[0];
        let own = coordinates(first);
        let mut radius_slot = None;
        let mut others: Vec<Point> = Vec::new();
        for (row, _) in &self.rows {
            let (distance, root) = self.root_in(row).map_or((row, None), |(a, b)| (a, Some(b)));
            let Some((coordinates, weight)) = partner(distance, &own) else {
                continue;
            };
            let radii = radii_in(row, root, &weight, first, &own);
            radius_slot = radius_slot.or(radii.map(|radii| radii.0));
            others.push(Point {
                coordinates,
                radius: radii.map(|radii| radii.1),
            });
        }
        others.sort_by_key(|point| point.radius.is_none());
        let blocks = class.blocks.iter().map(|block| Point {
            coordinates: coordinates(block),
            radius: radius_slot.map(|slot| block[slot]),
        });
        let mut seen = FxHashSet::default();
        let points = blocks.chain(others);
        points
            .filter(|point| seen.insert(point.coordinates[0]))
            .collect()
    }

    /// The operand of a term `c sqrt(operand)` in the row, and that term.
    fn root_in<'r>(&'r self, row: &'r Polynomial) -> Option<(&'r Polynomial, &'r Term)> {
        row.terms().iter().find_map(|term| match term.monomial[..] {
            [Factor { atom, power: 1 }] => match self.atoms.get(atom) {
                Atom::Apply(Operator::Function(Function::Sqrt), [operand]) => Some((operand, term)),
                _ => None,
            },
            _ => None,
        })
    }

    /// The half-spaces and balls that would hold the first point if its radius were zero, each with
    /// the limit of its level. Sizes that are variables take their `values`.
    pub(super) fn walls(&self, values: &[f64]) -> Vec<(Shape, f64)> {
        let first = &self.points[0];
        let value = |variable: usize| match first.radius {
            Some(radius) if radius == variable => Some(0.0),
            _ => (!self.moving.contains(&variable)).then(|| values[variable]),
        };
        let read = |terms: &mut dyn Iterator<Item = &Term>| {
            Quadric::new(terms, &first.coordinates, &value)
        };
        let mut walls = Vec::new();
        for (axis, &variable) in first.coordinates.iter().enumerate() {
            walls.extend(Quadric::coordinate(axis).within(self.model.variables[variable].bounds));
        }
        for (row, range) in &self.rows {
            let found = match self.root_in(row) {
                None => read(&mut row.terms().iter()).map(|body| body.within(*range)),
                Some((operand, root)) => {
                    let rest = read(&mut row.terms().iter().filter(|&term| term != root));
                    let rest = rest.and_then(|rest| rest.as_constant());
                    rest.zip(read(&mut operand.terms().iter()))
                        .map(|(rest, squared)| {
                            let length =
                                (*range - Interval::point(rest)) / root.coefficient.interval();
                            squared.within(Interval::at_most(length.upper.powi(2)))
                        })
                }
            };
            walls.extend(found.into_iter().flatten());
        }
        walls
    }
}

impl Point {
    fn variables(&self) -> impl Iterator<Item = usize> {
        self.coordinates.iter().copied().chain(self.radius)
    }
}

/// The point `q` and the number `-2 w`, if the polynomial holds `w |p - q|^2`.
fn partner(polynomial: &Polynomial, p: &[usize]) -> Option<(Vec<usize>, Exact)> {
    let atom = AtomId::variable(p[0]);
    let square = polynomial.coefficient(&[Factor { atom, power: 2 }]);
    if square.is_zero() {
        return None;
    }
    let weight = &square * &Exact::from(-2);
    let partners: FxHashMap<usize, usize> = products(polynomial, &weight).collect();
    let q = p.iter().map(|variable| partners.get(variable).copied());
    Some((q.collect::<Option<_>>()?, weight))
}

/// The pairs of variables whose product has this coefficient, both ways round.
fn products(polynomial: &Polynomial, weight: &Exact) -> impl Iterator<Item = (usize, usize)> {
    let terms = polynomial.terms().iter();
    let alike = terms.filter(move |term| term.coefficient == *weight);
    let pairs = alike.filter_map(Term::variable_pair);
    pairs.flat_map(|(a, b)| [(a, b), (b, a)])
}

/// The slot of `r` in `block` and the variable `s`, if the row compares a distance with `r + s`, or
/// its square with `(r + s)^2`.
fn radii_in(
    row: &Polynomial,
    root: Option<&Term>,
    weight: &Exact,
    block: &[usize],
    coordinates: &[usize],
) -> Option<(usize, usize)> {
    let pairs: Vec<(usize, usize)> = match root {
        None => products(row, weight).collect(),
        Some(root) => {
            let terms = row.terms().iter();
            let opposed = terms.filter(|term| term.coefficient == -&root.coefficient);
            match opposed
                .filter_map(|term| term.variable_to_the(1))
                .collect::<Vec<_>>()[..]
            {
                [a, b] => vec![(a, b), (b, a)],
                _ => Vec::new(),
            }
        }
    };
    let mut pairs = pairs
        .into_iter()
        .filter(|(own, _)| !coordinates.contains(own));
    pairs.find_map(|(own, other)| Some((block.iter().position(|&known| known == own)?, other)))
}
