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
mod reading;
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

use self::aim::{Aim, Objective};
use self::assemble::Assembler;
use self::condition::Clause;
use self::facts::Facts;
use self::reading::{Reading, SAMPLE_WORK, has_round_rows, reader};
use self::skeleton::Skeleton;
use super::Goal;
use crate::model::Model;
use crate::model::normal::Normalizer;
use crate::numeric::{Deadline, Interval};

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
