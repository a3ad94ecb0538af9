//! Linear rows whose product with a column is mostly made of known products (RLT).

use rustc_hash::FxHashMap;

use super::{Detector, Input, Structure};
use crate::numeric::{Deadline, Interval};
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Linear, Problem, Row};

/// Caps the terms of all multiplied rows together, and the work of finding them.
const MAX_TERMS: usize = 50_000;
const MAX_VISITS: usize = 5_000_000;

pub const PLUGIN: &dyn Detector = &Rlt;

struct Rlt;

impl Detector for Rlt {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.products = Products::find(input.problem, input.deadline)?;
        Ok(structure.products.equations.len() + structure.products.multiplied.len())
    }
}

#[derive(Default)]
pub struct Products {
    /// Equations times a column, where every product is known. They hold whatever the bounds.
    pub equations: Vec<Row>,
    pub multiplied: Vec<Multiplied>,
}

/// A row, and a column by whose bound factors it can be multiplied.
pub struct Multiplied {
    /// Column, coefficient, and the column of its product with `factor`.
    pub terms: Vec<(usize, f64, Option<usize>)>,
    pub range: Interval,
    pub factor: usize,
}

impl Products {
    pub fn find(problem: &Problem, deadline: &Deadline) -> Result<Self, Halt> {
        let mut partners = vec![Vec::new(); problem.columns.len()];
        let mut known = FxHashMap::default();
        for (index, definition) in problem.definitions.iter().enumerate() {
            poll_at(index, deadline)?;
            if let Some((left, right)) = definition.form.factors() {
                for (one, other) in [(left, right), (right, left)] {
                    if known.insert((one, other), definition.result).is_none() {
                        partners[one].push(other);
                    }
                }
            }
        }
        let (mut found, mut size, mut visits) = (Self::default(), 0, 0);
        let rows = problem.linear_rows().filter(|row| row.terms.len() > 1);
        for (index, row) in rows.enumerate() {
            poll_at(index, deadline)?;
            let mut factors: Vec<usize> = row
                .terms
                .iter()
                .flat_map(|term| &partners[term.0])
                .copied()
                .collect();
            visits += factors.len();
            factors.sort_unstable();
            for run in factors
                .chunk_by(|a, b| a == b)
                .filter(|run| 2 * run.len() >= row.terms.len())
            {
                let factor = run[0];
                let square = problem.columns[factor].is_binary().then_some(factor);
                let product = |column| {
                    known
                        .get(&(column, factor))
                        .copied()
                        .or(square.filter(|_| column == factor))
                };
                let terms = row
                    .terms
                    .iter()
                    .map(|&(column, value)| (column, value, product(column)));
                size += row.terms.len();
                found.add(Multiplied {
                    terms: terms.collect(),
                    range: row.range,
                    factor,
                });
            }
            if size > MAX_TERMS || visits > MAX_VISITS {
                break;
            }
        }
        Ok(found)
    }

    fn add(&mut self, row: Multiplied) {
        let products = row
            .terms
            .iter()
            .map(|&(_, value, product)| Some((product?, value)));
        match products
            .chain([Some((row.factor, -row.range.lower))])
            .collect()
        {
            Some(terms) if row.range.is_point() => self
                .equations
                .push(Row::new(Linear::new(terms, 0.0), Interval::ZERO)),
            _ => self.multiplied.push(row),
        }
    }
}
