//! Gives decoded nodes common ancestors again, so that a resumed tree fits where the saved one did.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::node::{Ancestor, Node, Step};

/// A node adds at most this many ancestors, and keeps the rest of its decisions to itself. That
/// bounds the waste where nodes have nothing in common.
const MAX_NEW_ANCESTORS: usize = 3;

/// The ancestors made so far, by a hash of their parent and step.
#[derive(Default)]
pub struct Prefixes(FxHashMap<u64, Arc<Ancestor>>);

impl Prefixes {
    /// The same decisions and branched variables in the same order, on a shared path.
    pub fn share(&mut self, node: &Node) -> Node {
        if node.parent().is_some() {
            return node.clone();
        }
        let (decisions, branched) = (node.step.decisions(), node.step.branched());
        let (mut parent, mut length, mut added) = (None, 0, 0);
        while length + 1 < decisions.len() {
            let step = Step::new(
                &decisions[length..=length],
                branched.get(length..=length).unwrap_or_default(),
            );
            let (key, bounds) = decisions[length];
            let address = parent.as_ref().map(Arc::as_ptr);
            let hash = FxBuildHasher.hash_one((
                address,
                key,
                bounds.lower.to_bits(),
                bounds.upper.to_bits(),
                step.branched(),
            ));
            let is_same = |known: &&Arc<Ancestor>| {
                known.step == step && known.parent.as_ref().map(Arc::as_ptr) == address
            };
            parent = Some(match self.0.get(&hash).filter(is_same) {
                Some(known) => known.clone(),
                None if added == MAX_NEW_ANCESTORS => break,
                None => {
                    added += 1;
                    let ancestor = Ancestor::new(parent, step);
                    self.0.insert(hash, ancestor.clone());
                    ancestor
                }
            });
            length += 1;
        }
        let rest = Step::new(
            &decisions[length..],
            branched.get(length..).unwrap_or_default(),
        );
        Node::new(parent, rest, 0)
    }
}
