//! Values of expressions at a point.

use super::{Body, Dag, Node};

impl Dag {
    /// Writes the value of every node, NaN where it is undefined.
    pub fn evaluate(&self, point: &[f64], values: &mut Vec<f64>) {
        values.clear();
        let mut arguments = Vec::new();
        for id in self.ids() {
            let value = match self.node(id) {
                Node::Constant(value) => value,
                Node::Variable(index) => point[index],
                Node::Apply(operator, &[a, b]) => {
                    operator.value(&[values[a.index()], values[b.index()]])
                }
                Node::Apply(operator, operands) => {
                    arguments.clear();
                    arguments.extend(operands.iter().map(|operand| values[operand.index()]));
                    operator.value(&arguments)
                }
            };
            values.push(value);
        }
    }
}

impl Body {
    /// The value at `point`, given the node values from [`Dag::evaluate`].
    pub fn value(&self, point: &[f64], values: &[f64]) -> f64 {
        let nonlinear = self.expression.map_or(0.0, |id| values[id.index()]);
        (self.linear.iter()).fold(nonlinear, |sum, &(variable, coefficient)| {
            sum + coefficient * point[variable]
        })
    }
}
