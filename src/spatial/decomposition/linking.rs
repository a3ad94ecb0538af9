//! The few integers that alone hold a model's parts together.

use super::split::{Group, Split};
use crate::model::{Model, Node};
use crate::numeric::Interval;

/// Each assignment of the linking variables may cost a solve of all parts.
const MAX_ASSIGNMENTS: f64 = 256.0;
/// It pays only if there are this many parts, and the largest is at most this share of them all.
const MIN_PARTS: usize = 4;
const MAX_SHARE: f64 = 0.34;

/// Integers after whose fixing the model falls into many hard parts. If the model `is_convex`, only
/// parts with integers count: the tree has no trouble with the others.
pub fn linking_variables(model: &Model, bounds: &[Interval], is_convex: bool) -> Vec<usize> {
    let separates = |fixed: &[usize]| {
        let split = Split::new(model, bounds, fixed);
        let parts: Vec<&Group> = split
            .hard
            .iter()
            .filter(|part| part.has_integers || !is_convex)
            .collect();
        let total: usize = parts.iter().map(|part| part.size).sum();
        parts.len() >= MIN_PARTS
            && parts
                .iter()
                .all(|part| part.size as f64 <= MAX_SHARE * total as f64)
    };
    let mut linking = most_used_integers(model, bounds);
    if linking.is_empty() || !separates(&linking) {
        return Vec::new();
    }
    for index in (0..linking.len()).rev() {
        let variable = linking.remove(index);
        if !separates(&linking) {
            linking.insert(index, variable);
        }
    }
    linking
}

/// As many as [`MAX_ASSIGNMENTS`] allows, of those that occur often enough to link parts.
fn most_used_integers(model: &Model, bounds: &[Interval]) -> Vec<usize> {
    let (mut uses, mut paths) = (vec![0u64; bounds.len()], vec![0u64; model.dag.len()]);
    for id in model.dag.ids().rev() {
        let count = paths[id.index()].max(1);
        match model.dag.node(id) {
            Node::Apply(_, operands) => (operands.iter())
                .for_each(|id| paths[id.index()] = paths[id.index()].saturating_add(count)),
            Node::Variable(variable) => uses[variable] = count.min(u32::MAX.into()),
            Node::Constant(_) => {}
        }
    }
    (model.constraints.iter().flat_map(|row| &row.body.linear)).for_each(|term| uses[term.0] += 1);
    let is_candidate = |&variable: &usize| {
        model.variables[variable].is_integer && !bounds[variable].is_point() && uses[variable] >= 2
    };
    let mut integers: Vec<usize> = (0..bounds.len()).filter(is_candidate).collect();
    integers.sort_by_key(|&variable| std::cmp::Reverse(uses[variable]));
    let mut assignments = 1.0;
    let fits = |&variable: &usize| {
        assignments *= bounds[variable].width() + 1.0;
        assignments <= MAX_ASSIGNMENTS
    };
    integers.into_iter().take_while(fits).collect()
}
