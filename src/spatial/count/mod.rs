//! Count branching, which removes every relabelling of interchangeable blocks.
//!
//! The top of the tree consists of regions: boxes over the user's variables. docs/internals/
//! count-branching.md gives the argument.

mod bounder;
mod crowd;
mod effort;
mod energy;
mod engine;
mod frame;
mod parts;
mod pattern;
mod payoff;
mod pins;
mod propagate;
mod region;
mod score;
mod simplex;
mod split;
mod tangents;
mod targets;
#[cfg(test)]
mod tests;

pub use frame::propagated_root;
pub use parts::PLUGINS;

use self::engine::{CountTree, Node};
use self::frame::{Choices, Frame};
use self::parts::Part;
use super::blocks::Blocks;
use super::context::Context;
use super::finding::Finding;
use super::focus::Counters;
use super::halt::Halt;
use super::plugin::Environment;
use super::search;
use crate::scaling::Scaling;
use crate::tree::{self, Frontier, Level, Order, Search, Settings};

/// With fewer blocks, one sorting row does as well.
const MIN_BLOCKS: usize = 3;

/// All that a saved tree relies on.
type State = (Choices, Option<Scaling>);

pub fn is_enabled(environment: &Environment) -> bool {
    Part::Branching.account(environment).is_some()
}

/// Whether count branching beats sorting rows. Where each region needs the lifted problem's LP,
/// that costs what the counts save.
pub fn pays(blocks: &Blocks, environment: &Environment) -> bool {
    let interchange = &blocks.interchange;
    let is_bounded = || {
        Frame::new(
            blocks,
            f64::INFINITY,
            None,
            &environment.without_statistics(),
        )
        .is_self_contained
    };
    // Points that can move or turn may be bounded only once there is a cutoff.
    blocks.is_compact()
        && interchange.classes[0].blocks.len() >= MIN_BLOCKS
        && (interchange.motion.is_some() || is_bounded())
}

/// The units of the saved tree of this phase, unless they are the user's.
pub fn saved_scaling(search: &Search, phase: &str) -> Option<Scaling> {
    search.resumed_state::<State>(phase)?.1
}

/// Solves the root, and then the tree below it.
pub fn run(context: &Context, blocks: &Blocks) -> Result<(Finding, Counters), Halt> {
    let search = context.search;
    search::run_with(context, 0, |tree, bound| {
        let saved = context
            .phase
            .and_then(|phase| search.resumed_state::<State>(phase));
        let cutoff = context.cutoff();
        let frame = &Frame::new(
            blocks,
            cutoff.limit,
            saved.map(|state| state.0),
            context.environment,
        );
        search.note(Level::Summary, format_args!("Symmetry breaking: {frame}"));
        let Some(root) = frame.root_region() else {
            search.raise_bound(cutoff.floor);
            return None;
        };
        let state = tree::encode_state(&(&frame.choices, search.scaling()));
        let settings = Settings {
            // Without good layouts, depth first would creep from one poor point to the next.
            order: if frame.is_self_contained && context.options.heuristics {
                Order::DepthFirst
            } else {
                Order::BestBound
            },
            threads: context.threads,
            phase: context.phase,
            ..Settings::default()
        };
        let engine = CountTree {
            context,
            frame,
            tree,
            state,
        };
        tree::run(
            &engine,
            search,
            Frontier::root(Node::Region(root), bound),
            settings,
        )
        .unresolved
    })
}
