//! The least value that a row asks of a determinant or a distance.

use super::affine::{Affine, raised};
use super::narrowing::{Narrowing, greater};
use super::row::Tangent;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

#[derive(Clone, Debug)]
pub struct Floor {
    pub affine: Affine,
    /// Whether the floor is the square root of `affine`, or zero where that is negative.
    pub is_root: bool,
}

impl Floor {
    #[inline(always)]
    pub fn value(&self, point: &[f64]) -> f64 {
        let value = self.affine.value(point);
        if self.is_root {
            greater(value, 0.0).sqrt()
        } else {
            value
        }
    }

    #[inline(always)]
    pub(super) fn range(&self, bounds: impl Fn(u32) -> Interval) -> Interval {
        let range = self.affine.range(bounds);
        if !self.is_root {
            return range;
        }
        Interval::new(
            -raised(-greater(range.lower, 0.0).sqrt()),
            raised(greater(range.upper, 0.0).sqrt()),
        )
    }

    /// `ceiling` is not negative if the floor is a root.
    #[inline(always)]
    pub(super) fn keep_below(
        &self,
        ceiling: f64,
        narrowing: &mut Narrowing,
    ) -> Result<(), Infeasible> {
        self.affine.require(
            -1.0,
            if self.is_root {
                -ceiling * ceiling
            } else {
                -ceiling
            },
            narrowing,
        )
    }

    /// Subtracts an affine function that is at most the floor.
    #[inline(always)]
    pub(super) fn subtract_from(&self, bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) {
        match self.is_root {
            true => subtract_root(&self.affine, 1.0, bounds, centre, tangent),
            false => self.affine.add_to(-1.0, centre, tangent),
        }
    }
}

/// Subtracts the secant of the square root of `sign * affine`, which lies below the root. If that
/// can be negative, zero stands in for it.
#[inline(always)]
pub fn subtract_root(
    affine: &Affine,
    sign: f64,
    bounds: &[Interval],
    centre: &[f64],
    tangent: &mut Tangent,
) {
    let range = affine.range(|variable| bounds[variable as usize]);
    let Interval { lower, upper } = if sign > 0.0 { range } else { -range };
    if lower >= 0.0 && upper > 0.0 {
        let slope = 1.0 / (lower.sqrt() + upper.sqrt());
        affine.add_to(-sign * slope, centre, tangent);
        tangent.add_value(slope * lower);
        tangent.add_value(-lower.sqrt());
    }
}
