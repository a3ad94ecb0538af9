//! The hash-consed expression graph.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::Operator;

/// A node's place in its [`Dag`]. Operands have smaller ids than their users, so ascending order
/// is an evaluation order and no traversal needs recursion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A view of one node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node<'a> {
    Constant(f64),
    Variable(usize),
    Apply(Operator, &'a [NodeId]),
}

#[derive(Clone, Copy, Debug)]
enum Stored {
    Constant(f64),
    Variable(u32),
    Apply {
        operator: Operator,
        first: u32,
        count: u32,
    },
}

/// Expressions as written, with equal subexpressions stored once.
#[derive(Clone, Debug, Default)]
pub struct Dag {
    nodes: Vec<Stored>,
    operands: Vec<NodeId>,
    table: HashTable<NodeId>,
}

impl Dag {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// All nodes, operands first.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> Node<'_> {
        view(&self.nodes, &self.operands, id)
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        // Adding zero turns -0 into 0, so that equal constants have equal bits.
        self.intern(Node::Constant(value + 0.0))
    }

    pub fn variable(&mut self, index: usize) -> NodeId {
        self.intern(Node::Variable(index))
    }

    pub fn apply(&mut self, operator: Operator, operands: &[NodeId]) -> NodeId {
        self.intern(Node::Apply(operator, operands))
    }

    fn intern(&mut self, node: Node) -> NodeId {
        let Self {
            nodes,
            operands,
            table,
        } = self;
        let code = hash(node);
        if let Some(&id) = table.find(code, |&id| view(nodes, operands, id) == node) {
            return id;
        }
        let id = NodeId(nodes.len() as u32);
        nodes.push(match node {
            Node::Constant(value) => Stored::Constant(value),
            Node::Variable(index) => Stored::Variable(index as u32),
            Node::Apply(operator, list) => {
                let first = operands.len() as u32;
                operands.extend_from_slice(list);
                Stored::Apply {
                    operator,
                    first,
                    count: list.len() as u32,
                }
            }
        });
        table.insert_unique(code, id, |&id| hash(view(nodes, operands, id)));
        id
    }
}

#[inline]
fn view<'a>(nodes: &[Stored], operands: &'a [NodeId], id: NodeId) -> Node<'a> {
    match nodes[id.index()] {
        Stored::Constant(value) => Node::Constant(value),
        Stored::Variable(index) => Node::Variable(index as usize),
        Stored::Apply {
            operator,
            first,
            count,
        } => Node::Apply(operator, &operands[first as usize..][..count as usize]),
    }
}

fn hash(node: Node) -> u64 {
    match node {
        Node::Constant(value) => FxBuildHasher.hash_one((0u8, value.to_bits())),
        Node::Variable(index) => FxBuildHasher.hash_one((1u8, index)),
        Node::Apply(operator, operands) => FxBuildHasher.hash_one((operator, operands)),
    }
}
