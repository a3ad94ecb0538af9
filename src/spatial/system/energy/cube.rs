//! Safe lower bounds on a quadratic, convex or not, over the cube `[-1, 1]^n`.
//!
//! For any multipliers `a >= 0`, the quadratic less `sum a_k (1 - z_k^2)` lies below it on the cube.
//! If Cholesky's method factors that, it is a constant plus `|L'z + y|^2`. The best multipliers are
//! those of Shor's semidefinite relaxation. They are estimated by coordinate descent on a factor of
//! low rank, and no bound rests on that estimate.

use std::array::from_fn;

use super::potential::MARGIN;
use crate::numeric::Interval;

/// The relaxation's matrix is sought as the inner products of such vectors.
type Spin = [f32; 4];

/// Of coordinate descent. More of them hardly raise the bound.
const SWEEPS: usize = 4;
/// The multipliers are shifted to make the matrix definite. The first shift costs at most this
/// share of the distance between the estimate and the goal.
const SHIFT_SHARE: f64 = 0.5;
/// How often the shift of the diagonal may grow before the bound is given up.
const MAX_FACTORINGS: usize = 12;
const SHIFT_GROWTH: f64 = 3.0;
/// The least shift, as a share of the largest coefficient: about what single precision resolves.
const MIN_SHIFT: f64 = 1e-6;

/// `constant + linear . z + z . matrix z`, with a symmetric matrix.
#[derive(Clone, Debug, Default)]
pub struct Quadratic {
    pub constant: f64,
    pub linear: Vec<f64>,
    pub matrix: Vec<f64>,
}

impl Quadratic {
    pub fn reset(&mut self, size: usize) {
        self.constant = 0.0;
        for (values, length) in [(&mut self.linear, size), (&mut self.matrix, size * size)] {
            values.clear();
            values.resize(length, 0.0);
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.linear.len()
    }

    #[inline]
    pub fn row(&self, k: usize) -> &[f64] {
        &self.matrix[k * self.len()..][..self.len()]
    }

    /// Adds `weight z_j z_k`.
    #[inline]
    pub fn add_product(&mut self, j: usize, k: usize, weight: f64) {
        let size = self.len();
        self.matrix[j * size + k] += 0.5 * weight;
        self.matrix[k * size + j] += 0.5 * weight;
    }

    /// Substitutes `z_k + ratio z_j` for `z_k`.
    pub fn shear(&mut self, k: usize, j: usize, ratio: f64) {
        let size = self.len();
        self.linear[j] += ratio * self.linear[k];
        for column in 0..size {
            self.matrix[j * size + column] += ratio * self.matrix[k * size + column];
        }
        for row in self.matrix.chunks_exact_mut(size) {
            row[j] += ratio * row[k];
        }
    }

    /// Substitutes `z_k + step` for `z_k`.
    pub fn translate(&mut self, k: usize, step: f64) {
        let row = &self.matrix[k * self.linear.len()..];
        self.constant += step * (self.linear[k] + step * row[k]);
        for (slope, entry) in self.linear.iter_mut().zip(row) {
            *slope += 2.0 * step * entry;
        }
    }
}

/// The bound for one quadratic, and buffers for the next.
#[derive(Clone, Debug, Default)]
pub struct Cube {
    scaled: Vec<f32>,
    spins: Vec<Spin>,
    multipliers: Vec<f64>,
    /// `L`, by rows.
    factor: Vec<f64>,
    /// `y`.
    offset: Vec<f64>,
    column: Vec<f64>,
    /// The squared norms of `L` and `y`, weighted so that rounding errors are a share of it.
    size: f64,
    bound: f64,
}

impl Cube {
    /// At most the quadratic on the cube. The effort goes into telling whether that reaches `goal`.
    pub fn bound(&mut self, quadratic: &Quadratic, goal: f64) -> Option<f64> {
        let entries = quadratic.linear.iter().chain(&quadratic.matrix);
        let scale = entries.map(|entry| entry.abs()).sum::<f64>() / quadratic.len() as f64;
        if !(scale.is_normal() && quadratic.constant.is_finite()) {
            return None;
        }
        let estimate = self.estimate_multipliers(quadratic, scale);
        let room = (estimate - goal).abs().min(scale) / quadratic.len() as f64;
        let mut shift = (SHIFT_SHARE * room).max(MIN_SHIFT * scale);
        for _ in 0..MAX_FACTORINGS {
            self.multipliers.iter_mut().for_each(|each| *each += shift);
            if self.factorise(quadratic) {
                return self.bound.is_finite().then_some(self.bound);
            }
            shift *= SHIFT_GROWTH;
        }
        None
    }

