//! Tabu search along the axes, for a quadratic in a box (Glover, Kochenberger and Alidaee, 1998).
//!
//! It keeps the gradient, so a move costs only the products in which its variable occurs.

use rand::Rng;

use super::toolkit::{Toolkit, draw};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::numeric::Interval;
use crate::numeric::sparse::Lists;
use crate::spatial::focus::Focus;
use crate::spatial::problem::{Linear, Problem, dot};

/// A run makes at most this many moves for each variable.
const MOVES_PER_VARIABLE: usize = 40;
/// The run before the first LP may take this many evaluations' work.
const FIRST_EVALUATIONS: u64 = 300;
/// A variable that has moved rests for a random number of moves up to this, and a share of their count.
const TENURE: usize = 10;
const TENURE_SHARE: f64 = 0.02;
/// A step below this share of the range is no move, so that the search does not creep.
const MIN_STEP: f64 = 1e-2;
const MAX_SWEEPS: usize = 50;

pub const PLUGIN: Make = |context| Some(Box::new(Tabu::new(context.problem)?));

struct Tabu {
    /// The columns that move.
    variables: Vec<usize>,
    /// For each column, the objective's coefficients of it, of its square and of its products.
    linear: Vec<f64>,
    squares: Vec<f64>,
    products: Lists<(usize, f64)>,
    /// A column that takes the objective's value from the only row, and that row's limit.
    carrier: Option<(usize, f64)>,
}

/// A point, with the gradient and the objective there, less that at the start.
#[derive(Clone)]
struct Position {
    point: Vec<f64>,
    gradient: Vec<f64>,
    objective: f64,
}

impl Heuristic for Tabu {
    fn profile(&self) -> Profile {
        Profile {
            is_random: true,
            ..Profile::new("tabu search", 3.0)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        if situation.is_before_lp {
            Urgency::First
        } else {
            Urgency::InTurn
        }
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let problem = toolkit.context.problem;
        let budget = toolkit
            .granted_work()
            .max(FIRST_EVALUATIONS * toolkit.evaluation_work);
        let mut position = self.start(toolkit);
        self.descend(toolkit, &mut position);
        let (mut best, mut rests_until) = (position.clone(), vec![0; problem.columns.len()]);
        let tenure = (TENURE + (TENURE_SHARE * self.variables.len() as f64) as usize)
            .min(self.variables.len() / 2);
        for step in 0..MOVES_PER_VARIABLE * self.variables.len() {
            let moves = self
                .variables
                .iter()
                .filter_map(|&column| self.best_move(problem, &position, column, MIN_STEP));
            let is_allowed = |&(column, _, change): &Move| {
                rests_until[column] <= step || position.objective + change < best.objective
            };
            let Some(chosen) = moves.filter(is_allowed).min_by(|a, b| a.2.total_cmp(&b.2)) else {
                break;
            };
            if chosen.2 > 0.0 && position.objective < best.objective {
                best.clone_from(&position);
            }
            toolkit.work += 2 * self.variables.len() as u64 + self.apply(&mut position, chosen);
            rests_until[chosen.0] = step + 2 + toolkit.random.random_range(0..=tenure);
            if toolkit.spent() > budget || (step % 64 == 0 && toolkit.context.search.should_stop())
            {
                break;
            }
        }
        let mut best = if position.objective < best.objective {
            position
        } else {
            best
        };
        self.descend(toolkit, &mut best);
        let point = self.completed(problem, best.point);
        toolkit.offer(&toolkit.context.user_point(&point));
    }
}

/// A column, its new value, and the change of the objective.
type Move = (usize, f64, f64);

impl Tabu {
    /// `None` unless the problem is a quadratic with products, over bounded columns and no rows.
    fn new(problem: &Problem) -> Option<Self> {
        let (objective, carrier) = objective_without_rows(problem)?;
        let (forms, count) = (problem.forms(), problem.columns.len());
        let (mut linear, mut squares, mut products) =
            (vec![0.0; count], vec![0.0; count], Vec::new());
        for (column, weight) in objective.terms {
            let Some(form) = forms[column] else {
                linear[column] += weight;
                continue;
            };
            match form
                .factors()
                .filter(|&(a, b)| forms[a].is_none() && forms[b].is_none())?
            {
                (a, b) if a == b => squares[a] += weight,
                (a, b) => products.extend([(a, (b, weight)), (b, (a, weight))]),
            }
        }
        let is_variable = |&column: &usize| {
            forms[column].is_none() && carrier.is_none_or(|(own, _)| own != column)
        };
        let variables: Vec<usize> = (0..count).filter(is_variable).collect();
        let is_boxed = variables
            .iter()
            .all(|&column| problem.columns[column].bounds.is_bounded());
        (is_boxed && !products.is_empty() && problem.sos_sets.is_empty()).then(|| Self {
            variables,
            linear,
            squares,
            products: Lists::new(count, products.iter().copied()),
            carrier,
        })
    }

