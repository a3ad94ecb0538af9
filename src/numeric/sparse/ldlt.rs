//! Sparse LDLT without pivoting.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{
    self, SimplicialLdltRef, SymbolicSimplicialCholesky,
};
use faer::sparse::linalg::cholesky::supernodal::{
    self, SupernodalLdltRef, SymbolicSupernodalCholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::{Matrix, symmetric_pattern, triangle};

/// Stands in for a pivot that is skipped. It is a power of two, so dividing by it loses nothing.
const SKIPPED: f64 = f64::from_bits((1023 + 300) << 52);

/// Dense blocks pay once the factors take this many multiplications for each of their entries.
const SUPERNODAL_DENSITY: u64 = 12;
/// How many of their multiplications then take as long as one of the plain method.
const SUPERNODAL_SPEEDUP: u64 = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// One column at a time. Only this has [`Factorization::columns`].
    Simplicial,
    /// In dense blocks of columns, where that pays.
    Fastest,
}

enum Symbolic {
    Simplicial(SymbolicSimplicialCholesky<u32>),
    Supernodal(SymbolicSupernodalCholesky<u32>),
}

/// A symmetric matrix of fixed pattern, with its factors.
pub struct Factorization {
    /// In the order of elimination: the upper triangle, or for supernodes the lower one.
    matrix: Matrix,
    /// The place in `matrix` of each entry given to `new`.
    places: Vec<u32>,
    /// The original index of each row of `matrix`.
    order: Vec<u32>,
    symbolic: Symbolic,
    /// By columns, with D on the diagonal.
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

/// The indices in the order of elimination, and the place of each in that order.
fn minimum_degree(size: usize, entries: &[(u32, u32)]) -> Option<(Vec<u32>, Vec<u32>)> {
    let (matrix, _) = symmetric_pattern(size, entries);
    let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(size, matrix.nnz()));
    let (mut order, mut rank) = (vec![0; size], vec![0; size]);
    let (control, stack) = (amd::Control::default(), MemStack::new(&mut scratch));
    amd::order(&mut order, &mut rank, pattern(&matrix), control, stack).ok()?;
    Some((order, rank))
}

impl Symbolic {
    /// With the cost of one factorisation, unless that is over `max_operations`.
    fn new(upper: &Matrix, method: Method, max_operations: f64) -> Option<(Self, u64)> {
        let (size, upper) = (upper.rows(), pattern(upper));
        let mut scratch = MemBuffer::new(StackReq::any_of(&[
            simplicial::prefactorize_symbolic_cholesky_scratch::<u32>(size, upper.compute_nnz()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size),
            supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(size),
        ]));
        let stack = MemStack::new(&mut scratch);
        let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper, stack);
        let lengths = counts.iter().map(|&count| u64::from(count));
        let fill: u64 = lengths.clone().sum();
        let products: u64 = lengths.map(|length| length.pow(2) / 2).sum();
        let is_supernodal = method == Method::Fastest && products > SUPERNODAL_DENSITY * fill;
        let operations = match is_supernodal {
            true => products.min(products / SUPERNODAL_SPEEDUP + SUPERNODAL_DENSITY * fill),
            false => products,
        };
        if operations as f64 > max_operations {
            return None;
        }
        let symbolic = if is_supernodal {
            let relaxed = Default::default();
            supernodal::factorize_supernodal_symbolic_cholesky(upper, tree, &counts, stack, relaxed)
                .map(Self::Supernodal)
        } else {
            simplicial::factorize_simplicial_symbolic_cholesky(upper, tree, &counts, stack)
                .map(Self::Simplicial)
        };
        Some((symbolic.ok()?, operations))
    }

    /// The number of entries in the factors, and the room to compute and use them.
    fn needs(&self) -> (usize, StackReq) {
        match self {
            Self::Simplicial(symbolic) => (
                symbolic.len_val(),
                simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>(symbolic.nrows()),
            ),
            Self::Supernodal(symbolic) => (
                symbolic.len_val(),
                supernodal::factorize_supernodal_numeric_ldlt_scratch::<u32, f64>(
                    symbolic,
                    Par::Seq,
                    Default::default(),
                )
                .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)),
            ),
        }
    }
}

impl Factorization {
    /// `entries` include the diagonal. `None` if ordering or one factorisation would take over
    /// `max_operations`.
    pub fn new(
        size: usize,
        entries: &[(u32, u32)],
        method: Method,
        max_operations: f64,
    ) -> Option<Self> {
        if ordering_operations(size, entries) > max_operations {
            return None;
        }
        let (order, rank) = minimum_degree(size, entries)?;
        let reorder = |&(row, column): &(u32, u32)| (rank[row as usize], rank[column as usize]);
        let entries: Vec<_> = entries.iter().map(reorder).collect();
        let (mut matrix, mut places) = symmetric_pattern(size, &entries);
        let (symbolic, operations) = Symbolic::new(&matrix, method, max_operations)?;
        if let Symbolic::Supernodal(_) = symbolic {
            (matrix, places) = triangle(size, &entries, |(a, b)| (a.max(b), a.min(b)));
        }
        let (fill, scratch) = symbolic.needs();
        Some(Self {
            factors: vec![0.0; fill],
            scratch: MemBuffer::new(scratch),
            permuted: vec![0.0; size],
            matrix,
            places,
            order,
            symbolic,
            operations,
        })
    }

