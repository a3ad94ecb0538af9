//! Links products that the model spells in two ways.
//!
//! With `s = x + y`, the products `g x`, `g y` and `g s` obey `g s = g x + g y`. If all but one of
//! them exist, adding the last one and that equation gives each the envelopes of the others.

use rustc_hash::FxHashMap;

use super::Reformulator;
use crate::model::{Curve, Function};
use crate::numeric::{Deadline, Interval};
use crate::spatial::detect::Products;
use crate::spatial::halt::{Halt, poll};
use crate::spatial::problem::{Builder, Definition, Form, Linear, Problem};

pub const PLUGIN: &dyn Reformulator = &ProductEquations;

struct ProductEquations;

impl Reformulator for ProductEquations {
    /// Each new row is an equation of the problem times a column, so it holds at every feasible point.
    fn rewrite(&self, problem: Problem, deadline: &Deadline) -> Result<(Problem, usize), Halt> {
        poll(deadline)?;
        let mut candidates = Products::find(&problem, deadline)?.multiplied;
        candidates.retain(|row| row.range.is_point() && row.terms.len() > 2);
        if candidates.is_empty() {
            return Ok((problem, 0));
        }
        let arguments = logarithm_arguments(&problem);
        let (limit, mut added) = (problem.definitions.len(), 0);
        let mut builder = Builder::new(problem);
        for row in &candidates {
            let missing = row.terms.iter().filter(|term| term.2.is_none()).count();
            if missing > 1 || added == limit {
                continue;
            }
            added += 1;
            let mut parts = vec![(-row.range.lower, Linear::column(row.factor))];
            for &(column, coefficient, product) in &row.terms {
                let product = match product {
                    Some(product) => Linear::column(product),
                    None if arguments.get(&row.factor) == Some(&column) => {
                        builder.curve(Curve::XLogX, &Linear::column(column))
                    }
                    None => Linear::column(builder.product_column(column, row.factor)),
                };
                parts.push((coefficient, product));
            }
            let body = Linear::combine(parts.iter().map(|(weight, part)| (*weight, part)));
            builder.require(body, Interval::ZERO);
        }
        Ok((builder.problem, added))
    }
}

/// The argument of each logarithm, by the logarithm's column.
fn logarithm_arguments(problem: &Problem) -> FxHashMap<usize, usize> {
    let logarithm = |definition: &Definition| match definition.form {
        Form::Curve(Curve::Function(Function::Log), argument) => {
            Some((definition.result, argument))
        }
        _ => None,
    };
    problem.definitions.iter().filter_map(logarithm).collect()
}
