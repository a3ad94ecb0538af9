//! The symmetries of a container with its zones, verified on the geometry.

use super::domain::{CentreDomain, Surface};
use super::region::members;
use super::space::Space;
use crate::packing::Shape;

/// Lengths that differ by this share of the margin count as equal. Even a product of hundreds of
/// maps then moves a packing out of the container by far less than the margin.
const TOLERANCE: f64 = 1.0 / 8192.0;
/// The same for the coordinates of unit normals.
const NORMAL_TOLERANCE: f64 = 4.0 * f64::EPSILON;
/// Up to this dimension every signed permutation is tried.
const FULL_DIMENSION: usize = 4;
/// With more surfaces no symmetry is looked for, as matching them takes quadratic time.
const MAX_SURFACES: usize = 256;

/// A signed permutation of the axes, about some centre.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Map {
    /// Where each axis goes.
    pub axes: Vec<usize>,
    /// The axes that are reversed on the way.
    pub flips: u32,
}

impl Map {
    /// The maps worth trying, without the identity. They need not form a group.
    pub fn candidates(dimension: usize) -> Vec<Self> {
        let identity: Vec<usize> = (0..dimension).collect();
        let mut orders = vec![identity.clone()];
        for second in 1..dimension {
            let known = if dimension <= FULL_DIMENSION {
                orders.len()
            } else {
                1
            };
            for (order, first) in (0..known).flat_map(|o| (0..second).map(move |f| (o, f))) {
                let mut swapped = orders[order].clone();
                swapped.swap(first, second);
                orders.push(swapped);
            }
        }
        let mut maps = Vec::new();
        for axes in orders {
            let flips: Vec<u32> = match dimension {
                ..=FULL_DIMENSION => (0..1 << dimension).collect(),
                _ if axes == identity => (0..dimension).map(|axis| 1 << axis).collect(),
                _ => vec![0],
            };
            maps.extend(flips.into_iter().map(|flips| Self {
                axes: axes.clone(),
                flips,
            }));
        }
        maps.retain(|map| map.flips != 0 || map.axes != identity);
        maps
    }

    pub fn flips(&self, axis: usize) -> bool {
        self.flips >> axis & 1 == 1
    }

    fn sign(&self, axis: usize) -> f64 {
        if self.flips(axis) { -1.0 } else { 1.0 }
    }

    /// Whether the map, about `centre`, takes each condition of each class to another of the same
    /// class. It has finite order, so it then takes packings to packings.
    pub fn keeps(&self, space: &Space, centre: &[f64]) -> bool {
        let image = Image {
            map: self,
            centre,
            tolerance: TOLERANCE * space.margin,
        };
        space.domains.iter().all(|domain| image.keeps(domain))
    }
}

struct Image<'a> {
    map: &'a Map,
    centre: &'a [f64],
    tolerance: f64,
}

impl Image<'_> {
    fn keeps(&self, domain: &CentreDomain) -> bool {
        let keeps_side = |axis: usize| {
            let to = self.map.axes[axis];
            let ends = [domain.lower[axis], domain.upper[axis]].map(|end| self.moved(axis, end));
            self.is_near(ends[0].min(ends[1]), domain.lower[to])
                && self.is_near(ends[0].max(ends[1]), domain.upper[to])
        };
        let keeps_zone = |zone: &Vec<Surface>| {
            let is_image = |other: &Vec<Surface>| {
                self.takes_into(zone, other)
                    && (other.iter()).all(|to| zone.iter().any(|from| self.takes(from, to)))
            };
            domain.zones.iter().any(is_image)
        };
        domain.walls.len() + domain.zones.iter().map(Vec::len).sum::<usize>() <= MAX_SURFACES
            && (0..self.centre.len()).all(keeps_side)
            && self.takes_into(&domain.walls, &domain.walls)
            && domain.zones.iter().all(keeps_zone)
    }

    fn takes_into(&self, from: &[Surface], to: &[Surface]) -> bool {
        (from.iter()).all(|surface| to.iter().any(|other| self.takes(surface, other)))
    }

    fn takes(&self, from: &Surface, to: &Surface) -> bool {
        let moves = || self.map.axes.iter().copied().enumerate();
        match (&from.shape, &to.shape) {
            (Shape::HalfSpace { normal }, Shape::HalfSpace { normal: other }) => {
                let turned = |axis: usize| self.map.sign(axis) * normal[axis];
                moves().all(|(axis, image)| (turned(axis) - other[image]).abs() <= NORMAL_TOLERANCE)
                    && self.is_near(from.excess(self.centre), to.excess(self.centre))
            }
            (
                Shape::Ball { axes, centre },
                Shape::Ball {
                    axes: others,
                    centre: other,
                },
            ) => {
                let lands = |(axis, image): (usize, usize)| match axes >> axis & 1 {
                    0 => others >> image & 1 == 0,
                    _ => {
                        others >> image & 1 == 1
                            && self.is_near(self.moved(axis, centre[axis]), other[image])
                    }
                };
                self.is_near(from.level, to.level) && moves().all(lands)
            }
            _ => false,
        }
    }

    /// The image of a coordinate on `axis`.
    fn moved(&self, axis: usize, coordinate: f64) -> f64 {
        self.centre[self.map.axes[axis]] + self.map.sign(axis) * (coordinate - self.centre[axis])
    }

    fn is_near(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= self.tolerance
    }
}

