//! Where the centres of one class may lie: bounds, walls and zones.

use super::region::{Reduction, Region, members};
use crate::packing::{Domain, Problem, Shape};

/// A level of a shape.
#[derive(Clone, Debug)]
pub struct Surface {
    pub shape: Shape,
    pub level: f64,
}

/// The items of one class, and where their centres may lie.
#[derive(Clone, Debug)]
pub struct CentreDomain {
    pub count: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// A centre is at or below all of these.
    pub walls: Vec<Surface>,
    /// A centre is at or above one surface of each zone.
    pub zones: Vec<Vec<Surface>>,
}

impl CentreDomain {
    /// The `domain` as seen from `origin`, with every surface moved out of the way by `padding`.
    pub fn new(
        problem: &Problem,
        domain: &Domain,
        count: usize,
        origin: &[f64],
        padding: f64,
    ) -> Self {
        let sides = || domain.bounds.iter().zip(origin);
        let walls = (problem.walls.iter().zip(&domain.limits))
            .filter(|(_, limit)| **limit < f64::INFINITY)
            .flat_map(|(shape, limit)| Surface::pieces(shape, limit + padding, origin));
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
                    surfaces.extend(Surface::pieces(shape, level, origin));
                }
            }
            Some(surfaces)
        };
        let zones = problem.zones.iter().map(|zone| zone.parts.as_slice());
        Self {
            count,
            lower: sides().map(|(side, x)| side.lower - x - padding).collect(),
            upper: sides().map(|(side, x)| side.upper - x + padding).collect(),
            walls: walls.collect(),
            zones: zones.zip(&domain.clearances).filter_map(zone).collect(),
        }
    }

    pub fn sides(&self) -> Vec<f64> {
        (self.upper.iter().zip(&self.lower).map(|(u, l)| u - l)).collect()
    }

    /// Cuts `region` down to the bounds.
    pub fn bound<R: Region>(&self, region: &mut R) -> Reduction {
        let mut cut = Reduction::Slight;
        for (axis, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            if cut != Reduction::Empty {
                cut = cut.max(region.restrict(axis, lower, upper));
            }
        }
        cut
    }

    /// Cuts `region` at the walls and zones.
    #[inline]
    pub fn confine<R: Region>(&self, region: &mut R) -> Reduction {
        let mut cut = Reduction::Slight;
        for wall in &self.walls {
            if cut != Reduction::Empty {
                cut = cut.max(wall.keep_below(region));
            }
        }
        for zone in &self.zones {
            if cut != Reduction::Empty {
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
    /// The surface as seen from `origin`. A ball on fewer than two axes becomes the half-spaces
    /// whose greatest level is its level.
    fn pieces(shape: &Shape, level: f64, origin: &[f64]) -> Vec<Self> {
        let Shape::Ball { axes, centre } = shape else {
            return vec![Self {
                shape: shape.clone(),
                level: level - shape.level(origin),
            }];
        };
        let (axes, mut centre) = (*axes, centre.clone());
        members(axes).for_each(|axis| centre[axis] -= origin[axis]);
        if axes.count_ones() >= 2 {
            return vec![Self {
                shape: Shape::Ball { axes, centre },
                level,
            }];
        }
        let half_space = |sign: f64| {
            let mut normal = vec![0.0; centre.len()];
            members(axes).for_each(|axis| normal[axis] = sign);
            let shape = Shape::HalfSpace { normal };
            Self {
                level: level + shape.level(&centre),
                shape,
            }
        };
        vec![half_space(-1.0), half_space(1.0)]
    }

    pub fn excess(&self, point: &[f64]) -> f64 {
        self.shape.level(point) - self.level
    }

    fn keep_below<R: Region>(&self, region: &mut R) -> Reduction {
        match &self.shape {
            Shape::HalfSpace { normal } => region.clip(1.0, normal, self.level),
            Shape::Ball { axes, centre } => region.keep_in_ball(*axes, centre, self.level),
        }
    }

    /// The part of a zone that a centre in `region` must clear, if it can clear no other.
    pub fn only_way_out<'a, R: Region>(parts: &'a [Self], region: &R) -> Option<&'a Self> {
        let mut ways =
            (parts.iter()).filter(|part| part.keep_above(&mut { *region }) != Reduction::Empty);
        ways.next().filter(|_| ways.next().is_none())
    }

    fn keep_above<R: Region>(&self, region: &mut R) -> Reduction {
        match &self.shape {
            Shape::HalfSpace { normal } => region.clip(-1.0, normal, -self.level),
            Shape::Ball { axes, centre } => region.leave_ball(*axes, centre, self.level),
        }
    }
}

/// A centre is clear of some part, so it lies in the hull of what each part leaves of `region`.
fn leave_zone<R: Region>(parts: &[Surface], region: &mut R) -> Reduction {
    let whole = *region;
    let mut remains = parts.iter().filter_map(|part| {
        let mut rest = whole;
        let cut = part.keep_above(&mut rest);
        (cut != Reduction::Empty).then_some((rest, cut))
    });
    let Some((first, cut)) = remains.next() else {
        return Reduction::Empty;
    };
    let others: smallvec::SmallVec<[R; 6]> = remains.map(|(rest, _)| rest).collect();
    if others.is_empty() {
        *region = first;
        return cut;
    }
    (0..R::AXES).fold(Reduction::Slight, |cut, axis| {
        let all = || others.iter().chain([&first]);
        let lower = all()
            .map(|rest| rest.lower()[axis])
            .fold(f64::MAX, f64::min);
        let upper = all()
            .map(|rest| rest.upper()[axis])
            .fold(f64::MIN, f64::max);
        match cut {
            Reduction::Empty => cut,
            _ => cut.max(region.restrict(axis, lower, upper)),
        }
    })
}
