//! Cuts that remove a corner of the box of differences that lies inside a forbidden ball.

use super::{Found, Request, Separator};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, div_down, div_up, mul_down, sqrt_down, sub_down};
use crate::spatial::detect::Distance;
use crate::spatial::relaxation::Inequality;

/// With more axes only the corner nearest to the point is tried.
const MAX_ENUMERATED: usize = 3;
/// A point is inside the ball if it lacks this share of the squared distance. Nearer, cuts are too
/// steep.
const INSIDE: f64 = 1e-7;
/// A cut that is violated by less than this share does not move the LP.
const MIN_VIOLATION: f64 = 1e-4;

pub const PLUGIN: &dyn Separator = &Corners;

struct Corners;

impl Separator for Corners {
    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            structure,
            bounds,
            point,
            ..
        } = *request;
        for distance in &structure.distances {
            found.spend(distance.axes.len());
            found.try_row(point, |row| write(distance, bounds, point, row));
        }
    }
}

/// The edges from a corner inside the ball meet the sphere after steps `t[k]`. The simplex that
/// they span lies in the ball, so feasible points have `sum |d[k] - corner[k]| / t[k] >= 1`
/// (Tuy's concavity cut). This is much tighter than the secants of the single squares.
pub fn write(
    distance: &Distance,
    bounds: &[Interval],
    point: &[f64],
    row: &mut Inequality,
) -> bool {
    let needed = distance.needed(bounds);
    let axes = &distance.axes;
    if axes
        .iter()
        .map(|axis| axis.weight * point[axis.base].powi(2))
        .sum::<f64>()
        >= needed * (1.0 - INSIDE)
    {
        return false;
    }
    let is_nearer_upper =
        |index: usize| point[axes[index].base] > bounds[axes[index].base].midpoint();
    let nearest = (0..axes.len()).fold(0u64, |mask, index| {
        mask | u64::from(is_nearer_upper(index)) << index
    });
    let corners = if axes.len() <= MAX_ENUMERATED {
        0..1 << axes.len()
    } else {
        nearest..nearest + 1
    };
    let reach = |mask: u64| {
        let mut sum = 0.0;
        edges(distance, needed, mask, bounds, |column, corner, slope| {
            sum += slope * (point[column] - corner)
        })?;
        Some((mask, sum))
    };
    let best = corners.filter_map(reach).min_by(|a, b| a.1.total_cmp(&b.1));
    let Some((mask, _)) = best.filter(|best| best.1 < 1.0 - MIN_VIOLATION) else {
        return false;
    };
    let (mut terms, mut least) = (Vec::with_capacity(axes.len()), 1.0);
    edges(distance, needed, mask, bounds, |column, corner, slope| {
        terms.push((column, slope));
        least = add_down(least, mul_down(slope, corner));
    });
    row.set(&terms, least, bounds)
}

/// Visits each axis's column, its value at the corner and `1 / t` with the edge's sign. `None` if
/// the corner, whose upper ends are the bits of `mask`, is not strictly inside the ball.
fn edges(
    distance: &Distance,
    needed: f64,
    mask: u64,
    bounds: &[Interval],
    mut visit: impl FnMut(usize, f64, f64),
) -> Option<()> {
    let corner = |index: usize| match bounds[distance.axes[index].base] {
        range if mask >> index & 1 == 1 => (range.upper, -1.0),
        range => (range.lower, 1.0),
    };
    let term =
        |index: usize| Interval::point(corner(index).0).square() * distance.axes[index].weight;
    let plain: f64 = distance
        .axes
        .iter()
        .enumerate()
        .map(|(index, axis)| axis.weight * corner(index).0.powi(2))
        .sum();
    (plain < needed * (1.0 - INSIDE)).then_some(())?;
    let room =
        (0..distance.axes.len()).fold(needed, |room, index| sub_down(room, term(index).upper));
    for (index, axis) in distance.axes.iter().enumerate() {
        let (value, direction) = corner(index);
        let radius = sqrt_down(div_down(add_down(room, term(index).lower), axis.weight));
        let step = sub_down(radius, direction * value);
        (room > 0.0 && step > 0.0).then_some(())?;
        visit(axis.base, value, direction * div_up(1.0, step));
    }
    Some(())
}
