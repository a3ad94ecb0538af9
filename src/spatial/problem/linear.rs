//! Affine functions of columns.

use std::ops::{Add, Mul, Neg, Sub};

use super::Column;
use crate::numeric::Interval;

/// `constant + sum of coefficient * column`, sorted by column, without repeats or zeros.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Linear {
    /// Takes terms in any order, with repeats.
    pub fn new(mut terms: Vec<(usize, f64)>, constant: f64) -> Self {
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            let is_repeat = next.0 == kept.0;
            if is_repeat {
                kept.1 += next.1;
            }
            is_repeat
        });
        terms.retain(|term| term.1 != 0.0);
        Self { terms, constant }
    }

    pub fn constant(constant: f64) -> Self {
        Self {
            terms: Vec::new(),
            constant,
        }
    }

    pub fn column(column: usize) -> Self {
        Self {
            terms: vec![(column, 1.0)],
            constant: 0.0,
        }
    }

    /// The sum of `factor * part`.
    pub fn combine<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let (mut terms, mut constant) = (Vec::new(), 0.0);
        for (factor, part) in parts {
            terms.extend(
                part.terms
                    .iter()
                    .map(|&(column, value)| (column, factor * value)),
            );
            constant += factor * part.constant;
        }
        Self::new(terms, constant)
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The column and its coefficient, if there is nothing else.
    pub fn as_multiple(&self) -> Option<(usize, f64)> {
        (self.terms.len() == 1 && self.constant == 0.0).then(|| self.terms[0])
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    /// Whether the value is an integer wherever the columns are what their kinds say.
    pub fn is_integral(&self, columns: &[Column]) -> bool {
        let is_whole =
            |&(column, value): &(usize, f64)| columns[column].is_integral() && value.fract() == 0.0;
        self.constant.fract() == 0.0 && self.terms.iter().all(is_whole)
    }

    /// The same function over other columns.
    pub fn renamed(&self, name: impl Fn(usize) -> usize) -> Self {
        let terms = self
            .terms
            .iter()
            .map(|&(column, value)| (name(column), value));
        Self::new(terms.collect(), self.constant)
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.constant + dot(&self.terms, point)
    }

    /// Encloses the values over the box that `bounds` describes.
    pub fn image(&self, bounds: impl Fn(usize) -> Interval) -> Interval {
        let add = |sum, &(column, coefficient): &(usize, f64)| sum + bounds(column) * coefficient;
        self.terms.iter().fold(Interval::point(self.constant), add)
    }
}

pub fn dot(terms: &[(usize, f64)], point: &[f64]) -> f64 {
    terms
        .iter()
        .map(|&(column, coefficient)| coefficient * point[column])
        .sum()
}

impl Add<&Linear> for Linear {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        Self::combine([(1.0, &self), (1.0, other)])
    }
}

impl Sub<&Linear> for Linear {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        Self::combine([(1.0, &self), (-1.0, other)])
    }
}

impl Add<f64> for Linear {
    type Output = Self;

    fn add(self, shift: f64) -> Self {
        Self {
            constant: self.constant + shift,
            ..self
        }
    }
}

impl Mul<f64> for Linear {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self.terms.retain(|term| term.1 != 0.0);
        self.constant *= factor;
        self
    }
}

impl Neg for Linear {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}
