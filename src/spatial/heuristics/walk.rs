//! Iterated local search for problems whose variables are all integers. A move is judged by
//! evaluating the problem, which is far cheaper than propagating it.

use rand::Rng;

use super::Heuristics;
use crate::numeric::Interval;
use crate::spatial::problem::{Column, Kind, Problem, dot};

/// A smaller violation of the lifted rows is left for the check on the user's model to judge.
const TOLERATED: f64 = 1e-7;
/// The most random moves between two descents.
const STRONGEST_KICK: usize = 5;

/// Violation first, then objective.
type Score = (f64, f64);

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
    fn score(&self, problem: &Problem, point: &mut [f64]) -> Score {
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

impl Heuristics<'_> {
    /// Starts from the incumbent and from the node's point by turns.
    pub(super) fn walk(&mut self, node_point: &[f64]) {
        let incumbent = self
            .lifted_incumbent()
            .filter(|_| self.schedule.turn().is_multiple_of(2));
        let mut home = incumbent.unwrap_or_else(|| node_point.to_vec());
        for &column in &self.integers {
            home[column] = home[column].round();
        }
        let mut home_score = self.descend(&mut home);
        // Small problems have few valleys, so they get few kicks.
        let mut kicks = self.integers.len();
        while kicks > 0 && !self.is_spent() {
            kicks -= 1;
            let mut point = home.clone();
            for _ in 0..self.random.random_range(2..=STRONGEST_KICK) {
                self.nudge(&mut point);
            }
            let score = self.descend(&mut point);
            if score <= home_score {
                (home, home_score) = (point, score);
            }
        }
    }

    /// Takes improving steps of one column until there is none, and tries as many of two columns.
    fn descend(&mut self, point: &mut [f64]) -> Score {
        let mut score = self.score(point);
        let count = self.integers.len();
        let (mut position, mut failures) = (self.random.random_range(0..count), 0);
        while failures < count && !self.is_spent() {
            position = (position + 1) % count;
            failures += 1;
            for direction in [1.0, -1.0] {
                while let Some(better) =
                    self.try_step(point, self.integers[position], direction, score)
                {
                    (score, failures) = (better, 0);
                    if self.is_spent() {
                        break;
                    }
                }
            }
        }
        if score.0 == 0.0 && score.1 < self.context.search.best_objective() {
            // The other columns still belong to the last step that was tried.
            self.score(point);
            self.offer(&self.context.user_point(point));
        }
        score
    }

    /// A step that only a row stands in the way of gets a random second step to make room.
    fn try_step(
        &mut self,
        point: &mut [f64],
        column: usize,
        direction: f64,
        old: Score,
    ) -> Option<Score> {
        let before = point[column];
        if !self.domain.bounds()[column].contains(before + direction) {
            return None;
        }
        point[column] += direction;
        let mut score = self.score(point);
        if score.0 > old.0 && score.1 < old.1 {
            let (partner, its_value) = self.nudge(point);
            score = self.score(point);
            if score >= old {
                point[partner] = its_value;
            }
        }
        if score >= old {
            point[column] = before;
        }
        (score < old).then_some(score)
    }

    /// Moves a random integer by one. Returns it with its former value.
    fn nudge(&mut self, point: &mut [f64]) -> (usize, f64) {
        let column = self.integers[self.random.random_range(0..self.integers.len())];
        let (x, bounds) = (point[column], self.domain.bounds()[column]);
        let is_up = x <= bounds.lower || (x < bounds.upper && self.random.random());
        point[column] = bounds.clamp(x + if is_up { 1.0 } else { -1.0 });
        (column, x)
    }

    fn score(&mut self, point: &mut [f64]) -> Score {
        self.work += self.evaluation_work;
        let landscape = self.landscape.as_ref();
        landscape.map_or((f64::INFINITY, 0.0), |landscape| {
            landscape.score(self.context.problem, point)
        })
    }
}