/// All rotations of some axes about a centre.
#[derive(Clone, Debug, PartialEq)]
pub struct Rotations {
    pub axes: u32,
    pub centre: Vec<f64>,
}

impl Rotations {
    /// The rotations of a round wall, if they keep everything else.
    pub fn of(space: &Space) -> Option<Self> {
        let walls = space.domains.first()?.walls.iter().take(MAX_SURFACES);
        let balls = walls.filter_map(|wall| match &wall.shape {
            Shape::Ball { axes, centre } => Some(Self {
                axes: *axes,
                centre: centre.clone(),
            }),
            Shape::HalfSpace { .. } => None,
        });
        let valid = balls.filter(|rotations| rotations.keep(space));
        valid.max_by_key(|rotations| rotations.axes.count_ones())
    }

    /// Whether each surface ignores these axes or is round in them, and a round wall implies the
    /// bounds on them.
    pub fn keep(&self, space: &Space) -> bool {
        let tolerance = TOLERANCE * space.margin;
        let is_round = |surface: &Surface| match &surface.shape {
            Shape::Ball { axes, centre } => {
                axes & self.axes == self.axes
                    && members(self.axes).all(|axis| centre[axis] == self.centre[axis])
            }
            Shape::HalfSpace { .. } => false,
        };
        let ignores = |surface: &Surface| match &surface.shape {
            Shape::Ball { axes, .. } => axes & self.axes == 0,
            Shape::HalfSpace { normal } => members(self.axes).all(|axis| normal[axis] == 0.0),
        };
        space.domains.iter().all(|domain| {
            let implies_bounds = |wall: &Surface| {
                members(self.axes).all(|axis| {
                    let middle = self.centre[axis];
                    (middle - domain.lower[axis]).min(domain.upper[axis] - middle)
                        >= wall.level - tolerance
                })
            };
            let mut surfaces = domain.walls.iter().chain(domain.zones.iter().flatten());
            surfaces.all(|surface| is_round(surface) || ignores(surface))
                && (domain.walls.iter()).any(|wall| is_round(wall) && implies_bounds(wall))
        })
    }

    /// The axis on which the first pinned centre lies.
    pub fn first_axis(&self) -> usize {
        self.axes.trailing_zeros() as usize
    }

    /// Whether `map`, about `centre`, leaves the first `pins` axes alone and the others among the
    /// rotated ones, so that it keeps what the pins demand.
    pub fn is_kept_by(&self, map: &Map, centre: &[f64], pins: usize, space: &Space) -> bool {
        members(self.axes).enumerate().all(|(rank, axis)| {
            let is_fixed = map.axes[axis] == axis && !map.flips(axis);
            let is_central = (centre[axis] - self.centre[axis]).abs() <= TOLERANCE * space.margin;
            is_fixed || rank >= pins && is_central && self.axes >> map.axes[axis] & 1 == 1
        })
    }
}
