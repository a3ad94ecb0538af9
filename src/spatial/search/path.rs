//! Moves a thread's box and LP from one node to the next, through their common ancestor.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::node::{Ancestor, Node, Step};
use super::snapshot::Snapshot;
use crate::spatial::focus::{End, Focus};
use crate::spatial::problem::Problem;
use crate::tree::lock;

/// An ancestor whose propagated box is on the trail.
struct Level {
    ancestor: Arc<Ancestor>,
    mark: usize,
    /// The length of [`Focus::branched`] there.
    branched: usize,
}

/// How the LP gets to the node.
pub enum Start {
    /// It is at the parent already.
    Hot,
    Warm(Arc<Snapshot>),
    Cold,
}

pub struct Path {
    columns_by_key: FxHashMap<u64, usize>,
    /// From the root down.
    levels: Vec<Level>,
    /// Whether the LP is that of the last level.
    is_hot: bool,
}

impl Path {
    /// For a focus that is at the root, with an empty trail.
    pub fn new(problem: &Problem) -> Self {
        let keys = problem.columns.iter().map(|column| column.key);
        Self {
            columns_by_key: keys.zip(0..).collect(),
            levels: Vec::new(),
            is_hot: false,
        }
    }

    /// Notes that the focus has been split, as `ancestor`.
    pub fn descend(&mut self, ancestor: Arc<Ancestor>, focus: &Focus) {
        self.levels.push(Level {
            ancestor,
            mark: focus.domain.mark(),
            branched: focus.branched.len(),
        });
        self.is_hot = true;
    }

    /// Gives the focus the node's box, yet to be propagated. Every bound on the way was proven for
    /// an ancestor of the node, so the box holds all points that the node must keep.
    pub fn move_to(&mut self, node: &Node, focus: &mut Focus) -> Result<Start, End> {
        let (was_hot, level_count) = (std::mem::take(&mut self.is_hot), self.levels.len());
        let missing = self.ascend(node, focus);
        let snapshot = node
            .parent()
            .and_then(|parent| lock(&parent.snapshot).clone());
        let is_hot = was_hot && missing.is_empty() && self.levels.len() == level_count;
        match (&snapshot, missing.first()) {
            (Some(snapshot), Some(&parent)) => {
                for &(column, bounds) in &snapshot.bounds {
                    focus.domain.restore(column, bounds);
                }
                focus.branched.clear();
                focus.branched.extend(&snapshot.branched);
                self.descend(parent.clone(), focus);
            }
            _ => {
                for ancestor in missing.iter().rev() {
                    self.take(&ancestor.step, focus)?;
                }
            }
        }
        self.is_hot = false;
        self.take(&node.step, focus)?;
        Ok(match snapshot {
            _ if is_hot => Start::Hot,
            Some(snapshot) => Start::Warm(snapshot),
            None => Start::Cold,
        })
    }

    /// Undoes the trail to the last level that is an ancestor of the node, or to the root. Returns
    /// the node's ancestors below that, the nearest first.
    fn ascend<'n>(&mut self, node: &'n Node, focus: &mut Focus) -> Vec<&'n Arc<Ancestor>> {
        let mut missing = Vec::new();
        let mut is_found = false;
        for ancestor in node.ancestors() {
            let is_passed = |level: &mut Level| {
                level.ancestor.depth >= ancestor.depth && !Arc::ptr_eq(&level.ancestor, ancestor)
            };
            while self.levels.pop_if(is_passed).is_some() {}
            is_found = self
                .levels
                .last()
                .is_some_and(|level| Arc::ptr_eq(&level.ancestor, ancestor));
            if is_found {
                break;
            }
            missing.push(ancestor);
        }
        if !is_found {
            self.levels.clear();
        }
        let last = self.levels.last();
        focus.domain.undo(last.map_or(0, |level| level.mark));
        focus
            .branched
            .truncate(last.map_or(0, |level| level.branched));
        missing
    }

    fn take(&self, step: &Step, focus: &mut Focus) -> Result<(), End> {
        focus.branched.extend(step.branched());
        for (key, bounds) in step.decisions() {
            if let Some(&column) = self.columns_by_key.get(&key) {
                let outcome = focus.domain.decide(column, bounds);
                focus.or_closed(outcome)?;
            }
        }
        Ok(())
    }
}
