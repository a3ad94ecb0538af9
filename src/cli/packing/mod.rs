//! The commands for packings: `model`, `pack` and `plot`.

mod answer;
mod family;
mod model;
mod pack;
mod plot;

pub use model::{ModelArgs, run_model};
pub use pack::{PackArgs, run_pack};
pub use plot::{PlotArgs, run_plot};

use std::path::Path;

use super::Error;

fn refuse_overwriting(output: &Path, input: &Path) -> Result<(), Error> {
    match (output.canonicalize(), input.canonicalize()) {
        (Ok(a), Ok(b)) if a == b => Err(Error::new(format!(
            "{}: the output would overwrite the input",
            output.display()
        ))),
        _ => Ok(()),
    }
}
