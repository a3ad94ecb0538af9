//! When to separate the cuts that rest on integrality: in rounds at the root, and below it for as
//! long as they pay.

use std::sync::Arc;

use super::End;
use super::worker::Worker;
use crate::numeric::Interval;
use crate::spatial::cuts::{Cut, CutPool, Separator};
use crate::spatial::problem::Row;
use crate::spatial::tune;

const MOST_ROOT_ROUNDS: usize = 40;
const ROOT_CUTS: usize = 100;
/// The root stops after this many rounds in a row that each close less than that share of the gap.
const MOST_STALLS: usize = 3;
const LEAST_PROGRESS: f64 = 0.005;
const NODE_CUTS: usize = 20;
/// Separation in the tree may take this share of the LP work, times the mean share of a node's gap
/// that it has closed.
const TREE_EFFORT: f64 = 3.0;

/// One thread's separator, and its record in the tree.
#[derive(Clone, Default)]
pub struct IntegerCuts {
    /// None unless the root found cuts.
    separator: Option<Arc<Separator>>,
    /// Holds only cuts that are valid in the whole tree.
    pool: CutPool,
    work: u64,
    calls: f64,
    closed_shares: f64,
}

impl Worker<'_> {
    /// Returns whether any cut was added.
    pub(super) fn add_integer_cuts(&mut self, implied: Vec<Cut>) -> Result<bool, End> {
        let separator = Separator::new(self.relaxation.is_integral().to_vec(), implied);
        let (mut stalls, mut has_cut) = (0, false);
        for _ in 0..tune!(CUT_ROUNDS, MOST_ROOT_ROUNDS as f64) as usize {
            if stalls >= MOST_STALLS || !self.has_fractional_optimum() {
                break;
            }
            let pool = &mut self.integer_cuts.pool;
            separator.separate(
                &mut self.relaxation.lp,
                pool,
                self.context.search.deadline(),
            );
            let cuts = pool.select(&self.point, tune!(ROOT_CUTS, ROOT_CUTS as f64) as usize);
            if cuts.is_empty() {
                break;
            }
            // Called for its ageing of the cuts.
            self.relaxation.warm_start();
            has_cut = true;
            let closed_share = self.solve_with(cuts)?;
            self.context.search.raise_bound(self.settled_bound(None));
            stalls = if closed_share > tune!(CUT_PROGRESS, LEAST_PROGRESS) {
                0
            } else {
                stalls + 1
            };
        }
        log::debug!("root bound {} after integer cuts", self.bound);
        self.integer_cuts.separator = has_cut.then(|| Arc::new(separator));
        Ok(has_cut)
    }

    /// One round at a node, if the work spent so far allows it. New cuts may rest on the node's
    /// bounds, so they stay out of the pool and reach only its subtree.
    pub(super) fn add_node_cuts(&mut self) -> Result<(), End> {
        let record = &self.integer_cuts;
        let merit = (record.closed_shares + 0.1) / (record.calls + 1.0);
        let share = (tune!(TREE_EFFORT, TREE_EFFORT) * merit).min(1.0);
        let is_due = (record.work as f64) < share * self.relaxation.lp.work() as f64;
        let Some(separator) = record.separator.clone().filter(|_| is_due) else {
            return Ok(());
        };
        if self.depth == 0 || !self.has_fractional_optimum() {
            return Ok(());
        }
        let (start, mut local) = (self.relaxation.lp.work(), CutPool::default());
        let limit = tune!(NODE_CUTS, NODE_CUTS as f64) as usize;
        for cut in self.integer_cuts.pool.select(&self.point, limit) {
            local.add(cut);
        }
        let deadline = self.context.search.deadline();
        let work = separator.separate(&mut self.relaxation.lp, &mut local, deadline);
        let cuts = local.select(&self.point, limit);
        let outcome = if cuts.is_empty() {
            Ok(0.0)
        } else {
            self.solve_with(cuts)
        };
        let record = &mut self.integer_cuts;
        record.work += work + self.relaxation.lp.work() - start;
        record.calls += 1.0;
        record.closed_shares += outcome.as_ref().map_or(0.5, |share| share.min(0.5));
        outcome.map(drop)
    }

    fn has_fractional_optimum(&mut self) -> bool {
        self.objective.is_some()
            && self
                .brancher
                .has_fraction(&self.point, self.domain.bounds())
    }

    /// Returns the share of the gap that the cuts closed.
    fn solve_with(&mut self, cuts: Vec<Cut>) -> Result<f64, End> {
        let before = self.objective;
        self.statistics.integer_cuts += cuts.len() as u64;
        for Cut { terms, upper } in cuts {
            let range = Interval::at_most(upper);
            self.relaxation.add_cut(&Row { terms, range });
        }
        self.relax()?;
        self.offer_point(1e-8)?;
        let share = |(before, after): (f64, f64)| (after - before) / self.gap_above(before);
        Ok(before.zip(self.objective).map_or(0.0, share).max(0.0))
    }
}
