//! A list of items with their walls and zones, stored by axis for the kernel.

use std::sync::Arc;

use super::{Arrangement, Barrier, Part, SparseShape};
use crate::numeric::Interval;
use crate::packing::{Affine, Class, MAX_DIMENSION, Problem};

/// The centre of one item. Axes beyond the dimension hold 0.
pub type Point = [f64; MAX_DIMENSION];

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
            let lower = self.part(SparseShape::Axis(axis), -1.0, |class| class.lower[axis]);
            let upper = self.part(SparseShape::Axis(axis), 1.0, |class| class.upper[axis]);
            barriers.extend([vec![lower], vec![upper]]);
        }
        for (index, wall) in self.problem.walls.iter().enumerate() {
            let part = self.part(SparseShape::new(wall), 1.0, |class| class.limits[index]);
            barriers.push(vec![part]);
        }
        for (index, zone) in self.problem.zones.iter().enumerate() {
            let parts = zone.parts.iter().enumerate().map(|(part, shape)| {
                self.part(SparseShape::new(shape), -1.0, |class| {
                    class.clearances[index][part]
                })
            });
            barriers.push(parts.collect());
        }
        let applies = |part: &Part| {
            part.constants
                .iter()
                .any(|&constant| constant > f64::NEG_INFINITY)
        };
        barriers.retain(|parts| !parts.is_empty() && parts.iter().all(applies));
        let barriers = barriers.into_iter();
        barriers.map(|parts| Barrier { parts }).collect()
    }

    fn part(&self, level: SparseShape, sign: f64, limit: impl Fn(&Class) -> Affine) -> Part {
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

    /// Of the first `count` items; never negative.
    pub fn largest_radius(&self, count: usize, size: f64) -> f64 {
        let radii = (0..count).map(|item| self.radius(item, size));
        radii.fold(0.0, f64::max)
    }

    /// The least and the greatest radius.
    pub fn radius_range(&self, size: f64) -> (f64, f64) {
        let radii = (0..self.count).map(|item| self.radius(item, size));
        let least = radii.fold(f64::MAX, f64::min);
        (least, self.largest_radius(self.count, size))
    }

    /// The parts of all barriers.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.barriers.iter().flat_map(|barrier| &barrier.parts)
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
