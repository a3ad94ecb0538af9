//! Propagation of rows that hold several powers of an unbounded column.
//!
//! Term by term, `x^4 - x^3` on `[2, inf)` is infinity minus infinity. Horner's form is not.

use super::powers::{Part, Splitter};
use super::summands::{allowed_ranges, widened};
use super::{Make, boxed};
use crate::numeric::{Deadline, Interval};
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator};
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::Problem;

/// Tails are tried from `2^0` up to this power of two.
const LARGEST_TAIL: i32 = 50;
/// Pieces in which the finite part of a half-line is evaluated.
const PIECES: usize = 16;

pub const PLUGIN: Make = |problem, deadline| Ok(boxed(Polynomial::find(problem, deadline)?));

/// `range` holds the sum of the `parts` and the linear `rest`.
struct Polynomial {
    parts: Vec<Part>,
    rest: Vec<(usize, f64)>,
    /// `None` stands for the objective limit, less this constant.
    range: Option<Interval>,
    constant: f64,
}

impl Polynomial {
    fn find(problem: &Problem, deadline: &Deadline) -> Result<Vec<Self>, Halt> {
        if problem
            .columns
            .iter()
            .all(|column| column.bounds.is_bounded())
        {
            return Ok(Vec::new());
        }
        let splitter = Splitter::new(problem);
        let objective = &problem.objective;
        let rows = problem
            .linear_rows()
            .map(|row| (row.terms, Some(row.range), 0.0));
        let sums = rows.chain([(objective.terms.clone(), None, objective.constant)]);
        let mut found = Vec::new();
        for (index, (terms, range, constant)) in sums.enumerate() {
            poll_at(index, deadline)?;
            for (parts, rest) in splitter.splits(&terms) {
                found.push(Self {
                    parts,
                    rest,
                    range,
                    constant,
                });
            }
        }
        Ok(found)
    }
}

impl Propagator for Polynomial {
    fn watch(&self, events: &mut Vec<Event>) {
        let columns = self.parts.iter().map(|part| part.column);
        events.extend(
            columns
                .chain(self.rest.iter().map(|term| term.0))
                .flat_map(Event::both),
        );
    }

    /// Each summand lies in the range minus the others. A tail of a column on which its part
    /// misses that interval holds no feasible point.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        if self
            .parts
            .iter()
            .all(|part| domain.bounds()[part.column].is_bounded())
        {
            return Ok(());
        }
        domain.spend(50 * self.parts.len() + self.rest.len());
        let range = self
            .range
            .unwrap_or(Interval::at_most(domain.objective_limit()));
        let parts = self
            .parts
            .iter()
            .map(|part| part.image(domain.bounds()[part.column]));
        let rest = self
            .rest
            .iter()
            .map(|&(column, value)| domain.bounds()[column] * value);
        let summands: Vec<Interval> = parts.chain(rest).collect();
        let allowed = allowed_ranges(&summands, widened(range - Interval::point(self.constant)));
        for (part, &allowed) in self.parts.iter().zip(&allowed) {
            domain.tighten(
                part.column,
                part.without_tails(domain.bounds()[part.column], allowed),
            )?;
        }
        for (&(column, value), &allowed) in self.rest.iter().zip(&allowed[self.parts.len()..]) {
            domain.tighten(column, allowed / Interval::point(value))?;
        }
        let is_missed = summands[0].intersect(allowed[0]).is_empty();
        if is_missed { Err(Infeasible) } else { Ok(()) }
    }
}

impl Part {
    fn horner(&self, x: Interval) -> Interval {
        self.coefficients
            .iter()
            .rev()
            .fold(Interval::ZERO, |sum, &coefficient| (sum + coefficient) * x)
    }

    /// Beyond Cauchy's bound on the roots every step of Horner's form has the leading sign, so
    /// the two tails from there are evaluated on their own.
    fn image(&self, x: Interval) -> Interval {
        let leading = self
            .coefficients
            .last()
            .map_or(1.0, |value| value.abs().lower);
        let radius = self
            .coefficients
            .iter()
            .fold(0.0, |most: f64, value| most.max(value.magnitude()))
            / leading
            + 2.0;
        let edge = |index: usize| match index {
            0 => f64::NEG_INFINITY,
            _ if index > PIECES + 1 => f64::INFINITY,
            _ => radius.min(f64::MAX) * (2.0 * (index - 1) as f64 / PIECES as f64 - 1.0),
        };
        (0..PIECES + 2)
            .map(|index| Interval::new(edge(index), edge(index + 1)).intersect(x))
            .filter(|piece| !piece.is_empty())
            .fold(Interval::EMPTY, |hull, piece| hull.hull(self.horner(piece)))
    }

    /// Cuts off each infinite end of `x` at the first power of two from which on the part misses
    /// `allowed`.
    fn without_tails(&self, x: Interval, allowed: Interval) -> Interval {
        let end = |bound: f64, tail: fn(f64) -> Interval| {
            let sizes = (0..=LARGEST_TAIL).map(|power| 2f64.powi(power).copysign(bound));
            let misses = |&size: &f64| self.horner(tail(size)).intersect(allowed).is_empty();
            if bound.is_finite() {
                bound
            } else {
                { sizes }.find(misses).unwrap_or(bound)
            }
        };
        Interval::new(
            end(x.lower, Interval::at_most),
            end(x.upper, Interval::at_least),
        )
    }
}
