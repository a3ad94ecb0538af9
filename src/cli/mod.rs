//! The command line: subcommands through clap, and the calling convention of AMPL solvers.

mod context;
mod error;
mod packing;
mod symmetry;

use context::{deadline, gather_options, load_model};
use error::Error;
