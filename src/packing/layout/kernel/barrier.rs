//! Bounds, walls and zones, and how deep an item is in them.

use super::{MIN_DISTANCE, Point};
use crate::packing::Shape;

/// A [`Shape`] without the axes on which it does not depend.
#[derive(Clone, Debug)]
pub enum SparseShape {
    Axis(usize),
    /// Axes with their coefficients.
    Plane(Vec<(usize, f64)>),
    /// Axes with the centre's coordinates.
    Round(Vec<(usize, f64)>),
}

impl SparseShape {
    pub fn new(shape: &Shape) -> Self {
        match shape {
            Shape::HalfSpace { normal } => {
                let terms = normal.iter().copied().enumerate();
                Self::Plane(terms.filter(|term| term.1 != 0.0).collect())
            }
            Shape::Ball { axes, centre } => {
                let terms = centre.iter().copied().enumerate();
                Self::Round(terms.filter(|&(axis, _)| axes >> axis & 1 == 1).collect())
            }
        }
    }
}

/// An item is `sign * level + constant + slope * size` deep in this side of a wall or zone.
#[derive(Clone, Debug)]
pub struct Part {
    pub level: SparseShape,
    pub sign: f64,
    /// Per item; minus infinity where the part does not apply.
    pub constants: Vec<f64>,
    pub slopes: Vec<f64>,
}

impl Part {
    pub fn depth(&self, point: &Point, item: usize, size: f64) -> f64 {
        let level = match &self.level {
            SparseShape::Axis(axis) => point[*axis],
            SparseShape::Plane(terms) => terms.iter().map(|&(axis, a)| a * point[axis]).sum(),
            SparseShape::Round(terms) => distance_from(terms, point),
        };
        self.sign * level + self.constants[item] + self.slopes[item] * size
    }

    /// Adds `factor` times the gradient of the depth to `sum`.
    pub fn add_normal(&self, point: &Point, factor: f64, sum: &mut [f64]) {
        let factor = factor * self.sign;
        match &self.level {
            SparseShape::Axis(axis) => sum[*axis] += factor,
            SparseShape::Plane(terms) => {
                terms.iter().for_each(|&(axis, a)| sum[axis] += factor * a)
            }
            SparseShape::Round(terms) => {
                let factor = factor / distance_from(terms, point).max(MIN_DISTANCE);
                for &(axis, centre) in terms {
                    sum[axis] += factor * (point[axis] - centre);
                }
            }
        }
    }

    /// For a round wall, its axes and the distance of `point` from its centre.
    pub fn bend(&self, point: &Point) -> Option<(&[(usize, f64)], f64)> {
        match &self.level {
            SparseShape::Round(terms) if self.sign > 0.0 => {
                Some((terms, distance_from(terms, point)))
            }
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
