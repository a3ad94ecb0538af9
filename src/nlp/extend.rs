//! Gives long sums inside nonlinear terms variables of their own.
//!
//! The square of a sum of n variables has n^2 second derivatives. With `y` for the sum it has one,
//! and the sum becomes one dense row, which the factorisation puts last.

use crate::model::{Body, Constraint, Dag, Model, Node, NodeId, Operator, Variable};
use crate::numeric::Interval;

/// An operand of a nonlinear term is long if it has more variables than this.
const LONG: usize = 24;
/// A model stays as it is while its Hessian takes at most this many products, and this many more
/// for each node: equations that are nonlinear make the solve harder.
const FREE_PRODUCTS: usize = 2_000_000;
const PRODUCTS_PER_NODE: usize = 10;

/// The model's variables and rows, and then one of each for every long sum.
pub struct Extension {
    pub model: Model,
    /// The node of the original model for which each new variable stands.
    sums: Vec<NodeId>,
}

impl Extension {
    /// `None` if the model is sparse enough as it is.
    pub fn new(model: &Model) -> Option<Self> {
        let (_, products) = long_operands(model, usize::MAX);
        if products <= FREE_PRODUCTS + PRODUCTS_PER_NODE * model.dag.len() {
            return None;
        }
        let (is_long, _) = long_operands(model, LONG);
        let mut extension = Self {
            model: model.clone(),
            sums: Vec::new(),
        };
        extension.model.dag = Dag::default();
        let mut copies: Vec<NodeId> = Vec::with_capacity(model.dag.len());
        for id in model.dag.ids() {
            let copy = (extension.model.dag).copy(model.dag.node(id), |id| copies[id.index()]);
            copies.push(match is_long[id.index()] {
                true => extension.define(id, copy),
                false => copy,
            });
        }
        let rows = extension.model.constraints[..model.constraints.len()].iter_mut();
        let objectives = extension.model.objectives.iter_mut();
        for body in (rows.map(|row| &mut row.body)).chain(objectives.map(|each| &mut each.body)) {
            body.expression = body.expression.map(|id| copies[id.index()]);
        }
        extension.model.logical_constraints.clear();
        Some(extension)
    }

    /// A new variable, with the row that makes it equal `copy`.
    fn define(&mut self, original: NodeId, copy: NodeId) -> NodeId {
        let variable = self.model.variables.len();
        self.sums.push(original);
        self.model.variables.push(Variable {
            bounds: Interval::ALL,
            is_integer: false,
            start: None,
            name: None,
        });
        self.model.constraints.push(Constraint {
            body: Body {
                expression: Some(copy),
                linear: vec![(variable, -1.0)],
            },
            range: Interval::ZERO,
            name: None,
        });
        self.model.dag.variable(variable)
    }

    /// Appends the new variables to bounds and a point of the `original` model.
    pub fn extend(&self, original: &Model, bounds: &mut Vec<Interval>, point: &mut Vec<f64>) {
        let mut values = Vec::new();
        original.dag.evaluate(point, &mut values);
        point.extend(self.sums.iter().map(|id| values[id.index()]));
        bounds.resize(point.len(), Interval::ALL);
    }
}

/// Marks the operands of nonlinear terms that have over `limit` variables. Also estimates, from
/// above, the products in the Hessian once those are single variables.
fn long_operands(model: &Model, limit: usize) -> (Vec<bool>, usize) {
    let dag = &model.dag;
    let (is_curved, is_optional) = roles(dag);
    let (mut sizes, mut is_long) = (Vec::<usize>::with_capacity(dag.len()), Vec::new());
    let mut products = 0usize;
    for id in dag.ids() {
        let size = match dag.node(id) {
            Node::Constant(_) => 0,
            Node::Variable(_) => 1,
            Node::Apply(_, operands) => operands.iter().map(|id| sizes[id.index()]).sum(),
        };
        let size = size.min(model.variables.len());
        if is_nonlinear(dag, id) {
            products = products.saturating_add(size * size / 2);
        }
        is_long.push(size > limit && is_curved[id.index()] && !is_optional[id.index()]);
        sizes.push(if is_long[id.index()] { 1 } else { size });
    }
    (is_long, products)
}

/// For each node: whether it is shared or an operand of a nonlinear term, and whether it may go unevaluated, so
/// that no row may demand it to be defined.
fn roles(dag: &Dag) -> (Vec<bool>, Vec<bool>) {
    let (mut is_curved, mut is_optional) = (vec![false; dag.len()], vec![false; dag.len()]);
    let mut is_used = vec![false; dag.len()];
    for id in dag.ids().rev() {
        if let Node::Apply(operator, operands) = dag.node(id) {
            let is_curving = is_nonlinear(dag, id);
            let is_lazy = operator.is_lazy() || is_optional[id.index()];
            for operand in operands.iter().map(|id| id.index()) {
                // A sum that several terms share would lengthen the gradient of each.
                is_curved[operand] |= is_curving || is_used[operand];
                is_optional[operand] |= is_lazy;
                is_used[operand] = true;
            }
        }
    }
    (is_curved, is_optional)
}

fn is_nonlinear(dag: &Dag, id: NodeId) -> bool {
    let is_constant = |id: &NodeId| matches!(dag.node(*id), Node::Constant(_));
    match dag.node(id) {
        Node::Apply(Operator::Multiply, operands) => !operands.iter().any(is_constant),
        Node::Apply(Operator::Divide, operands) => !is_constant(&operands[1]),
        Node::Apply(operator, _) => operator.second_partials(1.0, 1.0).is_some(),
        _ => false,
    }
}
