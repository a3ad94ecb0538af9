//! The command line: subcommands through clap, and the calling convention of AMPL solvers.

mod check;
mod commands;
mod compare;
mod context;
mod error;
mod packing;
mod solve;
mod symmetry;

use std::process::ExitCode;
use std::sync::LazyLock;

use self::context::{deadline, gather_options, load_model};
use self::error::Error;

/// The exit code of a command that ran well and found a fault in what it was given to judge.
const NEGATIVE_FINDING: u8 = 2;

/// Runs the program with the arguments of this process.
pub fn main() -> ExitCode {
    LazyLock::force(&context::START);
    let filter = env_logger::Env::default().default_filter_or("warn");
    env_logger::Builder::from_env(filter).init();
    commands::run(std::env::args_os().collect()).unwrap_or_else(|error| {
        error.print();
        ExitCode::FAILURE
    })
}
