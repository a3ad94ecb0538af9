//! Strategy 6: sequential addition, each sphere by descent from random starts, until no start is
//! found. Its work grows only linearly with the number of spheres.

use rand::rngs::SmallRng;

use super::pile::Pile;
use crate::packing::Goal;
use crate::packing::layout::local::Termination;
use crate::packing::layout::selection::{Proposal, Selector, Stock};
use crate::packing::layout::workspace::{Method, Workspace};

/// Spheres added in one step.
const BATCH: usize = 200;

#[derive(Default)]
pub struct Sequential {
    pile: Option<Pile>,
    /// The spheres to come, the next one last.
    waiting: Vec<usize>,
    /// Descents for each sphere. The number rises with each new pile.
    starts: usize,
    /// Where the size is free: how much looser than the best the container is, to take them all.
    easing: f64,
}

impl Method for Sequential {
    fn step(&mut self, workspace: &mut Workspace) {
        let mut pile = self.pile.take().unwrap_or_else(|| {
            let least = workspace.space().problem.sizes.lower;
            let size = workspace.target(-self.easing).max(least);
            self.waiting = workspace.space().by_radius(size);
            self.starts = self.starts % 16 + 2;
            Pile::new(&workspace.relaxer, size)
        });
        let attempts = 100 + workspace.count() / 4;
        for _ in 0..BATCH {
            let Some(item) = self.waiting.pop() else {
                break;
            };
            let effort = [self.starts, attempts];
            let points =
                pile.extreme_points(&mut workspace.relaxer, item, effort, &mut workspace.random);
            let classes = &workspace.space().classes;
            match points.first() {
                Some(point) => pile.add(workspace.space(), item, point),
                None if workspace.is_expired() => {
                    self.waiting.push(item);
                    break;
                }
                None => self
                    .waiting
                    .retain(|&other| classes[other] != classes[item]),
            }
        }
        if workspace.space().problem.goal == Goal::MostWeight {
            workspace.partial = Some((pile.arrangement.clone(), pile.placed.clone()));
        }
        if !self.waiting.is_empty() {
            self.pile = Some(pile);
        } else if pile.placed.iter().all(|&placed| placed) {
            self.easing *= 0.9;
            workspace.keep(pile.arrangement.clone());
            if !workspace.is_fixed {
                pile.arrangement.size = workspace.target(1e-3);
                workspace
                    .relaxer
                    .relax(&mut pile.arrangement, Termination::SEARCH);
                workspace.consider(&pile.arrangement);
            }
        } else {
            self.easing = (1.2 * self.easing + 0.02).min(10.0);
        }
    }
}

/// Offers every sphere, since this strategy leaves out by itself what does not fit.
pub struct AllItems(pub Stock);

impl Selector for AllItems {
    fn next(&mut self, best: &[usize], _: bool, _: &mut SmallRng) -> Option<Proposal> {
        (!self.0.is_exhausted_by(best)).then(|| Proposal {
            counts: self.0.counts.clone(),
            stall_limit: usize::MAX,
        })
    }
}
