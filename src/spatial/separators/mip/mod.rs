//! What the separators that rest on integrality share.
//!
//! Their cuts hold at every point that satisfies the LP's rows and bounds, the implied bounds and
//! integrality. Plain floating point only chooses what to try: each cut is then derived in
//! directed arithmetic, so it is valid as stored. Rules that jump at a threshold (covers, cliques)
//! also keep the points that miss a row by no more than [`ROW_SLACK`].

mod combination;
mod cover;
mod rounding;
mod system;

pub use combination::Combination;
pub use cover::lifted_cover;
pub use rounding::{Knapsack, Substitution};
pub use system::{Side, System};

use crate::lp::Lp;
use crate::numeric::Deadline;
use crate::spatial::problem::{Cut, norm};

/// Relative to the size of the row's side.
pub const ROW_SLACK: f64 = 1e-6;
/// A value closer than this to an integer or a bound is taken to be there.
pub const NEAR: f64 = 1e-6;
const MAX_TABLEAU_ROWS: usize = 100;

/// The row multipliers that isolate each of the most fractional columns.
pub fn tableau_rows(
    lp: &mut Lp,
    is_integral: &[bool],
    deadline: &Deadline,
) -> Vec<Vec<(usize, f64)>> {
    let distances = lp
        .primal()
        .iter()
        .map(|value| (value - value.round()).abs());
    let mut fractional: Vec<_> = (distances.enumerate())
        .filter(|&(column, distance)| is_integral[column] && distance > NEAR)
        .collect();
    fractional.sort_by(|a, b| b.1.total_cmp(&a.1));
    let chosen = fractional.iter().take(MAX_TABLEAU_ROWS);
    let mut rows: Vec<_> = chosen
        .take_while(|_| !deadline.is_expired())
        .map(|&(column, _)| {
            let mut multipliers = Vec::new();
            lp.tableau_row(column, &mut multipliers);
            multipliers
        })
        .collect();
    rows.sort_by_key(Vec::len);
    rows
}
