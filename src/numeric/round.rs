//! Arithmetic rounded in a chosen direction.
//!
//! Each operation finds its own rounding error with an error-free transformation, so exact
//! results stay exact: integers, zeros and the user's bounds do not drift.

/// Below this size the error of a product may itself underflow.
const TINY: f64 = 1e-290;

/// At most `a + b`. Opposite infinities give minus infinity.
#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if !sum.is_finite() {
        return overflow_down(sum, a, b);
    }
    let b_part = sum - a;
    let error = (a - (sum - b_part)) + (b - b_part);
    if error >= 0.0 { sum } else { sum.next_down() }
}

/// At most the sum of `terms`. The rounding errors are summed apart, so that a long sum with large
/// terms loses little.
pub fn sum_down(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut errors) = (0.0, 0.0);
    for term in terms {
        let next = sum + term;
        let part = next - sum;
        let error = (sum - (next - part)) + (term - part);
        (sum, errors) = match error.is_finite() {
            true => (next, add_down(errors, error)),
            false => (add_down(sum, term), errors),
        };
    }
    add_down(sum, errors)
}

/// At most `a * b`. Zero times infinity is zero, as bounds need it.
#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        return 0.0;
    }
    let product = a * b;
    if !product.is_finite() {
        return overflow_down(product, a, b);
    }
    if product.abs() < TINY {
        return underflow_down(product, a, b);
    }
    if a.mul_add(b, -product) >= 0.0 {
        product
    } else {
        product.next_down()
    }
}

/// At most `a / b`. A signed zero `b` gives the limit from its side.
#[inline]
pub fn div_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || (b.is_infinite() && a.is_finite()) {
        return 0.0;
    }
    let quotient = a / b;
    if b == 0.0 {
        return quotient;
    }
    if !quotient.is_finite() {
        return overflow_down(quotient, a, b);
    }
    if quotient.abs() < TINY || a.abs() < TINY {
        return underflow_down(quotient, a, b);
    }
    let excess = quotient.mul_add(b, -a) * b.signum();
    if excess <= 0.0 {
        quotient
    } else {
        quotient.next_down()
    }
}

/// At least `a + b`.
#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    -add_down(-a, -b)
}

/// At most `a - b`.
#[inline]
pub fn sub_down(a: f64, b: f64) -> f64 {
    add_down(a, -b)
}

/// At least `a - b`.
#[inline]
pub fn sub_up(a: f64, b: f64) -> f64 {
    -add_down(-a, b)
}

/// At least `a * b`.
#[inline]
pub fn mul_up(a: f64, b: f64) -> f64 {
    -mul_down(-a, b)
}

/// At least `a / b`.
#[inline]
pub fn div_up(a: f64, b: f64) -> f64 {
    -div_down(-a, b)
}

/// At most the square root of `a`, for `a >= 0`.
#[inline]
pub fn sqrt_down(a: f64) -> f64 {
    let root = a.sqrt();
    if mul_up(root, root) <= a {
        root
    } else {
        root.next_down()
    }
}

/// At least the square root of `a`, for `a >= 0`.
#[inline]
pub fn sqrt_up(a: f64) -> f64 {
    let root = a.sqrt();
    if mul_down(root, root) >= a {
        root
    } else {
        root.next_up()
    }
}

#[inline]
fn overflow_down(result: f64, a: f64, b: f64) -> f64 {
    if result != f64::INFINITY {
        f64::NEG_INFINITY
    } else if a.is_finite() && b.is_finite() {
        f64::MAX
    } else {
        f64::INFINITY
    }
}

#[cold]
fn underflow_down(result: f64, a: f64, b: f64) -> f64 {
    let below = result.next_down();
    if (a > 0.0) == (b > 0.0) {
        below.max(0.0)
    } else {
        below
    }
}
