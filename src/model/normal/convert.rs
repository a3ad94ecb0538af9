//! From the expression DAG to the normal form, one row at a time.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::atoms::is_oversized;
use super::polynomial::Sum;
use super::{Atoms, Exact, Polynomial};
use crate::model::{Body, Dag, Node, NodeId, Operator};
use crate::numeric::{Deadline, Meter};

/// One expression may not create more terms than this, which bounds the memory.
const MAX_TERMS_AT_ONCE: u64 = 20_000_000;
/// The work between two looks at the clock.
const POLL_INTERVAL: u64 = 2048;
/// The number of subexpressions that are carried from one row to the next.
const MAX_CACHED: usize = 4096;

/// Converts expressions of one DAG. All results share its [`Atoms`].
pub struct Normalizer<'a> {
    dag: &'a Dag,
    meter: Meter,
    atoms: Atoms,
    converted: FxHashMap<NodeId, Polynomial>,
    /// Nodes that are one atom. They stay, because any amount of work may be behind them.
    kept: FxHashMap<NodeId, Polynomial>,
    tasks: Vec<Task>,
    pending: BinaryHeap<(NodeId, Exact)>,
}

enum Task {
    Visit(NodeId),
    Add(NodeId, Vec<(NodeId, Exact)>),
    Apply(NodeId),
}

impl<'a> Normalizer<'a> {
    pub fn new(dag: &'a Dag, deadline: &Deadline) -> Self {
        Self {
            dag,
            meter: Meter::new(deadline).with_poll_interval(POLL_INTERVAL),
            atoms: Atoms::default(),
            converted: FxHashMap::default(),
            kept: FxHashMap::default(),
            tasks: Vec::new(),
            pending: BinaryHeap::new(),
        }
    }

    /// Gives up once about this many nodes and terms have been handled in all.
    pub fn with_work_limit(self, work_limit: u64) -> Self {
        let meter = self.meter.with_polled_limit(work_limit);
        Self { meter, ..self }
    }

    pub fn atoms(&self) -> &Atoms {
        &self.atoms
    }

    pub fn into_atoms(self) -> Atoms {
        self.atoms
    }

    /// The body of a row or objective. `None` when the deadline or a size limit is reached.
    pub fn body(&mut self, body: &Body) -> Option<Polynomial> {
        let mut sum = Sum::default();
        for &(variable, coefficient) in &body.linear {
            sum.add_variable(Exact::new(coefficient)?, variable);
        }
        self.meter.try_spend(1 + body.linear.len())?;
        if let Some(root) = body.expression {
            if self.converted.len() > MAX_CACHED {
                self.converted = FxHashMap::default();
            }
            let leaves = self.flatten(root)?;
            self.tasks.clear();
            self.visit_later(&leaves);
            self.run_tasks()?;
            self.add_leaves(&mut sum, leaves)?;
        }
        Some(sum.finish())
    }

    /// As [`Self::body`], for a bare expression.
    pub fn expression(&mut self, root: NodeId) -> Option<Polynomial> {
        self.body(&Body {
            expression: Some(root),
            linear: Vec::new(),
        })
    }

    fn lookup(&self, id: NodeId) -> Option<&Polynomial> {
        self.converted.get(&id).or_else(|| self.kept.get(&id))
    }

