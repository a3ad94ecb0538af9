//! The size of a row's terms, measured as `|partial derivative * variable|`.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::model::{Body, Model, Node, NodeId};

/// Buffers for a reverse sweep that visits only the nodes of one row.
#[derive(Default)]
pub struct TermSizer {
    pending: BinaryHeap<(NodeId, u64)>,
    gradient: FxHashMap<usize, f64>,
    arguments: Vec<f64>,
    partials: Vec<f64>,
}

impl TermSizer {
    /// Zero where the gradient does not exist.
    pub fn largest_term(
        &mut self,
        model: &Model,
        body: &Body,
        point: &[f64],
        values: &[f64],
    ) -> f64 {
        self.gradient.clear();
        self.gradient.extend(body.linear.iter().copied());
        self.pending
            .extend(body.expression.map(|root| (root, 1f64.to_bits())));
        while let Some((id, adjoint)) = self.pop() {
            match model.dag.node(id) {
                Node::Constant(_) => {}
                Node::Variable(index) => *self.gradient.entry(index).or_default() += adjoint,
                Node::Apply(operator, operands) => {
                    self.arguments.clear();
                    self.arguments
                        .extend(operands.iter().map(|id| values[id.index()]));
                    self.partials.resize(operands.len(), 0.0);
                    operator.partials(&self.arguments, &mut self.partials);
                    for (&operand, &partial) in operands.iter().zip(&self.partials) {
                        if partial != 0.0 {
                            self.pending.push((operand, (adjoint * partial).to_bits()));
                        }
                    }
                }
            }
        }
        let mut largest = 0f64;
        for (&variable, partial) in &self.gradient {
            let term = (partial * point[variable]).abs();
            if !term.is_finite() {
                return 0.0;
            }
            largest = largest.max(term);
        }
        largest
    }

    /// The latest pending node with the sum of its contributions, which are all in by now.
    fn pop(&mut self) -> Option<(NodeId, f64)> {
        let (id, bits) = self.pending.pop()?;
        let mut adjoint = f64::from_bits(bits);
        while let Some(&(_, bits)) = self.pending.peek().filter(|next| next.0 == id) {
            adjoint += f64::from_bits(bits);
            self.pending.pop();
        }
        Some((id, adjoint))
    }
}
