//! The sparse Hessian of a weighted sum of a tape's outputs.
//!
//! It is the sum, over steps and pairs of their operands, of the step's adjoint times its second
//! partial derivative times the outer product of the operands' gradients.

use std::ops::Range;

use super::{Kind, Step, Tape, finite_or_zero};
use crate::model::Operator;
use crate::numeric::sparse::{Matrix, symmetric_pattern};

pub struct Hessian {
    /// The upper triangle, by columns.
    matrix: Matrix,
    /// The place in `matrix` of each product, in the order in which they are formed.
    places: Vec<u32>,
    adjoints: Vec<f64>,
}

/// Two gradients to multiply, and the second partial derivative that weights them.
struct Product {
    partial: usize,
    first: Range<usize>,
    second: Range<usize>,
}

/// The index of the mixed derivative in `Operator::second_partials`.
const MIXED: usize = 1;

impl Product {
    /// The partners of one entry of the first gradient: a square needs only its upper triangle.
    fn partners(&self, position: usize) -> Range<usize> {
        if self.partial == MIXED {
            self.second.clone()
        } else {
            position..self.second.end
        }
    }
}

fn products(tape: &Tape, step: &Step) -> impl Iterator<Item = Product> {
    let partials = match step.kind {
        Kind::Curve(_) => 0..1,
        Kind::Apply(Operator::Multiply) => 1..2,
        Kind::Apply(Operator::Divide) => 1..3,
        Kind::Apply(operator) if operator.second_partials(1.0, 1.0).is_some() => 0..3,
        _ => 0..0,
    };
    let operands = &tape.operands[step.operands.clone()];
    let gradient = |position: usize| tape.steps[operands[position] as usize].gradient.clone();
    partials.map(move |partial| Product {
        partial,
        first: gradient(partial / 2),
        second: gradient(partial.min(1)),
    })
}

impl Hessian {
    /// `None` if it takes more than `max_products` products, or is too large to store.
    pub fn new(tape: &Tape, max_products: usize) -> Option<Self> {
        let all_products = || {
            let steps = tape
                .live
                .iter()
                .rev()
                .map(|&index| &tape.steps[index as usize]);
            steps.flat_map(|step| products(tape, step))
        };
        let count: usize = all_products()
            .map(|it| it.first.len() * it.second.len())
            .sum();
        if count > max_products.min(tape.max_entries) {
            return None;
        }
        let mut entries = Vec::new();
        for product in all_products() {
            for position in product.first.clone() {
                let partners = &tape.columns[product.partners(position)];
                entries.extend(
                    partners
                        .iter()
                        .map(|&other| (tape.columns[position], other)),
                );
            }
        }
        let (matrix, places) = symmetric_pattern(tape.variables.len(), &entries);
        Some(Self {
            matrix,
            places,
            adjoints: vec![0.0; tape.steps.len()],
        })
    }

    /// The upper triangle, by columns.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// A measure of the cost of one update.
    pub fn size(&self) -> usize {
        self.places.len() + self.adjoints.len()
    }

    /// Computes the values at the last point differentiated, with one weight per output.
    pub fn update(&mut self, tape: &Tape, weights: impl IntoIterator<Item = f64>) {
        self.adjoints.fill(0.0);
        for (&output, weight) in tape.outputs.iter().zip(weights) {
            self.adjoints[output as usize] += weight;
        }
        let values = self.matrix.data_mut();
        values.fill(0.0);
        let mut places = self.places.as_slice();
        for &index in tape.live.iter().rev() {
            let (step, adjoint) = (&tape.steps[index as usize], self.adjoints[index as usize]);
            if step.is_linear {
                continue;
            }
            for position in step.operands.clone().filter(|_| adjoint != 0.0) {
                self.adjoints[tape.operands[position] as usize] +=
                    adjoint * tape.partials[position];
            }
            let second_partials = second_partials(tape, step);
            for product in products(tape, step) {
                let weight = finite_or_zero(adjoint * second_partials[product.partial]);
                add_product(tape, &product, weight, &mut places, values);
            }
        }
    }
}

fn second_partials(tape: &Tape, step: &Step) -> [f64; 3] {
    let value = |position: usize| tape.values[tape.operands[position] as usize];
    let Range { start, end } = step.operands;
    match step.kind {
        Kind::Curve(curve) => [curve.bend(value(start)), 0.0, 0.0],
        Kind::Apply(operator) => {
            (operator.second_partials(value(start), value(end - 1))).unwrap_or_default()
        }
        _ => [0.0; 3],
    }
}

fn add_product(
    tape: &Tape,
    product: &Product,
    weight: f64,
    places: &mut &[u32],
    values: &mut [f64],
) {
    for position in product.first.clone() {
        let partners = product.partners(position);
        let (own, rest) = places.split_at(partners.len());
        *places = rest;
        if weight == 0.0 {
            continue;
        }
        let factor = weight * tape.gradients[position];
        for (other, &place) in partners.zip(own) {
            // The mixed product and its transpose meet on the diagonal.
            let is_twice =
                product.partial == MIXED && tape.columns[other] == tape.columns[position];
            let term = factor * tape.gradients[other];
            values[place as usize] += if is_twice { 2.0 * term } else { term };
        }
    }
}
