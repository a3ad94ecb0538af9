//! The model families of the five papers, as geometric problems and as algebraic models.

mod container;
mod face;
mod improved;
mod items;
mod spheres;
mod table;
#[cfg(test)]
mod tests;
mod writer;
mod zone;

pub use container::Container;
pub use improved::{Improvement, improve};
pub use items::{Item, PairGap, parse_gaps, parse_items, parse_radii};
pub use spheres::{Objective, Spheres};
pub use writer::Spelling;
pub use zone::Obstacle;

use super::{Affine, Class, Goal, Problem};
use crate::numeric::Interval;

/// More items than this would only exhaust the memory.
pub const MAX_ITEMS: usize = 1_000_000;

/// Between these, the fourth power of a length neither overflows nor underflows.
const MIN_LENGTH: f64 = 1e-50;
const MAX_LENGTH: f64 = 1e50;

/// A problem, and how a model of it speaks of the size and the items.
#[derive(Clone, Debug)]
pub struct Formulation {
    pub problem: Problem,
    /// `None` unless the goal is the largest size.
    pub variable: Option<SizeVariable>,
    /// The problem's item for each of the user's, in the user's order.
    pub items: Vec<usize>,
    /// The user's radii, without gaps. Empty where the radius depends on the size.
    pub radii: Vec<f64>,
}

/// The variable that a model optimises.
#[derive(Clone, Copy, Debug)]
pub struct SizeVariable {
    pub name: &'static str,
    pub meaning: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// The size itself, maximised.
    Size,
    /// The square of the size, maximised.
    Square,
    /// A length of the container, minimised: minus the size.
    Container,
}

impl Formulation {
    /// PPS (Costa): points in the unit square, with the largest squared distance `alpha`.
    pub fn points_in_square(count: usize) -> Self {
        let sides = (Affine::fixed(0.0), Affine::fixed(1.0));
        Self::equal_items(count, 2, 0.5, sides, "alpha", Meaning::Square)
    }

    /// CPS (Costa, Hansen and Liberti): unit circles fit a square of side `2 * half_side` if and
    /// only if `alpha >= 1`.
    pub fn circles_in_square(count: usize, half_side: f64) -> Self {
        let sides = (
            Affine::fixed(1.0 - half_side),
            Affine::fixed(half_side - 1.0),
        );
        Self::equal_items(count, 2, 1.0, sides, "alpha", Meaning::Square)
    }

    /// PESC (Djebid): equal spheres in the unit cube, with the largest radius `r`.
    pub fn spheres_in_unit_cube(count: usize, dimension: usize) -> Self {
        let sides = (Affine::new(0.0, 1.0), Affine::new(1.0, -1.0));
        Self::equal_items(count, dimension, 1.0, sides, "r", Meaning::Size)
    }

    fn equal_items(
        count: usize,
        dimension: usize,
        radius_per_size: f64,
        (lower, upper): (Affine, Affine),
        name: &'static str,
        meaning: Meaning,
    ) -> Self {
        let class = Class {
            count,
            radius: Affine::new(0.0, radius_per_size),
            weight: 1.0,
            lower: vec![lower; dimension],
            upper: vec![upper; dimension],
            limits: Vec::new(),
            clearances: Vec::new(),
        };
        Self {
            problem: Problem {
                dimension,
                classes: vec![class],
                gaps: Vec::new(),
                walls: Vec::new(),
                zones: Vec::new(),
                sizes: Interval::NON_NEGATIVE,
                goal: Goal::LargestSize,
            },
            variable: Some(SizeVariable { name, meaning }),
            items: (0..count).collect(),
            radii: Vec::new(),
        }
    }
}

/// A finite number, or a message that quotes the text.
fn parse_number(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.abs() <= MAX_LENGTH => Ok(value),
        Ok(_) => Err(format!("`{}` is not a finite length", text.trim())),
        Err(_) => Err(format!("`{}` is not a number", text.trim())),
    }
}

/// A positive number.
pub fn parse_length(text: &str) -> Result<f64, String> {
    match parse_number(text)? {
        length if length >= MIN_LENGTH => Ok(length),
        _ => Err(format!("the length `{}` is not positive", text.trim())),
    }
}

fn parse_numbers(text: &str) -> Result<Vec<f64>, String> {
    text.split(',').map(parse_number).collect()
}

/// `kind:values` as its two halves.
fn split_kind(text: &str) -> (&str, &str) {
    let (kind, values) = text.split_once(':').unwrap_or((text, ""));
    (kind.trim(), values.trim())
}
