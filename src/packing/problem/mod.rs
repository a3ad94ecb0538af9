//! The purely geometric packing problem, which the proofs and the layout search work on.
//!
//! Everything is stated for the centres: a wall's limit already allows for the item's radius.
//! All lengths depend affinely on one number, the *size*, and **a larger size is always harder**:
//! centres that are feasible at one size are feasible at every smaller one. So points in a square
//! have their distance as the size, and a ball to be made small has minus its radius.

mod ball_tree;
mod describe;
mod enclosure;
mod instance;
mod margin;
mod measure;

pub use ball_tree::BallTree;
pub use instance::{Domain, Instance};

use crate::numeric::{Interval, round};

/// Axis sets are bit masks, and cell lists and container symmetries grow with the dimension.
pub const MAX_DIMENSION: usize = 24;

/// The length `constant + slope * size`. An absent limit has an infinite constant and no slope.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Affine {
    pub constant: f64,
    pub slope: f64,
}

impl Affine {
    pub const fn new(constant: f64, slope: f64) -> Self {
        Self { constant, slope }
    }

    pub const fn fixed(constant: f64) -> Self {
        Self::new(constant, 0.0)
    }

    #[inline]
    pub fn at(self, size: f64) -> f64 {
        self.constant + self.slope * size
    }

    /// At most the exact value.
    pub fn down(self, size: f64) -> f64 {
        if self.constant.is_infinite() {
            return self.constant;
        }
        round::add_down(self.constant, round::mul_down(self.slope, size))
    }

    /// At least the exact value.
    pub fn up(self, size: f64) -> f64 {
        -Self::new(-self.constant, -self.slope).down(size)
    }
}

/// A convex function of a centre, its *level*, which changes about as fast as the centre moves.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// The level is `normal . x`. The normal has length 1 up to rounding, and holds as written.
    HalfSpace { normal: Vec<f64> },
    /// The level is the distance from `centre` over the axes whose bits are set in `axes`: a ball,
    /// or an unbounded cylinder. `centre` has every axis, and is 0 on those left out.
    Ball { axes: u32, centre: Vec<f64> },
}

impl Shape {
    pub fn level(&self, point: &[f64]) -> f64 {
        match self {
            Self::HalfSpace { normal } => normal.iter().zip(point).map(|(a, x)| a * x).sum(),
            Self::Ball { axes, centre } => (0..point.len())
                .filter(|axis| axes >> axis & 1 == 1)
                .map(|axis| (point[axis] - centre[axis]).powi(2))
                .sum::<f64>()
                .sqrt(),
        }
    }
}

/// A prohibited zone: the intersection of its parts. A centre is clear of it when its level
/// reaches the class's clearance for **at least one** part (the phi-function of Stoyan et al.
/// 2020). One part makes a ball or the core of an annulus; several make a polytope, a capped
/// cylinder or a lens.
#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    pub parts: Vec<Shape>,
}

/// Interchangeable items.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub count: usize,
    /// Slope at least 0.
    pub radius: Affine,
    /// What one placed item is worth under [`Goal::MostWeight`], where it is positive.
    pub weight: f64,
    /// Per axis, the least coordinate of a centre. Slopes at least 0.
    pub lower: Vec<Affine>,
    /// Per axis, the greatest coordinate of a centre. Slopes at most 0.
    pub upper: Vec<Affine>,
    /// Per wall, the greatest level of a centre. Slopes at most 0.
    pub limits: Vec<Affine>,
    /// Per zone and part, the level at which a centre is clear. Slopes at least 0.
    pub clearances: Vec<Vec<Affine>>,
}

impl Class {
    /// The radius, and every bound, limit and clearance.
    pub fn lengths(&self) -> impl Iterator<Item = &Affine> {
        let walls = self.lower.iter().chain(&self.upper).chain(&self.limits);
        walls
            .chain(self.clearances.iter().flatten())
            .chain([&self.radius])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Place every item, at the largest size.
    LargestSize,
    /// Place the items of the greatest total weight; with one class, as many as possible. Items
    /// left out meet no condition. No length has a slope, and the size is 0.
    MostWeight,
    /// Place every item. No length has a slope, and the size is 0.
    Feasibility,
}

/// Items are numbered class by class.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    /// From 1 to [`MAX_DIMENSION`].
    pub dimension: usize,
    pub classes: Vec<Class>,
    /// What two centres must keep beyond the sum of their radii, never negative, at
    /// `a * classes.len() + b` for classes `a` and `b`. Empty if there is none: a uniform gap is
    /// part of the radii.
    pub gaps: Vec<Affine>,
    /// With the classes' axis bounds, these bound every centre at every size.
    pub walls: Vec<Shape>,
    pub zones: Vec<Zone>,
    /// The sizes allowed; either end may be infinite. Radii are not negative at any of them.
    pub sizes: Interval,
    pub goal: Goal,
}

