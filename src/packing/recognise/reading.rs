//! A model's rows and bounds as clauses, and the quick test of whether they are worth reading.

use std::collections::BTreeSet;

use smallvec::smallvec;

use super::aim::{Aim, Objective};
use super::condition::{Clause, Condition, Flat, Reader};
use super::size::{Form, SizeMap};
use super::skeleton::Skeleton;
use crate::model::Model;
use crate::model::normal::{Exact, Normalizer, Polynomial};
use crate::numeric::{Deadline, Interval};

/// How many nonlinear rows decide whether a model deserves a full reading.
const MOST_SAMPLED: usize = 128;
/// How many of them may say nothing geometric at all.
const MOST_MISSES: usize = 24;
/// A distance row's linear terms are the size, two gates, or some fixed coordinates.
const MOST_LINEAR_TERMS: usize = 6;
/// The work that they may take: a distance row in 24 dimensions takes about a thousand.
pub const SAMPLE_WORK: u64 = 60_000;

pub fn reader(model: &Model, aim: &Aim) -> Option<Reader> {
    let mut reader = Reader {
        size: None,
        gates: Vec::new(),
    };
    match aim {
        &Aim::Size { variable, .. } => {
            model
                .variables
                .get(variable)
                .is_none_or(|declared| !declared.is_integer)
                .then_some(())?;
            reader.size = Some(variable);
        }
        Aim::Weights { gates, .. } => {
            reader.gates = vec![None; model.variables.len()];
            gates
                .iter()
                .for_each(|gate| reader.gates[gate.variable] = Some(gate.on));
        }
        Aim::Constant(_) => {}
    }
    Some(reader)
}

/// Whether an even sample of the nonlinear rows has a distance or a zone.
pub fn has_round_rows(model: &Model, reader: &Reader, deadline: &Deadline) -> bool {
    let rows: Vec<usize> = (0..model.constraints.len())
        .filter(|&row| model.constraints[row].body.expression.is_some())
        .filter(|&row| model.constraints[row].body.linear.len() <= MOST_LINEAR_TERMS)
        .collect();
    let mut normalizer = Normalizer::new(&model.dag, deadline).with_work_limit(SAMPLE_WORK);
    let mut sample = Reading::default();
    let mut misses = 0;
    for step in 0..rows.len().min(MOST_SAMPLED) {
        // Steps of the golden ratio fall in step with no pattern of rows.
        let spread = ((step as f64 * 0.618_033_988_749_895).fract() * rows.len() as f64) as usize;
        let row = rows[if rows.len() <= MOST_SAMPLED {
            step
        } else {
            spread
        }];
        sample.clauses.clear();
        if misses >= MOST_MISSES
            || sample
                .read_row(model, row, reader, &mut normalizer)
                .is_none()
        {
            break;
        }
        if sample
            .clauses
            .iter()
            .any(|clause| clause.any.len() > 1 || clause.as_far().is_some())
        {
            return true;
        }
        misses += usize::from(sample.unread.contains(&row));
    }
    false
}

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

    fn read_row(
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

    /// Takes out the rows that only bound the size variable.
    pub fn size_map(&mut self, model: &Model, aim: &Aim, dimension: usize) -> SizeMap {
        let Aim::Size { variable, cost } = aim else {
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
