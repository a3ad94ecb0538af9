//! A list of items with their walls and zones, stored by axis for the kernel.

use std::sync::Arc;

use crate::numeric::Interval;
use crate::packing::{Affine, Class, MAX_DIMENSION, Problem, Shape};

/// The centre of one item. Axes beyond the dimension hold 0.
pub type Point = [f64; MAX_DIMENSION];

/// Centres at one size, which may overlap.
#[derive(Debug, Default)]
pub struct Arrangement {
    /// Coordinate `axis` of `item` is at `axis * stride + item`.
    pub coordinates: Vec<f64>,
    pub size: f64,
    /// The sum of the squared overlaps, as last measured.
    pub energy: f64,
    /// The derivative of the energy by the size, as last measured.
    pub pressure: f64,
}

impl Clone for Arrangement {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    /// Keeps the allocation, which the derived method would not.
    fn clone_from(&mut self, source: &Self) {
        self.coordinates.clone_from(&source.coordinates);
        (self.size, self.energy, self.pressure) = (source.size, source.energy, source.pressure);
    }
}

impl Arrangement {
    /// For a minimum of the energy, the size at which the overlaps would vanish if the contacts
    /// stayed as they are. The root of the energy is nearly convex in the size, so this errs high.
    pub fn promise(&self) -> f64 {
        if self.energy <= 0.0 {
            self.size
        } else {
            self.size - 2.0 * self.energy / self.pressure.max(f64::MIN_POSITIVE)
        }
    }
}

/// A [`Shape`] without the axes on which it does not depend.
#[derive(Clone, Debug)]
pub enum Level {
    Axis(usize),
    /// Axes with their coefficients.
    Plane(Vec<(usize, f64)>),
    /// Axes with the centre's coordinates.
    Round(Vec<(usize, f64)>),
}

/// An item is `sign * level + constant + slope * size` deep in this side of a wall or zone.
#[derive(Clone, Debug)]
pub struct Part {
    pub level: Level,
    pub sign: f64,
    /// Per item; minus infinity where the part does not apply.
    pub constants: Vec<f64>,
    pub slopes: Vec<f64>,
}

impl Part {
    pub fn depth(&self, point: &Point, item: usize, size: f64) -> f64 {
        let level = match &self.level {
            Level::Axis(axis) => point[*axis],
            Level::Plane(terms) => terms.iter().map(|&(axis, a)| a * point[axis]).sum(),
            Level::Round(terms) => distance_from(terms, point),
        };
        self.sign * level + self.constants[item] + self.slopes[item] * size
    }

    /// Adds `factor` times the gradient of the depth to `sum`.
    pub fn add_normal(&self, point: &Point, factor: f64, sum: &mut [f64]) {
        let factor = factor * self.sign;
        match &self.level {
            Level::Axis(axis) => sum[*axis] += factor,
            Level::Plane(terms) => terms.iter().for_each(|&(axis, a)| sum[axis] += factor * a),
            Level::Round(terms) => {
                let factor = factor / distance_from(terms, point).max(1e-150);
                for &(axis, centre) in terms {
                    sum[axis] += factor * (point[axis] - centre);
                }
            }
        }
    }

    /// For a round wall, its axes and the distance of `point` from its centre.
    pub fn bend(&self, point: &Point) -> Option<(&[(usize, f64)], f64)> {
        match &self.level {
            Level::Round(terms) if self.sign > 0.0 => Some((terms, distance_from(terms, point))),
            _ => None,
        }
    }
}

fn distance_from(centre: &[(usize, f64)], point: &Point) -> f64 {
    let squares = centre.iter().map(|&(axis, at)| (point[axis] - at).powi(2));
    squares.sum::<f64>().sqrt()
}

/// A bound, wall or zone. An item is as deep in it as in its shallowest part.
#[derive(Clone, Debug)]
pub struct Barrier {
    pub parts: Vec<Part>,
}

impl Barrier {
    /// The index of the shallowest part, and the depth.
    pub fn depth(&self, point: &Point, item: usize, size: f64) -> (usize, f64) {
        let depths = self.parts.iter().map(|part| part.depth(point, item, size));
        let shallowest = depths.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        shallowest.unwrap_or((0, f64::NEG_INFINITY))
    }
}