/// Where the items are.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    /// Coordinate `axis` of `item` is at `item * dimension + axis`.
    pub centres: Vec<f64>,
    pub size: f64,
    /// Per item. All true unless the goal is [`Goal::MostWeight`].
    pub placed: Vec<bool>,
}

impl Problem {
    /// Whether equal items have their centres on one sphere in three dimensions, and no other limit.
    pub fn is_on_a_sphere(&self) -> bool {
        let ([class], [wall], [zone]) = (&self.classes[..], &self.walls[..], &self.zones[..])
        else {
            return false;
        };
        let (outer, inner) = (class.limits[0], class.clearances[0][0]);
        let Shape::Ball {
            centre,
            axes: 0b111,
        } = wall
        else {
            return false;
        };
        let is_idle = |axis: usize| {
            let (lower, upper) = (class.lower[axis], class.upper[axis]);
            lower.slope == 0.0
                && upper.slope == 0.0
                && (centre[axis] - lower.constant).min(upper.constant - centre[axis])
                    >= outer.constant
        };
        self.dimension == 3
            && zone.parts == [wall.clone()]
            && outer == inner
            && outer.slope == 0.0
            && (0..3).all(is_idle)
    }

    pub fn item_count(&self) -> usize {
        self.classes.iter().map(|class| class.count).sum()
    }

    /// The class of each item.
    pub fn item_classes(&self) -> Vec<usize> {
        let classes = self.classes.iter().enumerate();
        classes
            .flat_map(|(index, class)| std::iter::repeat_n(index, class.count))
            .collect()
    }

    #[inline]
    pub fn gap(&self, a: usize, b: usize) -> Affine {
        let gap = self.gaps.get(a * self.classes.len() + b);
        gap.copied().unwrap_or_default()
    }

    /// The least distance between centres of classes `a` and `b`, rounded to nearest.
    #[inline]
    pub fn distance(&self, a: usize, b: usize) -> Affine {
        let (first, second) = (self.classes[a].radius, self.classes[b].radius);
        let gap = self.gap(a, b);
        Affine::new(
            first.constant + second.constant + gap.constant,
            first.slope + second.slope + gap.slope,
        )
    }

    /// The most that the size must change to move a length by 1. Zero if no length moves.
    pub fn size_per_length(&self) -> f64 {
        let slopes = self
            .classes
            .iter()
            .flat_map(Class::lengths)
            .map(|length| length.slope.abs());
        1.0 / slopes
            .filter(|&slope| slope > 0.0)
            .fold(f64::INFINITY, f64::min)
    }

    /// Far more, in magnitude, than the size of any good layout.
    pub fn size_scale(&self) -> f64 {
        let scale = self.constants().fold(0.0, f64::max) * self.size_per_length();
        100.0 * self.item_count() as f64 * if scale > 0.0 { scale } else { 1.0 }
    }

    /// The magnitudes of the finite constants of all lengths and gaps.
    fn constants(&self) -> impl Iterator<Item = f64> {
        let lengths = self.classes.iter().flat_map(Class::lengths);
        let constants = lengths
            .chain(&self.gaps)
            .map(|length| length.constant.abs());
        constants.filter(|constant| constant.is_finite())
    }

    fn largest_radius(&self, size: f64) -> f64 {
        let radii = self.classes.iter().map(|class| class.radius.at(size));
        radii.fold(0.0, f64::max)
    }

    /// What the goal maximises: the size, the weight placed, or 0.
    pub fn score(&self, layout: &Layout) -> f64 {
        match self.goal {
            Goal::LargestSize => layout.size,
            Goal::Feasibility => 0.0,
            Goal::MostWeight => (self.item_classes().iter().zip(&layout.placed))
                .filter(|&(_, &placed)| placed)
                .map(|(&class, _)| self.classes[class].weight)
                .sum(),
        }
    }
}
