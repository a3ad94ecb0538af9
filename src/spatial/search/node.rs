//! A box of the general engine, in memory and in a checkpoint.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::numeric::Interval;
use crate::spatial::branch::Child;
use crate::spatial::relax::WarmStart;

/// A processed node, shared by its children.
#[derive(Debug)]
pub struct Parent {
    /// The keys of all columns.
    pub keys: Arc<[u64]>,
    /// The columns whose bounds differ from the root's.
    pub bounds: Vec<(u32, Interval)>,
    pub branched: Vec<u32>,
    pub warm: WarmStart,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Saved", from = "Saved")]
pub enum Node {
    Live(Arc<Parent>, Child),
    Saved(Saved),
}

/// The stored form of a node. It is part of the checkpoint format.
///
/// A key that the reader does not know is skipped. That only enlarges the box, so a saved tree
/// stays valid under any other reformulation of the same model.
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
                let inherited = parent
                    .bounds
                    .iter()
                    .map(|&(column, bounds)| (column as usize, bounds));
                let bounds = inherited
                    .chain(child.limits)
                    .map(|(column, bounds)| (parent.keys[column], bounds));
                Self {
                    bounds: bounds.collect(),
                    branched: parent.branched.clone(),
                }
            }
        }
    }
}
