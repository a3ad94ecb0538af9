//! The flat sides of containers and zones.

use std::f64::consts::TAU;

use crate::packing::Shape;

/// The turns of a polygon add up to whole circles, so any small tolerance tells one from more.
const ANGLE_ROUNDING: f64 = 1e-6;

/// The half-space `normal . x <= offset`, with a normal of length 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Face {
    pub normal: Vec<f64>,
    pub offset: f64,
}

impl Face {
    /// From `a1, ..., ad, b`, which stand for `a . x <= b`.
    pub(super) fn new(row: &[f64]) -> Result<Self, String> {
        let (offset, normal) = row.split_last().ok_or("a half-space is empty")?;
        let length = normal.iter().map(|a| a * a).sum::<f64>().sqrt();
        if length == 0.0 {
            return Err("a half-space a1,...,ad,b needs a coefficient other than 0".into());
        }
        Ok(Self {
            normal: normal.iter().map(|a| a / length + 0.0).collect(),
            offset: offset / length + 0.0,
        })
    }

    pub(super) fn shape(&self, dimension: usize) -> Shape {
        let mut normal = self.normal.clone();
        normal.resize(dimension, 0.0);
        Shape::HalfSpace { normal }
    }
}

/// The sides of a convex polygon; side `i` starts at corner `i`.
pub(super) fn polygon_faces(corners: &[Vec<f64>]) -> Result<Vec<Face>, String> {
    if corners.len() < 3 || corners.iter().any(|corner| corner.len() != 2) {
        return Err("a polygon needs three corners or more, as in polygon:0,0/4,0/0,3".into());
    }
    let side = |index: usize| {
        let (from, to) = (
            &corners[index % corners.len()],
            &corners[(index + 1) % corners.len()],
        );
        (to[0] - from[0], to[1] - from[1])
    };
    let turns: Vec<f64> = (0..corners.len())
        .map(|index| (side(index), side(index + 1)))
        .map(|(a, b)| (a.0 * b.1 - a.1 * b.0).atan2(a.0 * b.0 + a.1 * b.1))
        .collect();
    let total: f64 = turns.iter().sum();
    let is_sharp = |turn: &f64| turn * total <= 0.0 || turn.abs() >= TAU / 2.0;
    if (total.abs() - TAU).abs() > ANGLE_ROUNDING || turns.iter().any(is_sharp) {
        return Err("the polygon is not convex, or its corners are not in order".into());
    }
    (corners.iter().enumerate())
        .map(|(index, corner)| {
            let (x, y) = side(index);
            let (a, b) = (y * total.signum(), -x * total.signum());
            Face::new(&[a, b, a * corner[0] + b * corner[1]])
        })
        .collect()
}
