//! Packings of spheres: recognition in a model, proofs by count search, and layout search.

mod count;
pub mod family;
mod layout;
mod problem;
mod recognise;
mod solve;
#[cfg(test)]
pub mod testing;

pub use layout::Specimen;
pub use problem::{
    Affine, Class, Domain, Goal, Instance, Layout, MAX_DIMENSION, Problem, Shape, Zone,
};
pub use recognise::recognise;
pub use solve::{Direct, solve};
