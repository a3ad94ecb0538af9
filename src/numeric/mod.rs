//! Directed rounding, intervals, sparse storage, disjoint sets, the work meter and the deadline.

mod deadline;
mod interval;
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
