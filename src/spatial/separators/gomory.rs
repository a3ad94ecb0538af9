//! Gomory's mixed-integer cuts, as roundings of tableau rows.
//!
//! The tableau only suggests multipliers. The rows are summed anew in interval arithmetic, so an
//! inaccurate factorisation weakens a cut but cannot make it wrong (Cook, Dash, Fukasawa and
//! Goycoolea, 2009).

use super::mip::{Combination, Knapsack, Substitution};
use super::{Found, Request, Separator, Timing};

/// Smaller multipliers, relative to the largest, are noise.
const MIN_SHARE: f64 = 1e-11;

pub const PLUGIN: &dyn Separator = &Gomory;

struct Gomory;

impl Separator for Gomory {
    fn timing(&self) -> Timing {
        Timing::Pooled(2)
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let system = request.system();
        let (mut identity, mut knapsack) = (Combination::new(system), Knapsack::new(system));
        // Dense cuts slow every later LP by more than they gain.
        let max_terms = 40 + system.column_count / 10;
        for multipliers in request.tableau {
            if found.is_over() {
                return;
            }
            let row = |index: usize| &system.quantities[system.column_count + index];
            let size = |&(index, factor): &(usize, f64)| factor.abs() * row(index).norm;
            let least = MIN_SHARE * multipliers.iter().map(size).fold(0.0, f64::max);
            identity.clear();
            for &(index, factor) in multipliers.iter().filter(|term| size(term) > least) {
                identity.add_identity(system, system.column_count + index, factor);
                found.spend(20 * row(index).terms.len());
            }
            if knapsack.load(system, &identity, 1.0, Substitution::Simple) {
                let cut = knapsack.round(system, 1.0);
                found.offer(cut.filter(|cut| cut.terms.len() <= max_terms));
            }
        }
    }
}
