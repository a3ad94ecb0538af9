//! Chooses how to split a node. The first rule that has a proposal decides.

mod pseudocosts;
mod scores;
mod split;
#[cfg(test)]
mod tests;

use smallvec::{SmallVec, smallvec};

pub use pseudocosts::Origin;

use self::pseudocosts::Pseudocosts;
use super::context::{Context, Cutoff};
use super::domain::Reason;
use super::focus::Focus;
use super::plugin::{Account, plugins};
use crate::numeric::Interval;

/// Proposes a split of the focus node, whose LP has been solved.
///
/// Together the children must hold every feasible point of the node, and each must be smaller
/// than it. A rule may probe the LP, but leaves it and the box as they were.
pub trait BranchingRule: Send {
    /// `None` passes the node on to the next rule.
    fn branch(&mut self, focus: &mut Focus, history: &mut History) -> Option<Choice>;

    /// A last resort is asked only when nothing is violated and the node is still open.
    fn is_last_resort(&self) -> bool {
        false
    }
}

/// `None` if the problem has no use for it.
type Make = fn(&Context) -> Option<Box<dyn BranchingRule>>;

plugins! { "branching", Make:
    linking,
    integer,
    sos,
    parameter,
    spatial,
    widest,
}

#[derive(Clone, Debug)]
pub struct Child {
    /// Columns, with bounds to intersect.
    pub limits: SmallVec<[(usize, Interval); 1]>,
    /// A safe bound from strong branching.
    pub bound: f64,
    pub origin: Option<Origin>,
}

impl Default for Child {
    fn default() -> Self {
        Self {
            limits: SmallVec::new(),
            bound: f64::NEG_INFINITY,
            origin: None,
        }
    }
}

impl Child {
    fn new(column: usize, limits: Interval) -> Self {
        Self {
            limits: smallvec![(column, limits)],
            ..Self::default()
        }
    }
}

/// The one to explore first comes first.
pub type Children = SmallVec<[Child; 2]>;

pub enum Choice {
    /// With a safe bound for the node itself.
    Split(Children, f64),
    /// Everything outside these bounds is infeasible or beyond the cutoff.
    Shrink(Vec<(usize, Interval)>),
}

impl From<[Child; 2]> for Choice {
    fn from(children: [Child; 2]) -> Self {
        Self::Split(children.into(), f64::NEG_INFINITY)
    }
}

/// What a thread has learnt that all rules may use.
#[derive(Clone)]
pub struct History {
    pseudocosts: Pseudocosts,
    /// The box against which widths are measured.
    root: Vec<Interval>,
}

/// One thread's branching rules.
pub struct Brancher {
    rules: Vec<(Box<dyn BranchingRule>, Account)>,
    history: History,
}

impl Brancher {
    /// `root` is the box at the end of the root.
    pub fn new(context: &Context, root: &[Interval]) -> Self {
        let enabled = context.environment.enabled(PLUGINS);
        Self {
            rules: enabled
                .filter_map(|(make, account)| Some((make(context)?, account)))
                .collect(),
            history: History {
                pseudocosts: Pseudocosts::new(root.len()),
                root: root.to_vec(),
            },
        }
    }

    /// Asks the last resorts, or else the other rules. What follows on the trail is put down to
    /// the rule that answered.
    pub fn choose(&mut self, focus: &mut Focus, is_last_resort: bool) -> Option<Choice> {
        let mut rules =
            (self.rules.iter_mut()).filter(|(rule, _)| rule.is_last_resort() == is_last_resort);
        rules.find_map(|(rule, account)| {
            let work = focus.work();
            let choice = rule.branch(focus, &mut self.history);
            account.charge(focus.work() - work, usize::from(choice.is_some()));
            focus.domain.set_reason(Reason::Plugin(account.id));
            choice
        })
    }

    /// Records the objective of a child: infinite if it was closed, NaN if it is not known.
    pub fn learn(&mut self, origin: Origin, objective: f64, cutoff: Cutoff) {
        self.history.pseudocosts.learn(origin, objective, cutoff);
    }
}
