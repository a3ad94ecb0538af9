//! The search for good layouts, which proves nothing. See docs/internals/layout-search.md.
//!
//! `construct` gives a first layout. `kernel` evaluates the overlap energy, `local` descends it and
//! makes the result feasible, `starts`, `search` and `stoyan` decide where to descend from, and
//! `selection` which items to try.

mod construct;
mod convert;
mod kernel;
mod local;
mod search;
mod searcher;
mod selection;
mod specimen;
mod starts;
mod stoyan;
mod strategy;
#[cfg(test)]
mod tests;
mod workspace;

pub use construct::construct;
pub use searcher::Searcher;
pub use specimen::Specimen;
