//! A sum of intervals from which one term can be taken out again.

use super::Interval;
use super::round::{add_down, sub_down};

/// Infinite ends are counted apart, so that the sum of all other terms stays finite where it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct IntervalSum {
    lower: LowerEnd,
    negated_upper: LowerEnd,
}

#[derive(Clone, Copy, Debug, Default)]
struct LowerEnd {
    finite: f64,
    infinite_count: usize,
}

impl LowerEnd {
    fn add(&mut self, term: f64) {
        if term.is_finite() {
            self.finite = add_down(self.finite, term);
        } else {
            self.infinite_count += 1;
        }
    }

    fn without(self, term: f64) -> f64 {
        match (self.infinite_count, term.is_finite()) {
            (0, _) => sub_down(self.finite, term),
            (1, false) => self.finite,
            _ => f64::NEG_INFINITY,
        }
    }
}

impl IntervalSum {
    /// Encloses the sum of all terms but `term`, which is one of them or zero.
    pub fn without(&self, term: Interval) -> Interval {
        Interval::new(
            self.lower.without(term.lower),
            -self.negated_upper.without(-term.upper),
        )
    }
}

impl FromIterator<Interval> for IntervalSum {
    fn from_iter<I: IntoIterator<Item = Interval>>(terms: I) -> Self {
        let mut sum = Self::default();
        for term in terms {
            sum.lower.add(term.lower);
            sum.negated_upper.add(-term.upper);
        }
        sum
    }
}
