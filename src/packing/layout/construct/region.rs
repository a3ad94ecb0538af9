//! Where the centres of one class may lie, seen along lines parallel to an axis.

use std::f64::consts::PI;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::numeric::Interval;
use crate::packing::{Class, Problem, Shape};

/// The margin against rounding, as a share of the lengths involved: some hundred roundings.
const RELATIVE_MARGIN: f64 = 1e-13;
/// The most projections onto a wall in the search for an inner point.
const MAX_PROJECTIONS: usize = 500;
/// A projection goes this many times as far as it must, so that it ends inside the wall.
const OVER_RELAXATION: f64 = 1.5;
/// How often each coordinate of an inner point moves to the middle of its chord.
const CENTRING_SWEEPS: usize = 4;
/// The most steps in the search for a point that is clear of the zones.
const MAX_WALK_STEPS: usize = 500;

pub struct Region<'a> {
    /// Per axis, finite. In an exact fit, rounding may leave the upper end just below the lower.
    pub bounds: Vec<Interval>,
    /// To be kept at each contact.
    pub margin: f64,
    /// How far a site may lie beyond `bounds` before it is moved onto them.
    pub tolerance: f64,
    /// Each with the greatest level of a centre.
    walls: Vec<(&'a Shape, f64)>,
    /// Per zone, each part with the level at which a centre is clear.
    zones: Vec<Vec<(&'a Shape, f64)>>,
}

impl<'a> Region<'a> {
    /// An exact region has a tolerance in place of the margin. `None` if it is empty or unbounded.
    pub fn new(problem: &'a Problem, class: &Class, size: f64, is_exact: bool) -> Option<Self> {
        let domain = problem.domain(class, size);
        let side = |axis: usize| {
            let own = Interval::new(class.lower[axis].at(size), class.upper[axis].at(size));
            let implied = domain.bounds[axis];
            match problem.walls.iter().any(|wall| depends_on(wall, axis)) {
                true => own.intersect(implied),
                false => own,
            }
        };
        let bounds: Vec<Interval> = (0..problem.dimension).map(side).collect();
        let ends = bounds.iter().flat_map(|side| [side.lower, side.upper]);
        let extent = ends.fold(0.0f64, |most, end| most.max(end.abs())) + domain.radius;
        let (share, tolerance) = match is_exact {
            true => (0.0, RELATIVE_MARGIN * extent),
            false => (RELATIVE_MARGIN, 0.0),
        };
        let is_empty = |side: &Interval| side.lower > side.upper + tolerance;
        if !extent.is_finite() || bounds.iter().any(is_empty) {
            return None;
        }
        let margin_at = |level: f64| share * (extent + level.abs().min(f64::MAX));
        let walls = (problem.walls.iter().zip(&class.limits)).map(|(wall, limit)| {
            let limit = limit.at(size);
            (wall, limit - margin_at(limit))
        });
        let zones = (problem.zones.iter().zip(&class.clearances)).map(|(zone, clearances)| {
            let levels = clearances.iter().map(|clearance| clearance.at(size));
            let levels = levels.map(|level| level + margin_at(level));
            zone.parts.iter().zip(levels).collect()
        });
        Some(Self {
            bounds,
            margin: share * extent,
            tolerance,
            walls: walls.collect(),
            zones: zones.collect(),
        })
    }

    /// Whether only the bounds limit this axis.
    pub fn is_straight(&self, axis: usize) -> bool {
        !self.walls.iter().any(|wall| depends_on(wall.0, axis))
    }

    /// The coordinates on `axis` that each wall allows for some point of `cell`. If the cell is a
    /// point on the other axes, that is a chord of the region.
    pub fn span(&self, axis: usize, cell: &[Interval]) -> Interval {
        let spans = (self.walls.iter()).map(|&(wall, limit)| span_below(wall, limit, axis, cell));
        spans.fold(self.bounds[axis], |all, span| {
            Interval::new(all.lower.max(span.lower), all.upper.min(span.upper))
        })
    }

    /// If `point` is in a zone, the coordinate at which it would leave by moving up `axis`.
    /// `cell` is the same point.
    pub fn zone_exit(&self, axis: usize, point: &[f64], cell: &[Interval]) -> Option<f64> {
        let holds_point =
            |parts: &&Vec<(&Shape, f64)>| parts.iter().all(|part| part.0.level(point) < part.1);
        let parts = self.zones.iter().find(holds_point)?.iter();
        let exits = parts.map(|&(part, level)| span_below(part, level, axis, cell).upper);
        Some(exits.fold(f64::INFINITY, f64::min))
    }

    /// A point well within the walls, as a cell, if the relaxation method of Agmon and Motzkin
    /// finds one. Zones are ignored.
    pub fn inner_point(&self) -> Vec<Interval> {
        let middle = |side: &Interval| 0.5 * (side.lower + side.upper);
        let mut point: Vec<f64> = self.bounds.iter().map(middle).collect();
        for _ in 0..MAX_PROJECTIONS {
            let depths =
                (self.walls.iter()).map(|&(wall, limit)| (wall, wall.level(&point) - limit));
            match depths.max_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((wall, depth)) if depth > 0.0 => {
                    lower_level(wall, OVER_RELAXATION * depth, &mut point);
                }
                _ => break,
            }
            for (x, side) in point.iter_mut().zip(&self.bounds) {
                *x = x.max(side.lower).min(side.upper);
            }
        }
        let mut cell: Vec<Interval> = point.into_iter().map(Interval::point).collect();
        for axis in (0..cell.len()).cycle().take(CENTRING_SWEEPS * cell.len()) {
            let chord = self.span(axis, &cell);
            if !chord.is_empty() {
                cell[axis] = Interval::point(middle(&chord));
            }
        }
        cell
    }

    /// A point within the walls and clear of the zones, as a cell, if a random walk along chords
    /// meets one. It favours their ends, as the room that zones leave is often at a wall.
    pub fn clear_point(&self) -> Option<Vec<Interval>> {
        let (mut cell, mut random) = (self.inner_point(), SmallRng::seed_from_u64(0));
        for axis in (0..cell.len()).cycle().take(MAX_WALK_STEPS) {
            let chord = Some(self.span(axis, &cell)).filter(|chord| !chord.is_empty())?;
            let share = 0.5 + 0.5 * random.random_range(0.0..PI).cos();
            cell[axis] = Interval::point(chord.lower + share * (chord.upper - chord.lower));
            let point: Vec<f64> = cell.iter().map(|side| side.lower).collect();
            if self.zone_exit(axis, &point, &cell).is_none() {
                return Some(cell);
            }
        }
        None
    }
}

