//! The search for pairs that nearly touch.

use pulp::{Arch, Simd, WithSimd};

use super::neighbours::vectors;
use super::{CellList, Space};
use crate::numeric::Deadline;
use crate::packing::MAX_DIMENSION;

/// A search for pairs is slow once it has compared this many coordinates.
const SLOW: usize = 10_000_000;
/// With more pairs than this over the dimension, one evaluation would outlast a deadline.
const MAX_COORDINATES: usize = 30_000_000;

/// Finds the pairs that are within a margin of touching.
#[derive(Clone, Debug, Default)]
pub struct PairFinder {
    pub pairs: Vec<[u32; 2]>,
    /// Cells help little in many dimensions, or beside one huge item. A search that is that slow
    /// stops at the deadline.
    pub deadline: Deadline,
    /// The last search was late or found too many pairs, and lists none.
    pub is_incomplete: bool,
    cells: CellList,
    close: Vec<u32>,
}

/// Items with the radii to use for them.
#[derive(Clone, Copy)]
pub struct Balls<'a> {
    pub coordinates: &'a [f64],
    pub radii: &'a [f64],
    pub size: f64,
}

impl PairFinder {
    /// Fills `pairs`, and returns the work done.
    pub fn find(&mut self, space: &Space, spheres: Balls, margin: f64) -> u64 {
        self.pairs.clear();
        self.is_incomplete = false;
        let beyond = margin + space.largest_gap(spheres.size);
        // Below these counts, testing every pair in vectors is quicker than cells.
        let work = if space.count <= if space.dimension <= 2 { 150 } else { 400 } {
            Arch::new().dispatch(AllPairs {
                space,
                spheres,
                beyond,
                pairs: &mut self.pairs,
            });
            space.count * (space.count * (space.dimension + 2) / 12 + 10 * space.dimension)
        } else {
            self.test_by_cells(space, spheres, beyond) * (space.dimension + 1)
        };
        if space.has_gaps() {
            self.pairs.retain(|&[a, b]| {
                let (a, b) = (a as usize, b as usize);
                let reach = spheres.radii[a] + spheres.radii[b] + space.gap(a, b).at(spheres.size);
                space.square_distance(spheres.coordinates, a, b) < (reach + margin).powi(2)
            });
        }
        work as u64
    }

    /// As `find`, with the items' own radii.
    pub fn find_at(&mut self, space: &Space, coordinates: &[f64], size: f64, margin: f64) -> u64 {
        let radii: Vec<f64> = (0..space.stride)
            .map(|item| space.radius(item, size))
            .collect();
        let spheres = Balls {
            coordinates,
            radii: &radii,
            size,
        };
        self.find(space, spheres, margin)
    }

    fn test_by_cells(&mut self, space: &Space, spheres: Balls, beyond: f64) -> usize {
        let Balls {
            coordinates, radii, ..
        } = spheres;
        let largest = radii[..space.count].iter().fold(0.0f64, |a, &b| a.max(b));
        (self.cells).fill(space, coordinates, space.count, 2.0 * largest + beyond);
        self.close.resize(space.stride, 0);
        let mut tests = 10 * space.count;
        for (place, &item) in self.cells.items().iter().enumerate() {
            let point = space.point(coordinates, item as usize);
            let own = radii[item as usize] + beyond;
            let mut found = 0;
            self.cells.for_each_run(&point, |run| {
                for &other in &self.cells.items()[run.start.min(place)..run.end.min(place)] {
                    let square = space.square_distance_to(coordinates, other as usize, &point);
                    self.close[found] = other;
                    found += usize::from(square < (own + radii[other as usize]).powi(2));
                    tests += 1;
                }
            });
            let is_late =
                tests * space.dimension > SLOW && place % 8 == 0 && self.deadline.is_expired();
            if is_late || self.pairs.len() * space.dimension > MAX_COORDINATES {
                self.pairs.clear();
                self.is_incomplete = true;
                break;
            }
            let close = self.close[..found].iter();
            self.pairs.extend(close.map(|&other| [item, other]));
        }
        tests
    }
}

/// Tests every pair, a vector at a time.
struct AllPairs<'a> {
    space: &'a Space,
    spheres: Balls<'a>,
    beyond: f64,
    pairs: &'a mut Vec<[u32; 2]>,
}

impl WithSimd for AllPairs<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.space.dimension {
            2 => self.test(simd, 2),
            3 => self.test(simd, 3),
            dimension => self.test(simd, dimension),
        }
    }
}

impl AllPairs<'_> {
    /// The items close to one are collected as bits of a sum of powers of two, 32 at a time, which
    /// takes no branch for each.
    #[inline(always)]
    fn test<S: Simd>(self, simd: S, dimension: usize) {
        let Balls {
            coordinates, radii, ..
        } = self.spheres;
        let (stride, lanes) = (self.space.stride, S::F64_LANES);
        let zero = simd.splat_f64s(0.0);
        let first_bits = vectors::<S>(&[1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0])[0];
        let shift = simd.splat_f64s(f64::from(1 << lanes));
        let mut own = [zero; MAX_DIMENSION];
        for item in 1..self.space.count {
            for axis in 0..dimension {
                own[axis] = simd.splat_f64s(coordinates[axis * stride + item]);
            }
            let radius = simd.splat_f64s(radii[item] + self.beyond);
            for first in (0..item).step_by(32) {
                let count = (item - first).min(32);
                let (mut bits, mut sum) = (first_bits, zero);
                for block in first / lanes..(first + count).div_ceil(lanes) {
                    let reach = simd.add_f64s(radius, vectors::<S>(radii)[block]);
                    let mut spare = simd.mul_f64s(reach, reach);
                    for (axis, &own) in own[..dimension].iter().enumerate() {
                        let along = vectors::<S>(coordinates)[axis * (stride / lanes) + block];
                        let away = simd.sub_f64s(along, own);
                        spare = simd.negate_mul_add_e_f64s(away, away, spare);
                    }
                    let is_close = simd.greater_than_f64s(spare, zero);
                    sum = simd.add_f64s(sum, simd.select_f64s(is_close, bits, zero));
                    bits = simd.mul_f64s(bits, shift);
                }
                let mut close = simd.reduce_sum_f64s(sum) as i64 & ((1 << count) - 1);
                while close != 0 {
                    (self.pairs).push([item as u32, first as u32 + close.trailing_zeros()]);
                    close &= close - 1;
                }
            }
        }
    }
}
