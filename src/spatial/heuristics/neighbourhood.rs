//! Depth-first search of a neighbourhood, on the root's LP.

use rand::Rng;

use super::toolkit::sandbox::{Rule, explore};
use super::toolkit::{INTEGRAL, Sandbox, Toolkit};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::numeric::Interval;
use crate::spatial::focus::Focus;

const MAX_BACKTRACKS: usize = 200;

pub const PLUGIN: Make = |_| Some(Box::new(Neighbourhood));

struct Neighbourhood;

impl Heuristic for Neighbourhood {
    fn profile(&self) -> Profile {
        Profile {
            is_random: true,
            ..Profile::new("neighbourhood", 2.0)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(situation.has_integers && !situation.is_first_visit)
    }

    /// Fixes most integers and searches the rest. Without an incumbent it keeps what is integral
    /// in the LP (RENS; Berthold, Mathematical Programming Computation 6, 2014). With one it
    /// keeps, by turns, what the LP agrees with (RINS; Danna et al.) and a random part.
    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        toolkit.with_sandbox(focus, true, |toolkit, sandbox| {
            search(toolkit, sandbox, &focus.point)
        });
    }
}

fn search(toolkit: &mut Toolkit, sandbox: &mut Sandbox, point: &[f64]) {
    let incumbent = toolkit.lifted_incumbent();
    let is_mutation = incumbent.is_some() && toolkit.turn() % 2 == 1;
    let centre = incumbent.as_deref().unwrap_or(point);
    let (before, share) = (sandbox.work(), toolkit.random.random_range(0.5..0.9));
    sandbox
        .domain
        .limit_objective(toolkit.context.cutoff().limit);
    let mut is_alive = sandbox.domain.propagate().is_ok();
    for &column in &toolkit.integers {
        let value = centre[column].round();
        let is_kept = match is_mutation {
            true => toolkit.random.random_bool(share),
            false => (point[column] - value).abs() <= INTEGRAL,
        };
        let mark = sandbox.domain.mark();
        if is_alive && is_kept && !sandbox.domain.assume(column, Interval::point(value)) {
            sandbox.domain.undo(mark);
        }
        is_alive = is_alive && !toolkit.context.search.deadline().is_expired();
    }
    toolkit.work += sandbox.work() - before;
    if is_alive {
        explore(toolkit, sandbox, Rule::Upward, MAX_BACKTRACKS);
    }
}
