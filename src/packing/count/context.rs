//! What the count search is given.

use crate::options::{Options, SymmetryMode};
use crate::packing::{Goal, Instance, Layout, Problem};
use crate::tree::Search;

/// The best layout as the proof sees it, and what scores mean for the user's model.
pub trait Incumbent: Sync {
    /// The score whose refutation closes the gap, if there is an incumbent. It never falls. Every
    /// thread asks at every node.
    fn target(&self) -> Option<f64>;

    /// The bound on the objective, in the minimisation sense, once no layout reaches `score`.
    fn bound(&self, score: f64) -> f64;

    /// Takes centres that may overlap as the start of a local solve. True if the incumbent improved.
    fn offer(&self, candidate: &Layout) -> bool;
}

/// The names of a proof's trees in checkpoints and between ranks.
#[derive(Clone, Copy, Debug)]
pub struct Phases {
    pub real: &'static str,
    pub easier: &'static str,
}

impl Phases {
    /// One for each problem that a model can hold. Part of the checkpoint format.
    pub const ALL: [Self; 2] = [
        Self {
            real: "count",
            easier: "count-easier",
        },
        Self {
            real: "count-second",
            easier: "count-second-easier",
        },
    ];

    /// Whether a saved tree of this proof waits to be continued.
    pub fn is_resuming(self, search: &Search) -> bool {
        search.is_resuming(self.real) || search.is_resuming(self.easier)
    }

    /// On a follower: promises that a [`super::FollowerProver`] will join this proof's trees.
    pub fn serve(self, search: &Search) {
        search.serve(&[self.real, self.easier]);
    }

    /// The name under which this proof has the search remember `topic`.
    pub fn memo(self, topic: &str) -> String {
        format!("{}-{topic}", self.real)
    }
}

/// What every tree of a proof needs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub(super) problem: &'a Problem,
    pub(super) incumbent: &'a dyn Incumbent,
    pub(super) search: &'a Search<'a>,
    pub(super) phases: Phases,
    pub(super) threads: usize,
    pub(super) uses_symmetry: bool,
}

impl<'a> Context<'a> {
    pub fn new(
        problem: &'a Problem,
        incumbent: &'a dyn Incumbent,
        search: &'a Search<'a>,
        phases: Phases,
        options: &Options,
    ) -> Self {
        Self {
            problem,
            incumbent,
            search,
            phases,
            threads: options.thread_count(),
            uses_symmetry: options.symmetry != SymmetryMode::Off,
        }
    }

    /// The size at which a layout with this score must fit.
    pub(super) fn size_for(&self, score: f64) -> f64 {
        match self.problem.goal {
            Goal::LargestSize => score,
            Goal::MostWeight | Goal::Feasibility => 0.0,
        }
    }

    pub(super) fn instance_for(&self, score: f64) -> Instance<'a> {
        self.problem.at(self.size_for(score))
    }
}
