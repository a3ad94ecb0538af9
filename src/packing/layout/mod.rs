//! The search for good layouts, which proves nothing. See docs/layout-search.md.
//!
//! `kernel` evaluates the overlap energy, `local` descends it and makes the result feasible,
//! `starts`, `search` and `stoyan` decide where to descend from, and `selection` which items to try.

mod convert;
mod kernel;
mod local;
mod search;
mod searcher;
mod selection;
mod starts;
mod stoyan;
mod strategy;
mod workshop;

pub use searcher::Searcher;

fn tune(index: usize, default: f64) -> f64 {
    static VALUES: std::sync::LazyLock<Vec<Option<f64>>> = std::sync::LazyLock::new(|| {
        (0..64)
            .map(|i| {
                std::env::var(format!("T{i}"))
                    .ok()
                    .and_then(|v| v.parse().ok())
            })
            .collect()
    });
    VALUES[index].unwrap_or(default)
}
