//! Reads the terms of a row as polynomials in single unbounded columns.

use std::collections::BTreeMap;

use crate::model::Curve;
use crate::numeric::Interval;
use crate::numeric::round::{div_up, mul_up};
use crate::spatial::problem::{Form, Problem};

const LARGEST_DEGREE: usize = 32;

type Term = (usize, f64);

/// At each point, `sum of c[k] * column^(k + 1)` for some `c` within the `coefficients`.
pub struct Part {
    pub column: usize,
    pub coefficients: Vec<Interval>,
}

impl Part {
    fn add(&mut self, degree: usize, coefficient: Interval) {
        let length = self.coefficients.len().max(degree);
        self.coefficients.resize(length, Interval::ZERO);
        self.coefficients[degree - 1] = self.coefficients[degree - 1] + coefficient;
    }

    fn has_leading_sign(&self) -> bool {
        self.coefficients
            .last()
            .is_some_and(|leading| !leading.contains(0.0))
    }
}

pub struct Splitter<'a> {
    problem: &'a Problem,
    forms: Vec<Option<&'a Form>>,
}

impl<'a> Splitter<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let forms = problem.forms();
        Self { problem, forms }
    }

    /// The useful ways to write `terms` as parts plus other terms.
    pub fn splits(&self, terms: &[Term]) -> Vec<(Vec<Part>, Vec<Term>)> {
        let exact = Some(self.by_powers(terms)).filter(|(parts, _)| !parts.is_empty());
        exact.into_iter().chain(self.with_products(terms)).collect()
    }

    fn bounds(&self, column: usize) -> Interval {
        self.problem.columns[column].bounds
    }

    /// The base and the degree of a whole power, else the column and 1.
    fn power(&self, column: usize) -> (usize, usize) {
        match self.forms[column] {
            Some(&Form::Curve(Curve::Power(degree), base))
                if degree.fract() == 0.0 && (2.0..=LARGEST_DEGREE as f64).contains(&degree) =>
            {
                (base, degree as usize)
            }
            _ => (column, 1),
        }
    }

    /// The parts of two terms or more in an unbounded column, and the remaining terms.
    fn by_powers(&self, terms: &[Term]) -> (Vec<Part>, Vec<Term>) {
        let mut groups = BTreeMap::<usize, Vec<Term>>::new();
        for &term in terms {
            groups.entry(self.power(term.0).0).or_default().push(term);
        }
        let (mut parts, mut rest) = (Vec::new(), Vec::new());
        for (column, group) in groups {
            if group.len() < 2 || self.bounds(column).is_bounded() {
                rest.extend(group);
                continue;
            }
            let mut part = Part {
                column,
                coefficients: Vec::new(),
            };
            for (member, coefficient) in group {
                part.add(self.power(member).1, Interval::point(coefficient));
            }
            parts.push(part);
        }
        (parts, rest)
    }

    /// Shares each product out among its unbounded factors, by the weighted inequality of means:
    /// `|x^a y^b| <= (a |x|^d + b |y|^d) / d` with `d = a + b`. So `x^4 + y^4 - 4xy` gets bounds.
    /// `None` if there is no product, or if one outgrows the pure powers.
    fn with_products(&self, terms: &[Term]) -> Option<(Vec<Part>, Vec<Term>)> {
        let (mut parts, mut rest, mut has_product) = (BTreeMap::new(), Vec::new(), false);
        for &(column, coefficient) in terms {
            let (scale, factors) = self.monomial(column)?;
            let degree = factors.iter().map(|factor| factor.1).sum();
            if factors.is_empty() {
                rest.push((column, coefficient));
            } else if degree > LARGEST_DEGREE {
                return None;
            } else {
                has_product |= matches!(self.forms[column], Some(Form::Product(..)));
            }
            let scale = scale * coefficient;
            for &(column, own) in &factors {
                let share = div_up(mul_up(scale.magnitude(), own as f64), degree as f64);
                let coefficient = if own == degree {
                    scale
                } else {
                    Interval::new(-share, share)
                };
                let new = || Part {
                    column,
                    coefficients: Vec::new(),
                };
                parts
                    .entry(column)
                    .or_insert_with(new)
                    .add(degree, coefficient);
            }
        }
        let is_useful = has_product && parts.values().all(Part::has_leading_sign);
        is_useful.then(|| (parts.into_values().collect(), rest))
    }

    /// A column as an interval times powers of unbounded columns. `None` if it has too many factors.
    fn monomial(&self, column: usize) -> Option<(Interval, Vec<(usize, usize)>)> {
        let (mut scale, mut factors, mut pending) =
            (Interval::point(1.0), Vec::new(), vec![column]);
        for _ in 0..2 * LARGEST_DEGREE {
            let Some(column) = pending.pop() else {
                return Some((scale, factors));
            };
            match self.forms[column] {
                _ if self.bounds(column).is_bounded() => scale = scale * self.bounds(column),
                Some(&Form::Product(left, right)) => pending.extend([left, right]),
                _ => factors.push(self.power(column)),
            }
        }
        None
    }
}
