//! Numbers as text.

use std::fmt;

/// Reads a word as C's `strtod` does. A hexadecimal float must fit a double exactly.
pub(super) fn parse_real(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| parse_rare(word))
}

#[cold]
fn parse_rare(word: &str) -> Option<f64> {
    let mut word = word.to_ascii_lowercase();
    // Microsoft's C library prints `-nan(ind)`.
    if word.trim_start_matches(['+', '-']).starts_with("nan(") && word.ends_with(')') {
        return Some(f64::NAN);
    }
    if !word.contains('p') {
        word += "p0";
    }
    hexf_parse::parse_hexf64(&word, false).ok()
}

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
