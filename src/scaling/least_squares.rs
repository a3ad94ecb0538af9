//! A rough and robust solution of an overdetermined sparse linear system.

use crate::numeric::Deadline;
use crate::numeric::sparse::Lists;

/// The first round is plain least squares, and each later one discounts the outliers of the last.
const ROUNDS: usize = 3;
/// A larger residual counts by its size, not by its square (Huber's loss).
const OUTLIER: f64 = 3.0;
/// A round ends once no unknown would move further than this on its own.
const ACCURACY: f64 = 0.01;
/// A round visits about this many entries at most, within the limits on its iterations.
const MAX_WORK: usize = 10_000_000;
const MIN_ITERATIONS: usize = 5;
const MAX_ITERATIONS: usize = 100;

/// Weighted equations `constant + terms = 0`.
#[derive(Default)]
pub struct System {
    unknowns: usize,
    terms: Lists<(u32, f32)>,
    constants: Vec<f64>,
    weights: Vec<f64>,
}

impl System {
    pub fn new_unknown(&mut self) -> u32 {
        self.unknowns += 1;
        self.unknowns as u32 - 1
    }

    pub fn add(&mut self, terms: impl IntoIterator<Item = (u32, f32)>, constant: f64, weight: f64) {
        self.terms.extend(terms);
        self.terms.end_list();
        self.constants.push(constant);
        self.weights.push(weight);
    }

    /// The order of unknowns and equations matters only through rounding. `None` at the deadline.
    pub fn solve(&self, deadline: &Deadline) -> Option<Vec<f64>> {
        let (mut x, mut weights) = (vec![0.0; self.unknowns], self.weights.clone());
        for _ in 0..ROUNDS {
            self.descend(&weights, &mut x, deadline)?;
            for (index, terms) in self.terms.iter().enumerate() {
                let residual = self.constants[index] + dot(terms, &x);
                weights[index] = self.weights[index] / (residual.abs() / OUTLIER).max(1.0);
            }
        }
        Some(x)
    }

    /// Conjugate gradients on the normal equations, preconditioned by their diagonal.
    fn descend(&self, weights: &[f64], x: &mut [f64], deadline: &Deadline) -> Option<()> {
        let (mut residual, mut diagonal) = (vec![0.0; x.len()], vec![f64::MIN_POSITIVE; x.len()]);
        for ((terms, weight), constant) in self.terms.iter().zip(weights).zip(&self.constants) {
            add_multiple(terms, -weight * (constant + dot(terms, x)), &mut residual);
            for &(unknown, value) in terms {
                diagonal[unknown as usize] += weight * f64::from(value * value);
            }
        }
        let (mut direction, mut image) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        let mut last_norm = f64::INFINITY;
        let iterations = MAX_WORK / (1 + self.terms.items().len());
        for _ in 0..iterations.clamp(MIN_ITERATIONS, MAX_ITERATIONS) {
            (!deadline.is_expired()).then_some(())?;
            let steps = || residual.iter().zip(&diagonal).map(|(r, d)| r / d);
            if steps().all(|step| step.abs() <= ACCURACY) {
                break;
            }
            let norm: f64 = steps().zip(&residual).map(|(step, r)| step * r).sum();
            for (direction, step) in direction.iter_mut().zip(steps()) {
                *direction = step + norm / last_norm * *direction;
            }
            last_norm = norm;
            image.fill(0.0);
            for (terms, weight) in self.terms.iter().zip(weights) {
                add_multiple(terms, weight * dot(terms, &direction), &mut image);
            }
            let curvature: f64 = direction.iter().zip(&image).map(|(d, i)| d * i).sum();
            let length = norm / curvature;
            if !length.is_finite() {
                break;
            }
            for (index, x) in x.iter_mut().enumerate() {
                *x += length * direction[index];
                residual[index] -= length * image[index];
            }
        }
        Some(())
    }
}

pub fn dot(terms: &[(u32, f32)], x: &[f64]) -> f64 {
    let term = |&(unknown, value): &(u32, f32)| f64::from(value) * x[unknown as usize];
    terms.iter().map(term).sum()
}

fn add_multiple(terms: &[(u32, f32)], factor: f64, sum: &mut [f64]) {
    for &(unknown, value) in terms {
        sum[unknown as usize] += factor * f64::from(value);
    }
}
