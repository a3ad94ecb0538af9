//! Proves a model unbounded: from the incumbent, a ray that stays feasible while the objective
//! falls without end. An unbounded relaxation alone proves nothing, and only suggests the ray.

mod series;

use self::series::Series;
use super::context::Context;
use super::problem::{Kind, Row};
use crate::numeric::Interval;

/// How many single columns are tried as directions.
const MAX_AXES: usize = 100;
/// A ray is scaled by these in search of whole numbers, for which rows cancel exactly.
const MULTIPLES: [f64; 4] = [1.0, 12.0, 1000.0, 720_720.0];
/// Growth that cancels in a row to this share of its terms is the rounding of the coefficients.
const CANCELLED: f64 = 1e-14;
/// A smaller entry of a ray, relative to its largest, is the simplex's rounding.
const MIN_ENTRY: f64 = 1e-12;

pub fn prove(context: &Context, ray: &[f64]) -> bool {
    let Some(incumbent) = context.search.incumbent() else {
        return false;
    };
    let problem = context.problem;
    let start = problem.lifted_point(&incumbent.point);
    let forms = problem.forms();
    let is_open =
        |column: usize| forms[column].is_none() && !problem.columns[column].bounds.is_bounded();
    let open: Vec<usize> = (0..start.len()).filter(|&column| is_open(column)).collect();
    let axes = open
        .iter()
        .take(MAX_AXES)
        .flat_map(|&column| [1.0, -1.0].map(|sign| vec![(column, sign)]));
    let suggested = [ray, &start]
        .into_iter()
        .filter(|guess| !guess.is_empty())
        .flat_map(|guess| roundings(&open, guess));
    let mut directions = suggested
        .chain(axes)
        .take_while(|_| !context.search.deadline().is_expired());
    directions.any(|direction| {
        follow(context, &start, &direction)
            .is_some_and(|columns| is_descent(context, &start, &columns))
    })
}

fn roundings(open: &[usize], guess: &[f64]) -> Vec<Vec<(usize, f64)>> {
    let largest = open.iter().fold(f64::MIN_POSITIVE, |most, &column| {
        most.max(guess[column].abs())
    });
    let scaled = |scale: &dyn Fn(f64) -> f64| {
        let terms = open
            .iter()
            .map(|&column| (column, scale(guess[column] / largest)));
        terms.filter(|term| term.1.abs() > MIN_ENTRY).collect()
    };
    let whole = MULTIPLES.map(|multiple| scaled(&|value| (value * multiple).round()));
    whole
        .into_iter()
        .chain([
            scaled(&|value| value),
            scaled(&|value| f64::from(value > 0.0) - f64::from(value < 0.0)),
        ])
        .collect()
}

/// The columns along `start + t * direction`, if at all large integers `t` they are defined, and
/// integral where they must be.
fn follow(context: &Context, start: &[f64], direction: &[(usize, f64)]) -> Option<Vec<Series>> {
    let (problem, repairs) = (context.problem, &context.structure.needs.repairs);
    let mut columns: Vec<Series> = start
        .iter()
        .map(|&value| Series::line(value, 0.0))
        .collect();
    for &(column, slope) in direction {
        (problem.columns[column].kind != Kind::Integer || slope.fract() == 0.0).then_some(())?;
        columns[column] = Series::line(start[column], slope);
    }
    for definition in &problem.definitions {
        let is_still = definition
            .form
            .arguments()
            .all(|column| columns[column].range() == Interval::point(start[column]));
        if !is_still {
            // Presolve can hand a variable's integrality to a form that does not ensure it.
            let is_whole = definition.form.kind(&problem.columns) != Kind::Continuous;
            (is_whole || problem.columns[definition.result].kind != Kind::Integer).then_some(())?;
            columns[definition.result] = Series::of(&definition.form, &columns)?;
        }
    }
    for &(row, column) in repairs {
        let Row { terms, range } = &problem.rows[row];
        let pivot = terms.iter().find(|term| term.0 == column)?.1;
        let others: Vec<_> = terms
            .iter()
            .filter(|term| term.0 != column)
            .map(|&(other, value)| (other, -value / pivot))
            .collect();
        columns[column] = Series::sum(&others, range.lower / pivot, &columns);
    }
    Some(columns)
}

/// Whether the columns stay feasible while the objective tends to minus infinity.
fn is_descent(context: &Context, start: &[f64], columns: &[Series]) -> bool {
    let (problem, repairs) = (context.problem, &context.structure.needs.repairs);
    let tolerance = context.options.feasibility_tolerance;
    let is_within = |range: Interval, value: Interval| {
        Interval::new(range.lower - tolerance, range.upper + tolerance).encloses(value)
    };
    let keeps_bounds =
        |column: usize| is_within(problem.columns[column].bounds, columns[column].range());
    let keeps_set = |member: usize| {
        start[member].abs() > tolerance || is_within(Interval::ZERO, columns[member].range())
    };
    let keeps_row = |(index, row): (usize, &Row)| {
        is_within(row.range, row_range(row, columns))
            || repairs.iter().any(|repair| repair.0 == index)
    };
    Series::sum(&problem.objective.terms, 0.0, columns).trend < 0.0
        && (0..columns.len()).all(keeps_bounds)
        && problem.sos_members().all(keeps_set)
        && problem.rows.iter().enumerate().all(keeps_row)
}

fn row_range(row: &Row, columns: &[Series]) -> Interval {
    let mut sum = Series::sum(&row.terms, 0.0, columns);
    for (degree, coefficient) in sum.coefficients.iter_mut().enumerate().skip(1) {
        let size = |&(column, value): &(usize, f64)| {
            columns[column]
                .coefficients
                .get(degree)
                .map_or(0.0, |part| (value * part.magnitude()).abs())
        };
        let sizes: f64 = row.terms.iter().map(size).sum();
        if sizes.is_finite() && coefficient.magnitude() <= CANCELLED * sizes {
            *coefficient = Interval::ZERO;
        }
    }
    sum.range()
}
