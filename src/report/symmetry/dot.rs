//! The model's expression DAG for Graphviz, with one colour for each orbit of variables.

use super::SymmetryReport;
use crate::model::{Body, Node, NodeId};
use crate::report::printable;

fn quoted(text: &str) -> String {
    let escaped = printable(text).replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('&', "&amp;"))
}

impl SymmetryReport<'_> {
    /// The text that `rustbb symmetry --dot` writes.
    pub fn to_dot(&self) -> String {
        let mut lines = vec![
            "digraph model {".to_owned(),
            "node [style=filled, fillcolor=white];".to_owned(),
        ];
        self.add_variables(&mut lines);
        let mut is_used = vec![false; self.model.dag.len()];
        for (index, (label, body)) in self.roots().into_iter().enumerate() {
            lines.push(format!(
                "r{index} [shape=box, fillcolor=gray85, label={}];",
                quoted(&label)
            ));
            for (variable, coefficient) in &body.linear {
                lines.push(format!(
                    "r{index} -> v{variable} [label=\"{coefficient}\"];"
                ));
            }
            if let Some(root) = body.expression {
                is_used[root.index()] = true;
                lines.push(format!("r{index} -> {};", self.node_name(root)));
            }
        }
        for id in self.model.dag.ids().rev() {
            let name = self.node_name(id);
            match self.model.dag.node(id) {
                _ if !is_used[id.index()] => {}
                Node::Variable(_) => {}
                Node::Constant(value) => {
                    lines.push(format!("{name} [shape=plaintext, label=\"{value}\"];"))
                }
                Node::Apply(operator, operands) => {
                    lines.push(format!(
                        "{name} [fillcolor=gray95, ordering=out, label={}];",
                        quoted(&operator.name())
                    ));
                    for &operand in operands {
                        is_used[operand.index()] = true;
                        lines.push(format!("{name} -> {};", self.node_name(operand)));
                    }
                }
            }
        }
        lines.join("\n  ") + "\n}\n"
    }

    fn add_variables(&self, lines: &mut Vec<String>) {
        let mut fills = vec!["white".to_owned(); self.model.variables.len()];
        for (number, orbit) in self.group.signed.orbits().iter().enumerate() {
            // Steps of the golden ratio keep successive hues apart.
            let hue = (0.1 + 0.618 * number as f64).fract();
            orbit
                .iter()
                .for_each(|&variable| fills[variable] = format!("{hue:.3} 0.45 1"));
        }
        for (index, fill) in fills.iter().enumerate() {
            let label = quoted(&self.model.variable_name(index));
            let rings = 1 + u8::from(self.model.variables[index].is_integer);
            lines.push(format!(
                "v{index} [label={label}, fillcolor=\"{fill}\", peripheries={rings}];"
            ));
        }
    }

    fn roots(&self) -> Vec<(String, Body)> {
        let model = self.model;
        let objective = model
            .objective()
            .map(|objective| (format!("{:?}", objective.sense), objective.body.clone()));
        let rows = model.constraints.iter().enumerate().map(|(index, row)| {
            let label = format!(
                "{} in [{}, {}]",
                model.constraint_name(index),
                row.range.lower,
                row.range.upper
            );
            (label, row.body.clone())
        });
        let logical = model.logical_constraints.iter().map(|row| {
            (
                "true".to_owned(),
                Body {
                    expression: Some(row.expression),
                    linear: Vec::new(),
                },
            )
        });
        objective.into_iter().chain(rows).chain(logical).collect()
    }

    fn node_name(&self, id: NodeId) -> String {
        match self.model.dag.node(id) {
            Node::Variable(variable) => format!("v{variable}"),
            _ => format!("n{}", id.index()),
        }
    }
}
