//! The linear relaxation of a node whose centres are all placed.
//!
//! Propagation converges to first order, and cannot see that a ring of contacts is jammed. The
//! secants of the distances err only by the square of the regions' widths. The LP finds their
//! greatest common slack, but nothing rests on its accuracy: its multipliers only weigh the rows,
//! and the weighted sum is bounded over the regions here.

use rustc_hash::FxHashSet;

use super::node::{MOST_SLOTS, Node};
use super::propagate::{Propagator, Refuted};
use super::region::{Region, members};
use super::space::Surface;
use crate::lp::{Basis, BasisStatus, Limits, Lp};
use crate::numeric::{Deadline, Interval};
use crate::packing::Shape;

/// The sums over so many rows round off by less than the margin.
const MOST_ROWS: usize = 2048;
/// A secant is skipped when the regions' diagonals add up to more than so many distances.
const WIDEST: f64 = 2.0;

/// The condition `normal . (x[first] - x[second]) >= level`, with a normal of unit length.
#[derive(Clone, Copy, Debug)]
struct Row {
    first: usize,
    /// From [`MOST_SLOTS`] on this numbers a wall or zone instead, and `x[second]` is 0.
    second: usize,
    level: f64,
}

pub struct Relaxation {
    lp: Lp,
    rows: Vec<Row>,
    /// `dimension` numbers per row.
    normals: Vec<f64>,
    /// `dimension` numbers per slot: the weighted sum of its normals.
    forces: Vec<f64>,
    /// The rows that were tight last time, from which the next solve starts.
    tight: FxHashSet<(usize, usize)>,
    basis: Basis,
    terms: Vec<(usize, f64)>,
    /// The length that is 1 in the LP.
    unit: f64,
    never: Deadline,
    pub work: u64,
}

impl Relaxation {
    pub fn new() -> Self {
        Self {
            lp: Lp::new(0),
            rows: Vec::new(),
            normals: Vec::new(),
            forces: Vec::new(),
            tight: FxHashSet::default(),
            basis: Basis::default(),
            terms: Vec::new(),
            unit: 1.0,
            never: Deadline::never(),
            work: 0,
        }
    }

    /// Refutes the node, or cuts its regions and writes the LP's centres to `points`.
    pub fn apply<R: Region>(
        &mut self,
        propagator: &Propagator,
        node: &mut Node<R>,
        points: &mut [f64],
    ) -> Result<(), Refuted> {
        let dimension = propagator.space.dimension;
        self.rows.clear();
        self.normals.clear();
        for first in members(node.certain) {
            let point = &mut points[first * dimension..][..dimension];
            for (axis, coordinate) in point.iter_mut().enumerate() {
                *coordinate = node.slots[first].region.middle(axis);
            }
            self.add_pairs(propagator, node, first);
            self.add_surfaces(propagator, node, first, point);
        }
        self.rows.truncate(MOST_ROWS);
        if self.rows.is_empty() {
            return Ok(());
        }
        self.solve(node, points, dimension);
        for (rank, slot) in members(node.certain).enumerate() {
            let moves = &self.lp.primal()[rank * dimension..][..dimension];
            for (coordinate, step) in points[slot * dimension..].iter_mut().zip(moves) {
                *coordinate += step * self.unit;
            }
        }
        self.certify(node, dimension, propagator.space.margin)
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
                let level = own
                    .region
                    .secant(&other.region, distance, self.open(space.dimension));
                self.close(
                    node,
                    Row {
                        first,
                        second,
                        level,
                    },
                    0.5 * distance,
                );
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
        let room = &propagator.space.rooms[usize::from(slot.class)];
        let mut second = MOST_SLOTS;
        for wall in &room.walls {
            let level = tangent(wall, point, self.open(point.len()));
            self.close(
                node,
                Row {
                    first,
                    second,
                    level,
                },
                0.5,
            );
            second += 1;
        }
        for zone in &room.zones {
            if let Some(part) = Surface::only_way_out(zone, &slot.region) {
                let (level, least) = zone_secant(part, &slot.region, self.open(point.len()));
                self.close(
                    node,
                    Row {
                        first,
                        second,
                        level,
                    },
                    least,
                );
            }
            second += 1;
        }
    }

    /// Room for the normal of one more row.
    fn open(&mut self, dimension: usize) -> &mut [f64] {
        let start = self.rows.len() * dimension;
        self.normals.truncate(start);
        self.normals.resize(start + dimension, 0.0);
        &mut self.normals[start..]
    }

    /// Scales the open row and keeps it, unless the regions imply it or its normal is so short
    /// that scaling would magnify its rounding errors.
    fn close<R: Region>(&mut self, node: &Node<R>, mut row: Row, least_length: f64) {
        let dimension = self.normals.len() / (self.rows.len() + 1);
        let normal = &mut self.normals[self.rows.len() * dimension..];
        let length = normal.iter().map(|x| x * x).sum::<f64>().sqrt();
        if length <= least_length {
            return;
        }
        row.level /= length;
        normal.iter_mut().for_each(|x| *x /= -length);
        let mut least = -node.slots[row.first].region.support(normal);
        normal.iter_mut().for_each(|x| *x = -*x);
        if row.second < MOST_SLOTS {
            least -= node.slots[row.second].region.support(normal);
        }
        if least < row.level {
            self.rows.push(row);
        }
    }

