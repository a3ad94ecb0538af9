//! Convex sets that hold a centre, and the cuts that shrink them.
//!
//! The arithmetic is plain floating point. Callers pass distances and limits that are relaxed by
//! the margin of [`Space`](super::space::Space), which outweighs every rounding error here.

mod block;
mod lanes;
mod polygon;

pub use block::Block;
pub use polygon::Polygon;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// What a cut did to a region, in rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reduction {
    /// Nothing, or too little to propagate to the neighbours.
    Slight,
    Deep,
    /// Nothing is left, and the region must not be used again.
    Empty,
}

/// A convex set. A cut may remove less than it is asked to, but never more. Slices may be shorter
/// than [`Region::AXES`]: the other coordinates are 0.
pub trait Region: Copy + Send + Sync + Serialize + DeserializeOwned + 'static {
    const AXES: usize;
    /// About the nanoseconds that one [`Region::keep_away`] takes.
    const PAIR_WORK: u64;

    fn from_bounds(lower: &[f64], upper: &[f64]) -> Self;

    /// The least coordinates.
    fn lower(&self) -> &[f64];

    /// The greatest coordinates.
    fn upper(&self) -> &[f64];

    /// One coordinate of a point in the middle.
    fn middle(&self, axis: usize) -> f64;

    /// The greatest value of `direction . x`.
    fn support(&self, direction: &[f64]) -> f64;

    /// Keeps the points with a coordinate from `lower` to `upper`. This cut is always made.
    fn restrict(&mut self, axis: usize, lower: f64, upper: f64) -> Reduction;

    /// Keeps the points with `sign * normal . x <= limit`, for a normal of about unit length.
    fn clip(&mut self, sign: f64, normal: &[f64], limit: f64) -> Reduction;

    /// Keeps the points within `radius` of `centre`, measured over two or more `axes`.
    fn keep_in_ball(&mut self, axes: u32, centre: &[f64], radius: f64) -> Reduction;

    /// Keeps the points at least `radius` from `centre`, measured over two or more `axes`.
    fn leave_ball(&mut self, axes: u32, centre: &[f64], radius: f64) -> Reduction;

    /// Keeps the points that are at least `distance` from some point of `other`.
    fn keep_away(&mut self, other: &Self, distance: f64) -> Reduction;

    /// Writes a `normal` and returns a `level` such that `normal . (x - y) >= level` for all `x`
    /// here and `y` in `other` that are at least `distance` apart.
    ///
    /// Each coordinate `d` of `x - y` lies in some range `[l, u]`, where `d^2 <= (l + u) d - l u`.
    fn secant(&self, other: &Self, distance: f64, normal: &mut [f64]) -> f64;

    #[inline]
    fn width(&self, axis: usize) -> f64 {
        self.upper()[axis] - self.lower()[axis]
    }

    #[inline]
    fn widest_axis(&self) -> usize {
        let wider = |best, axis| {
            if self.width(axis) > self.width(best) {
                axis
            } else {
                best
            }
        };
        (1..Self::AXES).fold(0, wider)
    }

    /// The square of the bounding box's diagonal.
    #[inline]
    fn diagonal_squared(&self) -> f64 {
        (0..Self::AXES).map(|axis| self.width(axis).powi(2)).sum()
    }

    /// The square of the distance between the bounding boxes.
    #[inline]
    fn gap_squared(&self, other: &Self) -> f64 {
        let gap = |axis: usize| {
            let above = self.lower()[axis] - other.upper()[axis];
            larger(larger(above, other.lower()[axis] - self.upper()[axis]), 0.0)
        };
        (0..Self::AXES).map(|axis| gap(axis).powi(2)).sum()
    }
}

/// `f64::max` without its care for NaN, which costs three more instructions.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The axes, or slots, whose bits are set.
#[inline(always)]
pub fn members(set: impl Into<u128>) -> impl Iterator<Item = usize> {
    let mut set = set.into();
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}
