//! The objective as a function of the size variable.

use crate::numeric::Interval;

/// A polynomial in a variable `v`, or in `sqrt(a + b v)`.
#[derive(Clone, Debug)]
pub struct Cost {
    /// By rising power.
    coefficients: Vec<Interval>,
    root: Option<[Interval; 2]>,
}

impl Cost {
    pub(super) fn new(coefficients: Vec<Interval>, root: Option<[Interval; 2]>) -> Self {
        Self { coefficients, root }
    }

    /// `sign * v^degree`.
    pub fn power(sign: f64, degree: usize) -> Self {
        let mut coefficients = vec![Interval::ZERO; degree];
        coefficients.push(Interval::point(sign));
        Self {
            coefficients,
            root: None,
        }
    }

    /// At most the least value over `values`: at one end if the derivative keeps its sign, and by
    /// interval arithmetic otherwise.
    pub fn least(&self, values: Interval) -> f64 {
        let inner = match self.root {
            Some([constant, slope]) => (constant + slope * values).sqrt(),
            None => values,
        };
        if values.is_empty() || inner.is_empty() {
            return f64::INFINITY;
        }
        let derivative = (1..)
            .zip(&self.coefficients[1..])
            .map(|(power, &coefficient)| coefficient * f64::from(power));
        let slopes = horner(&derivative.collect::<Vec<_>>(), inner);
        let place = match () {
            () if slopes.lower >= 0.0 && inner.lower.is_finite() => Interval::point(inner.lower),
            () if slopes.upper <= 0.0 && inner.upper.is_finite() => Interval::point(inner.upper),
            () => inner,
        };
        horner(&self.coefficients, place).lower
    }

    /// 1 if raising the variable seems to pay, and -1 if lowering it does. A wrong guess costs
    /// only a weak bound, because [`Self::least`] assumes nothing.
    pub fn direction(&self, bounds: Interval) -> f64 {
        let top = if bounds.upper.is_finite() {
            bounds.upper
        } else {
            2.0 * bounds.lower.max(0.0) + 1.0
        };
        let step = (top - bounds.lower).min(top.abs().max(1.0)) / 4.0;
        let [below, above] = [top - step, top].map(|value| self.least(Interval::point(value)));
        if above < below { 1.0 } else { -1.0 }
    }
}

fn horner(coefficients: &[Interval], at: Interval) -> Interval {
    coefficients
        .iter()
        .rev()
        .fold(Interval::ZERO, |sum, &coefficient| sum * at + coefficient)
}
