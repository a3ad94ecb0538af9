//! The debug solution: a known feasible point that no step may cut off.

use super::domain::Domain;
use super::problem::{Problem, dot};
use crate::numeric::Interval;

/// The point is itself only feasible to a tolerance, so only larger misses count.
const SLACK: f64 = 1e-5;
/// A box holds the point if it misses it by no more than this share, which covers rounding alone.
const INSIDE: f64 = 1e-9;
/// That could let both halves of a range hold the point, if it is not this many times wider. Such
/// a range gets only the share `NOISE`.
const NARROW: f64 = 1e3;
const NOISE: f64 = 1e-13;

pub struct DebugSolution {
    variables: Vec<f64>,
    point: Vec<f64>,
    pub objective: f64,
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
        known.expect_inside(&problem.bounds(), |_| "presolve".into());
        problem
            .rows
            .iter()
            .for_each(|row| known.expect_row(&row.terms, row.range, "presolve"));
        known
    }

    pub fn is_inside(&self, bounds: &[Interval]) -> bool {
        self.point.iter().zip(bounds).all(|(&value, &bounds)| {
            let slack = INSIDE * value.abs().max(1.0);
            let is_narrow = (NOISE * value.abs()..NARROW * slack).contains(&bounds.width())
                && !bounds.is_point();
            is_near(
                bounds,
                value,
                if is_narrow {
                    NOISE * value.abs()
                } else {
                    slack
                },
            )
        })
    }

    pub fn has_variables_inside(&self, bounds: &[Interval]) -> bool {
        self.variables
            .iter()
            .zip(bounds)
            .all(|(&value, bounds)| bounds.contains(value))
    }

    /// Panics with the name of the first step on the trail that cut the point off.
    pub fn expect_in_domain(&self, domain: &Domain) {
        self.expect_inside(domain.bounds(), |column| {
            let changes = domain.changes_since(0).iter();
            let culprit = changes
                .rev()
                .find(|change| change.column == column && self.is_within(column, change.before));
            culprit.map_or("the root".into(), |change| domain.describe(change.reason))
        });
    }

    fn is_within(&self, column: usize, bounds: Interval) -> bool {
        let value = self.point[column];
        is_near(bounds, value, SLACK * value.abs().max(1.0))
    }

    fn expect_inside(&self, bounds: &[Interval], step: impl Fn(usize) -> String) {
        for (column, (&value, &bounds)) in self.point.iter().zip(bounds).enumerate() {
            assert!(
                self.is_within(column, bounds),
                "{} cut off the debug solution: column {column} is {value}, outside {bounds:?}",
                step(column)
            );
        }
    }

    pub fn expect_row(&self, terms: &[(usize, f64)], range: Interval, step: &str) {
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
