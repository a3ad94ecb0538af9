//! What all commands share: the model's path, the options, the clock and the MPI job.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::Error;
use super::signals::INTERRUPTED;
use crate::model::Model;
use crate::nl;
use crate::numeric::Deadline;
use crate::options::{Gathered, Options};
use crate::report;
use crate::tree::Launch;

/// Forced first thing in `main`.
pub static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Expires `timelim` after the process started, at a signal to stop, or when memory is full.
pub fn deadline(options: &Options) -> Deadline {
    let limit = Duration::try_from_secs_f64(options.time_limit).ok();
    Deadline::new(
        limit.and_then(|limit| START.checked_add(limit)),
        INTERRUPTED.clone(),
    )
    .with_memory_limit(options.memory_limit)
}

/// The name under which this program was called.
pub fn program_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    (path.file_stem()).map_or("rustbb".into(), |name| name.to_string_lossy().into_owned())
}

/// Joins the MPI job, if there is one. From then on only the first rank warns, starting with what
/// was skipped in the option files.
pub fn launch(gathered: &Gathered) -> Result<Launch, Error> {
    let launch = Launch::detect()?;
    if launch.is_follower() && log::max_level() == log::LevelFilter::Warn {
        log::set_max_level(log::LevelFilter::Error);
    }
    for warning in &gathered.warnings {
        log::warn!("{warning}");
    }
    Ok(launch)
}

/// The file with this `extension` for `stub`, which may end in `.nl` or not.
pub fn beside(stub: &Path, extension: &str) -> PathBuf {
    match stub.extension() {
        Some(ending) if ending == "nl" => stub.with_extension(extension),
        _ => stub.with_added_extension(extension),
    }
}

/// `STUB.nl`, or else the file that is called exactly `STUB`.
pub fn model_path(stub: &Path) -> PathBuf {
    let path = beside(stub, "nl");
    let is_exact = !path.exists() && stub.exists() && !stub.is_dir();
    if is_exact { stub.to_owned() } else { path }
}

/// Says that a model went to `path`. A stream may be standard output, which must hold it alone.
pub fn report_written(path: &Path, text: impl Display) {
    match nl::is_stream(path) {
        true => report::eprintln(text),
        false => report::println(text),
    }
}

pub fn load_model(stub: &Path) -> Result<Model, Error> {
    Ok(nl::read_model(model_path(stub))?)
}
