//! Products of powers of columns that are not negative.

use super::{Cover, Detector, Input, Side, Structure, Target};
use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Form, Problem};

const MAX_FACTORS: usize = 200;

pub const PLUGIN: &dyn Detector = &Monomials;

struct Monomials;

impl Detector for Monomials {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.monomials = Monomial::find(input.problem, input.forms);
        structure
            .covers
            .extend(structure.monomials.iter().filter_map(Monomial::cover));
        Ok(structure.monomials.len())
    }
}

/// `result = product of column^exponent`, over distinct columns.
#[derive(Clone, Debug)]
pub struct Monomial {
    pub result: usize,
    pub factors: Vec<(usize, f64)>,
    /// The side on which tangent planes are valid.
    pub convex_side: Option<Side>,
}

impl Monomial {
    pub fn find(problem: &Problem, forms: &[Option<&Form>]) -> Vec<Self> {
        let mut found = Vec::new();
        for definition in &problem.definitions {
            let is_signomial = logarithms_under(forms, definition.result).is_some();
            if !is_signomial && !matches!(definition.form, Form::Product(..) | Form::Quotient(..)) {
                continue;
            }
            if let Some(factors) = factors_of(problem, forms, definition.result) {
                let convex_side = convex_side(&factors);
                let is_mixed = factors.len() > 2 || factors.iter().any(|factor| factor.1 != 1.0);
                // The logarithms of a signomial already show all but these two convex cases.
                let is_shown = is_signomial
                    && (convex_side.is_none() || factors.iter().all(|factor| factor.1 < 0.0));
                if !is_shown && (convex_side.is_some() || is_mixed) {
                    found.push(Self {
                        result: definition.result,
                        factors,
                        convex_side,
                    });
                }
            }
        }
        found
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let power = |&(column, exponent): &(usize, f64)| point[column].powf(exponent);
        self.factors.iter().map(power).product()
    }

    pub fn cover(&self) -> Option<Cover> {
        let leaves = self.factors.iter().map(|factor| factor.0).collect();
        Some(Cover {
            target: Target::Column(self.result),
            side: self.convex_side?,
            leaves,
        })
    }
}

/// Opens products and quotients, and powers only at the leaves, so that no exponent is rounded.
fn factors_of(
    problem: &Problem,
    forms: &[Option<&Form>],
    result: usize,
) -> Option<Vec<(usize, f64)>> {
    let (mut factors, mut stack) = (Vec::new(), vec![(result, 1.0)]);
    while let Some((column, sign)) = stack.pop() {
        match forms[column] {
            _ if factors.len() + stack.len() > MAX_FACTORS => return None,
            Some(&Form::Product(left, right)) => stack.extend([(left, sign), (right, sign)]),
            Some(&Form::Quotient(above, below)) => stack.extend([(above, sign), (below, -sign)]),
            Some(&Form::Curve(Curve::Power(exponent), base)) => {
                factors.push((base, sign * exponent))
            }
            _ => match logarithms_under(forms, column) {
                Some(powers) => factors.extend(
                    powers
                        .iter()
                        .map(|&(base, exponent)| (base, sign * exponent)),
                ),
                None => factors.push((column, sign)),
            },
        }
    }
    factors.sort_by_key(|factor: &(usize, f64)| factor.0);
    let is_usable = |factor: &(usize, f64)| {
        let column = &problem.columns[factor.0];
        column.bounds.lower >= 0.0 && !column.is_binary()
    };
    let are_distinct = factors.windows(2).all(|pair| pair[0].0 != pair[1].0);
    (are_distinct && factors.iter().all(is_usable)).then_some(factors)
}

/// The factors of a column that is written as `exp(sum of exponent * log base)`.
fn logarithms_under(forms: &[Option<&Form>], column: usize) -> Option<Vec<(usize, f64)>> {
    let argument = |column: usize, function| match *forms[column]? {
        Form::Curve(curve, argument) if curve == Curve::Function(function) => Some(argument),
        _ => None,
    };
    match forms[argument(column, Function::Exp)?]? {
        Form::Linear(sum) if sum.constant == 0.0 => sum
            .terms
            .iter()
            .map(|&(term, exponent)| Some((argument(term, Function::Log)?, exponent)))
            .collect(),
        _ => None,
    }
}

/// Convex with no positive exponent, or with one and a sum of at least 1. Concave with only
/// positive ones and a sum of at most 1 (Maranas and Floudas, 1995).
fn convex_side(factors: &[(usize, f64)]) -> Option<Side> {
    let positive = factors.iter().filter(|factor| factor.1 > 0.0).count();
    let sum = factors.iter().fold(Interval::ZERO, |sum, factor| {
        sum + Interval::point(factor.1)
    });
    if positive == 0 || (positive == 1 && sum.lower >= 1.0) {
        Some(Side::Under)
    } else {
        (positive == factors.len() && sum.upper <= 1.0).then_some(Side::Over)
    }
}
