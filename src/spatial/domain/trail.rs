//! The record of how a box has shrunk.

use crate::numeric::Interval;
use crate::spatial::plugin::Id;

/// Why a bound holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    /// A branching, a probe or a dive chose it.
    Decision,
    /// An ancestor of the node had proven it.
    Inherited,
    /// The network's propagator of this number derived it from the bounds before it on the trail.
    Propagator(u32),
    /// A plug-in derived it from the node as a whole: its LP, or its place in the tree.
    Plugin(&'static Id),
}

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub column: usize,
    pub before: Interval,
    pub reason: Reason,
}
