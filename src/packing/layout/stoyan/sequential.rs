//! Strategy 6: sequential addition, each sphere by descent from random starts, until no start is
//! found. Its work grows only linearly with the number of spheres.

use rand::rngs::SmallRng;

use super::pile::Pile;
use crate::packing::Goal;
use crate::packing::layout::local::Stop;
use crate::packing::layout::selection::{Selection, Selector, Stock};
use crate::packing::layout::workshop::{Method, Workshop};

/// Spheres added in one step.
const BATCH: usize = 200;

#[derive(Default)]
pub struct Sequential {
    pile: Option<Pile>,
    /// The spheres to come, the next one last.
    waiting: Vec<usize>,
    /// Descents for each sphere. Each new pile takes more care.
    starts: usize,
    /// Where the size is free: how much looser than the best the container is, to take them all.
    easing: f64,
}

impl Method for Sequential {
    fn step(&mut self, shop: &mut Workshop) {
        let mut pile = self.pile.take().unwrap_or_else(|| {
            let least = shop.space().problem.sizes.lower;
            let size = shop.target(-self.easing).max(least);
            self.waiting = shop.space().by_radius(size);
            self.starts = self.starts % 16 + 2;
            Pile::new(&shop.relaxer, size)
        });
        let attempts = 100 + shop.count() / 4;
        for _ in 0..BATCH {
            let Some(item) = self.waiting.pop() else {
                break;
            };
            let effort = [self.starts, attempts];
            let points = pile.extreme_points(&mut shop.relaxer, item, effort, &mut shop.random);
            let classes = &shop.space().classes;
            match points.first() {
                Some(point) => pile.add(shop.space(), item, point),
                None if shop.is_expired() => {
                    self.waiting.push(item);
                    break;
                }
                None => self
                    .waiting
                    .retain(|&other| classes[other] != classes[item]),
            }
        }
        if shop.space().problem.goal == Goal::MostWeight {
            shop.partial = Some((pile.arrangement.clone(), pile.placed.clone()));
        }
        if !self.waiting.is_empty() {
            self.pile = Some(pile);
        } else if pile.placed.iter().all(|&placed| placed) {
            self.easing *= 0.9;
            shop.keep(pile.arrangement.clone());
            if !shop.is_fixed {
                pile.arrangement.size = shop.target(1e-3);
                shop.relaxer.relax(&mut pile.arrangement, Stop::SEARCH);
                shop.consider(&pile.arrangement);
            }
        } else {
            self.easing = (1.2 * self.easing + 0.02).min(10.0);
        }
    }
}

/// Offers every sphere, since this strategy leaves out by itself what does not fit.
pub struct Everything(pub Stock);

impl Selector for Everything {
    fn next(&mut self, best: &[usize], _: bool, _: &mut SmallRng) -> Option<Selection> {
        (!self.0.is_exhausted_by(best)).then(|| Selection {
            counts: self.0.counts.clone(),
            patience: usize::MAX,
        })
    }
}
