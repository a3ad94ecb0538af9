//! The same problem, made harder or easier by about as much as rounding.

use super::Problem;

/// Multiples of this are the same number in binary and in a short decimal.
const FINEST_EXACT: f64 = 1.0 / (1 << 20) as f64;
/// Beyond this every double is such a multiple, but not every whole number is a double.
const MAX_EXACT: f64 = (1u64 << 53) as f64;

impl Problem {
    /// With `margin` more at every contact, except at walls that leave no room for it at `size`.
    pub fn inflated(&self, size: f64, margin: f64) -> Self {
        let mut inflated = self.clone();
        for class in &mut inflated.classes {
            class.radius.constant += margin;
            for (lower, upper) in class.lower.iter_mut().zip(&mut class.upper) {
                if margin < 0.0 || upper.at(size) - lower.at(size) > 4.0 * margin {
                    lower.constant += margin;
                    upper.constant -= margin;
                }
            }
            for limit in class
                .limits
                .iter_mut()
                .filter(|limit| limit.at(size).abs() > 2.0 * margin)
            {
                limit.constant -= margin;
            }
            class
                .clearances
                .iter_mut()
                .flatten()
                .for_each(|clearance| clearance.constant += margin);
        }
        inflated
    }

    /// Easier by the difference between decimals and their doubles. Nine circles of radius 0.1 fit
    /// a side of 0.6, and a proof must not deny it because the doubles miss by 1e-17.
    pub fn forgiving(&self) -> Self {
        let size = self.sizes.clamp(0.0);
        let largest = self.constants().fold(0.0, f64::max);
        let scale = largest.min(1e6 * self.largest_radius(size));
        let is_exact = |number: f64| number % FINEST_EXACT == 0.0 && number.abs() <= MAX_EXACT;
        if scale == 0.0 || is_exact(size) && self.constants().all(is_exact) {
            return self.clone();
        }
        self.inflated(0.0, -(8.0 * f64::EPSILON * scale).log2().ceil().exp2())
    }
}
