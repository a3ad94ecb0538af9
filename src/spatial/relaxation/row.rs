//! Turns a valid inequality into a row that is still valid after rounding.

use crate::numeric::Interval;
use crate::numeric::round::{mul_up, sub_down};
use crate::spatial::problem::Cut;

/// A term whose coefficient is below this share of the largest only harms the simplex.
const SMALLEST_RATIO: f64 = 1e-10;
/// Nor does the simplex gain from numbers beyond this.
pub const LARGEST: f64 = 1e15;
/// A row is refused if it must keep a term below this share of [`SMALLEST_RATIO`].
const REFUSED_SHARE: f64 = 1e-3;
/// The violation that the simplex accepts, for each unit of the largest coefficient.
const UNNOTICED: f64 = 1e-9;
/// The share of the terms' sizes that is put down to rounding.
const SUM_ERROR: f64 = 1e-12;

/// `terms >= least`, kept as a buffer.
#[derive(Clone, Debug, Default)]
pub struct Inequality {
    pub terms: Vec<(usize, f64)>,
    pub least: f64,
}

impl From<&Cut> for Inequality {
    fn from(cut: &Cut) -> Self {
        Self {
            terms: negated(&cut.terms),
            least: -cut.upper,
        }
    }
}

impl From<&Inequality> for Cut {
    fn from(row: &Inequality) -> Self {
        let mut terms = negated(&row.terms);
        terms.sort_by_key(|term| term.0);
        Self {
            terms,
            upper: -row.least,
        }
    }
}

fn negated(terms: &[(usize, f64)]) -> Vec<(usize, f64)> {
    terms
        .iter()
        .map(|&(column, value)| (column, -value))
        .collect()
}

impl Inequality {
    /// Takes exact coefficients. Returns whether the result is fit for the LP.
    pub fn set(&mut self, terms: &[(usize, f64)], least: f64, bounds: &[Interval]) -> bool {
        if terms
            .iter()
            .enumerate()
            .any(|(index, term)| terms[..index].iter().any(|other| other.0 == term.0))
        {
            let mut enclosed: Vec<_> = terms
                .iter()
                .map(|&(column, value)| (column, Interval::point(value)))
                .collect();
            return self.set_enclosed(&mut enclosed, least, bounds);
        }
        self.terms.clear();
        self.terms.extend_from_slice(terms);
        self.least = least;
        self.tidy(bounds)
    }

    /// Takes coefficients that are known only to lie in intervals; a column may come twice. Where
    /// the column has one sign, the end that weakens the row is chosen. Otherwise the error is
    /// charged to the side.
    pub fn set_enclosed(
        &mut self,
        terms: &mut [(usize, Interval)],
        least: f64,
        bounds: &[Interval],
    ) -> bool {
        terms.sort_unstable_by_key(|term| term.0);
        self.terms.clear();
        self.least = least;
        for run in terms.chunk_by(|a, b| a.0 == b.0) {
            let (column, coefficient) = (
                run[0].0,
                run.iter().fold(Interval::ZERO, |sum, term| sum + term.1),
            );
            let is_upper = bounds[column].lower.abs() <= bounds[column].upper.abs();
            let chosen = if is_upper {
                coefficient.upper
            } else {
                coefficient.lower
            };
            if !chosen.is_finite() {
                return false;
            }
            let error = (coefficient - Interval::point(chosen)) * bounds[column];
            self.least = sub_down(self.least, error.upper);
            self.terms.push((column, chosen));
        }
        self.tidy(bounds)
    }

    /// Replaces each negligible term by the most that it can be.
    fn tidy(&mut self, bounds: &[Interval]) -> bool {
        let largest = self.largest();
        let least = &mut self.least;
        self.terms.retain(|&(column, coefficient)| {
            let is_small = coefficient.abs() <= SMALLEST_RATIO * largest;
            let size = mul_up(
                coefficient.abs(),
                if is_small {
                    bounds[column].width()
                } else {
                    0.0
                },
            );
            let is_dropped = is_small && size <= SMALLEST_RATIO * largest.min(1.0);
            if is_dropped {
                *least = sub_down(*least, (bounds[column] * coefficient).upper);
            }
            !is_dropped
        });
        let is_tame = |term: &(usize, f64)| {
            term.1.abs() < LARGEST && term.1.abs() >= REFUSED_SHARE * SMALLEST_RATIO * largest
        };
        self.least.abs() < LARGEST && self.terms.iter().all(is_tame)
    }

    fn largest(&self) -> f64 {
        self.terms
            .iter()
            .fold(0.0, |most, term| most.max(term.1.abs()))
    }

    /// By how much the point violates the row, less what the simplex would not notice.
    pub fn excess(&self, point: &[f64]) -> f64 {
        let (mut sum, mut size) = (0.0, 0.0);
        for &(column, coefficient) in &self.terms {
            sum += coefficient * point[column];
            size += (coefficient * point[column]).abs();
        }
        self.least - sum - UNNOTICED * self.largest().min(1e3) - SUM_ERROR * size
    }

    /// The excess as a distance.
    pub fn efficacy(&self, point: &[f64]) -> f64 {
        self.excess(point)
            / self
                .terms
                .iter()
                .map(|term| term.1 * term.1)
                .sum::<f64>()
                .sqrt()
    }

    pub fn range(&self) -> Interval {
        Interval::at_least(self.least)
    }
}
