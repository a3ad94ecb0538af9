//! LP dives from a node, by four rules in turn.

use super::toolkit::Toolkit;
use super::toolkit::sandbox::{Rule, explore};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::spatial::focus::Focus;

const MAX_BACKTRACKS: usize = 10;

pub const PLUGIN: Make = |_| Some(Box::new(Dive));

struct Dive;

impl Heuristic for Dive {
    fn profile(&self) -> Profile {
        Profile {
            is_costly: true,
            ..Profile::new("diving", 2.0)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(!situation.is_integral && situation.has_lp)
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        let incumbent = toolkit.lifted_incumbent();
        let rule = match (toolkit.turn() % 4, &incumbent) {
            (0, _) => Rule::Upward,
            (1, Some(point)) => Rule::Guided(point),
            (1 | 2, _) => Rule::Nearest,
            _ => Rule::Random,
        };
        toolkit.with_sandbox(focus, false, |toolkit, sandbox| {
            explore(toolkit, sandbox, rule, MAX_BACKTRACKS)
        });
    }
}
