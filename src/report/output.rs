//! Printing that never stops a run.
//!
//! A failed write to standard output is kept, to be reported once the files are written. A closed
//! pipe is no failure: its reader wants no more.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write, stderr, stdout};
use std::sync::Mutex;
use std::time::Instant;

use crate::tree::lock;

static FIRST_FAILURE: Mutex<Option<io::Error>> = Mutex::new(None);
static LAST_PRINT: Mutex<Option<Instant>> = Mutex::new(None);

pub fn print(text: impl Display) {
    print_with(|| stdout().write_all(text.to_string().as_bytes()));
}

pub fn println(text: impl Display) {
    print(format_args!("{text}\n"));
}

/// As [`print`], for code that writes to standard output by itself.
pub fn print_with(write: impl FnOnce() -> io::Result<()>) {
    if let Err(error) = write().and_then(|()| stdout().flush())
        && error.kind() != ErrorKind::BrokenPipe
    {
        lock(&FIRST_FAILURE).get_or_insert(error);
    }
    *lock(&LAST_PRINT) = Some(Instant::now());
}

/// When standard output was last written to.
pub(super) fn last_print() -> Option<Instant> {
    *lock(&LAST_PRINT)
}

/// Fails if anything printed since the last call was lost.
pub fn check_printed() -> Result<(), String> {
    match lock(&FIRST_FAILURE).take() {
        Some(error) => Err(format!("standard output: cannot write: {error}")),
        None => Ok(()),
    }
}

pub fn eprintln(text: impl Display) {
    let _ = stderr().write_all(format!("{text}\n").as_bytes());
}
