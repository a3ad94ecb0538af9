//! cli

mod packing;
mod symmetry;
