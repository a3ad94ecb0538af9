//! Boxes, for any dimension.

use serde::{Deserialize, Serialize};

use super::{Reduction, Region, larger, members, smaller};

/// A cut is deep when it takes this share of a side.
const DEEP: f64 = 0.02;
/// A neighbour that would take less than this share of a side is ignored.
const MIN_DEPTH: f64 = 0.002;
/// Covers the cancellation when one term is taken out of a sum of up to 24.
const CANCELLATION: f64 = 32.0 * f64::EPSILON;

/// A box. It is stored as its `D` lower bounds followed by its `D` upper bounds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "Vec<f64>", try_from = "Vec<f64>")]
pub struct Block<const D: usize> {
    lower: [f64; D],
    upper: [f64; D],
}

impl<const D: usize> Block<D> {
    /// Removes the open interval from one side, as far as the rest is still an interval.
    #[inline(always)]
    fn exclude(&mut self, axis: usize, from: f64, to: f64) -> Reduction {
        let (lower, upper) = (self.lower[axis], self.upper[axis]);
        if lower > from && lower < to {
            self.restrict(axis, to, upper)
        } else if upper > from && upper < to {
            self.restrict(axis, lower, from)
        } else {
            Reduction::Slight
        }
    }
}

impl<const D: usize> Region for Block<D> {
    const AXES: usize = D;
    const PAIR_WORK: u64 = 10 + 4 * D as u64;

    fn from_bounds(lower: &[f64], upper: &[f64]) -> Self {
        let padded = |values: &[f64]| std::array::from_fn(|i| *values.get(i).unwrap_or(&0.0));
        Self {
            lower: padded(lower),
            upper: padded(upper),
        }
    }

    #[inline(always)]
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    #[inline(always)]
    fn upper(&self) -> &[f64] {
        &self.upper
    }

    #[inline(always)]
    fn middle(&self, axis: usize) -> f64 {
        0.5 * (self.lower[axis] + self.upper[axis])
    }

    #[inline]
    fn support(&self, direction: &[f64]) -> f64 {
        let sides = self.lower.iter().zip(&self.upper).zip(direction);
        sides.map(|((l, u), d)| larger(d * l, d * u)).sum()
    }

    #[inline(always)]
    fn restrict(&mut self, axis: usize, lower: f64, upper: f64) -> Reduction {
        let before = self.width(axis);
        self.lower[axis] = larger(lower, self.lower[axis]);
        self.upper[axis] = smaller(upper, self.upper[axis]);
        match self.width(axis) {
            width if width < 0.0 => Reduction::Empty,
            width if width < (1.0 - DEEP) * before => Reduction::Deep,
            _ => Reduction::Slight,
        }
    }

    fn clip(&mut self, sign: f64, normal: &[f64], limit: f64) -> Reduction {
        let sides = self.lower.iter().zip(&self.upper).zip(normal);
        let least = sides.map(|((l, u), n)| smaller(sign * n * l, sign * n * u));
        let room = limit - least.sum::<f64>();
        if room < 0.0 {
            return Reduction::Empty;
        }
        let mut cut = Reduction::Slight;
        for (axis, slope) in normal.iter().map(|n| sign * n).enumerate().take(D) {
            let (lower, upper) = (self.lower[axis], self.upper[axis]);
            if slope > 0.0 {
                cut = cut.max(self.restrict(axis, lower, lower + room / slope));
            } else if slope < 0.0 {
                cut = cut.max(self.restrict(axis, upper + room / slope, upper));
            }
        }
        cut
    }

    fn keep_in_ball(&mut self, axes: u32, centre: &[f64], radius: f64) -> Reduction {
        let mut nearest = [0.0; D];
        for axis in members(axes) {
            let offset = larger(
                self.lower[axis] - centre[axis],
                centre[axis] - self.upper[axis],
            );
            nearest[axis] = larger(offset, 0.0).powi(2);
        }
        let room = radius * radius - nearest.iter().sum::<f64>();
        if radius < 0.0 || room < 0.0 {
            return Reduction::Empty;
        }
        members(axes).fold(Reduction::Slight, |cut, axis| {
            let reach = (room + nearest[axis]).sqrt();
            cut.max(self.restrict(axis, centre[axis] - reach, centre[axis] + reach))
        })
    }

    fn leave_ball(&mut self, axes: u32, centre: &[f64], radius: f64) -> Reduction {
        let mut farthest = [0.0; D];
        for axis in members(axes) {
            let offset = larger(
                self.upper[axis] - centre[axis],
                centre[axis] - self.lower[axis],
            );
            farthest[axis] = offset * offset;
        }
        let lack = radius * radius - farthest.iter().sum::<f64>() * (1.0 + CANCELLATION);
        if lack > 0.0 {
            return Reduction::Empty;
        }
        members(axes).fold(Reduction::Slight, |cut, axis| {
            let reach = larger(lack + farthest[axis], 0.0).sqrt();
            cut.max(self.exclude(axis, centre[axis] - reach, centre[axis] + reach))
        })
    }

    /// On each axis the points differ by at least the root of the squared distance less the
    /// greatest squared differences on the other axes.
    #[inline(always)]
    fn keep_away(&mut self, other: &Self, distance: f64) -> Reduction {
        let farthest: [f64; D] = std::array::from_fn(|axis| {
            let above = self.upper[axis] - other.lower[axis];
            larger(above, other.upper[axis] - self.lower[axis]).powi(2)
        });
        let lack = distance * distance - farthest.iter().sum::<f64>() * (1.0 + CANCELLATION);
        if lack > 0.0 {
            return Reduction::Empty;
        }
        // Bit by bit, the axes on which an end of this box is too near to the far end of the other.
        let mut short = 0u32;
        for (axis, most) in farthest.iter().enumerate() {
            let from_lower = larger(
                self.lower[axis] - other.lower[axis],
                other.upper[axis] - self.lower[axis],
            );
            let from_upper = larger(
                self.upper[axis] - other.lower[axis],
                other.upper[axis] - self.upper[axis],
            );
            let given = smaller(from_lower, from_upper) + MIN_DEPTH * self.width(axis);
            short |= u32::from(lack + most > given * given) << axis;
        }
        let mut cut = Reduction::Slight;
        while short != 0 {
            let axis = short.trailing_zeros() as usize;
            short &= short - 1;
            let apart = (lack + farthest[axis]).sqrt();
            let (from, to) = (other.upper[axis] - apart, other.lower[axis] + apart);
            cut = cut.max(self.exclude(axis, from, to));
        }
        cut
    }

    fn secant(&self, other: &Self, distance: f64, normal: &mut [f64]) -> f64 {
        let mut level = distance * distance;
        for (axis, slope) in normal.iter_mut().enumerate().take(D) {
            let least = self.lower[axis] - other.upper[axis];
            let most = self.upper[axis] - other.lower[axis];
            *slope = least + most;
            level += least * most;
        }
        level
    }
}

impl<const D: usize> From<Block<D>> for Vec<f64> {
    fn from(block: Block<D>) -> Self {
        [block.lower, block.upper].concat()
    }
}

impl<const D: usize> TryFrom<Vec<f64>> for Block<D> {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        if numbers.len() != 2 * D {
            return Err("a box has the wrong number of bounds");
        }
        Ok(Self::from_bounds(&numbers[..D], &numbers[D..]))
    }
}
