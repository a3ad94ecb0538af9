//! report

pub mod plot;
pub mod symmetry;
