//! Propagation of linear rows.

use super::{Make, boxed};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, div_down, div_up, mul_down, sub_down, sub_up};
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator, TOLERANCE};
use crate::spatial::problem::Row;

/// The share of the terms' sizes by which a plain floating-point sum may be off.
const SUM_ERROR: f64 = 1e-13;

pub const PLUGIN: Make = |problem, _| Ok(boxed(problem.rows.iter().cloned()));

impl Propagator for Row {
    fn watch(&self, events: &mut Vec<Event>) {
        watch(&self.terms, self.range, events);
    }

    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        propagate(&self.terms, self.range, domain)
    }
}

/// Only a bound that takes room from a finite side of the row matters.
pub fn watch(terms: &[(usize, f64)], range: Interval, events: &mut Vec<Event>) {
    for &(column, coefficient) in terms {
        let both = Event::both(column);
        if range.upper.is_finite() {
            events.push(both[usize::from(coefficient < 0.0)]);
        }
        if range.lower.is_finite() {
            events.push(both[usize::from(coefficient > 0.0)]);
        }
    }
}

/// A term can be at most the row's limit minus the least that the other terms can be.
#[inline]
pub fn propagate(
    terms: &[(usize, f64)],
    range: Interval,
    domain: &mut Domain,
) -> Result<(), Infeasible> {
    if range.upper < f64::INFINITY {
        keep_below(terms, 1.0, range.upper, domain)?;
    }
    if range.lower > f64::NEG_INFINITY {
        keep_below(terms, -1.0, -range.lower, domain)?;
    }
    Ok(())
}

/// The bound at which a term is least, then the other one.
#[inline]
fn ends(bounds: Interval, coefficient: f64) -> (f64, f64) {
    if coefficient > 0.0 {
        (bounds.lower, bounds.upper)
    } else {
        (bounds.upper, bounds.lower)
    }
}

/// Enforces `sign * terms <= limit`. Plain sums pick the bounds that are worth moving, and
/// directed rounding then moves them.
#[inline]
fn keep_below(
    terms: &[(usize, f64)],
    sign: f64,
    limit: f64,
    domain: &mut Domain,
) -> Result<(), Infeasible> {
    domain.spend(terms.len() + 1);
    let (mut least, mut size, mut widest, mut unbounded) = (0.0, 0.0, 0.0, 0);
    for &(column, coefficient) in terms {
        let coefficient = sign * coefficient;
        let (near, far) = ends(domain.bounds()[column], coefficient);
        let term = coefficient * near;
        if term.is_finite() {
            least += term;
            size += term.abs();
        } else {
            unbounded += 1;
        }
        let span = coefficient * (far - near);
        widest = if span > widest { span } else { widest };
    }
    let room = limit - least;
    if unbounded > 1 || widest <= room.max(0.0) && room >= 0.0 {
        return Ok(());
    }
    if unbounded == 0 && -room > TOLERANCE * limit.abs().max(1.0) + SUM_ERROR * size {
        return Err(Infeasible);
    }
    let mut safe_least = None;
    for &(column, coefficient) in terms {
        let coefficient = sign * coefficient;
        let (near, far) = ends(domain.bounds()[column], coefficient);
        let is_unbounded = !(coefficient * near).is_finite();
        if is_unbounded != (unbounded == 1) || (!is_unbounded && coefficient * (far - near) <= room)
        {
            continue;
        }
        let estimate = room / coefficient + if is_unbounded { 0.0 } else { near };
        // A move within the rounding of the data, as from `0.1 + 0.2 - 0.3`, means nothing.
        let is_noise = (coefficient * (far - estimate)).abs() <= SUM_ERROR * (size + limit.abs());
        if near == far || is_noise || !domain.is_worth_moving(column, far, estimate) {
            continue;
        }
        let all = *safe_least.get_or_insert_with(|| least_of_finite(terms, sign, domain.bounds()));
        let others = if is_unbounded {
            all
        } else {
            sub_down(all, mul_down(coefficient, near))
        };
        let most = sub_up(limit, others);
        // The row holds to the tolerance, so a bound that crosses the other stops at it.
        let limits = match coefficient > 0.0 {
            true => Interval::at_most(div_up(most, coefficient).max(near)),
            false => Interval::at_least(div_down(most, coefficient).min(near)),
        };
        domain.tighten(column, limits)?;
    }
    Ok(())
}

/// At most the sum of `mul_down` over the terms whose least value is finite, so that taking one
/// of those away leaves a bound on the rest.
fn least_of_finite(terms: &[(usize, f64)], sign: f64, bounds: &[Interval]) -> f64 {
    terms.iter().fold(0.0, |sum, &(column, coefficient)| {
        let coefficient = sign * coefficient;
        let near = ends(bounds[column], coefficient).0;
        if (coefficient * near).is_finite() {
            add_down(sum, mul_down(coefficient, near))
        } else {
            sum
        }
    })
}
