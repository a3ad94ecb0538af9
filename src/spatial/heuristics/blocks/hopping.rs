//! Moves of whole blocks with the general local solver, for rows that the system cannot read.

use rand::Rng;

use super::frame::Frame;
use super::moves::shake;
use crate::numeric::Interval;
use crate::spatial::focus::Focus;
use crate::spatial::heuristics::toolkit::Toolkit;
use crate::spatial::heuristics::toolkit::nlp::{NEAR, TOLERANCE, solve_to};
use crate::spatial::heuristics::{Heuristic, Profile, Situation, Urgency};
use crate::symmetry::Class;

/// The walk goes on from a layout that is worse than its last by less than this share.
const THRESHOLD: f64 = 0.01;
/// It returns to the incumbent after this many moves for each block.
const PATIENCE: usize = 3;

pub struct Hopping {
    frame: Frame,
    /// A point over the user's variables, and its objective.
    current: Option<(Vec<f64>, f64)>,
    moves: usize,
}

impl Hopping {
    pub fn new(class: &Class, bounds: &[Interval]) -> Self {
        let frame = Frame::new(
            class.blocks.clone(),
            class.coordinate_slots.clone(),
            None,
            bounds,
        );
        Self {
            frame,
            current: None,
            moves: 0,
        }
    }
}

impl Heuristic for Hopping {
    fn profile(&self) -> Profile {
        Profile {
            is_random: true,
            ..Profile::new(super::LABEL, 1.5)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(situation.has_incumbent)
    }

    /// Makes one move.
    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let (model, search) = (toolkit.context.model, toolkit.context.search);
        let count = self.frame.blocks.len();
        if self.moves.is_multiple_of(PATIENCE * count) {
            self.current = search.incumbent().map(|best| (best.point, best.objective));
            self.current
                .iter()
                .for_each(|(point, _)| self.frame.fit(point));
            toolkit.work += (count * count) as u64;
        }
        let Some((mut point, objective)) = self.current.clone() else {
            return;
        };
        self.moves += 1;
        let random = &mut toolkit.random;
        if random.random() {
            let (block, region) = (
                random.random_range(0..count),
                self.frame.region_around(&point),
            );
            self.frame.scatter(&mut point, block, &region, random);
        } else {
            shake(&self.frame, &mut point, random);
        }
        let point = solve_to(toolkit, TOLERANCE, &model.bounds(), &point, NEAR).point;
        toolkit.work += model.dag.len() as u64;
        if let Some(reached) = search.check(&point)
            && reached < objective + THRESHOLD * objective.abs()
        {
            self.current = Some((point, reached));
        }
    }
}
