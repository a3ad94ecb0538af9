//! Searches for feasible points. Whatever they find goes through the check on the user's model.

mod dive;
mod local;
mod pump;
mod rounding;
mod schedule;
#[cfg(test)]
mod tests;
mod walk;

use std::hash::Hasher;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rustc_hash::{FxHashSet, FxHasher};

use self::schedule::{Method, Schedule};
use self::walk::Landscape;
use super::context::Context;
use super::propagators::Domain;
use super::relaxation::Relaxation;
use crate::nlp::LocalSolver;

/// A value this close to an integer counts as one.
const INTEGRAL: f64 = 1e-6;

/// A node whose LP has been solved.
pub struct View<'v, 'a> {
    pub relaxation: &'v Relaxation<'a>,
    pub domain: &'v Domain<'a>,
    /// Over the columns: the LP's point, or a stand-in if it has none.
    pub point: &'v [f64],
    /// The LP's objective, unless the LP is unbounded or failed.
    pub objective: Option<f64>,
    pub depth: u32,
    /// The LP and propagation work of this thread so far.
    pub tree_work: u64,
}

/// One thread's heuristics.
#[derive(Clone)]
pub struct Heuristics<'a> {
    context: &'a Context<'a>,
    solver: LocalSolver<'a>,
    random: SmallRng,
    schedule: Schedule,
    /// The columns that have to be made integral.
    integers: Vec<usize>,
    /// Present if they decide all other columns.
    landscape: Option<Landscape>,
    /// The cost of evaluating the problem once.
    evaluation_work: u64,
    /// The whole box. It ignores the cutoff, so that local solves may end anywhere.
    domain: Domain<'a>,
    /// The root's LP and box, from which neighbourhoods are cut.
    root: Option<(Relaxation<'a>, Domain<'a>)>,
    /// Hashes of the integer assignments that have had a local solve.
    tried: FxHashSet<u64>,
    /// In the units of [`View::tree_work`], apart from the work of `domain`.
    work: u64,
    /// How many points have become the incumbent.
    finds: u64,
}

impl<'a> Heuristics<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let (problem, columns) = (context.problem, &context.problem.columns);
        let mut domain = Domain::new(context.propagator, problem.bounds());
        // The box has been propagated before.
        domain.undo(0);
        let terms: usize = problem.rows.iter().map(|row| row.terms.len()).sum();
        Self {
            context,
            solver: LocalSolver::new(context.model),
            random: SmallRng::seed_from_u64(context.options.seed),
            landscape: Landscape::new(problem),
            evaluation_work: (10 + columns.len() + terms / 4) as u64,
            schedule: Schedule::default(),
            integers: problem.integer_columns(),
            domain,
            root: None,
            tried: FxHashSet::default(),
            work: 0,
            finds: 0,
        }
    }

    /// The state with which thread `index` goes on after the root.
    pub fn fork(&self, index: usize) -> Self {
        let seed = self.context.options.seed ^ ((index as u64 + 1) << 32);
        Self {
            random: SmallRng::seed_from_u64(seed),
            ..self.clone()
        }
    }

    /// Runs the methods that are due at this node.
    pub fn run(&mut self, view: &View<'_, 'a>) {
        let is_first = self.schedule.visit(view.tree_work, view.depth == 0);
        let variables = &self.context.model.variables;
        if is_first && variables.iter().any(|variable| variable.start.is_some()) {
            self.apply(Method::Start, view);
        }
        while !self.is_closed(view) {
            let has_incumbent = self.context.search.best_objective().is_finite();
            if !self.schedule.has_credit(has_incumbent) {
                break;
            }
            let is_integral = self.fractional(view.point).next().is_none();
            let is_usable = |method| self.is_usable(method, view, is_integral, has_incumbent);
            let is_fresh = is_integral && !self.tried.contains(&self.assignment(view.point));
            let chosen = match is_fresh && self.schedule.is_unused_here(Method::Local) {
                true => Some(Method::Local),
                false => self.schedule.choose(is_usable),
            };
            let Some(method) = chosen else { break };
            self.apply(method, view);
        }
        if view.depth == 0 && !self.integers.is_empty() && !self.is_closed(view) {
            self.root = Some((view.relaxation.clone(), view.domain.clone()));
        }
    }

    fn is_closed(&self, view: &View) -> bool {
        let search = self.context.search;
        view.objective
            .is_some_and(|objective| objective >= search.cutoff())
            || (self.schedule.has_credit(false) && search.should_stop())
    }

    fn is_usable(
        &self,
        method: Method,
        view: &View,
        is_integral: bool,
        has_incumbent: bool,
    ) -> bool {
        let has_integers = !self.integers.is_empty();
        let has_lp = view.objective.is_some();
        match method {
            Method::Start => false,
            Method::Local => is_integral,
            Method::Multistart => !has_integers || (has_incumbent && self.landscape.is_none()),
            Method::Walk => has_integers && self.landscape.is_some(),
            Method::Rounding => !is_integral,
            Method::Dive => !is_integral && has_lp,
            Method::Pump => !is_integral && has_lp && !has_incumbent,
            Method::NonlinearDive => has_integers,
            Method::Neighbourhood => has_integers && self.root.is_some(),
            Method::OneOpt => has_integers && has_incumbent,
        }
    }

    fn apply(&mut self, method: Method, view: &View<'_, 'a>) {
        let (work, finds) = (self.total_work(), self.finds);
        self.schedule.begin(method, work);
        match method {
            Method::Start => self.try_user_start(),
            Method::Local => self.solve_from_node(view),
            Method::Multistart => self.multistart(),
            Method::Rounding => self.round_and_complete(view.point),
            Method::Dive => self.dive(view),
            Method::Pump => self.pump(view),
            Method::NonlinearDive => self.dive_nonlinear(view.point),
            Method::Neighbourhood => self.search_neighbourhood(view.point),
            Method::OneOpt => self.one_opt(),
            Method::Walk => self.walk(view.point),
        }
        self.work += 200 + 20 * view.point.len() as u64;
        self.schedule.end(self.total_work(), self.finds > finds);
        log::debug!(
            "{}: work {}, {} incumbents",
            method.name(),
            self.total_work() - work,
            self.finds - finds
        );
    }

    fn total_work(&self) -> u64 {
        self.work + self.domain.work
    }

    /// Whether the running method has to stop.
    fn is_spent(&self) -> bool {
        self.total_work() > self.schedule.run_limit() || self.context.search.should_stop()
    }

    /// Offers a point over the user's variables.
    fn offer(&mut self, point: &[f64]) -> bool {
        self.work += (self.context.model.dag.len() + 4 * point.len()) as u64;
        let is_found = self
            .context
            .search
            .offer(point, self.schedule.running().name());
        self.finds += u64::from(is_found);
        is_found
    }

    /// The incumbent over the columns.
    fn lifted_incumbent(&self) -> Option<Vec<f64>> {
        let incumbent = self.context.search.incumbent()?;
        Some(self.context.problem.lifted_point(&incumbent.point))
    }

    fn fractional(&self, point: &[f64]) -> impl Iterator<Item = usize> {
        (self.integers.iter().copied()).filter(|&column| fractionality(point[column]) > INTEGRAL)
    }

    /// A hash of the rounded integers.
    fn assignment(&self, point: &[f64]) -> u64 {
        let mut hasher = FxHasher::default();
        for &column in &self.integers {
            hasher.write_i64(point[column].round() as i64);
        }
        hasher.finish()
    }
}

fn fractionality(value: f64) -> f64 {
    (value - value.round()).abs()
}
