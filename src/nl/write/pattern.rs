//! The entries of the J and G segments, which list every variable of a row.

use crate::model::{Body, Dag, Node};
use crate::numeric::sparse::Lists;

/// For each body, its variables by position in the file, each with its linear coefficient.
pub struct Pattern(Lists<(usize, f64)>);

impl Pattern {
    pub fn new<'a>(dag: &Dag, positions: &[usize], bodies: impl Iterator<Item = &'a Body>) -> Self {
        let mut rows = Lists::default();
        let mut last_visitor = vec![usize::MAX; dag.len()];
        let (mut stack, mut row) = (Vec::new(), Vec::new());
        for (visitor, body) in bodies.enumerate() {
            row.extend((body.linear.iter()).map(|&(index, value)| (positions[index], value)));
            stack.extend(body.expression);
            while let Some(id) = stack.pop() {
                if std::mem::replace(&mut last_visitor[id.index()], visitor) == visitor {
                    continue;
                }
                match dag.node(id) {
                    Node::Constant(_) => {}
                    Node::Variable(index) => row.push((positions[index], 0.0)),
                    Node::Apply(_, operands) => stack.extend(operands),
                }
            }
            // The sort is stable, so of two entries the linear one comes first and stays.
            row.sort_by_key(|&(position, _)| position);
            row.dedup_by_key(|&mut (position, _)| position);
            rows.extend(row.drain(..));
            rows.end_list();
        }
        Self(rows)
    }

    pub fn entries(&self) -> &[(usize, f64)] {
        self.0.items()
    }

    pub fn rows(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        self.0.iter()
    }
}
