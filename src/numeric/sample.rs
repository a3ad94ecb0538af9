//! Awkward numbers and intervals for property tests.

use rand::Rng;
use rand::rngs::SmallRng;

use super::Interval;

/// A finite number: often a small integer or zero, sometimes tiny or huge.
pub fn number(random: &mut SmallRng) -> f64 {
    let unit = random.random_range(-1.0..1.0);
    match random.random_range(0..10) {
        0 => 0.0,
        1 | 2 => f64::from(random.random_range(-4..=4)),
        3 | 4 => unit,
        5..=7 => 10.0 * unit,
        8 => unit * 10f64.powi(random.random_range(-12..8)),
        _ => unit * 10f64.powi(random.random_range(-320..308)),
    }
}

/// Not empty; sometimes a point, very short or unbounded.
pub fn interval(random: &mut SmallRng) -> Interval {
    let (a, b) = (number(random), number(random));
    match random.random_range(0..12) {
        0 => Interval::point(a),
        1 => Interval::at_least(a),
        2 => Interval::at_most(a),
        3 if b < 0.0 => Interval::ALL,
        4 => Interval::new(a, a + 10f64.powi(random.random_range(-15..0))),
        _ => Interval::new(a.min(b), a.max(b)),
    }
}

/// A finite member, often an end.
pub fn member(random: &mut SmallRng, interval: Interval) -> f64 {
    let share = random.random_range(0.0..1.0);
    let x = match random.random_range(0..8) {
        0 => interval.lower,
        1 => interval.upper,
        2 => interval.lower + number(random).abs(),
        3 => interval.upper - number(random).abs(),
        4 => number(random),
        _ => share * interval.lower + (1.0 - share) * interval.upper,
    };
    interval.clamp(if x.is_finite() { x } else { number(random) })
}
