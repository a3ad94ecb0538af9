//! The general engine's tree: what a node is, and what one thread does with it.

mod bounding;
mod debug_solution;
mod engine;
mod integer_cuts;
mod neighbours;
mod node;
mod obbt;
mod points;
mod reach;
mod root;
mod statistics;
#[cfg(test)]
mod tests;
mod tighten;
mod worker;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use debug_solution::DebugSolution;

use self::engine::Tree;
use self::worker::Worker;
use super::context::Context;
use super::halt::Halt;
use super::problem::Supports;
use super::separators::Cut;
use crate::tree::{self, Frontier, Level, Settings};

/// Why the work on a node ended before it was split.
#[derive(Clone, Copy, Debug)]
enum End {
    /// No point that is left in the node is better than this.
    Closed(f64),
    GivenUp(&'static str),
    Stopped,
}

/// What the threads share beyond the [`Context`].
struct Shared<'a> {
    context: &'a Context<'a>,
    known: Option<DebugSolution>,
    /// Present if symmetry is reduced in the tree.
    supports: Option<Supports<'a>>,
    is_unbounded: AtomicBool,
}

pub enum Finding {
    /// The [`tree::Search`] says it all.
    Recorded,
    Unbounded,
    Unresolved(String),
}

pub fn run(
    context: &Context,
    implied: Vec<Cut>,
    known: Option<DebugSolution>,
    symmetry_fingerprint: u64,
) -> Result<Finding, Halt> {
    let supports = context.reduction.map(|_| Supports::new(context.problem));
    let shared = Shared {
        context,
        known,
        supports,
        is_unbounded: AtomicBool::new(false),
    };
    let search = context.search;
    let mut worker = Worker::new(&shared)?;
    let end = worker.solve_root(implied).err();
    search.raise_bound(worker.settled_bound(end));
    let mut statistics = worker.final_statistics();
    let unresolved = if end.is_none() && !search.should_stop() {
        let bound = worker.bound;
        let tree = Tree::new(worker, symmetry_fingerprint);
        let settings = Settings {
            threads: context.options.thread_count(),
            phase: Some(context.phase),
            ..Settings::default()
        };
        let outcome = tree::run(
            &tree,
            search,
            Frontier::root(tree.root_node(), bound),
            settings,
        );
        statistics.add(&tree.statistics());
        outcome.unresolved
    } else {
        search.add_nodes(1);
        None
    };
    search.note(Level::Detail, statistics);
    Ok(match unresolved {
        _ if shared.is_unbounded.load(Relaxed) => Finding::Unbounded,
        Some(reason) => Finding::Unresolved(reason),
        None => Finding::Recorded,
    })
}
