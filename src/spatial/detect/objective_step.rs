//! Objectives that take only evenly spaced values.

use super::{Detector, Input, Structure};
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Linear, Problem};

/// Coefficients are tried as multiples of `10^-k` up to this `k`.
const MAX_DECIMALS: i32 = 4;
/// The share of a step that is allowed for rounding.
const SLACK: f64 = 1e-3;
/// Beyond this many steps, rounding could exceed the slack.
const MAX_STEPS: f64 = 1e9;

pub const PLUGIN: &dyn Detector = &Steps;

struct Steps;

impl Detector for Steps {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.objective_step = ObjectiveStep::find(input.problem);
        Ok(usize::from(structure.objective_step.is_some()))
    }
}

/// At every feasible point the objective is `offset` plus a whole number of steps.
#[derive(Clone, Copy, Debug)]
pub struct ObjectiveStep {
    offset: f64,
    step: f64,
}

impl ObjectiveStep {
    pub fn find(problem: &Problem) -> Option<Self> {
        let objective = through_equation(problem).unwrap_or_else(|| problem.objective.clone());
        if objective.terms.is_empty()
            || objective
                .terms
                .iter()
                .any(|term| !problem.columns[term.0].is_integral())
        {
            return None;
        }
        (0..=MAX_DECIMALS)
            .map(|decimals| 10f64.powi(decimals))
            .find_map(|scale| {
                let divisor = objective.terms.iter().try_fold(0, |divisor, term| {
                    let scaled = (term.1 * scale).abs();
                    let is_whole = scaled < MAX_STEPS
                        && (scaled - scaled.round()).abs() <= 4.0 * f64::EPSILON * scaled;
                    is_whole.then(|| num_integer::gcd(divisor, scaled.round() as u64))
                })?;
                Some(Self {
                    offset: objective.constant,
                    step: divisor as f64 / scale,
                })
            })
    }

    /// The least attainable value that is not clearly below `bound`, and never less than `bound`.
    pub fn round_up(self, bound: f64) -> f64 {
        self.steps(bound)
            .map_or(bound, |steps| bound.max(self.offset + steps * self.step))
    }

    /// Every attainable value below `round_up(cutoff)` is at most this.
    pub fn below(self, cutoff: f64) -> f64 {
        self.steps(cutoff).map_or(cutoff, |steps| {
            self.offset + (steps - 1.0 + 2.0 * SLACK) * self.step
        })
    }

    fn steps(self, value: f64) -> Option<f64> {
        let is_safe = value.abs().max(self.offset.abs()) < MAX_STEPS * self.step;
        is_safe.then(|| ((value - self.offset) / self.step - SLACK).ceil())
    }
}

/// The objective, with its one continuous column replaced through an equation over integers.
fn through_equation(problem: &Problem) -> Option<Linear> {
    let is_continuous = |term: &&(usize, f64)| !problem.columns[term.0].is_integral();
    let only_continuous = |terms: &[(usize, f64)]| {
        let mut continuous = terms.iter().filter(is_continuous);
        continuous
            .next()
            .copied()
            .filter(|_| continuous.next().is_none())
    };
    let (column, cost) = only_continuous(&problem.objective.terms)?;
    problem
        .rows
        .iter()
        .filter(|row| row.range.is_point())
        .find_map(|row| {
            let (_, coefficient) = only_continuous(&row.terms).filter(|term| term.0 == column)?;
            let equation = Linear {
                terms: row.terms.clone(),
                constant: -row.range.lower,
            };
            Some(Linear::combine([
                (1.0, &problem.objective),
                (-cost / coefficient, &equation),
            ]))
        })
}
