//! The reduced problem: scaled functions, their derivatives and the Newton system.

use super::Limits;
use super::kkt::{Blocks, Kkt};
use crate::model::{Hessian, Tape};
use crate::numeric::Interval;
use crate::numeric::sparse::{Matrix, largest};

/// Functions are scaled down so that no partial derivative at the start exceeds this.
const LARGEST_SLOPE: f64 = 100.0;

/// A low estimate. A factorisation cannot be interrupted, so it must fit in the time that is left.
const OPERATIONS_PER_SECOND: f64 = 5e8;
/// A solve takes many factorisations, so one may take these shares of the time and of the work.
const TIME_SHARE: f64 = 0.2;
const WORK_SHARE: f64 = 0.2;
/// The cost of placing one product in the pattern of the Hessian.
const OPERATIONS_PER_PRODUCT: f64 = 30.0;
/// A function that is very steep at the start must not be scaled away altogether.
const MIN_SCALE: f64 = 1e-12;

pub struct Problem {
    tape: Tape,
    hessian: Hessian,
    pub kkt: Kkt,
    pub bounds: Vec<Interval>,
    /// Scaled.
    pub ranges: Vec<Interval>,
    pub row_scales: Vec<f64>,
    /// Of the scaled rows, at the last point differentiated.
    pub jacobian: Matrix,
    /// Of the objective, which is not scaled.
    pub gradient: Vec<f64>,
    /// For each variable, the curvature that counts as 1: less for a large variable.
    pub stiffness: Vec<f64>,
    pub iterations: usize,
    work: u64,
}

impl Problem {
    /// `None` if the limits leave no room for even one Newton step.
    pub fn new(
        tape: Tape,
        bounds: Vec<Interval>,
        ranges: Vec<Interval>,
        limits: &Limits,
    ) -> Option<Self> {
        let deadline = &limits.deadline;
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for row in 0..ranges.len() {
            columns.extend_from_slice(tape.gradient(row).0);
            starts.push(columns.len() as u32);
        }
        let zeros = vec![0.0; columns.len()];
        let jacobian = Matrix::new((ranges.len(), bounds.len()), starts, columns, zeros);
        let seconds = 0.1 + TIME_SHARE * deadline.remaining_seconds();
        let affordable = (OPERATIONS_PER_SECOND * seconds).min(WORK_SHARE * limits.work as f64);
        let hessian = Hessian::new(&tape, (affordable / OPERATIONS_PER_PRODUCT) as usize)?;
        if deadline.is_expired() {
            return None;
        }
        let blocks = Blocks {
            hessian: hessian.matrix(),
            jacobian: &jacobian,
        };

        Some(Self {
            kkt: Kkt::new(blocks, affordable)?,
            row_scales: vec![1.0; ranges.len()],
            gradient: vec![0.0; bounds.len()],
            stiffness: vec![1.0; bounds.len()],
            work: 20 * hessian.size() as u64,
            iterations: 0,
            tape,
            hessian,
            bounds,
            ranges,
            jacobian,
        })
    }

    pub fn variable_count(&self) -> usize {
        self.bounds.len()
    }

    pub fn row_count(&self) -> usize {
        self.ranges.len()
    }

    pub fn work(&self) -> u64 {
        let per_iteration = 200 + 60 * (self.variable_count() + self.row_count());
        self.work + self.kkt.work + (self.iterations * per_iteration) as u64
    }

    /// Tells whether all functions are defined at `x`.
    pub fn evaluate(&mut self, x: &[f64]) -> bool {
        self.work += 2 * self.tape.size() as u64;
        self.tape.evaluate(x);
        (0..=self.row_count()).all(|output| self.tape.value(output).is_finite())
    }

    pub fn objective(&self) -> f64 {
        self.tape.value(self.row_count())
    }

    pub fn row(&self, row: usize) -> f64 {
        self.row_scales[row] * self.tape.value(row)
    }

    /// The largest violation of a row at the last point evaluated, in the user's units.
    pub fn violation(&self) -> f64 {
        (0..self.row_count()).fold(0.0, |worst, row| {
            let value = self.row(row);
            worst.max((value - self.ranges[row].clamp(value)).abs() / self.row_scales[row])
        })
    }

    /// Updates `gradient`, `jacobian` and `stiffness` for `x`, the last point evaluated.
    pub fn differentiate(&mut self, x: &[f64]) {
        self.work += 3 * self.tape.size() as u64;
        self.tape.differentiate();
        let mut entries = self.jacobian.data_mut().iter_mut();
        for (row, scale) in self.row_scales.iter().enumerate() {
            for (partial, entry) in self.tape.gradient(row).1.iter().zip(&mut entries) {
                *entry = scale * partial;
            }
        }
        let (columns, partials) = self.tape.gradient(self.ranges.len());
        for (&column, &partial) in columns.iter().zip(partials) {
            self.gradient[column as usize] = partial;
        }

        for (stiffness, x) in self.stiffness.iter_mut().zip(x) {
            *stiffness = x.abs().max(1.0).recip();
        }
    }

    /// Scales the rows by powers of two for their gradients at `x`, the last point evaluated.
    /// Returns the scale for the objective.
    pub fn scale(&mut self, x: &[f64]) -> f64 {
        let scale_for = |partials: &[f64]| {
            let wanted = (LARGEST_SLOPE / largest(partials)).clamp(MIN_SCALE, 1.0);
            wanted.log2().floor().exp2()
        };
        self.differentiate(x);
        for row in 0..self.row_count() {
            self.row_scales[row] = scale_for(self.tape.gradient(row).1);
            self.ranges[row] = self.ranges[row] * self.row_scales[row];
        }
        self.differentiate(x);
        scale_for(&self.gradient)
    }

    /// Sets the Hessian to that of `weight * objective + duals * rows`. Missing duals are zero.
    pub fn set_hessian(&mut self, weight: f64, duals: &[f64]) {
        self.work += 3 * self.hessian.size() as u64;
        let dual = |row: usize| {
            duals
                .get(row)
                .map_or(0.0, |dual| dual * self.row_scales[row])
        };
        let weights = (0..self.row_scales.len()).map(dual).chain([weight]);
        self.hessian.update(&self.tape, weights);
    }

    /// See [`Kkt::factorize`].
    pub fn factorize(&mut self) -> bool {
        let (hessian, jacobian) = (self.hessian.matrix(), &self.jacobian);
        self.kkt
            .factorize(Blocks { hessian, jacobian }, &self.stiffness)
    }

    pub fn solve(&mut self, right_side: &[f64], solution: &mut [f64]) {
        let (hessian, jacobian) = (self.hessian.matrix(), &self.jacobian);
        self.kkt
            .solve(Blocks { hessian, jacobian }, right_side, solution);
    }
}
