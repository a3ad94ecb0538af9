//! One selection of items at one size, relaxed by a margin that outweighs all rounding.
//!
//! Let `M` bound every coordinate and let the margin be `2^-36 M`. Walls, zones and the cuts of
//! branchings give way by two margins, and distances by four. A cut that is exact for these
//! relaxed conditions therefore stays a margin away from every centre of a true packing. Each cut
//! is a few dozen operations on numbers of size `M`, so it errs by less than `2^-48 M`. A bound of
//! a box is computed afresh, and its errors do not add up. Those of a polygon do, and so a polygon
//! takes at most `2^11` cuts.

use super::region::{Cut, Region, members};
use crate::packing::{Domain, Instance, Problem, Shape};

const RELATIVE_MARGIN: f64 = 1.0 / (1u64 << 36) as f64;
/// Between these magnitudes the fourth power of a length neither overflows nor underflows.
const MAGNITUDES: std::ops::Range<f64> = 1e-50..1e50;

/// How many items to place of which classes of the problem, the largest first. No count is 0.
pub type Selection = Vec<(usize, usize)>;

/// A level of a shape.
#[derive(Clone, Debug)]
pub struct Surface {
    pub shape: Shape,
    pub level: f64,
}

/// The items of one class, and where their centres may lie.
#[derive(Clone, Debug)]
pub struct Room {
    pub count: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// A centre is at or below all of these.
    pub walls: Vec<Surface>,
    /// A centre is at or above one surface of each zone.
    pub zones: Vec<Vec<Surface>>,
}

#[derive(Clone, Debug)]
pub struct Space {
    pub dimension: usize,
    pub margin: f64,
    /// Per class of the selection.
    pub rooms: Vec<Room>,
    distances: Vec<f64>,
}

impl Space {
    /// The margin for this and every larger size. `None` if the lengths are out of range.
    pub fn margin_for(instance: &Instance, selection: &Selection) -> Option<f64> {
        let problem = instance.problem;
        let parts = problem.zones.iter().flat_map(|zone| &zone.parts);
        let centres = problem
            .walls
            .iter()
            .chain(parts)
            .flat_map(|shape| match shape {
                Shape::Ball { centre, .. } => centre.as_slice(),
                Shape::HalfSpace { .. } => &[],
            });
        let mut magnitude = centres.fold(0.0f64, |most, x| most.max(x.abs()));
        for &(class, _) in selection {
            let sides = instance.domains[class].bounds.iter();
            magnitude = sides.fold(magnitude, |most, side| most.max(side.magnitude()));
            magnitude = magnitude.max(instance.domains[class].radius);
        }
        magnitude *= (problem.dimension as f64 / 2.0).max(1.0);
        (MAGNITUDES.contains(&magnitude)).then_some(magnitude * RELATIVE_MARGIN)
    }

    pub fn new(instance: &Instance, selection: &Selection, margin: f64) -> Self {
        let room = |&(class, count): &(usize, usize)| {
            Room::new(
                instance.problem,
                &instance.domains[class],
                count,
                2.0 * margin,
            )
        };
        let pairs = (selection.iter()).flat_map(|a| selection.iter().map(|b| (a.0, b.0)));
        let relaxed = |(a, b)| (instance.distance(a, b) - 4.0 * margin).max(0.0);
        Self {
            dimension: instance.problem.dimension,
            margin,
            rooms: selection.iter().map(room).collect(),
            distances: pairs.map(relaxed).collect(),
        }
    }

    /// `count` items of `class` alone, in a bare box with the given sides.
    pub fn bare_box(&self, class: usize, count: usize, sides: &[f64]) -> Self {
        let upper: Vec<f64> = (sides.iter().map(|side| 0.5 * side + 2.0 * self.margin)).collect();
        let room = Room {
            count,
            lower: upper.iter().map(|half| -half).collect(),
            upper,
            walls: Vec::new(),
            zones: Vec::new(),
        };
        Self {
            rooms: vec![room],
            distances: vec![self.distance(class, class)],
            ..*self
        }
    }

    #[inline(always)]
    pub fn distance(&self, a: usize, b: usize) -> f64 {
        self.distances[a * self.rooms.len() + b]
    }

    /// How far a cut through feasible points gives way.
    #[inline(always)]
    pub fn padding(&self) -> f64 {
        2.0 * self.margin
    }
}

