//! Searches for feasible points. Whatever they find goes through the check on the user's model.

use super::context::Context;
use super::propagate::Domain;
use super::relax::Relaxation;

/// A node whose LP has been solved.
pub struct View<'v, 'a> {
    pub relaxation: &'v Relaxation<'a>,
    pub domain: &'v Domain<'a>,
    /// Over the columns: the LP's point, or a stand-in if it has none.
    pub point: &'v [f64],
    /// The LP's objective, unless the LP is unbounded or failed.
    pub objective: Option<f64>,
    pub depth: u32,
    /// The LP and propagation work of this thread so far.
    pub tree_work: u64,
}

/// One thread's heuristics.
pub struct Heuristics<'a> {
    context: &'a Context<'a>,
}

impl<'a> Heuristics<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self { context }
    }

    /// The state with which thread `index` goes on after the root.
    pub fn fork(&self, _index: usize) -> Self {
        Self::new(self.context)
    }

    pub fn run(&mut self, _view: &View<'_, 'a>) {}
}
