//! The model's rows over the user's variables alone, in forms whose ranges on a box are exact.
//!
//! The lifted problem gives each product a column, and so bounds it apart from the others. A
//! [`System`] keeps a determinant or a distance whole. It is read from the normal form, so spelling
//! does not matter, and each variable is measured from its centre, so a reflection is a negation.
//!
//! Every feasible point of the model satisfies the system. Rows that fit no form are left out.

mod affine;
mod algebra;
mod chord;
mod eliminate;
pub mod energy;
mod floor;
mod lanes;
mod multiaffine;
mod narrowing;
mod read;
mod row;
mod spheres;
mod squares;
#[cfg(test)]
mod tests;
mod vertices;

use std::sync::Arc;

pub use affine::Affine;
pub use multiaffine::Multiaffine;
pub use narrowing::{MARGIN, Narrowing};
pub use row::{Row, Tangent, Verdict};
pub use squares::{Square, Squares};

use self::eliminate::Eliminated;
use self::energy::Energy;
use crate::model::Model;
use crate::model::normal::Atoms;
use crate::numeric::{Deadline, Interval};

/// Decimal data such as `0.1 + 0.2 = 0.3` miss by their last bits. Measuring from the centres leaves
/// that error but not the sizes that would excuse it, so this share of each centre is allowed for.
const DATA_ERROR: f64 = 1e-14;

#[derive(Clone, Debug)]
pub struct System {
    /// The user's variables, and then one for the objective if that is not linear.
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    /// To be minimised. `None` if it fits no form, or is an energy.
    pub objective: Option<Affine>,
    /// The whole objective, if that sums a function of the distance over pairs of points.
    pub energy: Option<Energy>,
    /// Whether the objective and all rows were read, so that a point of the system is feasible.
    pub is_complete: bool,
    /// In the order of their elimination.
    eliminated: Vec<Eliminated>,
    atoms: Arc<Atoms>,
    user_bounds: Vec<Interval>,
    /// The variables of each axis along which a point may have to be moved, with the bounds that they
    /// gave up. Unlike the user's, these include the bounds that were written as rows.
    floating_axes: Vec<Vec<(usize, Interval)>>,
    /// By which the rows have been widened.
    slack: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Encloses the value from which offsets are measured.
    pub centre: Interval,
    /// Of the offset.
    pub bounds: Interval,
    pub is_integer: bool,
    /// It follows from the others, and is in no row.
    pub is_eliminated: bool,
}

impl System {
    /// Tries to eliminate the `followers`, which are sorted. `None` if the model is too large to read.
    pub fn new(model: &Model, followers: &[usize], deadline: &Deadline) -> Option<Self> {
        read::system(model, followers, deadline)
    }

    /// The objective's only variable and its coefficient, as `t` in a model that maximises `t`.
    pub fn level(&self) -> Option<(usize, f64)> {
        match self.objective.as_ref()?.terms[..] {
            [(variable, coefficient)] => Some((variable as usize, coefficient)),
            _ => None,
        }
    }

    /// Encloses the distance of a point from the centre, if rows confine it to a thin shell.
    pub fn radii(&self, point: &[usize]) -> Option<Interval> {
        spheres::radii(&self.rows, self.slack, point)
    }

    /// Bounds distances on a sphere more tightly. The rows must not change after this.
    pub fn attach_chords(&mut self) {
        spheres::attach_chords(&mut self.rows, self.slack);
    }

    /// Drops the bounds of points that all rows allow to move along these axes.
    pub fn float(&mut self, axes: Vec<Vec<usize>>) {
        let mut free = |variable: usize| {
            let bounds = &mut self.variables[variable].bounds;
            (variable, std::mem::replace(bounds, Interval::ALL))
        };
        let axis = |axis: Vec<usize>| axis.into_iter().map(&mut free).collect();
        self.floating_axes = axes.into_iter().map(axis).collect();
    }

    /// For a system that was read from `model` with wider bounds.
    pub fn clamp_points_to(&mut self, model: &Model) {
        self.user_bounds = model.bounds();
    }

    /// Lets each row fall short by `slack`, and takes the bounds of the model that was `widened` so.
    pub fn widen(&mut self, slack: f64, widened: &Model, deadline: &Deadline) {
        let implied = read::implied_bounds(widened, deadline).unwrap_or_else(|| widened.bounds());
        for (variable, bounds) in self.variables.iter_mut().zip(implied) {
            variable.bounds = variable.bounds.hull(bounds - variable.centre);
        }
        (self.slack, self.user_bounds) = (slack, widened.bounds());
        // An energy relies on the exact spheres.
        self.is_complete &= self.energy.take().is_none();
        for row in &mut self.rows {
            match row {
                Row::Linear(row) => row.constant += slack,
                Row::Multiaffine(row) => row.floor.affine.constant -= slack,
                Row::Squares(row) => row.rest.constant += slack,
            }
        }
    }

    /// The user's variables at these offsets, with the eliminated ones restored.
    pub fn user_point(&self, offsets: &[f64]) -> Vec<f64> {
        let mut offsets = offsets.to_vec();
        for axis in &self.floating_axes {
            let room = |&(variable, bounds): &(usize, Interval)| {
                bounds - Interval::point(offsets[variable])
            };
            let room = axis.iter().map(room).fold(Interval::ALL, |a, b| {
                Interval::new(a.lower.max(b.lower), a.upper.min(b.upper))
            });
            let shift = 0f64.max(room.lower).min(room.upper);
            axis.iter()
                .for_each(|&(variable, _)| offsets[variable] += shift);
        }
        for eliminated in self.eliminated.iter().rev() {
            eliminated.restore(&self.atoms, &mut offsets);
        }
        let values = self.variables.iter().zip(offsets).zip(&self.user_bounds);
        let value = |((variable, offset), bounds): ((&Variable, f64), &Interval)| {
            let value = variable.centre.midpoint() + offset;
            bounds.clamp(if variable.is_integer {
                value.round()
            } else {
                value
            })
        };
        values.map(value).collect()
    }
}

impl Variable {
    /// One that is not the user's.
    pub fn auxiliary(bounds: Interval) -> Self {
        Self {
            centre: Interval::ZERO,
            bounds,
            is_integer: false,
            is_eliminated: false,
        }
    }

    /// Whether the variable has one value in `offsets`, but for the errors of data and rounding.
    pub fn is_fixed(&self, offsets: Interval) -> bool {
        let error = DATA_ERROR * self.centre.magnitude() + MARGIN * offsets.abs().lower;
        offsets.width() <= 10.0 * error
    }

    /// The part of `offsets` from the first integer value to the last, if this is an integer.
    #[inline]
    pub fn round_inward(&self, offsets: Interval) -> Interval {
        match self.is_integer {
            true => super::problem::round_inward(offsets + self.centre) - self.centre,
            false => offsets,
        }
    }
}
