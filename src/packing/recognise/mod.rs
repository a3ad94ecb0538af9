//! Finds a packing problem in a model, from the normal form of its rows alone.
//!
//! What is found is always a *relaxation*: each condition of a [`Core`] follows from one row or
//! bound, and rows that say anything else are left out. So a bound on a core holds for the model,
//! however odd the rest of it is, and a layout counts only once it is checked on the model.

mod aim;
mod assemble;
mod condition;
mod facts;
mod need;
mod radii;
mod rules;
mod size;
mod skeleton;
#[cfg(test)]
mod tests;
mod variables;
mod worth;

pub use aim::Cost;
pub use assemble::Core;
pub use size::{Form, SizeMap};
pub use variables::Variables;
pub use worth::Worth;

use std::collections::BTreeSet;

use smallvec::smallvec;

use self::aim::{Aim, Objective};
use self::assemble::Assembler;
use self::condition::{Clause, Condition, Flat, Reader};
use self::facts::Facts;
use self::skeleton::Skeleton;
use super::Goal;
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
const SAMPLE_WORK: u64 = 60_000;

/// A packing, as found in a model.
pub struct Recognition {
    /// At least one; the most symmetric first.
    pub cores: Vec<Core>,
    pub worth: Worth,
    pub variables: Variables,
    /// The rows that do more than keep two items apart: walls, zones and anything else.
    pub side_rows: Vec<usize>,
    /// How many rows and bounds no core has.
    pub extra_count: usize,
}

pub fn recognise(model: &Model, deadline: &Deadline) -> Option<Recognition> {
    let is_algebraic = model.sos_sets.is_empty()
        && model.complementarities.is_empty()
        && model.logical_constraints.is_empty();
    (is_algebraic && model.dag.len() > 0).then_some(())?;
    // Work in proportion to the model is enough for rows of low degree.
    let nonzeros: usize = model
        .constraints
        .iter()
        .map(|row| 8 + row.body.linear.len())
        .sum();
    let work = SAMPLE_WORK + 200 * (model.dag.len() + nonzeros + model.variables.len()) as u64;
    let mut normalizer = Normalizer::new(&model.dag, deadline).with_work_limit(work);
    let objective = Objective::read(model, &mut normalizer)?;
    let reader = reader(model, &objective.aim)?;
    (!objective.implied.is_empty() || has_round_rows(model, &reader, deadline)).then_some(())?;

    let mut reading = Reading::new(model, &objective, &reader, &mut normalizer)?;
    let mut skeleton = Skeleton::find(&reading.clauses, model.variables.len() + 1)?;
    if let Aim::Weights { gates, .. } = &objective.aim {
        skeleton.assign_gates(&reading.clauses, gates)?;
    }
    let map = reading.size_map(model, &objective.aim, skeleton.dimension());
    reading.add_bounds(model, &skeleton)?;
    let facts = Facts::gather(&reading.clauses, &skeleton, &map, deadline)?;
    let (cores, worth) = assemble(&facts, &skeleton, objective.aim, map)?;

    let is_pair = |clause: &Clause| {
        clause
            .as_far()
            .and_then(|round| skeleton.span(round.variables()))
            .is_some_and(|[a, b]| a != b)
    };
    reading.unread.extend(&facts.other_rows);
    let extra_count =
        reading.unread.len() + usize::from(facts.has_other_clauses || reading.is_objective_unread);
    reading.unread.extend(
        reading
            .clauses
            .iter()
            .filter(|clause| !is_pair(clause))
            .filter_map(|clause| clause.row),
    );
    Some(Recognition {
        cores,
        worth,
        variables: Variables {
            skeleton,
            size: reader.size.map(|variable| (variable, map)),
            definitions: objective.definitions,
        },
        side_rows: reading.unread.into_iter().collect(),
        extra_count,
    })
}

fn reader(model: &Model, aim: &Aim) -> Option<Reader> {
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
fn has_round_rows(model: &Model, reader: &Reader, deadline: &Deadline) -> bool {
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
struct Reading {
    clauses: Vec<Clause>,
    /// The rows that say more than their clauses.
    unread: BTreeSet<usize>,
    is_objective_unread: bool,
}

impl Reading {
    fn new(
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
    fn size_map(&mut self, model: &Model, aim: &Aim, dimension: usize) -> SizeMap {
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

    fn add_bounds(&mut self, model: &Model, skeleton: &Skeleton) -> Option<()> {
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

fn assemble(
    facts: &Facts,
    skeleton: &Skeleton,
    aim: Aim,
    map: SizeMap,
) -> Option<(Vec<Core>, Worth)> {
    let mut assembler = Assembler {
        facts,
        dimension: skeleton.dimension(),
        goal: Goal::Feasibility,
        sizes: map.sizes(map.bounds),
        weights: vec![1.0; skeleton.items.len()],
    };
    let mut worth = match aim {
        Aim::Constant(value) => Worth::Constant(value),
        Aim::Weights { base, .. } => {
            let weights: Vec<_> = skeleton
                .gates
                .iter()
                .map(|gate| gate.weight.clone())
                .collect();
            let (worth, weights) = Worth::of_weights(&weights, base);
            (assembler.goal, assembler.weights) = (Goal::MostWeight, weights);
            worth
        }
        Aim::Size { cost, .. } => {
            assembler.goal = Goal::LargestSize;
            let highest =
                assemble::highest_trusted(facts, assembler.dimension, assembler.sizes.upper);
            (highest >= assembler.sizes.lower && highest > f64::NEG_INFINITY).then_some(())?;
            Worth::Size {
                map,
                cost,
                trusted: Interval::at_most(highest),
            }
        }
    };
    let cores = assembler.cores();
    if let Worth::Size { trusted, .. } = &mut worth {
        let sizes = cores
            .iter()
            .map(|core| assemble::reach(&core.problem).size)
            .reduce(f64::min)?;
        *trusted = trusted.intersect(Interval::new(-sizes, sizes));
        (!trusted.is_empty()).then_some(())?;
    }
    (!cores.is_empty()).then_some((cores, worth))
}
