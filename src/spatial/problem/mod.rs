//! The lifted problem: linear rows, and one definition for each auxiliary column.
//!
//! Every feasible point of the model extends to a feasible point here with the same objective.
//! Every pass that changes a [`Problem`] keeps that so, and none relies on optimality: the passes
//! are therefore valid beside any symmetry handling.

mod builder;
mod compact;
mod cut;
mod form;
mod linear;
mod support;

pub use builder::Builder;
pub use cut::{Cut, norm};
pub use form::Form;
pub use linear::{Linear, dot};
pub use support::Supports;

use crate::model::{NodeId, SosSet};
use crate::numeric::Interval;

/// A bound this close to an integer is rounded to it, not past it.
pub const INTEGER_SLACK: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Problem {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Arguments are defined before they are used, and no column is defined twice.
    pub definitions: Vec<Definition>,
    /// Over columns.
    pub sos_sets: Vec<SosSet>,
    pub jumps: Vec<Jump>,
    /// To be minimised.
    pub objective: Linear,
    /// The value of each of the user's variables: a constant, or affine in one column.
    pub origins: Vec<Linear>,
}

#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub bounds: Interval,
    pub kind: Kind,
    /// A hash of the function of the user's variables that the column stands for. Checkpoints
    /// name columns by it, so a pass may drop a column but never rescale one.
    pub key: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Continuous,
    /// Integral at every feasible point, so it needs no branching.
    Implied,
    Integer,
}

/// `range.lower <= sum of coefficient * column <= range.upper`, sorted by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub range: Interval,
}

/// `result = form`. The form is defined at every feasible point.
#[derive(Clone, Debug)]
pub struct Definition {
    pub result: usize,
    pub form: Form,
}

/// A column that equals a discontinuous expression of the model. Exactly at a jump only the
/// model's own floating-point value tells the side, and it is known once `variables` are fixed.
#[derive(Clone, Debug)]
pub struct Jump {
    pub column: usize,
    pub node: NodeId,
    /// The user's variables.
    pub variables: Vec<usize>,
}

impl Column {
    pub fn is_integral(&self) -> bool {
        self.kind != Kind::Continuous
    }

    pub fn is_binary(&self) -> bool {
        self.is_integral() && Interval::UNIT.encloses(self.bounds)
    }
}

impl Row {
    /// The row that keeps `body` within `range`.
    pub fn new(body: Linear, range: Interval) -> Self {
        // Rounding to nearest keeps an equation an equation.
        let range = Interval::new(range.lower - body.constant, range.upper - body.constant);
        Self {
            terms: body.terms,
            range,
        }
    }
}

impl Definition {
    /// The equation of a linear definition.
    pub fn row(&self) -> Option<Row> {
        let Form::Linear(linear) = &self.form else {
            return None;
        };
        Some(Row::new(
            linear.clone() - &Linear::column(self.result),
            Interval::ZERO,
        ))
    }
}

impl Problem {
    pub fn bounds(&self) -> Vec<Interval> {
        self.columns.iter().map(|column| column.bounds).collect()
    }

    /// About the work of one pass over the problem.
    pub fn size(&self) -> u64 {
        let entries: usize = self.rows.iter().map(|row| row.terms.len()).sum();
        (self.columns.len() + entries + 3 * self.definitions.len()) as u64
    }

    pub fn set_bounds(&mut self, bounds: &[Interval]) {
        for (column, &bounds) in self.columns.iter_mut().zip(bounds) {
            column.bounds = bounds;
        }
    }

    /// For each column, whether it takes only integer values.
    pub fn integrality(&self) -> Vec<bool> {
        self.columns.iter().map(Column::is_integral).collect()
    }

    /// The columns that branching or rounding has to make integral.
    pub fn integer_columns(&self) -> Vec<usize> {
        (0..self.columns.len())
            .filter(|&column| self.columns[column].kind == Kind::Integer)
            .collect()
    }

    /// The members of all special ordered sets, with repeats.
    pub fn sos_members(&self) -> impl Iterator<Item = usize> {
        self.sos_sets
            .iter()
            .flat_map(|set| set.members.iter().copied())
    }

    /// The rows, then the equations of the linear definitions.
    pub fn linear_rows(&self) -> impl Iterator<Item = Row> {
        let equations = self.definitions.iter().filter_map(Definition::row);
        self.rows.iter().cloned().chain(equations)
    }

    /// For each column, the form that defines it.
    pub fn forms(&self) -> Vec<Option<&Form>> {
        let mut forms = vec![None; self.columns.len()];
        for definition in &self.definitions {
            forms[definition.result] = Some(&definition.form);
        }
        forms
    }

    /// Postsolve: the user's variables at a point over the columns.
    pub fn user_point(&self, point: &[f64]) -> Vec<f64> {
        self.origins
            .iter()
            .map(|origin| origin.value(point))
            .collect()
    }

    /// Encloses the user's variables over a box of the columns.
    pub fn user_bounds(&self, bounds: &[Interval]) -> Vec<Interval> {
        self.origins
            .iter()
            .map(|origin| origin.image(|column| bounds[column]))
            .collect()
    }

    /// The columns at a point over the user's variables.
    pub fn lifted_point(&self, user_point: &[f64]) -> Vec<f64> {
        let mut point: Vec<f64> = self
            .columns
            .iter()
            .map(|column| column.bounds.clamp(0.0))
            .collect();
        for (origin, value) in self.origins.iter().zip(user_point) {
            if let [(column, scale)] = origin.terms[..] {
                point[column] = (value - origin.constant) / scale;
            }
        }
        self.complete(&mut point);
        point
    }

    /// Overwrites each defined column with the value of its form.
    pub fn complete(&self, point: &mut [f64]) {
        for definition in &self.definitions {
            point[definition.result] = definition.form.value(point);
        }
    }
}

/// The integers within `bounds`.
pub fn round_inward(bounds: Interval) -> Interval {
    Interval::new(
        (bounds.lower - INTEGER_SLACK).ceil(),
        (bounds.upper + INTEGER_SLACK).floor(),
    )
}
