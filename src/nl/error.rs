//! What can go wrong with a file, and where.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Shape;

/// A file could not be read or written. The message names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    file: Option<PathBuf>,
    place: Option<Place>,
    cause: String,
    unfinished: Option<Shape>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Line(usize),
    Byte(usize),
}

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            file: None,
            place: None,
            cause: cause.to_string(),
            unfinished: None,
        }))
    }

    /// The deadline passed while a model of this shape was being read.
    pub(super) fn stopped(shape: Shape) -> Self {
        let mut error = Self::new("stopped before the whole model was read");
        error.0.unfinished = Some(shape);
        error
    }

    pub(super) fn at(mut self, place: Place) -> Self {
        self.0.place = Some(place);
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.file.get_or_insert_with(|| path.to_owned());
        self
    }

    /// If only the deadline stopped the reading, what a .sol needs to know of the model.
    pub(crate) fn unfinished(&self) -> Option<&Shape> {
        self.0.unfinished.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(file) = &self.0.file {
            write!(out, "{}: ", file.display())?;
        }
        match self.0.place {
            Some(Place::Line(line)) => write!(out, "line {line}: ")?,
            Some(Place::Byte(offset)) => write!(out, "byte {offset}: ")?,
            None => {}
        }
        out.write_str(&self.0.cause)
    }
}
