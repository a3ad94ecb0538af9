//! Rows that keep two points apart.

use super::{Detector, Input, Structure};
use crate::numeric::round::{add_up, sub_down};
use crate::numeric::{Deadline, Interval};
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Form, Problem};

pub const PLUGIN: &dyn Detector = &Distances;

struct Distances;

impl Detector for Distances {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.distances = Distance::find(input.problem, input.deadline)?;
        Ok(structure.distances.len())
    }
}

/// `sum of weight * (first - second + shift)^2 + rest >= least`.
#[derive(Clone, Debug)]
pub struct Distance {
    pub axes: Vec<Axis>,
    pub rest: Vec<(usize, f64)>,
    pub least: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub first: usize,
    /// Absent for the distance from a fixed point.
    pub second: Option<usize>,
    pub shift: f64,
    pub weight: f64,
    /// The column of `first - second + shift`.
    pub base: usize,
}

/// Longer sums of squares are left to the general rules, since these rules take quadratic time.
const MAX_AXES: usize = 32;

impl Distance {
    pub fn find(problem: &Problem, deadline: &Deadline) -> Result<Vec<Self>, Halt> {
        let forms = problem.forms();
        let mut found = Vec::new();
        for (index, row) in problem.linear_rows().enumerate() {
            poll_at(index, deadline)?;
            for (sign, least) in [(1.0, row.range.lower), (-1.0, -row.range.upper)] {
                let (mut axes, mut rest) = (Vec::new(), Vec::new());
                for &(column, coefficient) in row.terms.iter().filter(|_| least.is_finite()) {
                    match Axis::new(&forms, column, sign * coefficient) {
                        Some(axis) => axes.push(axis),
                        None => rest.push((column, sign * coefficient)),
                    }
                }
                if (2..=MAX_AXES).contains(&axes.len()) && rest.len() <= axes.len() {
                    found.push(Self { axes, rest, least });
                }
            }
        }
        Ok(found)
    }

    /// At most what the squares must add up to.
    #[inline]
    pub fn needed(&self, bounds: &[Interval]) -> f64 {
        self.rest
            .iter()
            .fold(self.least, |needed, &(column, coefficient)| {
                sub_down(needed, (bounds[column] * coefficient).upper)
            })
    }

    /// At least what all axes but one can add up to.
    pub fn reach_without(&self, index: usize, bounds: &[Interval]) -> f64 {
        let others = self.axes.iter().enumerate().filter(|axis| axis.0 != index);
        others.fold(0.0, |sum, (_, axis)| {
            add_up(sum, (axis.difference(bounds).square() * axis.weight).upper)
        })
    }
}

impl Axis {
    fn new(forms: &[Option<&Form>], square: usize, weight: f64) -> Option<Self> {
        let base = forms[square]?.squared().filter(|_| weight > 0.0)?;
        let (first, second, shift) = match forms[base] {
            Some(Form::Linear(linear)) => match linear.terms[..] {
                [(first, 1.0)] => (first, None, linear.constant),
                [(first, 1.0), (second, -1.0)] | [(second, -1.0), (first, 1.0)] => {
                    (first, Some(second), linear.constant)
                }
                _ => (base, None, 0.0),
            },
            _ => (base, None, 0.0),
        };
        Some(Self {
            first,
            second,
            shift,
            weight,
            base,
        })
    }

    #[inline]
    pub fn difference(&self, bounds: &[Interval]) -> Interval {
        let second = self.second.map_or(Interval::ZERO, |column| bounds[column]);
        bounds[self.first] - second + Interval::point(self.shift)
    }

    /// The difference without directed rounding.
    #[inline]
    pub fn plain_difference(&self, bounds: &[Interval]) -> Interval {
        let (first, second) = (
            bounds[self.first],
            self.second.map_or(Interval::ZERO, |column| bounds[column]),
        );
        Interval::new(
            first.lower - second.upper + self.shift,
            first.upper - second.lower + self.shift,
        )
    }
}
