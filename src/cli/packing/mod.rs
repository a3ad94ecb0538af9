//! The commands for packings: `model`, `pack` and `plot`.

mod answer;
mod family;
mod model;
mod pack;
mod plot;

pub use model::{ModelArgs, run_model};
pub use pack::{PackArgs, run_pack};
pub use plot::{PlotArgs, run_plot};
