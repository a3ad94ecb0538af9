//! A box around the points that lie within all the walls, in directed rounding.

use super::Shape;
use crate::numeric::{Interval, round};

/// Multipliers beyond this mean walls that are parallel but for rounding.
const MAX_MULTIPLIER: f64 = 1e7;
const MIN_PIVOT: f64 = 1.0 / MAX_MULTIPLIER;

/// Multipliers that miss their direction by more show an open polytope. The bound needs only 1/2.
const MAX_RESIDUAL: f64 = 1e-6;
/// A reduced cost within this share of its limit is rounding, and pivoting on it could cycle.
const COST_ROUNDING: f64 = 1e-12;

/// The half-space `normal . x <= limit`.
struct HalfSpace {
    normal: Vec<f64>,
    limit: f64,
}

/// Shrinks `bounds`, keeping every point within the walls: one in a ball is within its radius of
/// the centre on each axis. A side stays infinite only if the walls leave the region open.
pub fn enclose(walls: &[Shape], limits: &[f64], bounds: &mut [Interval]) {
    let mut sides = Vec::new();
    for (wall, &limit) in walls.iter().zip(limits) {
        match wall {
            _ if limit == f64::INFINITY => {}
            Shape::HalfSpace { normal } => sides.push(HalfSpace {
                normal: normal.clone(),
                limit,
            }),
            Shape::Ball { axes, centre } => {
                for axis in (0..bounds.len()).filter(|axis| axes >> axis & 1 == 1) {
                    let lower = round::sub_down(centre[axis], limit);
                    let upper = round::add_up(centre[axis], limit);
                    bounds[axis] = bounds[axis].intersect(Interval::new(lower, upper));
                }
            }
        }
    }
    for _ in 0..2 {
        sides.iter().for_each(|side| cut(side, bounds));
    }
    let is_open = bounds.iter().any(|side| !side.is_bounded());
    if is_open && !sides.is_empty() && bounds.iter().all(|side| !side.is_empty()) {
        combine(sides, bounds);
    }
}

/// On each axis, a point of the half-space has at most the room that the other axes leave at best.
fn cut(side: &HalfSpace, bounds: &mut [Interval]) {
    for axis in (0..bounds.len()).filter(|&axis| side.normal[axis] != 0.0) {
        if bounds.iter().any(|side| side.is_empty()) {
            return;
        }
        let rest = (0..bounds.len())
            .filter(|&other| other != axis)
            .fold(Interval::at_most(side.limit), |rest, other| {
                rest - bounds[other] * side.normal[other]
            });
        bounds[axis] = bounds[axis].intersect(rest / Interval::point(side.normal[axis]));
    }
}

/// Bounds a polytope that no single side bounds, such as a tilted triangle.
///
/// Multipliers `y >= 0` with `sum y a = +-e + residual` give `+-x <= y . b + |residual| M`, where
/// `M` is the largest coordinate in size. All `2d` of these together bound `M` itself.
fn combine(mut sides: Vec<HalfSpace>, bounds: &mut [Interval]) -> Option<()> {
    let dimension = bounds.len();
    let directions = || {
        (0..2 * dimension).map(|index| {
            let mut direction = vec![0.0; dimension];
            direction[index / 2] = [-1.0, 1.0][index % 2];
            direction
        })
    };
    let ends = bounds.iter().flat_map(|side| [-side.lower, side.upper]);
    let known = directions()
        .zip(ends)
        .filter(|(_, limit)| limit.is_finite());
    sides.extend(known.map(|(normal, limit)| HalfSpace { normal, limit }));

    let (mut reaches, mut residual) = (Vec::new(), 0.0f64);
    for direction in directions() {
        let mut reach = 0.0;
        let mut rest: Vec<_> = direction.iter().copied().map(Interval::point).collect();
        for (side, multiplier) in multipliers(&sides, &direction) {
            reach = round::add_up(reach, round::mul_up(multiplier, sides[side].limit));
            for (rest, &entry) in rest.iter_mut().zip(&sides[side].normal) {
                *rest = *rest - Interval::point(entry) * multiplier;
            }
        }
        residual = residual.max(
            rest.iter()
                .map(|part| part.magnitude())
                .fold(0.0, round::add_up),
        );
        reaches.push(reach);
    }
    (residual < MAX_RESIDUAL).then_some(())?;
    let largest = 2.0 * reaches.iter().copied().fold(0.0, f64::max);
    let error = round::mul_up(residual, largest);
    for (side, reach) in bounds.iter_mut().zip(reaches.chunks(2)) {
        let (lower, upper) = (
            -round::add_up(reach[0], error),
            round::add_up(reach[1], error),
        );
        *side = side.intersect(Interval::new(lower, upper));
    }
    Some(())
}

/// Nearly minimises `y . b` over `y >= 0` with `sum y a = direction`, by a dense simplex tableau
/// with Bland's rule. The caller checks the result, so nothing here needs to be exact.
fn multipliers(sides: &[HalfSpace], direction: &[f64]) -> Vec<(usize, f64)> {
    // The start is an artificial basis.
    let mut rows: Vec<Vec<f64>> = (direction.iter().enumerate())
        .map(|(axis, &end)| {
            let entries = sides.iter().map(|side| side.normal[axis]).chain([end]);
            entries
                .map(|entry| if end < 0.0 { -entry } else { entry })
                .collect()
        })
        .collect();
    let mut basis: Vec<Option<usize>> = vec![None; rows.len()];
    for _ in 0..20 * (sides.len() + rows.len()) {
        let improves = |&column: &usize| is_improving(sides, &rows, &basis, column);
        let Some(column) = (0..sides.len()).find(improves) else {
            break;
        };
        let ratio = |row: usize| rows[row][sides.len()].max(0.0) / rows[row][column];
        let Some(leaving) = (0..rows.len())
            .filter(|&row| rows[row][column] > MIN_PIVOT)
            .min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)).then(basis[a].cmp(&basis[b])))
        else {
            break;
        };
        let pivot: Vec<f64> = rows[leaving]
            .iter()
            .map(|entry| entry / rows[leaving][column])
            .collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        (rows[leaving], basis[leaving]) = (pivot, Some(column));
    }
    let values = rows
        .iter()
        .map(|row| row[sides.len()].clamp(0.0, MAX_MULTIPLIER));
    (basis.into_iter().zip(values))
        .filter_map(|(side, value)| Some((side?, value)))
        .collect()
}

/// Whether `column` may enter the basis. Costs compare the artificial share first, then the limits.
fn is_improving(
    sides: &[HalfSpace],
    rows: &[Vec<f64>],
    basis: &[Option<usize>],
    column: usize,
) -> bool {
    let (mut artificial, mut cost) = (0.0, sides[column].limit);
    for (row, basic) in rows.iter().zip(basis) {
        match basic {
            None => artificial -= row[column],
            Some(side) => cost -= row[column] * sides[*side].limit,
        }
    }
    let can_pivot = rows.iter().any(|row| row[column] > MIN_PIVOT);
    let is_cheaper = cost < -COST_ROUNDING * sides[column].limit.abs() - f64::MIN_POSITIVE;
    can_pivot && (artificial < -MIN_PIVOT || artificial <= MIN_PIVOT && is_cheaper)
}
