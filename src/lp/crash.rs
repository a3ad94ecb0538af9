//! A first basis that spares the pivots which would bring in the equations one by one.

use super::factor::Kind;
use super::vertex::scatter;
use super::{BasisStatus, Constraint, Lp};
use crate::numeric::Interval;
use crate::numeric::sparse::largest;

/// Fewer pivots are not worth the exact steepest-edge weights that a basis of bounds starts with.
const MIN_SPARED_PIVOTS: usize = 100;
/// Bounded columns join the basis only if there are this many equations for each. With more
/// freedom the factorisation's choice among them is a worse start than their bounds.
const MIN_DETERMINED_SHARE: f64 = 0.9;
/// The work of elimination for each entry of the matrix. It cannot look at the clock, so the
/// equations that would cost more are left to the simplex.
const ELIMINATION_EFFORT: usize = 200;
/// A basis that magnifies its sides more than this, as unstable dynamics do, is not used.
const MAX_GROWTH: f64 = 1e8;

impl Lp {
    /// Makes the equations tight, and solves them for columns without cost. Their multipliers are
    /// then zero, so the basis is as near to dual feasibility as the one that it replaces. The
    /// factorisation drops the equations, and bounds the columns, that are left over.
    pub(super) fn crash(&mut self) {
        let is_equation = |&index: &usize| self.ranges[index].is_point();
        let rows = self.column_count()..self.constraints.len();
        let equations: Vec<usize> = rows.clone().filter(is_equation).collect();
        if equations.len() < MIN_SPARED_PIVOTS
            || !self.constraints[rows].iter().all(Constraint::is_basic)
        {
            return;
        }
        let mut columns = self.costless_columns_in_equations();
        if (equations.len() as f64) < MIN_DETERMINED_SHARE * columns.len() as f64 {
            columns.retain(|&column| self.ranges[column] == Interval::ALL);
        }
        if columns.len() < MIN_SPARED_PIVOTS {
            return;
        }
        let before = self.basis();
        for index in equations {
            self.constraints[index].status = BasisStatus::AtLower;
        }
        for column in columns {
            self.constraints[column].status = BasisStatus::Basic;
        }
        self.discard_factor();
        self.refactor(ELIMINATION_EFFORT * self.matrix.entry_count());
        if self.growth() > MAX_GROWTH {
            self.set_basis(&before);
        }
    }

    /// How far a column moves at most when the tight constraints move by random amounts up to one.
    fn growth(&mut self) -> f64 {
        let direction = &mut self.scratch.direction;
        direction.reset(self.factor.slot_count());
        for position in 0..self.tight.len() {
            direction.add(
                self.factor.slot_of(position),
                2.0 * scatter(position, 0) - 1.0,
            );
        }
        self.factor.solve_transposed(direction, Kind::Full);
        largest(&direction.values)
    }

    fn costless_columns_in_equations(&self) -> Vec<usize> {
        let is_wanted = |&column: &usize| {
            let mut entries = self.matrix.scaled_column(column).iter();
            self.costs[column] == 0.0
                && !self.ranges[column].is_point()
                && entries.any(|entry| self.ranges[entry.index()].is_point())
        };
        (0..self.column_count()).filter(is_wanted).collect()
    }
}
