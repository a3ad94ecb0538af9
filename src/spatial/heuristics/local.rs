//! A local solve from a node's integral point.

use super::toolkit::Toolkit;
use super::toolkit::nlp::{FAR, NEAR, complete_integral, solve_with_integers_fixed};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::spatial::focus::Focus;

/// A point that was found within the node is polished with this share of the barrier parameter.
const POLISH_SHARE: f64 = 1e-2;

pub const PLUGIN: Make = |_| Some(Box::new(Local));

struct Local;

impl Heuristic for Local {
    fn profile(&self) -> Profile {
        Profile::new("local solve", 3.0)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        if situation.is_new_assignment {
            Urgency::Next
        } else {
            Urgency::in_turn_if(situation.is_integral)
        }
    }

    /// Every other repeat stays within the node, which keeps the solve
    /// from sliding into a valley that is known.
    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        let is_repeat = toolkit.has_tried(&focus.point);
        if is_repeat && toolkit.turn() % 2 == 1 {
            let start = toolkit.context.user_point(&focus.point);
            if solve_with_integers_fixed(toolkit, focus.domain.bounds(), &start, NEAR) {
                let found = toolkit.lifted_incumbent().unwrap_or_default();
                complete_integral(toolkit, &found, POLISH_SHARE * NEAR);
            }
        } else {
            complete_integral(toolkit, &focus.point, if is_repeat { NEAR } else { FAR });
        }
    }
}
