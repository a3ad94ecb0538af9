//! Sparse LDLT without pivoting.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{
    self, SimplicialLdltRef, SymbolicSimplicialCholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::{Matrix, symmetric_pattern};

/// Stands in for a pivot that is skipped. It is a power of two, so dividing by it loses nothing.
const SKIPPED: f64 = f64::from_bits((1023 + 300) << 52);

/// A symmetric matrix of fixed pattern, with its factors.
pub struct Factorization {
    /// The upper triangle, in the order of elimination.
    matrix: Matrix,
    /// The place in `matrix` of each entry given to `new`.
    places: Vec<u32>,
    /// The original index of each row of `matrix`.
    order: Vec<u32>,
    symbolic: SymbolicSimplicialCholesky<u32>,
    /// By columns, each of which starts with its entry of D.
    factors: Vec<f64>,
    scratch: MemBuffer,
    permuted: Vec<f64>,
    operations: u64,
}

fn pattern(matrix: &Matrix) -> SymbolicSparseColMatRef<'_, u32> {
    let (size, starts) = (matrix.rows(), matrix.indptr().into_raw_storage());
    SymbolicSparseColMatRef::new_checked(size, size, starts, None, matrix.indices())
}

/// An estimate for sorting the entries and for minimum degree, which scans a node's neighbours
/// whenever one of them goes, but sets dense nodes aside.
fn ordering_operations(size: usize, entries: &[(u32, u32)]) -> f64 {
    let mut degrees = vec![0.0; size];
    for &(row, column) in entries {
        degrees[row as usize] += 1.0;
        degrees[column as usize] += 1.0;
    }
    let dense = amd::Control::default().dense * (size as f64).sqrt();
    let scans = degrees
        .iter()
        .filter(|&&degree| degree <= dense)
        .map(|degree| degree * degree);
    100.0 * entries.len() as f64 + scans.sum::<f64>()
}

impl Factorization {
    /// `entries` include the diagonal. `None` if ordering or one factorisation would take over
    /// `max_operations` multiplications.
    pub fn new(size: usize, entries: &[(u32, u32)], max_operations: f64) -> Option<Self> {
        if ordering_operations(size, entries) > max_operations {
            return None;
        }
        let (unordered, _) = symmetric_pattern(size, entries);
        let mut scratch = MemBuffer::new(StackReq::any_of(&[
            amd::order_scratch::<u32>(size, unordered.nnz()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size),
            simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>(size),
        ]));
        let stack = MemStack::new(&mut scratch);
        let (mut order, mut rank) = (vec![0; size], vec![0; size]);
        let control = amd::Control::default();
        amd::order(&mut order, &mut rank, pattern(&unordered), control, stack).ok()?;
        let reorder = |&(row, column): &(u32, u32)| (rank[row as usize], rank[column as usize]);
        let entries: Vec<_> = entries.iter().map(reorder).collect();
        let (matrix, places) = symmetric_pattern(size, &entries);
        let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
        let upper = pattern(&matrix);
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper, stack);
        let operations: u64 = counts
            .iter()
            .map(|&count| u64::from(count).pow(2) / 2)
            .sum();
        if operations as f64 > max_operations {
            return None;
        }
        let symbolic =
            simplicial::factorize_simplicial_symbolic_cholesky(upper, tree, &counts, stack).ok()?;
        Some(Self {
            factors: vec![0.0; symbolic.len_val()],
            permuted: vec![0.0; size],
            matrix,
            places,
            order,
            symbolic,
            scratch,
            operations,
        })
    }

    /// The multiplications of one factorisation.
    pub fn operations(&self) -> u64 {
        self.operations
    }

    /// The number of entries in the factors.
    pub fn fill(&self) -> usize {
        self.factors.len()
    }

    /// Factorises the matrix whose entries have these values, and counts the negative entries of
    /// D. By Sylvester's law that is its number of negative eigenvalues. `None` on a zero pivot.
    pub fn factorize(&mut self, values: &[&[f64]]) -> Option<usize> {
        self.factorize_with(values, Default::default())
    }

    /// Factorises, but leaves out of the elimination each pivot that is at most `min_pivot`.
    pub fn factorize_skipping(&mut self, values: &[f64], min_pivot: f64) -> Option<()> {
        let regularization = LdltRegularization {
            dynamic_regularization_signs: Some(&vec![1; self.order.len()]),
            dynamic_regularization_delta: SKIPPED,
            dynamic_regularization_epsilon: min_pivot,
        };
        self.factorize_with(&[values], regularization).map(drop)
    }

    /// In the order of elimination: each index, its entry of D, and its column of L below the
    /// diagonal. For a skipped pivot: no entry of D, and the column of the Schur complement.
    pub fn columns(&self) -> impl Iterator<Item = (usize, Option<f64>, Vec<(usize, f64)>)> {
        let (starts, rows) = (self.symbolic.col_ptr(), self.symbolic.row_idx());
        self.order
            .iter()
            .zip(starts.windows(2))
            .map(|(&index, range)| {
                let pivot = Some(self.factors[range[0] as usize]).filter(|&pivot| pivot != SKIPPED);
                let scale = if pivot.is_some() { 1.0 } else { SKIPPED };
                let entry = |at: usize| {
                    (
                        self.order[rows[at] as usize] as usize,
                        scale * self.factors[at],
                    )
                };
                (
                    index as usize,
                    pivot,
                    (range[0] as usize + 1..range[1] as usize)
                        .map(entry)
                        .collect(),
                )
            })
    }

    fn factorize_with(
        &mut self,
        values: &[&[f64]],
        regularization: LdltRegularization<f64>,
    ) -> Option<usize> {
        let data = self.matrix.data_mut();
        data.fill(0.0);
        let mut places = self.places.iter();
        for part in values {
            for (value, &place) in part.iter().zip(&mut places) {
                data[place as usize] += value;
            }
        }
        simplicial::factorize_simplicial_numeric_ldlt::<u32, f64>(
            &mut self.factors,
            SparseColMatRef::new(pattern(&self.matrix), self.matrix.data()),
            regularization,
            &self.symbolic,
            MemStack::new(&mut self.scratch),
        )
        .ok()?;
        let starts = &self.symbolic.col_ptr()[..self.order.len()];
        let pivots = starts.iter().map(|&start| self.factors[start as usize]);
        Some(pivots.filter(|&pivot| pivot < 0.0).count())
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let size = self.order.len();
        for (entry, &original) in self.permuted.iter_mut().zip(&self.order) {
            *entry = vector[original as usize];
        }
        SimplicialLdltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut self.permuted, size, 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
        for (&entry, &original) in self.permuted.iter().zip(&self.order) {
            vector[original as usize] = entry;
        }
    }
}
