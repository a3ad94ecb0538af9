//! Local solves from random points.

use rand::Rng;

use super::toolkit::nlp::{FAR, NEAR, complete_integral};
use super::toolkit::{Landscape, Toolkit, draw};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::spatial::focus::Focus;

pub const PLUGIN: Make = |context| {
    Some(Box::new(Multistart {
        has_free_reals: Landscape::new(context.problem).is_none(),
    }))
};

struct Multistart {
    /// Whether the integers leave anything to draw.
    has_free_reals: bool,
}

impl Heuristic for Multistart {
    fn profile(&self) -> Profile {
        Profile {
            is_random: true,
            ..Profile::new("multistart", 1.5)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(
            !situation.has_integers || (situation.has_incumbent && self.has_free_reals),
        )
    }

    /// Draws the continuous columns anew: all of them, or some of the incumbent's.
    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let incumbent = toolkit.lifted_incumbent();
        let turn = toolkit.turn();
        // A part that is drawn anew should hold a few variables even in a tiny model.
        let part = (3.0 / toolkit.context.model.variables.len() as f64).clamp(0.3, 1.0);
        let share = if incumbent.is_some() && turn % 2 == 1 {
            part
        } else {
            1.0
        };
        let columns = &toolkit.context.problem.columns;
        let mut point = incumbent.unwrap_or_else(|| vec![0.0; columns.len()]);
        for (x, column) in point.iter_mut().zip(columns) {
            if !column.is_integral() && toolkit.random.random_bool(share) {
                *x = draw(&mut toolkit.random, column.bounds);
            }
        }
        complete_integral(
            toolkit,
            &point,
            if turn.is_multiple_of(3) { FAR } else { NEAR },
        );
    }
}
