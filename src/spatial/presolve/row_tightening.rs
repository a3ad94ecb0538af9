//! Rules on single rows (Savelsbergh, 1994).

use num_integer::Integer;

use super::{Pass, Presolver, meet, restrict};
use crate::numeric::Interval;
use crate::numeric::round::{add_up, sub_up};
use crate::spatial::domain::Infeasible;
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Column, Row, round_inward};

/// A coefficient changes only by more than this share, and never shrinks to less.
pub const MIN_SHARE: f64 = 1e-6;

pub const PLUGIN: &dyn Presolver = &RowTightening;

struct RowTightening;

impl Presolver for RowTightening {
    /// Turns single terms into bounds, drops what the bounds imply, and tightens the rest. Returns the
    /// number of changes.
    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt> {
        let problem = &mut *pass.problem;
        let mut changes = 0;
        for mut row in std::mem::take(&mut problem.rows) {
            match row.terms[..] {
                [] => drop(meet(Interval::ZERO, row.range)?),
                [(column, coefficient)] => {
                    restrict(problem, column, row.range / Interval::point(coefficient))?;
                    changes += 1;
                }
                _ => {
                    changes += usize::from(round_integer_row(&mut row, &problem.columns)?);
                    let activity = activity(&row.terms, |column| problem.columns[column].bounds);
                    if !row.range.encloses(activity) {
                        drop_slack_side(&mut row, activity);
                        changes += tighten_coefficients(&mut row, activity, &problem.columns);
                        problem.rows.push(row);
                    }
                }
            }
        }
        Ok(changes)
    }
}

pub fn activity(terms: &[(usize, f64)], bounds: impl Fn(usize) -> Interval) -> Interval {
    let products = terms.iter().map(|&(column, value)| bounds(column) * value);
    products.fold(Interval::ZERO, |sum, product| sum + product)
}

/// A side that the bounds imply says nothing. Equations stay equations: other rules look for them.
fn drop_slack_side(row: &mut Row, activity: Interval) {
    if row.range.is_point() {
        return;
    }
    if activity.lower >= row.range.lower {
        row.range.lower = f64::NEG_INFINITY;
    } else if activity.upper <= row.range.upper {
        row.range.upper = f64::INFINITY;
    }
}

/// Integer terms add up to a multiple of their common divisor. True if that moved a side.
fn round_integer_row(row: &mut Row, columns: &[Column]) -> Result<bool, Infeasible> {
    let mut divisor = 0i64;
    for &(column, coefficient) in &row.terms {
        if !columns[column].is_integral() || coefficient.fract() != 0.0 || coefficient.abs() > 1e9 {
            return Ok(false);
        }
        divisor = divisor.gcd(&(coefficient as i64));
    }
    let scaled = row.range / Interval::point(divisor as f64);
    row.range = round_inward(scaled);
    row.terms
        .iter_mut()
        .for_each(|term| term.1 /= divisor as f64);
    if row.range.is_empty() {
        Err(Infeasible)
    } else {
        Ok(row.range != scaled)
    }
}

/// A row with one side as `sign * terms <= limit`.
pub fn one_side(range: Interval) -> Option<(f64, f64)> {
    match (range.lower.is_finite(), range.upper.is_finite()) {
        (false, true) => Some((1.0, range.upper)),
        (true, false) => Some((-1.0, -range.lower)),
        _ => None,
    }
}

pub fn range_of_side(sign: f64, limit: f64) -> Interval {
    Interval::at_most(limit) * sign
}

/// If the largest activity exceeds the limit by `excess`, then one step of an integer away from
/// its worst bound need give no more room than that.
fn tighten_coefficients(row: &mut Row, activity: Interval, columns: &[Column]) -> usize {
    let Some((sign, mut limit)) = one_side(row.range) else {
        return 0;
    };
    let excess = sub_up((activity * sign).upper, limit);
    let mut changes = 0;
    for (column, coefficient) in &mut row.terms {
        let (column, size) = (&columns[*column], coefficient.abs());
        let worst = (column.bounds * (sign * coefficient.signum())).upper;
        let least = MIN_SHARE * size.max(limit.abs()).max(1.0);
        if column.is_integral() && least < excess && excess < size - least {
            let cut = Interval::point(excess) - Interval::point(size);
            limit = add_up(limit, (cut * worst).upper);
            *coefficient = excess.copysign(*coefficient);
            changes += 1;
        }
    }
    row.range = range_of_side(sign, limit);
    changes
}
