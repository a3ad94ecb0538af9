//! Finds continuous columns that are integers at every feasible point.

use super::{Pass, Presolver, exact_quotient};
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Column, Kind, Row, round_inward};

pub const PLUGIN: &dyn Presolver = &ImpliedIntegers;

struct ImpliedIntegers;

impl Presolver for ImpliedIntegers {
    /// Integer sums and products of integers are integers, so such a column's bounds may be rounded
    /// inward. Returns how many it found.
    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt> {
        let problem = &mut *pass.problem;
        let mut count = 0;
        let mut mark = |column: &mut Column| {
            column.kind = Kind::Implied;
            column.bounds = round_inward(column.bounds);
            count += 1;
        };
        for row in &problem.rows {
            if let Some(column) = implied_by(row, &problem.columns) {
                mark(&mut problem.columns[column]);
            }
        }
        for definition in &problem.definitions {
            if !problem.columns[definition.result].is_integral()
                && definition.form.kind(&problem.columns) == Kind::Implied
            {
                mark(&mut problem.columns[definition.result]);
            }
        }
        let is_empty = problem
            .columns
            .iter()
            .any(|column| column.bounds.is_empty());
        if is_empty {
            Err(Halt::Infeasible)
        } else {
            Ok(count)
        }
    }
}

/// The only continuous column of an equation, if its coefficient divides all the other numbers.
fn implied_by(row: &Row, columns: &[Column]) -> Option<usize> {
    if !row.range.is_point() {
        return None;
    }
    let mut continuous = row
        .terms
        .iter()
        .filter(|term| !columns[term.0].is_integral());
    let (&(column, divisor), None) = (continuous.next()?, continuous.next()) else {
        return None;
    };
    let mut numbers = row.terms.iter().map(|term| term.1).chain([row.range.lower]);
    // Large multiples would turn the tolerance on the integers into a large error here.
    let is_multiple = |number| {
        exact_quotient(number, divisor)
            .is_some_and(|ratio| ratio.fract() == 0.0 && ratio.abs() <= 1e4)
    };
    numbers.all(is_multiple).then_some(column)
}