fn depends_on(shape: &Shape, axis: usize) -> bool {
    match shape {
        Shape::HalfSpace { normal } => normal[axis] != 0.0,
        Shape::Ball { axes, .. } => axes >> axis & 1 == 1,
    }
}

/// The coordinates on `axis` at which some point of `cell` has a level of at most `limit`.
fn span_below(shape: &Shape, limit: f64, axis: usize, cell: &[Interval]) -> Interval {
    let others = (0..cell.len()).filter(|&other| other != axis && depends_on(shape, other));
    match shape {
        Shape::HalfSpace { normal } => {
            let least = |other: usize| {
                (normal[other] * cell[other].lower).min(normal[other] * cell[other].upper)
            };
            let rest = limit - others.map(least).sum::<f64>();
            match normal[axis] {
                slope if slope > 0.0 => Interval::at_most(rest / slope),
                slope if slope < 0.0 => Interval::at_least(rest / slope),
                _ if rest >= 0.0 => Interval::ALL,
                _ => Interval::EMPTY,
            }
        }
        Shape::Ball { centre, .. } => {
            let least = |other: usize| {
                let nearest = centre[other].max(cell[other].lower).min(cell[other].upper);
                (nearest - centre[other]).powi(2)
            };
            let rest = limit * limit - others.map(least).sum::<f64>();
            if limit < 0.0 || rest < 0.0 {
                Interval::EMPTY
            } else if depends_on(shape, axis) {
                Interval::new(centre[axis] - rest.sqrt(), centre[axis] + rest.sqrt())
            } else {
                Interval::ALL
            }
        }
    }
}

/// Moves `point` by `distance` against the gradient of the level.
fn lower_level(shape: &Shape, distance: f64, point: &mut [f64]) {
    let level = shape.level(point);
    for axis in (0..point.len()).filter(|&axis| depends_on(shape, axis)) {
        point[axis] -= match shape {
            Shape::HalfSpace { normal } => distance * normal[axis],
            Shape::Ball { centre, .. } => {
                (distance / level).min(1.0) * (point[axis] - centre[axis])
            }
        };
    }
}
