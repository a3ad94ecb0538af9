//! The objective less multiples of the rows: at most the objective at every feasible point.

use crate::numeric::Interval;
use crate::spatial::detect::{Cone, Target};
use crate::spatial::problem::{Problem, Row};

/// A multiplier is replaced by the one that cancels a column if they agree to this share.
const SAME_MULTIPLIER: f64 = 1e-5;

/// An affine function of the columns, whose coefficients lie in intervals.
pub struct Lagrangian {
    pub weights: Vec<Interval>,
    pub constant: Interval,
}

impl Lagrangian {
    /// A positive multiplier presses on its row's lower side, a negative one on the upper. Any
    /// multipliers give a valid function. Rows that are `cones` enter by their tangents at `values`.
    pub fn new(
        problem: &Problem,
        multipliers: &[f64],
        cones: &[Cone],
        values: &[Interval],
    ) -> Self {
        let mut sum = Self {
            weights: vec![Interval::ZERO; problem.columns.len()],
            constant: Interval::point(problem.objective.constant),
        };
        sum.add(Interval::point(1.0), &problem.objective.terms);
        let mut multipliers = multipliers.to_vec();
        for cone in cones {
            if let Target::Row(row) = cone.target {
                let multiplier = -cone.side.sign() * std::mem::take(&mut multipliers[row]);
                sum.add_cone(cone, multiplier.max(0.0), values);
            }
        }
        let is_single = single_columns(problem);
        for (row, &multiplier) in problem.rows.iter().zip(&multipliers) {
            sum.add_row(row, multiplier, &is_single);
        }
        sum
    }

    fn add(&mut self, factor: Interval, terms: &[(usize, f64)]) {
        for &(column, value) in terms {
            self.weights[column] = self.weights[column] + factor * value;
        }
    }

    /// Rounding would leave a slope on an unbounded column such as `t` in `min t, f(x) <= t`. So the
    /// row takes the multiplier that cancels it exactly, which an interval encloses.
    fn add_row(&mut self, row: &Row, multiplier: f64, is_single: &[bool]) {
        let side = if multiplier > 0.0 {
            row.range.lower
        } else {
            row.range.upper
        };
        if multiplier == 0.0 || !side.is_finite() || !multiplier.is_finite() {
            return;
        }
        let singles = row.terms.iter().filter(|term| is_single[term.0]);
        let mut exact =
            singles.map(|&(column, value)| (column, self.weights[column] / Interval::point(value)));
        let cancelled = exact.find(|(_, exact)| {
            (*exact - Interval::point(multiplier)).magnitude() <= SAME_MULTIPLIER * multiplier.abs()
        });
        let multiplier = cancelled.map_or(Interval::point(multiplier), |found| found.1);
        self.add(-multiplier, &row.terms);
        self.constant = self.constant + multiplier * side;
        if let Some((column, _)) = cancelled {
            self.weights[column] = Interval::ZERO;
        }
    }

    /// For two points `(x, a, b)` and `(X, A, B)` of the cone `c + sum w x^2 <= s a b`, the
    /// inequalities of Cauchy-Schwarz and of the means give `2 (c + sum w X x) <= s (A b + B a)`.
    /// The gradient of that in the first point is the row's own at the second.
    fn add_cone(&mut self, cone: &Cone, multiplier: f64, values: &[Interval]) {
        let square = |&(column, weight): &(usize, f64)| values[column].square() * weight;
        let squares =
            (cone.squares.iter().map(square)).fold(Interval::point(cone.constant), |a, b| a + b);
        let [a, b] = cone
            .factors
            .map(|(column, sign)| (sign * values[column].lower).max(0.0));
        let room = Interval::point(a) * b * cone.scale;
        if !(squares.is_bounded()
            && room.lower > 0.0
            && room.is_bounded()
            && multiplier.is_finite())
        {
            return;
        }
        // Larger `A` and `B` bring a point into the cone that lies just outside.
        let stretch = (squares / room).sqrt().upper.max(1.0);
        let multiplier = Interval::point(multiplier);
        self.constant = self.constant + multiplier * cone.constant * 2.0;
        for &(column, weight) in &cone.squares {
            self.add(multiplier * values[column] * 2.0, &[(column, weight)]);
        }
        for (factor, other) in cone.factors.into_iter().zip([b, a]) {
            self.add(-multiplier * cone.scale * stretch * other, &[factor]);
        }
    }

    pub fn terms(&self) -> Vec<(usize, Interval)> {
        let terms = self.weights.iter().copied().enumerate();
        terms.filter(|term| term.1 != Interval::ZERO).collect()
    }
}

/// Marks the columns without a definition that occur in one row, and in no definition.
fn single_columns(problem: &Problem) -> Vec<bool> {
    let mut uses = vec![0usize; problem.columns.len()];
    for term in problem.rows.iter().flat_map(|row| &row.terms) {
        uses[term.0] += 1;
    }
    for definition in &problem.definitions {
        (definition.form.arguments().chain([definition.result]))
            .for_each(|column| uses[column] += 2);
    }
    uses.into_iter().map(|count| count == 1).collect()
}
