//! The bound where variables are free or nearly so, and rounding in the gradient would ruin it.
//!
//! Within a trust box around the point, the Lagrangian is at least its tangent plus a diagonal
//! quadratic. If that rises on each face of the box, a convex function goes on rising beyond them.

use super::Linearization;
use super::loans::Loan;
use crate::numeric::Interval;
use crate::numeric::round::{add_down, sum_down};
use crate::spatial::detect::{Aim, Convexity, Quadratic};
use crate::spatial::problem::Form;

/// The half widths of the trust boxes, relative to the point, and what lends them curvature. The
/// vast box suits a quadratic. In a small one, the interval Hessian of any function is sharp.
const ATTEMPTS: [(f64, Loan); 8] = [
    (1e9, Loan::Equations),
    (1e-3, Loan::Equations),
    (1e9, Loan::AllBounded),
    (1e-5, Loan::Equations),
    (1e-2, Loan::ActiveRows),
    (1e-4, Loan::ActiveRows),
    (1e-7, Loan::Equations),
    (1e-9, Loan::Equations),
];

impl Linearization<'_> {
    /// At most the Lagrangian's change from the point, where its tangent alone allows `changes`.
    pub(super) fn change_nearby(
        &self,
        ranges: &[Interval],
        changes: &[f64],
        tolerance: f64,
    ) -> Option<f64> {
        let share = tolerance / changes.len() as f64;
        let is_wide: Vec<bool> = changes.iter().map(|&change| change < -share).collect();
        let attempts = ATTEMPTS.iter().take_while(|_| !self.deadline.is_expired());
        let found = attempts.filter_map(|&(radius, loan)| {
            let near = self.trust_box(ranges, &is_wide, radius);
            let convexity = Convexity::new(self.problem, self.forms, &near, self.deadline).ok()?;
            let mut form = match loan {
                Loan::Equations | Loan::ActiveRows => {
                    convexity.interval_hessian(self.problem, &self.terms)?
                }
                Loan::AllBounded => Quadratic::default(),
            };
            let cost = self.borrow(&mut form, loan, [ranges, &near], &is_wide, tolerance);
            let bends = self.dense(form.diagonal(Aim::StronglyConvex, self.deadline)?);
            let change = add_down(-cost, sum_down(self.least_changes(&near, &bends)));
            let rises = |column: usize| {
                self.rises(
                    column,
                    [ranges[column], near[column]],
                    bends[column],
                    change,
                )
            };
            log::debug!("within {radius:e} it changes by {change:e}");
            (0..near.len()).all(rises).then_some(change)
        });
        let mut best = None;
        for change in found {
            best = Some(change.max(best.unwrap_or(change)));
            if change >= -2.0 * tolerance {
                break;
            }
        }
        best
    }

    /// Also narrows the open ranges on which the Hessian depends. A small box narrows all of either kind.
    fn trust_box(&self, ranges: &[Interval], is_wide: &[bool], radius: f64) -> Vec<Interval> {
        let mut is_curved = vec![false; ranges.len()];
        let mut is_used = vec![false; ranges.len()];
        self.terms.iter().for_each(|term| is_used[term.0] = true);
        for definition in self.problem.definitions.iter().rev() {
            let is_inside =
                is_curved[definition.result] || !matches!(definition.form, Form::Linear(_));
            for argument in definition
                .form
                .arguments()
                .filter(|_| is_used[definition.result])
                .collect::<Vec<_>>()
            {
                is_used[argument] = true;
                is_curved[argument] |= is_inside;
            }
        }
        let narrowed = |column: usize| {
            let is_open = !ranges[column].is_bounded();
            let is_needed = if radius < 1.0 {
                is_curved[column] || is_open
            } else {
                is_curved[column] && is_open
            };
            let reach = radius * self.values[column].magnitude().max(1.0);
            match self.forms[column].is_none() && (is_wide[column] || is_needed) {
                true => {
                    ranges[column].intersect(self.values[column] + Interval::new(-reach, reach))
                }
                false => ranges[column],
            }
        };
        (0..ranges.len()).map(narrowed).collect()
    }

    /// Whether the Lagrangian is above its value at the point on each face that cuts the column's
    /// range, if the other columns lower it by at most `change`.
    fn rises(&self, column: usize, [range, near]: [Interval; 2], bend: f64, change: f64) -> bool {
        let rises_at = |face: f64| {
            let step = Interval::point(face) - self.values[column];
            add_down(
                change,
                (self.gradient[column] * step + step.square() * bend).lower,
            ) > 0.0
        };
        (near.lower <= range.lower || rises_at(near.lower))
            && (near.upper >= range.upper || rises_at(near.upper))
    }
}
