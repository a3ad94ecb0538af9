//! The tree of count branching as the driver sees it. Regions at its top give way to ordinary nodes.

use serde::{Deserialize, Serialize};

use super::bounder::{Bounder, Step};
use super::crowd::{self, Crowd};
use super::effort::Effort;
use super::frame::{Frame, MAX_OFFSET};
use super::parts::Part;
use super::region::Region;
use super::split::{self, Regions};
use super::targets::Targets;
use crate::numeric::Interval;
use crate::spatial::branching::Children;
use crate::spatial::context::Context;
use crate::spatial::domain::{Infeasible, TOLERANCE};
use crate::spatial::plugin::Account;
use crate::spatial::search::{self, Tree};
use crate::tree::{Engine, Expansion};

/// Blocks that still share a range this narrow, against the root's, may well coincide.
const MIN_CROWD_WIDTH: f64 = 0.02;

/// Its serde form is part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub enum Node {
    Region(Region),
    Ordinary(search::Node),
}

pub struct CountTree<'a, 't> {
    pub context: &'a Context<'a>,
    pub frame: &'t Frame,
    pub tree: &'t Tree<'a>,
    pub state: Vec<u8>,
}

pub struct Worker<'a, 't> {
    bounder: Bounder<'t>,
    ordinary: search::Worker<'a>,
    effort: Effort,
    /// On the first thread of the leading rank.
    targets: Option<Targets<'t>>,
    account: Option<Account>,
}

impl From<search::Node> for Node {
    fn from(node: search::Node) -> Self {
        Self::Ordinary(node)
    }
}

impl<'a: 't, 't> Engine for CountTree<'a, 't> {
    type Node = Node;
    type Worker = Worker<'a, 't>;

    fn worker(&self, index: usize) -> Self::Worker {
        let Context {
            search,
            environment,
            ..
        } = *self.context;
        let bounder = || Bounder::new(self.frame, search, environment);
        let targets = Part::Targets
            .account(environment)
            .filter(|_| index == 0 && !search.is_follower());
        Worker {
            bounder: bounder(),
            ordinary: self.tree.worker(index),
            effort: Effort::new(&self.frame.system),
            targets: targets.map(|account| Targets::new(self.frame, search, bounder(), account)),
            account: Part::Branching.account(environment),
        }
    }

    fn process(
        &self,
        worker: &mut Self::Worker,
        node: Node,
        bound: f64,
        expansion: &mut Expansion<Node>,
    ) {
        let region = match node {
            Node::Ordinary(node) => {
                return self
                    .tree
                    .expand(&mut worker.ordinary, node, bound, expansion);
            }
            Node::Region(region) => region,
        };
        let (cutoff, work) = (self.context.cutoff(), worker.bounder.work());
        // Whatever is removed from here on is infeasible, an image, or no better than this.
        expansion.close(cutoff.floor);
        let children = match self.frame.is_self_contained {
            true => self.expand_alone(worker, region, cutoff.limit, expansion),
            false => self.expand_with_lp(worker, region, bound, expansion),
        };
        let (children, bound) = children.unwrap_or_default();
        if let Some(account) = &mut worker.account {
            account.charge(
                worker.bounder.work() - work,
                usize::from(!children.is_empty()),
            );
        }
        for child in children {
            expansion.branch(Node::Region(child), bound);
        }
    }

    fn retire(&self, worker: Self::Worker) {
        self.tree.retire(worker.ordinary);
    }

    fn adopt(&self, node: &mut Node) {
        if let Node::Ordinary(node) = node {
            self.tree.adopt(node);
        }
    }

    fn state(&self) -> Vec<u8> {
        self.state.clone()
    }
}

/// Regions to add, with their bound. Ordinary children go to the expansion directly.
type Split = Result<(Regions, f64), Infeasible>;

