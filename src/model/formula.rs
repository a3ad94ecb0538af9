//! Small models for tests, written in postfix notation.

use super::{Body, Constraint, Function, Model, NodeId, Objective, Operator, Sense, Variable};
use crate::numeric::Interval;

impl Model {
    /// Continuous variables with the given bounds.
    pub(crate) fn with_bounds(bounds: &[Interval]) -> Self {
        let variable = |&bounds| Variable {
            bounds,
            is_integer: false,
            start: None,
            name: None,
        };
        Self {
            variables: bounds.iter().map(variable).collect(),
            ..Self::default()
        }
    }

    pub(crate) fn minimizing(mut self, postfix: &str) -> Self {
        let body = self.postfix_body(postfix);
        self.objectives.push(Objective {
            body,
            sense: Sense::Minimize,
            name: None,
        });
        self
    }

    pub(crate) fn subject_to(mut self, postfix: &str, range: Interval) -> Self {
        let body = self.postfix_body(postfix);
        self.constraints.push(Constraint {
            body,
            range,
            name: None,
        });
        self
    }

    fn postfix_body(&mut self, postfix: &str) -> Body {
        Body {
            expression: Some(self.postfix(postfix)),
            linear: Vec::new(),
        }
    }

    /// Reads words such as `x0 2 ^ x1 log +`.
    pub(crate) fn postfix(&mut self, postfix: &str) -> NodeId {
        let mut stack = Vec::new();
        for word in postfix.split_whitespace() {
            let id = if let Ok(value) = word.parse() {
                self.dag.constant(value)
            } else if let Some(index) = word.strip_prefix('x') {
                self.dag.variable(index.parse().unwrap())
            } else {
                let (operator, count) = operator_named(word);
                let operands = stack.split_off(stack.len() - count);
                self.dag.apply(operator, &operands)
            };
            stack.push(id);
        }
        assert_eq!(stack.len(), 1, "{postfix}");
        stack[0]
    }
}

fn operator_named(word: &str) -> (Operator, usize) {
    match word {
        "+" => (Operator::Sum, 2),
        "-" => (Operator::Subtract, 2),
        "*" => (Operator::Multiply, 2),
        "/" => (Operator::Divide, 2),
        "^" => (Operator::Power, 2),
        "<" => (Operator::Less, 2),
        "=" => (Operator::Equal, 2),
        "or" => (Operator::Or, 2),
        "max" => (Operator::Max, 2),
        "min" => (Operator::Min, 2),
        "if" => (Operator::If, 3),
        _ => {
            let mut functions = super::curve::tests::FUNCTIONS.into_iter();
            let function: Option<Function> = functions.find(|function| function.name() == word);
            (Operator::Function(function.expect(word)), 1)
        }
    }
}
