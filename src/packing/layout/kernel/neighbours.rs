//! Neighbour lists (Verlet 1967), interleaved so that one vector serves several items at once.

use pulp::Simd;

use super::Space;
use super::pairs::{Balls, PairFinder};
use crate::numeric::Deadline;

/// Every pair that was within `skin` of touching when the lists were built, from both its sides.
///
/// A block is as many items as a vector has lanes. Its slot `k` holds the `k`-th neighbour of each
/// of them, so a force is summed in a register and never scattered.
#[derive(Clone, Debug, Default)]
pub struct Neighbours {
    /// Where the slots of each block begin in `partners`.
    pub starts: Vec<usize>,
    pub partners: Vec<u32>,
    /// Per item, how many of its slots are in use.
    pub counts: Vec<f64>,
    /// As `partners`; empty if the problem has no gaps.
    pub gap_constants: Vec<f64>,
    pub gap_slopes: Vec<f64>,
    skin: f64,
    coordinates: Vec<f64>,
    radii: Vec<f64>,
    size: f64,
    cursors: Vec<usize>,
    finder: PairFinder,
}

impl Neighbours {
    /// Forgets the lists, and sets the margin of the next ones.
    pub fn reset(&mut self, skin: f64) {
        self.skin = skin;
        self.radii.clear();
    }

    pub fn watch(&mut self, deadline: &Deadline) {
        self.finder.deadline = deadline.clone();
        if self.finder.is_incomplete {
            self.reset(self.skin);
        }
    }

    /// Whether some item has moved or grown by half the skin, so that a pair may be missing.
    #[inline(always)]
    pub fn are_stale<S: Simd>(&self, simd: S, space: &Space, now: Balls) -> bool {
        if self.radii.is_empty() {
            return true;
        }
        let gap_growth = space.largest_gap_slope() * (now.size - self.size).max(0.0);
        let allowance = simd.splat_f64s(0.5 * (self.skin - gap_growth));
        let (new, old) = (
            vectors::<S>(now.coordinates),
            vectors::<S>(&self.coordinates),
        );
        let (new_radii, old_radii) = (vectors::<S>(now.radii), vectors::<S>(&self.radii));
        let mut least = simd.splat_f64s(1.0);
        for (block, (&radius, &before)) in new_radii.iter().zip(old_radii).enumerate() {
            let room = simd.sub_f64s(allowance, simd.sub_f64s(radius, before));
            let mut spare = simd.mul_f64s(room, simd.max_f64s(room, simd.neg_f64s(room)));
            for axis in 0..space.dimension {
                let at = axis * new_radii.len() + block;
                let moved = simd.sub_f64s(new[at], old[at]);
                spare = simd.negate_mul_add_e_f64s(moved, moved, spare);
            }
            least = simd.min_f64s(least, spare);
        }
        simd.reduce_min_f64s(least) < 0.0
    }

    /// Returns the work done.
    #[inline(never)]
    pub fn rebuild(&mut self, space: &Space, now: Balls, lanes: usize) -> u64 {
        now.coordinates.clone_into(&mut self.coordinates);
        now.radii.clone_into(&mut self.radii);
        self.size = now.size;
        let work = self.finder.find(space, now, self.skin);

        self.cursors.clear();
        self.cursors.resize(space.stride, 0);
        for &item in self.finder.pairs.as_flattened() {
            self.cursors[item as usize] += 1;
        }
        self.counts.clear();
        (self.counts).extend(self.cursors.iter().map(|&count| count as u32 as f64));
        self.starts.clear();
        let mut end = 0;
        for block in self.cursors.chunks_exact_mut(lanes) {
            let longest = block.iter().copied().max().unwrap_or(0);
            for (lane, cursor) in block.iter_mut().enumerate() {
                *cursor = end + lane;
            }
            self.starts.push(end);
            end += longest * lanes;
        }
        self.starts.push(end);

        self.partners.clear();
        self.partners.resize(end, 0);
        let gap_slots = if space.has_gaps() { end } else { 0 };
        self.gap_constants.resize(gap_slots, 0.0);
        self.gap_slopes.resize(gap_slots, 0.0);
        for &[a, b] in &self.finder.pairs {
            for (item, partner) in [(a as usize, b), (b as usize, a)] {
                let slot = self.cursors[item];
                self.cursors[item] += lanes;
                self.partners[slot] = partner;
                if gap_slots > 0 {
                    let gap = space.gap(item, partner as usize);
                    (self.gap_constants[slot], self.gap_slopes[slot]) = (gap.constant, gap.slope);
                }
            }
        }
        work + 2 * end as u64
    }
}

#[inline(always)]
pub fn vectors<S: Simd>(values: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(values).0
}

#[inline(always)]
pub fn vectors_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(values).0
}
