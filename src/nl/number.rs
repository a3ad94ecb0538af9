//! Numbers as text.

use std::fmt;

/// Shows the shortest decimal that reads back as the same double.
#[derive(Clone, Copy, Debug)]
pub struct Real(pub f64);

impl fmt::Display for Real {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            f64::INFINITY => out.write_str("Infinity"),
            f64::NEG_INFINITY => out.write_str("-Infinity"),
            value if value.abs() < 1e15 && value as i64 as f64 == value => {
                write!(out, "{}", value as i64)
            }
            // Unlike `{}`, this turns to an exponent for very large and very small values.
            value => write!(out, "{value:?}"),
        }
    }
}
