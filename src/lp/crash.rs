//! A first basis that spares the pivots which would bring in the equations one by one.

use super::{BasisStatus, Constraint, Lp};

impl Lp {
    /// Makes the equations tight, and solves them for columns without cost. Their multipliers are
    /// then zero, so the basis is as near to dual feasibility as the one that it replaces. The
    /// factorisation drops the equations, and bounds the columns, that are left over.
    pub(super) fn crash(&mut self) {
        let (columns, rows) = self.constraints.split_at_mut(self.costs.len());
        let equation_count = rows.iter().filter(|row| row.bounds.is_point()).count();
        if (equation_count as f64) < knob!("CRASH", 100.0) || !rows.iter().all(Constraint::is_basic) {
            return;
        }
        for row in rows.iter_mut().filter(|row| row.bounds.is_point()) {
            row.status = BasisStatus::AtLower;
        }
        for (column, &cost) in columns.iter_mut().zip(&self.costs) {
            if cost == 0.0 && !column.bounds.is_point() {
                column.status = BasisStatus::Basic;
            }
        }
        self.discard_factor();
    }
}
