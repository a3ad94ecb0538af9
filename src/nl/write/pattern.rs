//! The entries of the J and G segments, which list every variable of a row.

use crate::model::{Body, Dag, Node};

/// For each body, its variables by position in the file, each with its linear coefficient.
pub struct Pattern {
    entries: Vec<(usize, f64)>,
    starts: Vec<usize>,
}

impl Pattern {
    pub fn new<'a>(dag: &Dag, positions: &[usize], bodies: impl Iterator<Item = &'a Body>) -> Self {
        let (mut entries, mut starts) = (Vec::new(), vec![0]);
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
            entries.append(&mut row);
            starts.push(entries.len());
        }
        Self { entries, starts }
    }

    pub fn entries(&self) -> &[(usize, f64)] {
        &self.entries
    }

    pub fn rows(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        (self.starts.windows(2)).map(|ends| &self.entries[ends[0]..ends[1]])
    }
}
