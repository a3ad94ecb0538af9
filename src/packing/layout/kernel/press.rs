//! The energy of items against bounds, walls and zones.

use pulp::Simd;

use super::energy::TINY_SQUARE;
use super::neighbours::vectors;
use super::{Barrier, Part, SparseShape};

/// One evaluation, which adds to the gradient and the loads.
pub struct Press<'a, S: Simd> {
    pub simd: S,
    pub coordinates: &'a [S::f64s],
    pub size: S::f64s,
    pub growth: &'a [S::f64s],
    pub gradient: &'a mut [S::f64s],
    pub loads: &'a mut [S::f64s],
}

impl<S: Simd> Press<'_, S> {
    /// Returns the energy and the pressure. `depths` is scratch space.
    #[inline(always)]
    pub fn all(mut self, barriers: &[Barrier], depths: &mut [S::f64s]) -> (f64, f64) {
        let simd = self.simd;
        let mut sums = [simd.splat_f64s(0.0); 2];
        for barrier in barriers {
            match barrier.parts.as_slice() {
                [part] => match part.level {
                    SparseShape::Axis(axis) => self.bound(part, axis, &mut sums),
                    _ => self.wall(part, &mut sums),
                },
                parts => self.zone(parts, depths, &mut sums),
            }
        }
        (
            simd.reduce_sum_f64s(sums[0]),
            2.0 * simd.reduce_sum_f64s(sums[1]),
        )
    }

    #[inline(always)]
    fn bound(&mut self, part: &Part, axis: usize, sums: &mut [S::f64s; 2]) {
        let (simd, blocks) = (self.simd, self.loads.len());
        let (zero, sign) = (simd.splat_f64s(0.0), simd.splat_f64s(part.sign));
        let along = &self.coordinates[axis * blocks..][..blocks];
        let gradient = &mut self.gradient[axis * blocks..][..blocks];
        let constants = &vectors::<S>(&part.constants)[..blocks];
        let slopes = &vectors::<S>(&part.slopes)[..blocks];
        let growth = &self.growth[..blocks];
        for block in 0..blocks {
            let offset = simd.mul_add_e_f64s(slopes[block], self.size, constants[block]);
            let depth = simd.mul_add_e_f64s(sign, along[block], offset);
            let overlap = simd.max_f64s(simd.add_f64s(depth, growth[block]), zero);
            sums[0] = simd.mul_add_e_f64s(overlap, overlap, sums[0]);
            sums[1] = simd.mul_add_e_f64s(overlap, slopes[block], sums[1]);
            self.loads[block] = simd.add_f64s(self.loads[block], overlap);
            let twice = simd.add_f64s(overlap, overlap);
            gradient[block] = simd.mul_add_e_f64s(twice, sign, gradient[block]);
        }
    }

    #[inline(always)]
    fn wall(&mut self, part: &Part, sums: &mut [S::f64s; 2]) {
        for block in 0..self.loads.len() {
            let (level, depth) = self.depth(part, block);
            let overlap = self.simd.max_f64s(depth, self.simd.splat_f64s(0.0));
            self.push(part, block, [level, overlap], sums);
        }
    }

    /// An item leaves a zone of several parts through the shallowest one.
    #[inline(always)]
    fn zone(&mut self, parts: &[Part], depths: &mut [S::f64s], sums: &mut [S::f64s; 2]) {
        let simd = self.simd;
        let zero = simd.splat_f64s(0.0);
        depths.fill(simd.splat_f64s(f64::MAX));
        for part in parts {
            for (block, least) in depths.iter_mut().enumerate() {
                *least = simd.min_f64s(*least, self.depth(part, block).1);
            }
        }
        for part in parts {
            for (block, least) in depths.iter_mut().enumerate() {
                if simd.reduce_max_f64s(*least) > 0.0 {
                    let (level, depth) = self.depth(part, block);
                    let is_least = simd.equal_f64s(depth, *least);
                    let overlap = simd.max_f64s(simd.select_f64s(is_least, depth, zero), zero);
                    *least = simd.select_f64s(is_least, zero, *least);
                    self.push(part, block, [level, overlap], sums);
                }
            }
        }
    }

    /// The level and the depth of the items of a block.
    #[inline(always)]
    fn depth(&self, part: &Part, block: usize) -> (S::f64s, S::f64s) {
        let (simd, blocks) = (self.simd, self.loads.len());
        let mut level = simd.splat_f64s(TINY_SQUARE);
        match &part.level {
            SparseShape::Axis(axis) => level = self.coordinates[axis * blocks + block],
            SparseShape::Plane(terms) => {
                for &(axis, coefficient) in terms {
                    let along = self.coordinates[axis * blocks + block];
                    level = simd.mul_add_e_f64s(simd.splat_f64s(coefficient), along, level);
                }
            }
            SparseShape::Round(terms) => {
                for &(axis, centre) in terms {
                    let along = self.coordinates[axis * blocks + block];
                    let away = simd.sub_f64s(along, simd.splat_f64s(centre));
                    level = simd.mul_add_e_f64s(away, away, level);
                }
                level = simd.sqrt_f64s(level);
            }
        }
        let constant = simd.add_f64s(vectors::<S>(&part.constants)[block], self.growth[block]);
        let offset = simd.mul_add_e_f64s(vectors::<S>(&part.slopes)[block], self.size, constant);
        let depth = simd.mul_add_e_f64s(simd.splat_f64s(part.sign), level, offset);
        (level, depth)
    }

    #[inline(always)]
    fn push(&mut self, part: &Part, block: usize, at: [S::f64s; 2], sums: &mut [S::f64s; 2]) {
        let (simd, blocks) = (self.simd, self.loads.len());
        let [level, overlap] = at;
        sums[0] = simd.mul_add_e_f64s(overlap, overlap, sums[0]);
        sums[1] = simd.mul_add_e_f64s(overlap, vectors::<S>(&part.slopes)[block], sums[1]);
        self.loads[block] = simd.add_f64s(self.loads[block], overlap);
        let force = simd.mul_f64s(overlap, simd.splat_f64s(2.0 * part.sign));
        match &part.level {
            SparseShape::Axis(axis) => {
                let sum = &mut self.gradient[axis * blocks + block];
                *sum = simd.add_f64s(*sum, force);
            }
            SparseShape::Plane(terms) => {
                for &(axis, coefficient) in terms {
                    let sum = &mut self.gradient[axis * blocks + block];
                    *sum = simd.mul_add_e_f64s(force, simd.splat_f64s(coefficient), *sum);
                }
            }
            SparseShape::Round(terms) => {
                let ratio = simd.div_f64s(force, level);
                for &(axis, centre) in terms {
                    let at = axis * blocks + block;
                    let away = simd.sub_f64s(self.coordinates[at], simd.splat_f64s(centre));
                    self.gradient[at] = simd.mul_add_e_f64s(ratio, away, self.gradient[at]);
                }
            }
        }
    }
}
