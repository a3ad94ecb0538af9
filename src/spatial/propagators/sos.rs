//! Propagation of special ordered sets.

use super::{Make, boxed};
use crate::model::{SosKind, SosSet};
use crate::numeric::Interval;
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator, TOLERANCE};

pub const PLUGIN: Make = |problem, _| Ok(boxed(problem.sos_sets.iter().cloned()));

impl Propagator for SosSet {
    fn watch(&self, events: &mut Vec<Event>) {
        events.extend(self.members.iter().copied().flat_map(Event::both));
    }

    /// A member that cannot be zero forces all members beyond its reach to zero.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        domain.spend(self.members.len());
        let is_nonzero = |&member: &usize| domain.bounds()[member].abs().lower > TOLERANCE;
        let members = &self.members;
        let (Some(first), Some(last)) = (
            members.iter().position(is_nonzero),
            members.iter().rposition(is_nonzero),
        ) else {
            return Ok(());
        };
        let reach = usize::from(self.kind == SosKind::Two);
        for (position, &member) in members.iter().enumerate() {
            if position > first + reach || position + reach < last {
                domain.tighten(member, Interval::ZERO)?;
            }
        }
        Ok(())
    }
}
