//! Finds a packing problem in a model, from the normal form of its rows alone.
//!
//! What is found is always a *relaxation*: each condition of a [`Core`] follows from one row or
//! bound, and rows that say anything else are left out. So a bound on a core holds for the model,
//! however odd the rest of it is, and a layout counts only once it is checked on the model.

mod assemble;
mod condition;
mod cost;
mod facts;
mod length_bound;
mod objective;
mod objective_map;
mod quadric;
mod radii;
mod reader;
mod reading;
mod rules;
mod sample;
mod size;
mod skeleton;
#[cfg(test)]
mod tests;
mod trust;
mod variables;

pub use assemble::Core;
pub use cost::Cost;
pub use objective_map::ObjectiveMap;
pub use size::{Form, SizeMap};
pub use variables::Variables;

use self::assemble::assemble;
use self::condition::Clause;
use self::facts::Facts;
use self::objective::{Objective, ObjectiveForm};
use self::reader::Reader;
use self::reading::Reading;
use self::sample::{SAMPLE_WORK, has_round_rows};
use self::skeleton::Skeleton;
use crate::model::Model;
use crate::model::normal::Normalizer;
use crate::numeric::Deadline;

/// A packing, as found in a model.
pub struct Recognition {
    /// At least one; the most symmetric first.
    pub cores: Vec<Core>,
    pub objective_map: ObjectiveMap,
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
    let mut normalizer = Normalizer::new(&model.dag, deadline).with_work_limit(work_limit(model));
    let objective = Objective::read(model, &mut normalizer)?;
    let reader = Reader::new(model, &objective.form)?;
    (!objective.implied.is_empty() || has_round_rows(model, &reader, deadline)).then_some(())?;

    let mut reading = Reading::new(model, &objective, &reader, &mut normalizer)?;
    let mut skeleton = Skeleton::find(&reading.clauses, model.variables.len() + 1)?;
    if let ObjectiveForm::Weights { gates, .. } = &objective.form {
        skeleton.assign_gates(&reading.clauses, gates)?;
    }
    let map = reading.size_map(model, &objective.form, skeleton.dimension());
    reading.add_bounds(model, &skeleton)?;
    let facts = Facts::gather(&reading.clauses, &skeleton, &map, deadline)?;
    let (cores, objective_map) = assemble(&facts, &skeleton, objective.form, map)?;

    reading.unread.extend(&facts.other_rows);
    let extra_count =
        reading.unread.len() + usize::from(facts.has_other_clauses || reading.is_objective_unread);
    let sides = reading
        .clauses
        .iter()
        .filter(|clause| !is_pair(clause, &skeleton));
    reading.unread.extend(sides.filter_map(|clause| clause.row));
    Some(Recognition {
        cores,
        objective_map,
        variables: Variables {
            skeleton,
            size: reader.size.map(|variable| (variable, map)),
            definitions: objective.definitions,
        },
        side_rows: reading.unread.into_iter().collect(),
        extra_count,
    })
}

/// The limit on work is linear in the size of the model, which is enough for rows of low degree.
fn work_limit(model: &Model) -> u64 {
    let rows = model.constraints.iter();
    let nonzeros: usize = rows.map(|row| 8 + row.body.linear.len()).sum();
    SAMPLE_WORK + 200 * (model.dag.len() + nonzeros + model.variables.len()) as u64
}

/// Whether the clause keeps two items apart.
fn is_pair(clause: &Clause, skeleton: &Skeleton) -> bool {
    let span = clause
        .as_far()
        .and_then(|round| skeleton.span(round.variables()));
    span.is_some_and(|[a, b]| a != b)
}
