//! The general engine's tree: what a node is, and what one thread does with it.

mod bounding;
mod cache;
mod engine;
mod lp;
mod neighbours;
mod node;
mod path;
mod prefixes;
mod root;
mod scouts;
mod snapshot;
#[cfg(test)]
mod tests;
mod worker;

use std::sync::atomic::Ordering::Relaxed;

pub use self::engine::{Tree, saved_scaling};
pub use self::node::Node;
use self::root::Root;
pub use self::worker::Worker;
use super::context::Context;
use super::finding::Finding;
use super::focus::{Counters, End};
use super::halt::Halt;
use crate::tree::{self, Frontier, Settings, lock};

/// Solves the root, and then the tree below it.
pub fn run(context: &Context, symmetry_fingerprint: u64) -> Result<(Finding, Counters), Halt> {
    run_with(context, symmetry_fingerprint, |tree, bound| {
        let settings = Settings {
            threads: context.threads,
            phase: context.phase,
            ..Settings::default()
        };
        let frontier = Frontier::root(Node::root(), bound);
        tree::run(tree, context.search, frontier, settings).unresolved
    })
}

/// Solves the root, and gives its bound to `explore`, which returns why a node was given up.
pub fn run_with<'a>(
    context: &'a Context<'a>,
    symmetry_fingerprint: u64,
    explore: impl FnOnce(&Tree<'a>, f64) -> Option<String>,
) -> Result<(Finding, Counters), Halt> {
    let search = context.search;
    let mut root = Root::new(context)?;
    let end = scouts::beside(context, || root.solve()).err();
    root.publish_bound(end);
    let (mut counters, bound) = (root.counters(), root.bounder.focus.bound);
    let (is_unbounded, unresolved) = if end.is_none() && !search.should_stop() {
        let tree = Tree::new(root, symmetry_fingerprint);
        search.begin("searching the tree");
        let unresolved = explore(&tree, bound);
        counters.add(&lock(&tree.counters));
        (tree.is_unbounded.load(Relaxed), unresolved)
    } else {
        search.add_nodes(1);
        (matches!(end, Some(End::Unbounded)), None)
    };
    let finding = match unresolved {
        _ if is_unbounded => Finding::Unbounded,
        Some(reason) => Finding::Unresolved(reason),
        None => Finding::Recorded,
    };
    Ok((finding, counters))
}
