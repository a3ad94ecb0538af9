//! AMPL's file formats: .nl models, .sol answers and the .row and .col name files.
//!
//! The formats are described in Gay, "Writing .nl Files" (2005) and "Hooking Your Solver to AMPL"
//! (1997).

mod bounds;
mod error;
mod input;
mod names;
mod number;
mod opcode;
mod output;
mod read;
mod sol;
#[cfg(test)]
pub mod tests;
mod usage;
mod write;

pub use bounds::read_bounds;
pub use error::Error;
pub use input::{decode_text, read_text};
pub use names::name_files;
pub use number::Real;
pub use output::{follow_links, is_stream, probe_writable, write_atomically};
#[cfg(test)]
pub use read::parse_bytes;
pub use read::{read, read_model};
pub use sol::{Shape, Sol};
#[cfg(test)]
pub use write::to_bytes;
pub use write::{Order, write, written_name_files};
