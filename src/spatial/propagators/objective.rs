//! Propagation of the cutoff.

use super::{Make, boxed, linear};
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator};
use crate::spatial::problem::Linear;

pub const PLUGIN: Make = |problem, _| Ok(boxed([Objective(problem.objective.clone())]));

struct Objective(Linear);

impl Propagator for Objective {
    fn watch(&self, events: &mut Vec<Event>) {
        linear::watch(&self.0.terms, Interval::at_most(0.0), events);
        events.push(Event::Cutoff);
    }

    /// Only points up to the objective's limit need to be kept, which makes the objective a row.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        let range = Interval::at_most(sub_up(domain.objective_limit(), self.0.constant));
        linear::propagate(&self.0.terms, range, domain)
    }
}
