//! Which columns are affine functions of each other, such as `x - y` and `2y - 2x + 1`.

use rustc_hash::FxHashMap;

use crate::numeric::Interval;
use crate::spatial::problem::{Form, Problem};

/// A column is `slope * base + offset`. The slope is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Affine {
    pub base: usize,
    pub slope: Interval,
    pub offset: Interval,
}

impl Affine {
    pub fn identity(base: usize) -> Self {
        Self {
            base,
            slope: Interval::point(1.0),
            offset: Interval::ZERO,
        }
    }

    /// One for each column.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let mut all: Vec<Self> = (0..problem.columns.len()).map(Self::identity).collect();
        let mut by_direction = FxHashMap::default();
        for definition in &problem.definitions {
            let Form::Linear(linear) = &definition.form else {
                continue;
            };
            let constant = Interval::point(linear.constant);
            let own = match linear.terms[..] {
                [] => continue,
                [(column, factor)] => Self {
                    base: all[column].base,
                    slope: all[column].slope * factor,
                    offset: all[column].offset * factor + constant,
                },
                _ => {
                    let (base, first) = *(by_direction.entry(direction(&linear.terms)))
                        .or_insert((definition.result, linear));
                    match ratio(&linear.terms, &first.terms) {
                        Some(slope) if base != definition.result => Self {
                            base,
                            slope,
                            offset: constant - slope * first.constant,
                        },
                        _ => continue,
                    }
                }
            };
            if !own.slope.contains(0.0) {
                all[definition.result] = own;
            }
        }
        all
    }

    /// The slope and the offset as a function of `other`, which has the same base.
    pub fn in_terms_of(self, other: Self) -> (Interval, Interval) {
        let slope = self.slope / other.slope;
        (slope, self.offset - slope * other.offset)
    }
}

/// A key that proportional terms share.
pub fn direction(terms: &[(usize, f64)]) -> Vec<(usize, u64)> {
    let unit = |term: &(usize, f64)| (term.0, (term.1 / terms[0].1).to_bits());
    terms.iter().map(unit).collect()
}

/// The factor that turns `unit` into `terms`, if they are exactly proportional. They have the same
/// columns.
pub fn ratio(terms: &[(usize, f64)], unit: &[(usize, f64)]) -> Option<Interval> {
    // A product and its rounding error. Together they are exact unless it underflows.
    let product = |a: f64, b: f64| (a * b, a.mul_add(b, -(a * b)));
    let (above, below) = (terms.first()?.1, unit.first()?.1);
    let is_alike = |(term, unit): (&(usize, f64), &(usize, f64))| {
        let left = product(term.1, below);
        left == product(unit.1, above) && (1e-200..1e200).contains(&left.0.abs())
    };
    (terms.iter().zip(unit).all(is_alike)).then(|| Interval::point(above) / Interval::point(below))
}
