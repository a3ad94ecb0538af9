//! Cholesky factors of a symmetric matrix whose rows are stored from their first nonzero.
//!
//! Contacts join items that are close, so with the items sorted along an axis the rows are short.
//!
//! faer's sparse Cholesky takes 1.3 to 1.8 times the instructions on up to 1000 circles or 50
//! spheres, where a search polishes thousands of times, and cannot stop at the deadline. It takes
//! fewer on larger problems: see docs/benchmarks/layouts.md.

use pulp::{Arch, Simd, WithSimd};

use crate::numeric::Meter;

/// A pivot below this share of its diagonal entry is all rounding.
const MIN_PIVOT: f64 = 1e-15;

#[derive(Clone, Debug)]
pub struct Envelope {
    /// Per row, its first column.
    firsts: Vec<usize>,
    /// Where each row begins in `values`.
    starts: Vec<usize>,
    values: Vec<f64>,
}

impl Envelope {
    /// About the work of one factorisation.
    pub fn work(firsts: &[usize]) -> u64 {
        let widths = firsts.iter().enumerate().map(|(row, first)| row - first);
        widths.map(row_work).sum()
    }

    pub fn new(firsts: Vec<usize>) -> Self {
        let mut starts = vec![0];
        for (row, first) in firsts.iter().enumerate() {
            starts.push(starts[row] + row + 1 - first);
        }
        Self {
            values: vec![0.0; starts[firsts.len()]],
            firsts,
            starts,
        }
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Adds to an entry of the lower triangle, and ignores one above it.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        if column <= row {
            self.values[self.starts[row] + column - self.firsts[row]] += value;
        }
    }

    /// Factors in place, with the inverse pivots on the diagonal. A pivot that rounding has
    /// destroyed fixes its variable. Returns false at the deadline.
    pub fn factor(&mut self, meter: &mut Meter) -> bool {
        Arch::new().dispatch(Factoring(self, meter))
    }

    #[inline(always)]
    fn eliminate(&mut self, row: usize) {
        let first = self.firsts[row];
        let (done, rest) = self.values.split_at_mut(self.starts[row]);
        let (entries, rest) = rest.split_at_mut(row - first);
        for column in first..row {
            let earlier = &done[self.starts[column]..self.starts[column + 1]];
            let shared = column - first.max(self.firsts[column]);
            let (earlier, inverse_pivot) = earlier.split_at(earlier.len() - 1);
            let own = &entries[column - first - shared..column - first];
            let product = dot(own, &earlier[earlier.len() - shared..]);
            entries[column - first] = (entries[column - first] - product) * inverse_pivot[0];
        }
        let pivot = rest[0] - dot(entries, entries);
        rest[0] = if pivot > MIN_PIVOT * rest[0] {
            1.0 / pivot.sqrt()
        } else {
            0.0
        };
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let row_of = |row: usize| {
            let diagonal = self.starts[row + 1] - 1;
            (
                &self.values[self.starts[row]..diagonal],
                self.values[diagonal],
            )
        };
        for (row, &first) in self.firsts.iter().enumerate() {
            let (entries, inverse_pivot) = row_of(row);
            vector[row] = (vector[row] - dot(entries, &vector[first..row])) * inverse_pivot;
        }
        for (row, &first) in self.firsts.iter().enumerate().rev() {
            let (entries, inverse_pivot) = row_of(row);
            vector[row] *= inverse_pivot;
            let value = vector[row];
            for (target, entry) in vector[first..row].iter_mut().zip(entries) {
                *target -= value * entry;
            }
        }
    }
}

struct Factoring<'a>(&'a mut Envelope, &'a mut Meter);

impl WithSimd for Factoring<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let Self(matrix, meter) = self;
        for row in 0..matrix.firsts.len() {
            matrix.eliminate(row);
            meter.spend(row_work(row - matrix.firsts[row]));
            if meter.is_exhausted() {
                return false;
            }
        }
        true
    }
}

fn row_work(width: usize) -> u64 {
    (width * (width / 12 + 8)) as u64
}

#[inline(always)]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let rest = left_rest.iter().zip(right_rest).map(|(a, b)| a * b);
    let [a, b, c, d] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (a + c) + (b + d) + rest.sum::<f64>()
}