#[derive(Clone, Debug)]
pub struct Space {
    pub problem: Arc<Problem>,
    pub dimension: usize,
    pub count: usize,
    /// The count rounded up to whole vectors.
    pub stride: usize,
    /// The class of each item.
    pub classes: Vec<usize>,
    pub radius_constants: Vec<f64>,
    pub radius_slopes: Vec<f64>,
    /// All radii are the same.
    pub is_uniform: bool,
    pub barriers: Vec<Barrier>,
    gap_constant: f64,
    gap_slope: f64,
}

impl Space {
    /// One item for each entry of `classes`.
    pub fn new(problem: Arc<Problem>, classes: Vec<usize>) -> Self {
        let stride = classes.len().next_multiple_of(super::energy::lanes());
        let radii = || classes.iter().map(|&class| problem.classes[class].radius);
        let gaps = || problem.gaps.iter();
        let mut space = Self {
            dimension: problem.dimension,
            count: classes.len(),
            stride,
            radius_constants: padded(radii().map(|radius| radius.constant), stride, 0.0),
            radius_slopes: padded(radii().map(|radius| radius.slope), stride, 0.0),
            is_uniform: radii().zip(radii().skip(1)).all(|(a, b)| a == b),
            barriers: Vec::new(),
            gap_constant: gaps().fold(0.0, |most, gap| gap.constant.max(most)),
            gap_slope: gaps().fold(0.0, |most, gap| gap.slope.max(most)),
            classes,
            problem,
        };
        space.barriers = space.collect_barriers();
        space
    }

    fn collect_barriers(&self) -> Vec<Barrier> {
        let mut barriers = Vec::new();
        for axis in 0..self.dimension {
            barriers.push(vec![self.part(Level::Axis(axis), -1.0, |c| c.lower[axis])]);
            barriers.push(vec![self.part(Level::Axis(axis), 1.0, |c| c.upper[axis])]);
        }
        for (index, wall) in self.problem.walls.iter().enumerate() {
            barriers.push(vec![self.part(level_of(wall), 1.0, |c| c.limits[index])]);
        }
        for (index, zone) in self.problem.zones.iter().enumerate() {
            let parts = zone.parts.iter().enumerate().map(|(part, shape)| {
                self.part(level_of(shape), -1.0, |class| class.clearances[index][part])
            });
            barriers.push(parts.collect());
        }
        let applies = |part: &Part| part.constants.iter().any(|&c| c > f64::NEG_INFINITY);
        barriers.retain(|parts| !parts.is_empty() && parts.iter().all(applies));
        let barriers = barriers.into_iter();
        barriers.map(|parts| Barrier { parts }).collect()
    }

    fn part(&self, level: Level, sign: f64, limit: impl Fn(&Class) -> Affine) -> Part {
        let limits = || (0..self.count).map(|item| limit(self.class(item)));
        let constants = limits().map(|limit| -sign * limit.constant);
        Part {
            level,
            sign,
            constants: padded(constants, self.stride, f64::NEG_INFINITY),
            slopes: padded(limits().map(|limit| -sign * limit.slope), self.stride, 0.0),
        }
    }

    pub fn class(&self, item: usize) -> &Class {
        &self.problem.classes[self.classes[item]]
    }

    /// All items at the origin.
    pub fn arrangement(&self, size: f64) -> Arrangement {
        Arrangement {
            coordinates: vec![0.0; self.dimension * self.stride],
            size,
            energy: f64::INFINITY,
            pressure: 0.0,
        }
    }

    #[inline]
    pub fn radius(&self, item: usize, size: f64) -> f64 {
        self.radius_constants[item] + self.radius_slopes[item] * size
    }

    pub fn has_gaps(&self) -> bool {
        !self.problem.gaps.is_empty()
    }

    #[inline]
    pub fn gap(&self, a: usize, b: usize) -> Affine {
        self.problem.gap(self.classes[a], self.classes[b])
    }

    /// No gap is larger at this size.
    pub fn largest_gap(&self, size: f64) -> f64 {
        self.gap_constant + self.gap_slope * size.max(0.0)
    }

