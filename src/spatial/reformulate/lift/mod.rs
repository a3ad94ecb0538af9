//! Factorable reformulation: from the user's model to a lifted [`Problem`].
//!
//! Coefficients are multiplied out in floating point, so the result is exact up to the rounding
//! of its coefficients, as the model's own evaluation is.

mod algebra;
mod flatten;
mod logic;
mod lower;
mod walk;

use self::walk::Lifter;
use crate::model::{Body, Complementarity, Model, SosKind, SosSet};
use crate::numeric::{Deadline, Interval};
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Builder, Kind, Linear, Problem};

/// The first columns are the model's variables.
pub fn lift(model: &Model, deadline: &Deadline) -> Result<Problem, Halt> {
    lift_with_rows(model, deadline).map(|(problem, _)| problem)
}

/// Also gives the row that each of the model's rows has become.
pub fn lift_with_rows(model: &Model, deadline: &Deadline) -> Result<(Problem, Vec<usize>), Halt> {
    let mut builder = Builder::new(Problem::default());
    for variable in &model.variables {
        let kind = if variable.is_integer {
            Kind::Integer
        } else {
            Kind::Continuous
        };
        let column = builder.free_column(variable.bounds, kind);
        builder.problem.origins.push(Linear::column(column));
    }
    builder.problem.sos_sets = model.sos_sets.clone();
    let mut lifter = Lifter::new(model, builder, deadline);
    let mut rows = Vec::with_capacity(model.constraints.len());
    for (index, constraint) in model.constraints.iter().enumerate() {
        poll_at(index, deadline)?;
        let body = lifter.body(&constraint.body)?;
        rows.push(lifter.builder.problem.rows.len());
        lifter.builder.require(body, constraint.range);
    }
    for constraint in &model.logical_constraints {
        let value = lifter.expression(constraint.expression)?;
        let truth = lifter.builder.truth(&value);
        lifter.builder.require(truth, Interval::point(1.0));
    }
    for &pair in &model.complementarities {
        lifter.complement(model, pair)?;
    }
    if let Some(objective) = model.objective() {
        lifter.builder.problem.objective = lifter.body(&objective.body)? * objective.sense.sign();
    }
    Ok((lifter.builder.problem, rows))
}

impl Lifter<'_> {
    fn body(&mut self, body: &Body) -> Result<Linear, Halt> {
        let linear = Linear::new(body.linear.clone(), 0.0);
        let sum = match body.expression {
            Some(node) => linear + &self.expression(node)?,
            None => linear,
        };
        sum.is_finite().then_some(sum).ok_or(Halt::NotFinite)
    }

    /// On each side, the body's excess and the variable's distance from its bound form an SOS1.
    fn complement(&mut self, model: &Model, pair: Complementarity) -> Result<(), Halt> {
        let body = self.body(&model.constraints[pair.constraint].body)?;
        let Interval { lower, upper } = model.variables[pair.variable].bounds;
        let builder = &mut self.builder;
        for (sign, bound, opposite) in [(1.0, lower, upper), (-1.0, upper, lower)] {
            let signed = body.clone() * sign;
            if bound.is_infinite() {
                builder.require(signed, Interval::at_most(0.0));
                continue;
            }
            let excess = match opposite.is_infinite() {
                true => signed,
                false => builder.max(&signed, &Linear::default()),
            };
            let distance = (Linear::column(pair.variable) + -bound) * sign;
            let members = vec![builder.column(&excess), builder.column(&distance)];
            if members[0] == members[1] {
                builder.require(distance, Interval::ZERO);
            } else {
                builder.problem.sos_sets.push(SosSet {
                    kind: SosKind::One,
                    members,
                });
            }
        }
        Ok(())
    }
}
