//! Rewrites quadratic parts as sums of squares of linear functions.
//!
//! A convex quadratic then needs only tangents and no branching, and an expanded `(x - y)^2` gets
//! back its one secant, which is much tighter than the envelopes of three products. Each rewrite
//! is an identity up to the rounding of its coefficients, so no bound rests on the convexity test.

mod blocks;
mod factor;

use self::blocks::rewritten;
use super::Reformulator;
use crate::numeric::Deadline;
use crate::spatial::detect::{Needs, Side, Sides};
use crate::spatial::halt::{Halt, poll};
use crate::spatial::problem::{Builder, Form, Linear, Problem, Row};

pub const PLUGIN: &dyn Reformulator = &Quadratic;

struct Quadratic;

impl Reformulator for Quadratic {
    /// Rewrites the rows, the linear definitions and the objective.
    fn rewrite(&self, problem: Problem, deadline: &Deadline) -> Result<(Problem, usize), Halt> {
        poll(deadline)?;
        let needs = Needs::new(&problem, []);
        let kept = problem.unused_results();
        poll(deadline)?;
        let (mut builder, mut changes) = (Builder::new(problem), 0);
        for (index, &sides) in needs.rows.iter().enumerate() {
            let Row { terms, range } = builder.problem.rows[index].clone();
            let body = Linear {
                terms,
                constant: 0.0,
            };
            if let Some(body) = rewritten(&mut builder, &body, sides, deadline)? {
                builder.problem.rows[index] = Row::new(body, range);
                changes += 1;
            }
        }
        for index in 0..builder.problem.definitions.len() {
            let definition = builder.problem.definitions[index].clone();
            if let (Form::Linear(linear), Some(&sides)) =
                (&definition.form, needs.columns.get(definition.result))
                && let Some(linear) = rewritten(&mut builder, linear, sides, deadline)?
            {
                builder.problem.definitions[index].form = Form::Linear(linear);
                changes += 1;
            }
        }
        let (objective, mut sides) = (builder.problem.objective.clone(), Sides::NONE);
        sides.set(Side::Under, true);
        if let Some(objective) = rewritten(&mut builder, &objective, sides, deadline)? {
            builder.problem.objective = objective;
            changes += 1;
        }
        builder.problem.compact(&kept);
        Ok((builder.problem, changes))
    }
}
