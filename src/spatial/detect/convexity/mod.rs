//! Which columns are convex or concave functions of the columns that have no definition.
//!
//! Every claim is about segments: take two points at which all definitions are defined and all
//! columns lie within the given bounds. Then a column that is called convex is defined and convex
//! all along the segment between them. That is what a tangent at one end needs to hold at the other.

mod compose;
mod forms;
mod hessian;
mod quadratic;
mod ridge;
mod tangent;
#[cfg(test)]
mod tests;
mod whole;

pub use quadratic::{Aim, Quadratic};
pub use tangent::{Tangent, values_at};
pub use whole::{PLUGIN, Whole};

use self::ridge::Ridge;
use super::Side;
use crate::numeric::{Deadline, Interval};
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Definition, Form, Linear, Problem};

/// What is proven of a function. An affine one is both convex and concave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Proven {
    pub convex: bool,
    pub concave: bool,
}

impl Proven {
    pub const NOTHING: Self = Self::new(false, false);
    pub const CONVEX: Self = Self::new(true, false);
    pub const CONCAVE: Self = Self::new(false, true);
    pub const AFFINE: Self = Self::new(true, true);

    const fn new(convex: bool, concave: bool) -> Self {
        Self { convex, concave }
    }

    /// For a sum of two functions.
    fn and(self, other: Self) -> Self {
        Self::new(self.convex && other.convex, self.concave && other.concave)
    }

    /// For two proofs about one function.
    fn or(self, other: Self) -> Self {
        Self::new(self.convex || other.convex, self.concave || other.concave)
    }

    fn when(self, holds: bool) -> Self {
        if holds { self } else { Self::NOTHING }
    }

    /// For a multiple by any member of `factor`.
    fn times(self, factor: Interval) -> Self {
        let negated = Self::new(self.concave, self.convex);
        match (factor.lower >= 0.0, factor.upper <= 0.0) {
            (true, _) => self,
            (_, true) => negated,
            _ => self.and(negated),
        }
    }

    /// Whether tangents bound the function on this side.
    pub fn has(self, side: Side) -> bool {
        if side == Side::Under {
            self.convex
        } else {
            self.concave
        }
    }
}

#[derive(Clone, Copy)]
struct Shape {
    value: Proven,
    /// Of the logarithm, for a column that is not negative.
    logarithm: Proven,
    /// What the composition rules give, from the arguments' own shapes.
    composed: Proven,
    ridge: Option<Ridge>,
}

pub struct Convexity<'a> {
    forms: &'a [Option<&'a Form>],
    /// These hold at the two ends of a segment.
    bounds: &'a [Interval],
    /// These hold all along it.
    ranges: Vec<Interval>,
    shapes: Vec<Shape>,
    deadline: &'a Deadline,
}

impl<'a> Convexity<'a> {
    pub fn new(
        problem: &Problem,
        forms: &'a [Option<&'a Form>],
        bounds: &'a [Interval],
        deadline: &'a Deadline,
    ) -> Result<Self, Halt> {
        let free = |(column, bounds): (usize, &Interval)| Shape {
            value: Proven::AFFINE,
            logarithm: Proven::CONCAVE.when(bounds.lower >= 0.0),
            composed: Proven::AFFINE,
            ridge: Some(Ridge::base(column)),
        };
        let mut convexity = Self {
            forms,
            bounds,
            ranges: bounds.to_vec(),
            shapes: bounds.iter().enumerate().map(free).collect(),
            deadline,
        };
        for (index, definition) in problem.definitions.iter().enumerate() {
            poll_at(index, deadline)?;
            convexity.add(definition);
        }
        Ok(convexity)
    }

    fn add(&mut self, &Definition { result, ref form }: &Definition) {
        let (composed, ridge) = (self.composed(form), self.ridge(result, form));
        let logarithm = self.logarithm(form);
        let mut value = composed;
        if value == Proven::NOTHING {
            value = (self.known_form(result, form))
                .or(Proven::CONVEX.when(logarithm.convex))
                .or(ridge.map_or(Proven::NOTHING, Ridge::curvature));
        }
        // A convex function stays below the larger of its end values, a concave one above the smaller.
        let Interval { lower, upper } = self.bounds[result];
        let image = form.image(|column| self.ranges[column]);
        let range = image.intersect(Interval::new(
            if value.concave {
                lower
            } else {
                f64::NEG_INFINITY
            },
            if value.convex { upper } else { f64::INFINITY },
        ));
        self.ranges[result] = if range.is_empty() {
            Interval::ALL
        } else {
            range
        };
        let is_positive_concave = value.concave && self.ranges[result].lower >= 0.0;
        self.shapes[result] = Shape {
            value,
            logarithm: logarithm.or(Proven::CONCAVE.when(is_positive_concave)),
            composed,
            ridge,
        };
    }

    pub fn of(&self, column: usize) -> Proven {
        self.shapes[column].value
    }

    /// Bounds that hold all along a segment.
    pub fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    pub fn is_affine(&self, column: usize) -> bool {
        self.of(column) == Proven::AFFINE
    }

    /// A column's linear definition, or else the column itself.
    fn expanded(&self, column: usize) -> Linear {
        match self.forms[column] {
            Some(Form::Linear(linear)) => linear.clone(),
            _ => Linear::column(column),
        }
    }
}