    pub fn largest_gap_slope(&self) -> f64 {
        self.gap_slope
    }

    /// The least distance between two centres.
    #[inline]
    pub fn reach(&self, a: usize, b: usize) -> Affine {
        self.problem.distance(self.classes[a], self.classes[b])
    }

    #[inline]
    pub fn point(&self, coordinates: &[f64], item: usize) -> Point {
        let mut point = [0.0; MAX_DIMENSION];
        for (axis, coordinate) in point[..self.dimension].iter_mut().enumerate() {
            *coordinate = coordinates[axis * self.stride + item];
        }
        point
    }

    #[inline]
    pub fn place(&self, coordinates: &mut [f64], item: usize, point: &[f64]) {
        for (axis, &coordinate) in point[..self.dimension].iter().enumerate() {
            coordinates[axis * self.stride + item] = coordinate;
        }
    }

    pub fn exchange(&self, coordinates: &mut [f64], a: usize, b: usize) {
        for axis in 0..self.dimension {
            coordinates.swap(axis * self.stride + a, axis * self.stride + b);
        }
    }

    #[inline]
    pub fn square_distance(&self, coordinates: &[f64], a: usize, b: usize) -> f64 {
        let starts = (0..self.dimension).map(|axis| axis * self.stride);
        let differences = starts.map(|start| coordinates[start + a] - coordinates[start + b]);
        differences.map(|difference| difference * difference).sum()
    }

    #[inline]
    pub fn square_distance_to(&self, coordinates: &[f64], item: usize, point: &Point) -> f64 {
        let axes = point[..self.dimension].iter().enumerate();
        axes.map(|(axis, at)| (coordinates[axis * self.stride + item] - at).powi(2))
            .sum()
    }

    /// The greatest depth of `item` in any barrier if it stood at `point`; negative inside.
    pub fn depth(&self, point: &Point, item: usize, size: f64) -> f64 {
        let barriers = self.barriers.iter();
        barriers.fold(f64::NEG_INFINITY, |deepest, barrier| {
            deepest.max(barrier.depth(point, item, size).1)
        })
    }

    /// Pushes `point` out of each barrier in turn. Where barriers meet it may stay in one.
    pub fn push_inside(&self, point: &mut Point, item: usize, size: f64) {
        for barrier in &self.barriers {
            let (part, depth) = barrier.depth(point, item, size);
            if depth > 0.0 && depth.is_finite() {
                barrier.parts[part].add_normal(&point.clone(), -depth, point);
            }
        }
    }

    /// Per axis, a range that holds the centre of `item`; a single value if nothing does.
    pub fn bounds(&self, item: usize, size: f64) -> Vec<Interval> {
        let mut bounds = self.problem.domain(self.class(item), size).bounds;
        for side in &mut bounds {
            if side.is_empty() || !(side.upper - side.lower).is_finite() {
                let ends = [0.5 * (side.lower + side.upper), side.lower, side.upper];
                *side = Interval::point(ends.into_iter().find(|x| x.is_finite()).unwrap_or(0.0));
            }
        }
        bounds
    }

    /// The items from the smallest to the largest.
    pub fn by_radius(&self, size: f64) -> Vec<usize> {
        let mut items: Vec<usize> = (0..self.count).collect();
        items.sort_by(|&a, &b| self.radius(a, size).total_cmp(&self.radius(b, size)));
        items
    }
}

fn padded(values: impl Iterator<Item = f64>, stride: usize, filler: f64) -> Vec<f64> {
    let values = values.chain(std::iter::repeat(filler));
    values.take(stride).collect()
}

fn level_of(shape: &Shape) -> Level {
    match shape {
        Shape::HalfSpace { normal } => {
            let terms = normal.iter().copied().enumerate();
            Level::Plane(terms.filter(|&(_, a)| a != 0.0).collect())
        }
        Shape::Ball { axes, centre } => {
            let terms = centre.iter().copied().enumerate();
            Level::Round(terms.filter(|&(axis, _)| axes >> axis & 1 == 1).collect())
        }
    }
}
