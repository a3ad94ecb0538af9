//! Lifts one expression at a time, without recursion.

use rustc_hash::{FxHashMap, FxHashSet};

use super::flatten::{Flattener, Shape};
use super::logic::is_short;
use super::lower::{is_discontinuous, is_partial};
use crate::model::{Dag, Model, Node, NodeId, Operator};
use crate::numeric::{Deadline, Interval};
use crate::spatial::halt::{Halt, poll};
use crate::spatial::problem::{Builder, Jump, Linear};

/// A longer sum inside another, or used again, gets a column of its own, which keeps lifting linear in time.
const LONGEST_COPIED_SUM: usize = 2000;
/// Larger discontinuous expressions are not recorded as jumps.
const LARGEST_JUMP: usize = 200;

/// An index into `Lifter::guards`.
type Context = usize;
const ALWAYS: Context = 0;

pub struct Lifter<'a> {
    pub builder: Builder,
    dag: &'a Dag,
    deadline: &'a Deadline,
    flattener: Flattener<'a>,
    /// Whether a node, or one below it, is undefined somewhere.
    has_domain: Vec<bool>,
    is_rounded: Vec<bool>,
    /// For each context, a value that is 1 where its nodes are evaluated and 0 elsewhere.
    guards: Vec<Linear>,
    lifted: FxHashMap<(NodeId, Context), Linear>,
}

/// A node whose leaves are being lifted.
struct Frame {
    id: NodeId,
    context: Context,
    shape: Shape,
    leaves: Vec<(NodeId, f64)>,
    values: Vec<Linear>,
    /// The context of the latest leaf.
    leaf_context: Context,
}

impl<'a> Lifter<'a> {
    pub fn new(model: &'a Model, builder: Builder, deadline: &'a Deadline) -> Self {
        let dag = &model.dag;
        let mut has_domain: Vec<bool> = Vec::with_capacity(dag.len());
        for id in dag.ids() {
            has_domain.push(match dag.node(id) {
                Node::Apply(operator, operands) => {
                    is_partial(operator) || operands.iter().any(|id| has_domain[id.index()])
                }
                Node::Constant(value) => !value.is_finite(),
                Node::Variable(_) => false,
            });
        }
        let (flattener, guards) = (Flattener::new(dag), vec![Linear::constant(1.0)]);
        Self {
            builder,
            dag,
            deadline,
            flattener,
            has_domain,
            is_rounded: rounded_nodes(dag),
            guards,
            lifted: FxHashMap::default(),
        }
    }

    /// An affine function of the columns that equals the expression wherever that is defined.
    pub fn expression(&mut self, root: NodeId) -> Result<Linear, Halt> {
        let mut stack: Vec<Frame> = Vec::new();
        let mut value = self.enter(root, ALWAYS, &mut stack)?;
        while let Some(mut frame) = stack.pop() {
            frame.values.extend(value.take());
            if let Some(&(leaf, _)) = frame.leaves.get(frame.values.len()) {
                let context = self.next_context(&mut frame);
                stack.push(frame);
                value = self.enter(leaf, context, &mut stack)?;
            } else {
                value = Some(self.finish(frame)?);
            }
        }
        Ok(value.expect("the root's frame is the last to finish"))
    }

    /// The node's value if that is at hand; otherwise a frame is pushed for it.
    fn enter(
        &mut self,
        id: NodeId,
        context: Context,
        stack: &mut Vec<Frame>,
    ) -> Result<Option<Linear>, Halt> {
        let context = if self.has_domain[id.index()] {
            context
        } else {
            ALWAYS
        };
        let (operator, operands) = match self.dag.node(id) {
            Node::Constant(value) if value.is_finite() => return Ok(Some(Linear::constant(value))),
            Node::Constant(_) => return Err(Halt::NotFinite),
            Node::Variable(index) => return Ok(Some(self.variable(index))),
            Node::Apply(operator, operands) => (operator, operands),
        };
        if let Some(known) = self.lifted.get_mut(&(id, context)) {
            if known.terms.len() > LONGEST_COPIED_SUM {
                let (column, scale) = self.builder.scaled_column(known);
                *known = Linear::column(column) * scale;
            }
            return Ok(Some(known.clone()));
        }
        if self.lifted.len().is_multiple_of(64) {
            poll(self.deadline)?;
        }
        let (shape, leaves) = self.flattener.flatten(operator, operands);
        stack.push(Frame {
            id,
            context,
            shape,
            leaves,
            values: Vec::new(),
            leaf_context: context,
        });
        Ok(None)
    }

