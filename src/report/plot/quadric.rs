//! A row on one point as the walls of its container.

use super::solid::{Vector, dot};
use crate::model::normal::Term;
use crate::numeric::Interval;
use crate::packing::Shape;

/// `constant + linear . x + squares . x^2`.
#[derive(Default)]
pub struct Quadric {
    constant: f64,
    linear: Vector,
    squares: Vector,
}

impl Quadric {
    /// The sum of `terms` as a function of `coordinates`. `None` if it has another form, or if one
    /// of the other variables has no `value`.
    pub fn new<'a>(
        terms: impl Iterator<Item = &'a Term>,
        coordinates: &[usize],
        value: &impl Fn(usize) -> Option<f64>,
    ) -> Option<Self> {
        let mut quadric = Self::default();
        for term in terms {
            let mut coefficient = term.coefficient.to_f64();
            let mut powers = Vec::new();
            for factor in &term.monomial {
                let variable = factor.atom.as_variable()?;
                match coordinates.iter().position(|&known| known == variable) {
                    Some(axis) => powers.push((axis, factor.power)),
                    None => coefficient *= value(variable)?.powi(factor.power as i32),
                }
            }
            match powers[..] {
                [] => quadric.constant += coefficient,
                [(axis, 1)] => quadric.linear[axis] += coefficient,
                [(axis, 2)] => quadric.squares[axis] += coefficient,
                _ => return None,
            }
        }
        Some(quadric)
    }

    pub fn coordinate(axis: usize) -> Self {
        let mut quadric = Self::default();
        quadric.linear[axis] = 1.0;
        quadric
    }

    pub fn as_constant(&self) -> Option<f64> {
        (self.linear == [0.0; 3] && self.squares == [0.0; 3]).then_some(self.constant)
    }

    /// The sides of `range` that make a half-space, a ball or a cylinder.
    pub fn within(&self, range: Interval) -> Vec<(Shape, f64)> {
        let sides = [(1.0, range.upper), (-1.0, range.lower)].into_iter();
        let walls = sides.filter_map(|(sign, end)| {
            let signed = |vector: Vector| vector.map(|entry| sign * entry);
            wall(
                signed(self.linear),
                signed(self.squares),
                sign * (end - self.constant),
            )
        });
        walls.filter(|wall| wall.1.is_finite()).collect()
    }
}

/// `linear . x + squares . x^2 <= limit`.
fn wall(linear: Vector, squares: Vector, limit: f64) -> Option<(Shape, f64)> {
    let Some(&weight) = squares.iter().find(|&&square| square != 0.0) else {
        let length = dot(linear, linear).sqrt();
        let normal = linear.map(|entry| entry / length).to_vec();
        return Some((Shape::HalfSpace { normal }, limit / length));
    };
    let is_round = |axis: usize| squares[axis] == weight;
    let is_absent = |axis: usize| squares[axis] == 0.0 && linear[axis] == 0.0;
    if weight < 0.0 || !(0..3).all(|axis| is_round(axis) || is_absent(axis)) {
        return None;
    }
    let centre = linear.map(|entry| -entry / (2.0 * weight));
    let ball = Shape::Ball {
        axes: (0..3).map(|axis| u32::from(is_round(axis)) << axis).sum(),
        centre: centre.to_vec(),
    };
    Some((ball, (limit / weight + dot(centre, centre)).sqrt()))
}
