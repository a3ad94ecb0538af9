//! The items of an .nl file, whichever way they are spelt.
//!
//! A line has four bytes on average, so a call per item would cost more than reading it.

use crate::nl::Error;
use crate::nl::error::Place;

pub type Parsed<T> = Result<T, Error>;

/// A cursor over the items of a file.
pub trait Source {
    /// The bytes not read yet.
    fn remaining(&self) -> usize;
    /// Where the latest item stands.
    fn place(&self) -> Place;
    /// The letter that opens the next segment, or `None` at the end of the file.
    fn segment(&mut self) -> Parsed<Option<u8>>;
    /// The letter of an expression, or the digit of a bound.
    fn letter(&mut self) -> Parsed<u8>;
    fn integer(&mut self) -> Parsed<i64>;
    fn opcode(&mut self) -> Parsed<i64>;
    /// The constant after the letter `s` (2 bytes wide) or `l` (4 bytes wide).
    fn integer_constant(&mut self, width: usize) -> Parsed<f64>;
    /// The value of an integer suffix. As text it may be spelt like any double.
    fn suffix_integer(&mut self) -> Parsed<f64>;
    /// Any double, NaN included.
    fn double(&mut self) -> Parsed<f64>;
    fn name(&mut self) -> Parsed<String>;
    /// Whether another number follows on this line.
    fn has_number(&mut self) -> bool;
    fn end_line(&mut self) -> Parsed<()>;

    /// A shortcut for the commonest lines of text: a letter and a few digits. It consumes the line
    /// only if `accept` makes something of it.
    #[inline(always)]
    fn short_line<T>(&mut self, _accept: impl FnOnce(u8, usize) -> Option<T>) -> Option<T> {
        None
    }

    #[cold]
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).at(self.place())
    }

    #[inline(always)]
    fn count(&mut self) -> Parsed<usize> {
        let value = self.integer()?;
        usize::try_from(value).map_err(|_| self.error(format_args!("{value} is negative")))
    }

    /// An index into `count` items called `what`.
    #[inline(always)]
    fn index(&mut self, count: usize, what: &str) -> Parsed<usize> {
        let value = self.integer()?;
        match usize::try_from(value) {
            Ok(index) if index < count => Ok(index),
            _ => Err(self.error(format_args!(
                "there is no {what} {value}: the header declares {count}, numbered from 0"
            ))),
        }
    }

    /// A number that may be infinite.
    #[inline(always)]
    fn bound(&mut self) -> Parsed<f64> {
        match self.double()? {
            value if value.is_nan() => Err(self.error("NaN in place of a number")),
            value => Ok(value),
        }
    }

    #[inline(always)]
    fn finite(&mut self) -> Parsed<f64> {
        match self.bound()? {
            value if value.is_finite() => Ok(value),
            _ => Err(self.error("an infinite number, which only a bound may be")),
        }
    }
}

pub fn cut_off(what: &str) -> String {
    format!("the file is cut off: expected {what}")
}