impl Room {
    fn new(problem: &Problem, domain: &Domain, count: usize, padding: f64) -> Self {
        let walls = (problem.walls.iter().zip(&domain.limits))
            .filter(|(_, limit)| **limit < f64::INFINITY)
            .flat_map(|(shape, limit)| Surface::pieces(shape, limit + padding));
        let zone = |(parts, clearances): (&[Shape], &Vec<f64>)| {
            let mut surfaces = Vec::new();
            for (shape, clearance) in parts.iter().zip(clearances) {
                let level = clearance - padding;
                let floor = match shape {
                    Shape::Ball { .. } => 0.0,
                    Shape::HalfSpace { .. } => f64::NEG_INFINITY,
                };
                if level <= floor {
                    return None;
                } else if level < f64::INFINITY {
                    surfaces.extend(Surface::pieces(shape, level));
                }
            }
            Some(surfaces)
        };
        let zones = problem.zones.iter().map(|zone| zone.parts.as_slice());
        Self {
            count,
            lower: domain
                .bounds
                .iter()
                .map(|side| side.lower - padding)
                .collect(),
            upper: domain
                .bounds
                .iter()
                .map(|side| side.upper + padding)
                .collect(),
            walls: walls.collect(),
            zones: zones.zip(&domain.clearances).filter_map(zone).collect(),
        }
    }

    pub fn sides(&self) -> Vec<f64> {
        (self.upper.iter().zip(&self.lower).map(|(u, l)| u - l)).collect()
    }

    /// Cuts `region` down to the bounds.
    pub fn bound<R: Region>(&self, region: &mut R) -> Cut {
        let mut cut = Cut::Slight;
        for (axis, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            if cut != Cut::Empty {
                cut = cut.max(region.restrict(axis, lower, upper));
            }
        }
        cut
    }

    /// Cuts `region` at the walls and zones.
    #[inline]
    pub fn confine<R: Region>(&self, region: &mut R) -> Cut {
        let mut cut = Cut::Slight;
        for wall in &self.walls {
            if cut != Cut::Empty {
                cut = cut.max(wall.keep_below(region));
            }
        }
        for zone in &self.zones {
            if cut != Cut::Empty {
                cut = cut.max(leave_zone(zone, region));
            }
        }
        cut
    }

    /// By how much `point` lies beyond the walls and within the zones, in all.
    pub fn violation(&self, point: &[f64]) -> f64 {
        let walls = self.walls.iter().map(|wall| wall.excess(point));
        let zones = self.zones.iter().map(|zone| {
            let depths = zone.iter().map(|part| -part.excess(point));
            depths.fold(f64::MAX, f64::min)
        });
        walls.chain(zones).map(|excess| excess.max(0.0)).sum()
    }
}

impl Surface {
    /// The surface itself, or for a ball on fewer than two axes the half-spaces whose greatest
    /// level is its level.
    fn pieces(shape: &Shape, level: f64) -> Vec<Self> {
        match shape {
            Shape::Ball { axes, centre } if axes.count_ones() < 2 => [-1.0, 1.0]
                .map(|sign| {
                    let mut normal = vec![0.0; centre.len()];
                    members(*axes).for_each(|axis| normal[axis] = sign);
                    let shape = Shape::HalfSpace { normal };
                    let level = level + shape.level(centre);
                    Self { shape, level }
                })
                .into(),
            _ => vec![Self {
                shape: shape.clone(),
                level,
            }],
        }
    }

    pub fn excess(&self, point: &[f64]) -> f64 {
        self.shape.level(point) - self.level
    }

    fn keep_below<R: Region>(&self, region: &mut R) -> Cut {
        match &self.shape {
            Shape::HalfSpace { normal } => region.clip(1.0, normal, self.level),
            Shape::Ball { axes, centre } => region.keep_in_ball(*axes, centre, self.level),
        }
    }

    /// The part of a zone that a centre in `region` must clear, if it can clear no other.
    pub fn only_way_out<'a, R: Region>(parts: &'a [Self], region: &R) -> Option<&'a Self> {
        let mut ways =
            (parts.iter()).filter(|part| part.keep_above(&mut { *region }) != Cut::Empty);
        ways.next().filter(|_| ways.next().is_none())
    }

    fn keep_above<R: Region>(&self, region: &mut R) -> Cut {
        match &self.shape {
            Shape::HalfSpace { normal } => region.clip(-1.0, normal, -self.level),
            Shape::Ball { axes, centre } => region.leave_ball(*axes, centre, self.level),
        }
    }
}

/// A centre is clear of some part, so it lies in the hull of what each part leaves of `region`.
fn leave_zone<R: Region>(parts: &[Surface], region: &mut R) -> Cut {
    let whole = *region;
    let mut remains = parts.iter().filter_map(|part| {
        let mut rest = whole;
        let cut = part.keep_above(&mut rest);
        (cut != Cut::Empty).then_some((rest, cut))
    });
    let Some((first, cut)) = remains.next() else {
        return Cut::Empty;
    };
    let others: smallvec::SmallVec<[R; 6]> = remains.map(|(rest, _)| rest).collect();
    if others.is_empty() {
        *region = first;
        return cut;
    }
    (0..R::AXES).fold(Cut::Slight, |cut, axis| {
        let all = || others.iter().chain([&first]);
        let lower = all()
            .map(|rest| rest.lower()[axis])
            .fold(f64::MAX, f64::min);
        let upper = all()
            .map(|rest| rest.upper()[axis])
            .fold(f64::MIN, f64::max);
        match cut {
            Cut::Empty => cut,
            _ => cut.max(region.restrict(axis, lower, upper)),
        }
    })
}
