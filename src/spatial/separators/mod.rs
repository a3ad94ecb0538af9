//! Cutting planes that rest on integrality.
//!
//! A cut holds at every point that satisfies the LP's rows and bounds, the implied inequalities
//! and integrality. Plain floating point only chooses what to try: each cut is then derived in
//! directed arithmetic, so it is valid as stored. Rules that jump at a threshold (covers, cliques)
//! also keep the points that miss a row by no more than [`ROW_SLACK`].

mod aggregation;
mod clique;
mod cmir;
mod combination;
mod cover;
mod gomory;
mod pool;
mod system;
#[cfg(test)]
mod tests;
mod zero_half;

pub use pool::CutPool;

use crate::lp::Lp;
use crate::numeric::Deadline;
use system::System;

/// Relative to the size of the row's side.
const ROW_SLACK: f64 = 1e-6;
/// A value closer than this to an integer or a bound is taken to be there.
const NEAR: f64 = 1e-6;

/// `sum of coefficient * column <= upper`, sorted by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    pub terms: Vec<(usize, f64)>,
    pub upper: f64,
}

impl Cut {
    fn violation(&self, point: &[f64]) -> f64 {
        let products = self.terms.iter().map(|&(at, value)| value * point[at]);
        products.sum::<f64>() - self.upper
    }

    fn norm(&self) -> f64 {
        norm(&self.terms)
    }
}

fn norm(terms: &[(usize, f64)]) -> f64 {
    terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt()
}

/// What is known of a problem beyond its LP.
pub struct Separator {
    is_integral: Vec<bool>,
    /// Valid inequalities in two columns that the LP need not hold, as probing finds them.
    implied: Vec<Cut>,
}

impl Separator {
    pub fn new(is_integral: Vec<bool>, implied: Vec<Cut>) -> Self {
        Self {
            is_integral,
            implied,
        }
    }

    /// Adds to `pool` cuts that the LP's last solution violates.
    pub fn separate(&self, lp: &mut Lp, pool: &mut CutPool, deadline: &Deadline) {
        let tableau_rows = gomory::tableau_rows(lp, &self.is_integral, deadline);
        if tableau_rows.is_empty() {
            return;
        }
        let system = System::new(lp, self);
        let mut round = Round {
            pool,
            deadline,
            work: 0,
            limit: 0,
            next_poll: 0,
        };
        for cut in &self.implied {
            if cut.violation(lp.primal()) > NEAR * cut.norm() {
                round.offer("implied bound", Some(cut.clone()));
            }
        }
        let allowance = 200_000 + 200 * system.entry_count() as u64;
        clique::separate(&system, round.allow(allowance));
        zero_half::separate(&system, round.allow(allowance));
        aggregation::separate(&system, round.allow(4 * allowance));
        gomory::separate(&system, &tableau_rows, round.allow(2 * allowance));
    }
}

/// Where the cuts of one round go, and how long the search for them may take.
struct Round<'a> {
    pool: &'a mut CutPool,
    deadline: &'a Deadline,
    work: u64,
    limit: u64,
    next_poll: u64,
}

impl Round<'_> {
    fn allow(&mut self, work: u64) -> &mut Self {
        self.limit = self.work + work;
        self
    }

    fn spend(&mut self, work: usize) {
        self.work += work as u64;
    }

    fn is_over(&mut self) -> bool {
        if self.work >= self.next_poll {
            if self.deadline.is_expired() {
                return true;
            }
            self.next_poll = self.work + 50_000;
        }
        self.work > self.limit
    }

    /// True if there was a cut.
    fn offer(&mut self, source: &str, cut: Option<Cut>) -> bool {
        let Some(cut) = cut else {
            return false;
        };
        log::trace!("{source} cut with {} terms", cut.terms.len());
        self.pool.add(cut);
        true
    }
}