    fn variable(&self, index: usize) -> Linear {
        let Interval { lower, upper } = self.builder.problem.columns[index].bounds;
        if lower == upper {
            Linear::constant(lower)
        } else {
            Linear::column(index)
        }
    }

    /// Lazy operators evaluate a leaf only under a condition, and only then is its domain binding.
    fn next_context(&mut self, frame: &mut Frame) -> Context {
        let position = frame.values.len();
        let (outer, condition, must_hold) = match frame.shape {
            _ if position == 0 || !self.has_domain[frame.id.index()] => return frame.context,
            Shape::Operator(Operator::If) => (frame.context, 0, position == 1),
            Shape::Operator(Operator::And) => (frame.leaf_context, position - 1, true),
            Shape::Operator(Operator::Or) => (frame.leaf_context, position - 1, false),
            _ => return frame.context,
        };
        let truth = self.builder.truth(&frame.values[condition]);
        let condition = if must_hold { truth } else { -truth + 1.0 };
        let guard = self.builder.all(&[self.guards[outer].clone(), condition]);
        self.guards.push(guard);
        frame.leaf_context = self.guards.len() - 1;
        frame.leaf_context
    }

    fn finish(&mut self, frame: Frame) -> Result<Linear, Halt> {
        let Frame {
            id,
            context,
            shape,
            leaves,
            mut values,
            ..
        } = frame;
        let is_jump = matches!(shape, Shape::Operator(operator) if is_discontinuous(operator));
        if is_jump && self.is_rounded[id.index()] {
            self.builder.reveal_rounding(&mut values);
        }
        let guard = &self.guards[context];
        let weights = leaves.iter().map(|leaf| leaf.1);
        let mut value = match shape {
            Shape::Sum => Linear::combine(weights.zip(&values)),
            Shape::Product => self
                .builder
                .guarded_product(values.into_iter().zip(weights), guard),
            Shape::Operator(operator) => self.builder.lower(operator, &values, guard),
        };
        if !value.is_finite() {
            return Err(Halt::NotFinite);
        }
        let is_copied = leaves.iter().any(|leaf| self.is_long_sum(leaf.0, context));
        if is_copied && value.terms.len() > LONGEST_COPIED_SUM {
            value = Linear::column(self.builder.column(&value));
        }
        if context == ALWAYS && is_jump {
            self.record_jump(id, &value);
        }
        self.lifted.insert((id, context), value.clone());
        Ok(value)
    }

    fn is_long_sum(&self, id: NodeId, context: Context) -> bool {
        let known = self
            .lifted
            .get(&(id, context))
            .or_else(|| self.lifted.get(&(id, ALWAYS)));
        known.is_some_and(|sum| 2 * sum.terms.len() > LONGEST_COPIED_SUM)
    }

    fn record_jump(&mut self, node: NodeId, value: &Linear) {
        let (mut seen, mut stack, mut variables) = (FxHashSet::default(), vec![node], Vec::new());
        while let Some(id) = stack.pop() {
            match self.dag.node(id) {
                _ if seen.len() > LARGEST_JUMP => return,
                _ if !seen.insert(id) => {}
                Node::Variable(index) => variables.push(index),
                Node::Apply(_, operands) => stack.extend(operands),
                Node::Constant(_) => {}
            }
        }
        if !value.terms.is_empty() {
            let column = self.builder.column(value);
            self.builder.problem.jumps.push(Jump {
                column,
                node,
                variables,
            });
        }
    }
}

/// For each node, whether it multiplies or divides by a constant that lifting will round, in
/// itself or below it down to the next jump.
fn rounded_nodes(dag: &Dag) -> Vec<bool> {
    let constant = |id: &NodeId| match dag.node(*id) {
        Node::Constant(value) => Some(value),
        _ => None,
    };
    let is_jump =
        |id| matches!(dag.node(id), Node::Apply(operator, _) if is_discontinuous(operator));
    let mut is_rounded: Vec<bool> = Vec::with_capacity(dag.len());
    for id in dag.ids() {
        let Node::Apply(operator, operands) = dag.node(id) else {
            is_rounded.push(false);
            continue;
        };
        let mut constants = operands.iter().filter_map(constant);
        let rounds = match operator {
            Operator::Divide => constants.any(|value| !is_short(value.recip())),
            Operator::Multiply | Operator::Remainder | Operator::IntegerDivide => {
                constants.any(|value| !is_short(value))
            }
            _ => false,
        };
        is_rounded.push(
            rounds
                || operands
                    .iter()
                    .any(|&id| is_rounded[id.index()] && !is_jump(id)),
        );
    }
    is_rounded
}
