//! What the heuristics share: a box to fix integers in, the local solver, and the count of work.

pub mod fixing;
mod landscape;
pub mod nlp;
pub mod sandbox;

use std::hash::Hasher;
use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rustc_hash::{FxHashSet, FxHasher};

pub use landscape::{Landscape, Score};
pub use sandbox::Sandbox;

use super::schedule::Grant;
use crate::nlp::LocalSolver;
use crate::numeric::Interval;
use crate::spatial::context::Context;
use crate::spatial::domain::Domain;
use crate::spatial::focus::Focus;
use crate::spatial::relaxation::WarmStart;

/// A value this close to an integer counts as one.
pub const INTEGRAL: f64 = 1e-6;
/// A run that has taken this many times its work has to end at once.
const OVERRUN: u64 = 5;

#[derive(Clone)]
pub struct Toolkit<'a> {
    pub context: &'a Context<'a>,
    pub random: SmallRng,
    /// The columns that have to be made integral.
    pub integers: Vec<usize>,
    /// The cost of evaluating the problem once.
    pub evaluation_work: u64,
    /// The whole box. It ignores the cutoff, so that local solves may end anywhere.
    pub domain: Domain<'a>,
    /// In the tree's units, apart from the work of `domain`.
    pub work: u64,
    solver: LocalSolver<'a>,
    /// Below the root: the sandbox, while it is not in use, and the root's LP.
    sandbox: Option<Sandbox<'a>>,
    root: Option<Arc<WarmStart>>,
    /// Hashes of the integer assignments that have had a local solve.
    tried: FxHashSet<u64>,
    /// The present run's terms, the work before it, and its incumbents.
    grant: Grant,
    began_at: u64,
    finds: usize,
}

impl<'a> Toolkit<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let problem = context.problem;
        let terms: usize = problem.rows.iter().map(|row| row.terms.len()).sum();
        Self {
            context,
            random: SmallRng::seed_from_u64(context.options.seed),
            integers: problem.integer_columns(),
            evaluation_work: (10 + problem.columns.len() + terms / 4) as u64,
            domain: Domain::propagated(context.network, problem.bounds()),
            sandbox: None,
            root: None,
            work: 0,
            solver: LocalSolver::new(context.model),
            tried: FxHashSet::default(),
            grant: Grant::default(),
            began_at: 0,
            finds: 0,
        }
    }

    /// The state with which thread `index` goes on after the root.
    pub(super) fn fork(&self, index: usize, root: &Focus<'a>) -> Self {
        let seed = self.context.options.seed ^ ((index as u64 + 1) << 32);
        Self {
            random: SmallRng::seed_from_u64(seed),
            root: Some(Arc::new(root.relaxation.state())),
            ..self.clone()
        }
    }

    /// Lends `run` a private LP and box, set to the focus node or else to the root.
    ///
    /// Below the root one sandbox serves all runs, and moves like the focus. At the root each run gets
    /// a copy, since the global rows still change there.
    pub fn with_sandbox(
        &mut self,
        focus: &Focus<'a>,
        is_at_root: bool,
        run: impl FnOnce(&mut Self, &mut Sandbox<'a>),
    ) {
        let Some(root) = self.root.clone() else {
            return run(self, &mut Sandbox::new(focus));
        };
        let mut sandbox = self.sandbox.take().unwrap_or_else(|| Sandbox::new(focus));
        sandbox.domain.undo(0);
        sandbox.domain.limit_objective(focus.cutoff.limit);
        if is_at_root {
            sandbox.relaxation.load(sandbox.domain.bounds(), &root);
        } else {
            for (column, bounds) in focus.domain.changed_bounds() {
                sandbox.domain.restore(column, bounds);
            }
            sandbox
                .relaxation
                .load(sandbox.domain.bounds(), &focus.relaxation.state());
        }
        run(self, &mut sandbox);
        self.sandbox = Some(sandbox);
    }

    pub(super) fn begin(&mut self, grant: Grant) {
        (self.grant, self.began_at, self.finds) = (grant, self.total_work(), 0);
    }

    /// The run's work, and how many points it made the incumbent.
    pub(super) fn end(&mut self) -> (u64, usize) {
        self.work += 200 + 20 * self.domain.bounds().len() as u64;
        (self.spent(), self.finds)
    }

    pub(super) fn total_work(&self) -> u64 {
        self.work + self.domain.work()
    }

    pub fn tree_work(&self) -> u64 {
        self.grant.tree_work
    }

    pub fn granted_work(&self) -> u64 {
        self.grant.work
    }

    /// Whether this is the run before the first LP.
    pub fn is_first(&self) -> bool {
        self.grant.is_first
    }

    /// The work of the present run so far.
    pub fn spent(&self) -> u64 {
        self.total_work() - self.began_at
    }

    /// Whether the present run has to stop.
    pub fn is_spent(&self) -> bool {
        self.spent() > self.grant.work || self.context.search.should_stop()
    }

    pub fn is_overrun(&self) -> bool {
        self.spent() > OVERRUN * self.grant.work
    }

    /// How often the running heuristic has run before, so that it can vary its approach.
    pub fn turn(&self) -> u64 {
        self.grant.turn
    }

    /// Whether the rounded integers of `point` have had a local solve.
    pub fn has_tried(&self, point: &[f64]) -> bool {
        self.tried.contains(&self.assignment(point))
    }

    /// Offers a point over the user's variables.
    pub fn offer(&mut self, point: &[f64]) -> bool {
        self.work += (self.context.model.dag.len() + 4 * point.len()) as u64;
        let is_found = self.context.search.offer(point, self.grant.label);
        self.finds += usize::from(is_found);
        is_found
    }

    /// The incumbent over the columns.
    pub fn lifted_incumbent(&self) -> Option<Vec<f64>> {
        let incumbent = self.context.search.incumbent()?;
        Some(self.context.problem.lifted_point(&incumbent.point))
    }

    pub fn fractional(&self, point: &[f64]) -> impl Iterator<Item = usize> {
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

pub fn fractionality(value: f64) -> f64 {
    (value - value.round()).abs()
}

/// Uniform, but a wide interval is first cut down to a random order of magnitude.
pub fn draw(random: &mut SmallRng, bounds: Interval) -> f64 {
    let centre = bounds.clamp(0.0);
    let mut window = bounds;
    if bounds.width() > 1e3 {
        let reach = 10f64.powf(random.random_range(0.0..bounds.width().log10().min(5.0)));
        window = bounds.intersect(Interval::new(centre - reach, centre + reach));
    }
    window.clamp(window.lower + random.random::<f64>() * window.width())
}
