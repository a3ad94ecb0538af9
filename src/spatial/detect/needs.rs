//! Which side of each definition has to be enforced.
//!
//! Minimising `x^2` needs `w >= x^2` but never `w <= x^2`, and only the latter takes branching.
//! This is advice on where to spend effort: no bound depends on it.

use rustc_hash::FxHashMap;

use super::slacks::Slacks;
use super::{Cover, Target};
use crate::model::Monotonicity;
use crate::numeric::Interval;
use crate::spatial::problem::{Form, Problem, Row};

/// An equation that is opened can free others, so the rows are read up to this often.
const MAX_PASSES: usize = 10;
/// A bound within this share of the arguments' image differs from it only by rounding.
const BINDING: f64 = 1e-9;

/// For a definition, `Under` is `result >= form`. For a row it is `terms <= upper`. Either way the
/// nonlinear terms gain from being too low, so they must be bounded from below.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Under,
    Over,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Under, Self::Over];

    pub fn sign(self) -> f64 {
        if self == Self::Under { 1.0 } else { -1.0 }
    }

    pub fn times(self, factor: f64) -> Self {
        if (factor > 0.0) == (self == Self::Under) {
            Self::Under
        } else {
            Self::Over
        }
    }

    /// The limit that this side of a row puts on `sign * terms`.
    pub fn limit(self, range: Interval) -> f64 {
        if self == Self::Under {
            range.upper
        } else {
            -range.lower
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sides([bool; 2]);

impl Sides {
    pub const NONE: Self = Self([false; 2]);
    pub const BOTH: Self = Self([true; 2]);

    pub fn has(self, side: Side) -> bool {
        self.0[side as usize]
    }

    pub fn set(&mut self, side: Side, is_needed: bool) {
        self.0[side as usize] = is_needed;
    }

    pub fn iter(self) -> impl Iterator<Item = Side> {
        Side::BOTH.into_iter().filter(move |&side| self.has(side))
    }
}

#[derive(Default)]
pub struct Needs {
    pub columns: Vec<Sides>,
    pub rows: Vec<Sides>,
    /// Rows with a column that can be solved for afterwards, in the order in which to do that.
    pub repairs: Vec<(usize, usize)>,
    covers: FxHashMap<(Target, Side), Vec<usize>>,
}

/// Which sides of the definitions are enforced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Needed,
    /// The last resort, when the needed sides hold and the point is still not accepted.
    All,
}

impl Needs {
    pub fn new(problem: &Problem, covers: impl IntoIterator<Item = Cover>) -> Self {
        let finite_sides =
            |row: &Row| Sides(Side::BOTH.map(|side| side.limit(row.range).is_finite()));
        let mut needs = Self {
            columns: Vec::new(),
            rows: problem.rows.iter().map(finite_sides).collect(),
            repairs: Vec::new(),
            covers: covers
                .into_iter()
                .map(|cover| ((cover.target, cover.side), cover.leaves))
                .collect(),
        };
        needs.open_equations(problem);
        let mut columns = vec![Sides::NONE; problem.columns.len()];
        for (row, sides) in needs.rows.iter().enumerate() {
            sides
                .iter()
                .for_each(|side| needs.press_row(problem, row, side, &mut columns));
        }
        press(&problem.objective.terms, Side::Under, &mut columns);
        for member in problem.sos_members() {
            columns[member] = Sides::BOTH;
        }
        press_binding_bounds(problem, &mut columns);
        needs.descend(problem, &problem.bounds(), &mut columns);
        Self { columns, ..needs }
    }

    pub fn of(&self, target: Target) -> Sides {
        match target {
            Target::Row(row) => self.rows[row],
            Target::Column(column) => self.columns[column],
        }
    }

    /// The sides of a defined column that its own envelope has to enforce.
    pub fn enveloped(&self, column: usize, scope: Scope) -> Sides {
        if scope == Scope::All {
            return Sides::BOTH;
        }
        let mut sides = self.columns[column];
        for side in sides.iter() {
            sides.set(side, !self.is_covered(Target::Column(column), side));
        }
        sides
    }

    pub fn is_covered(&self, target: Target, side: Side) -> bool {
        !self.covers.is_empty() && self.covers.contains_key(&(target, side))
    }

    /// Marks the columns on which one side of a row depends.
    pub fn press_row(&self, problem: &Problem, row: usize, side: Side, columns: &mut [Sides]) {
        if !self.press_cover(Target::Row(row), side, columns) {
            press(&problem.rows[row].terms, side, columns);
        }
    }

    fn press_cover(&self, target: Target, side: Side, columns: &mut [Sides]) -> bool {
        let is_covered = self.is_covered(target, side);
        if is_covered {
            self.covers[&(target, side)]
                .iter()
                .for_each(|&leaf| columns[leaf] = Sides::BOTH);
        }
        is_covered
    }

    /// Passes the marks on results down to their arguments.
    pub fn descend(&self, problem: &Problem, bounds: &[Interval], columns: &mut [Sides]) {
        for definition in problem.definitions.iter().rev() {
            for side in columns[definition.result].iter() {
                if !self.press_cover(Target::Column(definition.result), side, columns) {
                    press_arguments(&definition.form, side, bounds, columns);
                }
            }
        }
    }

    /// In `t = f(x)`, if all else only wants `t` low, then `t >= f(x)` is enough: lowering `t`
    /// afterwards restores the equation. That is how many models state their objective.
    fn open_equations(&mut self, problem: &Problem) {
        let mut slacks = Slacks::new(problem, &self.rows);
        for _ in 0..MAX_PASSES {
            let before = self.repairs.len();
            for (index, row) in problem.rows.iter().enumerate() {
                let is_equation = row.range.is_point() && self.rows[index] == Sides::BOTH;
                if let Some((column, side)) = is_equation.then(|| slacks.spare_side(row)).flatten()
                {
                    slacks.release(row, side, column);
                    self.rows[index].set(side, false);
                    self.repairs.push((index, column));
                }
            }
            if self.repairs.len() == before {
                break;
            }
        }
        self.repairs.reverse();
    }
}

/// Marks the columns of `terms`, whose sum must be bounded on `side`.
pub fn press(terms: &[(usize, f64)], side: Side, columns: &mut [Sides]) {
    terms
        .iter()
        .for_each(|&(column, value)| columns[column].set(side.times(value), true));
}

/// Presolve turns rows into bounds, and propagation hands those down. So a bound that the
/// arguments do not imply presses like a row.
fn press_binding_bounds(problem: &Problem, columns: &mut [Sides]) {
    for definition in &problem.definitions {
        let bounds = problem.columns[definition.result].bounds;
        let image = definition
            .form
            .image(|argument| problem.columns[argument].bounds);
        for side in Side::BOTH {
            let limit = side.limit(bounds);
            if limit + BINDING * limit.abs().max(1.0) < side.limit(image) {
                columns[definition.result].set(side, true);
            }
        }
    }
}

fn press_arguments(form: &Form, side: Side, bounds: &[Interval], columns: &mut [Sides]) {
    // `slope` encloses the sign of the form's derivative in the column.
    let mut pass = |column: usize, slope: Interval| {
        if slope.upper > 0.0 {
            columns[column].set(side, true);
        }
        if slope.lower < 0.0 {
            columns[column].set(side.times(-1.0), true);
        }
    };
    match *form {
        Form::Linear(ref linear) => press(&linear.terms, side, columns),
        Form::Product(left, right) => {
            pass(left, bounds[right]);
            pass(right, bounds[left]);
        }
        Form::Quotient(numerator, denominator) => {
            let crosses_pole = bounds[denominator].lower < 0.0 && bounds[denominator].upper > 0.0;
            pass(numerator, bounds[denominator]);
            pass(
                denominator,
                if crosses_pole {
                    Interval::ALL
                } else {
                    -bounds[numerator]
                },
            );
        }
        Form::Curve(curve, argument) => match curve.monotonicity(bounds[argument]) {
            Monotonicity::Increasing => pass(argument, Interval::UNIT),
            Monotonicity::Decreasing => pass(argument, -Interval::UNIT),
            Monotonicity::Constant | Monotonicity::Unknown => pass(argument, Interval::ALL),
        },
        Form::Max { first, second, .. } => {
            pass(first, Interval::UNIT);
            pass(second, Interval::UNIT);
        }
    }
}
