//! A model's rows and bounds as clauses.
//!
//! No bounds are propagated here: a wall such as `x >= r` has to stay a function of the size.
//! `problem::enclosure` finds the box at each size.

use std::collections::BTreeSet;

use smallvec::smallvec;

use super::condition::{Clause, Condition, Flat};
use super::objective::{Objective, ObjectiveForm};
use super::reader::Reader;
use super::size::{Form, SizeMap};
use super::skeleton::Skeleton;
use crate::model::Model;
use crate::model::normal::{Exact, Normalizer, Polynomial};
use crate::numeric::Interval;

/// The model's rows as clauses.
#[derive(Default)]
pub struct Reading {
    pub clauses: Vec<Clause>,
    /// The rows that say more than their clauses.
    pub unread: BTreeSet<usize>,
    pub is_objective_unread: bool,
}

impl Reading {
    pub fn new(
        model: &Model,
        objective: &Objective,
        reader: &Reader,
        normalizer: &mut Normalizer,
    ) -> Option<Self> {
        let mut reading = Self::default();
        for polynomial in &objective.implied {
            reading.is_objective_unread |= !reader.read(
                polynomial.clone(),
                None,
                normalizer.atoms(),
                &mut reading.clauses,
            );
        }
        let is_definition =
            |row: &usize| objective.definitions.iter().any(|known| known.row == *row);
        for row in (0..model.constraints.len()).filter(|row| !is_definition(row)) {
            reading.read_row(model, row, reader, normalizer)?;
        }
        Some(reading)
    }

    /// `None` if the normal form runs out of work or time.
    pub fn read_row(
        &mut self,
        model: &Model,
        row: usize,
        reader: &Reader,
        normalizer: &mut Normalizer,
    ) -> Option<()> {
        let constraint = &model.constraints[row];
        let body = normalizer.body(&constraint.body)?;
        for (end, sign) in [(constraint.range.lower, 1), (constraint.range.upper, -1)] {
            let Some(end) = Exact::new(end) else { continue };
            let end = Polynomial::from_constant(end);
            let side =
                Polynomial::combine([(Exact::from(sign), &body), (Exact::from(-sign), &end)]);
            if !reader.read(side, Some(row), normalizer.atoms(), &mut self.clauses) {
                self.unread.insert(row);
            }
        }
        Some(())
    }

    /// Takes out the rows that only bound the size variable. They become its bounds, rounded
    /// outward, so no feasible value is lost.
    pub fn size_map(&mut self, model: &Model, form: &ObjectiveForm, dimension: usize) -> SizeMap {
        let ObjectiveForm::Size { variable, cost } = form else {
            return SizeMap::NONE;
        };
        let mut bounds = model
            .variables
            .get(*variable)
            .map_or(Interval::ALL, |declared| declared.bounds);
        self.clauses.retain(|clause| match &clause.any[..] {
            [Condition::Flat(flat)] if flat.terms.is_empty() && !flat.slope.contains(0.0) => {
                bounds = bounds.intersect((Interval::NON_NEGATIVE - flat.constant) / flat.slope);
                false
            }
            _ => true,
        });
        let rounds = || {
            self.clauses
                .iter()
                .filter_map(|clause| match &clause.any[..] {
                    [Condition::Round(round)] => Some(round),
                    _ => None,
                })
        };
        let pairs = rounds().filter(|round| {
            round.is_far && round.offsets.len() == dimension && round.links().next().is_some()
        });
        let walls = rounds().filter(|round| !round.is_far && round.links().next().is_none());
        let form = pairs
            .chain(walls)
            .find_map(SizeMap::form_for)
            .unwrap_or(Form::Plain);
        SizeMap {
            sign: cost.direction(bounds),
            form,
            bounds,
        }
    }

    /// Adds the bounds of the coordinates as walls. `None` if a coordinate is an integer.
    pub fn add_bounds(&mut self, model: &Model, skeleton: &Skeleton) -> Option<()> {
        for variable in
            (0..model.variables.len()).filter(|&variable| skeleton.places[variable].is_some())
        {
            let declared = &model.variables[variable];
            (!declared.is_integer).then_some(())?;
            for (end, sign) in [(declared.bounds.lower, 1.0), (declared.bounds.upper, -1.0)] {
                if end.is_finite() {
                    let terms = vec![(variable, Interval::point(sign))];
                    let flat = Flat {
                        terms,
                        constant: Interval::point(-sign * end),
                        slope: Interval::ZERO,
                    };
                    self.clauses.push(Clause {
                        row: None,
                        gates: smallvec![],
                        any: smallvec![Condition::Flat(flat)],
                    });
                }
            }
        }
        Some(())
    }
}
