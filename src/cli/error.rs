//! Why a command failed.

use std::fmt::Display;

/// Printed on standard error, after which the process exits with code 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }

    pub fn print(&self) {
        crate::report::eprintln(format_args!("rustbb: {self}"));
    }
}

impl From<String> for Error {
    fn from(message: String) -> Self {
        Self(message)
    }
}

impl From<crate::nl::Error> for Error {
    fn from(error: crate::nl::Error) -> Self {
        Self::new(error)
    }
}

impl From<crate::options::OptionError> for Error {
    fn from(error: crate::options::OptionError) -> Self {
        Self::new(error)
    }
}
