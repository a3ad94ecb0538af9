//! Evaluation of problems whose integers decide all other columns.

use crate::numeric::Interval;
use crate::spatial::problem::{Column, Kind, Problem, dot};

/// A smaller violation of the lifted rows is left for the check on the user's model to judge.
const TOLERATED: f64 = 1e-7;

/// Violation first, then objective.
pub type Score = (f64, f64);

/// A problem in which the integers decide every other column.
#[derive(Clone)]
pub struct Landscape {
    /// For each row, its free continuous column, such as `t` in `t >= f(x)`, with its cost.
    slacks: Vec<Option<(usize, f64)>>,
}

impl Landscape {
    /// `None` unless each free continuous column has a row to itself, and occurs in no other.
    pub fn new(problem: &Problem) -> Option<Self> {
        let is_open = |column: &Column| column.kind != Kind::Integer && !column.bounds.is_point();
        let mut is_free: Vec<bool> = problem.columns.iter().map(is_open).collect();
        for definition in &problem.definitions {
            is_free[definition.result] = false;
            if definition.form.arguments().any(|column| is_free[column]) {
                return None;
            }
        }
        let mut unused_costs = vec![Some(0.0); is_free.len()];
        for &(column, cost) in &problem.objective.terms {
            unused_costs[column] = Some(cost);
        }
        let slacks = problem.rows.iter().map(|row| {
            let mut free = row
                .terms
                .iter()
                .map(|term| term.0)
                .filter(|&column| is_free[column]);
            match (free.next(), free.next()) {
                (None, _) => Some(None),
                (Some(column), None) => Some(Some((column, unused_costs[column].take()?))),
                _ => None,
            }
        });
        Some(Self {
            slacks: slacks.collect::<Option<_>>()?,
        })
    }

    /// Sets the other columns of `point` from its integers.
    pub fn score(&self, problem: &Problem, point: &mut [f64]) -> Score {
        let miss = |range: Interval, value: f64| (range.clamp(value) - value).abs();
        problem.complete(point);
        let results = problem
            .definitions
            .iter()
            .map(|definition| definition.result);
        let mut violation: f64 = results
            .map(|column| miss(problem.columns[column].bounds, point[column]))
            .sum();
        for (row, slack) in problem.rows.iter().zip(&self.slacks) {
            if let Some((column, cost)) = *slack {
                point[column] = 0.0;
                let coefficient = row
                    .terms
                    .iter()
                    .find(|term| term.0 == column)
                    .map_or(1.0, |term| term.1);
                let rest = dot(&row.terms, point);
                let [a, b] =
                    [row.range.lower, row.range.upper].map(|end| (end - rest) / coefficient);
                let wanted = if cost == 0.0 {
                    0.0
                } else {
                    -cost * f64::INFINITY
                };
                point[column] = problem.columns[column]
                    .bounds
                    .clamp(Interval::new(a.min(b), a.max(b)).clamp(wanted));
            }
            violation += miss(row.range, dot(&row.terms, point));
        }
        let objective = problem.objective.value(point);
        if !(violation + objective).is_finite() {
            return (f64::INFINITY, f64::INFINITY);
        }
        (
            if violation < TOLERATED {
                0.0
            } else {
                violation
            },
            objective,
        )
    }
}
