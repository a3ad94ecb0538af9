//! Count branching, which removes every relabelling of interchangeable blocks.
//!
//! The top of the tree consists of regions: boxes over the user's variables. docs/internals/
//! count-branching.md gives the argument.

mod bounder;
mod crowd;
mod energy;
mod engine;
mod frame;
mod pattern;
mod pins;
mod propagate;
mod region;
mod score;
mod simplex;
mod split;
mod tangents;

use self::engine::{CountTree, Node};
use self::frame::{Choices, Frame};
use super::blocks::Blocks;
use super::context::Context;
use super::finding::Finding;
use super::focus::Counters;
use super::halt::Halt;
use super::search;
use crate::options::Options;
use crate::scaling::Scaling;
use crate::tree::{self, Frontier, Level, Order, Search, Settings};

/// All that a saved tree relies on.
type State = (Choices, Option<Scaling>);

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name)
        .ok()
        .and_then(|text| text.parse().ok())
        .unwrap_or(default)
}

pub fn is_enabled(_: &Options) -> bool {
    true
}

pub fn pays(blocks: &Blocks) -> bool {
    blocks.system.is_complete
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
        let frame = &Frame::new(blocks, cutoff.limit, saved.map(|state| state.0));
        search.note(Level::Summary, format_args!("Symmetry breaking: {frame}"));
        let Some(root) = frame.root_region() else {
            search.raise_bound(cutoff.floor);
            return None;
        };
        let state = tree::encode_state(&(&frame.choices, search.scaling()));
        let settings = Settings {
            order: if frame.is_self_contained {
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
