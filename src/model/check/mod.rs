//! The feasibility check on the model as the user wrote it.

mod logic;
#[cfg(test)]
mod reference;
#[cfg(test)]
mod tests;

use super::{Complementarity, Gradient, Model, SosKind, SosSet};
use crate::numeric::Interval;

/// The share of a row's largest term that its evaluation may lose to rounding.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// Near a pole the derivative would excuse any breach, so for rounding a term counts as at most
/// this multiple of the largest value that occurs in the row.
const MAGNIFICATION: f64 = 1e4;
/// Nor do huge terms that cancel excuse any breach: a term counts as at most this multiple of the
/// row's limit, or of 1.
const MAX_TERM_RATIO: f64 = 1e11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViolationKind {
    Bound,
    Integrality,
    Row,
    LogicalRow,
    Sos,
    Complementarity,
    /// The objective is undefined.
    Objective,
}

/// One breach. Its sizes are infinite where an expression is undefined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Violation {
    pub kind: ViolationKind,
    /// The place in the model's list of variables, rows, sets, pairs or objectives.
    pub index: usize,
    pub absolute: f64,
    /// For a bound or a row, `absolute` divided by the largest of 1, the limit and each
    /// `|partial derivative * variable|`.
    pub scaled: f64,
    /// `absolute`, less what the rounding of large terms explains. Tolerances apply to this.
    pub excess: f64,
}

impl Violation {
    /// `None` if `distance` is no breach. NaN counts as infinitely far.
    #[inline]
    fn new(kind: ViolationKind, index: usize, distance: f64, scale: Scale) -> Option<Self> {
        let absolute = if distance.is_nan() {
            f64::INFINITY
        } else {
            distance
        };
        (absolute > 0.0).then(|| Self {
            kind,
            index,
            absolute,
            scaled: absolute / scale.largest_term.max(1.0),
            excess: (absolute - ROUNDING * scale.for_rounding).max(0.0),
        })
    }
}

/// The outcome of a check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    /// In the user's sense; zero without an objective.
    pub objective: f64,
    /// The objective in the sense of minimisation.
    pub minimized: f64,
    /// The largest [`Violation::excess`], integrality aside.
    pub violation: f64,
    /// The largest distance of an integer variable from an integer.
    pub fractionality: f64,
}

impl Verdict {
    pub fn is_feasible(&self, feasibility_tolerance: f64, integer_tolerance: f64) -> bool {
        self.violation <= feasibility_tolerance && self.fractionality <= integer_tolerance
    }
}

/// The size of a condition's terms.
#[derive(Clone, Copy)]
struct Scale {
    largest_term: f64,
    for_rounding: f64,
}

impl Scale {
    const NONE: Self = Self::plain(0.0);

    const fn plain(size: f64) -> Self {
        Self {
            largest_term: size,
            for_rounding: size,
        }
    }

    fn of_row(limit: f64, largest_term: f64, largest_value: f64) -> Self {
        let capped = largest_term
            .min(MAGNIFICATION * largest_value)
            .min(MAX_TERM_RATIO * limit.max(1.0));
        Self {
            largest_term: limit.max(largest_term),
            for_rounding: limit.max(capped),
        }
    }
}

/// Checks points against one model, reusing its buffers.
pub struct Checker<'a> {
    model: &'a Model,
    values: Vec<f64>,
    gradient: Gradient,
}

