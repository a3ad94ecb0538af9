//! The extra effort that the root deserves, since all it gains holds in the whole tree.

use super::End;
use super::bounding::StallLimits;
use super::points::CLEAN;
use super::worker::Worker;
use crate::spatial::relaxation::Indicator;
use crate::spatial::separators::Cut;

const PATIENCE: StallLimits = StallLimits {
    rounds: 60,
    stalls: 3,
    progress: 0.002,
};
const MAX_TIGHTENINGS: usize = 20;
/// Tightening may take this much work, plus ten times that of the first bound, up to a cap.
const FREE_TIGHTENING_WORK: u64 = 3_000_000;
const MAX_TIGHTENING_WORK: u64 = 30_000_000;
/// Tightening is repeated while it shrinks the columns by this share on average.
const WORTHWHILE_SHRINKAGE: f64 = 0.03;

impl Worker<'_> {
    pub(super) fn solve_root(&mut self, implied: Vec<Cut>) -> Result<(), End> {
        self.locate_known();
        self.propagate()?;
        self.follow_incumbent()?;
        self.relaxation
            .set_switches(Indicator::find(self.context.problem, &mut self.domain));
        self.relax_root()?;
        self.find_first_points()?;
        if self.objective.is_none() {
            self.prove_unbounded(&[])?;
        }
        self.tighten_root()?;
        self.find_first_points()?;
        if self.add_integer_cuts(implied)? {
            self.find_points()?;
            self.tighten_by_reduced_costs()?;
            self.relax_root()?;
        }
        self.relaxation.keep_tight_cuts();
        self.brancher.set_root(self.domain.bounds());
        Ok(())
    }

    /// A resumed run has its incumbent already.
    fn find_first_points(&mut self) -> Result<(), End> {
        if self.context.search.is_resuming(self.context.phase) {
            Ok(())
        } else {
            self.find_points()
        }
    }

    fn relax_root(&mut self) -> Result<(), End> {
        // The simplex scales and factors before it first looks at the clock.
        if self.context.search.deadline().is_expired() {
            return Err(End::Stopped);
        }
        self.relax_with(PATIENCE)?;
        self.context.search.raise_bound(self.settled_bound(None));
        self.context.search.tick();
        log::debug!(
            "root bound {} with {} cuts",
            self.bound,
            self.relaxation.cut_count()
        );
        self.offer_point(CLEAN)
    }

    fn tighten_root(&mut self) -> Result<(), End> {
        let budget =
            (FREE_TIGHTENING_WORK + 10 * self.relaxation.lp.work()).min(MAX_TIGHTENING_WORK);
        for _ in 0..MAX_TIGHTENINGS {
            self.tighten_by_reduced_costs()?;
            let shrinkage = self
                .tighten_by_optimisation(budget.saturating_sub(self.statistics.tightening_work))?;
            log::debug!("tightening shrank the box by {shrinkage:.3}");
            self.relax_root()?;
            if shrinkage < WORTHWHILE_SHRINKAGE || self.statistics.tightening_work > budget {
                break;
            }
            self.find_first_points()?;
            self.relaxation.drop_slack_cuts();
            self.relaxation.lp.rescale();
            self.relax_root()?;
        }
        Ok(())
    }
}
