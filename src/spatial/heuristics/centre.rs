//! A local solve from near the middle of the box, before the first LP.

use super::toolkit::nlp::{FAR, complete_integral};
use super::toolkit::{Toolkit, draw};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::numeric::Interval;
use crate::spatial::focus::Focus;

/// A smaller problem's LP takes less time than a local solve, and gives it a better start.
const MIN_SIZE: u64 = 2000;
/// The middle itself is often a saddle, so the start lies within this share of the box around it.
const SPREAD: f64 = 0.1;
/// A wider range counts as open, and its middle is its point nearest to zero.
const MAX_WIDTH: f64 = 1e3;

pub const PLUGIN: Make = |context| {
    let problem = context.problem;
    (problem.size() >= MIN_SIZE && !problem.definitions.is_empty()).then(|| Box::new(Centre) as _)
};

struct Centre;

impl Heuristic for Centre {
    fn profile(&self) -> Profile {
        Profile::new("local solve", 1.0)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        match situation.is_before_lp && !situation.has_integers {
            true => Urgency::First,
            false => Urgency::Never,
        }
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let near_middle = |mut bounds: Interval| {
            if bounds.width() > MAX_WIDTH {
                let origin = bounds.clamp(0.0);
                bounds = bounds.intersect(Interval::new(origin - 1.0, origin + 1.0));
            }
            (1.0 - SPREAD) * bounds.midpoint() + SPREAD * draw(&mut toolkit.random, bounds)
        };
        let point: Vec<f64> = toolkit
            .context
            .problem
            .bounds()
            .into_iter()
            .map(near_middle)
            .collect();
        complete_integral(toolkit, &point, FAR);
    }
}
