//! Rounds the LP's point with propagation, and solves for the rest.

use super::toolkit::Toolkit;
use super::toolkit::fixing::round_and_complete;
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::spatial::focus::Focus;

pub const PLUGIN: Make = |_| Some(Box::new(Rounding));

struct Rounding;

impl Heuristic for Rounding {
    fn profile(&self) -> Profile {
        Profile::new("rounding", 1.0)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(!situation.is_integral)
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        round_and_complete(toolkit, &focus.point);
    }
}
