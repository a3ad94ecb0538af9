//! Mends the last digits of a point that solves the scaled rows and fails the user's.
//!
//! `feastol` is absolute, and a row whose terms are 1e13 is off by 0.002 from rounding alone. Often
//! another point a few digits away passes: one variable of each such row can take up its residual.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::model::{Checker, Gradient, Model, Violation, ViolationKind};

/// A row that is off by a larger share of its terms needs a local solve.
const MAX_RELATIVE_VIOLATION: f64 = 1e-9;
/// Each round evaluates the model twice.
const MAX_ROUNDS: usize = 200;
/// The attempt ends after this many rounds that leave no fewer rows violated than ever before.
const MAX_STALLS: usize = 20;
/// A row may have no value within `feastol` that its best variable reaches. So each time that it has
/// had this many moves, a random variable moves to the next double.
const MOVES_PER_NUDGE: usize = 3;

/// A point near `point` at which no row is off by more than `tolerance`. Integers stay. Nothing is
/// tried unless the objective is below `to_beat`, in the sense of minimisation.
pub fn repair(model: &Model, tolerance: f64, point: &[f64], to_beat: f64) -> Option<Vec<f64>> {
    let mut checker = Checker::new(model);
    (checker.check(point).minimized < to_beat).then_some(())?;
    let mut violated_rows = |point: &[f64]| -> Option<Vec<usize>> {
        let is_slight = |breach: &Violation| {
            breach.kind == ViolationKind::Row && breach.scaled <= MAX_RELATIVE_VIOLATION
        };
        (checker.violations(point).into_iter())
            .filter(|breach| breach.excess > tolerance)
            .map(|breach| is_slight(&breach).then_some(breach.index))
            .collect()
    };
    let mut rows = violated_rows(point)?;
    let mut mover = Mover::new(model, point.to_vec());
    let (mut fewest, mut stalls) = (usize::MAX, 0);
    for _ in 0..MAX_ROUNDS {
        if rows.is_empty() {
            return Some(mover.point);
        }
        stalls = if rows.len() < fewest { 0 } else { stalls + 1 };
        fewest = fewest.min(rows.len());
        (stalls < MAX_STALLS).then_some(())?;
        mover.round(&rows);
        rows = violated_rows(&mover.point)?;
    }
    None
}

struct Mover<'a> {
    model: &'a Model,
    point: Vec<f64>,
    /// For each variable, the sum of the sizes of its partial derivatives in all rows.
    influence: Vec<f64>,
    /// How many moves each row has had.
    moves: Vec<usize>,
    values: Vec<f64>,
    gradient: Gradient,
    random: SmallRng,
}

impl<'a> Mover<'a> {
    fn new(model: &'a Model, point: Vec<f64>) -> Self {
        let (mut values, mut gradient) = (Vec::new(), Gradient::default());
        model.dag.evaluate(&point, &mut values);
        let mut influence = vec![0.0; point.len()];
        for row in &model.constraints {
            for (variable, partial) in gradient.of(model, &row.body, &values) {
                influence[variable] += partial.abs();
            }
        }
        Self {
            model,
            point,
            influence,
            moves: vec![0; model.constraints.len()],
            values,
            gradient,
            random: SmallRng::seed_from_u64(0),
        }
    }

    /// Moves one variable for each of `rows`, all from the same point.
    fn round(&mut self, rows: &[usize]) {
        self.model.dag.evaluate(&self.point, &mut self.values);
        let moves: Vec<_> = rows.iter().filter_map(|&row| self.next_move(row)).collect();
        for (variable, value) in moves {
            self.point[variable] = value;
        }
    }

    /// A variable of the row, and its new value.
    fn next_move(&mut self, index: usize) -> Option<(usize, f64)> {
        let (model, point) = (self.model, &self.point);
        let row = &model.constraints[index];
        let value = row.body.value(point, &self.values);
        let residual = row.range.clamp(value) - value;
        self.moves[index] += 1;
        let is_nudge = self.moves[index].is_multiple_of(MOVES_PER_NUDGE);
        let option = |(variable, partial): (usize, f64)| {
            let x = point[variable];
            let (target, cost) = if is_nudge {
                let target = if self.random.random() {
                    x.next_up()
                } else {
                    x.next_down()
                };
                (target, self.random.random())
            } else {
                // What the Newton step does to the other rows, and what its rounding leaves here.
                let step = residual / partial;
                let harm = step.abs() * (self.influence[variable] - partial.abs()).abs();
                (x + step, harm + f64::EPSILON * (x * partial).abs())
            };
            let declared = &model.variables[variable];
            let is_allowed = !declared.is_integer && declared.bounds.contains(target);
            (is_allowed && cost.is_finite()).then_some((cost, variable, target))
        };
        let options = (self.gradient.of(model, &row.body, &self.values)).filter_map(option);
        let (_, variable, target) = options.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((variable, target))
    }
}
