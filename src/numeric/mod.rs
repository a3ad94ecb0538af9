//! Directed rounding, intervals, sparse storage, disjoint sets, L-BFGS, and limits on work, time and memory.

mod deadline;
mod interval;
pub mod lbfgs;
pub mod memory;
mod meter;
pub mod round;
#[cfg(test)]
pub mod sample;
mod sets;
pub mod sparse;
#[cfg(test)]
mod tests;

pub use deadline::Deadline;
pub use interval::Interval;
pub use meter::Meter;
pub use sets::{DisjointSets, classes_by};
