//! The commands for packings: `model` and `pack`.

mod answer;
mod family;
mod model;
mod pack;

pub use model::{ModelArgs, run_model};
pub use pack::{PackArgs, run_pack};
