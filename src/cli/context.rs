//! What all commands share: the model's path, the options, the clock and the signals.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

use super::Error;
use crate::model::Model;
use crate::nl;
use crate::numeric::Deadline;
use crate::options::{Gathered, Options};

/// Forced first thing in `main`.
pub static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Set by SIGINT and SIGTERM. Until it is first used, they end the process as usual.
static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        if let Err(error) = signal_hook::flag::register(signal, flag.clone()) {
            log::warn!("signal {signal} will end the run without an answer: {error}");
        }
    }
    flag
});

/// Expires `timelim` after the process started, or at SIGINT or SIGTERM.
pub fn deadline(options: &Options) -> Deadline {
    let limit = Duration::try_from_secs_f64(options.time_limit).ok();
    Deadline::new(
        limit.and_then(|limit| START.checked_add(limit)),
        INTERRUPTED.clone(),
    )
}

/// The name under which this program was called.
pub fn program_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    (path.file_stem()).map_or("rustbb".into(), |name| name.to_string_lossy().into_owned())
}

/// The options from the option files, the environment and `words`.
pub fn gather_options(words: &[String]) -> Result<Options, Error> {
    Ok(Gathered::from_all_sources(&program_name(), words)?.options)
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

pub fn load_model(stub: &Path) -> Result<Model, Error> {
    Ok(nl::read_model(model_path(stub))?)
}
