//! Small convex quadratics on the cube `[-1, 1]^N`, in plain floating point. No bound rests on them.

use std::array::from_fn;

use super::model::{Matrix, Vector, dot, norm};

/// This share of a row's size is added to its diagonal, so that a flat direction has a step.
const DAMPING: f64 = 1e-13;

/// `gradient . (d - origin) + (d - origin) . hessian (d - origin) / 2`.
#[derive(Clone, Copy)]
pub struct Quadratic<const N: usize> {
    pub origin: Vector<N>,
    pub gradient: Vector<N>,
    pub hessian: Matrix<N>,
}

impl<const N: usize> Quadratic<N> {
    pub fn slope(&self, point: &Vector<N>) -> Vector<N> {
        let step = from_fn(|j| point[j] - self.origin[j]);
        from_fn(|j| self.gradient[j] + dot(&self.hessian[j], &step))
    }

    pub fn value(&self, point: &Vector<N>) -> f64 {
        let slope = self.slope(point);
        let mean = from_fn(|j| 0.5 * (slope[j] + self.gradient[j]));
        dot::<N>(&mean, &from_fn(|j| point[j] - self.origin[j]))
    }

    /// An active-set method, from `point`. The coordinate `pinned` keeps its value.
    pub fn minimiser(&self, mut point: Vector<N>, pinned: Option<usize>) -> Vector<N> {
        let mut is_free: [bool; N] = from_fn(|j| point[j].abs() < 1.0 && pinned != Some(j));
        for _ in 0..4 * N {
            let step = self.newton_step(&point, &is_free);
            let room = |j: usize| (j, (step[j].signum() - point[j]) / step[j]);
            let rooms = (0..N).filter(|&j| step[j] != 0.0).map(room);
            let blocked = (rooms.filter(|room| room.1 < 1.0)).min_by(|a, b| a.1.total_cmp(&b.1));
            let length = blocked.map_or(1.0, |room| room.1);
            point = from_fn(|j| (point[j] + length * step[j]).clamp(-1.0, 1.0));
            if let Some((j, _)) = blocked {
                (point[j], is_free[j]) = (step[j].signum(), false);
                continue;
            }
            let slope = self.slope(&point);
            let pull = |j: &usize| slope[*j] * point[*j];
            let held = (0..N).filter(|&j| !is_free[j] && pinned != Some(j) && pull(&j) > 0.0);
            match held.max_by(|a, b| pull(a).total_cmp(&pull(b))) {
                Some(j) => is_free[j] = true,
                None => break,
            }
        }
        point
    }

    /// By Gaussian elimination. It is zero if that fails.
    fn newton_step(&self, point: &Vector<N>, is_free: &[bool; N]) -> Vector<N> {
        let (mut matrix, mut step) = (self.hessian, self.slope(point).map(|value| -value));
        for j in 0..N {
            matrix[j][j] += DAMPING * (norm(&matrix[j]) + step[j].abs()) + f64::MIN_POSITIVE;
        }
        let free = || (0..N).filter(|&j| is_free[j]);
        for j in free() {
            for below in free().filter(|&below| below > j) {
                let factor = matrix[below][j] / matrix[j][j];
                matrix[below] = from_fn(|k| matrix[below][k] - factor * matrix[j][k]);
                step[below] -= factor * step[j];
            }
        }
        let mut solution = [0.0; N];
        for j in free().rev() {
            solution[j] = (step[j] - dot(&matrix[j], &solution)) / matrix[j][j];
        }
        if norm(&solution).is_finite() {
            solution
        } else {
            [0.0; N]
        }
    }
}

/// Vectors whose outer products make up as much of `matrix` as is safely convex: Cholesky's method
/// with the largest pivot first, for as long as that pivot is the largest entry of its row.
pub fn convex_factors<const N: usize>(mut matrix: Matrix<N>) -> Vec<Vector<N>> {
    let next = || {
        let j = (0..N).max_by(|&a, &b| matrix[a][a].total_cmp(&matrix[b][b]))?;
        let pivot = matrix[j][j];
        if !(pivot > 0.0 && matrix[j].iter().all(|value| value.abs() <= pivot)) {
            return None;
        }
        let factor = matrix[j].map(|value| value / pivot.sqrt());
        matrix = from_fn(|a| from_fn(|b| matrix[a][b] - factor[a] * factor[b]));
        Some(factor)
    };
    std::iter::from_fn(next).take(N).collect()
}
