//! The command line: subcommands through clap, and the calling convention of AMPL solvers.

mod allocator;
mod check;
mod commands;
mod compare;
mod context;
mod error;
mod files;
mod packing;
mod plot;
mod signals;
mod solve;
mod symmetry;

use std::io::Write;
use std::process::ExitCode;
use std::sync::LazyLock;

pub use self::allocator::Allocator;
use self::context::{deadline, load_model};
use self::error::Error;
use self::files::Files;
use crate::report::{self, printable};

/// The exit code of a command that ran well and found a fault in what it was given to judge.
const NEGATIVE_FINDING: u8 = 2;

/// Runs the program with the arguments of this process.
pub fn main() -> ExitCode {
    LazyLock::force(&context::START);
    allocator::prepare();
    start_logger();
    signals::survive_file_size_limit();
    let result = commands::run(std::env::args_os().collect());
    let printed = report::check_printed().map_err(Error::from);
    match (
        result.inspect_err(Error::print),
        printed.inspect_err(Error::print),
    ) {
        (Ok(code), Ok(())) => code,
        _ => ExitCode::FAILURE,
    }
}

/// Warnings look like those of the search. `RUST_LOG` adds diagnostics.
fn start_logger() {
    let filter = env_logger::Env::default().default_filter_or("warn");
    env_logger::Builder::from_env(filter)
        .format(|out, record| {
            let text = printable(&record.args().to_string());
            match record.level() {
                log::Level::Warn => writeln!(out, "rustbb: warning: {text}"),
                level => writeln!(out, "[{level} {}] {text}", record.target()),
            }
        })
        .init();
}
