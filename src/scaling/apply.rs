//! Writes the scaled copy of a model.

use super::{Scaling, poll, power_of_two};
use crate::model::{
    Body, Constraint, Dag, LogicalConstraint, Model, Node, NodeId, Objective, Operator, Variable,
};
use crate::numeric::{Deadline, Interval};

impl Scaling {
    /// The model in these units. `None` at the deadline, if they are another model's, or if a number
    /// would overflow or underflow, so that the copy would not be exact.
    pub fn apply(&self, model: &Model, deadline: &Deadline) -> Option<Model> {
        let fits = self.variables.len() == model.variables.len()
            && self.rows.len() == model.constraints.len();
        let mut copier = fits.then(|| Copier::new(&model.dag, &self.variables, deadline))??;
        let variables = (model.variables.iter().zip(&self.variables))
            .map(|(variable, &unit)| scaled_variable(variable, unit.into()))
            .collect::<Option<_>>()?;
        let constraints = (model.constraints.iter().zip(&self.rows).enumerate())
            .map(|(index, (row, &unit))| poll(index, deadline).and(copier.row(row, unit.into())))
            .collect::<Option<_>>()?;
        let objectives = (model.objectives.iter())
            .map(|objective| copier.objective(objective))
            .collect::<Option<_>>()?;
        let logical_constraints = (model.logical_constraints.iter())
            .map(|row| LogicalConstraint {
                expression: copier.copies[row.expression.index()],
                name: row.name.clone(),
            })
            .collect();
        Some(Model {
            dag: copier.dag,
            variables,
            constraints,
            logical_constraints,
            objectives,
            objective_index: model.objective_index,
            sos_sets: model.sos_sets.clone(),
            complementarities: model.complementarities.clone(),
            annotations: Default::default(),
        })
    }
}

struct Copier<'a> {
    units: &'a [i8],
    dag: Dag,
    /// For each of the user's nodes, the new one with the same value.
    copies: Vec<NodeId>,
}

impl<'a> Copier<'a> {
    fn new(original: &Dag, units: &'a [i8], deadline: &Deadline) -> Option<Self> {
        let mut dag = Dag::default();
        let mut copies: Vec<NodeId> = Vec::with_capacity(original.len());
        for id in original.ids() {
            poll(id.index(), deadline)?;
            copies.push(match original.node(id) {
                Node::Variable(index) => {
                    let variable = dag.variable(index);
                    multiple(&mut dag, variable, units[index].into())
                }
                node => dag.copy(node, |operand| copies[operand.index()]),
            });
        }
        Some(Self { units, dag, copies })
    }

    fn row(&mut self, row: &Constraint, unit: i32) -> Option<Constraint> {
        Some(Constraint {
            body: self.body(&row.body, unit)?,
            range: shifted_range(row.range, -unit)?,
            name: row.name.clone(),
        })
    }

    fn objective(&mut self, objective: &Objective) -> Option<Objective> {
        Some(Objective {
            body: self.body(&objective.body, 0)?,
            sense: objective.sense,
            name: objective.name.clone(),
        })
    }

    fn body(&mut self, body: &Body, unit: i32) -> Option<Body> {
        let term = |&(variable, coefficient): &(usize, f64)| {
            let exponent = i32::from(self.units[variable]) - unit;
            Some((variable, shifted(coefficient, exponent)?))
        };
        let linear = body.linear.iter().map(term).collect::<Option<_>>()?;
        let expression = match body.expression.map(|root| self.copies[root.index()]) {
            Some(root) => Some(match self.dag.node(root) {
                // A linear row stays one that has a constant for its expression.
                Node::Constant(value) => self.dag.constant(shifted(value, -unit)?),
                _ => multiple(&mut self.dag, root, -unit),
            }),
            None => None,
        };
        Some(Body { expression, linear })
    }
}

/// `node` times two to the `exponent`.
fn multiple(dag: &mut Dag, node: NodeId, exponent: i32) -> NodeId {
    if exponent == 0 {
        return node;
    }
    let factor = dag.constant(power_of_two(exponent));
    dag.apply(Operator::Multiply, &[factor, node])
}

fn scaled_variable(variable: &Variable, unit: i32) -> Option<Variable> {
    (unit == 0 || !variable.is_integer).then_some(Variable {
        bounds: shifted_range(variable.bounds, -unit)?,
        start: variable.start.map(|start| start * power_of_two(-unit)),
        ..variable.clone()
    })
}

/// `value` times two to the `exponent`, if that is exact.
fn shifted(value: f64, exponent: i32) -> Option<f64> {
    let product = value * power_of_two(exponent);
    (product * power_of_two(-exponent) == value).then_some(product)
}

fn shifted_range(range: Interval, exponent: i32) -> Option<Interval> {
    let [lower, upper] = [range.lower, range.upper].map(|end| shifted(end, exponent));
    Some(Interval::new(lower?, upper?))
}
