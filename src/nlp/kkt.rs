//! The Newton system `[H + diag(a), J'; J, -diag(b)]`.
//!
//! The factorisation does not pivot, so it works on a slightly regularised matrix. Refinement
//! against the true one then removes the regularisation, where the true one is not singular.

use crate::numeric::sparse::{Factorization, Matrix, Method, dot, line};

const REGULARIZATION: f64 = 1e-9;
const MAX_REFINEMENTS: usize = 4;
/// Refinement ends once the residual is this share of the right-hand side.
const ACCURACY: f64 = 1e-9;
/// Gives a row whose gradient vanishes some regularisation all the same.
const MIN_ROW_SIZE: f64 = 1e-8;

pub struct Kkt {
    factorization: Factorization,
    /// `a` and then `-b`. The caller fills it before `factorize`.
    pub diagonal: Vec<f64>,
    regularized: Vec<f64>,
    /// Scales the equations so that their residuals can be compared.
    weights: Vec<f64>,
    residual: Vec<f64>,
    /// Corrections and their weighted images under the matrix, which are orthonormal.
    directions: Vec<(Vec<f64>, Vec<f64>)>,
    pub work: u64,
}

/// The parts of the matrix off the caller's diagonal.
#[derive(Clone, Copy)]
pub struct Blocks<'a> {
    /// The upper triangle, by columns.
    pub hessian: &'a Matrix,
    /// By rows.
    pub jacobian: &'a Matrix,
}

impl Kkt {
    pub fn new(blocks: Blocks, max_operations: f64) -> Option<Self> {
        let (rows, columns) = blocks.jacobian.shape();
        let size = columns + rows;
        let mut entries: Vec<_> = (0..size as u32).map(|index| (index, index)).collect();
        for (matrix, offset) in [(blocks.hessian, 0), (blocks.jacobian, columns)] {
            for outer in 0..matrix.outer_dims() {
                let entry = |(inner, _)| (inner as u32, (offset + outer) as u32);
                entries.extend(line(matrix, outer).map(entry));
            }
        }
        let zeros = vec![0.0; size];
        Some(Self {
            factorization: Factorization::new(size, &entries, Method::Fastest, max_operations)?,
            diagonal: zeros.clone(),
            regularized: zeros.clone(),
            weights: zeros.clone(),
            directions: vec![(zeros.clone(), zeros.clone()); MAX_REFINEMENTS],
            residual: zeros,
            work: 40 * entries.len() as u64,
        })
    }

    /// True if the inertia is that of a minimum: one negative eigenvalue per row. `stiffness` is
    /// the curvature that counts as 1 for each variable, given its size.
    pub fn factorize(&mut self, blocks: Blocks, stiffness: &[f64]) -> bool {
        let (rows, columns) = blocks.jacobian.shape();

        for (index, &stiffness) in stiffness.iter().enumerate() {
            let diagonal = self.diagonal[index];
            self.regularized[index] = diagonal + REGULARIZATION * stiffness;
            self.weights[index] = diagonal.max(stiffness).recip().sqrt();
        }
        for row in 0..rows {
            // Relative to the row's Schur complement, the shift is the same for every row.
            let entries = line(blocks.jacobian, row);
            let size: f64 = entries
                .map(|(column, entry)| (entry * self.weights[column]).powi(2))
                .sum();
            let (diagonal, size) = (self.diagonal[columns + row], size.max(MIN_ROW_SIZE));
            self.regularized[columns + row] = diagonal - REGULARIZATION * size;
            self.weights[columns + row] = (size - diagonal).recip().sqrt();
        }
        self.work += self.factorization.operations() + 6 * self.factorization.fill() as u64;
        let values = [
            &self.regularized,
            blocks.hessian.data(),
            blocks.jacobian.data(),
        ];
        self.factorization.factorize(&values) == Some(rows)
    }

    /// The generalised conjugate residual method, with the factors as its preconditioner. Unlike
    /// plain refinement it is quick also where the regularisation dominates a few directions.
    pub fn solve(&mut self, blocks: Blocks, right_side: &[f64], solution: &mut [f64]) {
        let cost = 2 * (self.factorization.fill() + blocks.hessian.nnz() + blocks.jacobian.nnz());
        self.work += cost as u64;
        solution.copy_from_slice(right_side);
        self.factorization.solve(solution);
        multiply(blocks, &self.diagonal, solution, &mut self.residual);
        let mut goal = 0.0;
        for ((residual, wanted), weight) in
            self.residual.iter_mut().zip(right_side).zip(&self.weights)
        {
            *residual = (wanted - *residual) * weight;
            goal += (ACCURACY * wanted * weight).powi(2);
        }
        for round in 0..MAX_REFINEMENTS {
            let error = dot(&self.residual, &self.residual);
            if error <= goal {
                break;
            }
            self.work += cost as u64;
            self.next_direction(blocks, round);
            let (correction, image) = &self.directions[round];
            let length = dot(image, &self.residual);
            // Little progress means a singular matrix, for which the regularised step is better.
            if !length.is_finite() || length * length < 0.5 * error {
                break;
            }
            add_multiple(solution, length, correction);
            add_multiple(&mut self.residual, -length, image);
        }
    }

    fn next_direction(&mut self, blocks: Blocks, round: usize) {
        let (earlier, rest) = self.directions.split_at_mut(round);
        let (correction, image) = &mut rest[0];
        for ((entry, residual), weight) in
            correction.iter_mut().zip(&self.residual).zip(&self.weights)
        {
            *entry = residual / weight;
        }
        self.factorization.solve(correction);
        multiply(blocks, &self.diagonal, correction, image);
        (image.iter_mut().zip(&self.weights)).for_each(|(entry, weight)| *entry *= weight);
        for (old_correction, old_image) in earlier {
            let overlap = dot(image, old_image);
            add_multiple(image, -overlap, old_image);
            add_multiple(correction, -overlap, old_correction);
        }
        let factor = dot(image, image).sqrt().recip();
        (correction.iter_mut().chain(image)).for_each(|entry| *entry *= factor);
    }
}

pub fn add_multiple(sum: &mut [f64], factor: f64, term: &[f64]) {
    (sum.iter_mut().zip(term)).for_each(|(sum, term)| *sum += factor * term);
}

fn multiply(blocks: Blocks, diagonal: &[f64], vector: &[f64], product: &mut [f64]) {
    for ((product, diagonal), entry) in product.iter_mut().zip(diagonal).zip(vector) {
        *product = diagonal * entry;
    }
    for (matrix, offset) in [
        (blocks.hessian, 0),
        (blocks.jacobian, blocks.jacobian.cols()),
    ] {
        for outer in 0..matrix.outer_dims() {
            let (own, mut sum) = (offset + outer, 0.0);
            for (other, entry) in line(matrix, outer) {
                sum += entry * vector[other];
                if other != own {
                    product[other] += entry * vector[own];
                }
            }
            product[own] += sum;
        }
    }
}
