//! The gradient of a single row, without compiling anything.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{Body, Model, Node, NodeId};

/// Buffers for a reverse sweep that visits only the nodes of one row.
#[derive(Default)]
pub struct Gradient {
    pending: BinaryHeap<(NodeId, u64)>,
    gradient: FxHashMap<usize, f64>,
    arguments: Vec<f64>,
    partials: Vec<f64>,
    largest_value: f64,
}

impl Gradient {
    /// Pairs of variable and partial derivative, given the node values at a point.
    pub fn of(
        &mut self,
        model: &Model,
        body: &Body,
        values: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        self.gradient.clear();
        self.largest_value = 0.0;
        self.gradient.extend(body.linear.iter().copied());
        self.pending
            .extend(body.expression.map(|root| (root, 1f64.to_bits())));
        while let Some((id, adjoint)) = self.pop() {
            self.largest_value = self.largest_value.max(values[id.index()].abs());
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
        self.gradient
            .iter()
            .map(|(&variable, &partial)| (variable, partial))
    }

    /// The largest absolute value of a node on which the last gradient depends.
    pub fn largest_value(&self) -> f64 {
        self.largest_value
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
