//! The steps that shrink a node's box.

use super::End;
use super::worker::Worker;
use crate::lp::{Limits, Lp, Status};
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::spatial::context::Context;

/// Propagation and symmetry take turns at most this often.
const MOST_TURNS: usize = 10;
/// A bound that an LP's point comes this close to, as a share of the width, cannot be tightened.
const TOUCHED: f64 = 1e-3;

impl Worker<'_> {
    pub(super) fn propagate(&mut self) -> Result<(), End> {
        for _ in 0..MOST_TURNS {
            let outcome = self.domain.propagate();
            self.or_closed(outcome)?;
            self.check_known_in_box("propagation");
            let mark = self.domain.mark();
            self.settle_jumps()?;
            self.reduce_symmetry()?;
            if self.domain.mark() == mark {
                break;
            }
        }
        let bounds = self.domain.bounds();
        self.raise_bound(
            self.context
                .problem
                .objective
                .image(|column| bounds[column])
                .lower,
        )
    }

    /// A discontinuous expression whose variables are fixed has the value that the model computes.
    fn settle_jumps(&mut self) -> Result<(), End> {
        let Context { problem, model, .. } = self.context;
        if problem.jumps.is_empty() {
            return Ok(());
        }
        let variables = problem.user_bounds(self.domain.bounds());
        let mut values = Vec::new();
        for jump in &problem.jumps {
            let is_open = self.domain.bounds()[jump.column].width() > 1e-9;
            if is_open
                && jump
                    .variables
                    .iter()
                    .all(|&variable| variables[variable].is_point())
            {
                if values.is_empty() {
                    let point: Vec<f64> =
                        variables.iter().map(|bounds| bounds.midpoint()).collect();
                    model.dag.evaluate(&point, &mut values);
                }
                let value = values[jump.node.index()];
                let slack = 1e-12 * value.abs().max(1.0);
                let outcome = self
                    .domain
                    .tighten(jump.column, Interval::new(value - slack, value + slack));
                self.or_closed(outcome)?;
            }
        }
        Ok(())
    }

    fn reduce_symmetry(&mut self) -> Result<(), End> {
        let Context {
            problem,
            reduction: Some(reduction),
            ..
        } = self.context
        else {
            return Ok(());
        };
        let mut variables = problem.user_bounds(self.domain.bounds());
        let is_kept = reduction.propagate(&self.branched, &mut variables, &mut self.symmetry);
        // An image of the debug solution lives on elsewhere.
        self.holds_known &= is_kept
            && self
                .shared
                .known
                .as_ref()
                .is_some_and(|known| known.has_variables_inside(&variables));
        if !is_kept {
            self.statistics.closed_by_symmetry += 1;
            return Err(End::Closed(f64::INFINITY));
        }
        for (origin, &bounds) in problem.origins.iter().zip(&variables) {
            if let [(column, scale)] = origin.terms[..] {
                let limits = (bounds - Interval::point(origin.constant)) / Interval::point(scale);
                let outcome = self.domain.tighten(column, limits);
                self.or_closed(outcome)?;
            }
        }
        Ok(())
    }

    /// Returns whether the box has shrunk so that the LP's point lies outside it.
    pub(super) fn tighten_by_reduced_costs(&mut self) -> Result<bool, End> {
        if self.objective.is_some() && self.cutoff.limit.is_finite() {
            let mut limits = Vec::new();
            let cutoff = sub_up(self.cutoff.limit, self.context.problem.objective.constant);
            self.relaxation.lp.reduced_cost_bounds(cutoff, &mut limits);
            self.statistics.reduced_cost_bounds += limits.len() as u64;
            let outcome = limits
                .into_iter()
                .try_for_each(|(column, limits)| self.domain.tighten(column, limits));
            self.or_closed(outcome)?;
            self.check_known_in_box("reduced-cost tightening");
            self.propagate()?;
        }
        let is_outside = |(&value, bounds): (&f64, &Interval)| {
            (bounds.clamp(value) - value).abs() > 1e-6 * value.abs().max(1.0)
        };
        Ok(self.point.iter().zip(self.domain.bounds()).any(is_outside))
    }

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

    fn strike_touched(&self, point: &[f64], columns: &[usize], is_open: &mut [[bool; 2]]) {
        for (&column, is_open) in columns.iter().zip(is_open) {
            let (value, bounds) = (point[column], self.domain.bounds()[column]);
            let near = TOUCHED * bounds.width().min(value.abs().max(1.0));
            is_open[0] &= value > bounds.lower + near;
            is_open[1] &= value < bounds.upper - near;
        }
    }
}
