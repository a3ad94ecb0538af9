//! One group of a split as a model of its own.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::split::{Group, Split};
use crate::model::{
    Body, Complementarity, Constraint, LogicalConstraint, Model, Node, NodeId, Objective, Operator,
    Sense, SosSet, Variable,
};

/// Variables and nodes are numbered as they are first met. So parts that differ only in the
/// names of their variables come out equal.
pub struct Part {
    pub model: Model,
    /// The whole model's variable for each of the part's.
    pub variables: Vec<usize>,
}

struct Copier<'a> {
    split: &'a Split<'a>,
    part: Part,
    places: FxHashMap<usize, usize>,
    copies: FxHashMap<NodeId, NodeId>,
}

impl Part {
    pub fn new(split: &Split, group: &Group) -> Self {
        let mut copier = Copier {
            split,
            part: Self {
                model: Model::default(),
                variables: Vec::new(),
            },
            places: FxHashMap::default(),
            copies: FxHashMap::default(),
        };
        let expression = copier.weighted_sum(&group.terms);
        copier.add_rows(group);
        let cost = |&variable: &usize| (copier.variable(variable), split.costs[variable]);
        let mut linear: Vec<_> = group.variables.iter().map(cost).collect();
        linear.retain(|term| term.1 != 0.0);
        linear.sort_by_key(|term| term.0);
        let body = Body { expression, linear };
        (copier.part.model.objectives).push(Objective {
            body,
            sense: Sense::Minimize,
            name: None,
        });
        copier.part
    }

    /// A text that two parts share only if they are the same problem.
    pub fn spelling(&self) -> String {
        let Model {
            dag,
            variables,
            constraints,
            logical_constraints,
            objectives,
            sos_sets,
            complementarities,
            ..
        } = &self.model;
        let mut text = format!(
            "{constraints:?}{logical_constraints:?}{objectives:?}{sos_sets:?}{complementarities:?}"
        );
        dag.ids()
            .for_each(|id| _ = write!(text, "{:?}", dag.node(id)));
        variables
            .iter()
            .for_each(|each| _ = write!(text, "{:?}{}", each.bounds, each.is_integer));
        text
    }
}

impl Copier<'_> {
    fn add_rows(&mut self, group: &Group) {
        let whole = self.split.model;
        let mut row_places = FxHashMap::default();
        for &row in &group.rows {
            let Constraint { body, range, .. } = &whole.constraints[row];
            let (body, range) = (self.body(body), *range);
            row_places.insert(row, self.part.model.constraints.len());
            (self.part.model.constraints).push(Constraint {
                body,
                range,
                name: None,
            });
        }
        for &row in &group.logical_rows {
            let expression = self.node(whole.logical_constraints[row].expression);
            (self.part.model.logical_constraints).push(LogicalConstraint {
                expression,
                name: None,
            });
        }
        for set in group.sos_sets.iter().map(|&index| &whole.sos_sets[index]) {
            let members = set
                .members
                .iter()
                .map(|&member| self.variable(member))
                .collect();
            self.part.model.sos_sets.push(SosSet { members, ..*set });
        }
        for pair in group
            .complementarities
            .iter()
            .map(|&index| whole.complementarities[index])
        {
            let (constraint, variable) =
                (row_places[&pair.constraint], self.variable(pair.variable));
            // Which bounds a variable has decides what its complementarity means.
            self.part.model.variables[variable].bounds = whole.variables[pair.variable].bounds;
            let body = Body {
                expression: None,
                linear: vec![(variable, 1.0)],
            };
            let range = self.split.bounds[pair.variable];
            (self.part.model.constraints).push(Constraint {
                body,
                range,
                name: None,
            });
            (self.part.model.complementarities).push(Complementarity {
                constraint,
                variable,
            });
        }
    }

    fn variable(&mut self, variable: usize) -> usize {
        *self.places.entry(variable).or_insert_with(|| {
            self.part.variables.push(variable);
            self.part.model.variables.push(Variable {
                bounds: self.split.bounds[variable],
                name: None,
                ..self.split.model.variables[variable]
            });
            self.part.variables.len() - 1
        })
    }

    /// A fixed variable stays in its rows, so that the check sees the same terms as on the whole.
    fn body(&mut self, body: &Body) -> Body {
        let expression = body.expression.map(|root| self.node(root));
        let term = |&(variable, value): &(usize, f64)| (self.variable(variable), value);
        let mut linear: Vec<_> = body.linear.iter().map(term).collect();
        linear.sort_by_key(|term| term.0);
        Body { expression, linear }
    }

    fn weighted_sum(&mut self, terms: &[(NodeId, f64)]) -> Option<NodeId> {
        let multiple = |&(id, weight): &(NodeId, f64)| {
            let factors = [self.part.model.dag.constant(weight), self.node(id)];
            self.part.model.dag.apply(Operator::Multiply, &factors)
        };
        let terms: Vec<NodeId> = terms.iter().map(multiple).collect();
        (!terms.is_empty()).then(|| self.part.model.dag.apply(Operator::Sum, &terms))
    }

    /// Copies operands before their users, without recursion.
    fn node(&mut self, root: NodeId) -> NodeId {
        let split = self.split;
        let mut stack = vec![(root, false)];
        while let Some((id, has_operands)) = stack.pop() {
            let value = split.values[id.index()];
            let node = match split.model.dag.node(id) {
                _ if self.copies.contains_key(&id) => continue,
                _ if split.anchors[id.index()].is_none() && value.is_finite() => {
                    Node::Constant(value)
                }
                Node::Variable(variable) => Node::Variable(self.variable(variable)),
                Node::Apply(_, operands) if !has_operands => {
                    stack.push((id, true));
                    stack.extend(operands.iter().rev().map(|&operand| (operand, false)));
                    continue;
                }
                node => node,
            };
            let copy = self
                .part
                .model
                .dag
                .copy(node, |operand| self.copies[&operand]);
            self.copies.insert(id, copy);
        }
        self.copies[&root]
    }
}
