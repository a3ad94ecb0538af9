//! Newton projections that remove the last violation of the rows.

use super::problem::Problem;
use crate::numeric::Deadline;

const MAX_ROUNDS: usize = 6;
/// A smaller violation is the rounding of the rows.
const EXACT: f64 = 1e-14;
/// Keeps the weight of a variable at its bound finite.
const MIN_ROOM: f64 = 1e-10;
/// Below this violation, a round that does not halve it is the last.
const NEARLY_EXACT: f64 = 1e-11;

/// Moves `x` onto the rows, within the bounds, and returns the remaining violation.
///
/// Each step is the shortest one when every variable and every slack is measured against its
/// distance from its bounds. So what lies on a bound stays there.
pub fn polish(problem: &mut Problem, x: &mut Vec<f64>, deadline: &Deadline) -> f64 {
    if !problem.evaluate(x) {
        return f64::INFINITY;
    }
    let mut least = problem.violation();
    let count = x.len();
    let mut right_side = vec![0.0; count + problem.row_count()];
    let mut step = right_side.clone();
    let mut trial = x.clone();
    let mut is_tight = vec![false; problem.row_count()];
    for round in 0..MAX_ROUNDS {
        if least <= EXACT || deadline.is_expired() {
            break;
        }
        problem.differentiate(&trial);
        problem.set_hessian(0.0, &[]);
        for (index, (bounds, &x)) in problem.bounds.iter().zip(&trial).enumerate() {
            let room = (x - bounds.lower)
                .min(bounds.upper - x)
                .min(x.abs().max(1.0));
            problem.kkt.diagonal[index] = room.max(MIN_ROOM).powi(-2);
        }
        for (row, is_tight) in is_tight.iter_mut().enumerate() {
            let (value, range) = (problem.row(row), problem.ranges[row]);
            let room = (value - range.lower).min(range.upper - value).min(1e10);
            *is_tight |= room <= 0.0;
            problem.kkt.diagonal[count + row] = if *is_tight { 0.0 } else { -room * room };
            right_side[count + row] = range.clamp(value) - value;
        }
        if !problem.factorize() {
            break;
        }
        problem.solve(&right_side, &mut step);
        for ((x, step), bounds) in trial.iter_mut().zip(&step).zip(&problem.bounds) {
            *x = bounds.clamp(*x + step);
        }
        if !problem.evaluate(&trial) {
            break;
        }
        let (violation, before) = (problem.violation(), least);
        if violation < least {
            least = violation;
            x.clone_from(&trial);
        }
        if violation > 0.5 * before && (round >= 2 || before < NEARLY_EXACT) {
            break;
        }
    }
    least
}
