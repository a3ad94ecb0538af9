//! Second-order cones: norms, quadratic over linear, and rows such as `x^2 + y^2 <= u v`.

use super::{Cover, Detector, Input, Side, Structure, Target};
use crate::model::Curve;
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Definition, Form, Problem};

pub const PLUGIN: &dyn Detector = &Cones;

struct Cones;

impl Detector for Cones {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.cones = Cone::find(input.problem, input.forms);
        structure
            .covers
            .extend(structure.cones.iter().map(Cone::cover));
        Ok(structure.cones.len())
    }
}

/// `constant + sum of weight * column^2 <= scale * a * b`, where `a` and `b` are columns times
/// the given signs. The weights, the constant, `a` and `b` are not negative.
#[derive(Clone, Debug)]
pub struct Cone {
    pub squares: Vec<(usize, f64)>,
    pub constant: f64,
    pub scale: f64,
    pub factors: [(usize, f64); 2],
    pub target: Target,
    pub side: Side,
}

impl Cone {
    pub fn find(problem: &Problem, forms: &[Option<&Form>]) -> Vec<Self> {
        let rows = (0..problem.rows.len()).flat_map(|row| Side::BOTH.map(|side| (row, side)));
        let in_rows = rows.filter_map(|(row, side)| Self::of_row(problem, forms, row, side));
        let definitions = problem.definitions.iter();
        in_rows
            .chain(
                definitions
                    .filter_map(|definition| Self::of_definition(problem, forms, definition)),
            )
            .collect()
    }

    fn of_row(problem: &Problem, forms: &[Option<&Form>], row: usize, side: Side) -> Option<Self> {
        let constant = -side.limit(problem.rows[row].range);
        let terms = problem.rows[row]
            .terms
            .iter()
            .map(|&(column, value)| (column, side.sign() * value));
        let mut negative = terms.clone().filter(|term| term.1 < 0.0);
        let (product, weight) = negative
            .next()
            .filter(|_| constant >= 0.0 && negative.next().is_none())?;
        let (left, right) = forms[product]?.factors()?;
        let factors = [signed(problem, left)?, signed(problem, right)?];
        let squares = bases(forms, terms.filter(|term| term.1 > 0.0))?;
        let is_cone = factors[0].1 == factors[1].1 && (constant > 0.0 || !squares.is_empty());
        is_cone.then_some(Self {
            squares,
            constant,
            scale: -weight,
            factors,
            target: Target::Row(row),
            side,
        })
    }

    fn of_definition(
        problem: &Problem,
        forms: &[Option<&Form>],
        definition: &Definition,
    ) -> Option<Self> {
        let result = definition.result;
        let (sum, other) = match definition.form {
            Form::Curve(Curve::Power(0.5), sum) => (sum, result),
            Form::Quotient(sum, denominator)
                if problem.columns[denominator].bounds.lower >= 0.0 =>
            {
                (sum, denominator)
            }
            _ => return None,
        };
        let (squares, constant) = match forms[sum]? {
            Form::Linear(linear) if linear.constant >= 0.0 => {
                (bases(forms, linear.terms.iter().copied())?, linear.constant)
            }
            form => (vec![(form.squared()?, 1.0)], 0.0),
        };
        let factors = [(result, 1.0), (other, 1.0)];
        Some(Self {
            squares,
            constant,
            scale: 1.0,
            factors,
            target: Target::Column(result),
            side: Side::Under,
        })
    }

    pub fn cover(&self) -> Cover {
        let columns = self.squares.iter().chain(&self.factors).map(|term| term.0);
        let leaves = columns
            .filter(|&column| Target::Column(column) != self.target)
            .collect();
        Cover {
            target: self.target,
            side: self.side,
            leaves,
        }
    }
}

/// The bases of the terms, if all are squares with positive weights.
fn bases(
    forms: &[Option<&Form>],
    terms: impl Iterator<Item = (usize, f64)>,
) -> Option<Vec<(usize, f64)>> {
    terms
        .map(|(column, weight)| Some((forms[column]?.squared().filter(|_| weight > 0.0)?, weight)))
        .collect()
}

/// The column with the sign that all its values have.
fn signed(problem: &Problem, column: usize) -> Option<(usize, f64)> {
    let bounds = problem.columns[column].bounds;
    (bounds.lower >= 0.0 || bounds.upper <= 0.0)
        .then_some((column, if bounds.lower >= 0.0 { 1.0 } else { -1.0 }))
}
