//! The focus node: the one that a thread is working on, as its plug-ins see it.

mod counters;
mod violations;

pub use counters::Counters;
pub use violations::{Violations, sos_violation};

use super::context::{Context, Cutoff};
use super::debug_solution::DebugSolution;
use super::detect::Scope;
use super::domain::{Domain, Infeasible};
use super::halt::Halt;
use super::relaxation::Relaxation;
use crate::numeric::Interval;

/// Why the work on a node ended before it was split.
#[derive(Clone, Copy, Debug)]
pub enum End {
    /// No point that is left in the node is better than this.
    Closed(f64),
    GivenUp(&'static str),
    /// A limit was hit.
    Stopped,
    /// The model itself has been proven unbounded.
    Unbounded,
}

#[derive(Clone)]
pub struct Focus<'a> {
    pub context: &'a Context<'a>,
    pub domain: Domain<'a>,
    pub relaxation: Relaxation<'a>,
    pub violations: Violations<'a>,
    /// The LP's last point, or a stand-in if it has none.
    pub point: Vec<f64>,
    /// The LP's objective, if it was solved to optimality. Nothing is pruned on it.
    pub objective: Option<f64>,
    /// Set for good by a tightener that bounds every node, and chooses its point, in the LP's place.
    pub skips_lp: bool,
    /// From that tightener, once it has seen this node: how much each parameter costs the bound.
    pub split_scores: Vec<f64>,
    pub scope: Scope,
    /// The cutoff on which the box rests.
    pub cutoff: Cutoff,
    /// Proven for the node.
    pub bound: f64,
    pub depth: u32,
    /// The user's variables in the order in which they were first branched on.
    pub branched: Vec<u32>,
    pub counters: Counters,
    holds_debug_solution: bool,
}

impl<'a> Focus<'a> {
    /// The root, before any propagation.
    pub fn new(context: &'a Context<'a>) -> Result<Self, Halt> {
        let problem = context.problem;
        Ok(Self {
            context,
            domain: Domain::new(context.network, problem.bounds()),
            relaxation: Relaxation::new(problem, context.structure, context.environment)?,
            violations: Violations::new(context),
            point: vec![0.0; problem.columns.len()],
            objective: None,
            skips_lp: false,
            split_scores: Vec::new(),
            scope: Scope::Needed,
            cutoff: Cutoff::NONE,
            bound: f64::NEG_INFINITY,
            depth: 0,
            branched: Vec::new(),
            counters: Counters::default(),
            holds_debug_solution: false,
        })
    }

    pub fn bounds(&self) -> &[Interval] {
        self.domain.bounds()
    }

    /// The LP and propagation work of this thread so far.
    pub fn work(&self) -> u64 {
        self.relaxation.lp.work() + self.domain.work()
    }

    /// The counters, with the pivots and the work of the LP and the box since they were made.
    pub fn counters(&self) -> Counters {
        Counters {
            pivots: self.relaxation.lp.iterations(),
            work: self.work(),
            ..self.counters.clone()
        }
    }

    pub fn has_fraction(&self) -> bool {
        self.violations.has_fraction(&self.point, self.bounds())
    }

    /// What is left to gain: the distance to the cutoff, or else the objective's own size.
    pub fn gap_above(&self, objective: f64) -> f64 {
        (self.cutoff.limit - objective).min(objective.abs().max(1.0))
    }

    /// Closes the node if nothing is left of the column.
    pub fn tighten(&mut self, column: usize, limits: Interval) -> Result<(), End> {
        let outcome = self.domain.tighten(column, limits);
        self.or_closed(outcome)
    }

    pub fn or_closed(&self, outcome: Result<(), Infeasible>) -> Result<(), End> {
        outcome.map_err(|Infeasible| self.closed(f64::INFINITY))
    }

    pub fn closed(&self, bound: f64) -> End {
        if let Some(known) = self.debug_solution() {
            known.expect_bound(bound);
        }
        End::Closed(bound)
    }

    /// Takes a proven bound, rounded up to an attainable objective, and closes the node if that
    /// reaches the cutoff.
    pub fn raise_bound(&mut self, bound: f64) -> Result<(), End> {
        let step = self.context.structure.objective_step;
        let rounded = step.map_or(bound, |step| step.round_up(bound));
        if let Some(known) = self.debug_solution() {
            known.expect_bound(rounded);
        }
        self.bound = self.bound.max(rounded);
        if self.bound >= self.cutoff.limit {
            Err(End::Closed(self.bound.max(self.cutoff.floor)))
        } else {
            Ok(())
        }
    }

    /// The debug solution, if it lies in this node and is good enough to have to stay.
    pub fn debug_solution(&self) -> Option<&'a DebugSolution> {
        let must_stay = |known: &&DebugSolution| known.objective < self.cutoff.limit;
        (self.context.debug_solution).filter(|known| self.holds_debug_solution && must_stay(known))
    }

    /// Notes whether the debug solution lies in the present box.
    pub fn locate_debug_solution(&mut self) {
        let known = self.context.debug_solution;
        self.holds_debug_solution = known.is_some_and(|known| known.is_inside(self.bounds()));
    }

    /// For a step that may remove the debug solution, because an image of it stays in the tree.
    pub fn release_debug_solution(&mut self) {
        self.holds_debug_solution = false;
    }

    pub fn check_debug_solution(&self) {
        if let Some(known) = self.debug_solution() {
            known.expect_in_domain(&self.domain);
        }
    }
}
