//! Gomory's mixed-integer cuts, as roundings of tableau rows.
//!
//! The tableau only suggests multipliers. The rows are summed anew in interval arithmetic, so an
//! inaccurate factorisation weakens a cut but cannot make it wrong (Cook, Dash, Fukasawa and
//! Goycoolea, 2009).

use super::cmir::{Knapsack, Substitution};
use super::combination::Combination;
use super::system::System;
use super::{NEAR, Round};
use crate::lp::Lp;
use crate::numeric::Deadline;

const MAX_ROWS: usize = 100;
/// Smaller multipliers, relative to the largest, are noise.
const MIN_SHARE: f64 = 1e-11;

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
    let chosen = fractional.iter().take(MAX_ROWS);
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

pub fn separate(system: &System, tableau_rows: &[Vec<(usize, f64)>], round: &mut Round) {
    let (mut identity, mut knapsack) = (Combination::new(system), Knapsack::new(system));
    // Dense cuts slow every later LP by more than they gain.
    let most_terms = 40 + system.column_count / 10;
    for multipliers in tableau_rows {
        if round.is_over() {
            return;
        }
        let row = |index: usize| &system.quantities[system.column_count + index];
        let size = |&(index, factor): &(usize, f64)| factor.abs() * row(index).norm;
        let least = MIN_SHARE * multipliers.iter().map(size).fold(0.0, f64::max);
        identity.clear();
        for &(index, factor) in multipliers.iter().filter(|term| size(term) > least) {
            identity.add_identity(system, system.column_count + index, factor);
            round.spend(20 * row(index).terms.len());
        }
        if knapsack.load(system, &identity, 1.0, Substitution::Simple) {
            let cut = knapsack.round(system, 1.0);
            round.offer("Gomory", cut.filter(|cut| cut.terms.len() <= most_terms));
        }
    }
}
