//! The linear inequalities that the distances, walls and zones imply over the regions of a node.

use super::domain::Surface;
use super::node::{MAX_SLOTS, Node};
use super::propagate::Propagator;
use super::region::{Region, members};
use crate::packing::Shape;

/// Stands in for a distance of 0, as a divisor.
const MIN_DIVISOR: f64 = 1e-100;

/// The sums over so many rows round off by less than the margin.
const MAX_ROWS: usize = 2048;
/// A secant is skipped when the regions' diagonals add up to more than so many distances.
const WIDEST: f64 = 2.0;

/// The condition `normal . (x[first] - x[second]) >= level`, with a normal of unit length.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub first: usize,
    /// From [`MAX_SLOTS`] on this numbers a wall or zone instead, and `x[second]` is 0.
    pub second: usize,
    pub level: f64,
}

#[derive(Default)]
pub struct Rows {
    dimension: usize,
    rows: Vec<Row>,
    /// `dimension` numbers per row.
    normals: Vec<f64>,
}

impl Rows {
    /// Takes the rows of the certain slots. `points` has a point in the region of each.
    pub fn collect<R: Region>(&mut self, propagator: &Propagator, node: &Node<R>, points: &[f64]) {
        self.dimension = propagator.space.dimension;
        self.rows.clear();
        for first in members(node.certain) {
            self.add_pairs(propagator, node, first);
            let point = &points[first * self.dimension..][..self.dimension];
            self.add_surfaces(propagator, node, first, point);
        }
        self.rows.truncate(MAX_ROWS);
    }

    /// The rows with their normals.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Row, &[f64])> {
        self.rows.iter().zip(self.normals.chunks(self.dimension))
    }

    fn add_pairs<R: Region>(&mut self, propagator: &Propagator, node: &Node<R>, first: usize) {
        let (space, own) = (&propagator.space, &node.slots[first]);
        let diagonal = own.region.diagonal_squared().sqrt();
        for second in members(node.certain & propagator.neighbours(first) & ((1 << first) - 1)) {
            let other = &node.slots[second];
            let distance = space.distance(own.class.into(), other.class.into());
            if own.region.gap_squared(&other.region) < distance * distance
                && diagonal + other.region.diagonal_squared().sqrt() < WIDEST * distance
            {
                let level = own.region.secant(&other.region, distance, self.open());
                self.close(node, (first, second), level, 0.5 * distance);
            }
        }
    }

    /// Adds the tangents of the walls that face `point`, and the secants of the zones.
    fn add_surfaces<R: Region>(
        &mut self,
        propagator: &Propagator,
        node: &Node<R>,
        first: usize,
        point: &[f64],
    ) {
        let slot = &node.slots[first];
        let domain = &propagator.space.domains[usize::from(slot.class)];
        let mut second = MAX_SLOTS;
        for wall in &domain.walls {
            let level = tangent(wall, point, self.open());
            self.close(node, (first, second), level, 0.5);
            second += 1;
        }
        for zone in &domain.zones {
            if let Some(part) = Surface::only_way_out(zone, &slot.region) {
                let (level, least) = zone_secant(part, &slot.region, self.open());
                self.close(node, (first, second), level, least);
            }
            second += 1;
        }
    }

    /// Appends storage for the normal of one more row.
    fn open(&mut self) -> &mut [f64] {
        let start = self.rows.len() * self.dimension;
        self.normals.truncate(start);
        self.normals.resize(start + self.dimension, 0.0);
        &mut self.normals[start..]
    }

    /// Scales the open row and keeps it, unless the regions imply it or its normal is so short
    /// that scaling would magnify its rounding errors.
    fn close<R: Region>(
        &mut self,
        node: &Node<R>,
        (first, second): (usize, usize),
        level: f64,
        least_length: f64,
    ) {
        let normal = &mut self.normals[self.rows.len() * self.dimension..];
        let length = normal.iter().map(|x| x * x).sum::<f64>().sqrt();
        if length <= least_length {
            return;
        }
        let level = level / length;
        normal.iter_mut().for_each(|x| *x /= -length);
        let mut least = -node.slots[first].region.support(normal);
        normal.iter_mut().for_each(|x| *x = -*x);
        if second < MAX_SLOTS {
            least -= node.slots[second].region.support(normal);
        }
        if least < level {
            self.rows.push(Row {
                first,
                second,
                level,
            });
        }
    }
}

impl Row {
    /// The slots in the row, with their signs.
    pub fn ends(&self) -> impl Iterator<Item = (usize, f64)> {
        let ends = [(self.first, 1.0), (self.second, -1.0)].into_iter();
        ends.filter(|&(slot, _)| slot < MAX_SLOTS)
    }
}

/// Writes the inward `normal` of a half-space that holds the inside of `wall`, and returns its
/// level. For a ball it faces `point`.
fn tangent(wall: &Surface, point: &[f64], normal: &mut [f64]) -> f64 {
    match &wall.shape {
        Shape::HalfSpace { normal: outward } => {
            normal.iter_mut().zip(outward).for_each(|(x, y)| *x = -y);
            -wall.level
        }
        Shape::Ball { axes, centre } => {
            let length = wall.shape.level(point).max(MIN_DIVISOR);
            members(*axes).for_each(|axis| normal[axis] = (centre[axis] - point[axis]) / length);
            normal.iter().zip(centre).map(|(x, y)| x * y).sum::<f64>() - wall.level
        }
    }
}

/// The same for what `part` leaves of `region`. Also returns the least length of a usable normal.
fn zone_secant<R: Region>(part: &Surface, region: &R, normal: &mut [f64]) -> (f64, f64) {
    match &part.shape {
        Shape::HalfSpace { normal: outward } => {
            normal.copy_from_slice(outward);
            (part.level, 0.5)
        }
        Shape::Ball { axes, centre } => {
            let mut level = part.level * part.level;
            for axis in members(*axes) {
                let least = region.lower()[axis] - centre[axis];
                let most = region.upper()[axis] - centre[axis];
                normal[axis] = least + most;
                level += least * most + normal[axis] * centre[axis];
            }
            (
                level,
                0.5 * part.level.max(region.diagonal_squared().sqrt()),
            )
        }
    }
}
