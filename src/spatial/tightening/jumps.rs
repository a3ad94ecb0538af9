//! Decides the side of a jump by evaluating the model.

use super::{Make, Tightener, Timing};
use crate::numeric::Interval;
use crate::spatial::context::Context;
use crate::spatial::focus::{End, Focus};

/// The share of a value by which the lifted problem may round it differently from the model.
const ROUNDING: f64 = 1e-12;

pub const PLUGIN: Make =
    |context| (!context.problem.jumps.is_empty()).then(|| Box::new(Jumps) as _);

struct Jumps;

impl Tightener for Jumps {
    fn timing(&self) -> Timing {
        Timing::Propagation
    }

    /// A discontinuous expression whose variables are fixed has the value that the model computes.
    fn tighten(&mut self, focus: &mut Focus, _: u64) -> Result<u64, End> {
        let Context { problem, model, .. } = focus.context;
        let variables = problem.user_bounds(focus.bounds());
        let mut values = Vec::new();
        for jump in &problem.jumps {
            let is_fixed = |&variable: &usize| variables[variable].is_point();
            // A column that is fixed already may have been fixed on the wrong side.
            if jump.variables.iter().all(is_fixed) {
                if values.is_empty() {
                    let point: Vec<f64> =
                        variables.iter().map(|bounds| bounds.midpoint()).collect();
                    model.dag.evaluate(&point, &mut values);
                }
                let value = values[jump.node.index()];
                let slack = ROUNDING * value.abs().max(1.0);
                focus.tighten(jump.column, Interval::new(value - slack, value + slack))?;
            }
        }
        Ok((variables.len() + values.len()) as u64)
    }
}
