//! A node as its parent and one step, in memory and in a checkpoint.

use std::sync::atomic::{AtomicU32, Ordering::AcqRel};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smallvec::{SmallVec, smallvec};

use super::snapshot::Snapshot;
use crate::numeric::Interval;
use crate::tree::lock;

/// A column's key, with bounds to intersect.
pub type Decision = (u64, Interval);

const NO_VARIABLE: u32 = u32::MAX;

/// What a node adds to its parent: decisions, and the user's variables that are first branched on
/// there. Nearly all steps move one bound, and those take no allocation.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Bound {
        key: u64,
        value: f64,
        is_upper: bool,
        variable: u32,
    },
    General(Box<Saved>),
}

impl Step {
    pub fn new(decisions: &[Decision], branched: &[u32]) -> Self {
        match (decisions, branched) {
            (&[(key, bounds)], [] | [_])
                if bounds.lower == f64::NEG_INFINITY || bounds.upper == f64::INFINITY =>
            {
                let is_upper = bounds.lower == f64::NEG_INFINITY;
                Self::Bound {
                    key,
                    value: if is_upper { bounds.upper } else { bounds.lower },
                    is_upper,
                    variable: branched.first().copied().unwrap_or(NO_VARIABLE),
                }
            }
            _ => Self::General(Box::new(Saved {
                bounds: decisions.to_vec(),
                branched: branched.to_vec(),
            })),
        }
    }

    pub fn decisions(&self) -> SmallVec<[Decision; 1]> {
        match *self {
            Self::Bound {
                key,
                value,
                is_upper: true,
                ..
            } => smallvec![(key, Interval::at_most(value))],
            Self::Bound { key, value, .. } => smallvec![(key, Interval::at_least(value))],
            Self::General(ref saved) => SmallVec::from_slice(&saved.bounds),
        }
    }

    pub fn branched(&self) -> &[u32] {
        match self {
            Self::Bound {
                variable: NO_VARIABLE,
                ..
            } => &[],
            Self::Bound { variable, .. } => std::slice::from_ref(variable),
            Self::General(saved) => &saved.branched,
        }
    }
}

/// A node that has been split. It lives as long as it has an open descendant.
pub struct Ancestor {
    pub parent: Option<Arc<Ancestor>>,
    pub step: Step,
    /// The number of ancestors above it.
    pub depth: u32,
    /// Its children that are still open. The snapshot goes with the last.
    open_children: AtomicU32,
    pub snapshot: Mutex<Option<Arc<Snapshot>>>,
}

impl Ancestor {
    pub fn new(parent: Option<Arc<Self>>, step: Step) -> Arc<Self> {
        Arc::new(Self {
            depth: parent.as_ref().map_or(0, |parent| parent.depth + 1),
            parent,
            step,
            open_children: AtomicU32::new(0),
            snapshot: Mutex::new(None),
        })
    }
}

impl Drop for Ancestor {
    /// A loop, since recursion down a long path would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut ancestor) = next.and_then(Arc::into_inner) {
            next = ancestor.parent.take();
        }
    }
}

/// An open node. Its box is the root's, cut down by the decisions on its path.
pub struct Node {
    parent: Option<Arc<Ancestor>>,
    pub step: Step,
    /// Its place among its siblings.
    pub rank: u32,
}

impl Node {
    pub fn new(parent: Option<Arc<Ancestor>>, step: Step, rank: u32) -> Self {
        if let Some(parent) = &parent {
            parent.open_children.fetch_add(1, AcqRel);
        }
        Self { parent, step, rank }
    }

    pub fn root() -> Self {
        Self::with_decisions(&[])
    }

    /// A node right below the root's box.
    pub fn with_decisions(decisions: &[Decision]) -> Self {
        Self::new(None, Step::new(decisions, &[]), 0)
    }

    pub fn parent(&self) -> Option<&Arc<Ancestor>> {
        self.parent.as_ref()
    }

    /// From its parent up.
    pub fn ancestors(&self) -> impl Iterator<Item = &Arc<Ancestor>> {
        std::iter::successors(self.parent(), |ancestor| ancestor.parent.as_ref())
    }
}

impl Clone for Node {
    fn clone(&self) -> Self {
        Self::new(self.parent.clone(), self.step.clone(), self.rank)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if let Some(parent) = &self.parent
            && parent.open_children.fetch_sub(1, AcqRel) == 1
        {
            lock(&parent.snapshot).take();
        }
    }
}

/// The stored form of a node. It is part of the checkpoint format.
///
/// Leaving out a bound only enlarges the box, and so keeps every feasible point. The writer gives
/// the decisions alone, since propagation finds most other bounds again. The reader skips keys that
/// it does not know, so a saved tree stays valid under any other reformulation of the same model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    pub bounds: Vec<Decision>,
    /// The user's variables in the order in which they were first branched on.
    pub branched: Vec<u32>,
}

impl From<&Node> for Saved {
    /// From the root down, without the decisions that later ones imply.
    fn from(node: &Node) -> Self {
        let (mut saved, mut later) = (Self::default(), FxHashMap::default());
        for step in [&node.step]
            .into_iter()
            .chain(node.ancestors().map(|each| &each.step))
        {
            saved.branched.extend(step.branched().iter().rev());
            for (key, bounds) in step.decisions().into_iter().rev() {
                let known = later.entry(key).or_insert(Interval::ALL);
                if bounds.lower > known.lower || bounds.upper < known.upper {
                    *known =
                        Interval::new(known.lower.max(bounds.lower), known.upper.min(bounds.upper));
                    saved.bounds.push((key, bounds));
                }
            }
        }
        saved.bounds.reverse();
        saved.branched.reverse();
        saved
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Saved::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = Saved::deserialize(deserializer)?;
        Ok(Self::new(None, Step::General(Box::new(saved)), 0))
    }
}
