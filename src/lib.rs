//! A global optimiser for symmetric mixed-integer nonlinear programs.

#[doc(hidden)]
pub mod cli;
mod first_point;
#[cfg(test)]
mod fuzz;
mod lp;
mod model;
mod nl;
mod nlp;
mod numeric;
mod options;
mod packing;
mod polish;
mod report;
mod solution;
mod solve;
mod spatial;
mod symmetry;
mod tree;

pub use model::Model;
pub use nl::{Error as FileError, read_model as read};
pub use options::{Geometry, LayoutStrategy, OptionError, Options, SymmetryMode};
#[doc(hidden)]
pub use packing::Specimen;
pub use report::symmetry::SymmetryReport;
pub use solution::{Solution, Status};
pub use solve::{SolveError, solve};
pub use tree::Stop;

#[cfg(doctest)]
#[doc = include_str!("../docs/guide/library.md")]
struct LibraryExample;
