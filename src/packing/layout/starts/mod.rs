//! Arrangements to start from. They may overlap.

mod lattice;
mod shells;
mod symmetric;

pub use lattice::{lattice, suits_lattice};

use rand::Rng;

use super::kernel::{Arrangement, Point, Space};
use super::workshop::Workshop;
use crate::numeric::Interval;
use crate::packing::MAX_DIMENSION;

/// From this many items on a descent is costly, and order does not arise from chance.
pub const MANY: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Lattice,
    Scattered,
    Symmetric,
    Shells,
    Best,
}

impl Start {
    pub const ALL: [Self; 5] = [
        Self::Lattice,
        Self::Scattered,
        Self::Symmetric,
        Self::Shells,
        Self::Best,
    ];

    pub fn suits(self, shop: &Workshop) -> bool {
        let space = shop.space();
        let is_regular = suits_lattice(space, shop.relaxer.scale.size);
        match self {
            Self::Lattice => is_regular,
            Self::Scattered => !is_regular || space.count <= 3 * MANY,
            Self::Symmetric => space.is_uniform && space.dimension > 1 && space.count <= MANY,
            Self::Shells => is_regular && space.count <= MANY && shells::suits_shells(space),
            Self::Best => !shop.is_fixed,
        }
    }

    pub fn draw(self, shop: &mut Workshop, size: f64) -> Arrangement {
        match (self, &shop.best) {
            (Self::Lattice, _) => {
                let draws = shop.log_uniform(1.0, 8.0 + 0.03 * shop.count().min(5000) as f64);
                let mut crystal = lattice(shop, size, draws as usize);
                let amplitude = if shop.random.random() { 0.01 } else { 0.1 };
                jitter(shop, &mut crystal, amplitude);
                crystal
            }
            (Self::Symmetric, _) => symmetric::symmetric(shop, size),
            (Self::Shells, _) => shells::shells(shop, size),
            (Self::Best, Some(best)) => Arrangement {
                size,
                ..best.clone()
            },
            (Self::Scattered | Self::Best, _) => scattered(shop, size),
        }
    }
}

/// The workshop's hint if it has one, and otherwise a scattered start.
pub fn hinted(shop: &mut Workshop, size: f64) -> Arrangement {
    shop.hint.take().unwrap_or_else(|| scattered(shop, size))
}

/// Every centre at random in its part of the container.
pub fn scattered(shop: &mut Workshop, size: f64) -> Arrangement {
    let space = &shop.relaxer.space;
    let mut arrangement = space.arrangement(size);
    let mut bounds = Vec::new();
    for item in 0..space.count {
        if item == 0 || space.classes[item] != space.classes[item - 1] {
            bounds = space.bounds(item, size);
        }
        let mut point = random_point(&bounds, &mut shop.random);
        for _ in 0..3 {
            if space.depth(&point, item, size) <= 0.0 {
                break;
            }
            point = random_point(&bounds, &mut shop.random);
        }
        space.push_inside(&mut point, item, size);
        space.place(&mut arrangement.coordinates, item, &point);
    }
    let work = space.count * (50 + 20 * space.barriers.len());
    shop.relaxer.meter.spend(work as u64);
    jitter(shop, &mut arrangement, 1e-3);
    arrangement
}

/// Moves each coordinate by up to `amplitude` lengths.
pub fn jitter(shop: &mut Workshop, arrangement: &mut Arrangement, amplitude: f64) {
    let (space, length) = (&shop.relaxer.space, shop.relaxer.scale.length);
    for along in arrangement.coordinates.chunks_exact_mut(space.stride) {
        for coordinate in &mut along[..shop.relaxer.mobile] {
            *coordinate += amplitude * length * signed_unit(&mut shop.random);
        }
    }
    (shop.relaxer.meter).spend(2 * arrangement.coordinates.len() as u64);
}

/// Uniform between -1 and 1.
#[inline]
pub fn signed_unit(random: &mut impl Rng) -> f64 {
    2.0 * random.random::<f64>() - 1.0
}

pub fn random_point(bounds: &[Interval], random: &mut impl Rng) -> Point {
    let mut point = [0.0; MAX_DIMENSION];
    for (coordinate, side) in point.iter_mut().zip(bounds) {
        *coordinate = side.lower + random.random::<f64>() * (side.upper - side.lower);
    }
    point
}

/// The middle of the container's bounding box.
pub fn middle(space: &Space, size: f64) -> Point {
    let mut point = [0.0; MAX_DIMENSION];
    for (coordinate, side) in point.iter_mut().zip(space.bounds(0, size)) {
        *coordinate = 0.5 * (side.lower + side.upper);
    }
    point
}
