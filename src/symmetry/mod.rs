//! Finds the symmetries of a model, describes them, and breaks them.
//!
//! [`detect`] centres and normalises the model (`formulation`), and searches a coloured graph for
//! signed permutations, each verified exactly (`search`). `structure` recognises interchangeable
//! blocks, rotations and named groups. `interchange` finds blocks also where other variables move
//! with them. A [`Plan`] holds the symmetry-breaking constraints (SBCs)
//! and the [`Reduction`] for the tree.
//!
//! Work is metered in units of about one edge of the graph visited.

mod chain;
mod colour;
mod formulation;
mod group;
mod hints;
mod interchange;
mod permutation;
mod plan;
mod reduction;
mod rotation;
mod search;
mod structure;
#[cfg(test)]
pub(crate) mod tests;

pub use chain::Chain;
pub use formulation::{Domain, Formulation, Kind};
pub use group::{Group, detect, detect_thoroughly, short_order};
pub use hints::{Hint, Site, near_symmetries};
pub use interchange::{Class, Interchange, Motion};
pub use permutation::{Literal, Permutation};
pub use plan::{MixedCut, Plan, Sbc};
pub use reduction::{Reduction, Scratch};
pub use rotation::Rotation;
pub use structure::{FactorStructure, Structure};
