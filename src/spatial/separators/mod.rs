//! Cutting planes: rows that cut off the LP's point and keep every feasible point of the node.

mod found;
mod mip;
mod pool;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;

pub use pool::CutPool;

use self::found::Found;
use self::mip::System;
use super::detect::{Scope, Structure};
use super::plugin::{Account, Environment, plugins};
use super::problem::Problem;
use super::relaxation::Relaxation;
use crate::lp::Lp;
use crate::numeric::{Interval, Meter};

/// A definition that holds to this relative error needs no cut.
const SATISFIED: f64 = 1e-9;
/// The work of one call at the root, beside `param.separator_work`.
const FREE_WORK: u64 = 200_000;
/// See [`Account::is_due`]. The pool is filled only a few times, so its separators get less.
const NODE_STALL_LIMIT: u32 = 16;
const POOL_STALL_LIMIT: u32 = 2;

/// Finds cuts of one kind.
///
/// A cut must hold, as it is stored, at every feasible point within [`Request::bounds`]. So its
/// rounding errors go into its side: [`Inequality`](super::relaxation::Inequality) does that.
pub trait Separator: Sync {
    fn separate(&self, request: &Request, found: &mut Found);

    fn timing(&self) -> Timing {
        Timing::WhilePaying
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// After each LP of a node or a dive, since some constraint has no other cuts. The cuts go
    /// straight into the LP.
    EveryRound,
    /// The same, but less often while it finds nothing.
    WhilePaying,
    /// At the root while integers are fractional, with this multiple of the usual work. The cuts
    /// go into a pool, which passes the best on.
    Pooled(u64),
}

plugins! { "separator", &dyn Separator:
    envelope,
    cone,
    monomial,
    perspective,
    gradient,
    indicator,
    distance,
    univariate,
    rlt,
    implied_bound,
    clique,
    zero_half,
    cmir,
    gomory,
}

/// The point to cut off, and all that is known about it.
pub struct Request<'r> {
    pub problem: &'r Problem,
    pub structure: &'r Structure,
    pub bounds: &'r [Interval],
    pub is_integral: &'r [bool],
    pub point: &'r [f64],
    pub scope: Scope,
    /// The row multipliers that isolate fractional columns. Only for [`Timing::Pooled`].
    pub tableau: &'r [Vec<(usize, f64)>],
    lp: &'r Lp,
    system: OnceCell<System<'r>>,
}

impl<'r> Request<'r> {
    fn new(relaxation: &'r Relaxation, point: &'r [f64], scope: Scope) -> Self {
        Self {
            problem: relaxation.problem,
            structure: relaxation.structure,
            bounds: relaxation.bounds(),
            is_integral: relaxation.is_integral(),
            point,
            scope,
            tableau: &[],
            lp: &relaxation.lp,
            system: OnceCell::new(),
        }
    }

    /// The LP's rows with their slacks at its solution.
    fn system(&self) -> &System<'r> {
        let implied = &self.structure.implied_bounds;
        (self.system).get_or_init(|| System::new(self.lp, self.is_integral, implied))
    }
}

/// One thread's separators.
#[derive(Clone)]
pub struct Separators<'a> {
    environment: &'a Environment,
    active: Vec<(&'static dyn Separator, Account)>,
    found: Found<'a>,
}

impl<'a> Separators<'a> {
    pub fn new(environment: &'a Environment) -> Self {
        Self {
            environment,
            active: environment.enabled(PLUGINS).collect(),
            found: Found::new(&environment.deadline),
        }
    }

    /// Adds cuts that `point` violates to the LP, and says whether there were any.
    pub fn separate(&mut self, relaxation: &mut Relaxation, point: &[f64], scope: Scope) -> bool {
        let request = Request::new(relaxation, point, scope);
        self.collect(&request, |timing| {
            (!matches!(timing, Timing::Pooled(_))).then_some(u64::MAX)
        });
        for (row, facet) in self.found.iter() {
            relaxation.add_cut(row, *facet);
        }
        self.found.len() > 0
    }

    /// Adds to `pool` cuts that the LP's solution violates.
    pub fn fill_pool(&mut self, relaxation: &mut Relaxation, pool: &mut CutPool) {
        let Environment {
            tuning, deadline, ..
        } = self.environment;
        let is_integral = relaxation.is_integral().to_vec();
        let tableau = &mip::tableau_rows(&mut relaxation.lp, &is_integral, deadline);
        if tableau.is_empty() {
            return;
        }
        let lp = &relaxation.lp;
        let entries: usize = (0..lp.row_count()).map(|row| lp.row(row).0.len()).sum();
        let work = FREE_WORK + tuning.separator_work * entries as u64;
        let request = Request {
            tableau,
            ..Request::new(relaxation, lp.primal(), Scope::Needed)
        };
        self.collect(&request, |timing| match timing {
            Timing::Pooled(multiple) => Some(multiple * work),
            Timing::EveryRound | Timing::WhilePaying => None,
        });
        self.found.iter().for_each(|(row, _)| pool.add(row.into()));
    }

    /// Calls the separators whose timing has a work limit.
    fn collect(&mut self, request: &Request, limit: impl Fn(Timing) -> Option<u64>) {
        let found = &mut self.found;
        found.clear();
        for (separator, account) in &mut self.active {
            let timing = separator.timing();
            let is_due = |account: &mut Account| match timing {
                Timing::EveryRound => true,
                Timing::WhilePaying => {
                    request.scope == Scope::All || account.is_due(NODE_STALL_LIMIT)
                }
                Timing::Pooled(_) => account.is_due(POOL_STALL_LIMIT),
            };
            if let Some(limit) = limit(timing)
                && is_due(account)
            {
                let count = found.len();
                found.meter = Meter::borrowing(&self.environment.deadline)
                    .with_limit(limit)
                    .starting_at(0);
                separator.separate(request, found);
                account.charge(found.meter.work(), found.len() - count);
            }
        }
    }
}
