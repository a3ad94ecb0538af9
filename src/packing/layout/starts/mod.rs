//! Arrangements to start from. They may overlap.

mod lattice;
mod shells;
mod symmetric;

pub use lattice::{lattice, suits_lattice};

use rand::Rng;

use super::kernel::{Arrangement, Point, Space};
use super::workspace::Workspace;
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

    pub fn suits(self, workspace: &Workspace) -> bool {
        let space = workspace.space();
        let is_regular = suits_lattice(space, workspace.relaxer.scale.size);
        match self {
            Self::Lattice => is_regular,
            Self::Scattered => !is_regular || space.count <= 3 * MANY,
            Self::Symmetric => space.is_uniform && space.dimension > 1 && space.count <= MANY,
            Self::Shells => is_regular && space.count <= MANY && shells::suits_shells(space),
            Self::Best => !workspace.is_fixed,
        }
    }

    pub fn draw(self, workspace: &mut Workspace, size: f64) -> Arrangement {
        match (self, &workspace.best) {
            (Self::Lattice, _) => {
                let draws =
                    workspace.log_uniform(1.0, 8.0 + 0.03 * workspace.count().min(5000) as f64);
                let mut crystal = lattice(workspace, size, draws as usize);
                let amplitude = if workspace.random.random() { 0.01 } else { 0.1 };
                jitter(workspace, &mut crystal, amplitude);
                crystal
            }
            (Self::Symmetric, _) => symmetric::symmetric(workspace, size),
            (Self::Shells, _) => shells::shells(workspace, size),
            (Self::Best, Some(best)) => Arrangement {
                size,
                ..best.clone()
            },
            (Self::Scattered | Self::Best, _) => scattered(workspace, size),
        }
    }
}

/// The workspace's hint if it has one, and otherwise a scattered start.
pub fn hinted(workspace: &mut Workspace, size: f64) -> Arrangement {
    workspace
        .hint
        .take()
        .unwrap_or_else(|| scattered(workspace, size))
}

/// Every centre at random in its part of the container.
pub fn scattered(workspace: &mut Workspace, size: f64) -> Arrangement {
    let space = &workspace.relaxer.space;
    let mut arrangement = space.arrangement(size);
    let mut bounds = Vec::new();
    for item in 0..space.count {
        if item == 0 || space.classes[item] != space.classes[item - 1] {
            bounds = space.bounds(item, size);
        }
        let mut point = random_point(&bounds, &mut workspace.random);
        for _ in 0..3 {
            if space.depth(&point, item, size) <= 0.0 {
                break;
            }
            point = random_point(&bounds, &mut workspace.random);
        }
        space.push_inside(&mut point, item, size);
        space.place(&mut arrangement.coordinates, item, &point);
    }
    let work = space.count * (50 + 20 * space.barriers.len());
    workspace.relaxer.meter.spend(work as u64);
    jitter(workspace, &mut arrangement, 1e-3);
    arrangement
}

/// Moves each coordinate by up to `amplitude` lengths.
pub fn jitter(workspace: &mut Workspace, arrangement: &mut Arrangement, amplitude: f64) {
    let (space, length) = (&workspace.relaxer.space, workspace.relaxer.scale.length);
    for along in arrangement.coordinates.chunks_exact_mut(space.stride) {
        for coordinate in &mut along[..workspace.relaxer.mobile] {
            *coordinate += amplitude * length * signed_unit(&mut workspace.random);
        }
    }
    (workspace.relaxer.meter).spend(2 * arrangement.coordinates.len() as u64);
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
