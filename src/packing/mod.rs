//! Packings of spheres: recognition in a model, proofs by count search, and layout search.

mod count;
pub mod family;
mod layout;
mod problem;
mod recognise;

pub use problem::{
    Affine, Class, Domain, Goal, Instance, Layout, MAX_DIMENSION, Problem, Shape, Zone,
};
