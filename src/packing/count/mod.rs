//! The count search: proofs that no packing reaches a score.
//!
//! Interchangeable centres are never told apart. A node says only how many lie in which region,
//! which removes all `N!` relabellings. `docs/internals/count-search.md` gives the method and its proof.

mod attempt;
mod bounds;
mod capacity;
mod context;
mod domain;
mod engine;
mod explore;
mod follower;
mod grid;
mod linear;
mod node;
mod orbit;
mod plan;
mod proof;
mod propagate;
mod prover;
mod region;
mod rows;
mod selections;
mod shave;
mod space;
mod symmetry;
mod targets;
#[cfg(test)]
mod tests;

pub use bounds::root_bound;
pub use context::{Context, Incumbent, Phases};
pub use follower::FollowerProver;
pub use prover::Prover;

use super::{Goal, Problem};

/// Where a proof stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// The incumbent's target is refuted, or without one every score.
    Closed,
    /// The work is spent, or the search should stop.
    Open,
    /// The target is too near to a packing to be decided, or the items are too many.
    GaveUp,
}

/// A rough decimal logarithm of the microseconds that the refutation of `score` takes. Infinite if the
/// items are too many for a tree.
pub fn estimate(problem: &Problem, score: f64) -> f64 {
    let mut items = problem.item_count() as f64;
    if problem.goal == Goal::MostWeight {
        let weights = problem
            .classes
            .iter()
            .map(|class| class.count as f64 * class.weight);
        items *= (score / weights.sum::<f64>()).clamp(0.0, 1.0);
    }
    if items > node::MAX_SLOTS as f64 {
        return f64::INFINITY;
    }
    // Fitted to proofs in squares, cubes, discs and balls. Tiles suit a box best.
    let per_item = 0.03 + 0.2 * (problem.dimension as f64 - 1.0);
    let shape = if problem.walls.is_empty() && problem.classes.len() == 1 {
        1.0
    } else {
        1.6
    };
    1.0 + items * per_item * shape
}
