//! Expressions in prefix order.
//!
//! The graph does not tell truth values from numbers, but some readers do. So each operand is
//! written as the type that its place demands.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use crate::model::{Dag, Node, NodeId, Operator};
use crate::nl::Real;
use crate::nl::opcode::{self, Arity, LOGICAL_IF, NOT_EQUAL, NUMERIC_IF};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Number,
    Truth,
}

enum Step {
    Operand(NodeId, Type),
    Literal(&'static str),
}

pub struct ExpressionWriter<'a> {
    dag: &'a Dag,
    /// Each variable's position in the file.
    positions: &'a [usize],
    /// The index of each defined variable that has been written.
    defined: FxHashMap<NodeId, usize>,
    steps: Vec<Step>,
}

impl<'a> ExpressionWriter<'a> {
    pub fn new(dag: &'a Dag, positions: &'a [usize]) -> Self {
        Self {
            dag,
            positions,
            defined: FxHashMap::default(),
            steps: Vec::new(),
        }
    }

    /// Writes a V segment for `node`. Later expressions refer to it.
    pub fn define(&mut self, out: &mut dyn Write, node: NodeId) -> io::Result<()> {
        let index = self.positions.len() + self.defined.len();
        writeln!(out, "V{index} 0 0")?;
        self.write(out, Some(node), Type::Number)?;
        self.defined.insert(node, index);
        Ok(())
    }

    pub fn write(
        &mut self,
        out: &mut dyn Write,
        root: Option<NodeId>,
        wanted: Type,
    ) -> io::Result<()> {
        let first = root.map_or(Step::Literal("n0\n"), |root| Step::Operand(root, wanted));
        self.steps.push(first);
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Operand(id, wanted) => self.operand(out, id, wanted)?,
                Step::Literal(text) => out.write_all(text.as_bytes())?,
            }
        }
        Ok(())
    }

    fn operand(&mut self, out: &mut dyn Write, id: NodeId, wanted: Type) -> io::Result<()> {
        let node = self.dag.node(id);
        let defined = self.defined.get(&id).copied();
        let actual = match node {
            _ if defined.is_some() => Type::Number,
            Node::Constant(_) | Node::Apply(Operator::If, _) => wanted,
            Node::Apply(operator, _) if operator.is_logical() => Type::Truth,
            Node::Variable(_) | Node::Apply(..) => Type::Number,
        };
        if actual != wanted {
            let (code, tail) = match wanted {
                Type::Number => (NUMERIC_IF, "n1\nn0\n"),
                Type::Truth => (NOT_EQUAL, "n0\n"),
            };
            writeln!(out, "o{code}")?;
            self.steps.push(Step::Literal(tail));
        }
        match (defined, node) {
            (Some(index), _) => writeln!(out, "v{index}"),
            (_, Node::Constant(value)) => writeln!(out, "n{}", Real(value)),
            (_, Node::Variable(index)) => writeln!(out, "v{}", self.positions[index]),
            (_, Node::Apply(operator, operands)) => {
                let steps = operands.iter().enumerate().rev().map(|(position, &id)| {
                    Step::Operand(id, operand_type(operator, position, actual))
                });
                self.steps.extend(steps);
                write_operator(out, operator, operands.len(), actual)
            }
        }
    }
}

fn write_operator(
    out: &mut dyn Write,
    operator: Operator,
    count: usize,
    result: Type,
) -> io::Result<()> {
    use Operator::{And, Count, If, Or, Sum};
    match (operator, count) {
        (Sum | Or | Count, 0) => writeln!(out, "n0"),
        (And, 0) => writeln!(out, "n1"),
        (Sum | And | Or, 1) => Ok(()),
        (If, _) if result == Type::Truth => writeln!(out, "o{LOGICAL_IF}"),
        _ => match opcode::code(operator, count) {
            Some((code, Arity::List)) => writeln!(out, "o{code}\n{count}"),
            Some((code, Arity::Pieces)) => writeln!(out, "o{code}\n{}", count / 2),
            Some((code, _)) => writeln!(out, "o{code}"),
            None => Err(io::Error::other(format!(
                "the format has no {operator:?} of {count} operands"
            ))),
        },
    }
}

fn operand_type(operator: Operator, position: usize, result: Type) -> Type {
    use Operator::*;
    match operator {
        Not | And | Or | Iff | Count => Type::Truth,
        If if position == 0 => Type::Truth,
        If => result,
        _ => Type::Number,
    }
}
