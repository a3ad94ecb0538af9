//! Improves the incumbent one integer at a time.

use rand::Rng;
use rand::seq::SliceRandom;

use super::toolkit::Toolkit;
use super::toolkit::fixing::{fix_all, restrict};
use super::toolkit::nlp::{FAR, complete_integral};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::numeric::Interval;
use crate::spatial::focus::Focus;

/// A run takes at most the work of this many evaluations.
const MAX_EVALUATIONS: u64 = 300;

pub const PLUGIN: Make = |_| Some(Box::new(OneOpt));

struct OneOpt;

impl Heuristic for OneOpt {
    fn profile(&self) -> Profile {
        Profile::new("one-opt", 1.0)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(situation.has_integers && situation.has_incumbent)
    }

    /// Moves one integer of the incumbent by one, lets propagation repair the others, and keeps
    /// what is better.
    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let limit = MAX_EVALUATIONS * toolkit.evaluation_work;
        let mut order = toolkit.integers.clone();
        order.shuffle(&mut toolkit.random);
        let mut incumbent = toolkit.lifted_incumbent().unwrap_or_default();
        for position in 0..order.len() {
            if toolkit.is_spent() || toolkit.spent() > limit {
                break;
            }
            let column = order[position];
            let (x, bounds) = (incumbent[column].round(), toolkit.domain.bounds()[column]);
            let is_up = x <= bounds.lower || (x < bounds.upper && toolkit.random.random());
            toolkit
                .domain
                .limit_objective(toolkit.context.cutoff().limit);
            let is_fixed = restrict(
                toolkit,
                column,
                Interval::point(x + if is_up { 1.0 } else { -1.0 }),
            ) && fix_all(toolkit, &order[position..], &incumbent)
                && fix_all(toolkit, &order[..position], &incumbent);
            let bounds = toolkit.domain.bounds().iter().zip(&incumbent);
            let moved: Vec<f64> = bounds.map(|(bounds, &x)| bounds.clamp(x)).collect();
            toolkit.work += moved.len() as u64;
            toolkit.domain.limit_objective(f64::INFINITY);
            toolkit.domain.undo(0);
            if is_fixed && !toolkit.has_tried(&moved) && complete_integral(toolkit, &moved, FAR) {
                incumbent = toolkit.lifted_incumbent().unwrap_or_default();
            }
        }
    }
}
