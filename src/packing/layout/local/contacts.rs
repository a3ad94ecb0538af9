//! The conditions that are active or nearly so, and the largest size that given centres allow.

use super::Relaxer;
use crate::packing::layout::kernel::{Arrangement, Part, Space, SparseShape};

/// Where no layout has room to spare, overlaps up to this share of the extent are rounding.
pub const EXACT_FIT: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub enum Other {
    Item(usize),
    Barrier { barrier: usize, part: usize },
}

#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub item: usize,
    pub other: Other,
    /// How fast the slack falls as the size grows.
    pub slope: f64,
}

impl Contact {
    pub fn part<'a>(&self, space: &'a Space) -> Option<&'a Part> {
        match self.other {
            Other::Item(_) => None,
            Other::Barrier { barrier, part } => Some(&space.barriers[barrier].parts[part]),
        }
    }

    /// Negative where there is overlap.
    pub fn slack(&self, space: &Space, arrangement: &Arrangement) -> f64 {
        let (coordinates, size) = (&arrangement.coordinates, arrangement.size);
        match self.other {
            Other::Item(other) => {
                let distance = space.square_distance(coordinates, self.item, other).sqrt();
                distance - space.reach(self.item, other).at(size)
            }
            Other::Barrier { barrier, part } => {
                let point = space.point(coordinates, self.item);
                -space.barriers[barrier].parts[part].depth(&point, self.item, size)
            }
        }
    }
}

impl Relaxer {
    /// The conditions whose slack is less than `margin`.
    pub(super) fn contacts(&mut self, arrangement: &Arrangement, margin: f64) -> Vec<Contact> {
        let (space, size) = (&self.space, arrangement.size);
        let work = (self.finder).find_at(space, &arrangement.coordinates, size, margin);
        let pairs = self.finder.pairs.iter().map(|&[a, b]| Contact {
            item: a as usize,
            other: Other::Item(b as usize),
            slope: space.reach(a as usize, b as usize).slope,
        });
        let mut contacts: Vec<Contact> = pairs.collect();
        for item in 0..space.count {
            let point = space.point(&arrangement.coordinates, item);
            for (index, barrier) in space.barriers.iter().enumerate() {
                let (part, depth) = barrier.depth(&point, item, size);
                if depth > -margin {
                    contacts.push(Contact {
                        item,
                        other: Other::Barrier {
                            barrier: index,
                            part,
                        },
                        slope: barrier.parts[part].slopes[item],
                    });
                }
            }
        }
        let visits = 4 * contacts.len() + space.count * space.barriers.len();
        self.meter.spend(work + 6 * visits as u64);
        contacts
    }

    /// Per item, its squared overlaps (Huang and Yu's potential energy of a sphere).
    pub fn item_energies(&mut self, arrangement: &Arrangement) -> Vec<f64> {
        let mut energies = vec![0.0; self.space.count];
        for contact in self.contacts(arrangement, 0.0) {
            let square = contact.slack(&self.space, arrangement).powi(2);
            match contact.other {
                Other::Item(other) => {
                    energies[contact.item] += 0.25 * square;
                    energies[other] += 0.25 * square;
                }
                Other::Barrier { .. } => energies[contact.item] += square,
            }
        }
        energies
    }

    /// Sets the size so that every condition that depends on it holds beyond rounding, and returns
    /// the least slack of the others. Constant bounds are met exactly, and not counted.
    pub(super) fn settle(&mut self, arrangement: &mut Arrangement) -> f64 {
        if !arrangement.coordinates.iter().all(|x| x.is_finite()) {
            return f64::NEG_INFINITY;
        }
        self.clamp(arrangement);
        let margin = 0.05 * self.scale.length;
        // Conditions that are left out cannot close within this change of size.
        let mut change = margin / self.steepest_slope();
        let mut least = f64::INFINITY;
        for contact in self.contacts(arrangement, margin) {
            let slack = contact.slack(&self.space, arrangement);
            if contact.slope > 0.0 {
                change = change.min((slack - self.scale.rounding()) / contact.slope);
            } else if slack < 0.0 || !self.is_bound(&contact) {
                least = least.min(slack);
            }
        }
        if self.finder.is_incomplete {
            return f64::NEG_INFINITY;
        }
        if change.is_finite() {
            arrangement.size = (arrangement.size + change).next_down();
        }
        (arrangement.energy, arrangement.pressure) = (0.0, 0.0);
        least
    }

    fn is_bound(&self, contact: &Contact) -> bool {
        let part = contact.part(&self.space);
        part.is_some_and(|part| matches!(part.level, SparseShape::Axis(_)))
    }

    fn steepest_slope(&self) -> f64 {
        let space = &self.space;
        let largest = |slopes: &[f64]| slopes.iter().fold(0.0f64, |a, &b| a.max(b));
        let pairs = 2.0 * largest(&space.radius_slopes) + space.largest_gap_slope();
        space
            .parts()
            .fold(pairs, |most, part| most.max(largest(&part.slopes)))
    }

    /// Moves every centre within those of its bounds that do not depend on the size.
    fn clamp(&self, arrangement: &mut Arrangement) {
        for item in 0..self.space.count {
            let class = self.space.class(item);
            for (axis, (lower, upper)) in class.lower.iter().zip(&class.upper).enumerate() {
                let coordinate = &mut arrangement.coordinates[axis * self.space.stride + item];
                if lower.slope == 0.0 {
                    *coordinate = coordinate.max(lower.constant);
                }
                if upper.slope == 0.0 {
                    *coordinate = coordinate.min(upper.constant);
                }
            }
        }
    }

    /// Spreads the centres from the middle until pairs of a constant distance keep it.
    pub(super) fn spread(&mut self, arrangement: &mut Arrangement) {
        let rounding = 2.0 * self.scale.rounding();
        let mut factor = 1.0f64;
        for contact in self.contacts(arrangement, rounding) {
            if let (Other::Item(other), true) = (contact.other, contact.slope == 0.0) {
                let reach = self.space.reach(contact.item, other).constant;
                let distance = reach + contact.slack(&self.space, arrangement);
                factor = factor.max((reach + rounding) / distance);
            }
        }
        if factor > 1.0 && factor < 2.0 {
            let bounds = self.space.bounds(0, arrangement.size);
            let axes = arrangement.coordinates.chunks_exact_mut(self.space.stride);
            for (along, side) in axes.zip(bounds) {
                let middle = 0.5 * (side.lower + side.upper);
                for coordinate in &mut along[..self.space.count] {
                    *coordinate = middle + factor * (*coordinate - middle);
                }
            }
        }
    }
}
