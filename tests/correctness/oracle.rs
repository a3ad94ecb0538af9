//! Looks for good feasible points: every integer value, a grid, and a walk from the best.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::enclosure::{Enclosure, enclose};
use crate::expression::{Expression, apply, sum};
use crate::problem::{Problem, Variable};

const GRID_POINTS: f64 = 1200.0;
const WALK_STEPS: usize = 200;
/// The grid on an unbounded side, as distances.
const FAR: [f64; 4] = [8.0, 32.0, 256.0, 4096.0];

/// A point that is feasible without any tolerance.
#[derive(Clone, Debug)]
pub struct Witness {
    pub point: Vec<f64>,
    /// In the minimisation sense, rounded up.
    pub objective: f64,
}

pub struct Oracle<'a> {
    problem: &'a Problem,
    /// Equality rows, each with a variable that it determines and that variable's formula.
    solved: Vec<(usize, usize, Expression)>,
    pub best: Option<Witness>,
    random: SmallRng,
}

impl<'a> Oracle<'a> {
    pub fn search(problem: &'a Problem) -> Self {
        let mut oracle = Self {
            problem,
            solved: solve_equalities(problem),
            best: None,
            random: SmallRng::seed_from_u64(0),
        };
        oracle.sample_grid();
        if let Some(best) = oracle.best.clone() {
            oracle.walk_from(&best.point);
        }
        oracle
    }

    fn is_solved(&self, variable: usize) -> bool {
        self.solved.iter().any(|entry| entry.1 == variable)
    }

    /// The whole grid if it is small enough, and else a random part.
    fn sample_grid(&mut self) {
        let variables = &self.problem.variables;
        let axis = |index: usize, steps| match self.is_solved(index) {
            true => vec![0.0],
            false => grid(variables[index], steps),
        };
        let axes_with = |steps| {
            (0..variables.len())
                .map(|index| axis(index, steps))
                .collect::<Vec<_>>()
        };
        let size =
            |axes: &Vec<Vec<f64>>| axes.iter().map(|axis| axis.len() as f64).product::<f64>();
        let mut finest_first = [1024.0, 256.0, 32.0, 16.0, 8.0].into_iter().map(axes_with);
        let axes = finest_first
            .find(|axes| size(axes) <= GRID_POINTS)
            .unwrap_or_else(|| axes_with(4.0));
        let (total, mut point) = (size(&axes), vec![0.0; axes.len()]);
        for mut number in 0..total.min(GRID_POINTS) as usize {
            if total > GRID_POINTS {
                number = self.random.random::<u64>() as usize;
            }
            for (value, axis) in point.iter_mut().zip(&axes) {
                (*value, number) = (axis[number % axis.len()], number / axis.len());
            }
            self.try_point(&point);
        }
    }

    /// Tries random steps of many sizes, from `start` until one finds a better point.
    pub fn walk_from(&mut self, start: &[f64]) {
        let mut centre = start.to_vec();
        self.try_point(start);
        for _ in 0..WALK_STEPS {
            let step = 0.5f64.powi(self.random.random_range(0..16));
            let point: Vec<_> = (centre.iter().zip(&self.problem.variables))
                .map(|(&value, variable)| {
                    let steps = *[-1.0, 0.0, 0.0, 1.0].choose(&mut self.random).unwrap();
                    let moved = ((value / step).round() + steps) * step;
                    let moved = if variable.is_integer {
                        moved.round()
                    } else {
                        moved
                    };
                    moved.min(variable.upper).max(variable.lower)
                })
                .collect();
            if self.try_point(&point) {
                centre = point;
            }
        }
    }

    fn try_point(&mut self, point: &[f64]) -> bool {
        let witness = self.improvement(point);
        witness.is_some_and(|witness| {
            self.best = Some(witness);
            true
        })
    }

    fn improvement(&self, point: &[f64]) -> Option<Witness> {
        let problem = self.problem;
        let mut values: Vec<_> = point.iter().map(|&x| Some(Enclosure::exact(x))).collect();
        for (_, variable, formula) in &self.solved {
            values[*variable] = Some(enclose(formula, &values)?);
        }
        for definition in &problem.definitions {
            values.push(Some(enclose(definition, &values)?));
        }
        let objective = match &problem.objective {
            Some(objective) => enclose(objective, &values)?,
            None => Enclosure::exact(0.0),
        };
        let objective = if problem.maximizes {
            -objective.lower
        } else {
            objective.upper
        };
        let is_better = self
            .best
            .as_ref()
            .is_none_or(|best| objective < best.objective);
        (is_better && self.is_feasible(&values)).then(|| Witness {
            point: values[..point.len()]
                .iter()
                .flatten()
                .map(|x| x.lower)
                .collect(),
            objective,
        })
    }

