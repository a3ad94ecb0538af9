//! The debug solution: a known feasible point that no step may cut off.

use super::worker::Worker;
use crate::numeric::Interval;
use crate::spatial::problem::{Problem, dot};

/// The point is itself only feasible to a tolerance, so only larger misses count.
const SLACK: f64 = 1e-5;

pub struct DebugSolution {
    variables: Vec<f64>,
    point: Vec<f64>,
    objective: f64,
}

impl DebugSolution {
    /// Panics if the problem has already lost the point.
    pub fn new(problem: &Problem, variables: &[f64]) -> Self {
        let point = problem.lifted_point(variables);
        let known = Self {
            variables: variables.to_vec(),
            objective: problem.objective.value(&point),
            point,
        };
        known.expect_inside(&problem.bounds(), "presolve");
        problem
            .rows
            .iter()
            .for_each(|row| known.expect_row(&row.terms, row.range, "presolve"));
        known
    }

    fn is_inside(&self, bounds: &[Interval]) -> bool {
        self.point
            .iter()
            .zip(bounds)
            .all(|(&value, bounds)| is_near(*bounds, value, 1e-9 * value.abs().max(1.0)))
    }

    pub fn has_variables_inside(&self, bounds: &[Interval]) -> bool {
        self.variables
            .iter()
            .zip(bounds)
            .all(|(&value, bounds)| bounds.contains(value))
    }

    fn expect_inside(&self, bounds: &[Interval], step: &str) {
        for (column, (&value, &bounds)) in self.point.iter().zip(bounds).enumerate() {
            let holds = is_near(bounds, value, SLACK * value.abs().max(1.0));
            assert!(
                holds,
                "{step} cut off the debug solution: column {column} is {value}, outside {bounds:?}"
            );
        }
    }

    fn expect_row(&self, terms: &[(usize, f64)], range: Interval, step: &str) {
        let size: f64 = terms
            .iter()
            .map(|&(column, value)| value.abs() * self.point[column].abs().max(1.0))
            .sum();
        let value = dot(terms, &self.point);
        assert!(
            is_near(range, value, SLACK * size),
            "{step} cut off the debug solution: {terms:?} is {value}, outside {range:?}"
        );
    }

    pub fn expect_bound(&self, bound: f64) {
        let holds = bound <= self.objective + SLACK * self.objective.abs().max(1.0);
        assert!(
            holds,
            "a node with the debug solution, of objective {}, got the bound {bound}",
            self.objective
        );
    }
}

/// A value that is undefined in the lifted problem counts as near.
fn is_near(range: Interval, value: f64, slack: f64) -> bool {
    value.is_nan() || Interval::new(range.lower - slack, range.upper + slack).contains(value)
}

impl<'a> Worker<'a> {
    /// The debug solution, if it lies in this node and is good enough to have to stay.
    pub(super) fn known(&self) -> Option<&'a DebugSolution> {
        self.shared
            .known
            .as_ref()
            .filter(|known| self.holds_known && known.objective < self.cutoff.limit)
    }

    /// Notes whether the debug solution lies in the present box.
    pub(super) fn locate_known(&mut self) {
        let known = self.shared.known.as_ref();
        self.holds_known = known.is_some_and(|known| known.is_inside(self.domain.bounds()));
    }

    pub(super) fn check_known_in_box(&self, step: &str) {
        if let Some(known) = self.known() {
            known.expect_inside(self.domain.bounds(), step);
        }
    }

    pub(super) fn check_known_in_lp(&self) {
        if let Some(known) = self.known() {
            let lp = &self.relaxation.lp;
            (0..lp.row_count())
                .map(|row| lp.row(row))
                .for_each(|(terms, range)| known.expect_row(terms, range, "a cut"));
        }
    }
}
