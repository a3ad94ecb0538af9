//! Reduced-cost tightening.

use super::{Make, Tightener, Timing};
use crate::numeric::round::sub_up;
use crate::spatial::focus::{End, Focus};

pub const PLUGIN: Make = |_| Some(Box::new(ReducedCost));

struct ReducedCost;

impl Tightener for ReducedCost {
    fn applies(&self, focus: &Focus) -> bool {
        focus.objective.is_some() && focus.cutoff.limit.is_finite()
    }

    fn timing(&self) -> Timing {
        Timing::Lp
    }

    /// Removes the points that the duals show to be worse than the cutoff: see
    /// [`reduced_cost_bounds`](crate::lp::Lp::reduced_cost_bounds).
    fn tighten(&mut self, focus: &mut Focus, _: u64) -> Result<u64, End> {
        let mut bounds = Vec::new();
        let cutoff = sub_up(focus.cutoff.limit, focus.context.problem.objective.constant);
        focus.relaxation.lp.reduced_cost_bounds(cutoff, &mut bounds);
        for (column, limits) in bounds {
            focus.tighten(column, limits)?;
        }
        Ok(focus.point.len() as u64)
    }
}
