//! The linear relaxation of a node whose centres are all placed.
//!
//! Propagation converges to first order, and cannot see that a ring of contacts is jammed. The
//! secants of the distances err only by the square of the regions' widths. The LP finds their
//! greatest common slack, but nothing rests on its accuracy: its multipliers only weigh the rows,
//! and the weighted sum is bounded over the regions here.

use rustc_hash::FxHashSet;

use super::node::Node;
use super::propagate::{Propagator, Refuted};
use super::region::{Region, members};
use super::rows::Rows;
use crate::lp::{Basis, BasisStatus, Limits, Lp};
use crate::numeric::{Deadline, Interval};

/// Smaller entries of a unit normal would spoil the LP's pivots, and a shorter sum of normals would
/// magnify rounding when it is scaled. Leaving either out only weakens the cuts.
const MIN_COEFFICIENT: f64 = 1e-9;
/// Multipliers outside this range are the LP's noise or its failure. Any weights are valid.
const WEIGHTS: std::ops::Range<f64> = 1e-12..1e12;
/// A larger LP could take long enough to overrun a time limit.
const MAX_COLUMNS: usize = 256;

pub struct Relaxation {
    lp: Lp,
    rows: Rows,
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
            rows: Rows::default(),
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
        for slot in members(node.certain) {
            for (axis, coordinate) in points[slot * dimension..][..dimension]
                .iter_mut()
                .enumerate()
            {
                *coordinate = node.slots[slot].region.middle(axis);
            }
        }
        if node.certain.count_ones() as usize * dimension > MAX_COLUMNS {
            return Ok(());
        }
        self.rows.collect(propagator, node, points);
        if self.rows.iter().len() == 0 {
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
        for (row, normal) in self.rows.iter() {
            let mut level = row.level;
            self.terms.clear();
            for (slot, sign) in row.ends() {
                let rank = (node.certain & ((1 << slot) - 1)).count_ones() as usize;
                for (axis, slope) in normal.iter().map(|x| sign * x).enumerate() {
                    level -= slope * points[slot * dimension + axis];
                    if slope.abs() > MIN_COEFFICIENT {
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
        for (index, (row, _)) in self.rows.iter().enumerate() {
            if self.lp.row_status(index) != BasisStatus::Basic {
                self.tight.insert((row.first, row.second));
            }
        }
        self.work += 3 * (self.lp.work() - work_before) + 200 * self.rows.iter().len() as u64;
    }

    /// Sums the rows with the LP's multipliers. The node is refuted if the regions cannot meet the
    /// sum. Otherwise each centre is cut to what the sum needs with all others at their best.
    fn certify<R: Region>(
        &mut self,
        node: &mut Node<R>,
        dimension: usize,
        margin: f64,
    ) -> Result<(), Refuted> {
        self.forces.clear();
        self.forces.resize(node.slots.len() * dimension, 0.0);
        let mut spare = 0.0;
        for (index, (row, normal)) in self.rows.iter().enumerate() {
            let weight = self.lp.dual(index);
            if WEIGHTS.contains(&weight) {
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
            if length * self.unit > spare && length > MIN_COEFFICIENT {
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