    fn run_tasks(&mut self) -> Option<()> {
        let limit = self.meter.work() + MAX_TERMS_AT_ONCE;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Visit(id) if self.lookup(id).is_some() => {}
                Task::Visit(id) => self.visit(id)?,
                Task::Add(id, leaves) => {
                    let mut sum = Sum::default();
                    self.add_leaves(&mut sum, leaves)?;
                    self.store(id, sum.finish())?;
                }
                Task::Apply(id) => self.apply(id)?,
            }
            if self.meter.work() > limit {
                return None;
            }
        }
        Some(())
    }

    fn visit(&mut self, id: NodeId) -> Option<()> {
        match self.dag.node(id) {
            Node::Constant(value) => {
                let constant = self.atoms.constant(value);
                self.store(id, constant)?;
            }
            Node::Apply(_, operands) if !self.is_linear(id) => {
                self.tasks.push(Task::Apply(id));
                self.tasks.extend(operands.iter().copied().map(Task::Visit));
            }
            _ => {
                let leaves = self.flatten(id)?;
                let place = self.tasks.len();
                self.visit_later(&leaves);
                self.tasks.insert(place, Task::Add(id, leaves));
            }
        }
        Some(())
    }

    fn visit_later(&mut self, leaves: &[(NodeId, Exact)]) {
        let ids = leaves.iter().map(|leaf| leaf.0);
        let inner = ids.filter(|&id| !matches!(self.dag.node(id), Node::Variable(_)));
        self.tasks.extend(inner.map(Task::Visit));
    }

    fn apply(&mut self, id: NodeId) -> Option<()> {
        let Node::Apply(operator, operands) = self.dag.node(id) else {
            return None;
        };
        let find = |id| self.converted.get(id).or_else(|| self.kept.get(id));
        let operands: SmallVec<[_; 2]> = operands.iter().map(find).collect::<Option<_>>()?;
        let read = operands.iter().map(|operand| operand.terms().len()).sum();
        let result = self.atoms.apply(operator, &operands);
        drop(operands);
        self.meter.try_spend(read)?;
        self.store(id, result)
    }

    fn store(&mut self, id: NodeId, mut polynomial: Polynomial) -> Option<()> {
        self.meter
            .try_spend(1 + polynomial.terms().len() + polynomial.cancelled().len())?;
        if is_oversized(&polynomial) {
            polynomial = self.atoms.wrap(&polynomial);
        }
        if polynomial.terms().len() == 1 && !polynomial.is_plain() {
            self.kept.insert(id, polynomial);
        } else {
            self.converted.insert(id, polynomial);
        }
        Some(())
    }

    fn constant(&self, id: NodeId) -> Option<Exact> {
        match self.dag.node(id) {
            Node::Constant(value) => Exact::new(value),
            _ => None,
        }
    }

    /// The operand and its factor, if the node is a constant multiple of one operand.
    fn as_multiple(&self, id: NodeId) -> Option<(NodeId, Exact)> {
        match self.dag.node(id) {
            Node::Apply(Operator::Negate, &[a]) => Some((a, Exact::from(-1))),
            Node::Apply(Operator::Multiply, &[a, b]) => Some(b)
                .zip(self.constant(a))
                .or_else(|| Some(a).zip(self.constant(b))),
            Node::Apply(Operator::Divide, &[a, b]) => {
                let divisor = self.constant(b).filter(|divisor| !divisor.is_zero())?;
                Some((a, &Exact::ONE / &divisor))
            }
            _ => None,
        }
    }

    fn is_linear(&self, id: NodeId) -> bool {
        matches!(
            self.dag.node(id),
            Node::Apply(Operator::Sum | Operator::Subtract, _)
        ) || self.as_multiple(id).is_some()
    }

    /// `root` as a weighted sum of nodes that are not linear. Weights flow from users to operands
    /// in descending order of ids, so each node is opened once however deep or shared it is.
    fn flatten(&mut self, root: NodeId) -> Option<Vec<(NodeId, Exact)>> {
        let mut leaves = Vec::new();
        self.pending.clear();
        self.pending.push((root, Exact::ONE));
        while let Some((id, mut weight)) = self.pending.pop() {
            self.meter.try_spend(1)?;
            while self.pending.peek().is_some_and(|next| next.0 == id) {
                weight = &weight + &self.pending.pop()?.1;
            }
            match self.dag.node(id) {
                _ if weight.is_oversized() => leaves.push((id, weight)),
                Node::Apply(Operator::Sum, operands) => {
                    self.pending
                        .extend(operands.iter().map(|&operand| (operand, weight.clone())));
                }
                Node::Apply(Operator::Subtract, &[a, b]) => {
                    self.pending.extend([(b, -&weight), (a, weight)])
                }
                _ => match self.as_multiple(id) {
                    Some((operand, factor)) => self.pending.push((operand, &weight * &factor)),
                    None => leaves.push((id, weight)),
                },
            }
        }
        Some(leaves)
    }

    fn add_leaves(&mut self, sum: &mut Sum, leaves: Vec<(NodeId, Exact)>) -> Option<()> {
        for (id, weight) in leaves {
            let before = sum.terms.len();
            match self.dag.node(id) {
                Node::Variable(variable) => sum.add_variable(weight, variable),
                _ => sum.add(&weight, self.lookup(id)?),
            }
            self.meter.try_spend(sum.terms.len() - before)?;
        }
        Some(())
    }
}
