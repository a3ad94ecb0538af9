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
    /// As given, but zero for cones.
    pub multipliers: Vec<f64>,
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
            multipliers: Vec::new(),
            constant: Interval::point(problem.objective.constant),
        };
        sum.add(Interval::point(1.0), &problem.objective.terms);
        let mut multipliers = multipliers.to_vec();
        for cone in cones {
            if let Target::Row(row) = cone.target {
                let multiplier = -std::mem::take(&mut multipliers[row]);
                sum.add_cone(cone, multiplier.max(0.0), values);
            }
        }
        let is_single = single_columns(problem, cones);
        for (row, &multiplier) in problem.rows.iter().zip(&multipliers) {
            sum.add_row(row, multiplier, &is_single);
        }
        Self { multipliers, ..sum }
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

    /// In the cone `sum w x^2 <= s a b`, each `x^2` is at least `2 g x b - g^2 b^2` for any `g`, so
    /// `sum w (2 g x - g^2 b) <= s a`. At `b = 0` all `x` are zero, and it holds too. With `g = x / b`
    /// it is the tangent of `sum w x^2 / b - s a`. The cone's constant is a term with `x = 1`.
    fn add_cone(&mut self, cone: &Cone, multiplier: f64, values: &[Interval]) {
        let [(a, a_sign), (b, b_sign)] = cone.factors;
        let divisor = b_sign * values[b].lower;
        let ratio = |value: f64| Interval::point(value / divisor);
        let ratios = cone.squares.iter().map(|term| ratio(values[term.0].lower));
        if !(ratios.clone().chain([ratio(1.0)]).all(Interval::is_bounded) && multiplier.is_finite())
        {
            return;
        }
        let multiplier = Interval::point(multiplier);
        let mut squares = ratio(1.0).square() * cone.constant;
        self.constant = self.constant + multiplier * ratio(1.0) * cone.constant * 2.0;
        for (&(column, weight), ratio) in cone.squares.iter().zip(ratios) {
            self.add(multiplier * ratio * 2.0, &[(column, weight)]);
            squares = squares + ratio.square() * weight;
        }
        self.add(-multiplier * squares, &[(b, b_sign)]);
        self.add(-multiplier * cone.scale, &[(a, a_sign)]);
    }

    pub fn terms(&self) -> Vec<(usize, Interval)> {
        let terms = self.weights.iter().copied().enumerate();
        terms.filter(|term| term.1 != Interval::ZERO).collect()
    }
}

/// Marks the columns without a definition that occur in one row, and in no definition or cone.
fn single_columns(problem: &Problem, cones: &[Cone]) -> Vec<bool> {
    let mut uses = vec![0usize; problem.columns.len()];
    for term in problem.rows.iter().flat_map(|row| &row.terms) {
        uses[term.0] += 1;
    }
    for definition in &problem.definitions {
        (definition.form.arguments().chain([definition.result]))
            .for_each(|column| uses[column] += 2);
    }
    for cone in cones {
        (cone.squares.iter().chain(&cone.factors)).for_each(|term| uses[term.0] += 2);
    }
    uses.into_iter().map(|count| count == 1).collect()
}
