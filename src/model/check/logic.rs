//! How far a logical row is from being true.
//!
//! A comparison that admits equality gets the same tolerance as an algebraic row. A strict one
//! gets none, since equality is exactly what it forbids.

use crate::model::{Model, Node, NodeId, Operator};

/// The distance where no small change of the compared values helps.
const FAR: f64 = 1.0;

/// The distance of each logical row from truth, given the node values.
pub fn distances(model: &Model, values: &[f64]) -> Vec<f64> {
    let roots = (model.logical_constraints.iter()).map(|row| row.expression.index());
    if roots.clone().all(|root| values[root].abs() > 0.0) {
        return Vec::new();
    }
    let mut distances = Vec::with_capacity(values.len());
    for id in model.dag.ids() {
        let value = values[id.index()];
        let flip = match model.dag.node(id) {
            Node::Apply(operator, operands) => flip(operator, operands, values, &distances),
            _ => [FAR; 2],
        };
        distances.push(match value {
            0.0 => [0.0, flip[1].min(FAR)],
            _ if value.is_nan() => [f64::INFINITY; 2],
            _ => [flip[0].min(FAR), 0.0],
        });
    }
    roots.map(|root| distances[root][1]).collect()
}

/// The distances to falsehood and to truth. Only the one that changes the value is used.
fn flip(operator: Operator, operands: &[NodeId], values: &[f64], known: &[[f64; 2]]) -> [f64; 2] {
    let value = |position: usize| values[operands[position].index()];
    let of = |position: usize| known[operands[position].index()];
    let each = |truth: usize| operands.iter().map(move |id| known[id.index()][truth]);
    let all = |truth| each(truth).fold(0.0, f64::max);
    let any = |truth| each(truth).fold(FAR, f64::min);
    match operator {
        Operator::LessEqual | Operator::Equal | Operator::GreaterEqual => {
            [FAR, (value(0) - value(1)).abs()]
        }
        Operator::Less | Operator::NotEqual | Operator::Greater => {
            [(value(0) - value(1)).abs(), FAR]
        }
        Operator::Not => [of(0)[1], of(0)[0]],
        Operator::And => [any(0), all(1)],
        Operator::Or => [all(0), any(1)],
        Operator::If => of(if value(0) != 0.0 { 1 } else { 2 }),
        Operator::Iff => [FAR, all(0).min(all(1))],
        _ => [FAR; 2],
    }
}