    /// A random point, or by turns the incumbent with a part drawn anew.
    fn start(&self, toolkit: &mut Toolkit) -> Position {
        let columns = &toolkit.context.problem.columns;
        let incumbent = toolkit
            .lifted_incumbent()
            .filter(|_| toolkit.turn() % 2 == 1);
        let share = if incumbent.is_some() { 0.25 } else { 1.0 };
        let mut point = incumbent.unwrap_or_else(|| vec![0.0; columns.len()]);
        for &column in &self.variables {
            if toolkit.random.random_bool(share) {
                let value = draw(&mut toolkit.random, columns[column].bounds);
                point[column] = if columns[column].is_integral() {
                    value.round()
                } else {
                    value
                };
            }
        }
        let slope = |column: usize| {
            self.linear[column]
                + 2.0 * self.squares[column] * point[column]
                + dot(self.products.of(column), &point)
        };
        toolkit.work += 2 * toolkit.evaluation_work;
        Position {
            gradient: (0..point.len()).map(slope).collect(),
            point,
            objective: 0.0,
        }
    }

    /// The best value other than the present one: an end of the range, or the parabola's vertex.
    fn best_move(
        &self,
        problem: &Problem,
        position: &Position,
        column: usize,
        min_step: f64,
    ) -> Option<Move> {
        let (x, slope, square) = (
            position.point[column],
            position.gradient[column],
            self.squares[column],
        );
        let bounds @ Interval { lower, upper } = problem.columns[column].bounds;
        let mut vertex = x;
        if square > 0.0 {
            vertex = bounds.clamp(x - slope / (2.0 * square));
            vertex = if problem.columns[column].is_integral() {
                vertex.round()
            } else {
                vertex
            };
        }
        let targets = [lower, upper, vertex]
            .into_iter()
            .filter(|to| (to - x).abs() > min_step * (upper - lower));
        let moves = targets.map(|to| (column, to, (to - x) * (slope + square * (to - x))));
        moves.min_by(|a, b| a.2.total_cmp(&b.2))
    }

    /// Returns its work.
    fn apply(&self, position: &mut Position, (column, to, change): Move) -> u64 {
        let step = to - std::mem::replace(&mut position.point[column], to);
        position.objective += change;
        position.gradient[column] += 2.0 * self.squares[column] * step;
        (self.products.of(column).iter())
            .for_each(|&(other, weight)| position.gradient[other] += weight * step);
        self.products.of(column).len() as u64 / 2
    }

    fn descend(&self, toolkit: &mut Toolkit, position: &mut Position) {
        for _ in 0..MAX_SWEEPS {
            let before = position.objective;
            for &column in &self.variables {
                let best = self.best_move(toolkit.context.problem, position, column, 0.0);
                let gain = best.filter(|found| found.2 < 0.0);
                toolkit.work += 2 + gain.map_or(0, |found| self.apply(position, found));
            }
            if position.objective >= before {
                break;
            }
        }
    }

    fn completed(&self, problem: &Problem, mut point: Vec<f64>) -> Vec<f64> {
        problem.complete(&mut point);
        if let Some((column, limit)) = self.carrier {
            let terms = &problem.rows[0].terms;
            point[column] = 0.0;
            let own = terms
                .iter()
                .find(|term| term.0 == column)
                .map_or(1.0, |term| term.1);
            point[column] = (limit - dot(terms, &point)) / own;
        }
        point
    }
}

/// The objective of a problem without rows, or with one that only gives the objective's value.
fn objective_without_rows(problem: &Problem) -> Option<(Linear, Option<(usize, f64)>)> {
    match (&problem.rows[..], &problem.objective.terms[..]) {
        ([], _) => Some((problem.objective.clone(), None)),
        ([row], &[(column, cost)]) => {
            let weight = -cost / row.terms.iter().find(|term| term.0 == column)?.1;
            let limit = if weight > 0.0 {
                row.range.upper
            } else {
                row.range.lower
            };
            let others = row.terms.iter().filter(|term| term.0 != column).copied();
            limit.is_finite().then(|| {
                (
                    Linear::new(others.collect(), 0.0) * weight,
                    Some((column, limit)),
                )
            })
        }
        _ => None,
    }
}
