//! A box of the general engine, in memory and in a checkpoint.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::numeric::Interval;
use crate::spatial::branching::Child;
use crate::spatial::problem::Problem;
use crate::spatial::relaxation::WarmStart;

/// How the columns of one tree go into saved nodes, and come back.
#[derive(Debug)]
pub struct Catalogue {
    keys: Vec<u64>,
    columns_by_key: FxHashMap<u64, usize>,
    /// Whether the column is a function of others, and bounded whatever they do.
    is_derived: Vec<bool>,
}

impl Catalogue {
    pub fn new(problem: &Problem, root: &[Interval]) -> Self {
        let keys: Vec<u64> = problem.columns.iter().map(|column| column.key).collect();
        let mut is_derived = vec![false; keys.len()];
        for definition in &problem.definitions {
            is_derived[definition.result] = root[definition.result].is_bounded();
        }
        for &(column, _) in problem.origins.iter().flat_map(|origin| &origin.terms) {
            is_derived[column] = false;
        }
        Self {
            columns_by_key: keys.iter().copied().zip(0..).collect(),
            keys,
            is_derived,
        }
    }

    /// The saved bounds of the columns that this tree has.
    pub fn limits(&self, saved: &Saved) -> impl Iterator<Item = (usize, Interval)> {
        let bounds = saved.bounds.iter();
        bounds.filter_map(|(key, bounds)| Some((*self.columns_by_key.get(key)?, *bounds)))
    }
}

/// A processed node, shared by its children.
#[derive(Debug)]
pub struct Parent {
    pub catalogue: Arc<Catalogue>,
    /// The columns whose bounds differ from the root's.
    pub bounds: Vec<(u32, Interval)>,
    /// The derived columns that were split on the way here, in ascending order.
    pub split: Vec<usize>,
    pub branched: Vec<u32>,
    pub warm: WarmStart,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Saved", from = "Saved")]
pub enum Node {
    Live(Arc<Parent>, Child),
    Saved(Saved),
}

impl Node {
    /// The derived columns that were split on the way to this node.
    pub fn split_columns(&self, catalogue: &Catalogue) -> Vec<usize> {
        let is_derived = |&column: &usize| catalogue.is_derived[column];
        let mut split: Vec<usize> = match self {
            Self::Live(parent, child) => {
                let own = child.limits.iter().map(|limit| limit.0).filter(is_derived);
                own.chain(parent.split.iter().copied()).collect()
            }
            Self::Saved(saved) => {
                let columns = catalogue.limits(saved).map(|limit| limit.0);
                columns.filter(is_derived).collect()
            }
        };
        split.sort_unstable();
        split.dedup();
        split
    }
}

/// The stored form of a node. It is part of the checkpoint format.
///
/// Leaving out a column only enlarges the box, and so keeps every feasible point. The writer leaves
/// out derived columns that were never split: they are most of a node, and propagation bounds them
/// again. The reader skips keys that it does not know, so a saved tree stays valid under any other
/// reformulation of the same model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Saved {
    /// Column keys, with bounds to intersect.
    pub bounds: Vec<(u64, Interval)>,
    /// The user's variables in the order in which they were first branched on.
    pub branched: Vec<u32>,
}

impl From<Saved> for Node {
    fn from(saved: Saved) -> Self {
        Self::Saved(saved)
    }
}

impl From<Node> for Saved {
    fn from(node: Node) -> Self {
        match node {
            Node::Saved(saved) => saved,
            Node::Live(parent, child) => {
                let Catalogue {
                    keys, is_derived, ..
                } = &*parent.catalogue;
                let is_split = |column| parent.split.binary_search(&column).is_ok();
                let inherited = (parent.bounds.iter())
                    .map(|&(column, bounds)| (column as usize, bounds))
                    .filter(|&(column, _)| !is_derived[column] || is_split(column));
                let bounds = inherited
                    .chain(child.limits)
                    .map(|(column, bounds)| (keys[column], bounds));
                Self {
                    bounds: bounds.collect(),
                    branched: parent.branched.clone(),
                }
            }
        }
    }
}
