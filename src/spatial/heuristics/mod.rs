//! Searches for feasible points. Whatever they find goes through the check on the user's model.

mod schedule;
#[cfg(test)]
mod tests;
mod toolkit;

use rand::SeedableRng;
use rand::rngs::SmallRng;

use self::schedule::{Grant, Profile, Schedule};
use self::toolkit::Toolkit;
use super::context::Context;
use super::focus::Focus;
use super::plugin::{Account, plugins};
use crate::first_point::is_trivial;

/// After this many nodes, a trivial point that nothing has beaten counts as an incumbent.
const TRIVIAL_VISITS: u64 = 200;

/// Looks for a better point, starting from a node. One that draws at random must do without its LP.
///
/// It offers what it finds through the toolkit, counts its work there, and stops when that is
/// spent. It leaves the toolkit's box as it was. No proof rests on it.
pub trait Heuristic: Send {
    fn profile(&self) -> Profile;

    fn urgency(&self, situation: &Situation) -> Urgency;

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>);
}

/// `None` if the problem has no use for it.
type Make = fn(&Context) -> Option<Box<dyn Heuristic>>;

plugins! { "heuristic", Make:
    start,
    blocks,
    tabu,
    centre,
    local,
    walk,
    rounding,
    dive,
    multistart,
    one_opt,
    nonlinear_dive,
    neighbourhood,
    rins,
}

/// What decides whether a heuristic can run at a node.
pub struct Situation {
    pub has_integers: bool,
    pub has_incumbent: bool,
    /// Whether the node's LP has an optimum.
    pub has_lp: bool,
    pub is_integral: bool,
    /// Whether the node's point is integral, and its integers have had no local solve.
    pub is_new_assignment: bool,
    /// Whether no LP has been tried yet.
    pub is_before_lp: bool,
    /// Whether this is the root, before any tightening.
    pub is_first_visit: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Urgency {
    Never,
    /// When the schedule picks it.
    InTurn,
    /// Before those that wait for their turn.
    Next,
    /// Before the first LP, whatever it costs.
    First,
}

impl Urgency {
    fn in_turn_if(is_usable: bool) -> Self {
        if is_usable { Self::InTurn } else { Self::Never }
    }
}

/// One thread's heuristics.
pub struct Heuristics<'a> {
    active: Vec<(Box<dyn Heuristic>, Account)>,
    schedule: Schedule<'a>,
    toolkit: Toolkit<'a>,
    /// The objective of the first point, if that is just zero or the middle of the bounds.
    trivial_objective: f64,
}

