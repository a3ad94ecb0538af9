//! Propagation of special ordered sets.

use super::{Domain, Infeasible, TOLERANCE};
use crate::model::{SosKind, SosSet};
use crate::numeric::Interval;

/// A member that cannot be zero forces all members beyond its reach to zero.
pub fn propagate(set: &SosSet, domain: &mut Domain) -> Result<(), Infeasible> {
    domain.work += set.members.len() as u64;
    let is_nonzero = |&member: &usize| domain.bounds[member].abs().lower > TOLERANCE;
    let members = &set.members;
    let (Some(first), Some(last)) = (
        members.iter().position(is_nonzero),
        members.iter().rposition(is_nonzero),
    ) else {
        return Ok(());
    };
    let reach = usize::from(set.kind == SosKind::Two);
    for (position, &member) in members.iter().enumerate() {
        if position > first + reach || position + reach < last {
            domain.tighten(member, Interval::ZERO)?;
        }
    }
    Ok(())
}
