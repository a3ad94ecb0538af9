//! Numbers that can be trusted: directed rounding, intervals and the deadline.

mod deadline;
mod interval;
pub mod round;

pub use deadline::Deadline;
pub use interval::Interval;
