//! From the expression graph to a tape.

use super::{ENTRIES_PER_NODE, FREE_ENTRIES, Kind, Step, Tape};
use crate::model::{Body, Curve, Model, Node, NodeId, Operator};
use crate::numeric::{Deadline, Interval};

/// What has become of a node.
#[derive(Clone, Copy)]
enum Compiled {
    Constant(f64),
    Step(u32),
    /// Linear in its operands, and left for its only user to absorb.
    Inlined,
}

struct Compiler<'a> {
    model: &'a Model,
    tape: Tape,
    variables: Vec<Compiled>,
    nodes: Vec<Compiled>,
    /// Weighted nodes that the affine step under construction has yet to absorb.
    pending: Vec<(NodeId, f64)>,
    /// The last step that has each variable in its gradient.
    seen_in: Vec<u32>,
}

impl Tape {
    /// Variables whose bounds are one point count as constants. `None` if the deadline passes or
    /// the gradients are too large to store.
    ///
    /// The objective gains each row of `added_rows`, given with a weight and a value to subtract.
    pub fn compile(
        model: &Model,
        bounds: &[Interval],
        added_rows: &[(usize, f64, f64)],
        deadline: &Deadline,
    ) -> Option<Self> {
        let mut compiler = Compiler::new(model, bounds);
        let no_objective = Body::default();
        let objective = model.objective().map_or(&no_objective, |it| &it.body);
        let rows = model.constraints.iter().map(|row| (&row.body, 1.0));
        let bodies = rows.chain([(objective, model.sense().sign())]);
        let uses = count_uses(
            model,
            bodies.clone().filter_map(|(body, _)| body.expression),
        );
        let may_go_on = |compiler: &Compiler, count: usize| {
            compiler.tape.columns.len() <= compiler.tape.max_entries
                && (count % 256 != 255 || !deadline.is_expired())
        };
        for id in model.dag.ids() {
            let compiled = match uses[id.index()] {
                0 => Compiled::Inlined,
                count => compiler.node(id, count > 1),
            };
            compiler.nodes.push(compiled);
            may_go_on(&compiler, id.index()).then_some(())?;
        }
        for (index, (body, weight)) in bodies.enumerate() {
            compiler
                .pending
                .extend(body.expression.map(|root| (root, weight)));
            let output = compiler.affine(&body.linear, weight);
            compiler.tape.outputs.push(output);
            may_go_on(&compiler, index).then_some(())?;
        }
        compiler.add_to_objective(added_rows);
        let mut tape = compiler.tape;
        tape.values.resize(tape.steps.len(), 0.0);
        tape.keep_outputs(0..tape.outputs.len());
        Some(tape)
    }
}

fn count_uses(model: &Model, roots: impl Iterator<Item = NodeId>) -> Vec<u8> {
    let mut uses = vec![0u8; model.dag.len()];
    let add = |uses: &mut [u8], id: NodeId| uses[id.index()] = uses[id.index()].saturating_add(1);
    roots.for_each(|root| add(&mut uses, root));
    for id in model.dag.ids().rev() {
        if let (1.., Node::Apply(_, operands)) = (uses[id.index()], model.dag.node(id)) {
            operands.iter().for_each(|&operand| add(&mut uses, operand));
        }
    }
    uses
}

impl<'a> Compiler<'a> {
    fn new(model: &'a Model, bounds: &[Interval]) -> Self {
        let linear: usize = model
            .constraints
            .iter()
            .map(|row| row.body.linear.len())
            .sum();
        let mut tape = Tape {
            max_entries: FREE_ENTRIES
                + ENTRIES_PER_NODE * (model.dag.len() + linear + bounds.len()),
            ..Tape::default()
        };
        let variables = bounds.iter().enumerate().map(|(index, bounds)| {
            if bounds.is_point() {
                return Compiled::Constant(bounds.lower);
            }
            let column = tape.variables.len();
            tape.variables.push(index);
            tape.columns.push(column as u32);
            tape.gradients.push(1.0);
            tape.dense.push(0.0);
            tape.steps.push(Step {
                kind: Kind::Variable,
                operands: 0..0,
                gradient: column..column + 1,
                is_linear: true,
            });
            Compiled::Step(column as u32)
        });
        Self {
            model,
            variables: variables.collect(),
            nodes: Vec::with_capacity(model.dag.len()),
            pending: Vec::new(),
            seen_in: vec![u32::MAX; tape.variables.len()],
            tape,
        }
    }