    /// The cost of one factorisation, in multiplications of the simplicial method.
    pub fn operations(&self) -> u64 {
        self.operations
    }

    /// At least the number of entries in any row of `L + L'`.
    pub fn longest_line(&self) -> usize {
        let Symbolic::Simplicial(symbolic) = &self.symbolic else {
            return self.order.len();
        };
        let columns = symbolic.col_ptr().windows(2);
        let mut lengths: Vec<u32> = columns.map(|range| range[1] - range[0]).collect();
        (symbolic.row_idx().iter()).for_each(|&row| lengths[row as usize] += 1);
        lengths.into_iter().max().unwrap_or(0) as usize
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
        let Symbolic::Simplicial(symbolic) = &self.symbolic else {
            unreachable!("only a simplicial factorisation is read by columns");
        };
        let (starts, rows) = (symbolic.col_ptr(), symbolic.row_idx());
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
        let matrix = SparseColMatRef::new(pattern(&self.matrix), self.matrix.data());
        let (factors, stack) = (&mut self.factors, MemStack::new(&mut self.scratch));
        let outcome = match &self.symbolic {
            Symbolic::Simplicial(symbolic) => simplicial::factorize_simplicial_numeric_ldlt(
                factors,
                matrix,
                regularization,
                symbolic,
                stack,
            ),
            Symbolic::Supernodal(symbolic) => supernodal::factorize_supernodal_numeric_ldlt(
                factors,
                matrix,
                regularization,
                symbolic,
                Par::Seq,
                stack,
                Default::default(),
            ),
        };
        outcome.ok()?;
        let pivots = self.pivots();
        let is_regular = pivots
            .iter()
            .all(|pivot| pivot.is_finite() && *pivot != 0.0);
        is_regular.then(|| pivots.iter().filter(|&&pivot| pivot < 0.0).count())
    }

    /// The entries of D.
    fn pivots(&self) -> Vec<f64> {
        match &self.symbolic {
            Symbolic::Simplicial(symbolic) => {
                let starts = symbolic.col_ptr()[..self.order.len()].iter();
                starts.map(|&start| self.factors[start as usize]).collect()
            }
            Symbolic::Supernodal(symbolic) => {
                let factors = SupernodalLdltRef::new(symbolic, &self.factors);
                let blocks =
                    (0..symbolic.n_supernodes()).map(|index| factors.supernode(index).val());
                (blocks.flat_map(|block| (0..block.ncols()).map(move |at| block[(at, at)])))
                    .collect()
            }
        }
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let size = self.order.len();
        for (entry, &original) in self.permuted.iter_mut().zip(&self.order) {
            *entry = vector[original as usize];
        }
        let side = MatMut::from_column_major_slice_mut(&mut self.permuted, size, 1);
        let stack = MemStack::new(&mut self.scratch);
        match &self.symbolic {
            Symbolic::Simplicial(symbolic) => SimplicialLdltRef::new(symbolic, &self.factors)
                .solve_in_place_with_conj(Conj::No, side, Par::Seq, stack),
            Symbolic::Supernodal(symbolic) => SupernodalLdltRef::new(symbolic, &self.factors)
                .solve_in_place_with_conj(Conj::No, side, Par::Seq, stack),
        }
        for (&entry, &original) in self.permuted.iter().zip(&self.order) {
            vector[original as usize] = entry;
        }
    }
}

#[test]
fn both_methods_solve_and_count_the_negative_pivots() {
    use rand::{Rng, SeedableRng, rngs::SmallRng};
    let (size, mut random) = (150, SmallRng::seed_from_u64(1));
    let pairs = (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)));
    let entries: Vec<(u32, u32)> = pairs
        .filter(|pair| pair.0 == pair.1 || random.random_bool(0.3))
        .collect();
    let mut value = |&(row, column): &(u32, u32)| match row == column {
        true => {
            if row % 3 == 0 {
                -100.0
            } else {
                100.0
            }
        }
        false => random.random_range(-1.0..1.0),
    };
    let values: Vec<f64> = entries.iter().map(&mut value).collect();
    for method in [Method::Simplicial, Method::Fastest] {
        let mut factors = Factorization::new(size as usize, &entries, method, 1e9).unwrap();
        let is_supernodal = matches!(factors.symbolic, Symbolic::Supernodal(_));
        assert_eq!(is_supernodal, method == Method::Fastest);
        assert_eq!(factors.factorize(&[&values]), Some(50));
        let mut sums = vec![0.0; size as usize];
        for (&(row, column), value) in entries.iter().zip(&values) {
            sums[row as usize] += value;
            sums[column as usize] += if row == column { 0.0 } else { *value };
        }
        factors.solve(&mut sums);
        assert!(sums.iter().all(|x| (x - 1.0).abs() < 1e-12), "{sums:?}");
    }
}
