//! Reformulation-linearisation cuts (Sherali and Adams, 1999).

use super::{Found, Request, Separator};
use crate::numeric::Interval;
use crate::spatial::detect::{Multiplied, Side};
use crate::spatial::relaxation::Inequality;

/// The most cuts of one round.
const MAX_CUTS: usize = 50;
/// A row is multiplied only if one of its products is off by more than this.
const MIN_ERROR: f64 = 1e-6;
/// Added to the size of a cut's terms, so that a violation among tiny terms does not count.
const MIN_SIZE: f64 = 1e-3;
/// A cut that is violated by less than this share of its terms does not move the LP.
const MIN_VIOLATION: f64 = 1e-5;

pub const PLUGIN: &dyn Separator = &Rlt;

struct Rlt;

impl Separator for Rlt {
    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            structure,
            bounds,
            point,
            ..
        } = *request;
        let first = found.len();
        for multiplied in &structure.products.multiplied {
            found.spend(multiplied.terms.len());
            let factor = point[multiplied.factor];
            let is_off = |&(column, _, product): &(usize, f64, Option<usize>)| {
                product.is_some_and(|product| {
                    (point[product] - factor * point[column]).abs() > MIN_ERROR
                })
            };
            if multiplied.terms.iter().any(is_off) {
                found.try_row(point, |row| write(multiplied, bounds, point, row));
            }
        }
        found.keep_deepest(first, MAX_CUTS, point);
    }
}

/// A side of the row times a bound factor.
#[derive(Clone, Copy)]
struct Choice {
    side: Side,
    is_upper: bool,
}

/// The slack of a row and the distance of a column from its bound are both not negative, so
/// neither is their product. Writes the most violated of the four such products.
pub fn write(
    multiplied: &Multiplied,
    bounds: &[Interval],
    point: &[f64],
    row: &mut Inequality,
) -> bool {
    let factor = multiplied.factor;
    if bounds[factor].is_point() {
        return false;
    }
    let choices = Side::BOTH
        .into_iter()
        .flat_map(|side| [false, true].map(|is_upper| Choice { side, is_upper }));
    let slack = |choice| {
        let mut sum = 0.0;
        let mut size = MIN_SIZE;
        expand(multiplied, choice, bounds, point, |column, left, right| {
            let term = left * right * column.map_or(1.0, |column| point[column]);
            sum += term;
            size += term.abs();
        })?;
        Some((choice, sum / size))
    };
    let best = choices
        .filter_map(slack)
        .filter(|choice| choice.1 < -MIN_VIOLATION)
        .min_by(|a, b| a.1.total_cmp(&b.1));
    let Some((choice, _)) = best else {
        return false;
    };
    let (mut terms, mut constant) = (Vec::new(), Interval::ZERO);
    let mut extra = Interval::ZERO;
    expand(
        multiplied,
        choice,
        bounds,
        point,
        |column, left, right| match column {
            Some(column) => terms.push((column, Interval::point(left) * right)),
            None => constant = constant + Interval::point(left) * right,
        },
    );
    for &(column, value, _) in multiplied.terms.iter().filter(|term| term.2.is_none()) {
        let weight = product_weight(choice, value);
        let (a, b) = corner(column, factor, weight, bounds, point);
        extra = extra + (Interval::point(a) * b - Interval::point(a * b)) * -weight;
    }
    row.set_enclosed(&mut terms, -(constant + extra).upper, bounds)
}

fn product_weight(choice: Choice, coefficient: f64) -> f64 {
    -choice.side.sign() * coefficient * if choice.is_upper { -1.0 } else { 1.0 }
}

/// Visits the terms `left * right * column` of a sum that is not negative. An unknown product is
/// replaced by a McCormick plane that makes the sum larger; its constant `a * b` is the one
/// rounded number, which the caller corrects.
fn expand(
    multiplied: &Multiplied,
    choice: Choice,
    bounds: &[Interval],
    point: &[f64],
    mut visit: impl FnMut(Option<usize>, f64, f64),
) -> Option<()> {
    let factor = multiplied.factor;
    let limit = choice.side.limit(multiplied.range);
    let (direction, end) = if choice.is_upper {
        (-1.0, bounds[factor].upper)
    } else {
        (1.0, bounds[factor].lower)
    };
    (limit.is_finite() && end.is_finite()).then_some(())?;
    visit(Some(factor), direction, limit);
    visit(None, -direction * end, limit);
    for &(column, value, product) in &multiplied.terms {
        let weight = product_weight(choice, value);
        visit(Some(column), weight, -end);
        if product.is_some() {
            visit(product, weight, 1.0);
            continue;
        }
        let (a, b) = corner(column, factor, weight, bounds, point);
        (a * b).is_finite().then_some(())?;
        visit(Some(column), weight, b);
        visit(Some(factor), weight, a);
        visit(None, -weight, a * b);
    }
    Some(())
}

/// The corner whose plane bounds `weight * x * y` from above most tightly at the point.
fn corner(x: usize, y: usize, weight: f64, bounds: &[Interval], point: &[f64]) -> (f64, f64) {
    let (for_lower, for_upper) = if weight > 0.0 {
        (bounds[y].upper, bounds[y].lower)
    } else {
        (bounds[y].lower, bounds[y].upper)
    };
    let gap = |(a, b): (f64, f64)| ((point[x] - a) * (point[y] - b)).abs();
    let (first, second) = ((bounds[x].lower, for_lower), (bounds[x].upper, for_upper));
    if gap(first) <= gap(second) || !gap(second).is_finite() {
        first
    } else {
        second
    }
}
