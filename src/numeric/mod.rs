//! Directed rounding, intervals, sparse matrices and the deadline.

mod deadline;
mod interval;
pub mod round;
#[cfg(test)]
pub mod sample;
pub mod sparse;
#[cfg(test)]
mod tests;

pub use deadline::Deadline;
pub use interval::Interval;
