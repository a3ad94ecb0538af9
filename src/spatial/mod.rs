//! spatial

mod cuts;
mod heuristics;
mod presolve;
