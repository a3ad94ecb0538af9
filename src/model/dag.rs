//! The hash-consed expression graph.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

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

/// Marks an empty slot.
const NONE: NodeId = NodeId(u32::MAX);

/// Expressions as written, with equal subexpressions stored once.
///
/// Most nodes are the only user of their newest operand. Such a node is found through that
/// operand, which is still in the cache, and only the others pay for the hash table.
#[derive(Clone, Debug, Default)]
pub struct Dag {
    nodes: Vec<Stored>,
    operands: Vec<NodeId>,
    /// For each node, the first one whose newest operand it is.
    first_user: Vec<NodeId>,
    variables: Vec<NodeId>,
    /// One constant often comes many times in a row: the exponent 2 above all.
    latest_constant: Option<NodeId>,
    /// The remaining nodes, each with its hash, so that growing the table visits no node.
    table: HashTable<(NodeId, u32)>,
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
        match self.nodes[id.index()] {
            Stored::Constant(value) => Node::Constant(value),
            Stored::Variable(index) => Node::Variable(index as usize),
            Stored::Apply {
                operator,
                first,
                count,
            } => Node::Apply(operator, &self.operands[first as usize..][..count as usize]),
        }
    }

    #[inline]
    pub fn constant(&mut self, value: f64) -> NodeId {
        // Adding zero turns -0 into 0, so that equal constants have equal bits.
        let node = Node::Constant(value + 0.0);
        match self.latest_constant {
            Some(id) if self.holds(id, node) => id,
            _ => {
                let id = self.intern(node);
                self.latest_constant = Some(id);
                id
            }
        }
    }

    #[inline(always)]
    pub fn variable(&mut self, index: usize) -> NodeId {
        if index >= self.variables.len() {
            self.variables.resize(index + 1, NONE);
        }
        if self.variables[index] == NONE {
            self.variables[index] = self.push(Node::Variable(index));
        }
        self.variables[index]
    }

    pub fn apply(&mut self, operator: Operator, operands: &[NodeId]) -> NodeId {
        // With the usual lengths spelt out, the loops over the operands compile away.
        match *operands {
            [a] => self.find_or_add(operator, &[a]),
            [a, b] => self.find_or_add(operator, &[a, b]),
            _ => self.find_or_add(operator, operands),
        }
    }

    /// Adds a node of another graph, given the place here of each of its operands.
    pub fn copy(&mut self, node: Node, place: impl Fn(NodeId) -> NodeId) -> NodeId {
        match node {
            Node::Constant(value) => self.constant(value),
            Node::Variable(index) => self.variable(index),
            Node::Apply(operator, operands) => {
                let operands: SmallVec<[NodeId; 4]> =
                    operands.iter().map(|&id| place(id)).collect();
                self.apply(operator, &operands)
            }
        }
    }

    #[inline(always)]
    fn find_or_add(&mut self, operator: Operator, operands: &[NodeId]) -> NodeId {
        let node = Node::Apply(operator, operands);
        if let Some(newest) = operands.iter().copied().max() {
            let user = self.first_user[newest.index()];
            if user == NONE {
                let id = self.push(node);
                self.first_user[newest.index()] = id;
                return id;
            }
            if self.holds(user, node) {
                return user;
            }
        }
        self.intern(node)
    }

    /// `self.node(id) == node`, without a call to compare two operands.
    #[inline(always)]
    fn holds(&self, id: NodeId, node: Node) -> bool {
        match (self.node(id), node) {
            (Node::Apply(operator, &[a, b]), Node::Apply(other, &[c, d])) => {
                a == c && b == d && operator == other
            }
            (stored, _) => stored == node,
        }
    }

    #[inline(always)]
    fn intern(&mut self, node: Node) -> NodeId {
        let code = hash(node);
        let is_same = |&(id, other): &(NodeId, u32)| other == code && self.holds(id, node);
        if let Some(&(id, _)) = self.table.find(widen(code), is_same) {
            return id;
        }
        let id = self.push(node);
        self.table
            .insert_unique(widen(code), (id, code), |&(_, code)| widen(code));
        id
    }

    #[inline(always)]
    fn push(&mut self, node: Node) -> NodeId {
        let id = NodeId(self.nodes.len() as u32);
        self.nodes.push(match node {
            Node::Constant(value) => Stored::Constant(value),
            Node::Variable(index) => Stored::Variable(index as u32),
            Node::Apply(operator, list) => {
                let first = self.operands.len() as u32;
                self.operands.extend_from_slice(list);
                Stored::Apply {
                    operator,
                    first,
                    count: list.len() as u32,
                }
            }
        });
        self.first_user.push(NONE);
        id
    }
}

#[inline(always)]
fn hash(node: Node) -> u32 {
    let code = match node {
        Node::Constant(value) => value.to_bits(),
        Node::Variable(index) => index as u64,
        Node::Apply(operator, operands) => FxBuildHasher.hash_one((operator, operands)),
    };
    // Round numbers differ in their high bits alone, so fold those down before mixing.
    ((code ^ (code >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// The table takes its bucket from the low bits of a hash and its tag from the high ones.
#[inline]
fn widen(code: u32) -> u64 {
    u64::from(code) << 32 | u64::from(code)
}
