//! Approximate solutions of one monotone equation. Callers certify what they get.

use crate::numeric::Interval;

/// A Newton step this small, relative to `x`, is within a few hundred units in the last place.
const STEP_TOLERANCE: f64 = 1e-13;
const MAX_STEPS: usize = 100;
/// Ends that differ in size by more than this factor are split at their geometric mean.
const MAX_LINEAR_RATIO: f64 = 1e3;

/// Where an increasing function crosses zero in `interval`, or the end that is nearest to that.
/// `function` gives the value and the derivative. Newton's method, safeguarded by bisection.
pub fn find_crossing(function: impl Fn(f64) -> (f64, f64), interval: Interval, guess: f64) -> f64 {
    if function(interval.lower).0 >= 0.0 {
        return interval.lower;
    }
    if function(interval.upper).0 <= 0.0 {
        return interval.upper;
    }
    let mut bracket = interval;
    let mut x = interval.clamp(guess);
    let mut last_step = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let (value, derivative) = function(x);
        if value < 0.0 {
            bracket.lower = x;
        } else {
            bracket.upper = x;
        }
        let step = value / derivative;
        if value == 0.0 || (derivative.is_finite() && step.abs() <= STEP_TOLERANCE * x.abs()) {
            break;
        }
        let is_inside = bracket.lower < x - step && x - step < bracket.upper;
        let next = if is_inside && step.abs() < 0.5 * last_step {
            x - step
        } else {
            split(bracket)
        };
        last_step = (next - x).abs();
        if last_step == 0.0 || !next.is_finite() {
            break;
        }
        x = next;
    }
    x
}

/// The middle, on a logarithmic scale if the ends differ much in size.
fn split(bracket: Interval) -> f64 {
    let Interval { lower, upper } = bracket;
    let (small, large) = (bracket.abs().lower, bracket.magnitude());
    let sign = if upper > -lower { 1.0 } else { -1.0 };
    if large.is_infinite() {
        sign * (8.0 * small + 1.0)
    } else if large > MAX_LINEAR_RATIO * small.max(1.0) {
        sign * small.max(1.0).sqrt() * large.sqrt()
    } else {
        bracket.midpoint()
    }
}
