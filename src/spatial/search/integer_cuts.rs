//! The root's rounds of cuts that rest on integrality.
//!
//! Rounds below the root shrink some trees, but cost more time than they save.

use super::End;
use super::points::CLEAN;
use super::worker::Worker;
use crate::spatial::separators::{Cut, CutPool, Separator};

const MAX_ROUNDS: usize = 40;
const CUTS_PER_ROUND: usize = 100;
/// The rounds end after this many in a row that each close less than that share of the gap.
const MAX_STALLS: usize = 3;
const MIN_PROGRESS: f64 = 0.005;

impl Worker<'_> {
    /// Returns whether any cut was added.
    pub(super) fn add_integer_cuts(&mut self, implied: Vec<Cut>) -> Result<bool, End> {
        let separator = Separator::new(self.relaxation.is_integral().to_vec(), implied);
        // Cuts that have never moved the bound get one round less.
        let (mut pool, mut stalls, mut has_cut) = (CutPool::default(), 1, false);
        for _ in 0..MAX_ROUNDS {
            if stalls >= MAX_STALLS || !self.has_fractional_optimum() {
                break;
            }
            let deadline = self.context.search.deadline();
            separator.separate(&mut self.relaxation.lp, &mut pool, deadline);
            let cuts = pool.select(&self.point, CUTS_PER_ROUND);
            if cuts.is_empty() {
                break;
            }
            self.relaxation.age_cuts();
            has_cut = true;
            let closed_share = self.solve_with(cuts)?;
            self.context.search.raise_bound(self.settled_bound(None));
            stalls = if closed_share > MIN_PROGRESS {
                0
            } else {
                stalls + 1
            };
        }
        log::debug!("root bound {} after integer cuts", self.bound);
        Ok(has_cut)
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
            self.relaxation.add_cut(&terms, upper);
        }
        self.relax()?;
        self.offer_point(CLEAN)?;
        let share = |(before, after): (f64, f64)| (after - before) / self.gap_above(before);
        Ok(before.zip(self.objective).map_or(0.0, share).max(0.0))
    }
}
