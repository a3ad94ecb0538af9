//! Affine functions of the offsets.

use smallvec::SmallVec;

use super::narrowing::{MARGIN, Narrowing};
use super::row::Tangent;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// Up to this many terms, what the others can give is summed anew for each, which does not cancel.
const MAX_SUMMED_ANEW: usize = 3;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    /// Distinct variables, with coefficients other than zero.
    pub terms: SmallVec<[(u32, f64); 2]>,
    pub constant: f64,
}

impl Affine {
    pub fn new(terms: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        let terms = terms
            .into_iter()
            .map(|(variable, coefficient)| (variable as u32, coefficient));
        Self {
            terms: terms.collect(),
            constant,
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = u32> {
        self.terms.iter().map(|term| term.0)
    }

    pub fn negated(&self) -> Self {
        let terms = self
            .terms
            .iter()
            .map(|&(variable, coefficient)| (variable, -coefficient));
        Self {
            terms: terms.collect(),
            constant: -self.constant,
        }
    }

    #[inline(always)]
    pub fn value(&self, point: &[f64]) -> f64 {
        let terms = self.terms.iter();
        terms.fold(self.constant, |sum, &(variable, coefficient)| {
            sum + coefficient * point[variable as usize]
        })
    }

    /// At least the greatest value on the box.
    #[inline(always)]
    pub fn greatest(&self, bounds: impl Fn(u32) -> Interval) -> f64 {
        let terms = self.terms.iter();
        terms.fold(raised(self.constant), |sum, &(variable, coefficient)| {
            sum + top(coefficient, bounds(variable))
        })
    }

    /// At most the least value on the box.
    #[inline(always)]
    pub fn least(&self, bounds: impl Fn(u32) -> Interval) -> f64 {
        let terms = self.terms.iter();
        -terms.fold(raised(-self.constant), |sum, &(variable, coefficient)| {
            sum + top(-coefficient, bounds(variable))
        })
    }

    #[inline(always)]
    pub fn range(&self, bounds: impl Fn(u32) -> Interval) -> Interval {
        let (mut negated, mut upper) = (raised(-self.constant), raised(self.constant));
        for &(variable, coefficient) in &self.terms {
            let bounds = bounds(variable);
            (negated, upper) = (
                negated + top(-coefficient, bounds),
                upper + top(coefficient, bounds),
            );
        }
        Interval::new(-negated, upper)
    }

    /// Keeps the points at which `sign` times this is at least `least`: each term must give what
    /// the others cannot.
    #[inline(always)]
    pub fn require(
        &self,
        sign: f64,
        least: f64,
        narrowing: &mut Narrowing,
    ) -> Result<(), Infeasible> {
        let top_of = |narrowing: &Narrowing, &(variable, coefficient): &(u32, f64)| {
            top(sign * coefficient, narrowing.get(variable))
        };
        let start = raised(sign * self.constant) + raised(-least);
        let total = (self.terms.iter()).fold(start, |sum, term| sum + top_of(narrowing, term));
        if total < 0.0 {
            return Err(Infeasible);
        }
        for (index, term) in self.terms.iter().enumerate() {
            let own = top_of(narrowing, term);
            let others = if self.terms.len() <= MAX_SUMMED_ANEW || own.is_infinite() {
                let others = self
                    .terms
                    .iter()
                    .enumerate()
                    .filter(|other| other.0 != index);
                let mut sum = start;
                for (_, other) in others {
                    sum += top_of(narrowing, other);
                    if sum.is_infinite() {
                        break;
                    }
                }
                sum
            } else {
                total - own + MARGIN * own.abs()
            };
            narrowing.require(term.0, sign * term.1, -others)?;
        }
        Ok(())
    }

    /// Adds `factor` times this to a tangent at `centre`.
    #[inline(always)]
    pub fn add_to(&self, factor: f64, centre: &[f64], tangent: &mut Tangent) {
        tangent.add_value(factor * self.constant);
        for &(variable, coefficient) in &self.terms {
            tangent.add_value(factor * coefficient * centre[variable as usize]);
            tangent.slopes.push((variable, factor * coefficient));
        }
    }
}

#[inline(always)]
pub fn raised(value: f64) -> f64 {
    value
        * if value > 0.0 {
            1.0 + MARGIN
        } else {
            1.0 - MARGIN
        }
}

#[inline(always)]
fn top(coefficient: f64, bounds: Interval) -> f64 {
    raised(
        coefficient
            * if coefficient > 0.0 {
                bounds.upper
            } else {
                bounds.lower
            },
    )
}
