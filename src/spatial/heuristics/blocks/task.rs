//! What the layout search minimises, and which rows each block is in.

use super::frame::Frame;
use super::rows::{Limit, Rows};
use crate::numeric::Interval;
use crate::numeric::sparse::Lists;

/// Returns a value, and adds the gradient to the second slice.
type Evaluate = dyn Fn(&[f64], &mut [f64]) -> f64 + Send;

/// A smooth part of the objective.
pub struct Potential {
    pub evaluate: Box<Evaluate>,
    pub work: u64,
}

/// All variables are continuous, and measured from the centres about which the symmetries act.
pub struct Task {
    /// The bounds are among them.
    pub rows: Rows,
    pub bounds: Vec<Interval>,
    pub costs: Vec<(usize, f64)>,
    pub potential: Option<Potential>,
    /// For each variable, its block.
    pub owners: Vec<Option<usize>>,
    /// For each block, the rows that read no other block and no product, and the rest of its rows.
    pub walls: Lists<usize>,
    pub contacts: Lists<usize>,
    /// For each block, the products that it is in.
    pub products: Lists<usize>,
}

impl Task {
    pub fn new(
        mut rows: Rows,
        bounds: Vec<Interval>,
        costs: Vec<(usize, f64)>,
        potential: Option<Potential>,
        frame: &Frame,
    ) -> Self {
        for (variable, range) in bounds.iter().enumerate() {
            for (sign, end) in [(-1.0, range.lower), (1.0, range.upper)] {
                if end.is_finite() {
                    rows.push_plain(Limit::new([(variable as u32, sign)], -sign * end));
                }
            }
        }
        let mut owners = vec![None; bounds.len()];
        for (block, variables) in frame.blocks.iter().enumerate() {
            (variables.iter()).for_each(|&variable| owners[variable] = Some(block));
        }
        let owners_of = |values: &mut dyn Iterator<Item = usize>| {
            let variables = values.flat_map(|value| rows.factors(value));
            let mut blocks: Vec<usize> = variables.filter_map(|at| owners[at]).collect();
            blocks.sort_unstable();
            blocks.dedup();
            blocks
        };
        let (mut walls, mut contacts, mut products) = (Vec::new(), Vec::new(), Vec::new());
        for row in 0..rows.len() {
            let blocks = owners_of(&mut rows.operands(row));
            let is_product = |value| value >= bounds.len();
            match blocks[..] {
                [block] if !rows.operands(row).any(is_product) => walls.push((block, row)),
                _ => contacts.extend(blocks.iter().map(|&block| (block, row))),
            }
        }
        for product in rows.products() {
            let blocks = owners_of(&mut std::iter::once(rows.value_of_product(product)));
            products.extend(blocks.iter().map(|&block| (block, product)));
        }
        let [walls, contacts, products] = [walls, contacts, products]
            .map(|entries| Lists::new(frame.blocks.len(), entries.iter().copied()));
        Self {
            rows,
            bounds,
            costs,
            potential,
            owners,
            walls,
            contacts,
            products,
        }
    }

    /// The work of reading each row between blocks once, and of the potential.
    pub fn coupling(&self) -> u64 {
        let mut rows = self.contacts.items().to_vec();
        rows.sort_unstable();
        rows.dedup();
        rows.len() as u64
            + self
                .potential
                .as_ref()
                .map_or(0, |potential| potential.work)
    }

    /// Returns the objective, and adds its gradient.
    pub fn objective(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let potential = self.potential.as_ref();
        let mut value = potential.map_or(0.0, |potential| (potential.evaluate)(point, gradient));
        for &(variable, cost) in &self.costs {
            value += cost * point[variable];
            gradient[variable] += cost;
        }
        value
    }
}
