//! What keeps the LP's point from being a solution.

use crate::model::{SosKind, SosSet};
use crate::numeric::Interval;
use crate::spatial::context::Context;
use crate::spatial::detect::{Scope, Side, Sides, Target, press};
use crate::spatial::problem::{Definition, Form, dot};
use crate::spatial::relaxation::is_convex;

/// Errors below this are left to the last resort.
const VIOLATED: f64 = 1e-9;
/// A value further than this from an integer is branched on.
const FRACTIONAL: f64 = 1e-6;
/// A member of a special ordered set below this counts as zero.
const ZERO: f64 = 1e-9;
/// The last resort counts errors down to this share of [`VIOLATED`], close to their rounding.
const LAST_RESORT_SHARE: f64 = 1e-4;
/// The error of a smaller value is measured against this, so that zero has a threshold too.
const MIN_SCALE: f64 = 1e-3;
/// A narrower column's envelopes are exact to within `feastol` already.
const MIN_WIDTH: f64 = 1e-6;

#[derive(Clone)]
pub struct Violations<'a> {
    context: &'a Context<'a>,
    integers: Vec<usize>,
    /// The columns that have no definition, and whether each is integral.
    inputs: Vec<(usize, bool)>,
    /// The LP's point with every definition made exact.
    exact: Vec<f64>,
    /// The sides of each column on which a violated row depends.
    marks: Vec<Sides>,
    /// The values of `inputs` from which `exact` was completed. Empty if there is none.
    completed: Vec<f64>,
    /// `exact` with its opened equations restored.
    repaired: Vec<f64>,
}

