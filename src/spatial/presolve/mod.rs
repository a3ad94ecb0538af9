//! Makes the lifted problem smaller and its linear rows tighter.
//!
//! No rule here argues from optimality: each keeps every feasible point, with its objective, so
//! presolve is valid beside any symmetry handling. A column that goes away is written in terms of
//! one that stays, and [`Problem::origins`] is all the postsolve there is.

#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use super::domain::{self, Infeasible};
use super::halt::{Halt, poll};
use super::plugin::{Environment, plugins};
use super::problem::{Cut, Form, Problem, round_inward};
use crate::numeric::Interval;

const MAX_SLOW_PASSES: usize = 3;
/// A fast round is repeated if it makes more than one reduction for this many rows.
const ROWS_PER_REDUCTION: usize = 200;
/// A slow pass is repeated if it makes one for this many columns.
const COLUMNS_PER_REDUCTION: usize = 50;
/// A row counts as violated only beyond this share of its numbers.
const TOLERANCE: f64 = 1e-7;

/// Changes the problem in place. It must keep every feasible point, and its objective.
pub trait Presolver {
    /// Returns the number of reductions that may lead to others.
    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt>;

    /// A slow one runs only after the fast ones have stalled, and keeps the columns' numbers.
    fn is_slow(&self) -> bool {
        false
    }
}

plugins! { "presolver", &dyn Presolver:
    implied_integers,
    propagation,
    substitution,
    row_tightening,
    parallel_rows,
    probing,
}

pub struct Pass<'a> {
    pub problem: &'a mut Problem,
    pub environment: &'a Environment,
    /// Valid inequalities between pairs of columns.
    pub implied_bounds: Vec<Cut>,
    /// Beyond one pass over the problem for each call.
    pub work: u64,
    /// Set by a slow presolver that ran out of work.
    pub is_exhausted: bool,
}

/// Presolves in place, and returns valid inequalities between pairs of the final columns.
pub fn run(problem: &mut Problem, environment: &Environment) -> Result<Vec<Cut>, Halt> {
    let mut pass = Pass {
        problem,
        environment,
        implied_bounds: Vec::new(),
        work: 0,
        is_exhausted: false,
    };
    pass.simplify()?;
    for _ in 0..MAX_SLOW_PASSES {
        let reductions = pass.round(true)?;
        if reductions == 0 {
            break;
        }
        let keys: Vec<u64> = pass
            .problem
            .columns
            .iter()
            .map(|column| column.key)
            .collect();
        pass.simplify()?;
        rename(&mut pass.implied_bounds, &keys, pass.problem);
        if pass.is_exhausted || COLUMNS_PER_REDUCTION * reductions < keys.len() {
            break;
        }
    }
    Ok(pass.implied_bounds)
}

impl Pass<'_> {
    /// Runs the fast presolvers until they stall.
    fn simplify(&mut self) -> Result<(), Halt> {
        for _ in 0..self.environment.tuning.presolve_rounds {
            let reductions = self.round(false)?;
            self.problem.compact(&binding_definitions(self.problem));
            if ROWS_PER_REDUCTION * reductions <= self.problem.rows.len() {
                break;
            }
        }
        Ok(())
    }

    fn round(&mut self, is_slow: bool) -> Result<usize, Halt> {
        let (environment, mut total) = (self.environment, 0);
        for (presolver, mut account) in environment.enabled(PLUGINS) {
            if presolver.is_slow() == is_slow {
                let reductions = presolver.presolve(self)?;
                account.charge(
                    self.problem.size() + std::mem::take(&mut self.work),
                    reductions,
                );
                total += reductions;
                poll(&environment.deadline)?;
            }
        }
        Ok(total)
    }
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
    domain::meet(range, other, TOLERANCE)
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
