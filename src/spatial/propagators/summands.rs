//! What a row leaves for each of its summands.

use crate::numeric::Interval;
use crate::spatial::domain::TOLERANCE;

pub fn widened(range: Interval) -> Interval {
    let slack = |side: f64| TOLERANCE * side.abs().max(1.0);
    Interval::new(
        range.lower - slack(range.lower),
        range.upper + slack(range.upper),
    )
}

/// For each summand, `range` minus all the others.
pub fn allowed_ranges(summands: &[Interval], range: Interval) -> Vec<Interval> {
    let mut allowed = Vec::with_capacity(summands.len());
    summands.iter().fold(range, |left, &summand| {
        allowed.push(left);
        left - summand
    });
    allowed
        .iter_mut()
        .zip(summands)
        .rev()
        .fold(Interval::ZERO, |later, (allowed, &summand)| {
            *allowed = *allowed - later;
            later + summand
        });
    allowed
}
