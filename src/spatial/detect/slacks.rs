//! Columns that an equation merely defines, so that one of its sides need not be enforced.

use super::{Side, Sides};
use crate::numeric::Interval;
use crate::spatial::problem::{Kind, Problem, Row};

/// A bound that the row misses by no more than this share came from the row, by propagation.
const IMPLIED: f64 = 1e-6;

/// Counts, for each column, the rows that gain when it is too low and when it is too high.
pub struct Slacks<'a> {
    problem: &'a Problem,
    counts: Vec<[u32; 2]>,
    is_eligible: Vec<bool>,
    /// Whether the column reaches the objective, directly or through opened equations.
    is_cost: Vec<bool>,
}

impl<'a> Slacks<'a> {
    pub fn new(problem: &'a Problem, rows: &[Sides]) -> Self {
        let mut counts = vec![[0; 2]; problem.columns.len()];
        let sides = problem
            .rows
            .iter()
            .zip(rows)
            .flat_map(|(row, sides)| sides.iter().map(move |side| (&row.terms, side)));
        for (terms, side) in sides.chain([(&problem.objective.terms, Side::Under)]) {
            terms
                .iter()
                .for_each(|&(column, value)| counts[column][side.times(value) as usize] += 1);
        }
        let mut is_eligible: Vec<bool> = problem
            .columns
            .iter()
            .map(|column| column.kind != Kind::Integer)
            .collect();
        let defined = problem
            .definitions
            .iter()
            .flat_map(|definition| definition.form.arguments().chain([definition.result]));
        defined
            .chain(problem.sos_members())
            .for_each(|column| is_eligible[column] = false);
        let mut is_cost = vec![false; problem.columns.len()];
        problem
            .objective
            .terms
            .iter()
            .for_each(|term| is_cost[term.0] = true);
        Self {
            problem,
            counts,
            is_eligible,
            is_cost,
        }
    }

    /// A side of the equation that pushes one of its columns the same way as all other rows do.
    pub fn spare_side(&self, row: &Row) -> Option<(usize, Side)> {
        let terms = row.terms.iter().filter(|term| self.is_eligible[term.0]);
        terms
            .flat_map(|&term| Side::BOTH.map(|side| (term, side)))
            .find_map(|((column, value), side)| {
                let push = side.times(value);
                let is_alone = self.counts[column][push.times(-1.0) as usize] == 1;
                (is_alone && self.can_move(row, column, value, push)).then_some((column, side))
            })
    }

    /// Whether the repair, which moves the column the way of `push`, stays within its bounds. The
    /// bound of a lone objective variable is taken to be a formality.
    fn can_move(&self, row: &Row, column: usize, coefficient: f64, push: Side) -> bool {
        let bounds = |column: usize| self.problem.columns[column].bounds;
        let own = -push.times(-1.0).limit(bounds(column));
        if own == f64::NEG_INFINITY
            || (self.is_cost[column] && self.problem.objective.terms.len() == 1)
        {
            return true;
        }
        let others = row.terms.iter().filter(|term| term.0 != column);
        let implied = others.fold(row.range, |left, &(other, value)| {
            left - bounds(other) * value
        }) / Interval::point(coefficient);
        self.is_cost[column]
            && -push.times(-1.0).limit(implied) >= own - IMPLIED * own.abs().max(1.0)
    }

    pub fn release(&mut self, row: &Row, side: Side, slack: usize) {
        for &(column, value) in &row.terms {
            self.counts[column][side.times(value) as usize] -= 1;
            self.is_cost[column] |= self.is_cost[slack] && row.terms.len() > 1;
        }
        self.is_eligible[slack] = false;
    }
}
