//! Makes the lifted problem smaller and its linear rows tighter.
//!
//! No rule here argues from optimality: each keeps every feasible point, with its objective, so
//! presolve is valid beside any symmetry handling. A column that goes away is written in terms of
//! one that stays, and [`Problem::origins`] is all the postsolve there is.

mod integrality;
mod probing;
mod rows;
mod substitution;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use super::halt::{Halt, poll};
use super::problem::{Form, Problem, round_inward};
use super::propagators::{self, Infeasible, tighten_bounds};
use super::separators::Cut;
use crate::numeric::{Deadline, Interval};

const MAX_ROUNDS: usize = 12;
const MAX_PROBING_PASSES: usize = 3;
/// A row counts as violated only beyond this share of its numbers.
const TOLERANCE: f64 = 1e-7;

/// Presolves in place, and returns valid inequalities between pairs of the final columns.
pub fn run(problem: &mut Problem, deadline: &Deadline) -> Result<Vec<Cut>, Halt> {
    simplify(problem, deadline)?;
    let mut implied = Vec::new();
    for _ in 0..MAX_PROBING_PASSES {
        let findings = probing::probe(problem, deadline)?;
        implied = findings.implied;
        if findings.reductions == 0 {
            break;
        }
        let keys: Vec<u64> = problem.columns.iter().map(|column| column.key).collect();
        simplify(problem, deadline)?;
        rename(&mut implied, &keys, problem);
        if !findings.is_complete || 50 * findings.reductions < keys.len() {
            break;
        }
    }
    Ok(implied)
}

/// Applies the cheap rules until they find nothing more.
fn simplify(problem: &mut Problem, deadline: &Deadline) -> Result<(), Halt> {
    for _ in 0..MAX_ROUNDS {
        let mut changes = integrality::find_implied(problem);
        tighten_bounds(problem, deadline)?;
        for rule in [
            substitution::substitute,
            rows::tighten_and_drop,
            rows::merge_parallel,
        ] {
            changes += rule(problem)?;
            poll(deadline)?;
        }
        problem.compact(&binding_definitions(problem));
        if changes * 200 <= problem.rows.len() {
            break;
        }
    }
    Ok(())
}

/// The defined columns that constrain their arguments even if nothing else uses them.
fn binding_definitions(problem: &Problem) -> Vec<usize> {
    let bounds = |column: usize| problem.columns[column].bounds;
    let binding = problem.definitions.iter().filter(|definition| {
        let form = &definition.form;
        let is_total =
            matches!(form, Form::Linear(_) | Form::Max { .. }) || form.factors().is_some();
        !is_total || !bounds(definition.result).encloses(form.image(bounds))
    });
    binding.map(|definition| definition.result).collect()
}

/// Carries inequalities over to the present columns, and drops those that lost one.
fn rename(cuts: &mut Vec<Cut>, old_keys: &[u64], problem: &Problem) {
    let keys = problem.columns.iter().map(|column| column.key);
    let names: FxHashMap<u64, usize> = keys.zip(0..).collect();
    cuts.retain_mut(|cut| {
        cut.terms.iter_mut().all(|term| {
            let name = names.get(&old_keys[term.0]);
            name.inspect(|&&name| term.0 = name).is_some()
        })
    });
}

fn meet(range: Interval, other: Interval) -> Result<Interval, Infeasible> {
    propagators::meet(range, other, TOLERANCE)
}

/// Confines a column to `limits`.
fn restrict(problem: &mut Problem, column: usize, limits: Interval) -> Result<(), Infeasible> {
    let column = &mut problem.columns[column];
    let limits = if column.is_integral() {
        round_inward(limits)
    } else {
        limits
    };
    if column.is_integral() && column.bounds.intersect(limits).is_empty() {
        return Err(Infeasible);
    }
    column.bounds = meet(column.bounds, limits)?;
    Ok(())
}

/// `a / b`, if that is a floating-point number.
fn exact_quotient(a: f64, b: f64) -> Option<f64> {
    let quotient = Interval::point(a) / Interval::point(b);
    (quotient.is_point() && quotient.is_bounded()).then_some(quotient.lower)
}