impl<'a: 't, 't> CountTree<'a, 't> {
    fn expand_alone(
        &self,
        worker: &mut Worker<'a, 't>,
        region: Region,
        cutoff: f64,
        expansion: &mut Expansion<Node>,
    ) -> Split {
        let best = self.context.search.best_objective();
        if let Some(turn) = worker.effort.turn(worker.bounder.work(), best) {
            worker.ordinary.move_blocks(turn.layouts);
            worker
                .targets
                .iter_mut()
                .for_each(|targets| targets.advance(turn.targets));
        }
        match worker.bounder.expand(region, cutoff)? {
            Step::Split(children) => Ok((children, worker.bounder.bound)),
            Step::Stuck(_) if !self.frame.is_within_bounds => {
                expansion.give_up(
                    worker.bounder.bound,
                    "a box is too small to split, at the limit of double precision",
                );
                Ok(Default::default())
            }
            Step::Stuck(region) => {
                expansion.branch(self.ordinary_node(&region).into(), worker.bounder.bound);
                Ok(Default::default())
            }
        }
    }

    /// Treats the region as an ordinary node, but splits it by counts while it has a crowd.
    fn expand_with_lp(
        &self,
        worker: &mut Worker<'a, 't>,
        mut region: Region,
        bound: f64,
        expansion: &mut Expansion<Node>,
    ) -> Split {
        let (
            frame,
            Worker {
                bounder, ordinary, ..
            },
        ) = (self.frame, worker);
        let crowds = crowd::find(&frame.classes, &region);
        bounder.propagate(&mut region, &crowds, self.context.cutoff().limit)?;
        let node = self.ordinary_node(&region);
        let children = match self.tree.bound(ordinary, &node, bound, expansion) {
            Ok(children) => children,
            Err(end) => {
                self.tree
                    .end(ordinary, Node::Region(region), end, expansion);
                return Ok(Default::default());
            }
        };
        let focus = &ordinary.bounder.focus;
        let variables = frame
            .system
            .variables
            .iter()
            .zip(self.context.problem.user_bounds(focus.bounds()));
        let mut offsets = variables
            .enumerate()
            .filter(|(_, (kind, _))| !kind.is_eliminated);
        let mut narrowed = region.clone();
        // The ordinary node lets bounds miss each other by a tolerance, which a region does not.
        if offsets.all(|(variable, (kind, bounds))| {
            narrowed
                .limit(variable, with_tolerance(bounds) - kind.centre)
                .is_ok()
        }) && crowd::share_bounds(&frame.classes, &crowds, &mut narrowed).is_ok()
        {
            region = narrowed;
        }
        let by_counts = split::for_pattern(frame, &region, &crowds).or_else(|| {
            let variable = self.crowd_variable(&region, &crowds, &children)?;
            Some(split::on_variable(frame, &region, &crowds, variable, 0.0))
        });
        let bound = focus.bound;
        if by_counts.is_none() {
            self.tree.split(ordinary, &node, children, expansion);
        }
        Ok((by_counts.unwrap_or_default(), bound))
    }

    /// The variable on which the ordinary rules would split, if it is in a crowd. Any other might
    /// break the crowds, so the widest of theirs is taken instead.
    fn crowd_variable(
        &self,
        region: &Region,
        crowds: &[Crowd],
        children: &Children,
    ) -> Option<usize> {
        let (frame, problem) = (self.frame, self.context.problem);
        let width = |variable: usize| frame.width(region, variable);
        let column = children
            .first()
            .and_then(|child| child.limits.first())
            .map(|limit| limit.0);
        let is_proposed = |variable: usize| {
            problem.origins[variable]
                .terms
                .iter()
                .any(|term| Some(term.0) == column)
        };
        let slots = crowds.iter().flat_map(|crowd| {
            crowd
                .slots(&frame.classes)
                .flat_map(|slot| crowd.variables(&frame.classes, slot))
        });
        slots
            .filter(|&variable| {
                region.bounds[variable].magnitude() < MAX_OFFSET
                    && width(variable) >= MIN_CROWD_WIDTH
            })
            .max_by(|&a, &b| {
                (is_proposed(a).cmp(&is_proposed(b))).then(width(a).total_cmp(&width(b)))
            })
    }

    /// A node that holds all of the region's solutions.
    fn ordinary_node(&self, region: &Region) -> search::Node {
        let (problem, mut decisions) = (self.context.problem, Vec::new());
        let variables = self
            .frame
            .system
            .variables
            .iter()
            .zip(&region.bounds)
            .zip(&problem.origins);
        for ((variable, &offsets), origin) in
            variables.filter(|((variable, _), _)| !variable.is_eliminated)
        {
            if let [(column, scale)] = origin.terms[..] {
                let limits = (offsets + variable.centre - Interval::point(origin.constant))
                    / Interval::point(scale);
                let column = &problem.columns[column];
                decisions.extend((!limits.encloses(column.bounds)).then_some((column.key, limits)));
            }
        }
        search::Node::with_decisions(&decisions)
    }
}

fn with_tolerance(bounds: Interval) -> Interval {
    let slack = |end: f64| TOLERANCE * end.abs().max(1.0);
    Interval::new(
        bounds.lower - slack(bounds.lower),
        bounds.upper + slack(bounds.upper),
    )
}
