//! Powers and roots of one number.

use super::image::around;
use crate::numeric::Interval;
use crate::numeric::round::{mul_down, mul_up};

/// Up to this exponent, repeated multiplication is about as accurate as `powf`.
const SMALL_EXPONENT: f64 = 16.0;

#[inline]
pub fn is_integer(p: f64) -> bool {
    // The cast is exact below 2^63 and, unlike `floor`, needs no library call.
    p as i64 as f64 == p || p.abs() > 1e18
}

pub fn is_odd(p: f64) -> bool {
    is_integer(p) && !is_integer(0.5 * p)
}

#[inline]
pub fn value(x: f64, p: f64) -> f64 {
    match p {
        2.0 => x * x,
        1.0 => x,
        0.0 => 1.0,
        -1.0 => 1.0 / x,
        _ => x.powf(p),
    }
}

/// Encloses `x^p` for `x >= 0`, or its limit.
pub fn enclose(x: f64, p: f64) -> Interval {
    if x == 0.0 || x == 1.0 || x.is_infinite() {
        return Interval::point(value(x, p));
    }
    if p == 0.5 {
        return Interval::point(x).sqrt();
    }
    if !is_integer(p) || p.abs() > SMALL_EXPONENT {
        return around(x.powf(p)).intersect(Interval::NON_NEGATIVE);
    }
    let mut product = Interval::point(if p == 0.0 { 1.0 } else { x });
    for _ in 1..p.abs() as u32 {
        product = Interval::new(mul_down(product.lower, x), mul_up(product.upper, x));
    }
    if p < 0.0 {
        Interval::point(1.0) / product
    } else {
        product
    }
}

/// Encloses the `x >= 0` with `x^p = y`, for `y >= 0` and `p` other than zero.
fn root(y: f64, p: f64) -> Interval {
    let root = value(y, 1.0 / p);
    if y == 0.0 || y.is_infinite() {
        return Interval::point(root);
    }
    if enclose(root.round(), p) == Interval::point(y) {
        return Interval::point(root.round());
    }
    // The rounding of 1 / p is magnified by the logarithm of the root.
    let error = f64::EPSILON * (y.ln() / p).abs().min(1e3);
    (around(root) * Interval::new(1.0 - error, 1.0 + error)).intersect(Interval::NON_NEGATIVE)
}

/// Encloses the `x >= 0` with `x^p` in `result`, for `p` other than zero.
pub fn roots(result: Interval, p: f64) -> Interval {
    let result = result.intersect(Interval::NON_NEGATIVE);
    if result.is_empty() {
        return Interval::EMPTY;
    }
    match p {
        1.0 => result,
        2.0 => result.sqrt(),
        0.5 => result.square(),
        -1.0 => Interval::point(1.0) / result,
        _ => {
            let (first, second) = (root(result.lower.abs(), p), root(result.upper.abs(), p));
            Interval::new(first.lower.min(second.lower), first.upper.max(second.upper))
        }
    }
}
