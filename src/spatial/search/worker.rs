//! The node loop: what one thread does with a node.

use std::sync::Arc;

use super::bounding::Bounder;
use super::neighbours::offer_neighbours;
use super::node::{Catalogue, Node, Parent};
use super::root::Root;
use crate::numeric::Interval;
use crate::spatial::branching::{Brancher, Children, Choice, Origin};
use crate::spatial::context::Context;
use crate::spatial::detect::Scope;
use crate::spatial::focus::{Counters, End, Focus};
use crate::spatial::heuristics::Heuristics;
use crate::spatial::relaxation::WarmStart;
use crate::spatial::tightening::Timing;

pub struct Worker<'a> {
    pub bounder: Bounder<'a>,
    heuristics: Heuristics<'a>,
    brancher: Brancher,
    /// The node whose LP is loaded.
    pub last_parent: Option<Arc<Parent>>,
}

impl<'a> Worker<'a> {
    /// Thread `index`, as the root has left things.
    pub fn new(root: &Root<'a>, index: usize) -> Self {
        let mut focus = root.bounder.focus.clone();
        focus.counters = Counters::default();
        focus.counters.start_from(&focus.relaxation.lp);
        Self {
            brancher: Brancher::new(focus.context, focus.bounds()),
            heuristics: root.heuristics.fork(index),
            bounder: Bounder::new(focus),
            last_parent: None,
        }
    }

    /// Bounds the node, and splits it unless that closes it.
    pub fn process(
        &mut self,
        node: &Node,
        root: &[Interval],
        catalogue: &Catalogue,
    ) -> Result<Children, End> {
        let outcome = self
            .enter(node, root, catalogue)
            .and_then(|()| self.bounder.relax());
        if let Node::Live(_, child) = node {
            self.learn(child.origin, outcome.is_ok());
        }
        outcome?;
        self.bounder.offer_point()?;
        self.heuristics.run(&self.bounder.focus);
        self.bounder.follow_incumbent()?;
        let mut resolves = self.bounder.focus.context.tuning().node_resolves;
        loop {
            self.bounder.tighten(Timing::Lp, u64::MAX)?;
            if !(resolves > 0 && self.bounder.is_point_stale())
                && let Some(children) = self.branch()?
            {
                return Ok(children);
            }
            self.bounder.relax()?;
            self.bounder.offer_point()?;
            resolves = resolves.saturating_sub(1);
        }
    }

    /// Sets up the node's box, propagates it and loads its LP.
    fn enter(&mut self, node: &Node, root: &[Interval], catalogue: &Catalogue) -> Result<(), End> {
        let (last_parent, focus) = (self.last_parent.take(), &mut self.bounder.focus);
        focus.domain.reset(root);
        focus.scope = Scope::Needed;
        focus.release_debug_solution();
        focus.counters.nodes += 1;
        let entered = match node {
            Node::Live(parent, child) => {
                for &(column, bounds) in &parent.bounds {
                    focus.domain.restore(column as usize, bounds);
                }
                focus.branched.clone_from(&parent.branched);
                self.start(child.limits.iter().copied())
            }
            Node::Saved(saved) => {
                focus.branched.clone_from(&saved.branched);
                self.start(catalogue.limits(saved))
            }
        };
        let focus = &mut self.bounder.focus;
        focus.counters.closed_by_propagation += u64::from(entered.is_err());
        entered?;
        match node {
            Node::Live(parent, _) if last_parent.is_some_and(|last| Arc::ptr_eq(&last, parent)) => {
            }
            Node::Live(parent, _) => focus.relaxation.load(focus.domain.bounds(), &parent.warm),
            Node::Saved(_) => focus
                .relaxation
                .load(focus.domain.bounds(), &WarmStart::default()),
        }
        Ok(())
    }

    fn start(&mut self, mut limits: impl Iterator<Item = (usize, Interval)>) -> Result<(), End> {
        let focus = &mut self.bounder.focus;
        let imposed = limits.try_for_each(|(column, bounds)| focus.domain.decide(column, bounds));
        focus.or_closed(imposed)?;
        focus.cutoff = focus.context.cutoff();
        focus.domain.limit_objective(focus.cutoff.limit);
        focus.locate_debug_solution();
        self.bounder.propagate()
    }

    /// Tells the brancher what the branching that made this node has gained.
    fn learn(&mut self, origin: Option<Origin>, is_open: bool) {
        let focus = &self.bounder.focus;
        let objective = if is_open {
            focus.objective.unwrap_or(f64::NAN)
        } else {
            f64::INFINITY
        };
        if let Some(origin) = origin {
            self.brancher.learn(origin, objective, focus.cutoff);
        }
    }

    /// The children, or `None` if the node has changed so that its LP must be solved again.
    fn branch(&mut self) -> Result<Option<Children>, End> {
        let choice = match self.brancher.choose(&mut self.bounder.focus, false) {
            Some(choice) => Some(choice),
            None => self.last_resort()?,
        };
        let focus = &mut self.bounder.focus;
        match choice {
            Some(Choice::Split(children, bound)) => {
                focus.raise_bound(bound).map(|()| Some(children))
            }
            Some(Choice::Shrink(limits)) => {
                let imposed = (limits.into_iter())
                    .try_for_each(|(column, limits)| focus.domain.impose(column, limits));
                focus.or_closed(imposed)?;
                self.bounder.propagate().map(|()| None)
            }
            None => Ok(None),
        }
    }

    /// Nothing that is violated can be split, and yet the node is not closed. First all sides of all
    /// definitions are enforced, and then the box is split all the same.
    fn last_resort(&mut self) -> Result<Option<Choice>, End> {
        self.bounder.offer_any_point()?;
        let focus = &mut self.bounder.focus;
        if focus.scope == Scope::Needed {
            focus.scope = Scope::All;
            return Ok(None);
        }
        close_if_single_point(focus)?;
        offer_neighbours(focus.context, &focus.point);
        self.bounder.follow_incumbent()?;
        let focus = &mut self.bounder.focus;
        match self.brancher.choose(focus, true) {
            None => Err(End::GivenUp(obstacle(focus))),
            choice => Ok(choice),
        }
    }
}

/// With all variables fixed, the model's own check decides the node.
fn close_if_single_point(focus: &Focus) -> Result<(), End> {
    let Context {
        problem, search, ..
    } = focus.context;
    let variables = problem.user_bounds(focus.bounds());
    if !variables.iter().all(|bounds| bounds.is_point()) {
        return Ok(());
    }
    let point: Vec<f64> = variables.iter().map(|bounds| bounds.lower).collect();
    search.offer(&point, "fixed box");
    Err(focus.closed(search.check(&point).unwrap_or(f64::INFINITY)))
}

fn obstacle(focus: &Focus) -> &'static str {
    let variables = focus.context.problem.user_bounds(focus.domain.bounds());
    if focus.bound > f64::NEG_INFINITY {
        "a box is too small to split, at a jump, at the edge of a domain or at the limit of double precision"
    } else if variables.iter().all(|bounds| bounds.is_bounded()) {
        "the objective has no finite bound near a pole"
    } else {
        "the objective has no finite bound while some variables have none; bound them"
    }
}
