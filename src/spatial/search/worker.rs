//! One thread's state, and the steps that it takes on a node.

use std::sync::Arc;

use super::neighbours::offer_neighbours;
use super::node::{Catalogue, Node, Parent};
use super::points::CLEAN;
use super::statistics::Statistics;
use super::{End, Shared};
use crate::numeric::Interval;
use crate::spatial::branching::{Brancher, Children, Choice, Origin, View};
use crate::spatial::context::{Context, Cutoff};
use crate::spatial::halt::Halt;
use crate::spatial::heuristics::Heuristics;
use crate::spatial::propagators::{Domain, Infeasible};
use crate::spatial::relaxation::{Relaxation, Scope, WarmStart};
use crate::symmetry::Scratch;

/// How often a node's LP is solved again after its box has shrunk.
const MAX_RESOLVES: usize = 4;

pub struct Worker<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(super) context: &'a Context<'a>,
    pub(super) domain: Domain<'a>,
    pub(super) relaxation: Relaxation<'a>,
    pub(super) brancher: Brancher<'a>,
    pub(super) heuristics: Heuristics<'a>,
    pub(super) statistics: Statistics,
    pub(super) symmetry: Scratch,
    /// The node whose LP is loaded.
    pub(super) last_parent: Option<Arc<Parent>>,
    pub(super) cutoff: Cutoff,
    /// The current node's proven bound, depth, and user variables branched on.
    pub(super) bound: f64,
    pub(super) depth: u32,
    pub(super) branched: Vec<u32>,
    pub(super) origin: Option<Origin>,
    /// The LP's last point, or a stand-in if it has none.
    pub(super) point: Vec<f64>,
    /// The LP's objective, if it was solved to optimality.
    pub(super) objective: Option<f64>,
    pub(super) scope: Scope,
    /// Whether the debug solution lies in the current node.
    pub(super) holds_known: bool,
}

impl<'a> Worker<'a> {
    pub(super) fn new(shared: &'a Shared<'a>) -> Result<Self, Halt> {
        let context = shared.context;
        let deadline = context.search.deadline();
        let relaxation = Relaxation::new(context.problem, context.structure, deadline)?;
        Ok(Self::with(
            shared,
            Domain::new(context.propagator, context.problem.bounds()),
            relaxation,
            Brancher::new(context),
            Heuristics::new(context),
        ))
    }

    pub(super) fn fork(&self, index: usize) -> Self {
        let heuristics = self.heuristics.fork(index);
        let mut worker = Self::with(
            self.shared,
            self.domain.clone(),
            self.relaxation.clone(),
            self.brancher.clone(),
            heuristics,
        );
        worker.last_parent = self.last_parent.clone();
        // The root's box already rests on this cutoff.
        worker.cutoff = self.cutoff;
        worker.statistics.start_from(&self.relaxation.lp);
        worker
    }

    fn with(
        shared: &'a Shared<'a>,
        domain: Domain<'a>,
        relaxation: Relaxation<'a>,
        brancher: Brancher<'a>,
        heuristics: Heuristics<'a>,
    ) -> Self {
        Self {
            shared,
            context: shared.context,
            point: vec![0.0; domain.bounds().len()],
            domain,
            relaxation,
            brancher,
            heuristics,
            statistics: Statistics::default(),
            symmetry: Scratch::default(),
            last_parent: None,
            cutoff: Cutoff::NONE,
            bound: f64::NEG_INFINITY,
            depth: 0,
            branched: Vec::new(),
            origin: None,
            objective: None,
            scope: Scope::Needed,
            holds_known: shared.known.is_some(),
        }
    }

    pub(super) fn final_statistics(&self) -> Statistics {
        self.statistics.finish(&self.relaxation.lp)
    }

    /// Sets up the node's box, propagates it and loads its LP.
    pub(super) fn enter(
        &mut self,
        node: &Node,
        root: &[Interval],
        catalogue: &Catalogue,
    ) -> Result<(), End> {
        let last_parent = self.last_parent.take();
        self.domain.reset(root);
        (self.scope, self.origin, self.holds_known) = (Scope::Needed, None, false);
        self.statistics.nodes += 1;
        let entered = match node {
            Node::Live(parent, child) => {
                parent
                    .bounds
                    .iter()
                    .for_each(|&(column, bounds)| self.domain.restore(column as usize, bounds));
                self.branched.clone_from(&parent.branched);
                self.origin = child.origin;
                self.start(child.limits.iter().copied())
            }
            Node::Saved(saved) => {
                self.branched.clone_from(&saved.branched);
                self.start(catalogue.limits(saved))
            }
        };
        if entered.is_err() {
            self.statistics.closed_by_propagation += 1;
            self.learn(f64::INFINITY);
            return entered;
        }
        match node {
            Node::Live(parent, _) if last_parent.is_some_and(|last| Arc::ptr_eq(&last, parent)) => {
            }
            Node::Live(parent, _) => self.relaxation.load(self.domain.bounds(), &parent.warm),
            Node::Saved(_) => self
                .relaxation
                .load(self.domain.bounds(), &WarmStart::default()),
        }
        Ok(())
    }

