//! The node loop: what one thread does with a node.

use super::bounding::Bounder;
use super::neighbours::offer_neighbours;
use super::node::Node;
use super::path::{Path, Start};
use super::root::Root;
use crate::spatial::branching::{Brancher, Children, Choice};
use crate::spatial::context::Context;
use crate::spatial::detect::Scope;
use crate::spatial::focus::{Counters, End, Focus};
use crate::spatial::heuristics::Heuristics;
use crate::spatial::tightening::Timing;
use crate::tree::lock;

pub struct Worker<'a> {
    pub bounder: Bounder<'a>,
    heuristics: Heuristics<'a>,
    brancher: Brancher,
    pub path: Path,
}

impl<'a> Worker<'a> {
    /// Thread `index`, as the root has left things.
    pub fn new(root: &Root<'a>, index: usize) -> Self {
        let mut focus = root.bounder.focus.clone();
        focus.counters = Counters::default();
        focus.domain.forget_changes();
        Self {
            brancher: Brancher::new(focus.context, focus.bounds()),
            heuristics: root.heuristics.fork(index, &focus),
            path: Path::new(focus.context.problem),
            bounder: Bounder::new(focus),
        }
    }

    /// Bounds the node, and splits it unless that closes it.
    pub fn process(&mut self, node: &Node) -> Result<Children, End> {
        let entered = self.enter(node);
        let counters = &mut self.bounder.focus.counters;
        counters.nodes += 1;
        counters.closed_by_propagation += u64::from(entered.is_err());
        let outcome = entered.and_then(|()| self.bounder.relax());
        self.learn(node, outcome.is_ok());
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

    /// Spends about `work` on the heuristic that moves whole blocks.
    pub fn move_blocks(&mut self, work: u64) {
        self.heuristics.run_blocks(&self.bounder.focus, work);
    }

    /// Sets up the node's box, propagates it and loads its LP.
    fn enter(&mut self, node: &Node) -> Result<(), End> {
        let focus = &mut self.bounder.focus;
        focus.scope = Scope::Needed;
        focus.split_scores.clear();
        focus.release_debug_solution();
        let start = self.path.move_to(node, focus)?;
        focus.cutoff = focus.context.cutoff();
        focus.domain.limit_objective(focus.cutoff.limit);
        focus.locate_debug_solution();
        self.bounder.propagate()?;
        let focus = &mut self.bounder.focus;
        self.path.leave_lp();
        match start {
            _ if focus.skips_lp => {}
            Start::Hot => {}
            Start::Warm(snapshot) => focus.relaxation.load(focus.domain.bounds(), &snapshot.warm),
            Start::Cold => {
                focus.counters.cold_starts += 1;
                focus.relaxation.relocate(focus.domain.bounds());
            }
        }
        Ok(())
    }

    /// All that this thread has counted since the root, whose counts are `before`.
    pub fn counters(&self, before: &Counters) -> Counters {
        let mut counters = self.bounder.focus.counters();
        counters.work += self.heuristics.work();
        counters.pivots -= before.pivots;
        counters.work -= before.work;
        counters
    }

    /// Tells the brancher what the branching that made this node has gained.
    fn learn(&mut self, node: &Node, is_open: bool) {
        let snapshot = node
            .parent()
            .and_then(|parent| lock(&parent.snapshot).clone());
        let origin = snapshot.and_then(|snapshot| snapshot.origins[node.rank as usize]);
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
