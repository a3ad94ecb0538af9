//! One selection of items at one size, relaxed by a margin that outweighs all rounding.
//!
//! Let `M` bound every coordinate and let the margin be `2^-36 M`. Walls, zones and the cuts of
//! branchings give way by two margins, and distances by four. A cut that is exact for these
//! relaxed conditions therefore stays a margin away from every centre of a true packing. Each cut
//! is a few dozen operations on numbers of size `M`, so it errs by less than `2^-48 M`. A bound of
//! a box is computed afresh, and its errors do not add up. Those of a polygon do, and so a polygon
//! takes at most `2^11` cuts.

use super::domain::CentreDomain;
use super::region::members;
use crate::packing::{Instance, Shape};

const RELATIVE_MARGIN: f64 = 1.0 / (1u64 << 36) as f64;
/// The origin moves to a container that is farther from it than so many times its own extent.
const FAR: f64 = 256.0;
/// What the move adds to the margin, relative to its length: it rounds each number only once.
const MOVE_MARGIN: f64 = 4.0 * f64::EPSILON;
/// Between these magnitudes the fourth power of a length neither overflows nor underflows.
const MAGNITUDES: std::ops::Range<f64> = 1e-50..1e50;

/// How many items to place of which classes of the problem, the largest first. No count is 0.
pub type Selection = Vec<(usize, usize)>;

#[derive(Clone, Debug)]
pub struct Space {
    pub dimension: usize,
    pub margin: f64,
    /// Per class of the selection.
    pub domains: Vec<CentreDomain>,
    distances: Vec<f64>,
}

/// The coordinates and the margin of one tree, at its first size and every larger one.
#[derive(Clone, Debug)]
pub struct Frame {
    /// The point of the problem that is 0 in the tree.
    pub origin: Vec<f64>,
    margin: f64,
}

impl Frame {
    /// `None` if the lengths are out of range.
    pub fn new(instance: &Instance, selection: &Selection) -> Option<Self> {
        let bounds = &instance.domains[selection.first()?.0].bounds;
        let (middle, zero) = (
            Vec::from_iter(bounds.iter().map(|side| side.midpoint())),
            vec![0.0; bounds.len()],
        );
        let (near, far) = (
            magnitude(instance, selection, &middle),
            magnitude(instance, selection, &zero),
        );
        let (origin, magnitude, margin) = if far > FAR * near {
            (middle, near, near * RELATIVE_MARGIN + far * MOVE_MARGIN)
        } else {
            (zero, far, far * RELATIVE_MARGIN)
        };
        MAGNITUDES
            .contains(&magnitude)
            .then_some(Self { origin, margin })
    }
}

/// Bounds the coordinates and radii, seen from `origin`. It grows with the dimension, as sums do.
fn magnitude(instance: &Instance, selection: &Selection, origin: &[f64]) -> f64 {
    let problem = instance.problem;
    let mut most = 0.0f64;
    for shape in (problem.walls.iter()).chain(problem.zones.iter().flat_map(|zone| &zone.parts)) {
        if let Shape::Ball { axes, centre } = shape {
            most = members(*axes).fold(most, |most, axis| {
                most.max((centre[axis] - origin[axis]).abs())
            });
        }
    }
    for domain in selection.iter().map(|&(class, _)| &instance.domains[class]) {
        let reaches = (domain.bounds.iter().zip(origin))
            .map(|(side, x)| (side.upper - x).max(x - side.lower));
        most = reaches.fold(most.max(domain.radius), f64::max);
    }
    most * (problem.dimension as f64 / 2.0).max(1.0)
}

impl Space {
    pub fn new(instance: &Instance, selection: &Selection, frame: &Frame) -> Self {
        let domain = |&(class, count): &(usize, usize)| {
            CentreDomain::new(
                instance.problem,
                &instance.domains[class],
                count,
                &frame.origin,
                2.0 * frame.margin,
            )
        };
        let pairs = (selection.iter()).flat_map(|a| selection.iter().map(|b| (a.0, b.0)));
        let relaxed = |(a, b)| (instance.distance(a, b) - 4.0 * frame.margin).max(0.0);
        Self {
            dimension: instance.problem.dimension,
            margin: frame.margin,
            domains: selection.iter().map(domain).collect(),
            distances: pairs.map(relaxed).collect(),
        }
    }

    /// `count` items of `class` alone, in a bare box with the given sides.
    pub fn bare_box(&self, class: usize, count: usize, sides: &[f64]) -> Self {
        let upper: Vec<f64> = (sides.iter().map(|side| 0.5 * side + 2.0 * self.margin)).collect();
        let domain = CentreDomain {
            count,
            lower: upper.iter().map(|half| -half).collect(),
            upper,
            walls: Vec::new(),
            zones: Vec::new(),
        };
        Self {
            domains: vec![domain],
            distances: vec![self.distance(class, class)],
            ..*self
        }
    }

    #[inline(always)]
    pub fn distance(&self, a: usize, b: usize) -> f64 {
        self.distances[a * self.domains.len() + b]
    }

    /// How far a cut through feasible points gives way.
    #[inline(always)]
    pub fn padding(&self) -> f64 {
        2.0 * self.margin
    }
}