    fn constant(&self, id: NodeId) -> Option<f64> {
        match self.nodes[id.index()] {
            Compiled::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn node(&mut self, id: NodeId, is_shared: bool) -> Compiled {
        let (operator, operands) = match self.model.dag.node(id) {
            Node::Constant(value) => return Compiled::Constant(value),
            Node::Variable(index) => return self.variables[index],
            Node::Apply(operator, operands) => (operator, operands),
        };
        let constant = |position: usize| self.constant(operands[position]);
        if (0..operands.len()).all(|position| constant(position).is_some()) {
            let values: Vec<f64> = (0..operands.len()).filter_map(constant).collect();
            return Compiled::Constant(operator.value(&values));
        }
        let is_zero = |position: usize| constant(position) == Some(0.0);
        let curve = match operator {
            Operator::Multiply if is_zero(0) || is_zero(1) => return Compiled::Constant(0.0),
            Operator::Divide if is_zero(0) => return Compiled::Constant(0.0),
            Operator::Multiply if operands[0] == operands[1] => Some(Curve::SQUARE),
            Operator::Power | Operator::SignPower => constant(1).map(|p| operator.with_exponent(p)),
            Operator::Function(function) => Some(Curve::Function(function)),
            _ => None,
        };
        if self.expand(id, 1.0) {
            if is_shared {
                return Compiled::Step(self.affine(&[], 1.0));
            }
            self.pending.clear();
            return Compiled::Inlined;
        }
        let (kind, operands) = match curve {
            Some(curve) => (Kind::Curve(curve), &operands[..1]),
            None => (Kind::Apply(operator), operands),
        };
        let steps: smallvec::SmallVec<[u32; 4]> =
            operands.iter().map(|&id| self.step(id)).collect();
        let first = self.tape.operands.len();
        self.tape.operands.extend(steps);
        self.tape.partials.resize(self.tape.operands.len(), 0.0);
        Compiled::Step(self.finish(kind, first))
    }

    /// If the node is linear in its operands, queues them with their weights.
    fn expand(&mut self, id: NodeId, weight: f64) -> bool {
        let Node::Apply(operator, operands) = self.model.dag.node(id) else {
            return false;
        };
        let constant = |position: usize| operands.get(position).and_then(|&id| self.constant(id));
        let (position, factor) = match (operator, constant(0), constant(1)) {
            (Operator::Sum, ..) => {
                self.pending
                    .extend(operands.iter().rev().map(|&term| (term, weight)));
                return true;
            }
            (Operator::Subtract, ..) => {
                self.pending.push((operands[1], -weight));
                (0, 1.0)
            }
            (Operator::Negate, ..) => (0, -1.0),
            (Operator::Multiply, Some(factor), _) => (1, factor),
            (Operator::Multiply, _, Some(factor)) => (0, factor),
            (Operator::Divide, _, Some(divisor)) => (0, 1.0 / divisor),
            (Operator::If, Some(0.0), _) => (2, 1.0),
            (Operator::If, Some(_), _) => (1, 1.0),
            _ => return false,
        };
        self.pending.push((operands[position], weight * factor));
        true
    }

    fn step(&mut self, id: NodeId) -> u32 {
        if let Compiled::Step(step) = self.nodes[id.index()] {
            return step;
        }
        self.pending.push((id, 1.0));
        self.affine(&[], 1.0)
    }

    /// The step for the sum of the pending nodes and `weight` times the linear terms.
    fn affine(&mut self, linear: &[(usize, f64)], weight: f64) -> u32 {
        let first = self.tape.operands.len();
        let mut constant = 0.0;
        let mut add = |tape: &mut Tape, term: Compiled, weight: f64| match term {
            Compiled::Constant(value) => constant += weight * value,
            Compiled::Step(step) => {
                tape.operands.push(step);
                tape.partials.push(weight);
            }
            Compiled::Inlined => {}
        };
        while let Some((id, weight)) = self.pending.pop() {
            match self.nodes[id.index()] {
                Compiled::Inlined => _ = self.expand(id, weight),
                term => add(&mut self.tape, term, weight),
            }
        }
        for &(variable, coefficient) in linear {
            add(
                &mut self.tape,
                self.variables[variable],
                weight * coefficient,
            );
        }
        self.finish(Kind::Affine(constant), first)
    }

    fn add_to_objective(&mut self, rows: &[(usize, f64, f64)]) {
        if rows.is_empty() {
            return;
        }
        let (first, objective) = (self.tape.operands.len(), self.model.constraints.len());
        let mut constant = 0.0;
        for &(output, weight, offset) in rows.iter().chain(&[(objective, 1.0, 0.0)]) {
            self.tape.operands.push(self.tape.outputs[output]);
            self.tape.partials.push(weight);
            constant -= weight * offset;
        }
        self.tape.outputs[objective] = self.finish(Kind::Affine(constant), first);
    }

    /// Adds the step whose operands begin at `first`, with the pattern of its gradient.
    fn finish(&mut self, kind: Kind, first: usize) -> u32 {
        let tape = &mut self.tape;
        let (index, start) = (tape.steps.len(), tape.columns.len());
        let mut is_linear = matches!(kind, Kind::Affine(_));
        for &operand in &tape.operands[first..] {
            let operand = &tape.steps[operand as usize];
            is_linear &= operand.is_linear;
            for position in operand.gradient.clone() {
                let column = tape.columns[position];
                if self.seen_in[column as usize] != index as u32 {
                    self.seen_in[column as usize] = index as u32;
                    tape.columns.push(column);
                }
            }
        }
        tape.columns[start..].sort_unstable();
        tape.gradients.resize(tape.columns.len(), 0.0);
        tape.steps.push(Step {
            kind,
            operands: first..tape.operands.len(),
            gradient: start..tape.columns.len(),
            is_linear,
        });
        if is_linear {
            tape.update_gradient(index);
        }
        index as u32
    }
}
