//! Perspectives `t f(x / t)`, as hull reformulations write them.

use super::{Cover, Detector, Input, Side, Structure, Target};
use crate::model::{Curvature, Curve};
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Form, Linear, Problem};

pub const PLUGIN: &dyn Detector = &Perspectives;

struct Perspectives;

impl Detector for Perspectives {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.perspectives = Perspective::find(input.problem, input.forms);
        let found = structure.perspectives.iter();
        structure
            .covers
            .extend(found.filter_map(|each| each.cover(input.problem)));
        Ok(structure.perspectives.len())
    }
}

/// `result = factor * curve(argument)`, where `factor >= 0` and `factor * argument` is the linear
/// function `scaled_argument`.
#[derive(Clone, Debug)]
pub struct Perspective {
    pub result: usize,
    pub factor: usize,
    pub curve: Curve,
    pub argument: usize,
    pub scaled_argument: Vec<(usize, f64)>,
}

impl Perspective {
    pub fn find(problem: &Problem, forms: &[Option<&Form>]) -> Vec<Self> {
        let mut found = Vec::new();
        for definition in &problem.definitions {
            if let Form::Product(left, right) = definition.form {
                let orders = [(left, right), (right, left)].into_iter();
                let orders =
                    orders.filter(|&(factor, _)| problem.columns[factor].bounds.lower >= 0.0);
                found.extend(orders.filter_map(|(factor, other)| {
                    Self::new(forms, definition.result, factor, other)
                }));
            }
        }
        found
    }

    pub(super) fn new(
        forms: &[Option<&Form>],
        result: usize,
        factor: usize,
        other: usize,
    ) -> Option<Self> {
        let &Form::Curve(curve, argument) = forms[other]? else {
            return None;
        };
        let inner = match forms[argument]? {
            Form::Linear(linear) => linear.clone(),
            _ => Linear::column(argument),
        };
        let numerator = |&(column, coefficient): &(usize, f64)| match *forms[column]? {
            Form::Quotient(numerator, denominator) if denominator == factor => {
                Some((numerator, coefficient))
            }
            _ => None,
        };
        let terms = inner
            .terms
            .iter()
            .map(numerator)
            .chain([Some((factor, inner.constant))]);
        Some(Self {
            result,
            factor,
            curve,
            argument,
            scaled_argument: terms.collect::<Option<_>>()?,
        })
    }

    /// A perspective has the curvature of its curve.
    pub fn cover(&self, problem: &Problem) -> Option<Cover> {
        let side = match self.curve.curvature(problem.columns[self.argument].bounds) {
            Curvature::Convex => Side::Under,
            Curvature::Concave => Side::Over,
            Curvature::Linear | Curvature::Unknown => return None,
        };
        let leaves = self.scaled_argument.iter().map(|term| term.0).collect();
        Some(Cover {
            target: Target::Column(self.result),
            side,
            leaves,
        })
    }
}