    /// Returns the value that the relaxation has reached, which is above its minimum.
    fn estimate_multipliers(&mut self, quadratic: &Quadratic, scale: f64) -> f64 {
        let size = quadratic.len();
        let unit = 1.0 / scale;
        self.scaled.clear();
        (self.scaled).extend(quadratic.matrix.iter().map(|entry| (entry * unit) as f32));
        self.spins.clear();
        self.spins.extend((0..size).map(first_spin));
        self.multipliers.clear();
        self.multipliers.resize(size, 0.0);
        let mut value = 0.0;
        for _ in 0..SWEEPS {
            value = 0.0;
            for (k, row) in self.scaled.chunks_exact(size).enumerate() {
                let half_slope = (0.5 * quadratic.linear[k] * unit) as f32;
                self.spins[k] = [0.0; 4];
                let mut pull = [-half_slope, 0.0, 0.0, 0.0];
                for (entry, spin) in row.iter().zip(&self.spins) {
                    pull = from_fn(|r| pull[r] - entry * spin[r]);
                }
                let length = pull.iter().map(|part| part * part).sum::<f32>().sqrt();
                let stiffness = length.max(row[k]).max(MIN_SHIFT as f32);
                self.spins[k] = pull.map(|part| part / stiffness);
                let multiplier = stiffness - row[k];
                self.multipliers[k] = f64::from(multiplier) * scale;
                value += half_slope * self.spins[k][0] - multiplier;
            }
        }
        quadratic.constant + f64::from(value) * scale
    }

    /// Cholesky's method on the matrix with the multipliers, bordered by half the linear part.
    ///
    /// It is exact for entries that differ by `n` roundings of `|L| |L'|`. On the cube that changes
    /// the value by at most so many roundings of `(n + 1) (|L|^2 + |y|^2)`.
    fn factorise(&mut self, quadratic: &Quadratic) -> bool {
        let size = quadratic.len();
        self.factor.resize(size * size, 0.0);
        self.offset.resize(size, 0.0);
        let mut trace = 0.0;
        for k in 0..size {
            let (above, row) = self.factor.split_at_mut(k * size);
            let entries = quadratic.row(k);
            for (j, other) in above.chunks_exact(size).enumerate() {
                row[j] = (entries[j] - dot(&row[..j], other)) / other[j];
            }
            let pivot = entries[k] + self.multipliers[k] - dot(&row[..k], row);
            if pivot <= 0.0 || pivot.is_nan() {
                return false;
            }
            row[k] = pivot.sqrt();
            self.offset[k] = (0.5 * quadratic.linear[k] - dot(&row[..k], &self.offset)) / row[k];
            trace += entries[k].abs() + self.multipliers[k];
        }
        let fall = dot(&self.offset, &self.offset) + self.multipliers.iter().sum::<f64>();
        self.size = (size + 1) as f64 * (trace + fall);
        self.bound = quadratic.constant - fall - MARGIN * (self.size + quadratic.constant.abs());
        true
    }

    /// After a bound below `goal`: holds `z_k` wherever the quadratic is at most `goal`.
    ///
    /// With `L v = e_k`, Cauchy's inequality gives `|L'z + y|^2 >= (z_k + v . y)^2 / |v|^2`. That
    /// and `a_k (1 - z_k^2)` together may not exceed the room between the bound and the goal.
    pub fn range(&mut self, k: usize, goal: f64) -> Interval {
        let size = self.offset.len();
        self.column.clear();
        for (j, row) in self.factor.chunks_exact(size).enumerate().skip(k) {
            let unit = if j == k { 1.0 } else { 0.0 };
            let entry = (unit - dot(&self.column, &row[k..])) / row[j];
            self.column.push(entry);
        }
        let weight = 1.0 / dot(&self.column, &self.column);
        let centre = -dot(&self.column, &self.offset[k..]);
        // The error in `z_k + v . y` is a share of `|v| sqrt(size)`, and so is that sum itself.
        let room = goal - self.bound + MARGIN * (2.0 * self.size + goal.abs() + self.bound.abs());
        let excess = Excess {
            weight,
            centre,
            multiplier: self.multipliers[k],
            room,
        };
        Interval::new(-excess.mirrored().upper_end(), excess.upper_end())
    }

    /// After a bound: the mean point of the relaxation.
    pub fn minimiser(&self) -> impl Iterator<Item = f64> {
        self.spins.iter().map(|spin| f64::from(spin[0]))
    }
}

/// `weight (z - centre)^2 + multiplier (1 - z^2) - room`, which is not positive at points that count.
#[derive(Clone, Copy)]
struct Excess {
    weight: f64,
    centre: f64,
    multiplier: f64,
    room: f64,
}

impl Excess {
    fn mirrored(self) -> Self {
        let centre = -self.centre;
        Self { centre, ..self }
    }

    /// The first root below 1, if the excess is positive at 1 and falls from there. The formula
    /// gives the exact root for coefficients that differ by less than `error` takes off.
    fn upper_end(self) -> f64 {
        let curvature = self.weight - self.multiplier;
        let error = MARGIN * (self.weight * (1.0 + self.centre.abs()).powi(2) + self.multiplier);
        let value = self.weight * (1.0 - self.centre).powi(2) - self.room - error;
        let slope = 2.0 * (curvature - self.weight * self.centre);
        let step = 2.0 * value / (slope + (slope * slope - 4.0 * curvature * value).sqrt());
        if slope > 0.0 && step > 0.0 {
            1.0 - step
        } else {
            1.0
        }
    }
}

/// Any directions will do that are not all in one plane.
fn first_spin(k: usize) -> Spin {
    let bits = (k as u32 + 1).wrapping_mul(0x9e37_79b9).to_le_bytes();
    from_fn(|r| {
        if r == 0 {
            0.0
        } else {
            f32::from(bits[r]) / 255.0 - 0.5
        }
    })
}

/// Over the length of the shorter.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
