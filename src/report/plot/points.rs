//! What a picture of interchangeable points shows.

use super::figure::Figure;
use super::scene::{CONTACT_TOLERANCE, Item, ROUNDING_TOLERANCE, Scene, State};
use super::solid::{Solid, Vector, dot, step, vector, view_axes};
use crate::packing::Shape;

/// A container that reaches further, in extents of the points, would shrink them to a speck.
const MAX_REACH: f64 = 20.0;
/// The radius of a dot, as a share of the picture's extent.
const DOT_SIZE: f64 = 0.011;

impl Figure<'_> {
    /// Everything is measured from the first point, so that the container lies about the origin.
    pub(super) fn scene(&self, values: &[f64]) -> Scene {
        let place = |coordinates: &[usize]| {
            vector(&coordinates.iter().map(|&at| values[at]).collect::<Vec<_>>())
        };
        let origin = place(&self.points[0].coordinates);
        let items = self.points.iter().map(|point| Item {
            centre: step(place(&point.coordinates), -1.0, origin),
            radius: point.radius.map_or(0.0, |radius| values[radius].max(0.0)),
            state: State::Held,
        });
        let mut items: Vec<Item> = items.collect();
        let spread = extent(items.iter().map(|item| item.centre));
        let spread = if spread > 0.0 { spread } else { 1.0 };
        let is_flat = self.dimension() == 2;
        let walls = self
            .walls(values)
            .into_iter()
            .map(|wall| moved(wall, origin));
        let container = container(walls.collect(), self.dimension(), MAX_REACH * spread);
        let size = spread.max(extent(container.corners.iter().copied()));
        let contacts = contacts(&mut items, CONTACT_TOLERANCE * size);
        size_dots(&mut items, size, is_flat);
        Scene {
            is_flat,
            container,
            zones: Vec::new(),
            items,
            contacts,
        }
    }
}

/// The longest side of the box round the points.
fn extent(points: impl Iterator<Item = Vector> + Clone) -> f64 {
    let side = |axis: usize| {
        let along = points.clone().map(|point| point[axis]);
        along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
    };
    (0..3).map(side).fold(0.0, f64::max)
}

fn moved((shape, limit): (Shape, f64), origin: Vector) -> (Shape, f64) {
    match shape {
        Shape::HalfSpace { .. } => {
            let limit = limit - shape.level(&origin);
            (shape, limit)
        }
        Shape::Ball { axes, mut centre } => {
            for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
                centre[axis] -= origin[axis];
            }
            (Shape::Ball { axes, centre }, limit)
        }
    }
}

/// Empty unless the walls close within `reach`.
fn container(mut walls: Vec<(Shape, f64)>, dimension: usize, reach: f64) -> Solid {
    // A plane that only touches a ball would still cut the facets that stand for it.
    let ball = walls.iter().find_map(|(shape, radius)| match shape {
        Shape::Ball { axes, centre } if axes.count_ones() as usize == dimension => {
            Some((centre.clone(), *radius))
        }
        _ => None,
    });
    if let Some((centre, radius)) = ball {
        walls.retain(|(shape, limit)| {
            matches!(shape, Shape::Ball { .. })
                || shape.level(&centre) + radius * (1.0 - ROUNDING_TOLERANCE) > *limit
        });
    }
    let solid = Solid::new(&walls, dimension == 2, reach);
    let is_closed = solid.corners.iter().flatten().all(|end| end.abs() <= reach);
    if is_closed { solid } else { Solid::default() }
}

/// The pairs of circles that touch. Those that overlap are marked.
fn contacts(items: &mut [Item], tolerance: f64) -> Vec<[usize; 2]> {
    let circles: Vec<usize> = (0..items.len())
        .filter(|&at| items[at].radius > 0.0)
        .collect();
    let mut contacts = Vec::new();
    for (rank, &b) in circles.iter().enumerate() {
        for &a in &circles[..rank] {
            let between = step(items[a].centre, -1.0, items[b].centre);
            let gap = dot(between, between).sqrt() - items[a].radius - items[b].radius;
            if gap < -tolerance {
                (items[a].state, items[b].state) = (State::Overlapping, State::Overlapping);
            } else if gap <= tolerance {
                contacts.push([a, b]);
            }
        }
    }
    contacts
}

/// In space, dots are larger the nearer they are.
fn size_dots(items: &mut [Item], extent: f64, is_flat: bool) {
    let depth = |item: &Item| dot(item.centre, view_axes()[2]) / extent;
    let farthest = items.iter().map(depth).fold(f64::MAX, f64::min);
    for item in items.iter_mut().filter(|item| item.radius == 0.0) {
        let nearness = if is_flat { 0.0 } else { depth(item) - farthest };
        item.radius = DOT_SIZE * extent * (1.0 + 1.5 * nearness);
    }
}