    fn is_feasible(&self, values: &[Option<Enclosure>]) -> bool {
        let problem = self.problem;
        let within = |value: Option<Enclosure>, lower, upper| {
            value.is_some_and(|value| value.lies_within(lower, upper))
        };
        let is = |index: usize, value| within(values[index], value, value);
        let keeps_bounds = |(variable, value): (&Variable, &Option<Enclosure>)| {
            within(*value, variable.lower, variable.upper)
                && (!variable.is_integer || value.is_some_and(|value| value.lower.fract() == 0.0))
        };
        problem.variables.iter().zip(values).all(keeps_bounds)
            && problem.rows.iter().enumerate().all(|(index, row)| {
                self.solved.iter().any(|entry| entry.0 == index)
                    || within(enclose(&row.body, values), row.lower, row.upper)
            })
            && (problem.logic.iter()).all(|condition| within(enclose(condition, values), 1.0, 1.0))
            && (problem.sets.iter())
                .all(|(kind, members)| fits_set(*kind, members, |index| is(index, 0.0)))
            && problem.complements.iter().all(|(body, index)| {
                let is_at = |bound| is(*index, bound);
                let (least, most) = complement_range(problem.variables[*index], is_at);
                within(enclose(body, values), least, most)
            })
    }
}

/// The range of a body that complements `variable`: zero, unless the variable is at a bound.
pub fn complement_range(variable: Variable, is_at: impl Fn(f64) -> bool) -> (f64, f64) {
    let reach = |bound| if is_at(bound) { f64::INFINITY } else { 0.0 };
    (-reach(variable.upper), reach(variable.lower))
}

/// Whether the members that are not zero lie within `kind` neighbouring places.
pub fn fits_set(kind: usize, members: &[usize], is_zero: impl Fn(usize) -> bool) -> bool {
    let first = members.iter().position(|&member| !is_zero(member));
    first.is_none_or(|first| {
        members
            .iter()
            .skip(first + kind)
            .all(|&member| is_zero(member))
    })
}

/// A grid rarely hits an equality. So each is solved for a real variable that is linear in it and
/// absent from those solved before, if it has one.
fn solve_equalities(problem: &Problem) -> Vec<(usize, usize, Expression)> {
    let count = problem.variables.len();
    let mut solved: Vec<(usize, usize, Expression)> = Vec::new();
    for (index, row) in problem.rows.iter().enumerate() {
        let (linear, rest) = row.body.split(count);
        let has_definitions =
            rest.any(&|part| matches!(part, Expression::Variable(index) if *index >= count));
        let is_free = |&variable: &usize| {
            let is_taken = solved
                .iter()
                .any(|entry| entry.1 == variable || entry.2.uses(variable));
            linear[variable] != 0.0
                && !problem.variables[variable].is_integer
                && !rest.uses(variable)
                && !is_taken
        };
        let variable = (0..count).rfind(is_free);
        if let Some(variable) = variable.filter(|_| row.lower == row.upper && !has_definitions) {
            let others = (0..count).filter(|&other| other != variable && linear[other] != 0.0);
            let term = |other| {
                apply(
                    "*",
                    [
                        Expression::Number(linear[other]),
                        Expression::Variable(other),
                    ],
                )
            };
            let others = sum(others.map(term).chain([rest]).collect());
            let remainder = apply("-", [Expression::Number(row.lower), others]);
            solved.push((
                index,
                variable,
                apply("/", [remainder, Expression::Number(linear[variable])]),
            ));
        }
    }
    solved
}

/// The bounds, and about `steps` multiples of a power of two between them.
pub fn grid(variable: Variable, steps: f64) -> Vec<f64> {
    let Variable {
        lower,
        upper,
        is_integer,
    } = variable;
    let from = if lower.is_finite() {
        lower
    } else {
        upper.min(0.0) - 4.0
    };
    let to = if upper.is_finite() {
        upper
    } else {
        from.max(0.0) + 4.0
    };
    let spacing = ((to - from).max(1e-9) / if is_integer { 16.0 } else { steps })
        .log2()
        .ceil()
        .exp2();
    let spacing = if is_integer {
        spacing.max(1.0)
    } else {
        spacing
    };
    let multiples = ((from / spacing).ceil() as i64..=(to / spacing).floor() as i64)
        .map(|index| index as f64 * spacing);
    let far = FAR
        .into_iter()
        .flat_map(|distance| [from - distance, to + distance]);
    let mut values: Vec<_> = (multiples.chain([from, to]).chain(far))
        .map(|value| if is_integer { value.round() } else { value })
        .filter(|value| (lower..=upper).contains(value))
        .collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    if values.is_empty() {
        vec![from]
    } else {
        values
    }
}
