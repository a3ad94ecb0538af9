//! From any arrangement to the nearest jammed layout: descent, container adjustment and polish.

mod adjust;
mod contacts;
mod envelope;
mod polish;
mod relax;

pub use contacts::EXACT_FIT;
pub use relax::{RadiusPenalty, Relaxer, Termination};
