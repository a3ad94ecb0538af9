//! AMPL's file formats: .nl models, .sol answers and the .row and .col name files.
//!
//! The formats are described in Gay, "Writing .nl Files" (2005) and "Hooking Your Solver to AMPL"
//! (1997).

mod error;
mod files;
mod names;
mod number;
mod opcode;
mod read;
mod sol;
#[cfg(test)]
pub mod tests;
mod usage;
mod write;

pub use error::Error;
pub use files::{decode_text, probe_writable, read_text, write_atomically};
pub use number::Real;
pub use read::{parse_bytes, read};
pub use sol::{Shape, Sol};
#[cfg(test)]
pub use write::to_bytes;
pub use write::{Order, write};