    fn start(&mut self, mut limits: impl Iterator<Item = (usize, Interval)>) -> Result<(), End> {
        let imposed = limits.try_for_each(|(column, bounds)| self.domain.impose(column, bounds));
        self.or_closed(imposed)?;
        self.cutoff = self.context.cutoff();
        self.domain.limit_objective(self.cutoff.limit);
        self.locate_known();
        self.propagate()
    }

    pub(super) fn or_closed(&self, outcome: Result<(), Infeasible>) -> Result<(), End> {
        outcome.map_err(|Infeasible| self.closed(f64::INFINITY))
    }

    pub(super) fn closed(&self, bound: f64) -> End {
        if let Some(known) = self.known() {
            known.expect_bound(bound);
        }
        End::Closed(bound)
    }

    /// The bound of the whole problem, once the root has ended so.
    pub(super) fn settled_bound(&self, end: Option<End>) -> f64 {
        let bound = if let Some(End::Closed(bound)) = end {
            bound.max(self.bound)
        } else {
            self.bound
        };
        bound.min(self.cutoff.floor)
    }

    /// Bounds the node, and splits it unless that closes it.
    pub(super) fn split(&mut self) -> Result<Children, End> {
        let outcome = self.relax();
        self.learn(if outcome.is_ok() {
            self.objective.unwrap_or(f64::NAN)
        } else {
            f64::INFINITY
        });
        outcome?;
        self.find_points()?;
        let mut resolves = 0;
        loop {
            let is_stale = self.tighten_by_reduced_costs()?;
            if !(is_stale && resolves < MAX_RESOLVES)
                && let Some(children) = self.choose()?
            {
                self.record_branching(&children);
                return Ok(children);
            }
            self.relax()?;
            self.offer_point(CLEAN)?;
            resolves += 1;
        }
    }

    /// The children, or `None` if the node has changed so that its LP must be solved again.
    fn choose(&mut self) -> Result<Option<Children>, End> {
        let view = View {
            bounds: self.domain.bounds(),
            point: &self.point,
            objective: self.objective,
            cutoff: self.cutoff,
            scope: self.scope,
        };
        match self.brancher.choose(&view, &mut self.relaxation) {
            Choice::Split(children, bound) => {
                self.raise_bound(bound)?;
                Ok(Some(children))
            }
            Choice::Shrink(limits) => {
                let imposed = limits
                    .into_iter()
                    .try_for_each(|(column, limits)| self.domain.impose(column, limits));
                self.or_closed(imposed)?;
                self.propagate().map(|()| None)
            }
            Choice::Nothing => self.last_resort(),
        }
    }

    /// No violated definition can be split, and yet the node is not closed.
    fn last_resort(&mut self) -> Result<Option<Children>, End> {
        self.offer_point(f64::INFINITY)?;
        if self.scope == Scope::Needed {
            self.scope = Scope::All;
            return Ok(None);
        }
        self.close_if_single_point()?;
        offer_neighbours(self.context, &self.point);
        self.follow_incumbent()?;
        self.statistics.blind_branchings += 1;
        match self
            .brancher
            .split_blindly(self.domain.bounds(), &self.point)
        {
            Some(children) => Ok(Some(children)),
            None => Err(End::GivenUp(self.obstacle())),
        }
    }

    fn obstacle(&self) -> &'static str {
        let variables = self.context.problem.user_bounds(self.domain.bounds());
        if self.bound > f64::NEG_INFINITY {
            "a box is too small to split, at a jump, at the edge of a domain or at the limit of double precision"
        } else if variables.iter().all(|bounds| bounds.is_bounded()) {
            "the objective has no finite bound near a pole"
        } else {
            "the objective has no finite bound while some variables have none; bound them"
        }
    }

    /// Reduction by symmetry needs every variable on which the branching depends.
    fn record_branching(&mut self, children: &Children) {
        let Some(supports) = &self.shared.supports else {
            return;
        };
        let columns = children
            .iter()
            .flat_map(|child| &child.limits)
            .map(|limit| limit.0);
        for variable in supports.variables(columns) {
            if !self.branched.contains(&variable) {
                self.branched.push(variable);
            }
        }
    }

    /// Tells the brancher, once, what the branching that made this node has gained.
    fn learn(&mut self, objective: f64) {
        if let Some(origin) = self.origin.take() {
            self.brancher.learn(origin, objective, self.cutoff);
        }
    }
}
