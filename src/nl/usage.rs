//! Which variables are nonlinear where. The order of variables in a file depends on it.

use crate::model::{Model, Node, NodeId};

/// Flags for where a node or variable occurs inside expressions.
pub const IN_CONSTRAINTS: u8 = 1;
pub const IN_OBJECTIVES: u8 = 2;
pub const IN_BOTH: u8 = IN_CONSTRAINTS | IN_OBJECTIVES;

/// The flags of the nodes, and of the variables.
pub fn usage(model: &Model) -> (Vec<u8>, Vec<u8>) {
    let mut nodes = vec![0; model.dag.len()];
    let mut mark = |root: NodeId, flag| nodes[root.index()] |= flag;
    (model.constraints.iter())
        .filter_map(|row| row.body.expression)
        .chain(model.logical_constraints.iter().map(|row| row.expression))
        .for_each(|root| mark(root, IN_CONSTRAINTS));
    (model.objectives.iter())
        .filter_map(|objective| objective.body.expression)
        .for_each(|root| mark(root, IN_OBJECTIVES));
    let mut variables = vec![0; model.variables.len()];
    for id in model.dag.ids().rev() {
        let flags = nodes[id.index()];
        match model.dag.node(id) {
            Node::Variable(index) if flags != 0 => variables[index] = flags,
            Node::Apply(_, operands) => operands.iter().for_each(|id| nodes[id.index()] |= flags),
            _ => {}
        }
    }
    (nodes, variables)
}
