//! Which variable is which coordinate of which item.
//!
//! This is only a guess from the distance rows. Each row is checked against it afterwards, and
//! one that does not fit is left out, so a wrong guess cannot make a bound wrong.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::condition::{Anchor, Clause, Condition, Round};
use super::objective::Gate;
use crate::numeric::DisjointSets;
use crate::packing::MAX_DIMENSION;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coordinate {
    Variable(usize),
    /// A presolver has replaced the variable by this value.
    Fixed(f64),
}

#[derive(Clone, Debug)]
pub struct Skeleton {
    /// Per item and axis.
    pub items: Vec<Vec<Coordinate>>,
    /// Per axis: a geometric coordinate is this times its variable.
    pub scales: Vec<f64>,
    /// Per variable, its item and axis.
    pub places: Vec<Option<(usize, usize)>>,
    /// Per item, if items may be left out.
    pub gates: Vec<Gate>,
}

impl Skeleton {
    pub fn find(clauses: &[Clause], variables: usize) -> Option<Self> {
        let pairs = || {
            clauses
                .iter()
                .filter_map(Clause::as_far)
                .filter(|round| round.links().next().is_some())
        };
        let dimension = pairs().map(|round| round.offsets.len()).max()?;
        (dimension <= MAX_DIMENSION).then_some(())?;
        let full: Vec<&Round> = pairs()
            .filter(|round| round.offsets.len() == dimension)
            .collect();

        let mut skeleton = Self {
            items: Vec::new(),
            scales: scales(full[0]),
            places: vec![None; variables],
            gates: Vec::new(),
        };
        skeleton.place_variables(&full, clauses)?;
        full.iter()
            .for_each(|round| skeleton.learn_fixed_values(round));
        let mut coordinates = skeleton.items.iter().flatten();
        let has_unknown =
            coordinates.any(|at| matches!(at, Coordinate::Fixed(value) if value.is_nan()));
        (!has_unknown).then_some(skeleton)
    }

    /// Makes the items from the distance rows that have every axis. A coordinate without a variable
    /// is left fixed at NaN.
    fn place_variables(&mut self, rows: &[&Round], clauses: &[Clause]) -> Option<()> {
        let (variables, dimension) = (self.places.len(), self.dimension());
        let mut axes = DisjointSets::new(variables);
        for (a, b) in rows.iter().flat_map(|round| round.links()) {
            axes.join(a, b);
        }
        let mut known = FxHashMap::default();
        for (variable, signature) in signatures(rows, clauses, variables).into_iter().enumerate() {
            let Some(signature) = signature else { continue };
            let item = *known.entry(signature).or_insert(self.items.len());
            if item == self.items.len() {
                self.items
                    .push(vec![Coordinate::Fixed(f64::NAN); dimension]);
            }
            // Variables that are ever subtracted from each other share an axis.
            let mut offsets = rows[0].offsets.iter();
            let axis = offsets.position(|offset| axes.are_joined(offset.variable, variable))?;
            let coordinate = &mut self.items[item][axis];
            matches!(coordinate, Coordinate::Fixed(_)).then_some(())?;
            *coordinate = Coordinate::Variable(variable);
            self.places[variable] = Some((item, axis));
        }
        Some(())
    }

    pub fn dimension(&self) -> usize {
        self.scales.len()
    }

    /// The one or two items to which `variables` belong, in order.
    pub fn span(&self, mut variables: impl Iterator<Item = usize>) -> Option<[usize; 2]> {
        let item = |variable: usize| {
            self.places
                .get(variable)
                .copied()
                .flatten()
                .map(|place| place.0)
        };
        let first = item(variables.next()?)?;
        variables.try_fold([first; 2], |span, variable| match item(variable)? {
            item if span.contains(&item) => Some(span),
            item => (span[0] == span[1]).then(|| [item.min(first), item.max(first)]),
        })
    }

    fn learn_fixed_values(&mut self, round: &Round) {
        let Some(span) = self.span(round.variables()) else {
            return;
        };
        for offset in &round.offsets {
            if let (Anchor::Point(value), Some((item, axis))) =
                (offset.anchor, self.places[offset.variable])
                && let Coordinate::Fixed(fixed) = &mut self.items[span[0] + span[1] - item][axis]
            {
                *fixed = value.midpoint();
            }
        }
    }

    /// Gives each item the one gate that all of its gated rows share.
    pub fn assign_gates(&mut self, clauses: &[Clause], gates: &[Gate]) -> Option<()> {
        (gates.len() == self.items.len()).then_some(())?;
        let mut shared: Vec<Option<Vec<usize>>> = vec![None; self.items.len()];
        for clause in clauses.iter().filter(|clause| !clause.gates.is_empty()) {
            let span = self.span(clause.any[0].variables().into_iter());
            for item in span.into_iter().flatten() {
                let known = shared[item].get_or_insert_with(|| clause.gates.to_vec());
                known.retain(|gate| clause.gates.contains(gate));
            }
        }
        let mut free: FxHashMap<_, _> = gates.iter().map(|gate| (gate.variable, gate)).collect();
        let take =
            |shared: Option<Vec<usize>>| shared?.iter().find_map(|gate| free.remove(gate)).cloned();
        self.gates = shared.into_iter().map(take).collect::<Option<_>>()?;
        Some(())
    }
}

/// A label per coordinate: those of one item occur in the same distance rows.
fn signatures(rows: &[&Round], clauses: &[Clause], variables: usize) -> Vec<Option<u64>> {
    let mut signatures = vec![None; variables];
    for (index, round) in rows.iter().enumerate() {
        for variable in round.variables() {
            signatures[variable] =
                Some(FxBuildHasher.hash_one((signatures[variable].unwrap_or(1), index)));
        }
    }
    let first = signatures[rows[0].offsets[0].variable];
    if rows[0]
        .variables()
        .all(|variable| signatures[variable] == first)
    {
        for variable in one_of_two(rows[0], clauses) {
            signatures[variable] = Some(0);
        }
    }
    signatures
}

/// The coordinates of one item, when there are just two. Only walls across several axes can tell
/// which go together; on other axes the order of the variables does.
fn one_of_two(pair: &Round, clauses: &[Clause]) -> Vec<usize> {
    let is_one_item = |variables: &[usize]| {
        pair.links()
            .all(|(a, b)| !variables.contains(&a) || !variables.contains(&b))
    };
    let variables = |clause: &Clause| {
        clause
            .any
            .iter()
            .flat_map(Condition::variables)
            .collect::<Vec<_>>()
    };
    let walls: Vec<_> = clauses
        .iter()
        .map(variables)
        .filter(|wall| is_one_item(wall))
        .collect();
    let mut own = Vec::new();
    for (first, second) in pair.links() {
        if !own.contains(&first) && !own.contains(&second) {
            own.push(first);
        }
        for wall in walls.iter().cycle().take(2 * walls.len()) {
            let mut grown = [&own[..], wall].concat();
            grown.sort_unstable();
            grown.dedup();
            if wall.iter().any(|variable| own.contains(variable)) && is_one_item(&grown) {
                own = grown;
            }
        }
    }
    own.retain(|&variable| pair.variables().any(|known| known == variable));
    own
}

fn scales(round: &Round) -> Vec<f64> {
    let weights = || round.offsets.iter().map(|offset| offset.weight.midpoint());
    let least = weights().fold(f64::INFINITY, f64::min);
    weights().map(|weight| (weight / least).sqrt()).collect()
}
