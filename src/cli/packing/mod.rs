//! The commands for packings: `model`, `pack` and `plot`.

mod family;
mod model;
mod plot;

pub use model::{ModelArgs, run_model};
pub use plot::{PlotArgs, run_plot};

use std::path::Path;

use super::Error;
use crate::nl;

fn write_text(path: &Path, text: &str) -> Result<(), Error> {
    Ok(nl::write_atomically(path, |out| out.write_all(text.as_bytes()))?)
}
