//! Sees through nested sums and products in the DAG.

use crate::model::{Dag, Node, NodeId, Operator};

/// A subexpression that is used twice is flattened through only this often in one sum or product,
/// since a DAG can hold exponentially many paths.
const SHARED_VISITS: usize = 64;

/// How a node combines its leaves.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// The sum of weight times leaf.
    Sum,
    /// The product of leaf to the weight, which is 1 or -1.
    Product,
    /// The leaves are the operands.
    Operator(Operator),
}

pub struct Flattener<'a> {
    dag: &'a Dag,
    is_shared: Vec<bool>,
}

impl<'a> Flattener<'a> {
    pub fn new(dag: &'a Dag) -> Self {
        let (mut is_used, mut is_shared) = (vec![false; dag.len()], vec![false; dag.len()]);
        for id in dag.ids() {
            if let Node::Apply(_, operands) = dag.node(id) {
                for operand in operands {
                    is_shared[operand.index()] =
                        std::mem::replace(&mut is_used[operand.index()], true);
                }
            }
        }
        Self { dag, is_shared }
    }

    /// The weighted leaves of the node `operator(operands)`.
    pub fn flatten(&self, operator: Operator, operands: &[NodeId]) -> (Shape, Vec<(NodeId, f64)>) {
        let mut stack = Vec::new();
        let Some(shape) = [Shape::Sum, Shape::Product]
            .into_iter()
            .find(|&shape| self.open(shape, operator, operands, 1.0, &mut stack))
        else {
            return (
                Shape::Operator(operator),
                operands.iter().map(|&id| (id, 1.0)).collect(),
            );
        };
        let (mut leaves, mut shared_visits) = (Vec::new(), 0);
        while let Some((id, weight)) = stack.pop() {
            let is_opened = match self.dag.node(id) {
                Node::Apply(operator, operands) => {
                    let is_shared = self.is_shared[id.index()];
                    shared_visits += usize::from(is_shared);
                    let may_open =
                        !is_shared || (shape == Shape::Product && shared_visits <= SHARED_VISITS);
                    may_open && self.open(shape, operator, operands, weight, &mut stack)
                }
                _ => false,
            };
            if !is_opened {
                leaves.push((id, weight));
            }
        }
        leaves.reverse();
        (shape, leaves)
    }

    /// Pushes the weighted operands if the operator belongs to the shape.
    fn open(
        &self,
        shape: Shape,
        operator: Operator,
        operands: &[NodeId],
        weight: f64,
        stack: &mut Vec<(NodeId, f64)>,
    ) -> bool {
        let constant = |id| match self.dag.node(id) {
            Node::Constant(value) if value.is_finite() => Some(value),
            _ => None,
        };
        match (shape, operator, operands) {
            (Shape::Sum, Operator::Sum, _) | (Shape::Product, Operator::Multiply, _) => {
                stack.extend(operands.iter().map(|&id| (id, weight)));
            }
            (Shape::Sum, Operator::Negate, &[a]) => stack.push((a, -weight)),
            (Shape::Sum, Operator::Subtract, &[a, b]) => stack.extend([(a, weight), (b, -weight)]),
            (Shape::Sum, Operator::Multiply, &[a, b]) => match (constant(a), constant(b)) {
                (Some(factor), _) => stack.push((b, weight * factor)),
                (_, Some(factor)) => stack.push((a, weight * factor)),
                _ => return false,
            },
            // A quotient in a denominator stays a leaf: turning it over would hide its pole.
            (Shape::Product, Operator::Divide, &[a, b]) if weight > 0.0 => {
                stack.extend([(a, 1.0), (b, -1.0)])
            }
            _ => return false,
        }
        true
    }
}
