//! Optimisation-based bound tightening.
//!
//! The relaxation holds every feasible point of the box that is no worse than the cutoff. So a safe
//! bound on a column's least or greatest value over the relaxation holds for all those points.

use super::End;
use super::worker::Worker;
use crate::lp::{Limits, Lp, Status};
use crate::numeric::Interval;
use crate::numeric::round::sub_up;

/// A bound that an LP's point comes this close to, as a share of the width, cannot be tightened.
const TOUCHED: f64 = 1e-3;

impl Worker<'_> {
    /// Minimises and maximises over the relaxation each column whose bounds shape an envelope.
    /// Returns the mean share by which those columns shrank.
    pub(super) fn tighten_by_optimisation(&mut self, work: u64) -> Result<f64, End> {
        let columns = self.brancher.shaping_columns(self.domain.bounds());
        if columns.is_empty() {
            return Ok(0.0);
        }
        let before = self.domain.bounds().to_vec();
        self.relaxation.set_bounds(&before);
        let mut lp = self.objective_as_row();
        let (start, mut is_open) = (lp.work(), vec![[true; 2]; columns.len()]);
        self.strike_touched(&self.point, &columns, &mut is_open);
        for (position, end) in
            (0..2).flat_map(|end| (0..columns.len()).map(move |position| (position, end)))
        {
            if lp.work() - start > work || self.context.search.deadline().is_expired() {
                break;
            }
            if is_open[position][end] && self.push_bound(&mut lp, columns[position], end)? {
                self.strike_touched(lp.primal(), &columns, &mut is_open);
            }
        }
        self.statistics.tightening_work += lp.work() - start;
        self.check_known_in_box("optimisation-based tightening");
        self.propagate()?;
        let shrinkage = |&column: &usize| match (before[column], self.domain.bounds()[column]) {
            (old, new) if old.is_bounded() => 1.0 - new.width() / old.width(),
            (old, new) => f64::from(
                old.lower.is_finite() != new.lower.is_finite()
                    || old.upper.is_finite() != new.upper.is_finite(),
            ),
        };
        Ok(columns.iter().map(shrinkage).sum::<f64>() / columns.len() as f64)
    }

    /// A copy of the LP without costs, in which the cutoff is a row.
    fn objective_as_row(&self) -> Lp {
        let (mut lp, objective) = (self.relaxation.lp.clone(), &self.context.problem.objective);
        objective
            .terms
            .iter()
            .for_each(|term| lp.set_cost(term.0, 0.0));
        if self.cutoff.limit.is_finite() {
            lp.add_row(
                &objective.terms,
                Interval::at_most(sub_up(self.cutoff.limit, objective.constant)),
            );
        }
        lp
    }

    /// Moves one end (0 lower, 1 upper) to the LP's safe bound. Returns whether the LP has a point.
    fn push_bound(&mut self, lp: &mut Lp, column: usize, end: usize) -> Result<bool, End> {
        lp.set_cost(column, if end == 0 { 1.0 } else { -1.0 });
        let iterations = 100 + 2 * lp.column_count();
        let status = lp.solve(Limits {
            iterations,
            ..Limits::new(self.context.search.deadline())
        });
        self.statistics.tightening_lps += 1;
        let bound = lp.safe_bound();
        lp.set_cost(column, 0.0);
        // A bound that touches the relaxation exactly would leave the simplex no interior.
        let bound = if bound.is_finite() && bound != 0.0 {
            bound - 1e-9 * bound.abs()
        } else {
            bound
        };
        let outcome = self.domain.tighten(
            column,
            if end == 0 {
                Interval::at_least(bound)
            } else {
                Interval::at_most(-bound)
            },
        );
        self.or_closed(outcome)?;
        if self.relaxation.is_integral()[column] {
            lp.set_bounds(column, self.domain.bounds()[column]);
        }
        Ok(status == Status::Optimal)
    }

    /// Gives up on the ends that `point`, a point of the relaxation, reaches.
    fn strike_touched(&self, point: &[f64], columns: &[usize], is_open: &mut [[bool; 2]]) {
        for (&column, is_open) in columns.iter().zip(is_open) {
            let (value, bounds) = (point[column], self.domain.bounds()[column]);
            let near = TOUCHED * bounds.width().min(value.abs().max(1.0));
            is_open[0] &= value > bounds.lower + near;
            is_open[1] &= value < bounds.upper - near;
        }
    }
}