impl<'a> Violations<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let (columns, forms) = (&context.problem.columns, context.problem.forms());
        let count = columns.len();
        let inputs = (0..count).filter(|&column| forms[column].is_none());
        Self {
            context,
            integers: context.problem.integer_columns(),
            inputs: inputs
                .map(|column| (column, columns[column].is_integral()))
                .collect(),
            exact: vec![0.0; count],
            marks: vec![Sides::NONE; count],
            completed: Vec::new(),
            repaired: Vec::new(),
        }
    }

    /// Whether an integer is fractional or a special ordered set is violated.
    pub fn has_fraction(&self, point: &[f64], bounds: &[Interval]) -> bool {
        let size = |member: usize| bounds[member].clamp(point[member]).abs();
        let mut sets = self.context.problem.sos_sets.iter();
        self.fractional(point, bounds, Scope::Needed)
            .next()
            .is_some()
            || sets.any(|set| sos_violation(set, &size).is_some())
    }

    pub fn fractional(
        &self,
        point: &[f64],
        bounds: &[Interval],
        scope: Scope,
    ) -> impl Iterator<Item = usize> {
        // Big coefficients can turn a tiny fraction into a real violation.
        let tolerance = if scope == Scope::All { 0.0 } else { FRACTIONAL };
        self.integers.iter().copied().filter(move |&column| {
            let value = point[column];
            (value - value.round()).abs() > tolerance && bounds[column].contains(value)
        })
    }

    /// The point with integers rounded, definitions made exact and opened equations restored.
    pub fn exact_point(&mut self, point: &[f64], bounds: &[Interval]) -> &[f64] {
        self.complete(point, bounds);
        self.repaired.clone_from(&self.exact);
        for &(row, column) in &self.context.structure.needs.repairs {
            let row = &self.context.problem.rows[row];
            let (mut others, mut coefficient) = (0.0, 1.0);
            for &(other, value) in &row.terms {
                if other == column {
                    coefficient = value
                } else {
                    others += value * self.repaired[other]
                }
            }
            self.repaired[column] = (row.range.lower - others) / coefficient;
        }
        &self.repaired
    }

    /// A node asks several times about one point, so the last result is kept.
    fn complete(&mut self, point: &[f64], bounds: &[Interval]) {
        let mut is_same = !self.completed.is_empty();
        self.completed.resize(self.inputs.len(), 0.0);
        for (&(column, is_integral), last) in self.inputs.iter().zip(&mut self.completed) {
            let value = bounds[column].clamp(point[column]);
            let value = if is_integral { value.round() } else { value };
            is_same &= value == *last;
            (*last, self.exact[column]) = (value, value);
        }
        if !is_same {
            self.context.problem.complete(&mut self.exact);
        }
    }

    /// Marks what the violated rows, and the objective if the LP underestimates it, depend on.
    pub fn mark(&mut self, point: &[f64], bounds: &[Interval], scope: Scope) {
        let (problem, needs) = (self.context.problem, &self.context.structure.needs);
        self.marks.fill(if scope == Scope::All {
            Sides::BOTH
        } else {
            Sides::NONE
        });
        if scope == Scope::All {
            return;
        }
        self.complete(point, bounds);
        let exceeds = |value: f64, limit: f64| {
            value.is_nan() || value - limit > VIOLATED * limit.abs().max(1.0)
        };
        for (index, (row, sides)) in problem.rows.iter().zip(&needs.rows).enumerate() {
            let value = dot(&row.terms, &self.exact);
            for side in sides
                .iter()
                .filter(|side| exceeds(side.sign() * value, side.limit(row.range)))
            {
                needs.press_row(problem, index, side, &mut self.marks);
            }
        }
        if exceeds(
            problem.objective.value(&self.exact),
            problem.objective.value(point),
        ) {
            press(&problem.objective.terms, Side::Under, &mut self.marks);
        }
        for definition in &problem.definitions {
            let (column, range) = (definition.result, problem.columns[definition.result].bounds);
            for side in needs.columns[column]
                .iter()
                .filter(|side| exceeds(side.sign() * self.exact[column], side.limit(range)))
            {
                self.marks[column].set(side, true);
            }
        }
        needs.descend(problem, bounds, &mut self.marks);
    }

    /// By how much a marked side of the definition is violated that only branching can mend.
    pub fn nonconvex_violation(
        &self,
        definition: &Definition,
        point: &[f64],
        bounds: &[Interval],
        scope: Scope,
    ) -> Option<f64> {
        let column = definition.result;
        if self.marks[column] == Sides::NONE || matches!(definition.form, Form::Linear(_)) {
            return None;
        }
        let error = definition.form.value(point) - point[column];
        let side = Side::Under.times(error);
        let size = if error.is_nan() {
            point[column].abs().max(1.0)
        } else {
            error.abs()
        };
        let is_open = error.is_nan()
            || scope == Scope::All
            || (self.marks[column].has(side) && self.needs_branching(definition, side, bounds));
        let threshold = if scope == Scope::All {
            LAST_RESORT_SHARE * VIOLATED
        } else {
            VIOLATED
        };
        (is_open && size > threshold * point[column].abs().max(MIN_SCALE)).then_some(size)
    }

    /// Whether the definition's envelope on `side` depends on the bounds.
    fn needs_branching(&self, definition: &Definition, side: Side, bounds: &[Interval]) -> bool {
        let is_nonconvex = match definition.form {
            Form::Linear(_) => false,
            Form::Product(left, right) => !bounds[left].is_point() && !bounds[right].is_point(),
            Form::Quotient(_, denominator) => !bounds[denominator].is_point(),
            Form::Curve(curve, argument) => !is_convex(curve, side, bounds[argument]),
            Form::Max { .. } => side == Side::Over,
        };
        is_nonconvex
            && !self
                .context
                .structure
                .needs
                .is_covered(Target::Column(definition.result), side)
    }

    /// Whether a needed side is violated that only branching can mend.
    pub fn has_nonconvex_violation(&mut self, point: &[f64], bounds: &[Interval]) -> bool {
        let scope = Scope::Needed;
        self.mark(point, bounds, scope);
        let mut definitions = self.context.problem.definitions.iter();
        definitions.any(|definition| {
            self.nonconvex_violation(definition, point, bounds, scope)
                .is_some()
        })
    }

    /// The columns whose bounds shape a needed envelope, binaries aside.
    pub fn shaping_columns(&self, bounds: &[Interval]) -> Vec<usize> {
        let (problem, needs) = (self.context.problem, &self.context.structure.needs);
        let is_shaped = |definition: &&Definition| {
            needs.columns[definition.result]
                .iter()
                .any(|side| self.needs_branching(definition, side, bounds))
        };
        let mut columns: Vec<usize> = problem
            .definitions
            .iter()
            .filter(is_shaped)
            .flat_map(|definition| definition.form.arguments())
            .collect();
        columns.retain(|&column| {
            !problem.columns[column].is_binary() && bounds[column].width() > MIN_WIDTH
        });
        columns.sort_unstable();
        columns.dedup();
        columns
    }
}

/// The mass beside the largest member, and the first and last positions that are not zero.
pub fn sos_violation(set: &SosSet, size: &impl Fn(usize) -> f64) -> Option<(f64, usize, usize)> {
    let is_nonzero = |&member: &usize| size(member) > ZERO;
    let (first, last) = (
        set.members.iter().position(is_nonzero)?,
        set.members.iter().rposition(is_nonzero)?,
    );
    let sizes = set.members.iter().map(|&member| size(member));
    let mass = sizes.clone().sum::<f64>() - sizes.fold(0.0, f64::max);
    (last > first + usize::from(set.kind == SosKind::Two)).then_some((mass, first, last))
}
