//! Compiled expressions with sparse first and second derivatives.
//!
//! Fixed variables are folded into constants and chains of linear operators into single steps.
//! Every step carries its own sparse gradient, so a shared subexpression is differentiated once.

mod compile;
mod hessian;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use hessian::Hessian;

use super::{Curve, Operator};

/// Gradients and Hessians may have this many entries, and this many more for each node of the
/// model. Larger ones are refused rather than exhaust the memory.
const FREE_ENTRIES: usize = 10_000_000;
const ENTRIES_PER_NODE: usize = 50;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Variable,
    /// This constant plus the operands, weighted by their partials.
    Affine(f64),
    Curve(Curve),
    Apply(Operator),
}

#[derive(Clone, Debug)]
struct Step {
    kind: Kind,
    /// The step's place in `Tape::operands` and `Tape::partials`.
    operands: Range<usize>,
    /// The step's place in `Tape::columns` and `Tape::gradients`.
    gradient: Range<usize>,
    /// The gradient is constant, and known from the start.
    is_linear: bool,
}

/// The rows of a model and its objective, as functions of the variables that are not fixed.
///
/// The outputs are the rows and then the objective, in the sense of minimisation.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    /// The model's index of each variable. These are the first steps too.
    variables: Vec<usize>,
    steps: Vec<Step>,
    outputs: Vec<u32>,
    /// The steps that the outputs need, in order, variables aside.
    live: Vec<u32>,
    values: Vec<f64>,
    operands: Vec<u32>,
    partials: Vec<f64>,
    columns: Vec<u32>,
    gradients: Vec<f64>,
    /// One entry per variable, zero between uses.
    dense: Vec<f64>,
    arguments: Vec<f64>,
    max_entries: usize,
}

impl Tape {
    /// The model's index of each of the tape's variables.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// A measure of the cost of one evaluation with gradients.
    pub fn size(&self) -> usize {
        self.steps.len() + self.operands.len() + self.columns.len()
    }

    pub fn is_linear(&self, output: usize) -> bool {
        self.steps[self.outputs[output] as usize].is_linear
    }

    /// The value at the last point evaluated; NaN where undefined.
    pub fn value(&self, output: usize) -> f64 {
        self.values[self.outputs[output] as usize]
    }

    /// Ascending variables, and the partial derivatives at the last point differentiated.
    pub fn gradient(&self, output: usize) -> (&[u32], &[f64]) {
        let place = &self.steps[self.outputs[output] as usize].gradient;
        (&self.columns[place.clone()], &self.gradients[place.clone()])
    }

    /// Renumbers the outputs to those listed, and stops computing what only others need.
    pub fn keep_outputs(&mut self, kept: impl IntoIterator<Item = usize>) {
        self.outputs = kept
            .into_iter()
            .map(|output| self.outputs[output])
            .collect();
        let mut is_live = vec![false; self.steps.len()];
        for &output in &self.outputs {
            is_live[output as usize] = true;
        }
        self.live.clear();
        for index in (self.variables.len()..self.steps.len()).rev() {
            if is_live[index] {
                self.live.push(index as u32);
                for &operand in &self.operands[self.steps[index].operands.clone()] {
                    is_live[operand as usize] = true;
                }
            }
        }
        self.live.reverse();
    }

    pub fn evaluate(&mut self, x: &[f64]) {
        self.values[..x.len()].copy_from_slice(x);
        for &index in &self.live {
            let step = &self.steps[index as usize];
            let operands = self.operands[step.operands.clone()].iter();
            let mut arguments = operands.map(|&operand| self.values[operand as usize]);
            self.values[index as usize] = match step.kind {
                Kind::Variable => continue,
                Kind::Affine(constant) => (arguments.zip(&self.partials[step.operands.clone()]))
                    .fold(constant, |sum, (value, weight)| sum + value * weight),
                Kind::Curve(curve) => arguments.next().map_or(f64::NAN, |x| curve.value(x)),
                Kind::Apply(Operator::Multiply) => arguments.product(),
                Kind::Apply(operator) => {
                    self.arguments.clear();
                    self.arguments.extend(arguments);
                    operator.value(&self.arguments)
                }
            };
        }
    }

    /// Computes the gradients at the last point evaluated.
    pub fn differentiate(&mut self) {
        for position in 0..self.live.len() {
            let index = self.live[position] as usize;
            if !self.steps[index].is_linear {
                self.update_partials(index);
                self.update_gradient(index);
            }
        }
    }

    fn update_partials(&mut self, index: usize) {
        let step = &self.steps[index];
        let operands = &self.operands[step.operands.clone()];
        let partials = &mut self.partials[step.operands.clone()];
        let value = |position: usize| self.values[operands[position] as usize];
        match step.kind {
            Kind::Variable | Kind::Affine(_) => {}
            Kind::Curve(curve) => partials[0] = finite_or_zero(curve.slope(value(0))),
            Kind::Apply(Operator::Multiply) => partials.copy_from_slice(&[value(1), value(0)]),
            Kind::Apply(operator) => {
                self.arguments.clear();
                self.arguments.extend((0..operands.len()).map(value));
                operator.partials(&self.arguments, partials);
                partials
                    .iter_mut()
                    .for_each(|partial| *partial = finite_or_zero(*partial));
            }
        }
    }

    /// The chain rule.
    fn update_gradient(&mut self, index: usize) {
        let step = &self.steps[index];
        for position in step.operands.clone() {
            let partial = self.partials[position];
            // A branch that is not taken may be undefined.
            if partial == 0.0 {
                continue;
            }
            let source = &self.steps[self.operands[position] as usize].gradient;
            let columns = &self.columns[source.clone()];
            for (&column, inner) in columns.iter().zip(&self.gradients[source.clone()]) {
                self.dense[column as usize] += partial * inner;
            }
        }
        let columns = &self.columns[step.gradient.clone()];
        for (&column, entry) in columns
            .iter()
            .zip(&mut self.gradients[step.gradient.clone()])
        {
            *entry = std::mem::take(&mut self.dense[column as usize]);
        }
    }
}

/// Zero in place of a derivative that does not exist. That is a subgradient in the common case,
/// the norm of a vector that is exactly zero.
fn finite_or_zero(derivative: f64) -> f64 {
    if derivative.is_finite() {
        derivative
    } else {
        0.0
    }
}