impl<'a> Heuristics<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let active = make_all(context);
        let profiles = active.iter().map(|(heuristic, _)| heuristic.profile());
        Self {
            schedule: Schedule::new(profiles, context.tuning()),
            toolkit: Toolkit::new(context),
            trivial_objective: (context.search.incumbent())
                .filter(|best| is_trivial(context.model, &best.point))
                .map_or(f64::INFINITY, |best| best.objective),
            active,
        }
    }

    /// For thread `index`, while another works on the root.
    pub fn for_scout(context: &'a Context<'a>, index: usize) -> Self {
        let mut heuristics = Self::new(context);
        heuristics.toolkit.random = SmallRng::seed_from_u64(!context.options.seed ^ index as u64);
        heuristics
    }

    /// The state with which thread `index` goes on after the root.
    pub fn fork(&self, index: usize, root: &Focus<'a>) -> Self {
        Self {
            active: make_all(self.toolkit.context),
            schedule: self.schedule.clone(),
            toolkit: self.toolkit.fork(index, root),
            trivial_objective: self.trivial_objective,
        }
    }

    pub fn work(&self) -> u64 {
        self.toolkit.total_work()
    }

    /// Runs those that do not wait for the first LP. They leave no debt, which would starve the
    /// heuristics that start from that LP.
    pub fn run_first(&mut self, focus: &Focus<'a>) {
        for index in 0..self.active.len() {
            if self.active[index].0.urgency(&self.situation(focus)) == Urgency::First
                && !focus.context.search.should_stop()
            {
                self.apply(index, focus);
            }
        }
        self.schedule.forgive();
    }

    /// For a thread that has nothing else to do. Says whether any heuristic could run.
    pub fn run_at_random(&mut self, focus: &Focus<'a>) -> bool {
        self.schedule.visit(self.work(), true);
        let situation = self.situation(focus);
        let is_usable = |index: usize| {
            let heuristic = &self.active[index].0;
            heuristic.profile().is_random && heuristic.urgency(&situation) == Urgency::InTurn
        };
        let choice = self.schedule.choose(is_usable);
        choice.map(|index| self.apply(index, focus)).is_some()
    }

    /// Spends about `work` on moving whole blocks, outside the schedule. Says whether that improved
    /// the incumbent. Does nothing if the plug-in is off.
    pub fn run_blocks(&mut self, focus: &Focus<'a>, work: u64) -> bool {
        let mut active = self.active.iter();
        let Some(index) = active.position(|(_, account)| account.id.name == "blocks") else {
            return false;
        };
        let (mut left, mut is_success) = (work, false);
        while left > 0 && !focus.context.search.should_stop() {
            let grant = Grant {
                work: left,
                is_first: false,
                ..self.schedule.grant(index)
            };
            let (spent, finds) = self.run_with(index, grant, focus);
            left = left.saturating_sub(spent);
            is_success |= finds > 0;
        }
        is_success
    }

    /// Runs those that are due at this node.
    pub fn run(&mut self, focus: &Focus<'a>) {
        if self.active.is_empty() {
            return;
        }
        self.schedule.visit(focus.work(), focus.depth == 0);
        while let Some(index) = self.next(focus) {
            self.apply(index, focus);
        }
    }

    fn next(&self, focus: &Focus) -> Option<usize> {
        let has_incumbent = self.has_incumbent();
        if !self.schedule.has_credit(has_incumbent) || self.is_closed(focus) {
            return None;
        }
        let situation = self.situation(focus);
        let urgency = |index: usize| self.active[index].0.urgency(&situation);
        let is_next =
            |&index: &usize| urgency(index) == Urgency::Next && self.schedule.is_unused_here(index);
        let is_usable = |index| matches!(urgency(index), Urgency::InTurn | Urgency::Next);
        ((0..self.active.len()).find(is_next)).or_else(|| self.schedule.choose(is_usable))
    }

    /// A trivial point does not count at first: it says little about where good ones are.
    fn has_incumbent(&self) -> bool {
        let best = self.toolkit.context.search.best_objective();
        best < self.trivial_objective
            || (best.is_finite() && self.schedule.visits() > TRIVIAL_VISITS)
    }

    fn situation(&self, focus: &Focus) -> Situation {
        let is_integral = self.toolkit.fractional(&focus.point).next().is_none();
        Situation {
            has_integers: !self.toolkit.integers.is_empty(),
            has_incumbent: self.has_incumbent(),
            is_before_lp: self.schedule.visits() == 0,
            is_first_visit: self.schedule.is_first_visit(),
            has_lp: focus.objective.is_some(),
            is_integral,
            is_new_assignment: is_integral && !self.toolkit.has_tried(&focus.point),
        }
    }

    fn is_closed(&self, focus: &Focus) -> bool {
        let search = focus.context.search;
        (focus.objective).is_some_and(|objective| objective >= search.cutoff())
            || (self.schedule.has_credit(false) && search.should_stop())
    }

    fn apply(&mut self, index: usize, focus: &Focus<'a>) {
        let (work, finds) = self.run_with(index, self.schedule.grant(index), focus);
        self.schedule.record(index, work, finds > 0);
    }

    /// The run's work, and how many points it made the incumbent.
    fn run_with(&mut self, index: usize, grant: Grant, focus: &Focus<'a>) -> (u64, usize) {
        let (heuristic, account) = &mut self.active[index];
        self.toolkit.begin(grant);
        heuristic.run(&mut self.toolkit, focus);
        let (work, finds) = self.toolkit.end();
        account.charge(work, finds);
        (work, finds)
    }
}

fn make_all(context: &Context) -> Vec<(Box<dyn Heuristic>, Account)> {
    let enabled = context
        .environment
        .enabled(PLUGINS)
        .filter(|_| context.options.heuristics);
    enabled
        .filter_map(|(make, account)| Some((make(context)?, account)))
        .collect()
}