    /// Maximises the common slack of the rows, over steps from `points` within the regions' boxes.
    fn solve<R: Region>(&mut self, node: &Node<R>, points: &[f64], dimension: usize) {
        let slack = node.certain.count_ones() as usize * dimension;
        if self.lp.column_count() != slack + 1 {
            self.lp = Lp::new(slack + 1);
            self.lp.set_cost(slack, -1.0);
            self.basis.columns = vec![BasisStatus::AtUpper; slack + 1];
        }
        let diagonals =
            members(node.certain).map(|slot| node.slots[slot].region.diagonal_squared());
        self.unit = diagonals.fold(0.0, f64::max).sqrt();
        let work_before = self.lp.work();
        self.lp.truncate_rows(0);
        for (rank, slot) in members(node.certain).enumerate() {
            let region = &node.slots[slot].region;
            for axis in 0..dimension {
                let step = |end: &[f64]| (end[axis] - points[slot * dimension + axis]) / self.unit;
                let bounds = Interval::new(step(region.lower()), step(region.upper()));
                self.lp.set_bounds(rank * dimension + axis, bounds);
            }
        }
        self.lp.set_bounds(slack, Interval::new(-4.0, 4.0));
        self.basis.rows.clear();
        for (row, normal) in self.rows.iter().zip(self.normals.chunks(dimension)) {
            let mut level = row.level;
            self.terms.clear();
            for (slot, sign) in row.ends() {
                let rank = (node.certain & ((1 << slot) - 1)).count_ones() as usize;
                for (axis, slope) in normal.iter().map(|x| sign * x).enumerate() {
                    level -= slope * points[slot * dimension + axis];
                    if slope.abs() > 1e-9 {
                        self.terms.push((rank * dimension + axis, slope));
                    }
                }
            }
            self.terms.push((slack, -1.0));
            self.lp
                .add_row(&self.terms, Interval::at_least(level / self.unit));
            let was_tight = self.tight.contains(&(row.first, row.second));
            (self.basis.rows).push(if was_tight {
                BasisStatus::AtLower
            } else {
                BasisStatus::Basic
            });
        }
        self.lp.set_basis(&self.basis);
        self.lp.solve(Limits {
            iterations: 50 + 4 * slack,
            ..Limits::new(&self.never)
        });
        for (column, status) in self.basis.columns.iter_mut().enumerate() {
            *status = self.lp.column_status(column);
        }
        self.tight.clear();
        let is_tight =
            |(index, _): &(usize, &Row)| self.lp.row_status(*index) != BasisStatus::Basic;
        let tight = self.rows.iter().enumerate().filter(is_tight);
        self.tight
            .extend(tight.map(|(_, row)| (row.first, row.second)));
        self.work += 3 * (self.lp.work() - work_before) + 200 * self.rows.len() as u64;
    }

    /// Sums the rows with the LP's multipliers. The regions must allow the sum, and so each centre
    /// must give what the others cannot.
    fn certify<R: Region>(
        &mut self,
        node: &mut Node<R>,
        dimension: usize,
        margin: f64,
    ) -> Result<(), Refuted> {
        self.forces.clear();
        self.forces.resize(node.slots.len() * dimension, 0.0);
        let mut spare = 0.0;
        for (index, (row, normal)) in self
            .rows
            .iter()
            .zip(self.normals.chunks(dimension))
            .enumerate()
        {
            let weight = self.lp.dual(index);
            if (1e-12..1e12).contains(&weight) {
                spare -= weight * (row.level - margin);
                for (slot, sign) in row.ends() {
                    for (force, x) in self.forces[slot * dimension..].iter_mut().zip(normal) {
                        *force += sign * weight * x;
                    }
                }
            }
        }
        for slot in members(node.certain) {
            spare += node.slots[slot]
                .region
                .support(&self.forces[slot * dimension..][..dimension]);
        }
        if spare < 0.0 {
            return Err(Refuted);
        }
        for slot in members(node.certain) {
            let force = &mut self.forces[slot * dimension..][..dimension];
            let length = force.iter().map(|x| x * x).sum::<f64>().sqrt();
            if length * self.unit > spare && length > 1e-9 {
                force.iter_mut().for_each(|x| *x /= length);
                let region = &mut node.slots[slot].region;
                let least = region.support(force) - spare / length - 2.0 * margin;
                let cut = region.clip(-1.0, force, -least);
                node.record(slot, cut)?;
            }
        }
        Ok(())
    }
}

impl Row {
    /// The slots in the row, with their signs.
    fn ends(&self) -> impl Iterator<Item = (usize, f64)> {
        let ends = [(self.first, 1.0), (self.second, -1.0)].into_iter();
        ends.filter(|&(slot, _)| slot < MOST_SLOTS)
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
            let length = wall.shape.level(point).max(1e-100);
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
