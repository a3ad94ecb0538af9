//! The tree of count branching as the driver sees it. Regions at its top give way to ordinary nodes.

use serde::{Deserialize, Serialize};

use super::bounder::{Bounder, Step};
use super::crowd::{self, Crowd};
use super::frame::Frame;
use super::region::Region;
use super::split::{self, Regions};
use crate::numeric::Interval;
use crate::spatial::branching::Children;
use crate::spatial::context::Context;
use crate::spatial::domain::Infeasible;
use crate::spatial::search::{self, Tree};
use crate::tree::{Engine, Expansion};

/// Blocks that still share a box this narrow, against the root's, may well coincide.
const MIN_CROWD_WIDTH: f64 = 0.01;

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
        Worker {
            bounder: Bounder::new(self.frame, self.context.search),
            ordinary: self.tree.worker(index),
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
        let cutoff = self.context.cutoff();
        expansion.close(cutoff.floor);
        if !self.frame.is_self_contained {
            _ = self.expand_with_lp(worker, region, bound, expansion);
            return;
        }
        match worker.bounder.expand(region, cutoff.limit) {
            Ok(Step::Split(children)) => branch(children, worker.bounder.bound, expansion),
            Ok(Step::Stuck(region)) => {
                if let Some(node) = self.ordinary_node(&region) {
                    expansion.branch(node.into(), worker.bounder.bound);
                }
            }
            Err(Infeasible) => {}
        }
    }

    fn retire(&self, worker: Self::Worker) {
        if std::env::var("STATS").is_ok() {
            eprintln!(
                "rows {} pivots {}",
                worker.bounder.propagator.work, worker.bounder.tangents.simplex.pivots
            );
            eprintln!(
                "{:?}",
                worker
                    .bounder
                    .stats
                    .iter()
                    .enumerate()
                    .filter(|s| s.1[0] > 0)
                    .collect::<Vec<_>>()
            );
        }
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

impl<'a: 't, 't> CountTree<'a, 't> {
    /// Treats the region as an ordinary node, but splits it by counts while it has a crowd.
    fn expand_with_lp(
        &self,
        worker: &mut Worker<'a, 't>,
        mut region: Region,
        bound: f64,
        expansion: &mut Expansion<Node>,
    ) -> Result<(), Infeasible> {
        let (frame, Worker { bounder, ordinary }) = (self.frame, worker);
        let crowds = crowd::find(&frame.classes, &region);
        bounder.propagate(&mut region, &crowds, self.context.cutoff().limit)?;
        let node = self.ordinary_node(&region).ok_or(Infeasible)?;
        let children = match self.tree.bound(ordinary, &node, bound, expansion) {
            Ok(children) => children,
            Err(end) => {
                return Ok(self
                    .tree
                    .end(ordinary, Node::Region(region), end, expansion));
            }
        };
        let focus = &ordinary.bounder.focus;
        for (variable, bounds) in self
            .context
            .problem
            .user_bounds(focus.bounds())
            .into_iter()
            .enumerate()
        {
            let kind = &frame.system.variables[variable];
            (kind.is_eliminated || region.limit(variable, bounds - kind.centre))
                .then_some(())
                .ok_or(Infeasible)?;
        }
        bounder.share_bounds(&mut region, &crowds)?;
        let by_counts = split::for_pattern(frame, &region, &crowds).or_else(|| {
            let variable = self.crowd_variable(bounder, &region, &crowds, &children)?;
            Some(split::on_variable(frame, &region, &crowds, variable, 0.0))
        });
        match by_counts {
            Some(regions) => branch(regions, focus.bound, expansion),
            None => self.tree.split(ordinary, &node, children, expansion),
        }
        Ok(())
    }

    /// The variable on which the ordinary rules would split, if it is in a crowd. Any other might
    /// break the crowds, so the widest of theirs is taken instead.
    fn crowd_variable(
        &self,
        bounder: &Bounder,
        region: &Region,
        crowds: &[Crowd],
        children: &Children,
    ) -> Option<usize> {
        let (frame, problem) = (self.frame, self.context.problem);
        let width = |variable: usize| match frame.system.variables[variable].is_integer {
            true => region.bounds[variable].width().round().min(1.0),
            false => bounder.scores.width(region, variable),
        };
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
                region.bounds[variable].is_bounded() && width(variable) >= MIN_CROWD_WIDTH
            })
            .max_by(|&a, &b| {
                (is_proposed(a).cmp(&is_proposed(b))).then(width(a).total_cmp(&width(b)))
            })
    }

    /// A node that holds all of the region's solutions, unless presolve has shown that it has none.
    fn ordinary_node(&self, region: &Region) -> Option<search::Node> {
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
        Some(search::Node::with_decisions(&decisions))
    }
}

fn branch(children: Regions, bound: f64, expansion: &mut Expansion<Node>) {
    for child in children {
        expansion.branch(Node::Region(child), bound);
    }
}
