//! Everything that people and scripts read: the log, JSON, the symmetry report and pictures.

mod output;
pub mod plot;
pub mod symmetry;
mod text;

pub use output::{eprintln, print, println};
pub use text::{csv_text, escape_xml, printable};
