//! Proves a model unbounded: from the incumbent, a ray that stays feasible while the objective
//! falls without end. An unbounded relaxation alone proves nothing, and only suggests the ray.

mod series;

use self::series::Series;
use super::context::Context;
use super::problem::{Kind, Row};
use crate::numeric::Interval;

/// How many single columns are tried as directions.
const MOST_AXES: usize = 100;
/// A ray is scaled by these in search of whole numbers, for which rows cancel exactly.
const MULTIPLES: [f64; 4] = [1.0, 12.0, 1000.0, 720_720.0];
/// Growth that cancels in a row to this share of its terms is the rounding of the coefficients.
const CANCELLED: f64 = 1e-14;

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
        .take(MOST_AXES)
        .flat_map(|&column| [1.0, -1.0].map(|sign| vec![(column, sign)]));
    let suggested = [ray, &start]
        .into_iter()
        .filter(|guess| !guess.is_empty())
        .flat_map(|guess| roundings(&open, guess));
    let mut directions = suggested
        .chain(axes)
        .take_while(|_| !context.search.deadline().is_expired());
    directions.any(|direction| follow(context, &start, &direction).is_some())
}

fn roundings(open: &[usize], guess: &[f64]) -> Vec<Vec<(usize, f64)>> {
    let largest = open.iter().fold(f64::MIN_POSITIVE, |most, &column| {
        most.max(guess[column].abs())
    });
    let scaled = |scale: &dyn Fn(f64) -> f64| {
        let terms = open
            .iter()
            .map(|&column| (column, scale(guess[column] / largest)));
        terms.filter(|term| term.1.abs() > 1e-12).collect()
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

/// `Some` if the points `start + t * direction` are feasible for all large integers `t`, and their
/// objective tends to minus infinity.
fn follow(context: &Context, start: &[f64], direction: &[(usize, f64)]) -> Option<()> {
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
    let tolerance = context.options.feasibility_tolerance;
    let is_within = |range: Interval, value: Interval| {
        Interval::new(range.lower - tolerance, range.upper + tolerance).encloses(value)
    };
    let is_repaired = |row: usize| repairs.iter().any(|repair| repair.0 == row);
    let mut members = problem.sos_sets.iter().flat_map(|set| &set.members);
    let holds = Series::sum(&problem.objective.terms, 0.0, &columns).trend < 0.0
        && problem
            .columns
            .iter()
            .zip(&columns)
            .all(|(column, value)| is_within(column.bounds, value.range()))
        && members.all(|&member| {
            start[member].abs() > tolerance || is_within(Interval::ZERO, columns[member].range())
        })
        && problem.rows.iter().enumerate().all(|(index, row)| {
            is_within(row.range, row_range(row, &columns)) || is_repaired(index)
        });
    holds.then_some(())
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
