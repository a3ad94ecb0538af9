//! What a solve concludes beyond what its search records.

use crate::model::Model;
use crate::options::Options;
use crate::tree::Search;

pub enum Finding {
    /// The [`Search`] says it all.
    Recorded,
    Unbounded,
    Unresolved(String),
}

/// The whole solver, for a part of a model that is solved as a model of its own.
pub type ModelSolver = fn(&Model, &Options, &Search) -> Finding;