impl<'a> Checker<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            values: Vec::new(),
            gradient: Gradient::default(),
        }
    }

    pub fn check(&mut self, point: &[f64]) -> Verdict {
        let (mut violation, mut fractionality) = (0f64, 0f64);
        let objective = self.visit(point, &mut |breach| {
            match breach.kind {
                ViolationKind::Integrality => fractionality = fractionality.max(breach.excess),
                _ => violation = violation.max(breach.excess),
            }
            violation
        });
        Verdict {
            objective,
            minimized: objective * self.model.sense().sign(),
            violation,
            fractionality,
        }
    }

    /// Every breach, however small.
    pub fn violations(&mut self, point: &[f64]) -> Vec<Violation> {
        let mut violations = Vec::new();
        self.visit(point, &mut |breach| {
            violations.push(breach);
            0.0
        });
        violations
    }

    /// Reports breaches and returns the objective. `report` answers with the size up to which
    /// breaches of rows are of no further interest, which spares their gradients.
    fn visit(&mut self, point: &[f64], report: &mut dyn FnMut(Violation) -> f64) -> f64 {
        use ViolationKind::{Bound, Integrality, LogicalRow, Objective, Row, Sos};
        let model = self.model;
        model.dag.evaluate(point, &mut self.values);
        let values = &self.values;
        let mut note = |kind, index, distance, scale| {
            Violation::new(kind, index, distance, scale).map(&mut *report)
        };
        for (index, (variable, &x)) in model.variables.iter().zip(point).enumerate() {
            let (distance, limit) = breach(x, variable.bounds);
            note(Bound, index, distance, Scale::plain(limit));
            if variable.is_integer {
                note(Integrality, index, (x - x.round()).abs(), Scale::NONE);
            }
        }
        let mut negligible = 0.0;
        for (index, row) in model.constraints.iter().enumerate() {
            let (distance, limit) = breach(row.body.value(point, values), row.range);
            if distance > negligible {
                let term = largest_term(self.gradient.of(model, &row.body, values), point);
                let linear = largest_term(row.body.linear.iter().copied(), point);
                let scale = Scale::of_row(limit, term, linear.max(self.gradient.largest_value()));
                negligible = note(Row, index, distance, scale).unwrap_or(0.0);
            }
        }
        for (index, distance) in logic::distances(model, values).into_iter().enumerate() {
            note(LogicalRow, index, distance, Scale::NONE);
        }
        for (index, set) in model.sos_sets.iter().enumerate() {
            note(Sos, index, set.breach(point), Scale::NONE);
        }
        for (index, pair) in model.complementarities.iter().enumerate() {
            let distance = pair.breach(model, point, values);
            note(ViolationKind::Complementarity, index, distance, Scale::NONE);
        }
        let objective = model
            .objective()
            .map_or(0.0, |objective| objective.body.value(point, values));
        if !objective.is_finite() {
            note(Objective, model.objective_index, f64::INFINITY, Scale::NONE);
        }
        objective
    }
}

/// The largest `|partial derivative * variable|`; zero where the gradient does not exist.
fn largest_term(gradient: impl Iterator<Item = (usize, f64)>, point: &[f64]) -> f64 {
    let mut terms = gradient.map(|(variable, partial)| (partial * point[variable]).abs());
    let largest = terms.try_fold(0f64, |most, term| {
        term.is_finite().then_some(most.max(term))
    });
    largest.unwrap_or(0.0)
}

/// The distance of `value` from `range`, and the size of the limit that it passes.
fn breach(value: f64, range: Interval) -> (f64, f64) {
    let finite = |limit: f64| if limit.is_finite() { limit.abs() } else { 0.0 };
    if !value.is_finite() {
        (f64::INFINITY, 0.0)
    } else if range.lower - value > (value - range.upper).max(0.0) {
        (range.lower - value, finite(range.lower))
    } else {
        ((value - range.upper).max(0.0), finite(range.upper))
    }
}

impl Complementarity {
    fn breach(&self, model: &Model, point: &[f64], values: &[f64]) -> f64 {
        let body = model.constraints[self.constraint].body.value(point, values);
        let (x, bounds) = (point[self.variable], model.variables[self.variable].bounds);
        let room = if body > 0.0 {
            x - bounds.lower
        } else {
            bounds.upper - x
        };
        body.abs().min(room)
    }
}

impl SosSet {
    /// The positions in `members` that may stay nonzero: the window with the most weight.
    pub fn heaviest_window(&self, point: &[f64]) -> std::ops::Range<usize> {
        let length = match self.kind {
            SosKind::One => 1,
            SosKind::Two => 2,
        };
        let weight = |window: &[usize]| window.iter().map(|&j| point[j].abs()).sum::<f64>();
        let windows = self.members.windows(length).map(weight).enumerate();
        let heaviest = windows.max_by(|a, b| a.1.total_cmp(&b.1));
        let first = heaviest.map_or(0, |(first, _)| first);
        first..first + length
    }

    fn breach(&self, point: &[f64]) -> f64 {
        let window = self.heaviest_window(point);
        (self.members.iter().enumerate())
            .filter(|(position, _)| !window.contains(position))
            .fold(0.0, |worst, (_, &member)| worst.max(point[member].abs()))
    }
}
