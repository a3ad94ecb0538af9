//! The pair-distance propagator.

use super::{Make, boxed, linear};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, div_down, sqrt_down, sub_down, sub_up};
use crate::spatial::detect::{Axis, Distance};
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator, TOLERANCE};

pub const PLUGIN: Make = |problem, deadline| Ok(boxed(Distance::find(problem, deadline)?));

impl Propagator for Distance {
    fn is_urgent(&self) -> bool {
        true
    }

    fn watch(&self, events: &mut Vec<Event>) {
        for axis in &self.axes {
            events.extend(
                axis.second
                    .into_iter()
                    .chain([axis.first])
                    .flat_map(Event::both),
            );
        }
        linear::watch(&self.rest, Interval::at_least(self.least), events);
    }

    /// On one axis the points must differ by `t`, where `t^2` is what the other axes cannot give. If
    /// the difference cannot reach `-t` it is at least `t`, and the other way round.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        domain.spend(2 * self.axes.len());
        let needed = self.needed(domain.bounds());
        let reach =
            |axis: &Axis| axis.weight * axis.plain_difference(domain.bounds()).magnitude().powi(2);
        let total: f64 = self.axes.iter().map(reach).sum();
        if !(needed > 0.0 && total.is_finite()) {
            return Ok(());
        }
        for (index, axis) in self.axes.iter().enumerate() {
            // Plain arithmetic only decides whether to look closer.
            let difference = axis.plain_difference(domain.bounds());
            let missing = needed - (total - axis.weight * difference.magnitude().powi(2));
            let nearer_end = difference.upper.min(-difference.lower).max(0.0);
            if missing > axis.weight * nearer_end * nearer_end {
                separate(self, index, needed, domain)?;
            }
        }
        Ok(())
    }
}

/// The rule on one axis, in directed arithmetic.
fn separate(
    row: &Distance,
    index: usize,
    needed: f64,
    domain: &mut Domain,
) -> Result<(), Infeasible> {
    let axis = &row.axes[index];
    let missing = sub_down(needed, row.reach_without(index, domain.bounds()));
    let difference = axis.difference(domain.bounds());
    let shortfall = sub_down(missing, (difference.square() * axis.weight).upper);
    if shortfall > TOLERANCE * needed.max(1.0) {
        return Err(Infeasible);
    }
    let gap = sqrt_down(div_down(missing.max(0.0), axis.weight)).min(difference.magnitude());
    let first = domain.bounds()[axis.first];
    let second = axis
        .second
        .map_or(Interval::ZERO, |column| domain.bounds()[column]);
    let (for_first, for_second) = if difference.lower > -gap {
        let step = sub_down(gap, axis.shift);
        (
            Interval::at_least(add_down(second.lower, step)),
            Interval::at_most(sub_up(first.upper, step)),
        )
    } else if difference.upper < gap {
        let step = add_down(gap, axis.shift);
        (
            Interval::at_most(sub_up(second.upper, step)),
            Interval::at_least(add_down(first.lower, step)),
        )
    } else {
        return Ok(());
    };
    domain.tighten(axis.first, for_first)?;
    axis.second
        .map_or(Ok(()), |column| domain.tighten(column, for_second))
}
