//! Printing that survives a closed pipe.
//!
//! The answer goes to a file, so a reader that has gone away is no reason to stop or to panic.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

pub fn print(text: impl Display) {
    let mut out = stdout().lock();
    let _ = (out.write_all(text.to_string().as_bytes())).and_then(|()| out.flush());
}

pub fn println(text: impl Display) {
    print(format_args!("{text}\n"));
}

pub fn eprintln(text: impl Display) {
    let _ = stderr().write_all(format!("{text}\n").as_bytes());
}
